"""The orders in the list of jobs: the column that names them, and what several rows say of one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cpsched.sheets.cells.sheet import Row
from cpsched.sheets.mapping.fields import JOBS, OF_AN_ORDER, Kind
from cpsched.sheets.mapping.rows import drop_footers, drop_totals
from cpsched.sheets.mapping.table import LABEL, Column, Table
from cpsched.sheets.problems.machines import Record
from cpsched.sheets.problems.orders.work import Work

OF_A_WHOLE_JOB = ("late_cost", "early_cost", "max_early", "piece_value", "lots", "smallest_lot")
"""In a list of steps, any of an order's rows may give these."""
_OF_ALL_STEPS = ("product", "routing", "position", "quantity", "attribute", "size", "piece_size", *OF_A_WHOLE_JOB)


@dataclass
class Order:
    """The jobs that an order became: one, unless its steps run side by side; or none, if it is finished."""

    rows: list[Row]
    first: list[Record] = field(default_factory=list)
    last: list[Record] = field(default_factory=list)
    values: Record = field(default_factory=dict)
    """What all sheets say of it, by field."""
    operations: Sequence[Record] = ()
    listed: Sequence[Row] = ()
    """Its rows, with those that are finished."""


def open_jobs(table: Table) -> Column | None:
    """The column that names the orders. A list of products to make needs no order numbers."""
    drop_footers(table)
    if (key := table.fields.get("job") or table.fields.get("product")) is None:
        named = (each for each in table.columns if not each.field or each.field.name in ("step", "operation"))
        distinct = [each for each in named if len(each.cells) >= len(table.rows) - 1 or each.index == 0]
        table.need("job", fit=distinct)
        return None
    drop_totals(table, key)
    names = [text for row in table.rows if (text := key.text(row))]
    if len(set(names)) == len(table.rows) or table.context.is_saved:
        step = table.fields.get("step")
        if step and not step.named and len(step.cells) == len(table.rows) > 2:  # it may be the order to run them in
            table.release("step")
        for name in filter(table.fields.__contains__, ("position", "assembly", "parent_assembly")):
            table.release(name, LABEL)
    return key


def of_the_order(rows: Sequence[Work]) -> Record:
    """Of an order in several rows, the first release and the last due date count."""
    values: Record = {}
    for name in (*OF_AN_ORDER, *_OF_ALL_STEPS):
        if found := [work.values[name] for work in rows if name in work.values]:
            are_times = all(isinstance(each, int | float) for each in found)
            kind = JOBS[name].kind if are_times else None
            values[name] = max(found) if kind is Kind.END else min(found) if kind is Kind.MOMENT else found[0]
    return values
