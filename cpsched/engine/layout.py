"""A problem as arrays, still in the user's own numbers.

Machines of one *kind* share a stage and a setup table, and no job names one of them. They have one column between them.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cpsched.data.problem import Machine, Problem, SetupTable
from cpsched.limits import check_size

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
    parts: tuple[Floats, ...]  # each time is the sum of one number from each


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
    own_setup: Floats | None  # [job, kind]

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
    setups = [job.setup or 0.0 for job in problem.jobs] if problem.has_own_setups else []
    named = set[str]().union(*(entry for entry in processing + releases + setups if isinstance(entry, dict)))
    traits = [
        machine.id if machine.id in named else (machine.stage, *(table.covers(machine) for table in problem.setups))
        for machine in machines
    ]
    numbers = {trait: number for number, trait in enumerate(dict.fromkeys(traits))}
    kind_of = np.array([numbers[trait] for trait in traits], np.int64)
    examples = [machines[first] for first in np.unique(kind_of, return_index=True)[1]]
    columns: dict[str | None, int] = {machine.id: number for number, machine in enumerate(examples)}
    stage_of = np.array([stage_numbers[machine.stage] for machine in examples])

    def by_kind(entries: list[float | dict[str, float]]) -> tuple[Floats, Flags]:
        """A machine's own entry, else its stage's; and where it has none of its own."""
        own = _spread([entry if isinstance(entry, dict) else {} for entry in entries], columns)
        return np.where(unnamed := np.isnan(own), _spread(entries, stage_numbers)[:, stage_of], own), unnamed

    work, at_speed = by_kind(processing)
    own_setup = np.nan_to_num(by_kind(setups)[0]) if setups else None
    eligible = ~np.isnan(work)
    at_first_stage = eligible & (stage_of == stage_of[eligible.argmax(axis=1), None])
    release = np.nan_to_num(_spread(releases, columns)) * at_first_stage
    stage_starts = np.searchsorted(stage_of, np.arange(len(stage_numbers) + 1))
    return Kinds(kind_of, stage_starts, eligible, at_first_stage, np.nan_to_num(work), at_speed, release, own_setup)


def _spread(entries: list[float | dict[str, float]], columns: dict[str | None, int]) -> Floats:
    """A row for each entry: its number throughout, or its map's numbers with NaN for the rest."""
    numbers = np.array([np.nan if isinstance(entry, dict) else entry for entry in entries], np.float64)
    table = np.repeat(numbers[:, None], len(columns), axis=1)
    for row, entry in enumerate(entries):
        if isinstance(entry, dict) and entry:
            table[row] = [entry.get(name, np.nan) for name in columns]  # type: ignore[arg-type]
    return table


def with_own_setups(block: Floats, keys: Ints, own: Floats, cells_before: int) -> tuple[Floats, Ints, Ints]:
    """A column for each pair of a key and an own setup that occurs; the column of each; and the key of each column.

    The rows stay as they are, so a table of families grows only with the number of jobs, and not with its square.
    """
    lengths, length = np.unique(own, return_inverse=True)
    pairs, columns = np.unique(keys * len(lengths) + length, return_inverse=True)
    check_size(0, 0, cells_before + len(block) * len(pairs))
    keys, length = np.divmod(pairs, len(lengths))
    return block.take(keys, axis=1) + lengths[length], columns, keys


def _lay_out_setups(problem: Problem, machines: tuple[Machine, ...], kinds: Kinds) -> Setups:
    # Entry 0 is a zero, where machines without setups point.
    blocks, size, offsets, changeovers = [np.zeros(1)], 1, dict[int, tuple[int, Floats]](), [np.zeros(1)]
    row = np.zeros((len(machines), len(problem.jobs) + 1), np.int64)
    column, longest_into, longest_first = np.zeros(row.shape, np.int64), np.zeros(kinds.work.shape), 0.0
    for table, covered, own in _setup_groups(problem, machines, kinds):
        covered_kinds = np.unique(kinds.of[covered])
        runs_here = np.asarray(kinds.eligible[:, covered_kinds].any(axis=1))
        if not runs_here.any():
            continue
        states = list(dict.fromkeys(machines[number].state for number in covered))
        block, keys = _table_block(problem, table, runs_here, states)
        columns, column_keys = keys, np.arange(block.shape[1] - 1)
        if own is not None:
            changeovers.append(block.ravel())
            block, columns, column_keys = with_own_setups(block, keys, own[runs_here], size)
            block = np.pad(block, ((0, 0), (0, 1)))
        alone = np.flatnonzero(np.bincount(keys)[column_keys] == 1)
        block[column_keys[alone], alone] = 0  # a job never follows itself
        first_row, width = len(block) - len(states), block.shape[1]
        # Equal tables are stored once, which shows that their machines are interchangeable.
        offset, twin = offsets.setdefault(zlib.crc32(block.data), (size, block))
        if twin is block or not np.array_equal(twin, block):
            offset = size
            blocks.append(block.ravel())
            size += block.size
        job_rows, job_columns = np.zeros((2, len(problem.jobs)), np.int64)
        job_rows[runs_here], job_columns[runs_here] = width * keys, columns
        for number in covered:
            row[number, :-1] = offset + job_rows
            row[number, -1] = offset + width * (first_row + states.index(machines[number].state))
        column[covered] = np.append(job_columns, width - 1)
        longest_into[:, covered_kinds] = block.max(axis=0)[job_columns, None]
        longest_first = max(longest_first, block[first_row:].max())
    times = np.concatenate(blocks)
    parts = (times,) if kinds.own_setup is None else (np.concatenate(changeovers), kinds.own_setup)
    return Setups(times, row, column, longest_into, longest_first, parts)


def _setup_groups(
    problem: Problem, machines: tuple[Machine, ...], kinds: Kinds
) -> Iterator[tuple[SetupTable | None, list[int], Floats | None]]:
    """The machines that share a table, or have none, and on which the jobs have the same own setups."""
    left = set(range(len(machines)))
    for table in (*problem.setups, None):
        covered = [number for number in sorted(left) if table is None or table.covers(machines[number])]
        left.difference_update(covered)
        if kinds.own_setup is not None:
            groups: dict[bytes, list[int]] = {}
            for number in covered:
                groups.setdefault(kinds.own_setup[:, kinds.of[number]].tobytes(), []).append(number)
            yield from ((table, group, np.frombuffer(own)) for own, group in groups.items())
        elif table is not None:
            yield table, covered, None


def _table_block(
    problem: Problem, table: SetupTable | None, runs_here: Flags, states: list[str | None]
) -> tuple[Floats, Ints]:
    """The keys in use, then a first-job row for each state, and a last column of zeros; and the keys of the jobs."""
    if table is None:
        return np.zeros((1 + len(states), 2)), np.zeros(np.count_nonzero(runs_here), np.int64)
    places = {key: place for place, key in enumerate(table.keys or (job.id for job in problem.jobs))}
    job_places = np.array([places.get(job.id, places.get(job.family or "", 0)) for job in problem.jobs])
    used, keys = np.unique(job_places[runs_here], return_inverse=True)
    block = np.zeros((len(used) + len(states), len(used) + 1))
    block[: len(used), :-1] = table.times if len(used) == len(places) else table.times[np.ix_(used, used)]
    for number, state in enumerate(states):
        first = table.initial if state is None else table.times[places[state]]
        block[len(used) + number, :-1] = 0 if first is None else first[used]
    return block, keys
