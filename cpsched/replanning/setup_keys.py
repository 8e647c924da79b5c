"""The setup tables of what is left to plan. Begun work has no changeover, and leaves its machine's true state."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cpsched.data.changeovers import FAMILY, Table, as_state, first_keys, keys_left, tables_by_machine
from cpsched.data.fields import State
from cpsched.data.matrices import row_from
from cpsched.data.problem import Job, Machine
from cpsched.data.records import Setups
from cpsched.data.routes import Task
from cpsched.errors import InputError, quoted
from cpsched.replanning.previous import Previous
from cpsched.replanning.rests import Rest, Rests

OWN = "\0"  # leads the names that are made up here, so that they are none of the user's
_OVER = f"{OWN}over"


class SetupKeys:
    def __init__(self, previous: Previous, rests: Rests, left_in: Mapping[str, State]) -> None:
        self._problem, self._routes = previous.problem, previous.routes
        self._tables, self._aliases = tables_by_machine(self._problem), dict[str, Task]()
        self._lasts = {rest.kept.draft.machine: rest.kept.item for rest in rests.values()}
        self._states: dict[tuple[str, Table], str] = {}
        """After the begun work."""
        for name, tables in self._tables.items():
            task, left = name in self._lasts and self._lasts[name].task, keys_left(left_in.get(name))
            for table, first in zip(tables, first_keys(self._routes.machines[name], tables), strict=True):
                if key := left.get(table.by or FAMILY) or (table.key(task.job, task.own) if task else first):
                    self._states[name, table] = key
        by_job = {table for tables in self._tables.values() for table in tables if table.by is None}
        self._listed = {key for table in by_job for key in table.places}
        self._shared = self._listed & {job.id for job in self._problem.jobs}
        """Keys that are a job's id, and may also be a family."""

    def has_shared_key(self, job: Job) -> bool:
        return job.family in self._shared or any(step.family in self._shared for step in job.route or ())

    def machine(self, machine: Machine) -> Machine:
        if machine.id in self._lasts:
            return machine.model_copy(update={"available": 0.0, "state": None})
        tables = (each for each in self._tables[machine.id] if (machine.id, each) in self._states)
        keys = {table.by or FAMILY: self._key(machine.id, table, True) for table in tables}
        return machine.model_copy(update={"state": as_state(keys)}) if keys else machine

    def _key(self, machine: str, table: Table, is_last: bool) -> str:
        if table.record.change is not None:
            return self._states[machine, table]
        return _last_on(machine) if is_last else _OVER

    def of_rest(self, rest: Rest) -> dict[str, Any]:
        """The fields of its step."""
        item, machine = rest.kept.item, rest.kept.draft.machine
        is_last = self._lasts[machine] in (item.load or [item])
        keys = {table.by or FAMILY: self._key(machine, table, is_last) for table in self._tables[machine]}
        family = keys.pop(FAMILY, _OVER)
        assert item.task is not None
        return {"family": family, "attributes": ((item.task.own and item.task.own.attributes) or {}) | keys or None}

    def family(self, task: Task) -> str | None:
        """A job's id cannot stand for all its steps in a table, as those that have begun need other keys."""
        if task.family in self._shared and (task.job.id == task.family or task.job.id not in self._listed):
            self._aliases[alias := f"{OWN}family {task.family}"] = task
            return alias
        if task.job.id not in self._listed:
            return task.family
        machines = [*self._routes.machines_for(task)]
        tables = {x.id: next((each for each in self._tables[x.id] if each.by is None), None) for x in machines}
        listing = {name for name, table in tables.items() if table and task.job.id in table.places}
        if not listing:
            return task.family
        for machine in (each for each in machines if each.id not in listing):
            if machine.capacity is not None or ((table := tables[machine.id]) and table.record.change is not None):
                fault = f"it has its own row in a table of changeovers, but goes by its family on {quoted(machine.id)}"
                raise InputError(
                    f"job {quoted(task.job.id)}: {fault}. A replan cannot keep both: give it its own family."
                )
        self._aliases[alias := f"{OWN}step {task.step} of {task.job.id}"] = task
        return alias

    def tables(self, touched: Collection[str]) -> tuple[Setups, ...]:
        """Ask once the `touched` jobs have their families."""
        users: dict[int, tuple[Table, list[str]]] = {}
        for name, tables in self._tables.items():
            for table in tables:
                users.setdefault(id(table.record), (table, []))[1].append(name)
        return tuple(
            self._table(*users[id(each)], touched) if id(each) in users and each.change is None else each
            for each in self._problem.setups
        )

    def _table(self, table: Table, machines: list[str], touched: Collection[str]) -> Setups:
        places, record = table.places, table.record
        sources = {key: place for key, place in places.items() if table.by or key not in touched}
        if table.by is None:
            sources |= {alias: places.get(task.key_in(places) or "", 0) for alias, task in self._aliases.items()}
        states = {_last_on(name): self._states.get((name, table)) for name in machines} | {_OVER: None}
        sources |= {key: places.get(state or "", 0) for key, state in states.items()}
        order, is_begun = [*sources.values()], [key in states for key in sources]
        is_unlisted = [key in states and states[key] not in places for key in sources]
        changed: dict[str, Any] = {"keys": tuple(sources), "initial": np.zeros(len(order))}
        if record.initial is not None:
            changed["initial"] = np.where(is_begun, 0, record.initial[order])
        for name, matrix in (("times", record.times), ("costs", record.costs)):
            if matrix is not None:
                changed[name] = entries = matrix[np.ix_(order, order)]
                entries[is_unlisted] = row_from(matrix, None)[order]
                entries[:, is_begun] = 0
        return record.model_copy(update=changed)


def _last_on(machine: str) -> str:
    return f"{OWN}last on {machine}"
