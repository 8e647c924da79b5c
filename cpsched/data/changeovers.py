"""A problem's setup tables in one form, whether they go by job, by family or by an attribute."""

from collections.abc import Sequence
from itertools import repeat
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cpsched.data.fields import State
from cpsched.data.matrices import row_from
from cpsched.data.records import Job, Machine, Setups
from cpsched.data.rules import Step

if TYPE_CHECKING:
    from cpsched.data.problem import Problem

FAMILY = "family"
"""In a state that is a map, it stands for the table without `by`."""
NO_STATE, LOST_KEY = -1, -2
"""Places before a changeover. From a key that a table no longer has, each entry is the largest that it allows."""

Places = NDArray[np.int64]
Floats = NDArray[np.float64]


class Table:
    """Keys are numbered by `place`. A table with one time for any change numbers them as they come."""

    def __init__(self, record: Setups, problem: "Problem") -> None:
        self.record, self.by = record, record.by
        keys = record.keys or (job.id for job in problem.jobs if record.change is None)
        self.places = {key: place for place, key in enumerate(keys)}

    def key(self, job: Job, own: Step | None = None) -> str | None:
        """What stands for an operation of this job, or for this step of its route."""
        if self.by is not None:
            return (own and own.attributes and own.attributes.get(self.by)) or (job.attributes or {}).get(self.by)
        if self.record.change is not None:
            return (own and own.family) or job.family or job.id
        return job.id if job.id in self.places else (own and own.family) or job.family

    def knows(self, key: str | None) -> bool:
        return key is not None and (key in self.places or self.record.change is not None)

    def place(self, key: str | None) -> int:
        """NO_STATE for one that it does not know."""
        if key is None or self.record.change is None:
            return self.places.get(key or "", NO_STATE)
        return self.places.setdefault(key, len(self.places))

    def places_of(self, jobs: Sequence[Job], steps: Sequence[Step | None] | None) -> Places:
        """Of operations, which have `steps` if any is on a route."""
        keys = map(self.key, jobs, steps or repeat(None))
        return np.fromiter(map(self.places.__getitem__ if self.record.change is None else self.place, keys), np.int64)  # type: ignore[arg-type]

    def times(self, before: Places, after: Places) -> Floats:
        """Infinity where the changeover is forbidden."""
        return _entries(self.record.times, self.record.initial, self.record.change, before, after)

    def costs(self, before: Places, after: Places) -> Floats:
        return _entries(self.record.costs, None, self.record.cost, before, after)


def _entries(
    matrix: Floats | None, initial: Floats | None, change: float | None, rows: Places, columns: Places
) -> Floats:
    if matrix is None or not matrix.size:
        return np.where((rows != columns) & (rows != NO_STATE), change or 0.0, 0.0)
    entries = np.where(rows >= 0, matrix[np.maximum(rows, 0), columns], 0.0 if initial is None else initial[columns])
    if (lost := rows == LOST_KEY).any():
        entries[lost] = row_from(matrix, None)[columns[lost]]
    return entries


def tables_by_machine(problem: "Problem") -> dict[str, list[Table]]:
    """Those that cover each machine, in the problem's order. Machines share them."""
    tables = [Table(record, problem) for record in problem.setups]
    return {machine.id: [each for each in tables if each.record.covers(machine)] for machine in problem.machines}


def first_keys(machine: Machine, tables: list[Table]) -> list[str | None]:
    """Its `state` in each of its tables. One that is a text is for the table without `by`, or for its only table."""
    if isinstance(state := machine.state, dict):
        return [state.get(table.by or FAMILY) for table in tables]
    return [state if table.by is None or len(tables) == 1 else None for table in tables]


def keys_left(state: State | None) -> dict[str, str]:
    """By attribute, or FAMILY. In a plan, a text is always for the table without `by`."""
    return {FAMILY: state} if isinstance(state, str) else dict(state or {})


def as_state(keys: dict[str, str]) -> State | None:
    return keys[FAMILY] if [*keys] == [FAMILY] else keys or None
