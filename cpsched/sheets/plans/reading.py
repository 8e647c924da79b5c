"""A plan as it comes back, perhaps edited by hand."""

from datetime import datetime
from functools import partial

from cpsched.data.problem import Problem
from cpsched.data.result import Placement
from cpsched.errors import InputError
from cpsched.files import AnyPath, as_path, load_bytes, naming
from cpsched.sheets.cells.delimited import read_delimited
from cpsched.sheets.cells.headings import PLAN, PLAN_SHEETS
from cpsched.sheets.cells.names import Lookup, fold
from cpsched.sheets.cells.notation import CellError, Notation
from cpsched.sheets.cells.sheet import Cell, Findings, OnNote, Sheet
from cpsched.sheets.cells.table import Context, Row, Table, find_header, open_table
from cpsched.sheets.cells.timeline import Timeline
from cpsched.sheets.cells.workbook import Workbook, is_workbook

_NEEDED = ("machine", "start")


def read_plan(
    path: AnyPath,
    problem: Problem,
    *,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    on_note: OnNote | None = None,
) -> list[Placement]:
    """The job, machine, start and end of each row. Jobs and machines that the problem lacks are kept."""
    data, loading, notation = load_bytes(path), Findings(), Notation(dates, decimal)
    with naming(path):
        if is_workbook(data):
            sheet = _operations_sheet(Workbook(data, loading))
        else:
            sheet = read_delimited(data, as_path(path).stem, 'sheet "Operations"', encoding, loading)
    for _ in range(2):
        context = Context(notation, loading.copy(), Timeline(problem.start, problem.time_unit))
        placements = _placements(sheet, problem, context)
        if not notation.learnt():
            break
    context.findings.conclude(on_note, path)
    return placements


def _operations_sheet(book: Workbook) -> Sheet:
    for word in PLAN_SHEETS:
        for name in book.names:
            if fold(name) == word:
                return book.sheet(name)
    for sheet in map(book.sheet, book.names):
        if (header := find_header(sheet, PLAN)) is not None:
            table = Table(sheet, header, Context(Notation(None, None)))
            table.claim(PLAN)
            if all(name in table.columns for name in _NEEDED):
                return sheet
    raise InputError('there is no sheet "Operations". Give a plan, with the columns "Job", "Machine" and "Start".')


def _placements(sheet: Sheet, problem: Problem, context: Context) -> list[Placement]:
    if (table := open_table(sheet, PLAN, context)) is None:
        return []
    table.claim(PLAN)
    table.note_ignored()
    missing = [name for name in _NEEDED if name not in table.columns]
    for name in missing:
        context.findings.fault(f"{sheet.place}, row {table.header[0]}", f'there is no column "{name.title()}". Add it.')
    jobs, machines = Lookup(job.id for job in problem.jobs), Lookup(machine.id for machine in problem.machines)
    placements = []
    for row in () if missing else table.rows:
        job = table.require(row, table.columns["job"], table.name, "the job")
        machine = table.require(row, table.columns["machine"], table.name, "the machine")
        start = table.require(row, table.columns["start"], partial(_start, table), "the start")
        end = table.read(row, table.columns.get("end"), table.moment)
        if job is not None and machine is not None and start is not None:
            placement = Placement(
                job=jobs.get(job) or job,
                machine=machines.get(machine) or machine,
                start=_exact(table, row, "exact_start", start),
                end=None if end is None else _exact(table, row, "exact_end", end),
            )
            placements.append(placement)
    return placements


def _start(table: Table, cell: Cell, column: int) -> float:
    if (start := table.moment(cell, column)) is None:
        raise CellError("it holds no time. Give the start, or delete the row.")
    return start


def _exact(table: Table, row: Row, field: str, shown: float) -> float:
    """Dates are shown to the second. The exact time beside one counts for as long as the date is left alone."""
    exact = table.read(row, table.columns.get(field), table.number)
    timeline = table.context.timeline
    moment: datetime | None = None if exact is None else timeline.on_the_wall(exact)
    is_unedited = moment is not None and abs(timeline.of_moment(moment) - shown) * timeline.unit_seconds < 0.5
    return exact if exact is not None and is_unedited else shown
