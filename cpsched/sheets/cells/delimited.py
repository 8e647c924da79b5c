"""CSV files, with any usual delimiter and encoding."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path

from cpsched.errors import InputError
from cpsched.files import decode, naming
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.sheet import Cell, Sheet, column_letters, text_of, tidy_rows
from cpsched.sheets.cells.vocabulary import section

_DELIMITERS = "\t;,|"
_ROWS_TRIED = 60
_HEADINGS = {word for words in section("columns").values() for word in words.ranks}
# A spreadsheet runs a field that starts like this. An apostrophe in front keeps it text.
_LIKE_A_FORMULA = re.compile(r"'*[=+\-@]")
_GUARDED = re.compile(r"""'(?P<formula>'*[=+\-@].*)|="(?P<text>[^"]*)\"""", re.DOTALL)
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)


def read_delimited(data: bytes, name: str, place: str, encoding: str | None) -> Sheet:
    with naming(place):
        text = decode(data, encoding)
        if "\0" in text:
            raise InputError("this is neither a workbook nor text. Save it as xlsx or CSV.")
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    if stated := _STATED_DELIMITER.match(text):
        delimiter, text = stated[1], text[stated.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _fitness(text, each))
    rows: list[list[str]] = []
    try:
        rows.extend(_split(text + "\n\0", delimiter))
        if rows.pop() != ["\0"]:  # an open quotation mark swallows the rest, this sentinel included
            raise csv.Error
    except csv.Error:
        raise InputError(f"{place}, row {len(rows) + 1}: a quotation mark is never closed. Remove it.") from None
    if delimiter == ",":
        _check_widths(rows, place)
    if "'" in text or "=" in text:
        rows = [[_unguarded(field) for field in row] for row in rows]
    return Sheet(name, place, tidy_rows(enumerate(rows, 1), place))


def _split(text: str, delimiter: str) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _fitness(text: str, delimiter: str) -> tuple[bool, int]:
    """Whether it brings out a row of headings, and how often it splits the first rows if they come out equally long."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(filter(None, _split(text, delimiter)), _ROWS_TRIED))
    has_header = any(len(_HEADINGS.intersection(map(fold, row))) > 1 for row in rows)
    return has_header, max((count * (width - 1) for width, count in Counter(map(len, rows)).items()), default=0)


def _check_widths(rows: list[list[str]], place: str) -> None:
    """Catch the unquoted decimal comma, which shifts the cells after it."""
    # No heading is a number, so the header is above the first row with a number in it, or is that row.
    first = next((at for at, row in enumerate(rows) if len(row) > 1 and any(map(str.isdecimal, row))), len(rows))
    width = max(map(len, rows[:first]), default=0)
    for number, row in enumerate(rows, 1):
        if 1 < width < len(row) and row[width].strip().isdecimal():
            fault = "the row has more cells than there are headings. Put a value that holds a comma in quotes."
            raise InputError(f"{place}, row {number}, column {column_letters(width)}: {fault}")


def _unguarded(field: str) -> str:
    guarded = _GUARDED.fullmatch(field)
    return field if guarded is None else guarded["formula"] or guarded["text"]


def _field(cell: Cell) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if _LIKE_A_FORMULA.match(cell) else cell
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds" if cell.second else "minutes")
    if isinstance(cell, time) and not cell.second:
        return cell.isoformat("minutes")
    return cell.isoformat() if isinstance(cell, date) else text_of(cell)


def write_delimited(rows: Iterable[Sequence[Cell]], path: Path) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(map(_field, row) for row in rows)
    content = text.getvalue()
    # Excel takes a file without the mark to be in the local code page.
    path.write_bytes(content.encode("utf-8" if content.isascii() else "utf-8-sig"))
