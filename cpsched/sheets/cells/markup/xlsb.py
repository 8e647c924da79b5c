"""The records of xlsb files."""

import struct
import zipfile
from collections.abc import Iterator

from cpsched.errors import quoted
from cpsched.sheets.cells.markup.corrections import Correction, Markup, coded_error, format_correction
from cpsched.sheets.cells.markup.xlsx import part_paths
from cpsched.sheets.cells.sheet import check_extent

_ROW, _FORMAT, _STYLE, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 156, 176, 617
_FILLED_CELLS, _ERRORS = range(2, 12), (3, 11)


class XlsbMarkup:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        links = part_paths(archive.read("xl/_rels/workbook.bin.rels"))
        self._paths: dict[str, str] = {}
        for kind, body in _records(archive.read("xl/workbook.bin")):
            if kind == _SHEET and body[8:12] != b"\xff" * 4:
                link, end = _text(body, 8)
                self._paths[_text(body, end)[0]] = links[link]
        self._styles = self._read_styles() if "xl/styles.bin" in archive.namelist() else {}

    def _read_styles(self) -> dict[int, Correction]:
        codes: dict[int, str] = {}
        numbers: list[int] = []
        for kind, body in _records(self._archive.read("xl/styles.bin")):
            if kind == _FORMAT:
                codes[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
            elif kind == _CELL_STYLES:
                numbers.clear()  # those before are named styles
            elif kind == _STYLE:
                numbers.append(struct.unpack_from("<H", body, 2)[0])
        found = ((index, format_correction(number, codes.get(number, ""))) for index, number in enumerate(numbers))
        return {index: correction for index, correction in found if correction}

    def of(self, name: str) -> Markup:
        sheet, row, height, width = Markup(), 0, 0, 0
        for kind, body in _records(self._archive.read(self._paths[name])):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", body)
                if body[11] & 0x10:
                    sheet.hidden_rows.add(row)
            elif kind in _FILLED_CELLS:
                column, style = struct.unpack_from("<IH", body)
                height, width = max(height, row + 1), max(width, column + 1)
                if correction := coded_error(body[8]) if kind in _ERRORS else self._styles.get(style):
                    sheet.corrections[row, column] = correction
            elif kind == _MERGED:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                sheet.merged.append(((top, left), (bottom, right)))
        check_extent(f"sheet {quoted(name)}", height, width)
        return sheet


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _number(data, at)
        length, at = _number(data, at)
        yield kind, data[at : at + length]
        at += length


def _number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, whose eighth says that another follows."""
    number = 0
    for count in range(4):
        number |= (data[at + count] & 0x7F) << 7 * count
        if data[at + count] < 0x80:
            break
    return number, at + count + 1


def _text(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * struct.unpack_from("<I", body, at)[0]
    return body[at + 4 : end].decode("utf-16-le", "replace"), end
