"""Writes xlsx workbooks.

openpyxl rounds numbers to 16 digits, which would change a problem, and is several times slower on a large plan.
No cell is ever written as a formula.
"""

import io
import re
import textwrap
import zipfile
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from itertools import count, zip_longest
from typing import Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from cpsched.errors import InputError, quoted
from cpsched.sheets.cells.sheet import Cell, column_letters
from cpsched.sheets.cells.timeline import DAY_ZERO, as_datetime

LONG_TEXTS = "(long texts)"  # the sheet that holds, in pieces, what is too long for a cell

_MAX_ROWS, _MAX_COLUMNS, _LONGEST_TITLE, _LONGEST_TEXT = 1_048_576, 16_384, 31, 32_767
_PIECE = 16_000  # characters; Excel counts some of them twice
_REFERENCE = re.compile(r"\(long text \d+\)")
_DAY = timedelta(days=1)
_ROWS_MEASURED = 200
_TALLEST_ROW = 409  # points
_PAPER_WIDTH, _WIDEST_TEXT = 150, 90  # characters
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DATE, _MINUTE, _SECOND = r"yyyy\-mm\-dd", r"yyyy\-mm\-dd\ hh:mm", r"yyyy\-mm\-dd\ hh:mm:ss"
_BUILT_IN_FORMATS = {"General": 0, "@": 49}
_FONTS = ('<sz val="10"/>', '<b/><sz val="10"/>', '<b/><sz val="16"/>', '<b/><sz val="10"/><color rgb="FFB00020"/>')
_FILLS = ("FFDDE6F0", "FFEEEEEE", "FFFFF8DC")  # numbered from 2, after the two that Excel reserves


class _Look(NamedTuple):
    font: int = 0
    fill: int = 0
    is_ruled: bool = False
    wraps: bool = False


_PLAIN, _TITLE, _HEADER, _BAND = _Look(), _Look(font=2), _Look(font=1, fill=2), _Look(font=1, fill=3, is_ruled=True)
_STRESSED_FONT, _BLANK_FILL = 3, 4


@dataclass(frozen=True)
class Page:
    """A sheet to be written. Its first row is its header, and its text has been through `write_name`."""

    title: str
    rows: Sequence[Sequence[Cell]]
    has_filter: bool = False
    is_handout: bool = False
    """Made to be read on paper: ruled, with narrow columns whose text wraps."""
    heading: Sequence[str] = ()
    """Lines above the header, the first one large. Every printed page repeats them."""
    bands: Container[int] = ()
    """The rows, by index, whose one cell heads those below."""
    stressed: Container[int] = ()
    formats: Mapping[int, str] = field(default_factory=dict)
    """Number formats by column, in place of those that the values suggest."""
    blanks: Container[int] = ()
    """The columns that are tinted, to be filled in."""


def workbook_bytes(pages: Sequence[Page]) -> bytes:
    long_texts: list[Sequence[Cell]] = [("Reference", "The text, in pieces. Do not edit this sheet.")]
    pages = [_without_long_texts(page, long_texts) for page in pages]
    titles = list(_titles(pages))
    if long_texts[1:]:
        pages, titles = [*pages, Page(LONG_TEXTS, long_texts)], [*titles, LONG_TEXTS]
    numbers, styles = range(1, len(pages) + 1), _Styles()
    parts = [*(("worksheet", f"worksheets/sheet{number}.xml") for number in numbers), ("styles", "styles.xml")]
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPES}.{kind}+xml"/>'
        for kind, path in [("sheet.main", "workbook.xml"), *parts]
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:

        def add(path: str, markup: str) -> None:
            declaration = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
            archive.writestr(zipfile.ZipInfo(path), declaration + markup, zipfile.ZIP_DEFLATED, compresslevel=3)

        add(
            "[Content_Types].xml",
            f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
            '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        )
        add("_rels/.rels", _links([("officeDocument", "xl/workbook.xml")]))
        add("xl/workbook.xml", _workbook(pages, titles))
        add("xl/_rels/workbook.xml.rels", _links(parts))
        for number, page in zip(numbers, pages, strict=True):
            add(f"xl/worksheets/sheet{number}.xml", "".join(_worksheet(page, styles)))
        add("xl/styles.xml", styles.markup())
    return content.getvalue()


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


def _workbook(pages: Sequence[Page], titles: Sequence[str]) -> str:
    sheets = repeated = ""
    for index, (page, title) in enumerate(zip(pages, titles, strict=True)):
        sheets += f'<sheet name={quoteattr(title)} sheetId="{index + 1}" r:id="rId{index + 1}"/>'
        rows = f"'{escape(title)}'!$1:${len(page.heading) + 1}"
        repeated += f'<definedName name="_xlnm.Print_Titles" localSheetId="{index}">{rows}</definedName>'
    body = f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets><definedNames>{repeated}</definedNames>"
    return f'<workbook {_MAIN} xmlns:r="{_LINKS}">{body}</workbook>'


def _links(parts: Sequence[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{path}"/>'
        for number, (kind, path) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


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


class _Styles(dict[tuple[str, _Look], int]):
    """Numbers each pair of a number format and a look, when it is first used."""

    def __init__(self) -> None:
        super().__init__({("General", _PLAIN): 0})

    def __missing__(self, style: tuple[str, _Look]) -> int:
        return self.setdefault(style, len(self))

    def markup(self) -> str:
        own = dict(zip(dict.fromkeys(code for code, _ in self if code not in _BUILT_IN_FORMATS), count(164)))
        fills = ['patternType="none">', 'patternType="gray125">']
        fills += [f'patternType="solid"><fgColor rgb="{colour}"/>' for colour in _FILLS]
        bottoms = ("<bottom/>", '<bottom style="thin"><color rgb="FFBBBBBB"/></bottom>')
        groups = {
            "numFmts": [f'<numFmt numFmtId="{number}" formatCode={quoteattr(code)}/>' for code, number in own.items()],
            "fonts": [f'<font>{font}<name val="Arial"/></font>' for font in _FONTS],
            "fills": [f"<fill><patternFill {fill}</patternFill></fill>" for fill in fills],
            "borders": [f"<border><left/><right/><top/>{bottom}<diagonal/></border>" for bottom in bottoms],
            "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
            "cellXfs": [
                f'<xf numFmtId="{(own | _BUILT_IN_FORMATS)[code]}" fontId="{look.font}" fillId="{look.fill}" '
                f'borderId="{look.is_ruled:d}" xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1" '
                'applyBorder="1" applyAlignment="1">'
                + ('<alignment horizontal="left" vertical="top" wrapText="1"/></xf>' if look.wraps else "</xf>")
                for code, look in self
            ],
            "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
        }
        body = (f'<{tag} count="{len(items)}">{"".join(items)}</{tag}>' for tag, items in groups.items() if items)
        return f"<styleSheet {_MAIN}>{''.join(body)}</styleSheet>"


def _worksheet(page: Page, styles: _Styles) -> Iterator[str]:
    header, last = len(page.heading) + 1, len(page.heading) + len(page.rows)
    widths = _widths(page)
    if last > _MAX_ROWS or len(widths) > _MAX_COLUMNS:
        raise InputError(f"sheet {quoted(page.title)} would be larger than a workbook allows. Write CSV or JSON.")
    letters = [column_letters(column) for column in range(len(widths))]
    corner = f"{letters[-1]}{last}"
    yield f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><dimension ref="A1:{corner}"/>'
    yield f'<sheetViews><sheetView showGridLines="{not page.is_handout:d}" workbookViewId="0"><pane ySplit="{header}" '
    yield f'topLeftCell="A{header + 1}" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
    yield '<sheetFormatPr defaultRowHeight="14"/><cols>'
    for number, width in enumerate(widths, 1):
        yield f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>'
    yield "</cols><sheetData>"
    for number, line in enumerate(page.heading, 1):
        cell = _cell(f"A{number}", line, None, _PLAIN if number > 1 else _TITLE, styles)
        yield f'<row r="{number}">{cell}</row>'
    yield from _rows(page, letters, widths, styles)
    yield "</sheetData>" + (f'<autoFilter ref="A{header}:{corner}"/>' if page.has_filter else "")
    yield '<pageMargins left="0.5" right="0.5" top="0.7" bottom="0.7" header="0.3" footer="0.35"/>'
    yield '<pageSetup orientation="landscape" fitToHeight="0"/>'
    title = "" if page.heading else "<oddHeader>&amp;L&amp;B&amp;16&amp;A</oddHeader>"
    yield f"<headerFooter>{title}<oddFooter>&amp;L&amp;F: &amp;A&amp;RPage &amp;P</oddFooter></headerFooter>"
    yield f'<ignoredErrors><ignoredError sqref="A1:{corner}" numberStoredAsText="1"/></ignoredErrors></worksheet>'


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


def _rows(page: Page, letters: Sequence[str], widths: Sequence[int], styles: _Styles) -> Iterator[str]:
    usual = _Look(is_ruled=page.is_handout, wraps=page.is_handout)
    body = [usual._replace(fill=_BLANK_FILL) if column in page.blanks else usual for column in range(len(letters))]
    stressed = [look._replace(font=_STRESSED_FONT) for look in body]
    header, band = [_HEADER._replace(wraps=page.is_handout)] * len(letters), [_BAND] * len(letters)
    formats = [page.formats.get(column) for column in range(len(letters))]
    for index, row in enumerate(page.rows):
        number = len(page.heading) + index + 1
        looks = header if not index else band if index in page.bands else stressed if index in page.stressed else body
        cells = (
            _cell(f"{letter}{number}", cell, code, look, styles)
            for letter, cell, code, look in zip_longest(letters, row, formats, looks, fillvalue="")
            if cell != "" or look != _PLAIN
        )
        lines = _lines(row, widths) if page.is_handout and looks is not band else 1
        height = f' ht="{min(_TALLEST_ROW, 12 * lines + 3)}" customHeight="1"' if lines > 1 else ""
        yield f'<row r="{number}"{height}>{"".join(cells)}</row>'


def _lines(row: Sequence[Cell], widths: Sequence[int]) -> int:
    """How many its text takes. LibreOffice does not make room for them by itself."""
    texts = ((cell, width - 1) for cell, width in zip(row, widths, strict=False) if isinstance(cell, str))
    return max((len(textwrap.wrap(text[:3000], width)) for text, width in texts if len(text) > width), default=1)


def _cell(address: str, cell: Cell, code: str | None, look: Any, styles: _Styles) -> str:
    if cell == "":
        return f'<c r="{address}" s="{styles[code or "General", look]}"/>'
    if isinstance(cell, str):
        style = styles["@" if len(cell) < 256 else "General", look]  # Excel can show a longer text as ####
        return f'<c r="{address}" s="{style}" t="inlineStr"><is><t>{escape(cell)}</t></is></c>'
    if isinstance(cell, bool):
        return f'<c r="{address}" s="{styles["General", look]}" t="b"><v>{cell:d}</v></c>'
    number, code = _as_number(cell, code or "")
    return f'<c r="{address}" s="{styles[code or "General", look]}"><v>{str(number).removesuffix(".0")}</v></c>'


def _as_number(cell: Cell, code: str) -> tuple[Cell, str]:
    """With its format. Dates and times are numbers of days."""
    if isinstance(cell, datetime):
        return (cell - DAY_ZERO) / _DAY, code or (_SECOND if cell.second else _MINUTE)
    if isinstance(cell, date):
        return (as_datetime(cell) - DAY_ZERO) / _DAY, _DATE
    if isinstance(cell, time):
        return (datetime.combine(DAY_ZERO, cell) - DAY_ZERO) / _DAY, "hh:mm:ss" if cell.second else "hh:mm"
    return (cell / _DAY, "[h]:mm:ss") if isinstance(cell, timedelta) else (cell, code)
