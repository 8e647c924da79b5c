"""The Machines sheet, and the order of the stages."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from cpsched.data.fields import plain
from cpsched.errors import quoted, suggestion
from cpsched.limits import MIN_POSITIVE, check_size
from cpsched.sheets.cells.headings import MACHINES
from cpsched.sheets.cells.moments import Moments
from cpsched.sheets.cells.names import ANY, Lookup, read_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell, Shown
from cpsched.sheets.cells.table import DASHES, Row, Table, text_of
from cpsched.sheets.cells.totals import drop_totals
from cpsched.sheets.cells.units import measure_of
from cpsched.sheets.cells.vocabulary import means, words
from cpsched.sheets.problems.settings import Settings

Record = dict[str, Any]

_OR = re.compile(r"[/|]|\sor\s")
_LARGE_SPEED = 10
_UNUSED = {
    "efficiency": "To slow the machines by it, give {}.",
    "daily_hours": 'Machines work round the clock, unless a sheet "Shifts" gives their hours.',
    "count": "If it is the number of such machines, give {}.",
    "setup": 'For what a machine is set up for at the start, head the column "State".',
}


@dataclass
class Plant:
    """The machines as records of the problem's document, each with the row that it came from."""

    machines: dict[str, Record] = field(default_factory=dict)
    stages: list[str] = field(default_factory=list)
    rows: dict[str, Row] = field(default_factory=dict)
    table: Table | None = None
    aliases: dict[str, list[str]] = field(default_factory=dict)
    """The machines by their other names and their groups, such as a work centre."""

    @cached_property
    def places(self) -> Lookup:
        return Lookup([*self.stages, *self.machines])

    @cached_property
    def _by_stage(self) -> dict[str, list[str]]:
        machines: dict[str, list[str]] = {stage: [] for stage in self.stages}
        for name, machine in self.machines.items():
            machines.setdefault(machine.get("stage", ""), []).append(name)
        return machines

    @cached_property
    def _other_names(self) -> Lookup:
        return Lookup(self.aliases)

    def machines_at(self, place: str) -> list[str]:
        return [place] if place in self.machines else self._by_stage.get(place, [])

    def named(self, text: str) -> list[str] | None:
        """The machines or stages that a cell lists; None if it means any. Raises CellError."""
        if (found := self._find(text)) is not None and not text.startswith('"'):
            return found
        if text == ANY or text in DASHES or (means(text, "all") and not re.search('[,;"]', text)):
            return None
        places = []
        for item in read_list(text, self.places):
            parts = [item] if self._find(item) else [*filter(None, map(str.strip, _OR.split(item)))]
            for part in parts or [item]:
                if (found := self._find(part)) is None:
                    raise CellError(
                        f"there is no machine or stage {quoted(item)}. {suggestion(item, self.places.names)}"
                    )
                places += found
        return list(dict.fromkeys(places)) or None

    def _find(self, name: str) -> list[str] | None:
        if place := self.places.get(name):
            return [place]
        return self.aliases[alias] if (alias := self._other_names.get(name)) else None

    def column_in(self, table: Table) -> int | None:
        """A column of an unknown heading whose cells all name machines."""
        for column, _ in table.open_columns():
            with suppress(CellError):
                named = [self.named(text_of(cell)) for cell in table.cells(column)]
                has_letters = len(table.numbers(column)) < len(named)
                if has_letters and any(place in self.machines for places in named for place in places or ()):
                    return column
        return None

    def guess_column(self, table: Table, name: str) -> None:
        if name not in table.columns and (column := self.column_in(table)) is not None:
            table.guess(name, column)

    def read_availability(self, available: Moments | None) -> None:
        """Apart from the other columns, since it needs the start, which may depend on the jobs."""
        for name, row in self.rows.items() if available else ():
            self.machines[name]["available"] = max((available and available.read(row)) or 0, 0)

    def fault(self, machine: str, column: str, fault: str) -> None:
        if self.table is not None:
            self.table.fault(self.rows[machine], self.table.columns[column], fault)


def identical_machines(count: int) -> Plant:
    check_size(0, count)
    return named_machines(f"M{number}" for number in range(1, count + 1))


def named_machines(names: Iterable[str]) -> Plant:
    return Plant({name: {"id": name} for name in names})


def rounded(time: float) -> float:
    """So that 1,200 pieces of half a second take 10 minutes exactly."""
    return round(time * 1e10) / 1e10 if 1 <= time < 1e4 else float(f"{time:.13g}")  # the first is far quicker


def or_any(places: list[str] | None) -> list[str | None]:
    """None stands for any machine."""
    return [*places] if places else [None]


def may_pause(table: Table, row: Row) -> bool | None:
    """From a column "May pause", or one that asks the opposite."""
    unbroken = table.read(row, table.columns.get("unbroken"), table.yes_or_no)
    return table.read(row, table.columns.get("pauses"), table.yes_or_no) if unbroken is None else not unbroken


def read_machines(table: Table, settings: Settings) -> Plant:
    table.claim(MACHINES)
    other_names = [*table.matches(MACHINES, "machine"), *table.matches(MACHINES, "machine_group")]
    other_names += [table.columns["machine_group"]] if "machine_group" in table.columns else []
    table.claimed.update(other_names)
    table.uses.update(dict.fromkeys(other_names, ("another name, or a group", "")))
    drop_totals(table, table.columns["machine"], [])
    _doubt_columns(table)
    table.note_ignored()
    check_size(0, len(table.rows))
    plant, columns = Plant(table=table), table.columns
    for row in table.rows:
        name = table.require(row, columns["machine"], table.name, "the machine's name")
        record = {
            "id": name,
            "stage": table.read(row, columns.get("stage"), table.name),
            "speed": (speed := table.read(row, columns.get("speed"), partial(_speed, table))),
            "state": table.read(row, columns.get("state"), table.name),
            "pauses": may_pause(table, row),
        }
        if speed is not None and speed < MIN_POSITIVE:
            table.fault(row, columns["speed"], f"{speed:g} is too small. Give a speed above 0, or delete the row.")
        if name in plant.rows:
            fault = f"machine {quoted(name)} is a duplicate of row {plant.rows[name][0]}. Give each its own name."
            table.fault(row, columns["machine"], fault)
        elif name is not None:
            plant.machines[name] = {key: value for key, value in record.items() if value is not None}
            plant.rows[name] = row
            for alias in filter(None, (text_of(row[1][column]) for column in other_names)):
                plant.aliases.setdefault(alias, []).append(name)
    if not table.rows:
        table.fault(table.header, columns["machine"], "there are no machines under it. List at least one.")
    _read_stages(plant, table, settings)
    return plant


def _speed(table: Table, cell: Cell, column: int) -> float | None:
    speed = table.number(cell, column)
    is_percent = "%" in "".join(table.captions[column]) and max(table.numbers(column), default=0) >= _LARGE_SPEED
    return speed and speed / 100 if is_percent and not isinstance(cell, Shown) and "%" not in text_of(cell) else speed


def _is_plain(table: Table, name: str, column: int) -> bool:
    """Whether one of the columns that may go unused can mean only one thing."""
    if name == "daily_hours" or table.named_as(column):
        return name != "daily_hours"
    is_sure = (
        table.headings[column] in words("columns.machine_count") if name == "count" else name not in table.doubtful
    )
    return is_sure and table.has_digits(column)


def _doubt_columns(table: Table) -> None:
    """Point out what may mean something else, and what plans cannot use."""
    for name, cure in _UNUSED.items():
        if (column := table.columns.get(name)) is not None and not _is_plain(table, name, column):
            if table.cells(column) and (name != "count" or set(table.numbers(column)) - {1}):
                table.note(column, f"it is not used. {cure.format(table.option(name, column))}")
            del table.columns[name]
    if table.context.is_saved:
        return
    _doubt_states(table)
    if (column := table.columns.get("speed")) is not None and not table.named_as(column):
        units = (
            cell.word if isinstance(cell, Shown) else text_of(cell).lstrip("0123456789., ")
            for cell in table.cells(column)
        )
        if any(map(measure_of, units)):
            table.columns["rate"] = table.columns.pop("speed")
        elif (speed := max(table.numbers(column), default=0)) >= _LARGE_SPEED and "%" not in table.headings[column]:
            reading = f"read as a factor, so {plain(speed):,} makes a machine that many times as fast"
            table.note(column, f"{reading}. If it is a rate, give {table.option('rate (pcs/h)', column)}.")
    if (column := table.columns.get("available")) is not None and not table.named_as(column):
        numbers, cells = table.numbers(column), table.cells(column)
        is_percent = any("%" in (cell.word if isinstance(cell, Shown) else text_of(cell)) for cell in cells)
        is_share = "available" in table.doubtful and numbers and max(numbers) <= 1 and max(numbers) > 0
        if is_percent or is_share or "%" in "".join(table.captions[column]):
            cure = f"To slow the machines by it, give {table.option('efficiency', column)}."
            table.note(column, f"it is not used: it holds a percentage, not the time when a machine is free. {cure}")
            del table.columns["available"]
        elif any(numbers) and ("available" in table.doubtful or table.units[column] or max(numbers) <= 1):
            cure = f"If it is a capacity or a percentage, give {table.option('ignore', column)}."
            table.note(column, f"read as the time when a machine becomes free. {cure}")


def _doubt_states(table: Table) -> None:
    """Columns that say whether a machine runs, or what it can make."""
    cells = table.cells(table.columns["available"]) if "available" in table.columns else []
    flags = [text_of(cell) for cell in cells if table.plain_number(cell) is None]
    if flags and len(flags) == len(cells) and all(means(flag, "yes") or means(flag, "no") for flag in flags):
        table.columns["status"] = table.columns.pop("available")
    if (column := table.columns.pop("status", None)) is not None:
        texts = map(text_of, table.cells(column))
        if off := next((text for text in texts if means(text, "down") or means(text, "no")), None):
            cure = 'Delete its row, or give its time in a sheet "Downtime".'
            table.note(column, f"it is not used, so a machine with {quoted(off)} gets work too. {cure}")
    for name in ("begin", "end"):
        if name in table.columns and table.holds_dates(table.columns[name]):
            table.release(name)
    for column, heading in table.open_columns():
        is_reversed = any(words(f"hints.{name}").is_within(heading) for name in ("not_binding", "forbidden"))
        names_products = words("sheets.products").is_within(heading)
        if names_products and words("hints.eligibility").is_within(heading) and not is_reversed:
            table.guess("makes", column)
        elif names_products:
            cure = 'To limit what a machine makes, list the pairs of "Product" and "Machine" in a sheet "Eligibility".'
            table.note(column, f"it is not used. {cure}")
        elif words("sheets.downtime").is_within(heading) or (
            table.holds_dates(column) and table.match(column, MACHINES)
        ):
            table.note(column, 'it is not used. For time that a machine stands, add a sheet "Downtime".', "downtime")
        elif table.numbers(column) and (hint := _hinted_field(heading)):
            table.note(column, f"it is not used. If it is the machines' {hint}, give {table.option(hint, column)}.")


def _hinted_field(heading: str) -> str | None:
    fields = (name for name in ("efficiency", "speed", "rate", "setup", "count") if MACHINES[name].is_within(heading))
    return "efficiency" if "%" in heading or words("hints.share").is_within(heading) else next(fields, None)


def _read_stages(plant: Plant, table: Table, settings: Settings) -> None:
    found = Lookup(machine["stage"] for machine in plant.machines.values() if "stage" in machine)
    plant.stages = list(found.names)
    if "stages" in settings.values:
        listed = read_list(settings.values["stages"], found)
        for name in listed:
            if name not in found.names:
                settings.fault("stages", f"no machine is of stage {quoted(name)}. {suggestion(name, found.names)}")
        for name in found.names:
            if listed.count(name) != 1:
                settings.fault("stages", f"stage {quoted(name)} is listed {listed.count(name)} times. List it once.")
        plant.stages.sort(key=lambda name: listed.index(name) if name in listed else 0)
    spellings: dict[str, str] = {}
    for name, machine in plant.machines.items() if plant.stages else ():
        if name in found.names:
            plant.fault(name, "machine", f"a stage is called {quoted(name)} too. Rename one of them.")
        if (stage := machine.get("stage")) is None:
            if plant.rows[name][1][table.columns["stage"]] == "":
                plant.fault(name, "stage", "it is empty, but other machines have a stage. Give every machine one.")
        elif (other := spellings.setdefault(stage.casefold(), stage)) != stage and "stages" not in settings.values:
            plant.fault(name, "stage", f"{quoted(stage)} is spelt {quoted(other)} above. Spell it one way.")
