"""Files as people and programs really save them."""

import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pytest

from cpsched import Problem, limits
from cpsched.sheets import sheet_files
from tests.support.spreadsheets import faults, folder, read, rewrite, workbook

CLEAN = "Job,Family,Processing,Due\n007,Weiß,1.5,10\nB,Crème,2,\n"
EXPECTED = Problem(
    machines=[{"id": "M1"}],
    jobs=[
        {"id": "007", "family": "Weiß", "processing": 1.5, "due": 10},
        {"id": "B", "family": "Crème", "processing": 2},
    ],
)
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "windows line ends": CLEAN.replace("\n", "\r\n").encode(),
    "tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "stated delimiter": b"sep=;\n" + CLEAN.replace(",", ";").encode(),
    "quoted decimal comma": CLEAN.replace("1.5", '"1,5"').encode(),
    "case and spaces": CLEAN.replace("Job,Family", " JOB , family ").replace(",2", ", 2 ").encode(),
    "synonyms": CLEAN.replace("Job", "Order no.").replace("Processing", "Duration").replace("Due", "Due date").encode(),
    "title": ("Orders, week 9\n\n" + CLEAN.replace(",", ";")).encode(),
    "titles with commas": ("Plant 2, north\nWeek 9, draft\n" + CLEAN.replace(",", ";").replace(".", ",")).encode(),
    "title like a heading": ("Job,,,\n" + CLEAN).encode(),
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n").encode(),
    "empty first column": ("," + CLEAN.replace("\n", "\n,")).encode(),
    "repeated header": CLEAN.replace("B,", "Job,Family,Processing,Due\nB,").encode(),
    "totals": (CLEAN + "Total,,3.5,\n").encode(),
    "id guarded for Excel": CLEAN.replace("007", '="007"').encode(),
    "dash for nothing": CLEAN.replace("2,\n", "2,-\n").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_of_a_csv_file_gives_the_same_problem(form, tmp_path):
    (file := tmp_path / "orders.csv").write_bytes(SAVED[form])
    assert read(file, 1)[0] == EXPECTED


def test_a_code_page_can_be_named(tmp_path):
    (file := tmp_path / "orders.csv").write_bytes("Job,Processing\nŁódka,1\n".encode("cp1250"))
    assert read(file, 1, encoding="cp1250")[0].jobs[0].id == "Łódka"
    file.write_bytes("Job,Processing\nЗаказ,1\n".encode("cp1251"))
    assert read(file, 1)[0].jobs[0].id == "Заказ"


def test_slips_that_shift_cells_are_caught(tmp_path):
    (file := tmp_path / "orders.csv").write_text("Job,Processing,Due\nA,1,5,10\n")
    assert "row 2, column D: the row has more cells" in faults(file, 1)[0]
    file.write_text('Job,Processing,Remark\nA,1,"rush\nB,2,\nC,3,\n')
    assert "row 2: a quotation mark is never closed" in faults(file, 1)[0]
    file.write_text('Job,Processing,Remark\nA,1,"rush,\nreally, truly"\n')
    assert len(read(file, 1)[0].jobs) == 1


def test_a_workbook_with_odd_sheet_names_and_numbers_as_text(tmp_path):
    def show_three_digits(book):
        book[" ORDERS "]["A4"].number_format = "000"

    rows = [["Week 9"], [], ["order", "Family", "DURATION", "Due"], [7, "Weiß", " 1,5", "10"], ["B", "Crème", 2]]
    book = workbook(
        tmp_path / "a.xlsx", show_three_digits, **{" ORDERS ": rows, "machines": [["Machines"], ["Machine"], ["M1"]]}
    )
    assert read(book) == (EXPECTED, "")


def test_the_only_list_of_jobs_needs_no_special_name(tmp_path):
    problem, _ = read(workbook(tmp_path / "a.xlsx", Sheet1=[["Job", "Processing"], [1, 2]], Sheet2=[]), 2)
    assert (problem.jobs[0].id, len(problem.machines)) == ("1", 2)


def test_a_cell_merged_downwards_holds_for_each_row(tmp_path):
    rows = [["Job", "Family", "Processing"], ["A", "white", 1], ["B", None, 1], ["C", None, 1]]
    book = workbook(tmp_path / "a.xlsx", lambda book: book["Jobs"].merge_cells("B2:B3"), Jobs=rows)
    assert [job.family for job in read(book, 1)[0].jobs] == ["white", "white", None]


def test_cells_with_dates_and_durations(tmp_path):
    def as_time_of_day(book):
        book["Jobs"]["B4"].number_format = "h:mm"

    jobs = [
        ["Job", "Processing", "Due"],
        ["A", time(1, 30), date(2027, 3, 1)],
        ["B", timedelta(hours=26), datetime(2027, 3, 2)],
        ["C", 26 / 24, datetime(2027, 3, 1, 7, 15)],
    ]
    settings = [["Setting", "Value"], ["Start", datetime(2027, 3, 1, 6)]]
    problem, _ = read(workbook(tmp_path / "a.xlsx", as_time_of_day, Jobs=jobs, Settings=settings), 1)
    # The end of 1 March and the midnight that begins 2 March are both 18 hours after the start.
    assert [(job.processing, job.due) for job in problem.jobs] == [(90, 1080), (1560, 1080), (1560, 75)]


def test_formulas_count_by_their_stored_values(tmp_path):
    jobs = [["Job", "Processing", "Due"], ["A", "=2*3", "#N/A"], ["B", 1, "=B2"]]
    book = workbook(tmp_path / "a.xlsx", Jobs=jobs)
    found = faults(book, 1)
    assert [fault.split(": ")[0] for fault in found] == [
        'sheet "Jobs", row 2, column B ("Processing")',
        'sheet "Jobs", row 2, column C ("Due")',
        'sheet "Jobs", row 3, column C ("Due")',
    ]
    assert ["no stored value" in fault for fault in found] == [True, False, True]
    assert "#N/A" in found[1]
    workbook(book, Jobs=[jobs[0], ["A", "=2*3"]])
    rewrite(book, "xl/worksheets/sheet1.xml", "<v></v>", "<v>0</v>")
    assert "no stored value" in faults(book, 1)[0]  # a library's stand-in, in a workbook that asks to be calculated
    rewrite(book, "xl/worksheets/sheet1.xml", "<v>0</v>", "<v>6</v>")
    assert read(book, 1)[0].jobs[0].processing == 6


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    book = workbook(tmp_path / "a.xlsx", Jobs=[["Job", "Processing"], ["A", 1]])
    rewrite(book, "xl/worksheets/sheet1.xml", "<sheetData>", "<sheetData>" + " " * 2**21)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    assert "unpacks to more than the limit of 1 MiB" in faults(book, 1)[0]


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_laid_out(tmp_path):
    book = workbook(tmp_path / "a.xlsx", lambda book: book["Jobs"].cell(1_000_000, 16_000, "x"), Jobs=[["Job"]])
    assert "1,000,000 rows and 16,000 columns" in faults(book, 1)[0]


@pytest.mark.parametrize("content", [b"PK\x03\x04 cut off", b"\xd0\xcf\x11\xe0" + bytes(600)])
def test_a_damaged_workbook(content, tmp_path):
    (book := tmp_path / "a.xlsx").write_bytes(content)
    assert "damaged" in faults(book, 1)[0]


def ods(path: Path, last_cell: str) -> Path:
    def text(value):
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'

    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    rows = [
        text("Job") + text("Processing") + text("Due"),
        text("007") + '<table:table-cell office:value-type="time" office:time-value="PT26H30M00S"/>' + last_cell,
    ]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Jobs">{body}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_ods(tmp_path):
    book = ods(tmp_path / "a.ods", '<table:table-cell office:value-type="date" office:date-value="2027-03-01"/>')
    job = read(book, 1, start="2027-03-01")[0].jobs[0]
    assert (job.id, job.processing, job.due) == ("007", 1590, 1440)
    ods(book, '<table:table-cell table:formula="of:=1+1"/>')
    assert 'row 2, column C ("Due"): its formula has no stored value' in faults(book, 1)[0]


def test_xls():
    # Saved by xlwt: job 007 takes 1:30 and is due on 1 March 2027; job 8 takes 2.5.
    problem, notes = read(Path(__file__).with_name("orders.xls"), 1, start="2027-03-01")
    assert [(job.id, job.processing, job.due) for job in problem.jobs] == [("007", 90, 1440), ("8", 2.5, None)]
    assert "error" not in notes


PLAN = "Job,Machine,Changeover,Start,End\n007,M1,0,0,1.5\n"


def test_a_folder_may_hold_workbooks_notes_and_an_earlier_plan(tmp_path):
    folder(tmp_path, orders=CLEAN, plan=PLAN, todo="Call the customer about the lids\n")
    workbook(tmp_path / "MACHINES.xlsx", Sheet1=[["Machine"], ["M1"]])
    assert read(tmp_path) == (EXPECTED, "")


def test_the_files_that_an_output_must_spare(tmp_path):
    folder(tmp_path, week9=CLEAN, Machines="Machine\nM1\n", plan=PLAN)
    assert {file.stem for file in sheet_files(tmp_path)} == {"week9", "Machines"}


@pytest.mark.parametrize(("part", "tag"), [("xl/workbook.xml", "<workbookView"), ("xl/styles.xml", "<patternFill")])
def test_an_attribute_that_the_library_does_not_know_is_the_file_s_fault(part, tag, tmp_path):
    path = workbook(tmp_path / "a.xlsx", Jobs=[["Job", "Processing"], ["A", 1]])
    rewrite(path, part, tag, f'{tag} zoom="2"')
    assert "Save it again as xlsx" in faults(path, 1)[0]
