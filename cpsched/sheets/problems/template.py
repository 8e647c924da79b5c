"""A small filled-in workbook to start from."""

import io
from collections.abc import Sequence
from datetime import date, datetime

from cpsched.files import AnyPath, as_path
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.xlsx import Page, workbook_bytes
from cpsched.sheets.problems.writing import write_pages

_ROWS: dict[str, list[Sequence[Cell]]] = {
    "Jobs": [
        ("Job", "Family", "Processing", "Release", "Due", "Weight"),
        ("A-101", "white", 120, "", datetime(2027, 3, 1, 10), 2),
        ("A-102", "black", 90, "", datetime(2027, 3, 1, 9), 1),
        ("A-103", "red", 150, "", datetime(2027, 3, 1, 14), 1),
        ("A-104", "white", 60, datetime(2027, 3, 1, 8), datetime(2027, 3, 1, 11), 3),
        ("A-105", "black", 180, "", date(2027, 3, 1), 1),
        ("A-106", "red", 75, "", datetime(2027, 3, 1, 10), 1),
    ],
    "Machines": [
        ("Machine", "Stage", "Speed", "Available", "State"),
        ("Line 1", "", 1, "", "white"),
        ("Line 2", "", 1.5, datetime(2027, 3, 1, 7), "black"),
    ],
    "Changeovers": [
        ("From", "white", "red", "black"),
        ("white", 0, 15, 10),
        ("red", 45, 0, 15),
        ("black", 60, 40, 0),
    ],
    "Settings": [
        ("Setting", "Value"),
        ("Name", "Example"),
        ("Objective", "weighted tardiness + 0.1 * total setup"),
        ("Start", datetime(2027, 3, 1, 6)),
        ("Time unit", "minute"),
        ("Setup rule", "early"),
    ],
}
_NOTES = {
    "Job": "The order's name or number. Each one once.",
    "Family": "Optional. Jobs of one family share their changeover times.",
    "Processing": "How long it takes at speed 1: a number in the time unit, or hours and minutes like 1:30. "
    "If that differs by stage or machine, replace this column with one named like each, and leave a cell empty "
    "where the job skips the stage or cannot run on the machine.",
    "Release": "Optional. The job cannot start before this date and time. Empty: at the start.",
    "Due": "Optional. When it should be finished. A date without a time means the end of that day.",
    "Weight": "Optional. How much the job counts; a larger number is more urgent. Empty: 1.",
    "Machine": "The machine's name. Each one once.",
    "Stage": "Optional. For jobs that pass through several steps: the step that this machine does. "
    "List the machines in the order of the steps.",
    "Speed": "Optional. 2 halves the processing times. Empty: 1.",
    "Available": "Optional. When the machine becomes free. Empty: at the start.",
    "State": "Optional. The family that it is set up for at the start.",
    "From": "The family before is in the row, and the family after is in the column. "
    "A list with the columns From, To, Time and On works too; there, * stands for any family.",
    **{
        family: f"The time to change over to {family}, from the family in the row."
        for family in ("white", "red", "black")
    },
    "Setting": "Those listed here, and Stages, Permutation, Deterioration, Date order and Decimal mark. All optional.",
    "Value": "Empty: the default.",
    "Name": "Shown on the plan.",
    "Objective": "What to make small: makespan, weighted completion, weighted tardiness, max tardiness, tardy jobs "
    "or total setup; or a sum of them with weights.",
    "Start": "When the plan starts. Time runs round the clock from then, with no shifts or weekends.",
    "Time unit": "What a plain number means: second, minute, hour or day.",
    "Setup rule": "early: a changeover may run before its job arrives. after arrival: it waits for the job.",
}


def write_template(path: AnyPath) -> None:
    """Write an xlsx workbook with a note on each column; or a folder of CSV files, if `path` has no suffix."""
    pages = [Page(title, rows) for title, rows in _ROWS.items()]
    if not as_path(path).suffix:
        return write_pages(pages, path)

    from openpyxl import load_workbook
    from openpyxl.comments import Comment

    book = load_workbook(io.BytesIO(workbook_bytes(pages)))
    for cell in (*(cell for sheet in book for cell in sheet[1]), *book["Settings"]["A"]):
        note = _NOTES[str(cell.value)]
        cell.comment = Comment(note, "cpsched", height=50 + len(note) // 2, width=340)
    for title in ("Jobs", "Machines"):
        book[title].column_dimensions["A"].number_format = "@"  # so that a typed 007 keeps its zeros
    book.save(as_path(path))
