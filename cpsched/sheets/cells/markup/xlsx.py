"""The markup of xlsx files."""

import io
import re
import zipfile
from xml.etree.ElementTree import fromstring, iterparse

from cpsched.errors import quoted
from cpsched.sheets.cells.markup.corrections import Correction, Markup, format_correction, instead
from cpsched.sheets.cells.sheet import MAX_SHEET_CELLS, NO_STORED_VALUE, check_extent, error_cell

_UNADDRESSED_CELL = re.compile(rb'<c(?:[>/]| (?!r="[A-Z]{1,3}[0-9]{1,7}"))')
_ADDRESS = re.compile(rb'<c r="([A-Z]+)([0-9]+)')
_FAR_ADDRESS = re.compile(rb'<c r="[A-Z](?:[A-Z]|[0-9]{7})')
_CHUNK = 2**22


def part_paths(links: bytes) -> dict[str | None, str]:
    """The parts that a workbook refers to, by their ids."""
    targets = ((link.get("Id"), link.get("Target", "")) for link in fromstring(links))
    return {name: "xl/" + target.removeprefix("/").removeprefix("xl/") for name, target in targets}


def _is_small(markup: bytes) -> bool:
    """Whether the cells, the empty ones included, lie within the limit."""
    if not _FAR_ADDRESS.search(markup):
        return True
    height = width = 0
    for at in range(0, len(markup), _CHUNK):
        if found := _ADDRESS.findall(markup, at, at + _CHUNK + 20):
            letters, numbers = map(set, zip(*found, strict=True))
            height = max(height, *map(int, numbers))
            width = max(width, *(_column_index(each.decode()) + 1 for each in letters))
    return height * width <= MAX_SHEET_CELLS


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
        links = part_paths(self._read("xl/_rels/workbook.xml.rels"))
        self.paths = {
            sheet.get("name"): links[value]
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
            number = style.get("numFmtId", "0")
            if correction := format_correction(int(number), codes.get(number, "")):
                found[str(index)] = correction
        return found

    def of(self, name: str) -> Markup:
        markup = self._read(self.paths[name])
        if b'<c r="' in markup and not _UNADDRESSED_CELL.search(markup) and _is_small(markup):
            markup = self._ordinary_cell.sub(b"", markup)  # nearly all of them, and far quicker than a walk
        return self._walk(markup, f"sheet {quoted(name)}")

    def _walk(self, markup: bytes, place: str) -> Markup:
        sheet = Markup()
        found = sheet.corrections
        results: dict[tuple[int, int], str | None] = {}
        row, height, width = -1, 0, 0
        for _, element in iterparse(io.BytesIO(markup)):
            if not element.tag.endswith("}row"):
                continue
            space, row, column = element.tag.removesuffix("row"), int(element.get("r", row + 2)) - 1, -1
            if element.get("hidden") in ("1", "true") or element.get("ht") in ("0", "0.0"):
                sheet.hidden_rows.add(row)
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
                    found[row, column] = instead(error_cell(quoted(value or "")))
                elif kind != "inlineStr" and cell.find(space + "f") is not None:
                    results[row, column] = value
                    if value is None or (value == "" and kind != "str"):
                        found[row, column] = instead(NO_STORED_VALUE)
            element.clear()
        check_extent(place, height, width)
        # Some libraries store 0 for every formula, and ask the spreadsheet program to calculate.
        if self.awaits_calculation and set(results.values()) == {"0"}:
            found.update(dict.fromkeys(results, instead(NO_STORED_VALUE)))
        return sheet
