"""From a problem to sheets that read back as the same problem."""

from collections.abc import Iterable, Sequence
from datetime import datetime, time, timedelta
from itertools import chain

from cpsched.data.fields import plain
from cpsched.data.problem import Problem, SetupTable
from cpsched.files import AnyPath, as_path
from cpsched.sheets.cells.delimited import write_delimited
from cpsched.sheets.cells.headings import CHANGEOVERS, JOBS
from cpsched.sheets.cells.names import FIRST_JOB_WORDS, TOTAL_WORDS, write_list, write_name
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.table import match_heading
from cpsched.sheets.cells.timeline import Timeline
from cpsched.sheets.cells.xlsx import Page, workbook_bytes
from cpsched.sheets.problems.changeovers import JOB_CORNER
from cpsched.sheets.problems.settings import LABELS

Column = tuple[str, Sequence[Cell]]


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
    timeline = Timeline(problem.start, problem.time_unit)
    pages = [Page("Jobs", _job_rows(problem, timeline)), Page("Machines", _machine_rows(problem, timeline))]
    for number, table in enumerate(problem.setups, 1):
        title = f"Changeovers {number}" if len(problem.setups) > 1 else "Changeovers"
        pages.append(Page(title, _changeover_rows(problem, table)))
    return [*pages, Page("Settings", _setting_rows(problem))]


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


def _job_rows(problem: Problem, timeline: Timeline) -> list[Sequence[Cell]]:
    jobs = problem.jobs
    times = [job.processing if isinstance(job.processing, dict) else {} for job in jobs]
    releases = [job.release if isinstance(job.release, dict) else {} for job in jobs]
    timed, released = set(chain.from_iterable(times)), set(chain.from_iterable(releases))
    columns: list[Column] = [
        ("Job", [write_name(job.id, TOTAL_WORDS) for job in jobs]),
        ("Family", name_cells(job.family for job in jobs)),
        ("Processing", _numbers(None if isinstance(job.processing, dict) else job.processing for job in jobs)),
    ]
    for place in filter(timed.__contains__, _places(problem)):
        name = write_name(place)
        is_taken = match_heading(name, JOBS) or name.startswith(("Processing on ", "Release on "))
        columns.append((f"Processing on {name}" if is_taken else name, _numbers(each.get(place) for each in times)))
    general = [None if isinstance(job.release, dict) else job.release or None for job in jobs]
    columns.append(("Release", _moments(general, timeline)))
    for place in filter(released.__contains__, _places(problem)):
        columns.append((f"Release on {write_name(place)}", _moments([each.get(place) for each in releases], timeline)))
    columns.append(("Due", _moments([job.due for job in jobs], timeline, end_of_day=True)))
    return rows_of([*columns, ("Weight", _numbers((job.weight for job in jobs), 1))])


def _machine_rows(problem: Problem, timeline: Timeline) -> list[Sequence[Cell]]:
    machines = problem.machines
    return rows_of(
        [
            ("Machine", name_cells(machine.id for machine in machines)),
            ("Stage", name_cells(machine.stage for machine in machines)),
            ("Speed", [machine.speed for machine in machines]),
            ("Available", _moments([machine.available or None for machine in machines], timeline)),
            ("State", name_cells(machine.state for machine in machines)),
        ]
    )


def _changeover_rows(problem: Problem, table: SetupTable) -> list[Sequence[Cell]]:
    keys = [write_name(key, FIRST_JOB_WORDS) for key in table.keys or (job.id for job in problem.jobs)]
    rows: list[list[Cell]] = [[key, *times] for key, times in zip(keys, table.times.tolist(), strict=True)]
    if table.initial is not None:
        names = {*(job.id for job in problem.jobs), *(job.family for job in problem.jobs)}
        names.update(machine.state for machine in problem.machines)
        label = "(start)"
        while label in names:
            label = f"({label})"
        rows.insert(0, [label, *table.initial.tolist()])
    header: list[Cell] = [JOB_CORNER if table.keys is None else "From", *keys]
    if table.on is None and len(problem.setups) == 1 and not any(match_heading(key, CHANGEOVERS) for key in keys):
        return [header, *rows]
    on = "*" if table.on is None else write_list(table.on, _places(problem))
    return [["On", *header], *([on, *row] for row in rows)]


def _start_cell(start: datetime) -> Cell:
    return start if start.tzinfo is None and not start.microsecond and start.year > 1900 else start.isoformat()


def objective_text(problem: Problem) -> str:
    if isinstance(problem.objective, str):
        return problem.objective.replace("_", " ")
    return " + ".join(f"{plain(weight)} * {name.replace('_', ' ')}" for name, weight in problem.objective.items())


def _setting_rows(problem: Problem) -> list[Sequence[Cell]]:
    values: dict[str, Cell] = {
        "name": "" if problem.name is None else write_name(problem.name),
        "objective": objective_text(problem),
        "start": "" if problem.start is None else _start_cell(problem.start),
        "time_unit": problem.time_unit or "",
        "setup_starts": problem.setup_starts.replace("_", " "),
        "stages": write_list(problem.stages, problem.stages) if problem.stages else "",
        "permutation": "yes" if problem.permutation else "",
        "deterioration": problem.deterioration or "",
    }
    return [("Setting", "Value"), *((LABELS[name], value) for name, value in values.items() if value != "")]
