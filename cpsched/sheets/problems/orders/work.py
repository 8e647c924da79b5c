"""What a row says about one operation: its times, its machines, its setup and its rules.

The Jobs sheet and the sheets of products, rates, operations and tools all say it with the same columns.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cpsched.data.decimals import exact
from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell, Row, text_of
from cpsched.sheets.cells.units import Measure, amount, measure_of, split_unit, time_unit, unit_in_title
from cpsched.sheets.cells.vocabulary import means, words
from cpsched.sheets.mapping import values
from cpsched.sheets.mapping.context import samples
from cpsched.sheets.mapping.fields import JOBS, Kind
from cpsched.sheets.mapping.looks import Look, all_look
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.quantities import Pace, Paces, Quantities, stated_measure

Place = str | None  # a machine or a stage; None for any

NEVER = frozenset(
    form(number) for digits in range(4, 13) for number in (10**digits, 10**digits - 1) for form in (float, str)
)
"""Numbers that planners write for "never"."""

_ORDERED = ("quantity", "open_quantity", "made")
_TIMES = ("processing", "time_left", "fixed_time", "rate", "piece_time", "base_quantity", "setup", "cleanup")
_READ_ELSEWHERE = ("job", "machine", "other_machine", "status", "done", "unit", "after", "successor", "lag", "resource")
_OF_OTHER_RULES = ("component", "consumes", "usage", "outside", "lead_time", "mount", "skills")


@dataclass(slots=True)
class Work:
    columns: "WorkColumns"
    row: Row
    times: dict[Place, float] = field(default_factory=dict)
    paces: dict[Place, Pace] = field(default_factory=dict)
    fixed_times: dict[Place, float] = field(default_factory=dict)
    setups: dict[Place, float] = field(default_factory=dict)
    places: list[list[str]] = field(default_factory=list)
    """Where it may run, if that is said apart from the times. Each list must hold."""
    values: Record = field(default_factory=dict)
    """The other fields, by name."""
    timed_by: tuple["WorkColumns", ...] = ()
    lead_times: dict[str, float] = field(default_factory=dict)
    """At subcontractors. They depend on no quantity."""
    modes: Sequence["Work"] = ()

    @property
    def is_timed(self) -> bool:
        return bool(self.times or self.paces)


class WorkColumns:
    def __init__(self, table: Table, plant: Plant) -> None:
        self.table, self.plant, self.key = table, plant, ""
        self.is_used = False
        """Whether an operation took its times from here."""
        self.marks: dict[str, Column] = {}
        self.times: dict[Place, Column] = {}
        self.paces: dict[Place, Paces] = {}
        self._check_machines()
        self._sort_times()
        self._setups: dict[Place, Column] = {None: table.fields["setup"]} if "setup" in table.fields else {}
        self._setups.update(table.by_place.get("setup", {}))
        self._others = table.all("other_machine")
        self._readers = dict(self._value_readers())

    @property
    def time_columns(self) -> list[Column]:
        fixed = self.table.fields.get("fixed_time")
        return [*self.times.values(), *(each.column for each in self.paces.values()), *([fixed] if fixed else [])]

    def _check_machines(self) -> None:
        if (column := self.table.fields.get("machine")) is None or self.table.role == "machines" or column.named:
            return
        for cell in column.cells:
            with suppress(CellError):
                self.plant.named(text_of(cell))
                return
        if column.cells:
            text = f"it holds {column.samples}, but the machines have other names. List these, or no machines."
            column.ask(text, [column.answer(None)])

    def _sort_times(self) -> None:
        table = self.table
        shared, unit = self._shared_measure(), next(filter(None, map(unit_in_title, table.titles)), None)
        measures = next((each for each in table.all("unit") if any(measure_of(text_of(x)) for x in each.cells)), None)
        for place, column in table.by_place.get("processing", {}).items():
            own = stated_measure(column) or column.measure
            if self._holds_marks(column):
                self.marks[place], column.use = column, f"whether it can run on {place}"
            elif measure := own or (None if column.unit else Measure(True, None) if measures else shared):
                column.unit, column.units = column.unit or unit, measures or column.units
                self.paces[place] = Paces(column, measure)
                column.use = f"{table.possible['rate' if measure.is_rate else 'piece_time'].means}, {place}"
            else:
                self.times[place] = column
        if whole := table.fields.get("time_left") or table.fields.get("processing"):
            self.times = {None: whole, **self.times}
        for column in table.columns if unit and not table.context.is_saved else ():
            column.unit = column.unit or (unit if column.field and column.field.kind is Kind.LENGTH else None)
        if "rate" in table.fields and "piece_time" in table.fields:
            rivals = [table.fields["rate"], table.fields["piece_time"]]
            if any(all(each.text(row) for each in rivals) for row in table.rows):
                text = f"both it and {rivals[1].title} give the pace. Which does not count?"
                rivals[0].ask(text, [each.answer(None, is_introduced=True) for each in rivals[::-1]])
        self._own_paces = []
        for name in filter(table.fields.__contains__, ("piece_time", "rate")):
            measure = stated_measure(column := table.fields[name]) or Measure(name == "rate", None)
            is_open = (
                not (measure.unit or measure.period or column.unit) and shared and shared.is_rate == measure.is_rate
            )
            self._own_paces.append(Paces(column, shared if is_open and shared else measure))
            self.paces.setdefault(None, self._own_paces[0])

    def read_times_a_piece(self) -> None:
        """The columns that looked like whole times hold times for one piece."""
        for place, column in self.times.items():
            self.paces[place] = Paces(column, Measure(False, None))
            column.use = column.use.replace(
                self.table.possible["processing"].means, self.table.possible["piece_time"].means
            )
        self._own_paces += [self.paces[None]] if None in self.times else []
        self.times = {}

    def _holds_marks(self, column: Column) -> bool:
        """Ones and zeros are marks only beside a time for any machine."""
        table = self.table
        if column.cells and not all_look(Look.FLAG, column.cells):
            return False
        if not all_look(Look.NUMBER, column.cells):
            return not table.context.is_saved or bool(column.cells)
        has_time = any(name in table.fields for name in ("processing", "rate", "piece_time"))
        is_eligibility = table.role != "jobs" and words("hints.eligibility").is_within(table.sheet.title)
        others = (each.cells for each in table.by_place["processing"].values() if each.cells)
        return (
            not table.context.is_saved and (has_time or is_eligibility) and all(all_look(Look.FLAG, x) for x in others)
        )

    def _shared_measure(self) -> Measure | None:
        """The unit of all columns by machine, from a title, the corner or the sheet's name."""
        table = self.table
        if table.context.is_saved or table.role not in ("jobs", "products", "rates", "operations"):
            return None
        texts = table.titles if table.role == "jobs" else [*table.titles, table.columns[0].heading, table.sheet.title]
        if (measure := next(filter(None, map(measure_of, texts)), None)) or table.role == "jobs":
            return measure
        for text in texts:
            bare, unit = split_unit(text)
            for word in (bare, bare.removesuffix("s"), bare.removesuffix("en")):
                if word in words("columns.piece_time"):
                    return Measure(False, unit)
                if unit is None and (word in words("columns.rate") or word in words("columns.speed")):
                    return Measure(True, None) if not any(map(unit_in_title, texts)) else None
        stated: Measure | None = table.context.settings.get("rate_unit")
        return stated

    def _value_readers(self) -> list[tuple[str, Callable[[Row], Any]]]:
        table, readers = self.table, list[tuple[str, Callable[[Row], Any]]]()
        for name in dict.fromkeys((*table.fields, *table.by_place)):
            kind = (table.possible.get(name) or JOBS[name]).kind
            if name in (*_TIMES, *_READ_ELSEWHERE, *_OF_OTHER_RULES) or name in _ORDERED:
                continue
            if kind is Kind.QUANTITY:
                readers.append((name, Quantities(table.fields[name], is_per_piece=name == "piece_size").read))
            elif name == "attribute":
                readers.append((name, self._attributes))
            elif kind is Kind.NEEDS:
                readers.append(("needs", self._needs))
            elif name in table.by_place:
                readers.append((name, partial(self._by_place, name)))
            elif kind is Kind.LENGTH:
                readers.append((name, partial(self._sum, table.all(name))))
            else:  # the changeovers may go by a column that has another meaning too
                column = table.fields[name]
                readers.append((name, column.read if name != "family" else partial(column.read, convert=values.name)))
        return readers

    def read_quantities(self) -> None:
        """Only where times depend on them: else they are labels, and how they are written does not matter."""
        for name, column in self.table.fields.items():
            if name in _ORDERED:
                self._readers[name] = Quantities(column).read

    def read(self, row: Row) -> Work:
        work = Work(self, row, self._times(row) if self.times else {}, timed_by=(self,))
        work.values = {name: value for name, read in self._readers.items() if (value := read(row)) is not None}
        if "unbroken" in work.values:
            work.values["pauses"] = not work.values.pop("unbroken")
        if self.paces:
            self._add_paces(work, row)
        if (column := self.table.fields.get("fixed_time")) and (time := self._length(column, row)) is not None:
            work.fixed_times[None] = time
        for place, column in self._setups.items():
            if (setup := self._length(column, row)) is not None:
                work.setups[place] = setup
        if (column := self.table.fields.get("cleanup")) and (time := self._length(column, row)):
            work.setups = {at: float(exact(setup) + exact(time)) for at, setup in ({None: 0} | work.setups).items()}
        places = self._places(row, work)
        for tool in filter(self.plant.fits.__contains__, work.values.get("needs", ())):
            places = self._fitting(tool, work, places)
        if places:
            work.places.append(places)
        if "lead_time" in self.table.fields or self.plant.lead_times:
            self._add_lead_times(work, [name for place in places or () for name in self.plant.machines_at(place)])
        return work

    def _fitting(self, tool: str, work: Work, places: list[str] | None) -> list[str] | None:
        """Takes out the machines that a tool does not fit."""
        plant, is_step = self.plant, self.table.role == "operations" or "step" in self.table.fields
        fits = {name: plant.machines[name].get("stage") for at in plant.fits[tool] for name in plant.machines_at(at)}
        unfit = {
            x for x, each in plant.machines.items() if x not in fits and (is_step or each.get("stage") in fits.values())
        }
        work.times = {at: time for at, time in work.times.items() if at not in unfit}
        work.paces = {at: pace for at, pace in work.paces.items() if at not in unfit}
        left = [name for at in places or plant.machines for name in plant.machines_at(at) if name not in unfit]
        if not left and (column := self.table.column_of("needs")):
            column.fault(work.row, f"{quoted(tool)} fits only {samples(fits)}. Name one of those, or another tool.")
        return left or places

    def _add_lead_times(self, work: Work, machines: list[str]) -> None:
        column, own = self.table.fields.get("lead_time"), None
        if column and ("outside" not in self.table.fields or self.table.get(work.row, "outside")):
            own = self._length(column, work.row)
        outside = [name for name in machines if self.plant.machines[name].get("unlimited")]
        if column and own and not outside:
            column.fault(work.row, 'it is on no outside machine. Name one that has "yes" under "Outside".')
        times = {name: own or self.plant.lead_times.get(name) for name in outside}
        work.lead_times = {name: time for name, time in times.items() if time is not None}
        if machines and len(work.lead_times) == len(machines):
            work.times, work.paces = dict(work.lead_times.items()), {}

    def outside_machines(self, *, by_lead_time: bool) -> Iterator[tuple[str, Row, bool]]:
        """Each machine that a row names, and whether the row is for outside work."""
        fields = self.table.fields
        column = fields.get("outside") or (fields.get("lead_time") if by_lead_time else None)
        for row in self.table.rows if column and "machine" in fields else ():
            text = column.text(row) if column else ""
            with suppress(CellError):  # reported when the row is read
                for place in self.plant.named(self.table.text(row, "machine") or "*") or ():
                    yield from (
                        (name, row, bool(text) and not means(text, "no")) for name in self.plant.machines_at(place)
                    )

    def _attributes(self, row: Row) -> dict[str, str] | None:
        columns = self.table.by_place["attribute"].items()
        is_saved = self.table.context.is_saved
        found = ((name, each.read(row, values.name)) for name, each in columns if is_saved or each.text(row))
        return {name: value for name, value in found if value is not None} or None

    def _add_paces(self, work: Work, row: Row) -> None:
        own: list[tuple[Place, Paces]] = [(None, each) for each in self._own_paces]
        for place, paces in (*own, *(item for item in self.paces.items() if item[0] is not None)):
            if (hours := paces.fixed_hours(row)) is not None:
                work.times.setdefault(place, hours)
            elif pace := paces.read(row):
                work.paces.setdefault(place, pace)

    def _places(self, row: Row, work: Work) -> list[str] | None:
        places: list[str] | None = self.table.get(row, "machine") if self.table.role != "machines" else None
        for column in self._others if places else ():
            places = list(dict.fromkeys([*(places or ()), *(column.read(row) or ())]))
        if not self.marks or places:
            return places
        marked = [place for place, column in self.marks.items() if means(column.text(row), "yes")]
        if not marked and not any((*work.times, *work.paces)) and any(each.cells for each in self.marks.values()):
            first = next(iter(self.marks.values()))
            self.table.context.choose("no machine", self.table.place_of(row, first), "the row marks no machine.")
        return marked

    def _length(self, column: Column, row: Row) -> float | None:
        """In the unit of its own row, if a column gives that."""
        beside = column.units.text(row) if column.units and not column.unit else ""
        if (
            beside
            and column.units
            and not time_unit(beside)
            and not amount(beside)
            and column.text(row) not in ("", "0")
        ):
            column.units.fault(row, f"{quoted(beside)} is no unit of time. Give s, min, h or days.")
            return None
        convert = partial(values.length, unit=time_unit(beside)) if beside else None
        time: float | None = column.read(row, convert)
        return time

    def _sum(self, columns: list[Column], row: Row) -> float | None:
        times = [time for column in columns if (time := self._length(column, row)) is not None]
        return float(sum(map(exact, times))) if times[1:] else times[0] if times else None

    def _by_place(self, name: str, row: Row) -> float | dict[str, float] | None:
        usual: float | None = self.table.get(row, name)
        found = ((place, column.read(row)) for place, column in self.table.by_place[name].items())
        if not (own := {place: value for place, value in found if value is not None}):
            return usual
        places = self.plant.machines if self.table.possible[name].by == "machine" else self.plant.stages
        return own if usual is None else dict.fromkeys(places, usual) | own

    def _needs(self, row: Row) -> dict[str, int] | None:
        found = [column.read(row) for name in ("tool", "needs") for column in self.table.all(name)]
        for name, column in self.table.by_place.get("needs", {}).items():
            found += [{name: units}] if (units := column.read(row, _units)) is not None else []
        given = [needs for needs in found if needs is not None]
        return {name: units for needs in given for name, units in needs.items()} if given else None

    def _times(self, row: Row) -> dict[Place, float]:
        context, cells, times = self.table.context, row[1], dict[Place, float]()
        for place, column in self.times.items():
            cell = cells[column.index]
            if cell == "" or (place is not None and not context.is_saved and self._says_never(column, cell)):
                continue
            # The usual cell, without the cost of the general way: a sheet may have half a million of them.
            if type(cell) is float and 0 < cell <= MAX_NUMBER and not (column.unit or column.units):
                times[place], context.bare_lengths[column] = cell, None
            elif (time := self._length(column, row)) is not None:
                times[place] = time
        if (
            0 in times.values()
            and any(times.values())
            and not (context.is_saved or context.settings.get("permutation"))
        ):
            # Planners write 0 where a machine cannot run a job. "0 min" is a time.
            return {at: time for at, time in times.items() if time or self.times[at].text(row)[-1].isalpha()}
        return times

    def _says_never(self, column: Column, cell: Cell) -> bool:
        if cell in NEVER:
            question = f"{text_of(cell)} stands among the times. Does it mean that the machine cannot run the job?"
            return column.context.choose("large times", column.place, question) == "forbidden"
        return (
            isinstance(cell, str)
            and not cell[0].isdecimal()
            and any(means(cell, x) for x in ("nothing", "no", "forbidden"))
        )


def _units(column: Column, cell: Cell) -> int | None:
    return 1 if means(cell, "yes") else 0 if means(cell, "no") else values.count(column, cell)
