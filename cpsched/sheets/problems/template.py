"""A small filled-in workbook to start from."""

from collections.abc import Sequence
from datetime import date, datetime, time

from cpsched.files import AnyPath
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.workbooks import Page
from cpsched.sheets.problems.writing import write_pages

_ROWS: dict[str, list[Sequence[Cell]]] = {
    "Jobs": [
        ("Job", "Family", "Processing", "Release", "Due", "Must finish by", "Weight", "After", "May pause"),
        ("A-101", "white", 420, "", datetime(2027, 3, 4, 14), "", 2, "", ""),
        ("A-102", "black", 390, "", datetime(2027, 3, 4, 12), "", 1, "", ""),
        ("A-103", "red", 900, "", date(2027, 3, 5), "", 1, "", ""),
        ("A-104", "white", 360, datetime(2027, 3, 4, 10), date(2027, 3, 4), date(2027, 3, 5), 3, "", "no"),
        ("A-105", "black", 1500, "", date(2027, 3, 8), "", 1, "A-102", ""),
        ("A-106", "red", 1200, "", date(2027, 3, 8), "", 1, "", ""),
    ],
    "Machines": [
        ("Machine", "Stage", "Speed", "Available", "State"),
        ("Line 1", "", 1, "", "white"),
        ("Line 2", "", 1.5, datetime(2027, 3, 4, 7), "black"),
    ],
    "Changeovers": [
        ("From", "white", "red", "black"),
        ("white", 0, 15, 10),
        ("red", 45, 0, 15),
        ("black", 60, 40, 0),
    ],
    "Shifts": [
        ("Machine", "Days", "From", "To"),
        ("", "Mon-Fri", time(6), time(14)),
        ("", "Mon-Fri", time(14), time(22)),
    ],
    "Downtime": [
        ("Machine", "From", "To"),
        ("Line 2", datetime(2027, 3, 5, 8), datetime(2027, 3, 5, 11)),
    ],
    "Settings": [
        ("Setting", "Value"),
        ("Name", "Example"),
        ("Objective", "late orders then changeovers"),
        ("Start", datetime(2027, 3, 4, 6)),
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
    "Must finish by": "Optional. A hard limit, where Due is only a wish.",
    "After": "Optional. The jobs that must be finished before this one can start, with commas between them.",
    "May pause": "Optional. no: it must fit between two breaks in the machine's time. Empty: it stops and goes on.",
    "Machine": "The machine's name. Each one once.",
    "Stage": "Optional. For jobs that pass through several steps: the step that this machine does. "
    "List the machines in the order of the steps.",
    "Speed": "Optional. 2 halves the processing times. Empty: 1.",
    "Available": "Optional. When the machine becomes free. Empty: at the start.",
    "State": "Optional. The family that it is set up for at the start.",
    "From": "The family before is in the row, and the family after is in the column. "
    "X forbids a changeover. A list with the columns From, To, Time and On works too; there, * stands for any family.",
    **{
        family: f"The time to change over to {family}, from the family in the row."
        for family in ("white", "red", "black")
    },
    "Shifts Machine": "A machine, a stage or a crew. Empty: all machines. Without this sheet, time never stops.",
    "Shifts Days": "Such as Mon-Fri, or Sat, Sun.",
    "Shifts From": "When the shift begins.",
    "Shifts To": "When it ends. A time before From is on the next day.",
    "Downtime Machine": "A machine, a stage or a crew. Empty: all machines.",
    "Downtime From": "When it stops. A date alone is a whole day, such as a holiday.",
    "Downtime To": "When it can work again; or the last day, as a date alone.",
    "Setting": "Those listed here, and Time zone, Stages, Date order and Decimal mark, among others. All optional.",
    "Value": "Empty: the default.",
    "Name": "Shown on the plan.",
    "Objective": "What to make small: makespan, weighted completion, weighted tardiness, max tardiness, late orders "
    'or changeovers. With "then" between them, a later goal only breaks ties. A sum with weights works too.',
    "Start": "When the plan starts.",
    "Time unit": "What a plain number means: second, minute, hour or day.",
    "Setup rule": "early: a changeover may run before its job arrives. after arrival: it waits for the job.",
}


def write_template(path: AnyPath) -> None:
    """Write an xlsx workbook with a note on each column; or a folder of CSV files, if `path` has no suffix."""
    pages = []
    for title, rows in _ROWS.items():
        cells = {(0, column): cell for column, cell in enumerate(rows[0])}
        cells |= {(row, 0): each[0] for row, each in enumerate(rows) if title == "Settings"}
        notes = {place: _NOTES.get(f"{title} {cell}") or _NOTES[str(cell)] for place, cell in cells.items()}
        pages.append(Page(title, rows, notes=notes, formats={0: "@"} if title in ("Jobs", "Machines") else {}))
    write_pages(pages, path)
