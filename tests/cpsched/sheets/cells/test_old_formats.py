"""Formats and settings that few workbooks have."""

import zipfile
from datetime import datetime

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from cpsched.sheets.cells.workbooks import xlsx
from tests.support.spreadsheets import faults, read, workbook


def test_xlsb_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", b"")
    assert "save it as xlsx" in faults(tmp_path / "a.xlsb", 1)[0]


def test_a_change_in_a_library_is_no_damaged_file(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "load_workbook", lambda file: None)
    with pytest.raises(TypeError):
        read(workbook(tmp_path / "a.xlsx", Jobs=[["Job", "Duration"], ["A", 5]]), 1)


@pytest.mark.parametrize("code", ['General" h"', r"0.0\ \h", '#,##0 "hours"_)', '[Blue]0" h";-0'])
def test_a_unit_in_a_number_format(code, tmp_path):
    def edit(book):
        book["Jobs"]["B2"].number_format = code

    path = workbook(tmp_path / "a.xlsx", edit, Jobs=[["Job", "Duration"], ["A", 2]])
    assert read(path, 1, time_unit="minute")[0].jobs[0].processing == 120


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
