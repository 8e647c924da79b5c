"""How a column writes decimals, dates and clock times.

What one cell leaves open is settled by a setting, else by the rest of its column or sheet, and else asked.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from cpsched.errors import quoted
from cpsched.sheets.cells import notation
from cpsched.sheets.cells.sheet import text_of
from cpsched.sheets.mapping.fields import Kind

if TYPE_CHECKING:
    from cpsched.sheets.mapping.table import Column

_Fact = TypeVar("_Fact")
_NAMING = (Kind.NAME, Kind.TEXT, Kind.STEP, Kind.PLACES, Kind.JOBS, Kind.NEEDS)
_OFTEN_THOUSANDS = (Kind.QUANTITY, Kind.MONEY)
_OF_WORK = (Kind.LENGTH, Kind.PACE)


def once(work_out: Callable[["Column"], _Fact]) -> Callable[["Column"], _Fact]:
    """For a fact about a whole column."""

    def remembered(column: "Column") -> _Fact:
        if work_out not in column.known:
            column.known[work_out] = work_out(column)
        fact: _Fact = column.known[work_out]
        return fact

    return remembered


def _habit(shown_by: Callable[[str], str | None]) -> Callable[["Column"], str | None]:
    """The one way of writing that a column shows, or else the other columns of numbers and dates beside it."""
    own = once(lambda column: {shown_by(cell) for cell in column.cells if isinstance(cell, str)} - {None})

    def way(column: "Column") -> str | None:
        beside = (own(each) for each in column.table.columns if each.field and each.field.kind not in _NAMING)
        ways = own(column) or set().union(*beside)
        return next(iter(ways)) if len(ways) == 1 else None

    return once(way)


_decimal_mark = _habit(lambda text: notation.decimal_mark(text_of(notation.number_and_word(text)[0])))
_date_order = _habit(notation.date_order)


def settle_mark(column: "Column", text: str) -> str:
    context = column.context
    is_own = "." in text and (context.is_saved or context.is_plan or "setting" in column.table.fields)
    if "decimal" not in context.settings and (way := "point" if is_own else _decimal_mark(column)):
        return way
    readings = f"{float(text.replace(',', '.')):g} or {text.replace(',', '').replace('.', '')}"
    is_count = column.field is not None and column.field.kind in _OFTEN_THOUSANDS
    ways = ("point", "comma") if ("." in text) != is_count else ("comma", "point")
    return context.choose("decimal", column.place, f"{quoted(text)} may be {readings}. What marks decimals?", only=ways)


def settle_order(column: "Column", text: str) -> str:
    if way := _date_order(column) or ("dmy" if "." in text else None):
        return way
    return column.context.choose("dates", column.place, f"in {quoted(text)}, does the day or the month come first?")


@once
def _shows_seconds(column: "Column") -> bool:
    return any(isinstance(cell, str) and cell.count(":") == 2 for cell in column.cells)


def settle_clock(column: "Column", text: str) -> str:
    context, captions = column.context, " ".join(column.captions).lower()
    if "mm:ss" in captions or "h:mm" in captions:
        return "h:mm" if "h:mm" in captions else "mm:ss"
    is_short = column.unit in ("minute", "second") or (column.measure is not None and column.unit is None)
    is_long = (column.unit or context.settings.get("time_unit")) in ("hour", "day")
    is_usual = context.follows_conventions or is_long or not column.field or column.field.kind not in _OF_WORK
    if context.is_plan or column.unit in ("hour", "day"):
        return "h:mm"
    if "clock times" not in context.settings and not is_short and (is_usual or _shows_seconds(column)):
        return "h:mm"
    question = f"is {quoted(text)} hours and minutes, or minutes and seconds?"
    return context.choose("clock times", column.place, question, only=("mm:ss", "h:mm") if is_short else ())
