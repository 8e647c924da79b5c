"""Writes xlsx workbooks.

openpyxl rounds numbers to 16 digits, which would change a problem, and is several times slower on a large plan.
No cell is ever written as a formula.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import count, zip_longest
from xml.sax.saxutils import escape, quoteattr

from cpsched.errors import InputError, quoted
from cpsched.sheets.cells.sheet import Cell, column_letters
from cpsched.sheets.cells.timeline import DAY_ZERO, as_datetime

_MAX_ROWS, _MAX_COLUMNS, _LONGEST_TITLE = 1_048_576, 16_384, 31
_DAY = timedelta(days=1)
_ROWS_MEASURED = 200
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_HEADING, _DATE, _MINUTE, _SECOND, _TEXT = range(1, 6)
_STYLES = f"""<styleSheet {_MAIN}><numFmts count="3"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>
<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm"/>
<numFmt numFmtId="166" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font>
</fonts><fills count="3"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>
<fill><patternFill patternType="solid"><fgColor rgb="FFDDE6F0"/></patternFill></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs><cellXfs count="6">
<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="49" fontId="1" fillId="2" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1"/>
<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="166" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>"""


@dataclass(frozen=True)
class Page:
    """A sheet to be written. Its first row is its header, and its text has been through `write_name`."""

    title: str
    rows: Sequence[Sequence[Cell]]
    has_filter: bool = False


def workbook_bytes(pages: Sequence[Page]) -> bytes:
    numbers = range(1, len(pages) + 1)
    sheets = "".join(
        f'<sheet name={quoteattr(title)} sheetId="{number}" r:id="rId{number}"/>'
        for number, title in zip(numbers, _titles(pages), strict=True)
    )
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
        views = "<bookViews><workbookView/></bookViews>"
        add("xl/workbook.xml", f'<workbook {_MAIN} xmlns:r="{_LINKS}">{views}<sheets>{sheets}</sheets></workbook>')
        add("xl/_rels/workbook.xml.rels", _links(parts))
        add("xl/styles.xml", _STYLES)
        for number, page in zip(numbers, pages, strict=True):
            add(f"xl/worksheets/sheet{number}.xml", "".join(_worksheet(page)))
    return content.getvalue()


def _links(parts: Sequence[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{path}"/>'
        for number, (kind, path) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _titles(pages: Sequence[Page]) -> Iterator[str]:
    """Titles that Excel accepts: short, distinct, and without its forbidden characters."""
    taken = {"history"}
    for page in pages:
        clean = re.sub(r"[\\/*?:\[\]'\U00010000-\U0010ffff]", "_", page.title)
        endings = (f" ({number})" if number > 1 else "" for number in count(1))
        titles = (clean[: _LONGEST_TITLE - len(ending)] + ending for ending in endings)
        title = next(each for each in titles if each.casefold() not in taken)
        taken.add(title.casefold())
        yield title


def _worksheet(page: Page) -> Iterator[str]:
    measured = list(zip_longest(*page.rows[:_ROWS_MEASURED], fillvalue=""))
    if len(page.rows) > _MAX_ROWS or len(measured) > _MAX_COLUMNS:
        raise InputError(f"sheet {quoted(page.title)} would be larger than a workbook allows. Write CSV or JSON.")
    letters = [column_letters(column) for column in range(len(measured))]
    extent = f"A1:{letters[-1]}{len(page.rows)}"
    yield f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><dimension ref="{extent}"/>'
    yield '<sheetViews><sheetView workbookViewId="0">'
    yield '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>'
    for number, cells in enumerate(measured, 1):
        width = min(max(9, *(len(str(cell)) + 3 for cell in cells)), 70)
        yield f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>'
    yield "</cols><sheetData>"
    for number, row in enumerate(page.rows, 1):
        style = _HEADING if number == 1 else _TEXT
        filled = (each for each in zip(letters, row, strict=False) if each[1] != "")
        yield f'<row r="{number}">{"".join(_cell(f"{letter}{number}", cell, style) for letter, cell in filled)}</row>'
    yield "</sheetData>" + (f'<autoFilter ref="{extent}"/>' if page.has_filter else "")
    yield '<pageSetup orientation="landscape" fitToHeight="0"/></worksheet>'


def _cell(address: str, cell: Cell, text_style: int) -> str:
    if isinstance(cell, str):
        return f'<c r="{address}" s="{text_style}" t="inlineStr"><is><t>{escape(cell)}</t></is></c>'
    if isinstance(cell, date):
        style = (_SECOND if cell.second else _MINUTE) if isinstance(cell, datetime) else _DATE
        return f'<c r="{address}" s="{style}"><v>{(as_datetime(cell) - DAY_ZERO) / _DAY}</v></c>'
    return f'<c r="{address}"><v>{str(cell).removesuffix(".0")}</v></c>'
