"""What the readers of markup find out about a sheet."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from cpsched.errors import quoted
from cpsched.sheets.cells.sheet import Cell, Shown, error_cell
from cpsched.sheets.cells.timeline import as_datetime

Correction = Callable[[Cell], Cell]
Address = tuple[int, int]  # row and column, counted from 0

_BUILT_IN_DATE_TIME = 22
_BUILT_IN_PERCENT = (9, 10)
_FORMAT_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_TRAILING_WORD = re.compile(r'[#0][#0,.]*((?:"[^"]*"|\\.|[ %])+)(?:_.)?')
_ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


@dataclass
class Markup:
    corrections: dict[Address, Correction] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    merged: list[tuple[Address, Address]] = field(default_factory=list)
    """The first and last cells of the ranges that calamine does not list."""
    doubt: str | None = None


def instead(cell: Cell) -> Correction:
    return lambda _: cell


def coded_error(code: int) -> Correction:
    """An error as the binary formats store it."""
    return instead(error_cell(quoted(_ERROR_CODES.get(code, "#N/A"))))


def format_correction(number: int, code: str, *, midnights: bool = True) -> Correction | None:
    """For a number format that shows more than calamine gives."""
    bare = _FORMAT_LITERALS.sub("", code).lower()
    if number == _BUILT_IN_DATE_TIME or ("d" in bare and "h" in bare):
        return _with_time if midnights else None
    if re.fullmatch("00+", code):
        return partial(_padded, len(code))
    trailing = _TRAILING_WORD.fullmatch(code.partition(";")[0])
    word = "%" if number in _BUILT_IN_PERCENT else re.sub(r'["\\]', "", trailing[1]).strip() if trailing else ""
    return partial(with_word, word) if word else None


def with_word(word: str, cell: Cell) -> Cell:
    return Shown(cell, word) if isinstance(cell, int | float) and not isinstance(cell, bool) else cell


def _with_time(cell: Cell) -> Cell:
    return as_datetime(cell) if isinstance(cell, date) else cell


def _padded(width: int, cell: Cell) -> Cell:
    return (
        f"{int(cell):0{width}}"
        if type(cell) in (int, float) and isinstance(cell, int | float) and cell % 1 == 0
        else cell
    )
