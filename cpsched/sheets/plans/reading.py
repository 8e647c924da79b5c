"""A plan as it comes back, perhaps edited by hand; or a planner's own lists of jobs."""

from collections.abc import Iterator
from typing import Any

from cpsched.data.entries import Entry, Plan, job_and_step, plan_from
from cpsched.data.problem import Problem
from cpsched.errors import InputError
from cpsched.files import AnyPath, as_path, load_bytes, naming
from cpsched.sheets.cells.delimited import read_delimited
from cpsched.sheets.cells.frames import sheet_from_frame
from cpsched.sheets.cells.names import Lookup, fold, read_name
from cpsched.sheets.cells.sheet import DASHES, Sheet, text_of
from cpsched.sheets.cells.timeline import Timeline
from cpsched.sheets.cells.workbooks import Workbook, is_workbook
from cpsched.sheets.mapping.context import Context, OnNote
from cpsched.sheets.mapping.layout import HEADER_SEARCH_ROWS, find_header, open_table
from cpsched.sheets.mapping.options import Options
from cpsched.sheets.mapping.table import Table
from cpsched.sheets.plans.fields import LEFT_IN, PLAN, REPLANNED_AT, TOOLS_AT
from cpsched.sheets.plans.rows import PlanRows, claim_plan

_PLAN_SHEETS = ("operations", "plan", "schedule")


def read_plan(
    path: AnyPath,
    problem: Problem,
    *,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    on_note: OnNote | None = None,
) -> Plan:
    """Jobs and machines that the problem lacks are kept."""
    data, summary = load_bytes(path), None
    with naming(path):
        if is_workbook(data):
            book = Workbook(data)
            sheet = _operations_sheet(book, problem)
            summary = book.sheet("Summary") if "Summary" in book.names else None
        else:
            sheet = read_delimited(data, as_path(path).stem, 'sheet "Operations"', encoding)
    context = _context(problem, Options(dates=dates, decimal=decimal))
    plan = _plan(sheet, problem, context, summary)
    context.conclude(on_note, path)
    return plan


def plan_from_frame(frame: Any, problem: Problem) -> Plan:
    """Laid out like the frame of a result, or like a sheet. Where it has both numbers and dates, the numbers count."""
    context, known = _context(problem, Options(decimal="point")), getattr(frame, "attrs", {})
    plan = _plan(sheet_from_frame("plan", frame), problem, context)
    context.conclude(None)
    facts = {
        name: known[name] for name in ("now", "start", "time_unit", "left_in", "tools_at", "overtime") if name in known
    }
    if not known or "start" not in frame.columns or frame["start"].dtype.kind not in "iuf":
        plan.now, plan.left_in = known.get("now", plan.now), known.get("left_in", plan.left_in)
        plan.tools_at = known.get("tools_at", plan.tools_at)
        plan.overtime = plan_from(facts | {"operations": ()}, problem).overtime or plan.overtime
        return plan
    return plan_from(facts | {"operations": plan}, problem)


def _context(problem: Problem, options: Options) -> Context:
    settings = {name: way for name in ("dates", "decimal") if (way := getattr(options, name))}
    return Context(settings, Timeline(problem.start and problem.moment(0), problem.time_unit), is_plan=True)


def _operations_sheet(book: Workbook, problem: Problem) -> Sheet:
    for word in _PLAN_SHEETS:
        for name in book.names:
            if fold(name) == word:
                return book.sheet(name)
    sheets = [*map(book.sheet, book.names)]
    for needed in ({"machine", "start"}, {"machine"}):
        for sheet in sheets:
            if (table := _as_table(sheet)) and needed <= table.fields.keys():
                return sheet
    if sheet_of_lists := next((sheet for sheet in sheets if _lists_jobs(sheet, problem)), None):
        return sheet_of_lists
    cure = 'Give a plan with the columns "Job" and "Machine", or with a column of jobs under each machine\'s name.'
    raise InputError(f'there is no sheet "Operations". {cure}')


def _as_table(sheet: Sheet) -> Table | None:
    header = find_header(sheet, PLAN)
    table = None if header is None else claim_plan(Table(sheet, header, Context()))
    return table if table and "job" in table.fields else None


def _is_table(sheet: Sheet, problem: Problem) -> bool:
    """Lists under the machines' names may stand beside a column "No.", which passes for the jobs."""
    if (table := _as_table(sheet)) is None:
        return False
    machines = Lookup(each.id for each in problem.machines)
    return "machine" in table.fields or not any(machines.get(each.heading) for each in table.free_columns())


def _plan(sheet: Sheet, problem: Problem, context: Context, summary: Sheet | None = None) -> Plan:
    if not _is_table(sheet, problem) and (lists := _lists(sheet, problem)):
        return Plan(_listed(lists, problem))
    if not sheet.rows:
        context.fault(sheet.place, 'it is empty. Give a plan with the columns "Job" and "Machine".')
        return Plan([])
    table = open_table(sheet, PLAN, context)
    plan = PlanRows(table, problem, _facts(summary, context) if summary else None).plan()
    figures = {cells[0]: cells[1] for _, cells in summary.rows if cells[1:]} if summary else {}
    total, broken = figures.get("Weighted completion"), figures.get("Broken rules", 0.0)
    plan.figures = (total, int(broken)) if isinstance(total, float) and isinstance(broken, float) else None
    return plan


def _lists(sheet: Sheet, problem: Problem) -> list[tuple[str, list[str]]]:
    """Each machine with the names under its own, or else beside it."""
    machines, jobs = Lookup(each.id for each in problem.machines), Lookup(each.id for each in problem.jobs)
    rows = [[read_name(text_of(cell)) for cell in cells] for _, cells in sheet.rows]
    readings = []
    for lines in (rows, [*map(list, zip(*rows, strict=True))]):
        for place, names in enumerate(lines[:HEADER_SEARCH_ROWS]):
            if count := sum(machines.get(name) is not None for name in names):
                columns = zip(names, zip(*lines[place:], strict=True), strict=True)
                lists = [(name, [each for each in cells[1:] if each and each not in DASHES]) for name, cells in columns]
                # A column that numbers the rows has no jobs of its own; one under a misspelt machine does.
                lists = [
                    (machines.get(name) or name, listed)
                    for name, listed in lists
                    if name and (machines.get(name) or _holds_jobs(listed, jobs))
                ]
                readings.append(((count, sum(len(listed) for _, listed in lists)), lists))
                break
    return max(readings, key=lambda each: each[0])[1] if readings else []


def _lists_jobs(sheet: Sheet, problem: Problem) -> bool:
    """A problem's own list of machines has names and numbers beside each too."""
    jobs = {job.id for job in problem.jobs}
    return any(entry.job in jobs for entry in _listed(_lists(sheet, problem), problem))


def _holds_jobs(names: list[str], jobs: Lookup) -> bool:
    return any(map(jobs.get, names)) and names != [str(number) for number in range(1, len(names) + 1)]


def _listed(lists: list[tuple[str, list[str]]], problem: Problem) -> Iterator[Entry]:
    jobs = Lookup(job.id for job in problem.jobs)
    for machine, names in lists:
        for job, step in (job_and_step(name[:1000], jobs.names) for name in names):
            yield Entry(job=jobs.get(job) or job, machine=machine[:1000], step=step)


def _facts(summary: Sheet, context: Context) -> Table | None:
    """What the summary says of the plan as a whole, as a table of one row."""
    rows = [row for row in summary.rows if row[1][0] in ("Start", REPLANNED_AT, LEFT_IN, TOOLS_AT) and row[1][1:]]
    if not rows:
        return None
    header, cells = ([row[1][index] for row in rows] for index in (0, 1))
    return claim_plan(Table(Sheet(summary.name, summary.place, [(0, header), (rows[-1][0], cells)]), 0, context))
