"""What every format's reader gives, and what a number's format makes of it."""

import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import lru_cache, partial

from cpsched.errors import InputError
from cpsched.sheets.cells.sheet import Cell, Shown, Unreadable
from cpsched.sheets.cells.timeline import DAY_ZERO

_LITERAL = r'"[^"]*"|\\.'
_SILENT = re.compile(rf"{_LITERAL}|[_*].|\[(?![hms]+\])[^\]]*\]|general|e[+-]", re.IGNORECASE)
_WORD = re.compile(rf"(?:general|[#0?])((?:{_LITERAL}|[ %]|_.)+)$", re.IGNORECASE)
_DAY_ZERO_1904 = datetime(1904, 1, 1)
_NO_DATE = Unreadable("its number is no date, but it is formatted as one. Correct one of the two.")
_PROGRAM_ERRORS = (AttributeError, ImportError, MemoryError, NameError, Warning)


@dataclass
class Grid:
    """Rows and columns count from 0."""

    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The column, first row and last row of each range that is one column wide."""


@contextmanager
def parsing() -> Iterator[None]:
    """Goes round a library's work on a file's bytes. Errors that show a change in the library pass through."""
    try:
        yield
    except (InputError, *_PROGRAM_ERRORS):
        raise
    except Exception as error:  # the libraries name no classes for a damaged file
        if _is_a_wrong_call(error):
            raise
        fault = "the workbook cannot be read: it is damaged, has a password, or is no workbook"
        raise InputError(f"{fault}. Save it again as xlsx, without a password.") from error


def _is_a_wrong_call(error: Exception) -> bool:
    """openpyxl also passes a file's attributes as arguments, somewhere under `from_tree`."""
    is_call = isinstance(error, TypeError) and "argument" in str(error) and "must be" not in str(error)
    return is_call and all(frame.name != "from_tree" for frame in traceback.extract_tb(error.__traceback__))


@lru_cache(maxsize=1024)
def shown_as(code: str, is_1904: bool) -> Callable[[float], Cell]:
    """Turns a number of this format into the date, length, padded code or amount that it shows."""
    code = code[:255].partition(";")[0]
    bare = _SILENT.sub("", code).lower()
    has_clock = "h" in bare or "s" in bare or "[m" in bare
    if "d" in bare or "y" in bare or ("m" in bare and not has_clock):
        return partial(_moment, _DAY_ZERO_1904 if is_1904 else DAY_ZERO, has_clock)
    if has_clock:
        return partial(_length_or_moment, _DAY_ZERO_1904 if is_1904 else DAY_ZERO, "[" in bare)
    if re.fullmatch("00+", code):
        return lambda number: f"{int(number):0{len(code)}}" if number % 1 == 0 else number
    word = re.sub(r'_.|["\\]', "", found[1]).strip() if (found := _WORD.search(code)) else ""
    return partial(Shown, word=word) if word else float


def _length(days: float) -> timedelta:
    return timedelta(milliseconds=round(days * 86_400_000))


def _moment(zero: datetime, has_clock: bool, days: float) -> Cell:
    try:
        moment = zero + _length(days)
    except (OverflowError, ValueError):
        return _NO_DATE
    return moment if has_clock or moment.time() != time() else moment.date()


def _length_or_moment(zero: datetime, is_elapsed: bool, days: float) -> Cell:
    """A date may be formatted to show only its time of day."""
    if not abs(days) < (1e8 if is_elapsed else 10_000):
        return _moment(zero, True, days)
    return _length(days)
