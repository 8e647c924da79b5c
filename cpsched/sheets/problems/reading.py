"""From sheets to a problem."""

from collections import Counter
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from datetime import date, datetime
from numbers import Integral
from typing import Any

from cpsched.data.problem import Problem
from cpsched.errors import InputError, quoted
from cpsched.files import AnyPath, naming
from cpsched.sheets.cells.headings import JOBS, MACHINES
from cpsched.sheets.cells.names import fold, write_list
from cpsched.sheets.cells.notation import UNITS, CellError, Notation
from cpsched.sheets.cells.sheet import Findings, OnNote
from cpsched.sheets.cells.table import Context, Table, open_table
from cpsched.sheets.cells.timeline import Timeline, as_datetime
from cpsched.sheets.problems.changeovers import ChangeoverReader
from cpsched.sheets.problems.jobs import JobReader
from cpsched.sheets.problems.machines import Plant, identical_machines, read_machines
from cpsched.sheets.problems.settings import Settings
from cpsched.sheets.problems.setup_tables import setup_tables
from cpsched.sheets.problems.sources import Sheets, load_sheets, sheet_from_frame


def read_problem(
    path: AnyPath,
    machines: int | None = None,
    *,
    start: str | date | None = None,
    time_unit: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    on_note: OnNote | None = None,
) -> Problem:
    """Read a workbook, a folder of CSV files, or one CSV file of jobs for that many identical `machines`.

    `start`, `time_unit`, `dates` ("dmy" or "mdy") and `decimal` ("point" or "comma") win over the Settings sheet.
    `on_note` is told what was ignored or assumed; without it, each note is a SheetWarning.
    """
    findings = Findings()
    sheets = load_sheets(path, encoding, findings)
    return _read(sheets, _Options(machines, start, time_unit), Notation(dates, decimal), findings, on_note, path)


def problem_from_tables(
    jobs: Any,
    machines: Any = None,
    changeovers: Any = None,
    settings: Any = None,
    *,
    start: str | date | None = None,
    time_unit: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    on_note: OnNote | None = None,
) -> Problem:
    """Read data frames, or lists of records, that are laid out like the sheets.

    `machines` may be a number, and `settings` a plain map. The options are those of `read_problem`.
    """
    count = int(machines) if isinstance(machines, Integral) else None
    if isinstance(settings, Mapping) and "value" not in map(fold, map(str, settings)):
        settings = [{"Setting": name, "Value": _setting_value(value)} for name, value in settings.items()]
    sheets = Sheets(
        sheet_from_frame("Jobs", jobs),
        None if machines is None or count is not None else sheet_from_frame("Machines", machines),
        None if settings is None else sheet_from_frame("Settings", settings),
        [] if changeovers is None else [sheet_from_frame("Changeovers", changeovers)],
    )
    sheets.changeovers = [sheet for sheet in sheets.changeovers if sheet.rows]
    return _read(sheets, _Options(count, start, time_unit), Notation(dates, decimal), Findings(), on_note, None)


def _setting_value(value: object) -> object:
    if isinstance(value, list | tuple):
        return write_list([str(name) for name in value], ())
    return " + ".join(f"{weight} * {name}" for name, weight in value.items()) if isinstance(value, Mapping) else value


@dataclass(frozen=True)
class _Options:
    machines: int | None
    start: str | date | None
    time_unit: str | None

    def __post_init__(self) -> None:
        if self.machines is not None and (not isinstance(self.machines, Integral) or self.machines < 1):
            raise InputError(f"machines: {quoted(self.machines)} will not do. Give a whole number from 1 up.")
        if self.time_unit is not None and fold(str(self.time_unit)) not in UNITS:
            raise InputError(f"time unit: {quoted(self.time_unit)} is unknown. Give second, minute, hour or day.")


def _naming(source: object) -> AbstractContextManager[None]:
    return nullcontext() if source is None else naming(source)


def _read(
    sheets: Sheets, options: _Options, notation: Notation, loading: Findings, on_note: OnNote | None, source: object
) -> Problem:
    with _naming(source):
        context = Context(notation, loading.copy())
        document = _document(sheets, options, context)
        if notation.learnt():
            context = Context(notation, loading.copy())
            document = _document(sheets, options, context)
    context.findings.conclude(on_note, source)
    with _naming(source):
        return Problem.model_validate(document)


def _document(sheets: Sheets, options: _Options, context: Context) -> dict[str, Any]:
    settings = Settings(sheets.settings, context)
    machine_table = open_table(sheets.machines, MACHINES, context) if sheets.machines else None
    job_table = open_table(sheets.jobs, JOBS, context) if sheets.jobs else None
    plant = _plant(sheets, machine_table, options.machines, settings, context.findings)
    if job_table is None:
        return {}
    jobs = JobReader(job_table, plant)
    context.timeline = _timeline(settings, options, plant, jobs, context)
    plant.read_availability()
    jobs.read()
    states = (machine["state"] for machine in plant.machines.values() if "state" in machine)
    changeovers = ChangeoverReader(plant, {*jobs.jobs, *jobs.families, *states}, context)
    for sheet in sheets.changeovers if plant.machines else ():
        changeovers.read(sheet)
    layers = changeovers.layers.values() if changeovers.complete else ()
    setups = setup_tables(layers, plant, jobs, context.findings)
    _check_stages(settings, plant, jobs)
    if context.timeline.unit is None and context.has_bare_times and context.has_clock_times:
        context.findings.note('plain numbers are read as minutes. If they are not, give the setting "Time unit".')
    return settings.values | {
        "version": 1,
        "stages": plant.stages or None,
        "machines": list(plant.machines.values()),
        "jobs": list(jobs.jobs.values()),
        "setups": setups,
        "start": context.timeline.start,
        "time_unit": context.timeline.unit,
    }


def _plant(sheets: Sheets, table: Table | None, count: int | None, settings: Settings, findings: Findings) -> Plant:
    if sheets.machines is not None:
        if count is not None:
            findings.fault(sheets.machines.place, "it lists the machines already. Leave out --machines.")
        return read_machines(table, settings) if table else Plant()
    if "stages" in settings.values:
        settings.fault("stages", 'stages need machines. List them in a sheet "Machines".')
    if count is None:
        findings.fault('sheet "Machines"', "there is none. Add it, or give the number of machines with --machines.")
    return identical_machines(count or 0)


def _timeline(settings: Settings, options: _Options, plant: Plant, jobs: JobReader, context: Context) -> Timeline:
    units = {jobs.table.units[column] for column in jobs.time_columns()}
    unit = UNITS[fold(options.time_unit)] if options.time_unit else settings.values.get("time_unit")
    if unit is None and len(units) == 1 and (unit := units.pop()) not in (None, "minute"):
        context.findings.note(f"all plain numbers are read as {unit}s, like the processing times.")
    if options.start is not None:
        return Timeline(_start_option(options.start, context.notation), unit)
    if "start" in settings.rows:
        # With a faulty start, any other will do to check the remaining dates.
        return Timeline(settings.values.get("start", datetime(2000, 1, 1)), unit)
    columns = [(jobs.table, column) for column in jobs.release_columns()]
    if plant.table and "available" in plant.table.columns:
        columns.append((plant.table, plant.table.columns["available"]))
    moments = []
    for table, column in columns:
        for cell in dict.fromkeys(cells[column] for _, cells in table.rows):
            with suppress(CellError):  # reported when the cell is read
                if moment := table.date_in(cell):
                    moments.append(as_datetime(moment))
    start = min((each for each in moments if bool(each.tzinfo) == bool(moments[0].tzinfo)), default=None)
    if start is not None:
        reason = 'the earliest release or availability. For another time, give the setting "Start"'
        context.findings.note(f"the plan starts at {start:%Y-%m-%d %H:%M}, {reason}.")
    return Timeline(start, unit)


def _start_option(start: str | date, notation: Notation) -> datetime:
    try:
        moment = start if isinstance(start, date) else notation.moment(str(start))
    except CellError as error:
        raise InputError(f"start: {error}") from None
    if moment is None:
        raise InputError(f'start: {quoted(start)} is not a date. Write it like "2027-03-04 06:00".')
    return as_datetime(moment)


def _check_stages(settings: Settings, plant: Plant, jobs: JobReader) -> None:
    columns = jobs.by_place["processing"]
    as_in_jobs = [place for place in columns if place in plant.stages]
    if "stages" not in settings.values and as_in_jobs != [stage for stage in plant.stages if stage in columns]:
        order = f"jobs visit the stages as the machines list them: {', '.join(map(quoted, plant.stages))}"
        jobs.table.context.findings.note(f'{order}. For another order, give the setting "Stages".')
    if not settings.values.get("permutation"):
        return
    if max(Counter(machine.get("stage") for machine in plant.machines.values()).values(), default=0) > 1:
        return settings.fault("permutation", "it needs one machine a stage, but there are more. Set it to no.")
    for name, job in jobs.jobs.items():
        for machine in plant.machines.values() if isinstance(job["processing"], dict) else ():
            places = [place for place in (machine.get("stage"), machine["id"]) if place in columns]
            if places and all(jobs.table.is_empty(jobs.rows[name], columns[place]) for place in places):
                fault = 'the job skips this stage, which the setting "Permutation" does not allow. Give a time.'
                jobs.table.fault(jobs.rows[name], columns[places[0]], fault)
