"""From a problem to sheets that read back as the same problem."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, time, timedelta
from itertools import chain
from typing import Any

from cpsched.data.fields import FORBIDDEN
from cpsched.data.problem import Problem
from cpsched.data.records import Setups
from cpsched.files import AnyPath, as_path
from cpsched.sheets.cells.delimited import write_delimited
from cpsched.sheets.cells.names import FIRST_JOB_WORDS, TOTAL_WORDS, write_list, write_name
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.timeline import Timeline
from cpsched.sheets.cells.workbooks import Page, workbook_bytes
from cpsched.sheets.mapping import fields
from cpsched.sheets.mapping.fields import CHANGEOVERS, JOBS, Field, Fields, Kind
from cpsched.sheets.mapping.goals import goal_text
from cpsched.sheets.mapping.headings import LABEL_PREFIX, match_heading
from cpsched.sheets.mapping.settings import KNOWN
from cpsched.sheets.problems.places import LEADS
from cpsched.sheets.problems.rules.changeovers import JOB_CORNER
from cpsched.sheets.problems.rules.open_time import KINDS

Column = tuple[str, Sequence[Cell]]

_PLAIN_NAME = re.compile(r"\w[\w .#-]*")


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
    writer, jobs = _Writer(problem), problem.jobs
    has_lags = any(not isinstance(link, str) for job in jobs for link in job.after)
    labels = dict.fromkeys(name for job in jobs for name in job.labels or ())
    job_columns = [
        *writer.columns({name: field for name, field in JOBS.items() if name != "after" or not has_lags}, jobs),
        *(
            (LABEL_PREFIX + write_name(name), name_cells((job.labels or {}).get(name) for job in jobs))
            for name in labels
        ),
    ]
    steps = [(job.id, number, step) for job in jobs for number, step in enumerate(job.route or (), 1)]
    links = [(job.id, link) for job in jobs for link in job.after] if has_lags else []
    sheets: dict[str, Iterable[Column]] = {
        "Operations": [
            ("Job", [write_name(job, TOTAL_WORDS) for job, _, _ in steps]),
            ("Step", [number for _, number, _ in steps]),
            *writer.columns(JOBS, [step for _, _, step in steps]),
        ],
        "Predecessors": [
            ("Job", name_cells(job for job, _ in links)),
            ("After", [write_list([link if isinstance(link, str) else link.job], ()) for _, link in links]),
            ("Lag", _numbers(None if isinstance(link, str) else link.lag for _, link in links)),
        ],
        "Fixed": writer.columns(fields.FIXED, problem.fixed),
        "Crews and tools": writer.columns(fields.RESOURCES, problem.resources),
    }
    pages = [
        Page("Jobs", rows_of(job_columns)),
        Page("Machines", rows_of(writer.columns(fields.MACHINES, problem.machines))),
    ]
    for number, table in enumerate(problem.setups, 1):
        title = f"Changeovers {number}" if len(problem.setups) > 1 else "Changeovers"
        pages.append(Page(title, _changeover_rows(problem, table)))
    rules = {title: rows_of(columns) for title, columns in sheets.items()} | {"Calendars": _calendar_rows(problem)}
    return [
        *pages,
        *(Page(title, rows) for title, rows in rules.items() if rows),
        Page("Settings", _setting_rows(problem)),
    ]


class _Writer:
    """Writes the fields that are stored as they are, each by its kind."""

    def __init__(self, problem: Problem) -> None:
        self._timeline = Timeline(problem.start, problem.time_unit, problem.time_zone)
        self._places, self._jobs = _places(problem), {job.id for job in problem.jobs}

    def columns(self, declared: Fields, records: Sequence[Any]) -> list[Column]:
        model = type(records[0]).model_fields if records else {}
        columns: list[Column] = []
        for field in (each for each in declared.values() if each.stored in model):
            default = None if field.is_always_written else model[field.stored].default
            values = [None if (value := getattr(each, field.stored)) == default else value for each in records]
            maps = [value if field.lead and isinstance(value, dict) else {} for value in values]
            plain = [None if field.lead and isinstance(value, dict) else value for value in values]
            columns.append((field.heading, self._cells(field, plain)))
            for place in filter(set(chain.from_iterable(maps)).__contains__, self._places):
                columns.append((_heading(field, place), self._cells(field, [each.get(place) for each in maps])))
        return columns

    def _cells(self, field: Field, values: Sequence[Any]) -> list[Cell]:
        if field.kind in (Kind.MOMENT, Kind.END):
            return _moments(values, self._timeline, end_of_day=field.kind is Kind.END)
        return ["" if value is None else self._cell(field, value) for value in values]

    def _cell(self, field: Field, value: Any) -> Any:
        match field.kind:
            case Kind.NAME:
                return write_name(value, TOTAL_WORDS if field.stored == "id" else ())
            case Kind.FLAG:
                return "yes" if value else "no"
            case Kind.PLACES | Kind.JOBS:
                return write_list(value, self._places if field.kind is Kind.PLACES else self._jobs)
            case Kind.NEEDS:
                return write_list([f"{units} × {write_name(name)}" for name, units in value.items()], ()) or "-"
        return value


def _heading(field: Field, place: str) -> str:
    """Times are headed by the bare name of their machine, unless that could be taken for something else."""
    is_plain = _PLAIN_NAME.fullmatch(name := write_name(place)) and not name.startswith(tuple(LEADS))
    return (
        name
        if field.name == "processing" and is_plain and not match_heading(name, fields.DETAILS | JOBS)
        else field.lead + name
    )


def _numbers(values: Iterable[float | None]) -> list[Cell]:
    return ["" if value is None else value for value in values]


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
    return [[field.heading for field in fields.CALENDARS.values()], *rows] if rows else []


def _changeover_rows(problem: Problem, table: Setups) -> list[Sequence[Cell]]:
    keys = [write_name(key, FIRST_JOB_WORDS) for key in table.keys or (job.id for job in problem.jobs)]
    rows: list[list[Cell]] = [[key, *times] for key, times in zip(keys, table.times.tolist(), strict=True)]
    if table.forbids:
        for at, row in enumerate(rows, 1):
            row[1:] = ["X" if time == FORBIDDEN else time for time in row[1:]]
            row[at] = "forbidden" if row[at] == "X" else row[at]  # on the diagonal, an X only fills the cell
    if table.initial is not None:
        names = {*(table.keys or ()), *(name for job in problem.jobs for name in (job.id, job.family))}
        names.update(machine.state_key for machine in problem.machines)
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


def _setting_rows(problem: Problem) -> list[Sequence[Cell]]:
    objective = problem.objective
    values: dict[str, Any] = {name: getattr(problem, name) or "" for name, each in KNOWN.items() if each.is_stored}
    values |= {
        "name": "" if problem.name is None else write_name(problem.name),
        "objective": "" if isinstance(objective, tuple) or not problem.states_objective else goal_text(objective),
        "start": "" if problem.start is None else _date_cell(problem.start),
        "setup_starts": problem.setup_starts.replace("_", " "),
        "stages": write_list(problem.stages, problem.stages) if problem.stages else "",
    }
    rows = [(KNOWN[name].label, "yes" if value is True else value) for name, value in values.items() if value != ""]
    ranked = objective if isinstance(objective, tuple) and problem.states_objective else ()
    return [("Setting", "Value"), *rows, *((f"Goal {rank}", goal_text(goal)) for rank, goal in enumerate(ranked, 1))]
