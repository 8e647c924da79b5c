"""What ties setup tables to the machines that they cover, and to the jobs that those can run."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from cpsched.data.changeovers import FAMILY, Table, first_keys, tables_by_machine
from cpsched.data.records import Job, Machine, Setups
from cpsched.data.routes import Task
from cpsched.data.rule_consistency import Found, task_path, unknown
from cpsched.data.rules import Step
from cpsched.errors import FieldPath, quoted, suggestion

if TYPE_CHECKING:
    from cpsched.data.problem import Problem


def setup_faults(problem: "Problem", places: dict[str, None]) -> Iterator[Found]:
    covered_by: dict[tuple[str, str | None], int] = {}
    unlimited = {machine.id for machine in problem.machines if machine.unlimited}
    for index, table in enumerate(problem.setups):
        path: FieldPath = ("setups", index)
        yield from unknown((*path, "on"), table.on, places, "machine or stage")
        for name in (each for each in table.on or () if each in unlimited):
            yield Found((*path, "on"), f"machine {quoted(name)} is unlimited, and so has no setups. Take it out.")
        machines = [machine for machine in problem.machines if table.covers(machine)]
        for machine in machines:
            if (other := covered_by.setdefault((machine.id, table.by), index)) != index:
                fault = f"table {other + 1} covers machine {quoted(machine.id)} too"
                yield Found((*path, "on"), f'{fault}. Keep it in one of them, or let them differ in "by".')
        if table.change is None:
            yield from _shape_faults(problem, table, path)
        yield from _key_faults(problem, Table(table, problem), f"setup table number {index + 1}", machines)
    if any(machine.state is not None for machine in problem.machines):
        yield from _state_faults(problem)


def _shape_faults(problem: "Problem", table: Setups, path: FieldPath) -> Iterator[Found]:
    count = len(problem.jobs if table.keys is None else table.keys)
    wanted = f"there are {count} {'jobs, and no keys' if table.keys is None else 'keys'}. Give one for each."
    last_places = {key: place for place, key in enumerate(table.keys or ())}
    for key in (key for key, times in Counter(table.keys).items() if times > 1):
        yield Found((*path, "keys"), f"{quoted(key)} is a duplicate. List each key once.", (last_places[key],))
    for field, things in (("times", "rows"), ("initial", "times"), ("costs", "rows")):
        if (entries := getattr(table, field)) is not None and len(entries) != count:
            yield Found((*path, field), f"it has {len(entries)} {things}, but {wanted}")
    if table.costs is not None and table.costs.shape == table.times.shape:
        for row, column in np.argwhere(np.isinf(table.costs) & np.isfinite(table.times))[:1].tolist():
            fault = f'row {row + 1}, column {column + 1} is null. Give a cost, or forbid the changeover in "times" too.'
            yield Found((*path, "costs"), fault)


def _key_faults(problem: "Problem", table: Table, name: str, machines: list[Machine]) -> Iterator[Found]:
    keys, by = table.places, table.by
    for place, job in enumerate(problem.jobs):
        if by is None and (job.id in keys or (job.route is None and job.family in keys)):
            continue
        for number, step in enumerate(job.route or [None], 1):
            if not table.knows(key := table.key(job, step)) and any(can_run(job, step, each) for each in machines):
                if key is not None:
                    fault = f"{quoted(key)} is not a key of {name}. {suggestion(key, keys)} Or add it there."
                elif by is not None:
                    fault = f"it has no {quoted(by)}, by which {name} goes. Give it one."
                else:
                    fault = f"it has none, and its id is not a key of {name}. Give it a family, or add it to the table."
                yield Found((*task_path(place, number if step else 0), "attributes" if by else "family"), fault)


def can_run(job: Job, step: Step | None, machine: Machine) -> bool:
    """At any of its stages, if it has no route."""
    owner = step or job
    return (owner.processing is None and not owner.modes) or Task(job, 1, machine.stage, step).runs_on(machine)


def _state_faults(problem: "Problem") -> Iterator[Found]:
    numbers = {id(table): number for number, table in enumerate(problem.setups, 1)}
    attributes, covering = dict.fromkeys(table.by or FAMILY for table in problem.setups), tables_by_machine(problem)
    for place, machine in enumerate(problem.machines):
        path, tables = ("machines", place, "state"), covering[machine.id]
        keys = first_keys(machine, tables)
        if isinstance(machine.state, dict):
            yield from unknown(path, machine.state, attributes, "setup table by")
        elif machine.state is not None and tables and not any(keys):
            example = f"{{{quoted(tables[0].by)}: {quoted(machine.state)}}}"
            yield Found(path, f"its setup tables go by several attributes. Give a map, like {example}.")
        for table, key in zip(tables, keys, strict=True):
            if key is not None and not table.knows(key):
                name = f"setup table number {numbers[id(table.record)]}"
                yield Found(path, f"{quoted(key)} is not a key of {name}. {suggestion(key, table.places)}")
