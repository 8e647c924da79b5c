"""The reader of each kind of cell."""

from functools import partial

from cpsched.sheets.cells.names import Lookup, read_list
from cpsched.sheets.cells.sheet import DASHES, text_of
from cpsched.sheets.mapping import moments, values
from cpsched.sheets.mapping.context import Convert
from cpsched.sheets.mapping.fields import Kind

READERS: dict[Kind, Convert] = dict.fromkeys(Kind, values.text) | {
    Kind.NAME: values.name,
    Kind.STEP: values.name,
    Kind.NUMBER: values.number,
    Kind.COUNT: values.count,
    Kind.RANK: values.rank,
    Kind.SHARE: values.share,
    Kind.LENGTH: values.length,
    Kind.MOMENT: moments.moment,
    Kind.EDGE: moments.moment,
    Kind.END: partial(moments.moment, ends_day=True),
    Kind.FLAG: values.flag,
    Kind.ACTIVITY: values.activity,
    Kind.HOLD: values.hold,
    Kind.MONEY: values.money,
    Kind.COST_RATE: values.cost_rate,
    Kind.SKILLS: lambda _, cell: None if cell in DASHES else read_list(text_of(cell), Lookup(())),
}
