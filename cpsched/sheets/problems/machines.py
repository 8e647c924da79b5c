"""The machines and stages, and what a machine's row says about the work on it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cpsched.data.decimals import exact
from cpsched.errors import quoted, suggestion
from cpsched.limits import MIN_POSITIVE, check_size
from cpsched.sheets.cells.names import ANY, Lookup, read_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES, Row
from cpsched.sheets.cells.vocabulary import means
from cpsched.sheets.mapping.fields import Kind
from cpsched.sheets.mapping.rows import drop_totals, finished_rows
from cpsched.sheets.mapping.settings import Settings
from cpsched.sheets.mapping.table import Table

Record = dict[str, Any]

_TIMED = (Kind.MOMENT, Kind.END, Kind.LENGTH, Kind.COST_RATE)
_OR = re.compile(r"[/|]|\sor\s")


@dataclass
class Plant:
    """The machines as records of the problem's document, each with the row that it came from."""

    machines: dict[str, Record] = field(default_factory=dict)
    stages: list[str] = field(default_factory=list)
    rows: dict[str, Row] = field(default_factory=dict)
    table: Table | None = None
    aliases: dict[str, list[str]] = field(default_factory=dict)
    """The machines by their other names and their groups, such as a work centre."""
    fits: dict[str, list[str]] = field(default_factory=dict)
    """By tool, the only machines of their stages that it fits."""
    _used_aliases: dict[str, None] = field(default_factory=dict)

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

    @cached_property
    def lead_times(self) -> dict[str, float]:
        """Ask once the problem's unit is known."""
        return {name: time for name, time in self.read("lead_time").items() if self.machines[name].get("unlimited")}

    def machines_at(self, place: str) -> list[str]:
        return [place] if place in self.machines else self._by_stage.get(place, [])

    def named(self, text: str) -> list[str] | None:
        """The machines or stages that a cell lists; None if it means any. Raises CellError."""
        if (found := self.find(text)) is not None and not text.startswith('"') and text != ANY:
            return found
        if text == ANY or text in DASHES or (means(text, "all") and not re.search('[,;"]', text)):
            return None
        places = []
        for item in read_list(text, self.places):
            parts = [item] if self.find(item) else [*filter(None, map(str.strip, _OR.split(item)))]
            for part in parts or [item]:
                if (found := self.find(part)) is None:
                    cure = suggestion(item, self.places.names)
                    raise CellError(f"there is no machine or stage {quoted(item)}. {cure}")
                places += found
        return list(dict.fromkeys(places)) or None

    def find(self, name: str) -> list[str] | None:
        if place := self.places.get(name):
            return [place]
        if (alias := self._other_names.get(name)) is None:
            return None
        self._used_aliases[alias] = None
        return self.aliases[alias]

    def mind_spelling(self) -> None:
        """A machine whose group is misspelt would stand idle. Call it when all work has been read."""
        if self.table:
            reached = {machine for alias in self._used_aliases for machine in self.aliases[alias]}
            unused = (alias for alias, machines in self.aliases.items() if not reached.issuperset(machines))
            self.table.context.mind_spelling(self.table.place, self._used_aliases, unused)

    def read(self, name: str) -> dict[str, Any]:
        """A field of the machines' sheet, for each machine that has it."""
        found = ((machine, self.table.get(row, name)) for machine, row in self.rows.items() if self.table)
        return {machine: value for machine, value in found if value is not None}

    def fault(self, machine: str, name: str, fault: str) -> None:
        if self.table is not None:
            self.table.fields.get(name, self.table.fields["machine"]).fault(self.rows[machine], fault)


def named_machines(names: Iterable[str]) -> Plant:
    check_size(0, len(names := list(names)))
    return Plant({name: {"id": name} for name in names})


def stored_values(table: Table, row: Row, *, timed: bool | None = None) -> Record:
    """What a row gives for the fields that the problem takes as they are. The `timed` ones need its unit of time."""
    record = {}
    for column in table.fields.values():
        if (
            (each := column.field)
            and each.stored
            and each.kind is not Kind.QUANTITY
            and timed in (None, each.kind in _TIMED)
        ):
            record[each.stored] = column.read(row)
    if (unbroken := table.get(row, "unbroken")) is not None:
        record["pauses"] = not unbroken
    return {name: value for name, value in record.items() if value is not None}


def read_machines(table: Table, settings: Settings) -> Plant:
    """Without their moments, which need the problem's unit."""
    plant = Plant(table=table)
    if not table.need("machine"):
        return Plant()
    names, groups = table.fields["machine"], table.all("machine_group")
    drop_totals(table, names)
    check_size(0, len(table.rows))
    for row in table.rows:
        record = stored_values(table, row, timed=False)
        if record.get("speed", 1) < MIN_POSITIVE:
            table.fields["speed"].fault(
                row, f"{record.pop('speed'):g} is too small. Give a speed above 0, or delete the row."
            )
        if (
            name := record.get("id") or (row[1][names.index] == "" and names.require(row, "the machine's name"))
        ) in plant.rows:
            names.fault(
                row, f"machine {quoted(name)} is a duplicate of row {plant.rows[name][0]}. Give each its own name."
            )
        elif name:
            plant.machines[name], plant.rows[name] = record, row
            for alias in filter(None, (column.text(row) for column in groups)):
                plant.aliases.setdefault(table.context.spelt("group", alias), []).append(name)
    if not table.rows:
        names.fault(table.header, "there are no machines under it. List at least one.")
    _read_stages(plant, table, settings)
    return plant


def read_moments(plant: Plant) -> None:
    for name, row in plant.rows.items() if plant.table else ():
        moments = stored_values(plant.table, row, timed=True) if plant.table else {}
        plant.machines[name] |= {key: max(time, 0) for key, time in moments.items() if key != "pauses"}


def _read_stages(plant: Plant, table: Table, settings: Settings) -> None:
    found = Lookup(machine["stage"] for machine in plant.machines.values() if "stage" in machine)
    plant.stages, stated = list(found.names), table.context.settings.get("stages")
    if stated is not None:
        listed = read_list(stated, found)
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
            if plant.rows[name][1][table.fields["stage"].index] == "":
                plant.fault(name, "stage", "it is empty, but other machines have a stage. Give every machine one.")
        elif (other := spellings.setdefault(stage.casefold(), stage)) != stage and stated is None:
            plant.fault(name, "stage", f"{quoted(stage)} is spelt {quoted(other)} above. Spell it one way.")


def _operations(document: Record) -> list[Record]:
    """The jobs, steps and modes."""
    owners = [each for job in document["jobs"] for each in (job, *job.get("route", ()))]
    return [each for owner in owners for each in (owner, *owner.get("modes", ()))]


def apply_efficiencies(document: Record, plant: Plant) -> None:
    """Unlike a speed, an efficiency also stretches the times and rates that are given for the machine itself."""
    shares = {name: exact(share) for name, share in plant.read("efficiency").items() if share != 1}
    for name, share in shares.items():
        plant.machines[name]["speed"] = float(exact(plant.machines[name].get("speed", 1)) * share)
    for record in _operations(document) if shares else ():
        if isinstance(times := record.get("processing"), dict):
            record["processing"] = times | {at: float(exact(times[at]) / shares[at]) for at in times if at in shares}


def apply_counts(document: Record, plant: Plant) -> None:
    """A row for several machines becomes that many, and one that is not in use none, wherever it is named."""
    if (table := plant.table) is None:
        return
    counts, unused = plant.read("count"), finished_rows(table)
    table.left_out |= unused
    check_size(len(document["jobs"]), sum(counts.values()))
    copies = {name: [f"{name} #{at + 1}" for at in range(count)] for name, count in counts.items() if count > 1}
    copies |= {name: [] for name, row in plant.rows.items() if row[0] in unused}
    pinned = {entry["machine"] for entry in document["fixed"]}
    for name in plant.machines:
        if counts.get(name) == 0:
            plant.fault(name, "count", "0 is too few. Give 1 or more, or delete the row.")
        elif copies.get(name) and (name in pinned or any(copy in plant.places.names for copy in copies[name])):
            plant.fault(name, "count", "one of these machines is named on its own elsewhere. Give each its own row.")
    if not copies:
        return

    def replaced(place: str) -> list[str]:
        return copies.get(place, [place])

    document["machines"] = [each | {"id": name} for each in document["machines"] for name in replaced(each["id"])]
    for key in ("setups", "calendars", "resources"):
        for record in filter(lambda each: each.get("on"), document[key]):
            record["on"] = [name for place in record["on"] for name in replaced(place)]
            record |= {"on": None, "each": 0, "skills": []} if key == "resources" and not record["on"] else {}
        document[key] = [record for record in document[key] if record.get("on") != []]
    for record in _operations(document):
        for key in ("processing", "setup", "release"):
            if isinstance(times := record.get(key), dict):
                record[key] = {name: time for place, time in times.items() for name in replaced(place)}
