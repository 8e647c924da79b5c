"""Parallel machines without waiting: one job list and one load per machine, and the moves on them."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    NEVER,
    NO_JOB,
    Orders,
    Shop,
    job_count,
    machine_count,
    orders_from_rows,
    setup,
)
from cpsched_heuristics.jit.decorators import inlined, subroutine


class Sequences(NamedTuple):
    """Machine k runs `rows[k, 1:lengths[k] + 1]`, with NO_JOB on both sides, and ends at `loads[k]`."""

    rows: Ints
    lengths: Ints
    loads: Ints


def empty_sequences(shop: Shop) -> Sequences:
    rows = np.full((machine_count(shop), job_count(shop) + 2), NO_JOB)
    return Sequences(rows, np.zeros(len(rows), np.int64), np.zeros(len(rows), np.int64))


def as_orders(sequences: Sequences) -> Orders:
    return orders_from_rows(sequences.rows[:, 1:], sequences.lengths)


@inlined
def link(shop: Shop, machine: int, before: int, after: int) -> int:
    """The time between two neighbours. A first job also waits for its machine, so an idle machine has no load."""
    wait = shop.available[machine] if before == NO_JOB and after != NO_JOB else 0
    return setup(shop, machine, before, after) + int(wait)


@inlined
def detour(shop: Shop, machine: int, before: int, job: int, after: int) -> int:
    """The time from the end of `before` to the start of `after`, by way of `job`."""
    return link(shop, machine, before, job) + int(shop.processing[job, machine]) + setup(shop, machine, job, after)


@subroutine
def best_place(shop: Shop, sequences: Sequences, machine: int, job: int) -> tuple[int, int]:
    """(load, position) of the earliest of the cheapest insertions."""
    least, best = NEVER, 1
    for position in range(1, sequences.lengths[machine] + 2):
        before, after = sequences.rows[machine, position - 1], sequences.rows[machine, position]
        added = detour(shop, machine, before, job, after) - link(shop, machine, before, after)
        if added < least:
            least, best = added, position
    return sequences.loads[machine] + least, best


@subroutine
def load_without(shop: Shop, sequences: Sequences, machine: int, position: int) -> int:
    before, after = sequences.rows[machine, position - 1], sequences.rows[machine, position + 1]
    saved = detour(shop, machine, before, sequences.rows[machine, position], after) - link(shop, machine, before, after)
    return int(sequences.loads[machine]) - saved


@subroutine
def insert(shop: Shop, sequences: Sequences, machine: int, position: int, job: int) -> None:
    rows = sequences.rows
    before, after = rows[machine, position - 1], rows[machine, position]
    sequences.loads[machine] += detour(shop, machine, before, job, after) - link(shop, machine, before, after)
    sequences.lengths[machine] += 1
    for later in range(sequences.lengths[machine] + 1, position, -1):
        rows[machine, later] = rows[machine, later - 1]
    rows[machine, position] = job


@subroutine
def remove(shop: Shop, sequences: Sequences, machine: int, position: int) -> int:
    job = sequences.rows[machine, position]
    sequences.loads[machine] = load_without(shop, sequences, machine, position)
    for later in range(position, sequences.lengths[machine] + 1):
        sequences.rows[machine, later] = sequences.rows[machine, later + 1]
    sequences.lengths[machine] -= 1
    return int(job)


@subroutine
def clear(sequences: Sequences) -> None:
    for machine in range(len(sequences.loads)):
        sequences.rows[machine, 1] = NO_JOB
        sequences.lengths[machine] = sequences.loads[machine] = 0


@subroutine
def critical_machine(sequences: Sequences) -> int:
    critical = 0
    for machine in range(1, len(sequences.loads)):
        if sequences.loads[machine] > sequences.loads[critical]:
            critical = machine
    return critical


@inlined
def makespan(sequences: Sequences) -> int:
    return int(sequences.loads[critical_machine(sequences)])


@subroutine
def store(sequences: Sequences, jobs: Ints, starts: Ints) -> None:
    """Write the arrays of an `Orders`."""
    for machine in range(len(sequences.loads)):
        starts[machine + 1] = starts[machine] + sequences.lengths[machine]
        for position in range(sequences.lengths[machine]):
            jobs[starts[machine] + position] = sequences.rows[machine, position + 1]
