"""Which fields a heading may stand for."""

import re
from functools import lru_cache

from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.units import CURRENCY, amount, measure_of, split_price, split_remark, split_unit, split_usage
from cpsched.sheets.cells.vocabulary import DOUBTFUL, LONGEST_HEADING, WEAK, tokens, words
from cpsched.sheets.mapping.fields import JOBS, Field, Fields, Kind

OPEN_BY_STEP = "Left to make by step"  # a label, where an export has an open or a finished quantity for each
LABEL_PREFIX, ATTRIBUTE_PREFIX, STATE_PREFIX = "Label: ", "Attribute: ", "State: "
PREFIXES = (LABEL_PREFIX, ATTRIBUTE_PREFIX, STATE_PREFIX)
Match = tuple[int, Field]  # with the rank of the heading among the field's

_TIMED = (Kind.LENGTH, Kind.MOMENT, Kind.END, Kind.EDGE, Kind.PACE)
_COUNTED = (Kind.QUANTITY, Kind.NUMBER)
# A query or an export may put a table's name before the column's, as in "JobHead_ReqDueDate".
_QUALIFIED = re.compile(r"(?:Job(?:Head|Oper|Asmbl|OpDtl)[_.]|(?:Work Orders|Operations)/)(.+)")
_PLAIN_REMARK = re.compile(
    r"[dmyjta]{2,4}\W?[dmyjta]{2}\W?[dmyjta]{2,4}.{0,9}|hh?:mm(:ss)?|mm:ss|y(es)?/no?|%|date"
    r"|=?(gmein|meinh|meins|vge0\d|beaze|rstze|aruze)|operations",  # SAP's fields of units, and ERPNext's child table
    re.IGNORECASE,
)
_ONE_IS_FIRST = re.compile(
    r"\b1\W+(?:is )?(?:the )?(?:high|first|top|most|urgent|hoch|höchst|alt[ao]|haut|m[aá]x)", re.IGNORECASE
)


def match_heading(heading: str, fields: Fields) -> list[Match]:
    """The surest first."""
    if len(heading) > LONGEST_HEADING or heading.startswith(PREFIXES) or not any(map(str.isalpha, heading)):
        return []
    if qualified := _QUALIFIED.fullmatch(heading):
        return match_heading(qualified[1], fields)
    every = list(fields.values())
    if exact := _matches(heading, every, 0) or _priced(heading, every):
        return exact
    usage = split_usage(heading) if "usage" in fields else None
    # Only a bill has no other use for a bare "kg/pc".
    if usage and (usage[0] in words("columns.used") or ("produces" in fields and usage[0] in ("", "quantity"))):
        return [(0, fields["usage"])]
    if "rate" in fields and (measure := measure_of(heading)):
        return [(0 if measure.is_sure else DOUBTFUL, fields["rate" if measure.is_rate else "piece_time"])]
    rest, remark = split_remark(heading)
    if "rank" in fields and _ONE_IS_FIRST.search(remark) and rest in fields["rank"].words:
        return [(0, fields["rank"])]
    readings = [(heading, every)]
    if (timed := split_unit(heading))[1]:
        readings.append((timed[0], [field for field in every if field.kind in _TIMED]))
    if amount(remark):
        readings.append((rest, [field for field in every if field.kind in _COUNTED]))
    if _PLAIN_REMARK.fullmatch(remark) and heading.endswith((")", "]")):
        readings.append((rest, every))
    found = (_matches(text, some, affixes) for affixes in (0, 2) for text, some in readings)
    return next(filter(None, found), [])


def _priced(heading: str, fields: list[Field]) -> list[Match]:
    """Without its currency and its "per day". A currency alone says that it is a cost."""
    rest, unit = split_price(heading)
    if not (has_currency := CURRENCY.search(heading)) and not unit:
        return []
    priced = [each for each in fields if each.kind is Kind.COST_RATE or (each.kind is Kind.MONEY and not unit)]
    found = (_matches(text, priced, 2) for text in (rest, f"{rest} cost")[: 2 if has_currency else 1])
    return next(filter(None, found), [])


def _matches(text: str, fields: list[Field], affixes: int) -> list[Match]:
    ranks = ((field.words.rank(text, affixes), field) for field in fields)
    return sorted(((rank, field) for rank, field in ranks if rank is not None), key=lambda match: match[0] // WEAK)


def named_field(meaning: str, fields: Fields) -> Field | None:
    """The field that the user means by "due", "piece time (s)" or "Must finish by"."""
    word = fold(meaning.partition("(")[0])
    own = (field for name, field in fields.items() if fold(name) == word)
    return next(own, None) or next((field for rank, field in match_heading(meaning, fields) if rank < DOUBTFUL), None)


def is_harmless(heading: str) -> bool:
    """Whether it is known to head something that cannot change a plan, such as a customer or a price."""
    heading = qualified[1] if (qualified := _QUALIFIED.fullmatch(heading)) else heading[:LONGEST_HEADING]
    bare = split_remark(heading)[0] if heading.endswith((")", "]")) else heading
    endings = ("".join(tokens(bare)[-count:]) for count in (1, 2))
    return bare in words("labels.columns") or any(each in words("labels.endings").ranks for each in endings)


@lru_cache(maxsize=1024)
def quantity_named(label: str) -> str | None:
    """Which of an order's quantities a label of this name holds for certain: the name of that field."""
    found = (field.name for rank, field in match_heading(label, JOBS)[:1] if rank < DOUBTFUL)
    return next((name for name in found if name in ("quantity", "open_quantity", "made")), None)


def tells_what_is_left(label: str) -> bool:
    """Whether a job with this label, an open or a finished quantity, has only the time for the rest."""
    return quantity_named(label) in ("open_quantity", "made")
