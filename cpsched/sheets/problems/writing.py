"""From a problem to sheets that read back as the same problem."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import chain
from typing import Any

from cpsched.data.decimals import exact
from cpsched.data.fields import FORBIDDEN
from cpsched.data.problem import SECONDS_PER_UNIT, Problem
from cpsched.data.records import Job, Setups
from cpsched.data.rules import Step
from cpsched.files import AnyPath, as_path
from cpsched.limits import MAX_NUMBER
from cpsched.sheets.cells.delimited import write_delimited
from cpsched.sheets.cells.names import FIRST_JOB_WORDS, TOTAL_WORDS, in_quotes, write_list, write_name
from cpsched.sheets.cells.sheet import DASHES, Cell
from cpsched.sheets.cells.timeline import Timeline
from cpsched.sheets.cells.workbooks import Page, workbook_bytes
from cpsched.sheets.mapping import fields
from cpsched.sheets.mapping.fields import CHANGEOVERS, JOBS, Field, Fields, Kind
from cpsched.sheets.mapping.goals import goal_text
from cpsched.sheets.mapping.headings import ATTRIBUTE_PREFIX, LABEL_PREFIX, STATE_PREFIX, match_heading
from cpsched.sheets.mapping.settings import KNOWN
from cpsched.sheets.problems.places import LEADS
from cpsched.sheets.problems.rules.changeovers import JOB_CORNER
from cpsched.sheets.problems.rules.open_time import KINDS

Column = tuple[str, Sequence[Cell]]

_BY_NAME = {"attribute": ATTRIBUTE_PREFIX, "state": STATE_PREFIX}  # maps that have a column for each entry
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
    owners: list[tuple[str, Cell, Job | Step]] = [*((job.id, "", job) for job in jobs), *steps]
    modes = [(job, step, *mode) for job, step, each in owners for mode in enumerate(each.modes or (), 1)]
    bill = [(job, step, name, x) for job, step, x in owners for name in {**(x.consumes or {}), **(x.produces or {})}]
    deliveries = [(each.id, *delivery) for each in problem.materials for delivery in each.deliveries]
    sheets: dict[str, Iterable[Column]] = {
        "Operations": [
            *_owners(steps),
            *writer.columns(JOBS, [step for _, _, step in steps]),
        ],
        "Predecessors": [
            ("Job", name_cells(job for job, _ in links)),
            ("After", [write_list([link if isinstance(link, str) else link.job], ()) for _, link in links]),
            ("Lag", _numbers(None if isinstance(link, str) else link.lag for _, link in links)),
        ],
        "Fixed": writer.columns(fields.FIXED, problem.fixed),
        "Crews and tools": writer.columns(fields.RESOURCES, problem.resources),
        "Modes": [
            *_owners(modes),
            ("Mode", [mode for _, _, mode, _ in modes]),
            *writer.columns(JOBS, [each for *_, each in modes]),
            ("Cost", [each.cost or "" for *_, each in modes]),
        ],
        "Stock": [
            ("Material", name_cells(each.id for each in problem.materials)),
            ("Stock", [each.stock for each in problem.materials]),
        ],
        "Deliveries": [
            ("Material", name_cells(name for name, _, _ in deliveries)),
            ("Date", _moments([time for _, time, _ in deliveries], writer.timeline)),
            ("Quantity", [quantity for _, _, quantity in deliveries]),
        ],
        "Bill of materials": [
            *_owners(bill),
            ("Component", name_cells(name for _, _, name, _ in bill)),
            ("Consumes", [(each.consumes or {}).get(name, "") for _, _, name, each in bill]),
            ("Produces", [(each.produces or {}).get(name, "") for _, _, name, each in bill]),
        ],
    }
    pages = [
        Page("Jobs", rows_of(job_columns)),
        Page("Machines", rows_of(writer.columns(fields.MACHINES, problem.machines))),
    ]
    for number, table in enumerate(problem.setups, 1):
        ending = f" {number}" if len(problem.setups) > 1 else ""
        pages.append(Page(f"Changeovers{ending}", _changeover_rows(problem, table)))
        if table.costs is not None:
            costs = table.model_copy(update={"times": table.costs, "initial": None})
            pages.append(Page(f"Changeover costs{ending}", _changeover_rows(problem, costs)))
    rules = {title: rows_of(columns) for title, columns in sheets.items()} | {"Calendars": _calendar_rows(problem)}
    return [
        *pages,
        *(Page(title, rows) for title, rows in rules.items() if rows),
        Page("Settings", _setting_rows(problem)),
    ]


def _owners(rows: Sequence[tuple[Any, ...]]) -> list[Column]:
    return [("Job", [write_name(row[0], TOTAL_WORDS) for row in rows]), ("Step", [row[1] for row in rows])]


class _Writer:
    """Writes the fields that are stored as they are, each by its kind."""

    def __init__(self, problem: Problem) -> None:
        self._unit = problem.known_unit
        self.timeline = Timeline(problem.start, problem.time_unit, problem.time_zone)
        self._places, self._jobs = _places(problem), {job.id for job in problem.jobs}

    def columns(self, declared: Fields, records: Sequence[Any]) -> list[Column]:
        model = type(records[0]).model_fields if records else {}
        columns: list[Column] = []
        for field in (each for each in declared.values() if each.stored in model):
            default = None if field.is_always_written else model[field.stored].default
            values = [None if (value := getattr(each, field.stored)) == default else value for each in records]
            is_map = field.lead or field.name in _BY_NAME
            maps = [value if is_map and isinstance(value, dict) else {} for value in values]
            plain = [None if is_map and isinstance(value, dict) else value for value in values]
            is_priced = field.kind is Kind.COST_RATE
            columns.append(self._prices(field, plain) if is_priced else (field.heading, self._cells(field, plain)))
            keys = dict.fromkeys(chain.from_iterable(maps))
            for key in filter(keys.__contains__, self._places) if field.lead else keys:
                columns.append((_heading(field, key), self._cells(field, [each.get(key) for each in maps])))
        return columns

    def _prices(self, field: Field, values: Sequence[float | None]) -> Column:
        """By the hour or the day, if each gives its number back."""
        if self._unit is None:
            return field.heading, _numbers(values)
        factor = Fraction(SECONDS_PER_UNIT[field.usual_unit], SECONDS_PER_UNIT[self._unit])
        usual = {each: float(exact(each) * factor) for each in set(values) if each is not None}
        if all(float(exact(price) / factor) == each and price <= MAX_NUMBER for each, price in usual.items()):
            return f"{field.heading} per {field.usual_unit}", ["" if each is None else usual[each] for each in values]
        return f"{field.heading} per {self._unit}", _numbers(values)

    def _cells(self, field: Field, values: Sequence[Any]) -> list[Cell]:
        if field.kind in (Kind.MOMENT, Kind.END):
            return _moments(values, self.timeline, end_of_day=field.kind is Kind.END)
        return ["" if value is None else self._cell(field, value) for value in values]

    def _cell(self, field: Field, value: Any) -> Any:
        match field.kind:
            case Kind.NAME:
                return write_name(value, TOTAL_WORDS if field.stored == "id" else ())
            case Kind.FLAG:
                return "yes" if value else "no"
            case Kind.PLACES | Kind.JOBS:
                return write_list(value, self._places if field.kind is Kind.PLACES else self._jobs)
            case Kind.SKILLS:
                return write_list(value, ()) if value[0] not in DASHES or value[1:] else in_quotes(value[0])
            case Kind.HOLD:
                return value.replace("_", " step ") + "s"
            case Kind.NEEDS:
                return write_list([f"{units} × {write_name(name)}" for name, units in value.items()], ()) or "-"
        return value


def _heading(field: Field, place: str) -> str:
    """Times are headed by the bare name of their machine, unless that could be taken for something else."""
    if field.name in _BY_NAME:
        return _BY_NAME[field.name] + write_name(place)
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
        spans = [(name, span) for name in ("open", "extra", "closed") for span in getattr(calendar, name) or ()]
        costs: list[Cell] = [*[""] * (len(entries) + len(spans)), *(each.cost for each in calendar.overtime)]
        for name, span in (*spans, *(("extra", (each.from_, each.to)) for each in calendar.overtime)):
            entries.append([KINDS[name], "", *(_date_cell(at) if isinstance(at, datetime) else at for at in span)])
        on, during = write_list(calendar.on or (), known), "" if calendar.during == "both" else calendar.during
        priced = zip(entries or [list[Cell](["", "", "", ""])], costs or [""], strict=True)
        rows += [[number, on, *entry, calendar.repeat or "", during, cost] for entry, cost in priced]
    return [[field.heading for field in fields.CALENDARS.values()], *rows] if rows else []


def _changeover_rows(problem: Problem, table: Setups) -> list[Sequence[Cell]]:
    on = "*" if table.on is None else write_list(table.on, _places(problem))
    if table.change is not None:
        cost = _numbers([table.cost])
        return rows_of([("Attribute", name_cells([table.by])), ("Time", [table.change]), ("Cost", cost), ("On", [on])])
    keys = [write_name(key, FIRST_JOB_WORDS) for key in table.keys or (job.id for job in problem.jobs)]
    rows: list[list[Cell]] = [[key, *times] for key, times in zip(keys, table.times.tolist(), strict=True)]
    if table.forbids:
        for at, row in enumerate(rows, 1):
            row[1:] = ["X" if time == FORBIDDEN else time for time in row[1:]]
            row[at] = "forbidden" if row[at] == "X" else row[at]  # on the diagonal, an X only fills the cell
    if table.initial is not None:
        names = {*(table.keys or ()), *(name for job in problem.jobs for name in (job.id, job.family))}
        states = (machine.state for machine in problem.machines)
        names.update(key for each in states for key in (each.values() if isinstance(each, dict) else [each]))
        owners: list[Job | Step] = [*problem.jobs, *(step for job in problem.jobs for step in job.route or ())]
        names.update(value for each in owners for value in (each.family, *(each.attributes or {}).values()))
        label = "(start)"
        while label in names:
            label = f"({label})"
        rows.insert(0, [label, *("X" if time == FORBIDDEN else time for time in table.initial.tolist())])
    corner = JOB_CORNER if table.keys is None else ATTRIBUTE_PREFIX + write_name(table.by) if table.by else "From"
    header: list[Cell] = [corner, *keys]
    is_alone = table.on is None and table.by is None and len(problem.setups) == 1
    if is_alone and not any(match_heading(key, CHANGEOVERS) for key in keys):
        return [header, *rows]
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
    values["changeovers combine"] = "" if problem.setups_combine == "sum" else problem.setups_combine
    rows = [(KNOWN[name].label, "yes" if value is True else value) for name, value in values.items() if value != ""]
    ranked = objective if isinstance(objective, tuple) and problem.states_objective else ()
    return [("Setting", "Value"), *rows, *((f"Goal {rank}", goal_text(goal)) for rank, goal in enumerate(ranked, 1))]
