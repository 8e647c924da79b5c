"""Vallada and Ruiz's steady-state genetic algorithm, with a fast local search and a local-search crossover."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, new_stream, random_below, random_fraction, shuffle
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Orders, Shop, job_count, machine_count
from cpsched_heuristics.jit.decorators import kernel, subroutine
from cpsched_heuristics.papers.multiple_insertion import insert_at_best_place, longest_first
from cpsched_heuristics.papers.sequences import (
    Sequences,
    best_place,
    clear,
    empty_sequences,
    insert,
    load_without,
    makespan,
    remove,
    store,
)
from cpsched_heuristics.papers.slices import slices


class _Settings(NamedTuple):
    tournament: int
    crossover: float
    mutation: float
    local_search: float


class _Population(NamedTuple):
    """Each row is one individual's `Orders`. The last row of `jobs` and `starts` is for a newcomer."""

    jobs: Ints
    starts: Ints
    makespans: Ints


def genetic(
    run: ShopRun, population: int, pressure: float, crossover: float, mutation: float, local_search: float
) -> None:
    """An iteration makes one individual. `pressure` is the percentage of the population in a tournament."""
    shop, stream = run.shop, new_stream(run.seed)
    settings = _Settings(max(1, round(population * pressure / 100)), crossover, mutation, local_search)
    members = _Population(
        np.zeros((population + 1, job_count(shop)), np.int64),
        np.zeros((population + 1, machine_count(shop) + 1), np.int64),
        np.full(population, NEVER),
    )
    child, queue, inherited, born = empty_sequences(shop), longest_first(shop), np.zeros(job_count(shop), np.int64), 0
    for count in slices(run):
        _evolve(shop, settings, members, child, queue, inherited, stream, born, count)
        born += count
        best = members.makespans.argmin()
        if members.makespans[best] < run.best_cost:
            run.offer(Orders(members.jobs[best], members.starts[best]), "genetic")


@kernel
def _evolve(
    shop: Shop,
    settings: _Settings,
    members: _Population,
    child: Sequences,
    queue: Ints,
    inherited: Ints,
    stream: Stream,
    born: int,
    count: int,
) -> None:
    for number in range(born, born + count):
        clear(child)
        if number < len(members.makespans):
            # The first founder is multiple insertion's schedule; the others insert the jobs in random orders.
            for job in queue:
                insert_at_best_place(shop, child, job)
            shuffle(stream, queue, len(queue))
            _local_search(shop, child)
            store(child, members.jobs[number], members.starts[number])
            members.makespans[number] = makespan(child)
        else:
            _breed(shop, settings, members, child, inherited, stream)
            if random_fraction(stream) < settings.mutation:
                _shift(shop, child, stream)
            if random_fraction(stream) < settings.local_search:
                _local_search(shop, child)
            _replace_worst(members, child)


@subroutine
def _tournament(members: _Population, size: int, stream: Stream) -> int:
    winner = random_below(stream, len(members.makespans))
    for _ in range(size - 1):
        rival = random_below(stream, len(members.makespans))
        if members.makespans[rival] < members.makespans[winner]:
            winner = rival
    return winner


@subroutine
def _breed(
    shop: Shop, settings: _Settings, members: _Population, child: Sequences, inherited: Ints, stream: Stream
) -> None:
    """Cut each of one parent's machines at a random point, and keep the heads or the tails.

    Each missing job goes to the machine that it has in the other parent, at the best place there.
    """
    mother, father = (
        _tournament(members, settings.tournament, stream),
        _tournament(members, settings.tournament, stream),
    )
    crossing, heads = random_fraction(stream) < settings.crossover, random_fraction(stream) < 0.5
    for machine in range(machine_count(shop)):
        first, end = members.starts[mother, machine], members.starts[mother, machine + 1]
        cut = first + random_below(stream, end - first + 1)
        for index in range(first, end):
            job = members.jobs[mother, index]
            inherited[job] = not crossing or (index < cut) == heads
            if inherited[job]:
                insert(shop, child, machine, child.lengths[machine] + 1, job)
    for machine in range(machine_count(shop)):
        for index in range(members.starts[father, machine], members.starts[father, machine + 1]):
            job = members.jobs[father, index]
            if not inherited[job]:
                insert(shop, child, machine, best_place(shop, child, machine, job)[1], job)


@subroutine
def _shift(shop: Shop, child: Sequences, stream: Stream) -> None:
    """Mutation: a random job goes to a random place, on any machine that can run it."""
    source, target = random_below(stream, machine_count(shop)), random_below(stream, machine_count(shop))
    if child.lengths[source]:
        job = remove(shop, child, source, 1 + random_below(stream, child.lengths[source]))
        if shop.processing[job, target] == CANNOT_RUN:
            target = source
        insert(shop, child, target, 1 + random_below(stream, child.lengths[target] + 1), job)


@subroutine
def _local_search(shop: Shop, child: Sequences) -> None:
    """Move jobs between machines until a whole pass moves none."""
    moved = True
    while moved:
        moved = False
        for source in range(machine_count(shop)):
            for position in range(child.lengths[source], 0, -1):
                moved |= _relocate(shop, child, source, position)


@subroutine
def _relocate(shop: Shop, child: Sequences, source: int, position: int) -> bool:
    """Move a job to where it adds least, if that saves time in all or relieves a machine that ends last.

    Only the two loads are compared, and neither may rise to the makespan, so the search cannot cycle.
    """
    job, limit = child.rows[source, position], makespan(child)
    left = load_without(shop, child, source, position)
    if left >= limit:
        return False
    least = NEVER if child.loads[source] == limit else child.loads[source] - left
    best_machine, best_position = -1, 0
    for machine in range(machine_count(shop)):
        # The speed-up: a machine is passed over if the job's processing alone rules it out.
        time = shop.processing[job, machine]
        if machine != source and time != CANNOT_RUN and time < least:
            load, place = best_place(shop, child, machine, job)
            if load < limit and load - child.loads[machine] < least:
                least, best_machine, best_position = load - child.loads[machine], machine, place
    if best_machine >= 0:
        insert(shop, child, best_machine, best_position, remove(shop, child, source, position))
    return best_machine >= 0


@subroutine
def _replace_worst(members: _Population, child: Sequences) -> None:
    """The child replaces the worst individual, if it is better than that one and the twin of none."""
    newcomer, worst, span = len(members.makespans), 0, makespan(child)
    store(child, members.jobs[newcomer], members.starts[newcomer])
    for member in range(newcomer):
        if members.makespans[member] == span and _are_twins(members, member, newcomer):
            return
        if members.makespans[member] > members.makespans[worst]:
            worst = member
    if span < members.makespans[worst]:
        store(child, members.jobs[worst], members.starts[worst])
        members.makespans[worst] = span


@subroutine
def _are_twins(members: _Population, one: int, other: int) -> bool:
    for table in (members.starts, members.jobs):
        for index in range(table.shape[1]):
            if table[one, index] != table[other, index]:
                return False
    return True
