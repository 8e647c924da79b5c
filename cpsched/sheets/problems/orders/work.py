"""What a row says about one operation: its times, its machines, its setup and its rules.

The Jobs sheet and the sheets of products, rates and operations all say it with the same columns.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER
from cpsched.sheets.cells.headings import JOBS, Headings, match_heading
from cpsched.sheets.cells.names import fold, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.table import LABEL_PREFIX, Row, Table, text_of
from cpsched.sheets.cells.units import Measure, measure_of, split_measure, split_unit, time_unit, unit_in_title
from cpsched.sheets.cells.vocabulary import LONGEST_HEADING, means, words
from cpsched.sheets.problems.changeovers import NEVER
from cpsched.sheets.problems.machines import Plant, Record, may_pause
from cpsched.sheets.problems.orders.named_machines import claim_machine_columns
from cpsched.sheets.problems.orders.output import (
    Pace,
    Paces,
    Quantities,
    Quantity,
    claim_unit_columns,
    stated_measure,
    unit_beside,
)
from cpsched.sheets.problems.rules.resources import NeedsColumns, Resources

Place = str | None  # a machine or a stage; None for any

SPELT_OUT = {"Processing on ": "processing", "Release on ": "release"}
SPELT_OUT |= {"Min wait before ": "min_wait", "Max wait before ": "max_wait"}

_FIRST_HEADINGS = ("job", "processing", "family", "release", "due", "weight")  # no machine's name wins over these
_GAP = re.compile(r" +(?:on|at|auf|en|sur|su|na) +| *[:@] *| +- +|[ _]+", re.I)
_BY_PLACE = {name: JOBS[name] for name in ("processing", "rate", "piece_time", "setup", "release")}
_OWN_FIELDS = ("processing", "rate", "piece_time", "pieces_a_cycle", "quantity", "unit", "setup", "machine", "family")
_RULE_FIELDS = ("pauses", "unbroken", "min_wait", "wait_after", "max_wait", "tool", "needs", "fixed_start")


@dataclass(slots=True)
class Work:
    times: dict[Place, float] = field(default_factory=dict)
    paces: dict[Place, Pace] = field(default_factory=dict)
    places: list[str] | None = None
    """Where it may run, if that is said apart from the times."""
    setups: dict[Place, float] = field(default_factory=dict)
    rules: Record = field(default_factory=dict)
    """Fields of a job or step, and "wait_after"."""
    quantity: Quantity | None = None
    is_faulty: bool = False
    is_used: bool = False
    """Whether a job took its times from here."""

    @property
    def is_timed(self) -> bool:
        return bool(self.times or self.paces)


def _place_column(heading: str, plant: Plant) -> tuple[str, str, str] | None:
    """The field, the machine or stage, and the other words of a heading like "Mix", "Mix time" or "Release on M1"."""
    places = plant.places
    # What write_problem spells out comes first, so that no other name can be taken for it.
    for lead, name in SPELT_OUT.items():
        if heading.startswith(lead) and (exact := read_name(heading.removeprefix(lead))) in places.names:
            return name, exact, ""
    for text in (heading, split_unit(heading)[0], split_measure(heading)[0]):
        if place := places.get(read_name(text)):
            return "processing", place, ""
        for lead, name in SPELT_OUT.items():
            if text.lower().startswith(lead.lower()) and (place := places.get(text[len(lead) :])):
                return name, place, ""
        for gap in _GAP.finditer(text[:LONGEST_HEADING]):
            sides = text[: gap.start()], text[gap.end() :]
            for word, named in (sides, sides[::-1]):
                if not (place := places.get(read_name(named.strip("()?")))):
                    continue
                if match := match_heading(word, _BY_PLACE):
                    return match[0] if match[0] in ("release", "setup") else "processing", place, word
                if words("hints.eligibility").rank(word) is not None:
                    return "processing", place, ""
    return None


class WorkColumns:
    def __init__(self, table: Table, headings: Headings, plant: Plant, resources: Resources) -> None:
        self.table, self.plant, self.headings = table, plant, headings
        self.by_place: dict[str, dict[str, int]] = {name: {} for name in (*SPELT_OUT.values(), "setup")}
        self._measures: dict[int, Measure] = {}
        self._claim_places()
        self.needs = NeedsColumns(table, headings, resources)
        table.claim(headings, (*_OWN_FIELDS, *_RULE_FIELDS))
        self.needs.check_claims()
        self._has_needs = self.needs.are_there
        self._named = cache(plant.named)
        self._check_claims()
        self._alternatives = claim_machine_columns(table, plant)
        claim_unit_columns(table)
        self.marks: dict[str, int] = {}
        self.times: dict[Place, int] = {}
        self.paces: dict[Place, Paces] = {}
        self._sort_times()
        self.quantities = Quantities(table) if "quantity" in table.columns else None
        self._setups: dict[Place, int] = {None: table.columns["setup"]} if "setup" in table.columns else {}
        self._setups.update(self.by_place["setup"].items())
        self._waits = [
            name for name in ("min_wait", "max_wait", "wait_after") if name in table.columns or self.by_place.get(name)
        ]
        self._units_by_row = any(
            time_unit(text_of(cell))
            for column in {*table.unit_columns.values(), *([table.columns["unit"]] if "unit" in table.columns else ())}
            for cell in table.cells(column)
            if fold(text_of(cell)) != "m"
        )

    def _claim_places(self) -> None:
        table = self.table
        free = [(column, text) for column, text in table.free_columns() if text and not table.named_as(column)]
        found = {column: each for column, text in free if (each := _place_column(text, self.plant))}
        spelt_out = {each[:2] for column, each in found.items() if table.headings[column].startswith(tuple(SPELT_OUT))}
        for column, (name, place, word) in found.items():
            heading, is_name = table.headings[column], self.plant.places.get(read_name(table.headings[column]))
            is_spelt_out = heading.startswith(tuple(SPELT_OUT))
            means_other = table.match(column, self.headings) or heading.startswith((LABEL_PREFIX,))
            if fold(heading) in _FIRST_HEADINGS or (means_other and not is_spelt_out and (name, place) in spelt_out):
                continue
            if (
                not is_name
                and not is_spelt_out
                and any(each.rank(heading) is not None for each in self.headings.values())
            ):
                continue  # "Run time", with a stage called "Run"
            table.claimed.add(column)
            if heading.endswith(place) or fold(heading) == fold(place):
                table.captions[column].remove(heading)  # the D of "Line D" is not days
            table.captions[column] += [word] if word else []
            table.units[column] = table.stated_unit(column)
            if (kind := (match_heading(word, _BY_PLACE) or [""])[0]) in ("rate", "piece_time"):
                self._measures[column] = Measure(kind == "rate", None)
            table.uses[column] = (f"{name.replace('_', ' ')}, {place}", table.units[column] or "")
            if name == "release" and place not in self.plant.machines:
                table.fault(table.header, column, f"{quoted(place)} is a stage. Give releases by machine.")
            elif name.endswith("wait") and place in self.plant.machines:
                table.fault(table.header, column, f"{quoted(place)} is a machine. Give waits by stage.")
            elif (other := self.by_place[name].setdefault(place, column)) != column:
                table.repeated_heading(column, other)

    def _check_claims(self) -> None:
        """Let go of the columns whose cells show that they mean something else."""
        table = self.table
        for name in ("setup", "processing", "rate", "piece_time", "quantity", "min_wait"):
            is_sure = name == "processing" and name not in table.doubtful
            column = table.columns.get(name)
            if (
                column is not None
                and not is_sure
                and not table.has_digits(column)
                and (name != "quantity" or table.cells(column))
            ):
                table.release(name)
        if table.sheet.role != "jobs" or (column := table.columns.get("machine")) is None or table.named_as(column):
            return
        for cell in (cells := table.cells(column)):
            with suppress(CellError):
                self._named(text_of(cell))
                return
        if cells and self.plant.machines:
            cure = "To keep each job to its machine, list the machines under these names, or list none."
            table.note(column, f"it is not used, since there is no machine {quoted(text_of(cells[0]))}. {cure}")
        table.release("machine")

    def _sort_times(self) -> None:
        table = self.table
        shared = self._shared_measure()
        unit = next(filter(None, map(unit_in_title, table.titles)), None)
        for place, column in self.by_place["processing"].items():
            cells = table.cells(column)
            if self._holds_marks(cells):
                self.marks[place], table.uses[column] = column, (f"whether it can run on {place}", "")
            elif measure := (
                stated_measure(table, column) or self._measures.get(column) or (None if table.units[column] else shared)
            ):
                self.paces[place] = Paces(
                    table, column, measure._replace(unit=measure.unit or (None if measure.is_rate else unit))
                )
            else:
                self.times[place] = column
                if huge := next((cell for cell in cells if cell in NEVER and len(text_of(cell)) > 3), None):
                    cure = "If the machine cannot run the job, leave the cell empty."
                    table.note(column, f"{text_of(huge)} is read as a time. {cure}", "never")
        if "processing" in table.columns:
            self.times = {None: table.columns["processing"], **self.times}
        for column in self.times.values() if unit and not table.context.is_saved else ():
            if table.units[column] is None:
                table.units[column] = unit
                table.note(
                    column, f"read as {unit}s, as the title says. If not, name the unit in the heading.", "title"
                )
        for name in ("piece_time", "rate"):
            if (own := table.columns.get(name)) is not None and None not in self.paces:
                measure = stated_measure(table, own) or Measure(name == "rate", None)
                self.paces[None] = Paces(
                    table,
                    own,
                    measure
                    if measure.unit or not shared or shared.is_rate != measure.is_rate or table.units[own]
                    else shared,
                )

    def _holds_marks(self, cells: list[Cell]) -> bool:
        """Ones and zeros are marks only beside a time for any machine."""
        has_time = any(name in self.table.columns for name in ("processing", "rate", "piece_time"))
        is_eligibility = self.table.sheet.role != "jobs" and words("hints.eligibility").is_within(self.table.sheet.name)
        texts = [text_of(cell) for cell in cells]
        if not all(means(text, "yes") or means(text, "no") for text in texts) or (
            self.table.context.is_saved and all(map(str.isdecimal, texts))
        ):
            return False
        if all(map(str.isdecimal, texts)):
            others = (self.table.numbers(column) for column in self.by_place["processing"].values())
            return (has_time or is_eligibility) and all(set(numbers) <= {0, 1} for numbers in others)
        return True

    def _shared_measure(self) -> Measure | None:
        """The unit of all columns by machine, from a title, the corner or the sheet's name."""
        table = self.table
        if table.context.is_saved:
            return None
        texts = table.titles if table.sheet.role == "jobs" else [*table.titles, table.headings[0], table.sheet.name]
        if measure := next(filter(None, map(measure_of, texts)), None):
            return measure
        if table.sheet.role == "jobs":
            return None
        if any(map(measure_of, map(text_of, table.cells(table.columns["unit"]) if "unit" in table.columns else ()))):
            return Measure(True, None)
        for text in texts:
            bare, unit = split_unit(text)
            for word in (bare, bare.removesuffix("s"), bare.removesuffix("en")):
                if word in words("columns.piece_time"):
                    return Measure(False, unit)
                if unit is None and (word in words("columns.rate") or word in words("columns.speed")):
                    return Measure(True, None) if not any(map(unit_in_title, texts)) else None
        return measure_of(table.context.settings.get("rate_unit", ""))

    @property
    def says_something(self) -> bool:
        """Whether a row can change a job, and not just label it."""
        return bool(
            self.marks or self._setups or self._waits or self.needs.are_there
        ) or not self.table.columns.keys().isdisjoint(("family", "machine", "pauses", "unbroken"))

    def measures(self) -> list[int]:
        """The columns that a row of totals adds up."""
        others = (self.table.columns.get(name) for name in ("quantity", "setup"))
        return [*self.times.values(), *(column for column in others if column is not None)]

    def read(self, row: Row) -> Work:
        table, columns = self.table, self.table.columns
        work = Work(self._times(row))
        if not work.times or table.sheet.role != "jobs":
            work.paces = {place: pace for place, each in self.paces.items() if (pace := each.read(row))}
            work.paces = {place: pace for place, pace in work.paces.items() if place not in work.times}
        if "machine" in columns:
            work.places = table.read(row, columns["machine"], lambda cell, _: self._named(text_of(cell)))
        for column in self._alternatives if work.places else ():
            others = table.read(row, column, lambda cell, _: self._named(text_of(cell)))
            work.places = list(dict.fromkeys([*(work.places or ()), *(others or ())]))
        if marked := [place for place, column in self.marks.items() if means(text_of(row[1][column]), "yes")]:
            work.places = work.places or marked
        elif self.marks and not work.places and not any(work.times) and not any(work.paces):
            self._mind_unmarked(row)
        for place, column in self._setups.items():
            if (setup := self._duration(row, column)) is not None:
                work.setups[place] = setup
        work.is_faulty = table.has_fault(row)
        work.rules = self._rules(row)
        return work

    def _mind_unmarked(self, row: Row) -> None:
        table, first = self.table, next(iter(self.marks.values()))
        if len(self.marks) == len(self.plant.machines) and not any(
            table.is_empty(row, at) for at in self.marks.values()
        ):
            table.fault(row, first, "no machine can run it. Mark one, or delete the row.")
        else:
            table.note(first, f"row {row[0]} marks no machine, so any may run it. If not, mark some.", "unmarked")

    def _duration(self, row: Row, column: int) -> float | None:
        table = self.table
        time = table.read(row, column, table.duration)
        if time and self._units_by_row and table.units[column] is None and table.plain_number(row[1][column]):
            unit = time_unit(unit_beside(table, row, column))
            return (
                float(f"{time * SECONDS_PER_UNIT[unit] / table.context.timeline.unit_seconds:.15g}") if unit else time
            )
        return time

    def _times(self, row: Row) -> dict[Place, float]:
        table, cells, times = self.table, row[1], {}
        for place, column in self.times.items():
            cell = cells[column]
            # The usual cell, without the cost of the general way: a sheet may have half a million of them.
            if (
                type(cell) is float
                and 0 < cell <= MAX_NUMBER
                and table.units[column] is None
                and not self._units_by_row
            ):
                times[place], table.context.has_bare_times = cell, True
            elif cell == "" or (place is not None and (means(cell, "nothing") or (means(cell, "no") and cell != "0"))):
                continue
            elif place is not None and means(cell, "forbidden"):
                note = (
                    f"{quoted(text_of(cell))} among times is read as an empty cell. If it can run there, give a time."
                )
                table.note(column, note, "crosses")
            elif (time := self._duration(row, column)) is not None:
                times[place] = time
        return self._without_zeros(row, times) if 0 in times.values() and len(times) > 1 else times

    def _without_zeros(self, row: Row, times: dict[Place, float]) -> dict[Place, float]:
        """Planners write 0 where a machine cannot run a job. "0 min" is a time."""
        table = self.table
        zeros = [
            place for place, time in times.items() if not time and not text_of(row[1][self.times[place]])[-1].isalpha()
        ]
        if not zeros:
            return times
        column = self.times[zeros[0]]
        if not any(times.values()):
            if not table.context.is_saved:
                note = f"row {row[0]} has 0 everywhere, so it takes no time. If no machine can run it, delete the row."
                table.note(column, note, "only zeros")
            return times
        if table.context.is_saved or table.context.settings.get("permutation"):
            table.note(
                column,
                f"the 0 in row {row[0]} is read as no time at all. If it cannot run there, leave it empty.",
                "zero",
            )
            return times
        note = f'the 0 in row {row[0]} is read as an empty cell: it cannot run there. For no time, write "0 min".'
        table.note(column, note, "zero")
        return {place: time for place, time in times.items() if place not in zeros}

    def _rules(self, row: Row) -> Record:
        table = self.table
        rules: Record = {"family": table.read(row, table.columns.get("family"), table.name)}
        if "pauses" in table.columns or "unbroken" in table.columns:
            rules["pauses"] = may_pause(table, row)
        for name in self._waits:
            usual = table.read(row, table.columns.get(name), table.duration)
            waits = {stage: table.read(row, at, table.duration) for stage, at in self.by_place.get(name, {}).items()}
            own = {stage: wait for stage, wait in waits.items() if wait is not None}
            rules[name] = dict.fromkeys(() if usual is None else self.plant.stages, usual) | own if own else usual
        if self._has_needs:
            rules["needs"] = self.needs.read(row)
        return {name: value for name, value in rules.items() if value is not None}
