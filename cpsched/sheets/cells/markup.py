"""What calamine does not tell, taken from a workbook's own markup.

It gives an error and a formula without a value as empty cells, midnight as a bare date, and 007 as 7. It also lays
a sheet out in full, so that one stray cell far away takes all memory.
"""

import io
import re
import zipfile
from collections.abc import Callable
from datetime import date
from functools import partial
from xml.etree.ElementTree import Element, fromstring, iterparse

from cpsched.errors import quoted
from cpsched.sheets.cells.sheet import NO_STORED_VALUE, Cell, check_extent, error_cell
from cpsched.sheets.cells.timeline import as_datetime

Correction = Callable[[Cell], Cell]
Corrections = dict[tuple[int, int], Correction]  # by row and column, counted from 0

_BUILT_IN_DATE_TIME = "22"
_FORMAT_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
# A cell without a leading address, or one so far out that the sheet may be too large.
_UNUSUAL_CELL = re.compile(rb'<c(?:[>/]| (?!r=")| r="(?:[A-Z]{3}|[E-Z][A-Z]\d{5}|[A-Z]+\d{6}))')
_XLS_ERROR = re.compile(  # a FORMULA record whose result is an error, or a BOOLERR record that is one
    rb"\x06\x00.[\x00-\x1f]...\x00..\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a]\x00\x00\x00\xff\xff"
    rb"|\x05\x02\x08\x00...\x00...\x01",
    re.DOTALL,
)
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def has_xls_error(data: bytes) -> bool:
    return _XLS_ERROR.search(data) is not None


def _instead(cell: Cell) -> Correction:
    return lambda _: cell


def _with_time(cell: Cell) -> Cell:
    return as_datetime(cell) if isinstance(cell, date) else cell


def _padded(width: int, cell: Cell) -> Cell:
    return f"{int(cell):0{width}}" if isinstance(cell, float) and cell.is_integer() else cell


def _column_index(letters: str) -> int:
    index = 0
    for letter in letters:
        index = 26 * index + ord(letter) - ord("A") + 1
    return index - 1


class XlsxMarkup:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        book = fromstring(self._read("xl/workbook.xml"))
        links = {
            link.get("Id"): link.get("Target", "") for link in fromstring(self._read("xl/_rels/workbook.xml.rels"))
        }
        self.paths = {
            sheet.get("name"): "xl/" + links[value].removeprefix("/").removeprefix("xl/")
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in links
        }
        self.awaits_calculation = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
        self.styles = self._styles() if "xl/styles.xml" in self.parts else {}
        style = rf'(?: s="(?!(?:{"|".join(self.styles)})")\d+")?'
        content = r'(?: t="[sn]")?><v>[^<]*</v>| t="inlineStr"><is><t>[^<]*</t></is>'
        self._ordinary_cell = re.compile(f'<c r="[^"]*"{style}(?:{content})</c>'.encode())

    def _read(self, path: str) -> bytes:
        return self.archive.read(self.parts[path.lower()])

    def _styles(self) -> dict[str, Correction]:
        """The styles that show more than calamine gives."""
        styles = fromstring(self._read("xl/styles.xml"))
        codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
        found: dict[str, Correction] = {}
        for index, style in enumerate(styles.iterfind("{*}cellXfs/*")):
            code = _FORMAT_LITERALS.sub("", codes.get(style.get("numFmtId"), "")).lower()
            if style.get("numFmtId") == _BUILT_IN_DATE_TIME or ("d" in code and "h" in code):
                found[str(index)] = _with_time
            elif re.fullmatch("00+", code):
                found[str(index)] = partial(_padded, len(code))
        return found

    def corrections(self, name: str) -> Corrections:
        markup = self._read(self.paths[name])
        if b'<c r="' in markup and not _UNUSUAL_CELL.search(markup):
            markup = self._ordinary_cell.sub(b"", markup)  # nearly all of them, and far quicker than a walk
        return self._walk(markup, f"sheet {quoted(name)}")

    def _walk(self, markup: bytes, place: str) -> Corrections:
        found: Corrections = {}
        results: dict[tuple[int, int], str | None] = {}
        row, height, width = -1, 0, 0
        for _, element in iterparse(io.BytesIO(markup)):
            if not element.tag.endswith("}row"):
                continue
            space, row, column = element.tag.removesuffix("row"), int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                if address := cell.get("r"):
                    letters = address.rstrip("0123456789")
                    row, column = int(address[len(letters) :]) - 1, _column_index(letters)
                else:
                    column += 1
                if not len(cell):
                    continue
                height, width = max(height, row + 1), max(width, column + 1)
                value, kind = cell.findtext(space + "v"), cell.get("t")
                if correct := self.styles.get(cell.get("s", "0")):
                    found[row, column] = correct
                if kind == "e":
                    found[row, column] = _instead(error_cell(quoted(value or "")))
                elif kind != "inlineStr" and cell.find(space + "f") is not None:
                    results[row, column] = value
                    if value is None or (value == "" and kind != "str"):
                        found[row, column] = _instead(NO_STORED_VALUE)
            element.clear()
        check_extent(place, height, width)
        # Some libraries store 0 for every formula, and ask the spreadsheet program to calculate.
        if self.awaits_calculation and set(results.values()) == {"0"}:
            found.update(dict.fromkeys(results, _instead(NO_STORED_VALUE)))
        return found


class OdsMarkup:
    """Looks at all sheets at once, since calamine loads them all."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.sheets: dict[str, Corrections] = {}
        found: Corrections = {}
        row = height = width = 0
        with archive.open("content.xml") as markup:
            for _, element in iterparse(markup):
                if element.tag == _TABLE + "table-row":
                    repeats = int(element.get(_TABLE + "number-rows-repeated", 1))
                    if filled := _scan_ods_row(element, row, found):
                        height, width = row + repeats, max(width, filled)
                    row += repeats
                    element.clear()
                elif element.tag == _TABLE + "table":
                    name = element.get(_TABLE + "name", "")
                    check_extent(f"sheet {quoted(name)}", height, width)
                    self.sheets[name], found = found, {}
                    row = height = width = 0

    def corrections(self, name: str) -> Corrections:
        return self.sheets.get(name, {})


def _scan_ods_row(cells: Element, row: int, found: Corrections) -> int:
    """Add the row's corrections, and return its width without the empty cells at its end."""
    column = filled = 0
    for cell in cells:
        stored, formula = cell.get(_OFFICE + "value-type"), cell.get(_TABLE + "formula")
        if cell.get(_CALC + "value-type") == "error":
            found[row, column] = _instead(error_cell(quoted("".join(cell.itertext()))))
        elif formula and not stored and not len(cell):
            found[row, column] = _instead(NO_STORED_VALUE)
        column += int(cell.get(_TABLE + "number-columns-repeated", 1))
        if stored or formula:
            filled = column
    return filled
