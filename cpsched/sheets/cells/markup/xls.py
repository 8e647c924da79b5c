"""The records of xls files: BIFF8, in a stream of a compound file."""

import struct
from collections.abc import Iterator

from cpsched.sheets.cells.markup.corrections import Address, Correction, Markup, coded_error, format_correction, instead
from cpsched.sheets.cells.sheet import NO_STORED_VALUE

_FORMULA, _END, _SHEET, _NUMBERS, _STYLE, _NUMBER, _BOOL_OR_ERROR = 0x06, 0x0A, 0x85, 0xBD, 0xE0, 0x203, 0x205
_ROW, _SHORT_NUMBER, _FORMAT, _BEGIN, _PASSWORD = 0x208, 0x27E, 0x41E, 0x809, 0x2F
_BIFF8 = b"\x00\x06"
_ERROR_RESULT, _EMPTY_RESULT = 2, 3
_EMPTY_TEXT = b"\x17\x00"  # in a formula's tokens
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64


class XlsMarkup:
    def __init__(self, data: bytes) -> None:
        self._stream = _workbook_stream(data)
        self._sheets: dict[str, int] = {}
        self._styles: list[Correction | None] = []
        if self._stream[4:6] != _BIFF8:
            return
        codes: dict[int, str] = {}
        for kind, body in self._records(0):
            if kind == _PASSWORD:
                raise ValueError
            if kind == _SHEET:
                self._sheets[_text(body[7:], body[6])] = struct.unpack_from("<I", body)[0]
            elif kind == _FORMAT:
                number, length = struct.unpack_from("<HH", body)
                codes[number] = _text(body[4:], length)
            elif kind == _STYLE:
                (number,) = struct.unpack_from("<H", body, 2)
                self._styles.append(format_correction(number, codes.get(number, ""), midnights=False))

    def _records(self, at: int) -> Iterator[tuple[int, bytes]]:
        """Those of one sheet, without the charts in it."""
        depth = 0
        while at + 4 <= len(self._stream):
            kind, length = struct.unpack_from("<HH", self._stream, at)
            depth += (kind == _BEGIN) - (kind == _END)
            if depth <= 0:
                return
            if depth == 1:
                yield kind, self._stream[at + 4 : at + 4 + length]
            at += 4 + length

    def of(self, name: str) -> Markup:
        if name not in self._sheets:
            return Markup(doubt="errors and hidden rows cannot be found in so old a format. Save it as xlsx.")
        sheet = Markup()
        formulas: dict[Address, bytes] = {}
        for kind, body in self._records(self._sheets[name]):
            if kind == _ROW and body[12] & 0x20:
                sheet.hidden_rows.add(struct.unpack_from("<H", body)[0])
            elif kind in (_NUMBER, _SHORT_NUMBER, _NUMBERS, _FORMULA, _BOOL_OR_ERROR):
                row, column = struct.unpack_from("<HH", body)
                for at in range((len(body) - 6) // 6 if kind == _NUMBERS else 1):
                    (style,) = struct.unpack_from("<H", body, 4 + 6 * at)
                    if style < len(self._styles) and (correction := self._styles[style]):
                        sheet.corrections[row, column + at] = correction
                if kind == _BOOL_OR_ERROR and body[7]:
                    sheet.corrections[row, column] = coded_error(body[6])
                elif kind == _FORMULA:
                    formulas[row, column] = body
        _mind_formulas(formulas, sheet)
        return sheet


def _mind_formulas(formulas: dict[Address, bytes], sheet: Markup) -> None:
    """Libraries that cannot calculate store an empty text, or 0, for every formula."""
    results = {address: body[6] if body[12:14] == b"\xff\xff" else None for address, body in formulas.items()}
    for address, result in results.items():
        if result == _ERROR_RESULT:
            sheet.corrections[address] = coded_error(formulas[address][8])
    are_empty = set(results.values()) == {_EMPTY_RESULT}
    if are_empty and not any(_EMPTY_TEXT + b"\0" in body[22:] for body in formulas.values()):
        sheet.corrections.update(dict.fromkeys(formulas, instead(NO_STORED_VALUE)))
    elif are_empty or {body[6:14] for body in formulas.values()} == {bytes(8)}:
        cure = "If they were never calculated, open the file in a spreadsheet program and save it."
        sheet.doubt = f"all its formulas give {'nothing' if are_empty else 0}. {cure}"


def _text(body: bytes, length: int) -> str:
    return (
        body[1 : 1 + 2 * length].decode("utf-16-le", "replace")
        if body[0] & 1
        else body[1 : 1 + length].decode("latin-1")
    )


def _workbook_stream(data: bytes) -> bytes:
    """A compound file is a small file system: each sector's successor stands in an allocation table."""
    (shift,) = struct.unpack_from("<H", data, 30)
    if shift not in (9, 12):
        raise ValueError
    size = 1 << shift
    directory_at, _, _, small_table_at, _, index_at = struct.unpack_from("<6I", data, 48)
    sectors = data[size:]
    index = _numbers(data[76:512])
    for _ in range(len(data) // size // (size // 4) + 1):
        if index_at < _LAST_SECTOR:
            *more, index_at = _numbers(sectors[index_at * size : (index_at + 1) * size])
            index += more
    table = _numbers(
        b"".join(sectors[at * size : (at + 1) * size] for at in index[: len(data) // size] if at < _LAST_SECTOR)
    )
    directory = _chain(sectors, size, table, directory_at)
    for at in range(0, len(directory), 128):
        if directory[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower() in ("workbook", "book"):
            first, length = struct.unpack_from("<II", directory, at + 116)
            if length >= _SMALL_STREAM:
                return _chain(sectors, size, table, first)[:length]
            small = _chain(sectors, size, table, struct.unpack_from("<I", directory, 116)[0])
            return _chain(small, _SMALL_SECTOR, _numbers(_chain(sectors, size, table, small_table_at)), first)[:length]
    raise ValueError


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(sectors: bytes, size: int, table: list[int], at: int) -> bytes:
    parts: list[bytes] = []
    while at < _LAST_SECTOR:
        if len(parts) * size > len(sectors):  # it runs in a circle
            raise ValueError
        parts.append(sectors[at * size : (at + 1) * size])
        at = table[at]
    return b"".join(parts)
