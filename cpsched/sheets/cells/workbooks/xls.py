"""xls files, through xlrd."""

import io

import xlrd

from cpsched.errors import quoted
from cpsched.sheets.cells.sheet import NO_STORED_VALUE, Cell, error_cell
from cpsched.sheets.cells.workbooks.grid import Grid, parsing, shown_as


class Xls:
    def __init__(self, data: bytes) -> None:
        with parsing():
            self._book = book = xlrd.open_workbook(
                file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
            )
        self.names: list[str] = book.sheet_names()
        codes = {key: each.format_str or "" for key, each in book.format_map.items()}
        styles = enumerate(book.xf_list)
        self._formats = {at: shown_as(codes.get(style.format_key, ""), book.datemode == 1) for at, style in styles}

    def grid(self, name: str) -> Grid:
        with parsing():
            sheet = self._book.sheet_by_name(name)
        grid = Grid(hidden={row for row, info in sheet.rowinfo_map.items() if info.hidden})
        grid.merged = [(left, top, below - 1) for top, below, left, right in sheet.merged_cells if right == left + 1]
        # A formula that was never calculated is stored as an empty text. So is one that gives nothing, but hardly in
        # every row of its column.
        empty_texts: dict[int, list[int]] = {}
        has_values: set[int] = set()
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if (value := self._value(cell)) != "":
                    grid.rows.setdefault(row, {})[column] = value
                    if column in empty_texts or not isinstance(value, str):
                        has_values.add(column)
                elif cell.ctype == xlrd.XL_CELL_TEXT:
                    empty_texts.setdefault(column, []).append(row)
        for column in empty_texts.keys() - has_values:
            if sum(column in cells for cells in grid.rows.values()) <= 1:
                for row in filter(grid.rows.__contains__, empty_texts[column]):
                    grid.rows[row][column] = NO_STORED_VALUE
        return grid

    def _value(self, cell: xlrd.sheet.Cell) -> Cell:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return self._formats.get(cell.xf_index or 0, float)(float(cell.value))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(quoted(xlrd.error_text_from_code.get(int(cell.value), "#N/A")))
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else str(cell.value)
