"""A sheet's cells, whatever they came from."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from datetime import date, time, timedelta

from cpsched.data.fields import plain
from cpsched.errors import InputError

MAX_SHEET_CELLS = 60_000_000  # rows × columns; room for the largest setup table
DASHES = ("-", "–", "—")  # a common way to leave a cell empty


class Shown(float):
    """A number whose format shows a word behind it, as in 12 kg."""

    word: str

    def __new__(cls, number: float, word: str) -> "Shown":
        shown = super().__new__(cls, number)
        shown.word = word
        return shown


@dataclass(frozen=True)
class Unreadable:
    """A cell that looks empty to a program, but is not."""

    fault: str


NO_STORED_VALUE = Unreadable(
    "its formula has no stored value. Open the file in a spreadsheet program and save it, or type the value."
)

Cell = str | float | bool | date | time | timedelta | Unreadable  # an empty one is ""
Row = tuple[int, list[Cell]]  # with its number


def text_of(cell: Cell) -> str:
    """What a cell shows, give or take its format."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return str(plain(cell))
    if isinstance(cell, timedelta) and cell >= timedelta():
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    return "" if isinstance(cell, Unreadable) else str(cell)


def error_cell(shown: str) -> Unreadable:
    return Unreadable(f"it shows the error {shown}. Correct the formula, or type the value.")


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def check_extent(place: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        fault = f"its {rows:,} rows and {columns:,} columns are more than the limit of {MAX_SHEET_CELLS:,} cells"
        raise InputError(f"{place}: {fault}. Delete stray cells outside the table.")


@dataclass(frozen=True)
class Sheet:
    name: str
    """As `--sheet` takes it."""
    place: str
    """How messages refer to it."""
    rows: list[Row]
    """The rows that hold something; all are equally long."""
    hidden: Set[int] = frozenset()
    """The numbers of the rows that are hidden, by hand or by a filter."""
    title: str = ""
    """Its name without that of its workbook or its file's ending."""


def tidy_rows(rows: Iterable[tuple[int, Sequence[Cell]]], place: str) -> list[Row]:
    """Trim the rows' text, drop the empty ones and fill up the short ones."""
    trimmed = ((number, [cell.strip() if isinstance(cell, str) else cell for cell in row]) for number, row in rows)
    kept = [(number, row) for number, row in trimmed if row.count("") < len(row)]
    width = max((len(row) for _, row in kept), default=0)
    check_extent(place, len(kept), width)
    for _, row in kept:
        row.extend([""] * (width - len(row)))
    return kept
