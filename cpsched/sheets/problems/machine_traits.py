"""What a machine's row says about the work on it: its products, its setup time, its efficiency and its count."""

from functools import partial

from cpsched.errors import quoted
from cpsched.limits import check_size
from cpsched.sheets.cells.names import ANY, Lookup, loosely, read_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.table import DASHES, Table, text_of
from cpsched.sheets.cells.vocabulary import means
from cpsched.sheets.problems.machines import Plant, Record, rounded
from cpsched.sheets.problems.rules.resources import whole_number

_BEST_SHARE, _LEAST_PERCENT, _BEST_PERCENT = 2, 10, 200


class ProductLists:
    """The products, families or jobs that each machine can make."""

    def __init__(self, plant: Plant, jobs: Table) -> None:
        self._lists: dict[str, set[str] | None] = {}
        self._keys = [jobs.columns[name] for name in ("product", "family", "job") if name in jobs.columns]
        self._machines: dict[frozenset[str], list[str]] = {}
        self._listed: set[str] = set()
        if (table := plant.table) is None or (column := table.columns.get("makes")) is None:
            return
        known = Lookup(text_of(cell) for key in self._keys for cell in jobs.cells(key))
        for name, row in plant.rows.items():
            text = table.read(row, column, lambda cell, _: text_of(cell)) or ANY
            is_any = text in (ANY, *DASHES) or means(text, "all")
            parts = (item if known.get(item) else item.replace("/", ",") for item in read_list(text, known))
            items = (each for part in parts for each in read_list(part, known))
            self._lists[name] = None if is_any else set(map(loosely, items))
            self._listed |= self._lists[name] or set()
        if self._listed and (plant.stages or self._listed.isdisjoint(map(loosely, known.names))):
            self._lists = {}
            cure = 'To limit what a machine makes, list the pairs of "Product" and "Machine" in a sheet "Eligibility".'
            table.note(column, f"it is not used. {cure}")
        elif self._listed and None in self._lists.values():
            table.note(column, "a machine without a list can make anything. If it cannot, give it one.")

    def machines_for(self, cells: list[Cell], family: str | None) -> list[str] | None:
        """None if any may run the job. Raises CellError."""
        if not self._lists or not self._listed:
            return None
        names = [*(text_of(cells[key]) for key in self._keys), family or ""]
        if (own := frozenset(self._listed.intersection(map(loosely, names)))) not in self._machines:
            self._machines[own] = [name for name, each in self._lists.items() if each is None or own & each]
        if not (machines := self._machines[own]):
            raise CellError(f"no machine lists {quoted(names[0])} among its products. Add it to one.")
        return machines if len(machines) < len(self._lists) else None


def setup_times(plant: Plant) -> dict[str, float]:
    if (table := plant.table) is None or (column := table.columns.get("setup")) is None:
        return {}
    return {name: time for name, row in plant.rows.items() if (time := table.read(row, column, table.duration))}


def apply_efficiencies(document: Record, plant: Plant) -> None:
    """Unlike a speed, an efficiency also stretches the times and rates that are given for the machine itself."""
    if (table := plant.table) is None or (column := table.columns.get("efficiency")) is None:
        return
    found = ((name, table.read(row, column, partial(_share, table))) for name, row in plant.rows.items())
    if not (shares := {name: share for name, share in found if share and share != 1}):
        return
    cure = f"If they allow for it already, give {table.option('ignore', column)}."
    table.note(column, f"the processing times on each machine are divided by it. {cure}")
    for name, share in shares.items():
        plant.machines[name]["speed"] = rounded(plant.machines[name].get("speed", 1) * share)
    for record in _operations(document):
        if isinstance(times := record["processing"], dict):
            record["processing"] = times | {at: rounded(times[at] / shares[at]) for at in times if at in shares}


def _share(table: Table, cell: Cell, column: int) -> float | None:
    if (share := table.number(cell, column)) is None or 1 / _BEST_PERCENT <= share <= _BEST_SHARE:
        return share
    if not _LEAST_PERCENT <= share <= _BEST_PERCENT:
        raise CellError(f"{quoted(text_of(cell))} is no efficiency. Give one like 85% or 0.85.")
    return share / 100


def apply_counts(document: Record, plant: Plant) -> None:
    """A row for several machines becomes that many, and whatever names it holds for each of them."""
    if (table := plant.table) is None or (column := table.columns.get("count")) is None:
        return
    counts = {name: table.read(row, column, partial(whole_number, table)) for name, row in plant.rows.items()}
    check_size(len(document["jobs"]), sum(count or 1 for count in counts.values()))
    copies = {
        name: [f"{name} #{at + 1}" for at in range(count)] for name, count in counts.items() if count and count > 1
    }
    pinned = {entry["machine"] for entry in document["fixed"]}
    for name, count in counts.items():
        if count == 0:
            plant.fault(name, "count", "0 is too few. Give 1 or more, or delete the row.")
        elif name in copies and (name in pinned or any(copy in plant.places.names for copy in copies[name])):
            plant.fault(name, "count", "one of these machines is named on its own elsewhere. Give each its own row.")
    if not copies:
        return
    cure = f"If it is not, give {table.option('ignore', column)}."
    table.note(column, f"read as a number of identical machines, such as {quoted(min(copies.values())[0])}. {cure}")
    document["machines"] = [
        machine | {"id": name}
        for machine in document["machines"]
        for name in copies.get(machine["id"], [machine["id"]])
    ]
    for record in (*document["setups"], *document["calendars"], *document["resources"]):
        if record.get("on"):
            record["on"] = [name for place in record["on"] for name in copies.get(place, [place])]
    for key, records in (("processing", _operations(document)), ("release", document["jobs"])):
        for record in records:
            if isinstance(times := record.get(key), dict):
                record[key] = {name: time for place, time in times.items() for name in copies.get(place, [place])}


def _operations(document: Record) -> list[Record]:
    return [step for job in document["jobs"] for step in job.get("route", [job])]
