"""Setups that belong to an operation, whatever ran before it, as tables of changeovers."""

from collections import Counter

import numpy as np

from cpsched.data.fields import plain
from cpsched.limits import check_size
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.jobs import JobReader

_JOBS_AS_KEYS = 300  # a table by job keeps each job's family, but grows with the square of their number


def with_own_setups(tables: list[Record], plant: Plant, jobs: JobReader) -> list[Record]:
    """Each setup is added to every changeover that leads to its operation, a machine's first included."""
    if not any(any(each.get("setups", {}).values()) for each in jobs.operations):
        return tables
    if tables:
        note = "the jobs' own setup times are added to the changeovers. If only one kind applies, remove the other."
        jobs.table.context.findings.note(note)
    covering: dict[str, int] = {}
    for number, table in enumerate(tables):
        table["keys"] = list(jobs.jobs) if table["keys"] is None else table["keys"]
        machines = (
            (name for place in table["on"] for name in plant.machines_at(place)) if table["on"] else plant.machines
        )
        covering |= dict.fromkeys(machines, number)
    keyed = _rekey(jobs, {key for table in tables for key in table["keys"]})
    groups: dict[tuple[int | None, tuple[tuple[str, float], ...]], list[str]] = {}
    for name, machine in plant.machines.items():
        places = (name, machine.get("stage"), None)
        runnable = (
            (key, each["setups"])
            for key, each in keyed.items()
            if not isinstance(each["processing"], dict) or any(place in each["processing"] for place in places)
        )
        own = tuple((key, next((setups[at] for at in places if at in setups), 0)) for key, setups in runnable)
        groups.setdefault((covering.get(name), own), []).append(name)
    check_size(0, 0, sum(len(own) ** 2 for _, own in groups))
    merged = (
        _table(None if at is None else tables[at], dict(own), keyed, names, plant)
        for (at, own), names in groups.items()
    )
    return [table for table in merged if table["keys"]]


def _rekey(jobs: JobReader, listed: set[str]) -> dict[str, Record]:
    """Give operations with different setups different keys. Each key has its setups, its machines and its old keys."""

    def kind(operation: Record) -> tuple[str | None, tuple[tuple[str | None, float], ...]]:
        return operation.get("family"), tuple(operation.get("setups", {}).items())

    kinds = dict.fromkeys(map(kind, jobs.operations))
    in_family = Counter(family for family, _ in kinds)
    by_job = len(jobs.operations) == len(jobs.jobs) <= _JOBS_AS_KEYS
    names: dict[object, str] = {}
    taken = {*jobs.jobs, *jobs.families, *listed}
    keyed: dict[str, Record] = {}
    for operation in jobs.operations:
        family, setups = own = kind(operation)
        if operation["id"] in listed or (by_job and (family is None or in_family[family] > 1)):
            key = operation["id"]
        elif family is not None and in_family[family] == 1:
            key = family
        else:
            if own not in names:
                times = "/".join(dict.fromkeys(f"{plain(time):g}" for _, time in setups)) or "0"
                name = f"{family[:900]}, setup {times[:50]}" if family else f"setup {times[:50]}"
                names[own] = name if name not in taken else f"{name} ({len(taken)})"
                taken.add(names[own])
            key = operation["record"]["family"] = names[own]
        entry = keyed.setdefault(key, {"setups": {}, "processing": {}, "was": (operation["id"], family)})
        entry["setups"] |= dict(setups)
        if isinstance(operation["processing"], dict) and isinstance(entry["processing"], dict):
            entry["processing"] |= operation["processing"]
        else:
            entry["processing"] = 0
    return keyed


def _table(base: Record | None, own: dict[str, float], keyed: dict[str, Record], on: list[str], plant: Plant) -> Record:
    states = [state for name in on if (state := plant.machines[name].get("state")) is not None]
    keys = list(dict.fromkeys([*own, *states]))
    setups = np.array([own.get(key, 0) for key in keys], float)
    times, initial = np.tile(setups, (len(keys), 1)), setups.copy()
    if base is not None:
        index = {key: at for at, key in enumerate(base["keys"])}
        was = ([*keyed[key]["was"], key] if key in own else [key] for key in keys)
        old = [next((index[name] for name in names if name in index), 0) for names in was]
        times += base["times"][np.ix_(old, old)]
        initial += 0 if base["initial"] is None else base["initial"][old]
    return {"on": None if len(on) == len(plant.machines) else on, "keys": keys, "times": times, "initial": initial}
