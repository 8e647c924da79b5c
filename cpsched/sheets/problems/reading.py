"""From sheets to a problem: a proposed mapping, its questions, and a strict parse."""

from collections import Counter
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from numbers import Integral
from typing import Any

from cpsched.data.collecting import without_collecting
from cpsched.data.problem import Problem
from cpsched.data.versions import VERSION
from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import AnyPath, naming
from cpsched.questions import Answer, Option
from cpsched.sheets.cells.frames import sheet_from_frame
from cpsched.sheets.cells.names import fold, write_list
from cpsched.sheets.cells.sheet import Sheet, text_of
from cpsched.sheets.cells.timeline import Timeline, as_datetime
from cpsched.sheets.cells.vocabulary import value_key
from cpsched.sheets.mapping.context import Context, OnNote, setting_answer
from cpsched.sheets.mapping.fields import BY_ROLE, Kind
from cpsched.sheets.mapping.layout import open_table
from cpsched.sheets.mapping.options import ROLE_WORDS, Options, role_named
from cpsched.sheets.mapping.others import ask_about_others
from cpsched.sheets.mapping.proposal import propose
from cpsched.sheets.mapping.settings import Settings
from cpsched.sheets.mapping.sources import Book, Source, sources_in
from cpsched.sheets.mapping.steps_across import with_a_row_a_step
from cpsched.sheets.mapping.table import IGNORE, LABEL, Table
from cpsched.sheets.problems import machines as plants
from cpsched.sheets.problems.machines import Record
from cpsched.sheets.problems.orders.details import narrow, upright
from cpsched.sheets.problems.orders.jobs import JobReader
from cpsched.sheets.problems.orders.listing import open_jobs
from cpsched.sheets.problems.places import ask_for_machines, claim_places, unlisted_plant
from cpsched.sheets.problems.rules import families
from cpsched.sheets.problems.rules.attributes import Attributes, value_of
from cpsched.sheets.problems.rules.changeovers import ChangeoverReader
from cpsched.sheets.problems.rules.links import Links
from cpsched.sheets.problems.rules.materials import Materials
from cpsched.sheets.problems.rules.open_time import OpenTime, open_spans
from cpsched.sheets.problems.rules.resources import Resources
from cpsched.sheets.problems.rules.setup_tables import setup_tables

_TABLE_OPTIONS = ("start", "time_unit", "dates", "decimal", "sheets", "columns", "mapping")
_OF_CHANGEOVERS = ("changeovers", "changeover_costs", "forbidden")
_OF_TOOLS = ("pieces_a_cycle", "piece_time", "rate", "setup")


def read_problem(
    path: AnyPath, machines: int | None = None, *, on_note: OnNote | None = None, **options: Any
) -> Problem:
    """Read a workbook, a folder, or one CSV file of jobs. The options are those of `cpsched.read`."""
    return read_book(path, Options.of(machines=machines, **options)).problem(on_note, path)


@without_collecting()
def read_book(path: AnyPath, options: Options) -> "Reading":
    sources = sources_in(path, options.encoding)
    with naming(path):
        return Reading(sources, options)


def problem_from_tables(
    jobs: Any,
    machines: Any = None,
    changeovers: Any = None,
    settings: Any = None,
    *,
    on_note: OnNote | None = None,
    **tables: Any,
) -> Problem:
    """Read data frames, or lists of records, that are laid out like the sheets.

    `machines` may be a number, and `settings` a plain map. Further `tables` go by their sheets' names, as `rates` or
    `shifts`. The options are those of `cpsched.read`.
    """
    count = int(machines) if isinstance(machines, Integral) else None
    is_map = isinstance(settings, Mapping) and "value" not in map(fold, map(str, settings))
    given = {name: tables.pop(name, None) for name in _TABLE_OPTIONS}
    options = Options.of(machines=count, settings=settings if is_map else None, **given)
    frames = {"jobs": jobs, "machines": machines if count is None else None, "changeovers": changeovers, **tables}
    sources = {}
    for name, frame in (frames | {"settings": None if is_map else settings}).items():
        if role_named(name) is None:
            raise InputError(f"there is no table or option {quoted(name)}. {suggestion(name, (*ROLE_WORDS, *given))}")
        if frame is not None or name == "jobs":
            title = name.capitalize()
            sources[title] = Source(title, f"table {quoted(title)}", partial(sheet_from_frame, title, frame))
    return Reading(sources, options).problem(on_note, None)


@dataclass
class Reading:
    """How a book was read, with or without faults and questions."""

    sources: Mapping[str, Source]
    options: Options
    context: Context = field(default_factory=Context)
    document: Record = field(default_factory=dict)

    def __post_init__(self) -> None:
        context = self.context
        self.book = Book(self.sources, self.options, context)
        self.settings = Settings([sheet for _, sheet in self.book.sheets("settings")], self.options, context)
        context.is_saved = _is_saved(self.book, self.settings)
        context.follows_conventions = not self.settings.in_sheets.isdisjoint(("time_unit", "setup_starts"))
        if (sheet := self.book.one("jobs")) is None:
            raise InputError('the list of jobs is empty. Give it a row of headings, as "Job" and "Processing".')
        jobs = self._read(sheet)
        self._check_named_columns()
        self._ask_for_start()
        ask_about_others(self.book, context, set(jobs.orders) if jobs else set())
        reasons = Counter(reason for table in context.tables for reason in table.left_out.values())
        if reasons:
            counts = (f"{count:,} row{'s' * (count > 1)} ({reason})" for reason, count in reasons.items())
            context.note(f"left out: {', '.join(counts)}.")

    def problem(self, on_note: OnNote | None, source: object) -> Problem:
        self.context.conclude(on_note, source)
        with nullcontext() if source is None else naming(source), without_collecting():
            return Problem.model_validate(self.document)

    def _open(self, *roles: str) -> list[Table]:
        found = self.book.sheets(*roles)
        return [
            open_table(sheet, BY_ROLE[role], self.context, role, self.options.named_in(role)) for role, sheet in found
        ]

    def _proposed(self, tables: list[Table]) -> list[Table]:
        return [propose(table, table.possible) for table in tables]

    def _read(self, sheet: Sheet) -> JobReader | None:
        context, options = self.context, self.options
        listed, crews = self._open("machines"), self._open("resources")
        spans = [
            open_spans(*each, options, context)
            for each in self.book.sheets("shifts", "calendars", "overtime", "downtime")
        ]
        orders, *details = map(with_a_row_a_step, self._open("jobs", "operations", "products", "rates", "modes"))
        links, stocks, bills = (
            self._open("predecessors", "fixed"),
            self._open("stock", "deliveries"),
            self._open("bill"),
        )
        context.tables += [orders, *listed, *details, *crews, *spans, *links, *stocks, *bills]
        plant = plants.read_machines(self._proposed(listed)[0], self.settings) if listed else None
        details = [self._replace(table, upright(table, plant)) for table in details]
        if plant is None:
            plant = unlisted_plant(options.machines, orders, details, spans)
        elif options.machines is not None:
            context.fault(listed[0].place, "it lists the machines already. Leave out --machines.")
        places = plant
        context.converters[Kind.PLACES] = lambda _, cell: places.named(text_of(cell))
        resources = Resources(self._proposed(crews), plant, context)
        context.converters[Kind.NEEDS] = resources.needs
        for table in (orders, *details):
            if table is not orders:
                narrow(table)
            claim_places(table, plant)
            resources.claim_counts(table)
        self._attributes = Attributes([orders, *details], plant)
        for role, each in self.book.sheets(*_OF_CHANGEOVERS):
            self._attributes.look_at(each, options.named_in(role))
        self._attributes.of_tools()
        self._materials = Materials(self._proposed(stocks), context)
        for table in self._proposed([orders, *details, *spans, *links, *bills]):
            if table.role in ("jobs", "products", "operations", "bill"):
                self._materials.claim_columns(table)
        families.claim_stated_family([orders, *details])
        if not plant.machines and not listed:
            ask_for_machines([orders, *details])
        if (key := open_jobs(orders)) is None:
            return None
        tools = [
            table for table in crews if "resource" in table.fields and not table.fields.keys().isdisjoint(_OF_TOOLS)
        ]
        jobs = JobReader(orders, key, plant, [*details, *tools])
        context.timeline = self._timeline(jobs)
        self.document = self._parse(jobs, resources, spans, links)
        self.document["materials"] = self._materials.read(jobs, bills)
        return jobs

    def _replace(self, table: Table, other: Table) -> Table:
        self.context.tables[self.context.tables.index(table)] = other
        return other

    def _timeline(self, jobs: JobReader) -> Timeline:
        settings, units = self.context.settings, jobs.timer.units()
        unit = settings.get("time_unit") or (units.pop() if len(units) == 1 and not self.context.is_saved else None)
        return Timeline(self.settings.start, unit, settings.get("time_zone"))

    def _parse(self, jobs: JobReader, resources: Resources, spans: list[Table], tables: list[Table]) -> Record:
        context, plant = self.context, jobs.plant
        plants.read_moments(plant)
        self._attributes.read_states()
        resources.read_mounts()
        jobs.read()
        setups = self._setups(jobs, resources) if plant.machines else []
        families.add_mounts(jobs, setups, resources.records)
        crews = resources.conclude(list(jobs.jobs.values()))
        self._check_stages(jobs)
        links, fixed = Links(jobs.orders), jobs.fixed
        links.read_columns(jobs.table)
        for table in tables:
            if table.role == "fixed":
                fixed += links.read_fixed(table, plant)
            else:
                links.read_predecessors(table)
        open_time = OpenTime(plant, resources, context)
        for table in spans if plant.machines else ():
            open_time.read(table)
        open_time.read_own_rows(
            {name: (plant.table, row) for name, row in plant.rows.items() if plant.table} | resources.rows
        )
        document = {
            "version": 1 if context.is_saved else VERSION,  # releases 1 and 2 wrote none
            **self.settings.stored,
            "start": context.timeline.start,
            "time_unit": context.timeline.unit,
            "stages": plant.stages or None,
            "machines": list(plant.machines.values()),
            "jobs": list(jobs.jobs.values()),
            "setups": setups,
            "fixed": fixed,
            "calendars": open_time.conclude(),
            "resources": crews,
            "setups_combine": context.settings.get("changeovers combine", "sum"),
        }
        self._mind_bare_lengths()
        plants.apply_efficiencies(document, plant)
        plants.apply_counts(document, plant)
        return document

    def _setups(self, jobs: JobReader, resources: Resources) -> list[Record]:
        plant, sheets = jobs.plant, self.book.sheets(*_OF_CHANGEOVERS)
        known = {each[key] for each in jobs.operations for key in ("id", "family", "product")}
        known |= {value_of(each, by) for by in self._attributes.columns for each in jobs.operations}
        for state in (machine.get("state") for machine in plant.machines.values()):
            known.update(state.values() if isinstance(state, dict) else [state])
        reader = ChangeoverReader(plant, known - {None}, self._attributes, self.context)
        for role, sheet in sheets:
            reader.read(role, sheet, self.options.named_in(role), is_told=sheet.name in self.book.told)
        reader.ask_about_rivals()
        layers = list(reader.layers.values())
        if not (reader.complete and families.settle_families(jobs, [x for x in layers if not x.by], self._attributes)):
            return []
        layers += families.machine_setups(plant, jobs, any(role == "changeovers" for role, _ in sheets))
        layers += families.tool_changes(resources.records, jobs, layers, self._attributes)
        for by in self._attributes.columns:
            self._attributes.respell(by, (key for x in layers if x.by == by for key in x.keys), jobs.operations)
        return setup_tables(layers, plant, jobs)

    def _check_stages(self, jobs: JobReader) -> None:
        plant, columns = jobs.plant, jobs.table.by_place.get("processing", {})
        as_listed, as_in_jobs = (
            [x for x in one if x in other] for one, other in ((plant.stages, columns), (columns, plant.stages))
        )
        if as_listed != as_in_jobs and "stages" not in self.context.settings:
            in_jobs = iter(as_in_jobs)
            orders = [next(in_jobs) if stage in columns else stage for stage in plant.stages], plant.stages
            answers = (
                setting_answer(f"as the {sheet} have them", "stages", write_list(order, ()))
                for sheet, order in zip(("jobs", "machines"), orders, strict=True)
            )
            self.context.ask(
                jobs.table.place, "the machines list the stages in another order. Which do jobs follow?", answers
            )
        if not self.context.settings.get("permutation"):
            return
        if max(Counter(machine.get("stage") for machine in plant.machines.values()).values(), default=0) > 1:
            return self.settings.fault("permutation", "it needs one machine a stage, but there are more. Set it to no.")
        for name, job in jobs.jobs.items():
            for machine in plant.machines.values() if isinstance(job.get("processing"), dict) else ():
                own = [columns[place] for place in (machine.get("stage"), machine["id"]) if place in columns]
                if own and not any(column.text(jobs.rows[name]) for column in own):
                    fault = 'the job skips this stage, which the setting "Permutation" does not allow. Give a time.'
                    own[0].fault(jobs.rows[name], fault)

    def _mind_bare_lengths(self) -> None:
        """Beside processing times in hours, a changeover of 30 may well be in minutes."""
        context, unit = self.context, self.context.timeline.unit
        if "time_unit" in context.settings or context.is_saved:
            return
        bare = [each for each in context.bare_lengths if each.field and each.field.kind is Kind.LENGTH]
        if unit not in (None, "minute") and bare:
            answers = (Answer(f"{each}s", (Option("time-unit", "", each),)) for each in ("minute", str(unit)))
            text = f"it holds {bare[0].samples} with no unit, and the work is in {unit}s. What are plain numbers?"
            context.ask(bare[0].place, text, answers)
        elif unit is None and context.bare_lengths and context.has_clock:
            context.note('plain numbers are read as minutes. If they are not, give the setting "Time unit".')

    def _ask_for_start(self) -> None:
        if not (undated := self.context.undated):
            return
        days = sorted((day for _, day in undated.values() if day), key=date.toordinal)
        answers = [Answer("the moment at which it is read", (Option("start", "", "now"),))]
        if days:
            earliest = Option("start", "", as_datetime(days[0]).isoformat(" ", "minutes"))
            answers.insert(0, Answer("the earliest release or availability", (earliest,)))
        answers.append(Answer("another moment", (Option("start", "", f"{date.today()} 06:00"),), is_example=True))
        place, (cells, _) = next(iter(undated.items()))
        self.context.ask(place, f"it holds {cells}, but nothing says when the plan starts. When does it?", answers)

    def _check_named_columns(self) -> None:
        """A label may be missing from this week's export, but a column that counts may not."""
        for named in self.options.named_columns():
            columns = [
                each
                for table in self.context.tables
                if table.role and named.suits(table.role)
                for each in table.columns
            ]
            names = {value_key(text) for each in columns for text in (each.heading, f"column {each.letter}")}
            is_used = named.role is None or any(table.role == named.role for table in self.context.tables)
            if named.meaning not in (LABEL, IGNORE) and is_used and value_key(named.heading) not in names:
                cure = suggestion(named.heading, dict.fromkeys(each.heading for each in columns if each.heading))
                raise InputError(f"--column {named.meaning}: there is no column {quoted(named.heading)}. {cure}")


def _is_saved(book: Book, settings: Settings) -> bool:
    """cpsched writes its version. Releases 1 and 2 left other marks; their template had an empty column of stages."""
    jobs, machines = book.one("jobs"), book.one("machines")
    if not (jobs and machines) or (jobs.title, jobs.rows[0][1][0], machines.rows[0][1][0]) != (
        "Jobs",
        "Job",
        "Machine",
    ):
        return False
    (_, headings), *rows = machines.rows
    is_tight = all(any(cells[column] != "" for _, cells in rows) for column in range(len(headings)))
    return "setup_starts" in settings.in_sheets and (
        "version" in settings.in_sheets or ("Speed" in headings and is_tight)
    )
