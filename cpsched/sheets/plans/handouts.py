"""The lists that are printed for the shop floor: one for each machine, crew and person, and one for the tools."""

from collections.abc import Container, Iterator, Sequence
from datetime import date, datetime
from itertools import groupby

from cpsched.data.rules import Resource
from cpsched.sheets.cells.names import write_name
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.workbooks import Page
from cpsched.sheets.plans.columns import Columns, text_cell, tidy
from cpsched.sheets.problems.writing import Column, name_cells, rows_of
from cpsched.views.loads import Hold, Load, fill_in_words, is_person
from cpsched.views.parts import lots_in_words, pieces_of
from cpsched.views.plan import PlanView, Run
from cpsched.views.wording import counted, shown

_WEEKDAY, _DATE = "ddd hh:mm", "ddd dd mmm hh:mm"
_NEAR_THEIR_DAY = ("Changeover start", "Start", "End", "From", "Until")
_ATTRIBUTE_COLUMNS = 4
_HELD = {"setup": "for changeovers", "processing": "for processing", "both": "for changeovers and processing"}


def handout(
    view: PlanView, title: str, heading: Sequence[str], rows: Sequence[Sequence[Cell]], stressed: Container[int] = ()
) -> Page:
    """A page with short dates and numbers. A row of one cell heads a day."""
    bands = {index for index, row in enumerate(rows) if len(row) < len(rows[0])}
    body = [row for index, row in enumerate(rows) if index and index not in bands]
    formats = {}
    for column, (name, *cells) in enumerate(zip(rows[0], *body, strict=True)):
        if dates := [cell for cell in cells if isinstance(cell, datetime)]:
            is_near = bands and name in _NEAR_THEIR_DAY and _lasts_under_a_week(view)
            code = (_WEEKDAY if is_near else _DATE) + (":ss" if view.words.unit == "second" else "")
            is_one_year = (max(dates) - min(dates)).days < 300
            formats[column] = code if is_near or is_one_year else code.replace("mmm", "mmm yyyy")
        elif any(isinstance(cell, float) and cell > 1 and round(cell, 2) != cell for cell in cells):
            formats[column] = "#,##0.00"
    lines = [shown(line, 150) for line in heading]
    return Page(title, rows, is_handout=True, heading=lines, bands=bands, stressed=stressed, formats=formats)


def _lasts_under_a_week(view: PlanView) -> bool:
    """Whether a weekday alone says when each operation ends."""
    return view.problem is not None and view.longest_run * view.problem.unit_seconds < 6 * 86400


def run_list_pages(columns: Columns) -> Iterator[Page]:
    view, words = columns.view, columns.view.words
    for name, runs in view.run_lists.items():
        stage, jobs = view.machines[name].stage, [run.job for run in runs]
        changeovers = [run.op.setup for run in runs if run.op.setup]
        facts = [counted(len(runs), "operation" if view.has_routes else "job")]
        if loads := {run.op.load for run in runs if run.op.load}:
            facts.append(counted(len(loads), "load"))
        if changeovers:
            facts.append(f"{counted(len(changeovers), 'changeover')} ({words.length(sum(changeovers))})")
        table: list[Column] = [
            *_load_columns(view, runs),
            *_what_runs(columns, runs),
            ("Size", [tidy(run.size) if run.op.load and run.task else "" for run in runs]),
            *(
                (_attribute_heading(x), name_cells(run.attributes.get(x) for run in runs))
                for x in view.attribute_names[:_ATTRIBUTE_COLUMNS]
            ),
            *_changeover_columns(runs),
            ("Changeover start", columns.when(run.setup_start if run.op.setup else None for run in runs)),
            (words.with_unit("Changeover"), [run.op.setup or "" for run in runs]),
            ("Start", columns.when(run.op.start for run in runs)),
            ("End", columns.when(run.op.end for run in runs)),
            columns.due(jobs),
            columns.late_by(runs),
            *columns.labels(jobs, on_paper=True),
            columns.notes(runs, on_paper=True),
        ]
        times = [(run.setup_start, run.op.end) for run in runs]
        yield _list(view, name, f"Run list: {name}" + (f" ({stage})" if stage else ""), facts, table, runs, times)


def _load_columns(view: PlanView, runs: Sequence[Run]) -> list[Column]:
    firsts = (run if run.op.load and view.loads[run.op.machine, run.op.load][0] is run else None for run in runs)
    return [
        ("Load", [run.op.load or "" for run in runs]),
        ("How full", [fill_in_words(view, run) if run else "" for run in firsts]),
    ]


def _what_runs(columns: Columns, runs: Sequence[Run]) -> list[Column]:
    pieces = (pieces_of(run.op, run.job) for run in runs)
    return [
        *columns.names(runs),
        ("Lots", [lots_in_words(run.op, run.job) for run in runs]),
        ("Pieces", ["" if count is None else count for count in pieces]),
    ]


def _changeover_columns(runs: Sequence[Run]) -> list[Column]:
    return [
        ("Changeover from", name_cells(run.changeover_from for run in runs)),
        ("What changes", [text_cell(", ".join(run.changeover_of)) for run in runs]),
    ]


def _attribute_heading(name: str) -> str:
    return write_name(name[:1].upper() + name[1:])


def _is_tool(resource: Resource) -> bool:
    is_skilled_crew = resource.skills and resource.capacity > 1
    return not (is_person(resource) or is_skilled_crew or resource.each or resource.during == "setup")


def resource_pages(columns: Columns, loads: Sequence[Load]) -> Iterator[Page]:
    """A crew or person has a list of their own. The tools, of which there may be dozens, share one."""
    tools = [load for load in loads if _is_tool(load.resource)]
    yield from (_crew_page(columns, load) for load in loads if not _is_tool(load.resource))
    if holds := [(load.resource.id, hold) for load in tools for hold in load.holds]:
        table = [("Tool", name_cells(name for name, _ in holds)), *_hold_columns(columns, [hold for _, hold in holds])]
        yield handout(
            columns.view, "Tools", ["Tools", f"{counted(len(tools), 'tool')}, and when each is needed"], rows_of(table)
        )


def _hold_columns(columns: Columns, holds: Sequence[Hold], *, is_changing: bool = False) -> list[Column]:
    runs = [hold.run for hold in holds]
    return [
        ("Machine", name_cells(run.op.machine for run in runs)),
        *_what_runs(columns, runs),
        ("Load", [run.op.load or "" for run in runs]),
        *(_changeover_columns(runs) if is_changing else ()),
        ("From", columns.when(hold.start for hold in holds)),
        ("Until", columns.when(hold.end for hold in holds)),
        ("Units", [hold.units for hold in holds]),
        *columns.labels([run.job for run in runs], on_paper=True),
    ]


def _crew_page(columns: Columns, load: Load) -> Page:
    resource, holds = load.resource, load.holds
    runs = [hold.run for hold in holds]
    facts = [f"needed {counted(len(holds), 'time')} {_HELD[resource.during]}"]
    if resource.capacity > 1:
        facts.append(f"at most {load.peak:,} of {resource.capacity:,} at once")
    table = _hold_columns(columns, holds, is_changing=resource.during != "processing")
    times, title = [(hold.start, hold.end) for hold in holds], f"Crew: {resource.id}"
    if resource.skills:
        table.insert(1, ("Skill", [text_cell(", ".join(run.skills_of(resource))) for run in runs]))
        if resource.capacity == 1:
            table, title = [each for each in table if each[0] != "Units"], f"Run list: {resource.id}"
    return _list(columns.view, resource.id, title, facts, table, runs, times)


def _list(
    view: PlanView,
    name: str,
    title: str,
    facts: list[str],
    table: list[Column],
    runs: Sequence[Run],
    times: Sequence[tuple[float, float]],
) -> Page:
    """Numbered rows under the day on which each begins."""
    if not runs:
        return handout(view, write_name(name), [title, "Nothing is planned."], [("No.", "Job", "Start", "End")])
    header, *lines = rows_of([("No.", range(1, len(runs) + 1)), *table])
    rows, stressed = [header], set()
    for day, indices in groupby(range(len(runs)), lambda index: _day(view, times[index][0])):
        if day:
            rows.append((f"{day:%A} {day.day} {day:%B %Y}",))
        for index in indices:
            if (runs[index].is_last and runs[index].op.job in view.lateness) or view.broken_by(runs[index]):
                stressed.add(len(rows))
            rows.append(lines[index])
    period = f"{view.words.when(times[0][0])} to {view.words.when(max(end for _, end in times))}"
    plan = [view.problem.name] if view.problem and view.problem.name else []
    return handout(view, write_name(name), [title, " · ".join([period, *facts, *plan])], rows, stressed)


def _day(view: PlanView, time: float) -> date | None:
    moment = view.words.wall(time) if view.has_dates and view.words.unit != "day" else None
    return moment.date() if moment else None
