"""A problem as arrays, still in the user's own numbers."""

import zlib
from dataclasses import dataclass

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
    longest_into: Floats  # [job, machine]
    longest_first: float


@dataclass(frozen=True)
class Layout:
    problem: Problem
    machines: tuple[Machine, ...]  # stage by stage, which is how the arrays number them
    stage_starts: Ints
    eligible: Flags  # [job, machine]
    at_first_stage: Flags  # [job, machine]: eligible, and of the job's first stage
    work: Floats  # [job, machine], 0 where not eligible
    at_speed: Flags  # [job, machine]: the work is still to be divided by the speed
    release: Floats  # [job, machine], 0 except at_first_stage
    setups: Setups

    def normal_times(self) -> Floats:
        return self.work / np.where(self.at_speed, [machine.speed for machine in self.machines], 1.0)


def lay_out(problem: Problem) -> Layout:
    stage_numbers: dict[str | None, int] = {stage: number for number, stage in enumerate(problem.stages or [None])}
    machines = tuple(sorted(problem.machines, key=lambda machine: stage_numbers[machine.stage]))
    stage_of = np.array([stage_numbers[machine.stage] for machine in machines])
    stage_starts = np.searchsorted(stage_of, np.arange(len(stage_numbers) + 1)).astype(np.int64)
    machine_numbers: dict[str | None, int] = {machine.id: number for number, machine in enumerate(machines)}

    processing = [job.processing or 0.0 for job in problem.jobs]
    own_time = _spread([entry if isinstance(entry, dict) else {} for entry in processing], machine_numbers)
    at_speed = np.isnan(own_time)
    work = np.where(at_speed, _spread(processing, stage_numbers)[:, stage_of], own_time)
    eligible = ~np.isnan(work)
    at_first_stage = eligible & (stage_of == stage_of[eligible.argmax(axis=1), None])
    release = np.nan_to_num(_spread([job.release for job in problem.jobs], machine_numbers)) * at_first_stage
    setups = _lay_out_setups(problem, machines, eligible)
    return Layout(
        problem, machines, stage_starts, eligible, at_first_stage, np.nan_to_num(work), at_speed, release, setups
    )


def _spread(entries: list[float | dict[str, float]], columns: dict[str | None, int]) -> Floats:
    """A row for each entry: its number throughout, or its map's numbers with NaN for the rest."""
    numbers = np.array([np.nan if isinstance(entry, dict) else entry for entry in entries], np.float64)
    table = np.repeat(numbers[:, None], len(columns), axis=1)
    for row, entry in enumerate(entries):
        if isinstance(entry, dict) and entry:
            table[row] = [entry.get(name, np.nan) for name in columns]  # type: ignore[arg-type]
    return table


def _lay_out_setups(problem: Problem, machines: tuple[Machine, ...], eligible: Flags) -> Setups:
    # Entry 0 is a zero, where machines without a table point.
    blocks, size, offsets = [np.zeros(1)], 1, dict[int, tuple[int, Floats]]()
    row = np.zeros((len(machines), len(problem.jobs) + 1), np.int64)
    column, longest_into, longest_first = np.zeros_like(row), np.zeros(eligible.shape), 0.0
    for table in problem.setups:
        covered = [number for number, machine in enumerate(machines) if table.covers(machine)]
        runs_here = np.asarray(eligible[:, covered].any(axis=1))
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
        for number in covered:
            row[number] = offset + width * np.append(key, width - 1 + states.index(machines[number].state))
        column[covered] = np.append(key, width - 1)
        longest_into[:, covered] = block.max(axis=0)[key, None]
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
