"""Writes xlsx workbooks, through XlsxWriter. No cell is ever written as a formula."""

import io
import re
import textwrap
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from itertools import count, zip_longest
from typing import Any

from cpsched.errors import InputError, quoted
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.timeline import DAY_ZERO, as_datetime

LONG_TEXTS = "(long texts)"  # the sheet that holds, in pieces, what is too long for a cell

_MAX_ROWS, _MAX_COLUMNS, _LONGEST_TITLE, _LONGEST_TEXT = 1_048_576, 16_384, 31, 32_767
_PIECE = 16_000  # characters; Excel counts some of them twice
_REFERENCE = re.compile(r"\(long text \d+\)")
_DAY = timedelta(days=1)
_ROWS_MEASURED = 200
_TALLEST_ROW = 409  # points
_PAPER_WIDTH, _WIDEST_TEXT = 150, 90  # characters
_DATE, _MINUTE, _SECOND = r"yyyy\-mm\-dd", r"yyyy\-mm\-dd\ hh:mm", r"yyyy\-mm\-dd\ hh:mm:ss"
_FONT = {"font_name": "Arial", "font_size": 10}
_RULED = {"bottom": 1, "bottom_color": "#BBBBBB"}
_LOOKS: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 16},
    "header": {"bold": True, "bg_color": "#DDE6F0"},
    "band": {"bold": True, "bg_color": "#EEEEEE", **_RULED},
    "ruled": _RULED,
    "wrapped": {"align": "left", "valign": "top", "text_wrap": True},
    "stressed": {"bold": True, "font_color": "#B00020"},
    "blank": {"bg_color": "#FFF8DC"},
}
Looks = tuple[str, ...]
Styles = Callable[[str, Looks], Any]


class _EveryDigit(float):
    """XlsxWriter formats a number to 16 digits, and a float can need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0")


@dataclass(frozen=True)
class Page:
    """A sheet to be written. Its first row is its header, and its text has been through `write_name`."""

    title: str
    rows: Sequence[Sequence[Cell]]
    has_filter: bool = False
    is_handout: bool = False
    """Made to be read on paper: ruled, with narrow columns whose text wraps, and numbers shown to two decimals."""
    heading: Sequence[str] = ()
    """Lines above the header, the first one large. Every printed page repeats them."""
    bands: Container[int] = ()
    """The rows, by index, whose one cell heads those below."""
    stressed: Container[int] = ()
    formats: Mapping[int, str] = field(default_factory=dict)
    """Number formats by column, in place of those that the values suggest."""
    blanks: Container[int] = ()
    """The columns that are tinted, to be filled in."""
    notes: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """Comments, by row and column."""


def workbook_bytes(pages: Sequence[Page]) -> bytes:
    long_texts: list[Sequence[Cell]] = [("Reference", "The text, in pieces. Do not edit this sheet.")]
    pages = [_without_long_texts(page, long_texts) for page in pages]
    titles = list(_titles(pages))
    if long_texts[1:]:
        pages, titles = [*pages, Page(LONG_TEXTS, long_texts)], [*titles, LONG_TEXTS]
    from xlsxwriter import Workbook

    content = io.BytesIO()
    book = Workbook(content, {"in_memory": True, "default_format_properties": _FONT})
    styles = cache(partial(_style, book))
    for page, title in zip(pages, titles, strict=True):
        _fill(book.add_worksheet(title), page, styles)
    book.close()
    return content.getvalue()


def _style(book: Any, code: str, looks: Looks) -> Any:
    return book.add_format({"num_format": code} | {key: value for look in looks for key, value in _LOOKS[look].items()})


def restore_long_texts(rows: list[list[Any]], long_texts: Sequence[Sequence[Any]]) -> None:
    """Put the texts of the sheet LONG_TEXTS back in place of their references."""
    texts = {row[0]: "".join(str(piece)[1:-1] for piece in row[1:]) for row in long_texts[1:] if row}
    for row in rows:
        for column, cell in enumerate(row):
            if isinstance(cell, str) and _REFERENCE.fullmatch(cell):
                row[column] = texts.get(cell, cell)


def _must_move(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return False
    if len(cell) > _PIECE:
        return len(cell.encode("utf-16-le")) > 2 * _LONGEST_TEXT
    return cell.startswith("(long text ") and _REFERENCE.fullmatch(cell) is not None


def _without_long_texts(page: Page, long_texts: list[Sequence[Cell]]) -> Page:
    def moved(text: str) -> str:
        # The brackets keep spaces at a piece's ends.
        pieces = (f"[{text[at : at + _PIECE]}]" for at in range(0, len(text), _PIECE))
        long_texts.append((reference := f"(long text {len(long_texts)})", *pieces))
        return reference

    def shortened(row: Sequence[Cell]) -> Sequence[Cell]:
        return [moved(str(cell)) if _must_move(cell) else cell for cell in row] if any(map(_must_move, row)) else row

    return replace(page, rows=list(map(shortened, page.rows)))


def _titles(pages: Sequence[Page]) -> Iterator[str]:
    """Titles that Excel accepts: short, distinct, and without its forbidden characters."""
    taken = {"history", LONG_TEXTS}
    for page in pages:
        clean = re.sub(r"[\\/*?:\[\]'\U00010000-\U0010ffff]", "_", page.title)
        endings = (f" ({number})" if number > 1 else "" for number in count(1))
        titles = (clean[: _LONGEST_TITLE - len(ending)] + ending for ending in endings)
        title = next(each for each in titles if each.casefold() not in taken)
        taken.add(title.casefold())
        yield title


def _fill(sheet: Any, page: Page, styles: Styles) -> None:
    header, last = len(page.heading), len(page.heading) + len(page.rows) - 1
    widths = _widths(page)
    if last >= _MAX_ROWS or len(widths) > _MAX_COLUMNS:
        raise InputError(f"sheet {quoted(page.title)} would be larger than a workbook allows. Write CSV or JSON.")
    for column, width in enumerate(widths):
        keeps_zeros = page.formats.get(column) == "@"  # of a 007 that is typed in later
        sheet.set_column(column, column, width, styles("@", ()) if keeps_zeros else None)
    for row, line in enumerate(page.heading):
        _write(sheet, row, 0, line, None, () if row else ("title",), styles)
    _write_rows(sheet, page, widths, styles)
    for (row, column), note in page.notes.items():
        sheet.write_comment(header + row, column, note, {"width": 340, "height": 50 + len(note) // 2})
    if page.has_filter:
        sheet.autofilter(header, 0, last, len(widths) - 1)
    sheet.freeze_panes(header + 1, 0)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.hide_gridlines(2 if page.is_handout else 1)
    sheet.repeat_rows(0, header)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_margins(0.5, 0.5, 0.7, 0.7)
    sheet.set_header("" if page.heading else "&L&B&16&A")
    sheet.set_footer("&L&F: &A&RPage &P")


def _widths(page: Page) -> list[int]:
    step = 1 + len(page.rows) // _ROWS_MEASURED
    sample = (page.rows[index] for index in range(1, len(page.rows), step) if index not in page.bands)
    columns = list(zip_longest(page.rows[0], *sample, fillvalue=""))
    if page.is_handout:
        return _widths_on_paper(page, columns)
    least = (len(_SECOND) if index in page.blanks else 9 for index in range(len(columns)))
    return [min(max(next(least), *(len(str(cell)) + 3 for cell in column)), 70) for column in columns]


def _widths_on_paper(page: Page, columns: Sequence[Sequence[Cell]]) -> list[int]:
    """The widest texts wrap until the table fits a page, since a wider one is printed smaller."""
    least, wanted = [], []
    for index, (heading, *cells) in enumerate(columns):
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        figures = (page.formats.get(index, str(cell)) for cell in cells if not isinstance(cell, str))
        unbroken = max(map(len, ("No.", *str(heading).split(), *figures)))
        least.append(2 + max(unbroken, min(longest, 16 + longest // 5, _WIDEST_TEXT // 2)))
        wanted.append(2 + longest)
    for most in range(_WIDEST_TEXT, 0, -1):
        widths = [max(floor, min(width, most)) for floor, width in zip(least, wanted, strict=True)]
        if sum(widths) <= _PAPER_WIDTH:
            break
    return widths


def _write_rows(sheet: Any, page: Page, widths: Sequence[int], styles: Styles) -> None:
    wrapped, columns = ("wrapped",) * page.is_handout, range(len(widths))
    body = [("ruled",) * page.is_handout + wrapped + ("blank",) * (column in page.blanks) for column in columns]
    stressed = [(*looks, "stressed") for looks in body]
    header: list[Looks] = [("header", *wrapped)] * len(widths)
    band: list[Looks] = [("band",)] * len(widths)
    for index, cells in enumerate(page.rows):
        row = len(page.heading) + index
        looks = header if not index else band if index in page.bands else stressed if index in page.stressed else body
        for column, cell in enumerate([*cells, *[""] * (len(widths) - len(cells))]):
            if cell != "" or looks[column]:
                _write(sheet, row, column, cell, page.formats.get(column), looks[column], styles)
        if page.is_handout and looks is not band and (lines := _lines(cells, widths)) > 1:
            sheet.set_row(row, min(_TALLEST_ROW, 12 * lines + 3))


def _lines(row: Sequence[Cell], widths: Sequence[int]) -> int:
    """How many its text takes. LibreOffice does not make room for them by itself."""
    texts = ((cell, width - 1) for cell, width in zip(row, widths, strict=False) if isinstance(cell, str))
    return max((len(textwrap.wrap(text[:3000], width)) for text, width in texts if len(text) > width), default=1)


def _write(sheet: Any, row: int, column: int, cell: Cell, code: str | None, looks: Looks, styles: Styles) -> None:
    if cell == "":
        sheet.write_blank(row, column, None, styles(code or "General", looks))
    elif isinstance(cell, str):  # Excel can show a long text in the format @ as ####
        sheet.write_string(row, column, cell, styles("@" if len(cell) < 256 else "General", looks))
    elif isinstance(cell, bool):
        sheet.write_boolean(row, column, cell, styles("General", looks))
    else:
        number, code = _as_number(cell, code or "")
        code = code or ("#,##0.00" if "ruled" in looks and number > 1 and round(number, 2) != number else "")
        sheet.write_number(row, column, _EveryDigit(number), styles(code or "General", looks))


def _as_number(cell: Cell, code: str) -> tuple[Any, str]:
    """With its format. Dates and times are numbers of days."""
    if isinstance(cell, datetime):
        return (cell - DAY_ZERO) / _DAY, code or (_SECOND if cell.second else _MINUTE)
    if isinstance(cell, date):  # among moments, it keeps their style without the time of day
        return (as_datetime(cell) - DAY_ZERO) / _DAY, code.partition(" hh")[0] if "mmm" in code else _DATE
    if isinstance(cell, time):
        return (datetime.combine(DAY_ZERO, cell) - DAY_ZERO) / _DAY, "hh:mm:ss" if cell.second else "hh:mm"
    return (cell / _DAY, "[h]:mm:ss") if isinstance(cell, timedelta) else (cell, code)
