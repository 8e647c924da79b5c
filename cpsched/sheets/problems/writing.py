"""From a problem to sheets that read back as the same problem."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, time, timedelta
from functools import partial
from itertools import chain
from typing import Any

from cpsched.data.fields import FORBIDDEN, plain
from cpsched.data.problem import Job, Problem, SetupTable
from cpsched.data.rules import Step
from cpsched.files import AnyPath, as_path
from cpsched.sheets.cells.delimited import write_delimited
from cpsched.sheets.cells.headings import CHANGEOVERS, DETAILS, JOBS, match_heading
from cpsched.sheets.cells.names import FIRST_JOB_WORDS, TOTAL_WORDS, Lookup, write_list, write_name
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.table import LABEL_PREFIX
from cpsched.sheets.cells.timeline import Timeline
from cpsched.sheets.cells.workbooks import Page, workbook_bytes
from cpsched.sheets.problems.changeovers import JOB_CORNER
from cpsched.sheets.problems.orders.work import SPELT_OUT
from cpsched.sheets.problems.rules.open_time import KINDS
from cpsched.sheets.problems.settings import LABELS

Column = tuple[str, Sequence[Cell]]
ToCells = Callable[[Sequence[float | None]], list[Cell]]


def write_problem(problem: Problem, path: AnyPath) -> None:
    """Write an xlsx workbook; or a folder of CSV files, if `path` has no suffix."""
    write_pages(problem_pages(problem), path)


def write_pages(pages: Sequence[Page], path: AnyPath) -> None:
    target = as_path(path)
    if target.suffix:
        target.write_bytes(workbook_bytes(pages))
        return
    target.mkdir(exist_ok=True)
    for page in pages:
        write_delimited(page.rows, target / f"{page.title}.csv")


def rows_of(columns: Iterable[Column]) -> list[Sequence[Cell]]:
    """A header and rows, without the columns that are empty."""
    kept = [[heading, *cells] for heading, cells in columns if any(cell != "" for cell in cells)]
    return list(zip(*kept, strict=True))


def name_cells(names: Iterable[str | None]) -> list[Cell]:
    names = list(names)
    written = {name: "" if name is None else write_name(name) for name in set(names)}
    return [written[name] for name in names]


def problem_pages(problem: Problem) -> list[Page]:
    timeline = Timeline(problem.start, problem.time_unit, problem.time_zone)
    pages = [Page("Jobs", _job_rows(problem, timeline)), Page("Machines", _machine_rows(problem, timeline))]
    for number, table in enumerate(problem.setups, 1):
        title = f"Changeovers {number}" if len(problem.setups) > 1 else "Changeovers"
        pages.append(Page(title, _changeover_rows(problem, table)))
    rules = {
        "Operations": _operation_rows(problem),
        "Predecessors": _predecessor_rows(problem),
        "Fixed": _fixed_rows(problem, timeline),
        "Crews and tools": _resource_rows(problem),
        "Calendars": _calendar_rows(problem),
    }
    return [
        *pages,
        *(Page(title, rows) for title, rows in rules.items() if rows),
        Page("Settings", _setting_rows(problem)),
    ]


def _numbers(values: Iterable[float | None], default: float | None = None) -> list[Cell]:
    return ["" if value is None or value == default else value for value in values]


def _moments(values: Sequence[float | None], timeline: Timeline, *, end_of_day: bool = False) -> list[Cell]:
    """Dates, if every one of them gives its number back."""
    cells: list[Cell] = []
    for value in values:
        if value is None:
            cells.append("")
        elif (moment := timeline.on_the_wall(value)) is None or timeline.of_moment(moment) != value:
            return _numbers(values)
        else:
            cells.append(moment.date() - timedelta(days=1) if end_of_day and moment.time() == time() else moment)
    return cells


def _places(problem: Problem) -> list[str]:
    return [*(problem.stages or ()), *(machine.id for machine in problem.machines)]


def _amounts(
    problem: Problem, heading: str, lead: str, values: Sequence[Any], cells: ToCells = _numbers
) -> list[Column]:
    """A field that is a number or a map: one column for the numbers, and one for each machine or stage."""
    maps = [value if isinstance(value, dict) else {} for value in values]
    columns: list[Column] = [(heading, cells([None if isinstance(value, dict) else value for value in values]))]
    for place in filter(set(chain.from_iterable(maps)).__contains__, _places(problem)):
        name = write_name(place)
        is_taken = lead != "Processing on " or _may_mean_more(name)
        columns.append((lead + name if is_taken else name, cells([each.get(place) for each in maps])))
    return columns


def _may_mean_more(name: str) -> bool:
    return any(match_heading(name, each) for each in (JOBS, DETAILS)) or name.startswith((*SPELT_OUT, LABEL_PREFIX))


def _with_names_spelt_out(problem: Problem, columns: list[Column]) -> list[Sequence[Cell]]:
    """A heading that is a machine's name stands for that machine, unless the machine has a column that says so."""
    rows = rows_of(columns)
    headings = Lookup(map(str, rows[0] if rows else ()))
    spelt_out = [
        f"Processing on {name}"
        for name in map(write_name, _places(problem))
        if _may_mean_more(name) and headings.get(name)
    ]
    more = [heading for heading in spelt_out if heading not in headings.names]
    return [[*row, *(more if row is rows[0] else ())] for row in rows] if more else rows


def _rule_columns(problem: Problem, records: Sequence[Job | Step]) -> list[Column]:
    def needs(units: dict[str, int] | None) -> str:
        return (
            ""
            if units is None
            else write_list([f"{count} × {write_name(name)}" for name, count in units.items()], ()) or "-"
        )

    return [
        ("May pause", ["no" if each.pauses is False else "" for each in records]),
        *_amounts(problem, "Min wait", "Min wait before ", [each.min_wait for each in records]),
        *_amounts(problem, "Max wait", "Max wait before ", [each.max_wait for each in records]),
        ("Needs", [needs(each.needs) for each in records]),
    ]


def _has_lags(problem: Problem) -> bool:
    return any(not isinstance(link, str) for job in problem.jobs for link in job.after)


def _job_rows(problem: Problem, timeline: Timeline) -> list[Sequence[Cell]]:
    jobs, ids = problem.jobs, {job.id for job in problem.jobs}
    dates = partial(_moments, timeline=timeline)
    links = [] if _has_lags(problem) else [write_list([str(link) for link in job.after], ids) for job in jobs]
    labels = dict.fromkeys(name for job in jobs for name in job.labels or ())
    columns: list[Column] = [
        ("Job", [write_name(job.id, TOTAL_WORDS) for job in jobs]),
        ("Family", name_cells(job.family for job in jobs)),
        *_amounts(problem, "Processing", "Processing on ", [job.processing for job in jobs]),
        *_amounts(problem, "Release", "Release on ", [job.release or None for job in jobs], dates),
        ("Due", _moments([job.due for job in jobs], timeline, end_of_day=True)),
        ("Must finish by", _moments([job.deadline for job in jobs], timeline, end_of_day=True)),
        ("Weight", _numbers((job.weight for job in jobs), 1)),
        ("After", links),
        *_rule_columns(problem, jobs),
        *(
            (LABEL_PREFIX + write_name(name), name_cells((job.labels or {}).get(name) for job in jobs))
            for name in labels
        ),
    ]
    return _with_names_spelt_out(problem, columns)


def _operation_rows(problem: Problem) -> list[Sequence[Cell]]:
    steps = [step for job in problem.jobs for step in job.route or ()]
    columns: list[Column] = [
        ("Job", [write_name(job.id, TOTAL_WORDS) for job in problem.jobs for _ in job.route or ()]),
        ("Step", [number for job in problem.jobs for number in range(1, len(job.route or ()) + 1)]),
        ("Family", name_cells(step.family for step in steps)),
        *_amounts(problem, "Processing", "Processing on ", [step.processing for step in steps]),
        *_rule_columns(problem, steps),
    ]
    return _with_names_spelt_out(problem, columns)


def _predecessor_rows(problem: Problem) -> list[Sequence[Cell]]:
    links = [(job.id, link) for job in problem.jobs for link in job.after] if _has_lags(problem) else []
    return rows_of(
        [
            ("Job", name_cells(job for job, _ in links)),
            ("After", [write_list([link if isinstance(link, str) else link.job], ()) for _, link in links]),
            ("Lag", _numbers(None if isinstance(link, str) else link.lag for _, link in links)),
        ]
    )


def _fixed_rows(problem: Problem, timeline: Timeline) -> list[Sequence[Cell]]:
    return rows_of(
        [
            ("Job", name_cells(fixed.job for fixed in problem.fixed)),
            ("Step", _numbers(fixed.step for fixed in problem.fixed)),
            ("Machine", name_cells(fixed.machine for fixed in problem.fixed)),
            ("Fixed start", _moments([fixed.start for fixed in problem.fixed], timeline)),
        ]
    )


def _resource_rows(problem: Problem) -> list[Sequence[Cell]]:
    resources = problem.resources
    return rows_of(
        [
            ("Crew or tool", [write_name(each.id, TOTAL_WORDS) for each in resources]),
            ("Count", [each.capacity for each in resources]),
            ("During", [each.during for each in resources]),
            ("On", [write_list(each.on or (), _places(problem)) for each in resources]),
            ("Each", [each.each for each in resources]),
        ]
    )


def _calendar_rows(problem: Problem) -> list[Sequence[Cell]]:
    known = {*_places(problem), *(resource.id for resource in problem.resources)}
    rows: list[Sequence[Cell]] = []
    for number, calendar in enumerate(problem.calendars, 1):
        entries: list[list[Cell]] = [["shift", write_name(text), "", ""] for text in calendar.weekly or ()]
        entries += [["open", "", "", ""]] if calendar.open == () else []
        for name in ("open", "extra", "closed"):
            for span in getattr(calendar, name) or ():
                entries.append([KINDS[name], "", *(_date_cell(at) if isinstance(at, datetime) else at for at in span)])
        on, during = write_list(calendar.on or (), known), "" if calendar.during == "both" else calendar.during
        rows += [[number, on, *entry, calendar.repeat or "", during] for entry in entries or [[""] * 4]]
    return [("Calendar", "On", "Kind", "Shift", "From", "To", "Repeat every", "During"), *rows] if rows else []


def _machine_rows(problem: Problem, timeline: Timeline) -> list[Sequence[Cell]]:
    machines = problem.machines
    return rows_of(
        [
            ("Machine", name_cells(machine.id for machine in machines)),
            ("Stage", name_cells(machine.stage for machine in machines)),
            ("Speed", [machine.speed for machine in machines]),
            ("Available", _moments([machine.available or None for machine in machines], timeline)),
            ("State", name_cells(machine.state for machine in machines)),
            ("May pause", ["" if machine.pauses else "no" for machine in machines]),
        ]
    )


def _changeover_rows(problem: Problem, table: SetupTable) -> list[Sequence[Cell]]:
    keys = [write_name(key, FIRST_JOB_WORDS) for key in table.keys or (job.id for job in problem.jobs)]
    rows: list[list[Cell]] = [[key, *times] for key, times in zip(keys, table.times.tolist(), strict=True)]
    if table.forbids:
        for at, row in enumerate(rows, 1):
            row[1:] = ["X" if time == FORBIDDEN else time for time in row[1:]]
            row[at] = "forbidden" if row[at] == "X" else row[at]  # on the diagonal, an X only fills the cell
    if table.initial is not None:
        names = {*(job.id for job in problem.jobs), *(job.family for job in problem.jobs)}
        names.update(machine.state for machine in problem.machines)
        label = "(start)"
        while label in names:
            label = f"({label})"
        rows.insert(0, [label, *("X" if time == FORBIDDEN else time for time in table.initial.tolist())])
    header: list[Cell] = [JOB_CORNER if table.keys is None else "From", *keys]
    if table.on is None and len(problem.setups) == 1 and not any(match_heading(key, CHANGEOVERS) for key in keys):
        return [header, *rows]
    on = "*" if table.on is None else write_list(table.on, _places(problem))
    return [["On", *header], *([on, *row] for row in rows)]


def _date_cell(start: datetime) -> Cell:
    return start if start.tzinfo is None and not start.microsecond and start.year > 1904 else start.isoformat()


def _goal_text(goal: str | Mapping[Any, float]) -> str:
    if isinstance(goal, str):
        return goal.replace("_", " ")
    return " + ".join(f"{plain(weight)} * {name.replace('_', ' ')}" for name, weight in goal.items())


def _setting_rows(problem: Problem) -> list[Sequence[Cell]]:
    values: dict[str, Cell] = {
        "name": "" if problem.name is None else write_name(problem.name),
        "objective": "" if isinstance(problem.objective, tuple) else _goal_text(problem.objective),
        "start": "" if problem.start is None else _date_cell(problem.start),
        "time_unit": problem.time_unit or "",
        "time_zone": problem.time_zone or "",
        "setup_starts": problem.setup_starts.replace("_", " "),
        "stages": write_list(problem.stages, problem.stages) if problem.stages else "",
        "permutation": "yes" if problem.permutation else "",
        "deterioration": problem.deterioration or "",
    }
    rows: list[Sequence[Cell]] = [(LABELS[name], value) for name, value in values.items() if value != ""]
    ranked = problem.objective if isinstance(problem.objective, tuple) else ()
    return [("Setting", "Value"), *rows, *((f"Goal {rank}", _goal_text(goal)) for rank, goal in enumerate(ranked, 1))]
