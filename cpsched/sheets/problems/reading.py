"""From sheets to a problem."""

from collections import Counter
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from datetime import date, datetime
from numbers import Integral
from typing import Any

from cpsched.data.problem import Problem
from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import AnyPath, naming
from cpsched.sheets.cells.frames import sheet_from_frame
from cpsched.sheets.cells.headings import MACHINES, SETTING_NAMES, SHEETS, SHIFTS, match_heading
from cpsched.sheets.cells.moments import Moments, moments
from cpsched.sheets.cells.names import Lookup, fold, write_list
from cpsched.sheets.cells.notation import CellError, Notation
from cpsched.sheets.cells.sheet import Findings, OnNote, Sheet
from cpsched.sheets.cells.table import Context, Table, open_table, text_of
from cpsched.sheets.cells.timeline import Timeline, as_datetime
from cpsched.sheets.cells.units import UNITS
from cpsched.sheets.problems.changeovers import DEFAULT, ChangeoverReader, Layer
from cpsched.sheets.problems.machine_traits import apply_counts, apply_efficiencies, setup_times
from cpsched.sheets.problems.machines import Plant, Record, identical_machines, read_machines
from cpsched.sheets.problems.options import Names, Options
from cpsched.sheets.problems.orders.details import Details, open_details
from cpsched.sheets.problems.orders.families import choose_families
from cpsched.sheets.problems.orders.jobs import JobReader, open_jobs
from cpsched.sheets.problems.orders.named_machines import listed_names, machines_named_in
from cpsched.sheets.problems.orders.own_setups import with_own_setups
from cpsched.sheets.problems.rules.links import Links
from cpsched.sheets.problems.rules.open_time import OpenTime, open_spans
from cpsched.sheets.problems.rules.resources import Resources
from cpsched.sheets.problems.settings import Settings
from cpsched.sheets.problems.setup_tables import setup_tables
from cpsched.sheets.problems.sources import Sheets, load_sheets


@dataclass(frozen=True)
class Reading:
    """How a book was read, with or without faults."""

    sheets: Sheets
    context: Context
    document: dict[str, Any]

    def problem(self, on_note: OnNote | None, source: object) -> Problem:
        self.context.findings.conclude(on_note, source)
        with _naming(source):
            return Problem.model_validate(self.document)


def read_problem(
    path: AnyPath, machines: int | None = None, *, on_note: OnNote | None = None, **options: Any
) -> Problem:
    """Read a workbook, a folder of CSV files, or one CSV file of jobs. The options are those of `cpsched.read`."""
    return read_book(path, Options.of(machines=machines, **options)).problem(on_note, path)


def read_book(path: AnyPath, options: Options) -> Reading:
    findings = Findings()
    sheets = load_sheets(path, options, findings)
    with naming(path):
        return _read(sheets, options, findings)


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
    columns: Names | None = None,
    mapping: AnyPath | None = None,
    on_note: OnNote | None = None,
    **tables: Any,
) -> Problem:
    """Read data frames, or lists of records, that are laid out like the sheets.

    `machines` may be a number, and `settings` a plain map. Further `tables` go by their sheets' names, as `rates` or
    `shifts`. The options are those of `cpsched.read`.
    """
    count = int(machines) if isinstance(machines, Integral) else None
    is_map = isinstance(settings, Mapping) and "value" not in map(fold, map(str, settings))
    given = {"start": start, "time_unit": time_unit, "dates": dates, "decimal": decimal, "columns": columns}
    options = Options.of(mapping, machines=count, settings=settings if is_map else None, **given)
    tables |= {"jobs": jobs, "machines": machines if count is None else None, "changeovers": changeovers}
    sheets = Sheets()
    for name, frame in (tables | {"settings": None if is_map else settings}).items():
        if (match := match_heading(name, SHEETS)) is None:
            raise InputError(f"there is no table or option {quoted(name)}. {suggestion(name, (*SHEETS, *given))}")
        if frame is not None or name == "jobs":
            sheets.add(match[0], sheet_from_frame(name.capitalize(), frame), options)
    return _read(sheets, options, Findings()).problem(on_note, None)


def _settings_sheet(settings: Mapping[str, Any]) -> Sheet:
    def value_of(name: str, value: object) -> object:
        if isinstance(value, list | tuple):
            if "objective" in (match_heading(name, SETTING_NAMES) or ()):
                return " then ".join(str(value_of(name, goal)) for goal in value)
            return write_list([str(each) for each in value], ())
        return (
            " + ".join(f"{weight} * {term}" for term, weight in value.items()) if isinstance(value, Mapping) else value
        )

    records = [{"Setting": name, "Value": value_of(str(name), value)} for name, value in settings.items()]
    return replace(sheet_from_frame("Settings", records), place="the settings given", role="settings")


def _naming(source: object) -> AbstractContextManager[None]:
    return nullcontext() if source is None else naming(source)


def _read(sheets: Sheets, options: Options, loading: Findings) -> Reading:
    sheets.check_named_columns(options, loading)
    notation = Notation(options.dates, options.decimal)
    for _ in range(2):
        context, notation.assumed = Context(notation, loading.copy()), None
        document = _document(sheets, options, context)
        if not notation.learnt():
            break
    if (text := notation.assumed) and not context.is_saved:
        other = "comma" if "." in text else "point"
        reading = f"{quoted(text)} is read as {float(text.replace(',', '.')):g}"
        context.findings.note(f"{reading}. If its mark sets off thousands, give --decimal {other}.")
    return Reading(sheets, context, document)


def _document(sheets: Sheets, options: Options, context: Context) -> dict[str, Any]:
    settings = Settings(
        [*sheets.all("settings"), *([_settings_sheet(options.settings)] if options.settings else [])], context
    )
    context.is_saved = _is_saved(sheets, settings)
    machine_sheet, job_sheet = sheets.one("machines"), sheets.one("jobs")
    if job_sheet is None or (job_table := open_jobs(job_sheet, context)) is None:
        return {}
    machine_table = open_table(machine_sheet, MACHINES, context) if machine_sheet else None
    details = [open_details(sheet, job_table, context) for sheet in sheets.all("operations", "products", "rates")]
    spans = [open_spans(sheet, context) for sheet in sheets.all("shifts", "calendars", "overtime", "downtime")]
    if machine_sheet is not None:
        if options.machines is not None:
            context.findings.fault(machine_sheet.place, "it lists the machines already. Leave out --machines.")
        plant = read_machines(machine_table, settings) if machine_table else Plant()
    else:
        plant = _unlisted_plant(options.machines, settings, job_table, details, spans)
    resources = Resources(sheets.all("resources"), plant, context)
    jobs = JobReader(job_table, plant, resources, [Details(table, plant, resources) for table in details])
    available = moments(plant.table, "available", []) if plant.table else None
    context.timeline = _timeline(settings, options, jobs, available)
    plant.read_availability(available)
    jobs.read()
    setups = _setups(sheets, plant, jobs, context)
    _check_stages(settings, plant, jobs)
    links = Links(jobs.jobs, context)
    links.read_columns(job_table, jobs.rows)
    for sheet in sheets.all("predecessors"):
        links.read_predecessors(sheet)
    rules = {
        "fixed": [*jobs.fixed, *(entry for sheet in sheets.all("fixed") for entry in links.read_fixed(sheet, plant))],
        "calendars": _calendars(spans, settings, plant, resources, context) if plant.machines else [],
        "resources": resources.conclude(),
    }
    if context.timeline.unit is None and context.has_bare_times and context.has_clock_times:
        context.findings.note('plain numbers are read as minutes. If they are not, give the setting "Time unit".')
    document = (
        settings.values
        | rules
        | {
            "version": 1,
            "stages": plant.stages or None,
            "machines": list(plant.machines.values()),
            "jobs": list(jobs.jobs.values()),
            "setups": setups,
            "start": context.timeline.start,
            "time_unit": context.timeline.unit,
        }
    )
    apply_efficiencies(document, plant)
    apply_counts(document, plant)
    return document


def _is_saved(sheets: Sheets, settings: Settings) -> bool:
    """What cpsched saves has always had these marks. Its template has an empty column among the machines."""
    jobs, machines = sheets.one("jobs"), sheets.one("machines")
    if not (jobs and machines and jobs.rows and "setup_starts" in settings.values):
        return False
    (_, headings), *rows = machines.rows
    is_tight = all(any(cells[column] != "" for _, cells in rows) for column in range(len(headings)))
    return (
        (jobs.name, jobs.rows[0][1][0], headings[0]) == ("Jobs", "Job", "Machine") and "Speed" in headings and is_tight
    )


def _unlisted_plant(
    count: int | None, settings: Settings, jobs: Table, details: list[Table], spans: list[Table]
) -> Plant:
    if "stages" in settings.values:
        settings.fault("stages", 'stages need machines. List them in a sheet "Machines".')
    if count is not None:
        return identical_machines(count)
    in_spans = [
        name for table in spans for column in table.matches(SHIFTS, "on")[:1] for name in listed_names(table, column)
    ]
    if (plant := machines_named_in(jobs, details, in_spans)) is None:
        cure = f"Add it, give their number with --machines, or name their column with {jobs.option('machine')}."
        jobs.context.findings.fault('sheet "Machines"', f"there is none. {cure}")
    return plant or Plant()


def _setups(sheets: Sheets, plant: Plant, jobs: JobReader, context: Context) -> list[Record]:
    known = {
        *jobs.jobs,
        *jobs.families,
        *(machine["state"] for machine in plant.machines.values() if "state" in machine),
    }
    if "product" in jobs.table.columns:
        known.update(map(text_of, jobs.table.cells(jobs.table.columns["product"])))
    changeovers = ChangeoverReader(plant, known, context)
    for sheet in sheets.all("changeovers", "forbidden") if plant.machines else ():
        changeovers.read(sheet)
    layers = list(changeovers.layers.values()) if changeovers.complete else []
    choose_families(jobs, Lookup(key for layer in layers for key in layer.keys))
    layers += _machine_setups(plant, jobs, bool(sheets.all("changeovers")))
    tables = setup_tables(layers, plant, jobs, context.findings)
    return tables if context.findings.faults else with_own_setups(tables, plant, jobs)


def _machine_setups(plant: Plant, jobs: JobReader, has_changeovers: bool) -> list[Layer]:
    """A machine's one setup time comes between families, or else before every job."""
    if (table := plant.table) is None or not (times := setup_times(plant)):
        return []
    column, cure = table.columns["setup"], 'a row from * to * on the machine in a sheet "Changeovers"'
    if has_changeovers or any(each["setups"] for each in jobs.operations):
        table.note(column, f"it is not used, as the book gives other setup times. For a default, give {cure}.")
    elif all("family" in each for each in jobs.operations):
        table.note(column, 'read as the time between two families. For one before every job, give the jobs a "Setup".')
        return [Layer((name,), table, times={DEFAULT: {DEFAULT: time}}) for name, time in times.items()]
    else:
        table.note(column, 'read as a setup before every job. For one between families only, give each job a "Family".')
        for operation in jobs.operations:
            operation["setups"] = times
    return []


def _calendars(
    tables: list[Table], settings: Settings, plant: Plant, resources: Resources, context: Context
) -> list[Record]:
    open_time = OpenTime(plant, resources, context)
    for table in tables:
        open_time.read(table)
    open_time.read_setting(settings)
    own_rows = {name: (plant.table, row) for name, row in plant.rows.items() if plant.table} | resources.rows
    for name, (table, row) in own_rows.items():
        open_time.read_columns(name, table, row)
    return open_time.conclude()


def _timeline(settings: Settings, options: Options, jobs: JobReader, available: Moments | None) -> Timeline:
    context, units, zone = jobs.table.context, jobs.timer.units(), settings.values.get("time_zone")
    unit = UNITS[fold(options.time_unit)] if options.time_unit else settings.values.get("time_unit")
    if unit is None and len(units) == 1 and (unit := units.pop()) not in (None, "minute"):
        context.findings.note(f"all plain numbers are read as {unit}s, like the processing times.")
    if options.start is not None:
        return Timeline(_start_option(options.start, context.notation), unit, zone)
    if "start" in settings.places:
        # With a faulty start, any other will do to check the remaining dates.
        return Timeline(settings.values.get("start", datetime(2000, 1, 1)), unit, zone)
    columns = [*jobs.dates.release_columns(), *filter(None, [available])]
    found = [as_datetime(day) for column in columns for row in column.table.rows if (day := column.date_of(row))]
    start = min((each for each in found if bool(each.tzinfo) == bool(found[0].tzinfo)), default=None)
    if start is not None:
        reason = 'the earliest release or availability. For another time, give the setting "Start"'
        context.findings.note(f"the plan starts at {start:%Y-%m-%d %H:%M}, {reason}.")
    return Timeline(start, unit, zone)


def _start_option(start: str | date, notation: Notation) -> datetime:
    try:
        moment = start if isinstance(start, date) else notation.moment(str(start))
    except CellError as error:
        raise InputError(f"start: {error}") from None
    if moment is None:
        raise InputError(f'start: {quoted(start)} is not a date. Write it like "2027-03-04 06:00".')
    return as_datetime(moment)


def _check_stages(settings: Settings, plant: Plant, jobs: JobReader) -> None:
    columns = jobs.columns.by_place["processing"]
    as_in_jobs = [place for place in columns if place in plant.stages]
    if "stages" not in settings.values and as_in_jobs != [stage for stage in plant.stages if stage in columns]:
        order = f"jobs visit the stages as the machines list them: {', '.join(map(quoted, plant.stages))}"
        jobs.table.context.findings.note(f'{order}. For another order, give the setting "Stages".')
    if not settings.values.get("permutation"):
        return
    if max(Counter(machine.get("stage") for machine in plant.machines.values()).values(), default=0) > 1:
        return settings.fault("permutation", "it needs one machine a stage, but there are more. Set it to no.")
    for name, job in jobs.jobs.items():
        for machine in plant.machines.values() if isinstance(job.get("processing"), dict) else ():
            places = [place for place in (machine.get("stage"), machine["id"]) if place in columns]
            if places and all(jobs.table.is_empty(jobs.rows[name], columns[place]) for place in places):
                fault = 'the job skips this stage, which the setting "Permutation" does not allow. Give a time.'
                jobs.table.fault(jobs.rows[name], columns[places[0]], fault)
