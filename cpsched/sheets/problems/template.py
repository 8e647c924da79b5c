"""A small filled-in workbook to start from. Its columns, their cells and their notes stand with the fields."""

from cpsched.files import AnyPath
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.workbooks import Page
from cpsched.sheets.mapping.fields import DOWNTIME, JOBS, MACHINES, SHIFTS, Field, Fields, Kind
from cpsched.sheets.mapping.settings import KNOWN
from cpsched.sheets.problems.writing import write_pages

_MATRIX: list[tuple[Cell, ...]] = [
    ("From", "white", "red", "black"),
    ("white", 0, 15, 10),
    ("red", 45, 0, 15),
    ("black", 60, 40, 0),
]
_CORNER = (
    "The family before is in the row, and the family after is in the column. X forbids a changeover. "
    "A list with the columns From, To, Time and On works too; there, * stands for any family."
)


def write_template(path: AnyPath) -> None:
    """Write an xlsx workbook with a note on each column; or a folder of CSV files, if `path` has no suffix."""
    notes = [_CORNER, *(f"The time to change over to {name}, from the family in the row." for name in _MATRIX[0][1:])]
    changeovers = Page("Changeovers", _MATRIX, notes={(0, column): note for column, note in enumerate(notes)})
    pages = [_page("Jobs", JOBS), _page("Machines", MACHINES), changeovers, _page("Shifts", SHIFTS)]
    write_pages([*pages, _page("Downtime", DOWNTIME), _settings()], path)


def _page(title: str, fields: Fields) -> Page:
    shown = [field for field in fields.values() if field.example]
    rows = list(zip(*((_heading(field), *field.example) for field in shown), strict=True))
    notes = {(0, column): field.note or f"{field.means.capitalize()}." for column, field in enumerate(shown)}
    return Page(title, rows, notes=notes, formats={0: "@"} if shown[0].kind is Kind.NAME else {})


def _heading(field: Field) -> str:
    return f"{field.heading} per {field.usual_unit}" if field.kind is Kind.COST_RATE else field.heading


def _settings() -> Page:
    shown = [setting for setting in KNOWN.values() if setting.example]
    notes = {(row, 0): setting.note for row, setting in enumerate(shown, 1)}
    notes[0, 0] = "Those listed here, and Time zone, Stages, Date order and Decimal mark, among others. All optional."
    notes[0, 1] = "Empty: the default."
    return Page("Settings", [("Setting", "Value"), *((each.label, each.example) for each in shown)], notes=notes)
