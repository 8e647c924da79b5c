"""What the library that reads workbooks does not tell: errors in xlsb, and dates that count from 1904."""

import struct
import zipfile
from datetime import datetime

from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.support.spreadsheets import faults, read, workbook

LINKS = (
    '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
    '<Relationship Id="rId1" Target="worksheets/sheet1.bin"'
    ' Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/></Relationships>'
)
NOT_AVAILABLE = b"\x2a"


def record(kind: int, body: bytes = b"") -> bytes:
    return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(body)]) + body


def text(value: str) -> bytes:
    return struct.pack("<I", len(value)) + value.encode("utf-16-le")


def xlsb(path, rows, hidden=()):
    """The fewest records that make a workbook; a cell of bytes is an error's code."""
    cells = b""
    for number, row in enumerate(rows):
        cells += record(0, struct.pack("<IIHBBBI", number, 0, 300, 0, 0x10 * (number in hidden), 0, 0))
        for column, cell in enumerate(row):
            place = struct.pack("<II", column, 0)
            if isinstance(cell, str):
                cells += record(6, place + text(cell))
            else:
                cells += (
                    record(3, place + cell) if isinstance(cell, bytes) else record(5, place + struct.pack("<d", cell))
                )
    extent = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    sheet = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Jobs"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/_rels/workbook.bin.rels", LINKS)
        archive.writestr("xl/workbook.bin", record(131) + record(143) + sheet + record(144) + record(157) + record(132))
        archive.writestr(
            "xl/worksheets/sheet1.bin", record(129) + extent + record(145) + cells + record(146) + record(130)
        )
    return path


def test_an_error_in_xlsb_is_no_empty_cell(tmp_path):
    (fault,) = faults(xlsb(tmp_path / "a.xlsb", [["Job", "Duration", "Due"], ["A", 5, NOT_AVAILABLE]]), 1)
    assert fault.startswith('sheet "Jobs", row 2, column C ("Due"): it shows the error "#N/A".')


def test_a_hidden_row_in_xlsb(tmp_path):
    problem, notes = read(xlsb(tmp_path / "a.xlsb", [["Job", "Duration"], ["A", 5], ["B", 6]], hidden=[2]), 1)
    assert [job.processing for job in problem.jobs] == [5, 6]
    assert "row 3 is hidden" in notes


def test_thirty_hours_where_days_count_from_1904(tmp_path):
    def edit(book):
        book.epoch = CALENDAR_MAC_1904
        book["Jobs"]["B2"].number_format = book["Jobs"]["C2"].number_format = "h:mm"

    rows = [["Job", "Duration", "Due", "Release"], ["A", 1.25, 1.25, datetime(2027, 3, 1, 2)]]
    (job,) = read(workbook(tmp_path / "a.xlsx", edit, Jobs=rows), 1, start="2027-03-01")[0].jobs
    assert (job.processing, job.due, job.release) == (1800, 1800, 120)


def test_an_escaped_line_break(tmp_path):
    problem, _ = read(workbook(tmp_path / "a.xlsx", Jobs=[["Job", "Due_x000D_\ndate", "Duration"], ["A", 9, 5]]), 1)
    assert problem.jobs[0].due == 9
