"""A workbook of any format, as sheets."""

import io
import zipfile
from bisect import bisect_right
from typing import Protocol

from cpsched import limits
from cpsched.errors import InputError, quoted
from cpsched.sheets.cells.sheet import Cell, Sheet, check_extent, tidy_rows
from cpsched.sheets.cells.workbooks.grid import Grid, parsing
from cpsched.sheets.cells.workbooks.writing import LONG_TEXTS, restore_long_texts

_ZIP_MAGIC, _XLS_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class _Format(Protocol):
    names: list[str]

    def grid(self, name: str) -> Grid: ...


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP_MAGIC, _XLS_MAGIC))


class Workbook:
    """Loads a sheet only when asked, so that one that is ignored costs little and causes no faults."""

    def __init__(self, data: bytes) -> None:
        self._format = _open(data)
        self.names = [name for name in self._format.names if name != LONG_TEXTS]
        self._long_texts: list[list[Cell]] = []
        if LONG_TEXTS in self._format.names:
            self._long_texts = [row for _, row in self.sheet(LONG_TEXTS).rows]

    def sheet(self, name: str) -> Sheet:
        place, grid = f"sheet {quoted(name)}", self._format.grid(name)
        numbers, width = sorted(grid.rows), 1 + max(map(max, grid.rows.values()), default=-1)
        check_extent(place, numbers[-1] + 1 if numbers else 0, width)
        for column, top, bottom in grid.merged:  # a value merged down a column holds for each of its rows
            for row in numbers[bisect_right(numbers, top) : bisect_right(numbers, bottom)]:
                grid.rows[row][column] = grid.rows.get(top, {}).get(column, "")
        rows = [(row + 1, [grid.rows[row].get(column, "") for column in range(width)]) for row in numbers]
        if self._long_texts:
            restore_long_texts([cells for _, cells in rows], self._long_texts)
        return Sheet(name, place, tidy_rows(rows, place), hidden={row + 1 for row in grid.hidden})


def _open(data: bytes) -> _Format:
    """Each library takes a tenth of a second or more to load, so only the one that is needed is."""
    if not data.startswith(_ZIP_MAGIC):
        from cpsched.sheets.cells.workbooks.xls import Xls

        return Xls(data)
    with parsing():
        archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > limits.MAX_FILE_BYTES:
        limit = f"{limits.MAX_FILE_BYTES / 2**20:g} MiB"
        raise InputError(
            f"it unpacks to more than the limit of {limit}. Copy the sheets that matter to a new workbook."
        )
    if "xl/workbook.bin" in archive.namelist():
        raise InputError("xlsb files cannot be read with certainty. Open it, and save it as xlsx.")
    if "content.xml" in archive.namelist():
        from cpsched.sheets.cells.workbooks.ods import Ods

        return Ods(data)
    from cpsched.sheets.cells.workbooks.xlsx import Xlsx

    return Xlsx(data, archive)
