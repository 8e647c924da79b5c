"""The Machines sheet, and the order of the stages."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cpsched.errors import quoted, suggestion
from cpsched.limits import MIN_POSITIVE, check_size
from cpsched.sheets.cells.headings import MACHINES
from cpsched.sheets.cells.names import Lookup, read_list
from cpsched.sheets.cells.table import Row, Table
from cpsched.sheets.problems.settings import Settings

Record = dict[str, Any]


@dataclass
class Plant:
    """The machines as records of the problem's document, each with the row that it came from."""

    machines: dict[str, Record] = field(default_factory=dict)
    stages: list[str] = field(default_factory=list)
    rows: dict[str, Row] = field(default_factory=dict)
    table: Table | None = None

    @cached_property
    def places(self) -> Lookup:
        return Lookup([*self.stages, *self.machines])

    def machines_at(self, place: str) -> list[str]:
        if place in self.machines:
            return [place]
        return [name for name, machine in self.machines.items() if machine.get("stage") == place]

    def read_availability(self) -> None:
        """Apart from the other columns, since it needs the start, which may depend on the jobs."""
        if (table := self.table) is not None:
            for name, row in self.rows.items():
                available = table.read(row, table.columns.get("available"), table.moment)
                self.machines[name]["available"] = max(available or 0, 0)

    def fault(self, machine: str, column: str, fault: str) -> None:
        if self.table is not None:
            self.table.fault(self.rows[machine], self.table.columns[column], fault)


def identical_machines(count: int) -> Plant:
    check_size(0, count)
    return Plant({f"M{number}": {"id": f"M{number}"} for number in range(1, count + 1)})


def read_machines(table: Table, settings: Settings) -> Plant:
    table.claim(MACHINES)
    table.note_ignored()
    check_size(0, len(table.rows))
    plant, columns = Plant(table=table), table.columns
    for row in table.rows:
        name = table.require(row, columns["machine"], table.name, "the machine's name")
        record = {
            "id": name,
            "stage": table.read(row, columns.get("stage"), table.name),
            "speed": (speed := table.read(row, columns.get("speed"), table.number)),
            "state": table.read(row, columns.get("state"), table.name),
        }
        if speed is not None and speed < MIN_POSITIVE:
            table.fault(row, columns["speed"], f"{speed:g} is too small. Give a speed above 0, or delete the row.")
        if name in plant.rows:
            fault = f"machine {quoted(name)} is a duplicate of row {plant.rows[name][0]}. Give each its own name."
            table.fault(row, columns["machine"], fault)
        elif name is not None:
            plant.machines[name] = {key: value for key, value in record.items() if value is not None}
            plant.rows[name] = row
    if not table.rows:
        table.fault(table.header, columns["machine"], "there are no machines under it. List at least one.")
    _read_stages(plant, table, settings)
    return plant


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
