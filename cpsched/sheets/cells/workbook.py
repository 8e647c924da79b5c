"""Workbooks: xlsx, xlsb, xls and ods."""

import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, XmlError, ZipError

from cpsched import limits
from cpsched.errors import InputError, quoted
from cpsched.sheets.cells.markup.corrections import Markup
from cpsched.sheets.cells.markup.ods import OdsMarkup
from cpsched.sheets.cells.markup.xls import XlsMarkup
from cpsched.sheets.cells.markup.xlsb import XlsbMarkup
from cpsched.sheets.cells.markup.xlsx import XlsxMarkup
from cpsched.sheets.cells.sheet import Cell, Findings, Sheet, check_extent, tidy_rows
from cpsched.sheets.cells.xlsx import LONG_TEXTS, restore_long_texts

_ZIP_MAGIC, _XLS_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (ParseError, zipfile.BadZipFile, zlib.error, EOFError, LookupError, RuntimeError, ValueError)
_FILE_ERRORS = (CalamineError, PasswordError, XmlError, ZipError)  # calamine's other errors are about how it was called


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP_MAGIC, _XLS_MAGIC))


class Workbook:
    """Loads a sheet only when asked, so that the user's other sheets cost little and cause no faults."""

    def __init__(self, data: bytes, findings: Findings) -> None:
        self._findings = findings
        with _explaining_damage():
            self._markup = _markup_reader(data)
            self._is_ods = isinstance(getattr(self._markup, "__self__", None), OdsMarkup)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self.names = [each.name for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        self._long_texts: list[list[Cell]] = []
        if LONG_TEXTS in self.names:
            self.names.remove(LONG_TEXTS)
            self._long_texts = [row for _, row in self.sheet(LONG_TEXTS).rows]

    def sheet(self, name: str) -> Sheet:
        place = f"sheet {quoted(name)}"
        with _explaining_damage():
            markup = self._markup(name)
            source = self._book.get_sheet_by_name(name, load_merged_cells=not self._is_ods)
            last_row, last_column = source.end or (0, 0)
            check_extent(place, last_row + 1, last_column + 1)
            rows: list[list[Any]] = source.to_python(skip_empty_area=False)
            for (row, column), correct in markup.corrections.items():
                rows.extend([] for _ in range(len(rows), row + 1))
                rows[row].extend([""] * (column + 1 - len(rows[row])))
                rows[row][column] = correct(rows[row][column])
            # A value merged down a column holds for each of its rows.
            for (top, left), (bottom, right) in markup.merged if self._is_ods else source.merged_cell_ranges:
                if left == right and top < len(rows) and left < len(rows[top]):
                    for cells in rows[top + 1 : bottom + 1]:
                        if left < len(cells) and any(cell != "" for cell in cells):
                            cells[left] = rows[top][left]
        if self._long_texts:
            restore_long_texts(rows, self._long_texts)
        if markup.doubt:
            self._findings.note(f"{place}: {markup.doubt}")
        return Sheet(name, place, tidy_rows(rows, place), hidden={row + 1 for row in markup.hidden_rows})


def _markup_reader(data: bytes) -> Callable[[str], Markup]:
    if not data.startswith(_ZIP_MAGIC):
        return XlsMarkup(data).of
    archive = _open_archive(data)
    if "content.xml" in archive.namelist():
        return OdsMarkup(archive).of
    return XlsbMarkup(archive).of if "xl/workbook.bin" in archive.namelist() else XlsxMarkup(archive).of


def _open_archive(data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > limits.MAX_FILE_BYTES:
        limit = f"{limits.MAX_FILE_BYTES / 2**20:g} MiB"
        raise InputError(
            f"it unpacks to more than the limit of {limit}. Copy the sheets that matter to a new workbook."
        )
    if archive.testzip() is not None:  # also catches a part that is longer than it claims
        raise zipfile.BadZipFile
    return archive


@contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine's Rust is no Exception, and its class cannot be imported.
        is_damage = type(error) in _FILE_ERRORS or isinstance(error, (*_DAMAGE, OSError, struct.error))
        if not is_damage and type(error).__name__ != "PanicException":
            raise
        fault = "the workbook cannot be read: it is damaged, has a password, or is no workbook"
        raise InputError(f"{fault}. Save it again as xlsx, without a password.") from None
