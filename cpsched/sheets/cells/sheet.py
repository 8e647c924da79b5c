"""A sheet's cells, whatever they came from, and what was found wrong with them."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date, time, timedelta

from cpsched.errors import InputError

MAX_SHEET_CELLS = 60_000_000  # rows × columns; room for the largest setup table
_FAULTS_PER_COLUMN = 20  # so that one bad column does not bury the faults of the others


class SheetWarning(UserWarning):
    """Something in a spreadsheet was ignored, or read in a way that its author should know of."""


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
OnNote = Callable[[str], None]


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
    place: str
    """How messages refer to it."""
    rows: list[tuple[int, list[Cell]]]
    """The rows that hold something, each with its number; all are equally long."""
    delimiter: str | None = None
    hidden: Set[int] = frozenset()
    """The numbers of the rows that are hidden, by hand or by a filter."""
    role: str = ""
    """What it holds for a problem, such as "jobs"."""
    named: Mapping[str, str] = field(default_factory=dict)
    """What the user says that columns mean, by their folded headings."""


def tidy_rows(rows: Iterable[tuple[int, Sequence[Cell]]], place: str) -> list[tuple[int, list[Cell]]]:
    """Trim the rows' text, drop the empty ones and fill up the short ones."""
    trimmed = ((number, [cell.strip() if isinstance(cell, str) else cell for cell in row]) for number, row in rows)
    kept = [(number, row) for number, row in trimmed if row.count("") < len(row)]
    width = max((len(row) for _, row in kept), default=0)
    check_extent(place, len(kept), width)
    for _, row in kept:
        row.extend([""] * (width - len(row)))
    return kept


class Findings:
    """Gathers faults, so that one run reports them all, and notes, so that each is given once."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.notes: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def fault(self, place: str, fault: str | Callable[[], str], group: str | None = None) -> None:
        """Only the first few faults of a `group` are spelt out; give a function if the wording is costly."""
        if group is not None:
            self._counts[group] += 1
            if self._counts[group] > _FAULTS_PER_COLUMN:
                return
        self.faults.append(f"{place}: {fault if isinstance(fault, str) else fault()}")

    def copy(self) -> "Findings":
        return deepcopy(self)

    def note(self, note: str, topic: str | None = None) -> None:
        self.notes.setdefault(topic or note, note)

    def conclude(self, on_note: OnNote | None, source: object = None) -> None:
        """Hand over the notes, which often explain a fault, and then raise the faults."""
        lead = "" if source is None else f"{source}: "
        for note in self.notes.values():
            if on_note is None:
                warnings.warn(lead + note, SheetWarning, stacklevel=4)
            else:
                on_note(lead + note)
        if self.faults:
            raise InputError(*(lead + fault for fault in self.all_faults()))

    def all_faults(self) -> list[str]:
        return self.faults + [
            f"{group}: there are {count - _FAULTS_PER_COLUMN:,} more faults here."
            for group, count in self._counts.items()
            if count > _FAULTS_PER_COLUMN
        ]
