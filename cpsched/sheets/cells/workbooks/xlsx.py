"""xlsx and xlsm files, through openpyxl."""

import io
import warnings
import zipfile
from typing import Any

from openpyxl import load_workbook
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, INLINE_STRING, WorkSheetParser

from cpsched.errors import quoted
from cpsched.sheets.cells.sheet import NO_STORED_VALUE, error_cell
from cpsched.sheets.cells.workbooks.grid import Grid, parsing, shown_as

_LOCAL_DATES = dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd")  # built in for East Asian locales


class _Parser(WorkSheetParser):
    """Of openpyxl's public readers, one omits hidden rows and merged cells, and the other lays out every sheet."""

    def parse_cell(self, element: Any) -> Any:
        plain: Any = element[0] if len(element) == 1 and element[0].tag == INLINE_STRING else ()
        text = plain[0].text if len(plain) == 1 and not len(plain[0]) else None
        if text:  # openpyxl would build a record of rich text, which takes longer than all the rest
            del element[0]
        cell: Any = super().parse_cell(element)
        if text:
            cell["value"], cell["data_type"] = text, "s"
        cell["is_formula"] = element.find(FORMULA_TAG) is not None
        return cell


class Xlsx:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        with parsing(), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about what saving the workbook would drop
            book: Any = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            self._awaits_calculation = any(b'fullCalcOnLoad="1"' in archive.read(name) for name in parts)
        self._book = book
        self.names: list[str] = [sheet.title for sheet in book.worksheets]
        codes = BUILTIN_FORMATS | _LOCAL_DATES | dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
        is_1904 = book.epoch.year == 1904
        styles = enumerate(book._cell_styles)
        self._formats = {at: shown_as(codes.get(style.numFmtId) or "", is_1904) for at, style in styles}

    def grid(self, name: str) -> Grid:
        sheet, grid, results = self._book[name], Grid(), {}
        with parsing(), warnings.catch_warnings(), sheet._get_source() as source:
            warnings.simplefilter("ignore", UserWarning)
            parser: Any = _Parser(source, sheet._shared_strings, data_only=True)
            for _, cells in parser.parse():
                for cell in cells:
                    if (value := self._value(cell)) != "":
                        grid.rows.setdefault(cell["row"] - 1, {})[cell["column"] - 1] = value
                    if cell["is_formula"]:
                        results[cell["row"] - 1, cell["column"] - 1] = cell["value"]
            for number, row in parser.row_dimensions.items():
                if row.get("hidden") in ("1", "true") or row.get("ht") in ("0", "0.0"):
                    grid.hidden.add(int(number) - 1)
            for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
                left, top, right, bottom = range_boundaries(merged.ref)
                if left and top and bottom and left == right:
                    grid.merged.append((left - 1, top - 1, bottom - 1))
        # Some libraries store 0 for every formula, and ask the spreadsheet program to calculate.
        for row, column in results if self._awaits_calculation and set(results.values()) == {0} else ():
            grid.rows[row][column] = NO_STORED_VALUE
        return grid

    def _value(self, cell: dict[str, Any]) -> Any:
        value, kind = cell["value"], cell["data_type"]
        if value is None:
            return NO_STORED_VALUE if cell["is_formula"] and kind not in ("str", "inlineStr") else ""
        if kind == "n":
            return self._formats.get(cell["style_id"], float)(float(value))
        if kind == "e":
            return error_cell(quoted(value))
        return unescape(value) if kind == "s" and "_x" in value else value
