"""A problem as arrays, still in the user's own numbers.

Machines of one *kind* share a stage and a setup table, and no job names one of them. They have one column between them.
"""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cpsched.data.problem import Machine, Problem, SetupTable

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Setups:
    """Laid out like the setups of a Shop."""

    times: Floats
    row: Ints
    column: Ints
    longest_into: Floats  # [job, kind]
    longest_first: float


@dataclass(frozen=True)
class Kinds:
    """Numbered stage by stage."""

    of: Ints  # [machine]
    stage_starts: Ints
    eligible: Flags  # [job, kind]
    at_first_stage: Flags  # [job, kind]: eligible, and of the job's first stage
    work: Floats  # [job, kind], 0 where not eligible
    at_speed: Flags  # [job, kind]: the work is still to be divided by the speed
    release: Floats  # [job, kind], 0 except at_first_stage

    def least(self, by_machine: Floats) -> Floats:
        """[kind]: the least value among its machines."""
        least = np.full(self.work.shape[1], np.inf)
        np.minimum.at(least, self.of, by_machine)
        return least


@dataclass(frozen=True)
class Layout:
    problem: Problem
    machines: tuple[Machine, ...]  # stage by stage, which is how the arrays number them
    stage_starts: Ints
    speed: Floats  # [machine]
    available: Floats  # [machine]
    kinds: Kinds
    setups: Setups

    @cached_property
    def eligible(self) -> Flags:
        """[job, machine]"""
        return self.kinds.eligible.take(self.kinds.of, axis=1)

    @cached_property
    def work(self) -> Floats:
        """[job, machine], 0 where not eligible."""
        return self.kinds.work.take(self.kinds.of, axis=1)

    def normal_times(self, kinds: Ints, speeds: Floats) -> Floats:
        """[job, k]: on a machine of `kinds[k]` that has `speeds[k]`."""
        times = self.kinds.work.take(kinds, axis=1)
        return np.divide(times, speeds, out=times, where=self.kinds.at_speed.take(kinds, axis=1))


def lay_out(problem: Problem) -> Layout:
    stage_numbers: dict[str | None, int] = {stage: number for number, stage in enumerate(problem.stages or [None])}
    machines = tuple(sorted(problem.machines, key=lambda machine: stage_numbers[machine.stage]))
    stage_of = [stage_numbers[machine.stage] for machine in machines]
    stage_starts = np.searchsorted(stage_of, np.arange(len(stage_numbers) + 1)).astype(np.int64)
    speed, available = np.array([(machine.speed, machine.available) for machine in machines], np.float64).T.copy()
    kinds = _lay_out_kinds(problem, machines, stage_numbers)
    return Layout(problem, machines, stage_starts, speed, available, kinds, _lay_out_setups(problem, machines, kinds))


def _lay_out_kinds(problem: Problem, machines: tuple[Machine, ...], stage_numbers: dict[str | None, int]) -> Kinds:
    processing, releases = [job.processing or 0.0 for job in problem.jobs], [job.release for job in problem.jobs]
    named = set[str]().union(*(entry for entry in processing + releases if isinstance(entry, dict)))
    traits = [
        machine.id if machine.id in named else (machine.stage, *(table.covers(machine) for table in problem.setups))
        for machine in machines
    ]
    numbers = {trait: number for number, trait in enumerate(dict.fromkeys(traits))}
    kind_of = np.array([numbers[trait] for trait in traits], np.int64)
    examples = [machines[first] for first in np.unique(kind_of, return_index=True)[1]]
    columns: dict[str | None, int] = {machine.id: number for number, machine in enumerate(examples)}
    stage_of = np.array([stage_numbers[machine.stage] for machine in examples])

    own_time = _spread([entry if isinstance(entry, dict) else {} for entry in processing], columns)
    at_speed = np.isnan(own_time)
    work = np.where(at_speed, _spread(processing, stage_numbers)[:, stage_of], own_time)
    eligible = ~np.isnan(work)
    at_first_stage = eligible & (stage_of == stage_of[eligible.argmax(axis=1), None])
    release = np.nan_to_num(_spread(releases, columns)) * at_first_stage
    stage_starts = np.searchsorted(stage_of, np.arange(len(stage_numbers) + 1))
    return Kinds(kind_of, stage_starts, eligible, at_first_stage, np.nan_to_num(work), at_speed, release)


def _spread(entries: list[float | dict[str, float]], columns: dict[str | None, int]) -> Floats:
    """A row for each entry: its number throughout, or its map's numbers with NaN for the rest."""
    numbers = np.array([np.nan if isinstance(entry, dict) else entry for entry in entries], np.float64)
    table = np.repeat(numbers[:, None], len(columns), axis=1)
    for row, entry in enumerate(entries):
        if isinstance(entry, dict) and entry:
            table[row] = [entry.get(name, np.nan) for name in columns]  # type: ignore[arg-type]
    return table


def _lay_out_setups(problem: Problem, machines: tuple[Machine, ...], kinds: Kinds) -> Setups:
    # Entry 0 is a zero, where machines without a table point.
    blocks, size, offsets = [np.zeros(1)], 1, dict[int, tuple[int, Floats]]()
    row = np.zeros((len(machines), len(problem.jobs) + 1), np.int64)
    column, longest_into, longest_first = np.zeros(row.shape, np.int64), np.zeros(kinds.work.shape), 0.0
    for table in problem.setups:
        covered = [number for number, machine in enumerate(machines) if table.covers(machine)]
        covered_kinds = np.unique(kinds.of[covered])
        runs_here = np.asarray(kinds.eligible[:, covered_kinds].any(axis=1))
        if not runs_here.any():
            continue
        states = list(dict.fromkeys(machines[number].state for number in covered))
        block, key = _table_block(problem, table, runs_here, states)
        width = block.shape[1]
        # Equal tables are stored once, which shows that their machines are interchangeable.
        offset, twin = offsets.setdefault(zlib.crc32(block.data), (size, block))
        if twin is block or not np.array_equal(twin, block):
            offset = size
            blocks.append(block.ravel())
            size += block.size
        job_rows = offset + width * key
        for number in covered:
            row[number, :-1] = job_rows
            row[number, -1] = offset + width * (width - 1 + states.index(machines[number].state))
        column[covered] = np.append(key, width - 1)
        longest_into[:, covered_kinds] = block.max(axis=0)[key, None]
        longest_first = max(longest_first, block[width - 1 :].max())
    return Setups(np.concatenate(blocks), row, column, longest_into, longest_first)


def _table_block(
    problem: Problem, table: SetupTable, runs_here: Flags, states: list[str | None]
) -> tuple[Floats, Ints]:
    """The keys in use, then a first-job row for each state, and a last column of zeros; and each job's key in it."""
    places = {key: place for place, key in enumerate(table.keys or (job.id for job in problem.jobs))}
    job_places = np.array([places.get(job.id, places.get(job.family or "", 0)) for job in problem.jobs])
    used, used_key, job_counts = np.unique(job_places[runs_here], return_inverse=True, return_counts=True)
    block = np.zeros((len(used) + len(states), len(used) + 1))
    block[: len(used), :-1] = table.times if len(used) == len(places) else table.times[np.ix_(used, used)]
    alone = np.flatnonzero(job_counts == 1)
    block[alone, alone] = 0  # a job never follows itself
    for number, state in enumerate(states):
        first = table.initial if state is None else table.times[places[state]]
        block[len(used) + number, :-1] = 0 if first is None else first[used]
    key = np.zeros(len(problem.jobs), np.int64)
    key[runs_here] = used_key
    return block, key
