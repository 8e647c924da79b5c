"""Meta-RaPS (Rabadi, Moraga and Al-Salem): randomised SAP-SL, with a local search on the promising schedules."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, new_stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Orders, Shop, job_count, machine_count
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.papers.sap_sl import assign_next
from cpsched_heuristics.papers.sequences import (
    Sequences,
    best_place,
    clear,
    critical_machine,
    detour,
    empty_sequences,
    insert,
    link,
    load_without,
    makespan,
    remove,
    store,
)
from cpsched_heuristics.papers.slices import slices

_ITERATIONS = 5000
_RESTRICTION_BY_JOBS = 400  # %r × jobs: long schedules go astray unless each choice stays close to the best
_BEST, _BEST_BUILT, _WORST_BUILT = range(3)  # the makespans on record

_Move = tuple[int, int, int, int]  # the larger of the changed loads; a critical position; a machine; its position


class _Settings(NamedTuple):
    priority: float
    restriction: float
    improvement: float
    cycles: int


def meta_raps(run: ShopRun, priority: float, restriction: float, improvement: float, cycles: int) -> None:
    """The first three are the paper's %p, %r and %i. It tunes them for each size; so does a negative `restriction`."""
    if restriction < 0:
        restriction = min(100, _RESTRICTION_BY_JOBS / job_count(run.shop))
    shop, settings = run.shop, _Settings(priority / 100, restriction / 100, improvement / 100, cycles)
    sequences, waiting, stream = empty_sequences(shop), np.arange(job_count(shop)), new_stream(run.seed)
    best = Orders(waiting.copy(), np.zeros(machine_count(shop) + 1, np.int64))
    records = np.array([NEVER, NEVER, 0])
    for count in slices(run, _ITERATIONS):
        _iterate(shop, settings, sequences, waiting, records, best, stream, count)
        if records[_BEST] < run.best_cost:
            run.offer(best, "meta-raps")


@kernel
def _iterate(
    shop: Shop,
    settings: _Settings,
    sequences: Sequences,
    waiting: Ints,
    records: Ints,
    best: Orders,
    stream: Stream,
    iterations: int,
) -> None:
    for _ in range(iterations):
        clear(sequences)
        for job in range(len(waiting)):
            waiting[job] = job
        for count in range(len(waiting), 0, -1):
            at_random = random_fraction(stream) > settings.priority
            assign_next(shop, sequences, waiting, count, at_random, settings.restriction, stream)
        built = makespan(sequences)
        lowest, highest = min(records[_BEST_BUILT], built), max(records[_WORST_BUILT], built)
        records[_BEST_BUILT], records[_WORST_BUILT] = lowest, highest
        promising = settings.improvement > 0 and built - lowest <= (highest - lowest) * settings.improvement
        for cycle in range(1 + (settings.cycles if promising else 0)):
            if cycle:
                _make_best_move(shop, sequences, stream)
            if makespan(sequences) < records[_BEST]:
                records[_BEST] = makespan(sequences)
                store(sequences, best.jobs, best.starts)


@subroutine
def _make_best_move(shop: Shop, sequences: Sequences, stream: Stream) -> None:
    """One cycle: the best of the three neighbourhoods' best moves. As in the paper, it need not be an improvement."""
    critical = critical_machine(sequences)
    insertion = _best_insertion(shop, sequences, critical)
    between = _best_exchange_between(shop, sequences, critical)
    within = _best_exchange_within(shop, sequences, critical, stream)
    load, position, machine, place = between if between[0] <= within[0] else within
    if insertion[0] <= load and insertion[0] < NEVER:
        _, position, machine, place = insertion
        insert(shop, sequences, machine, place, remove(shop, sequences, critical, position))
    elif load < NEVER:
        other = sequences.rows[machine, place]
        job = remove(shop, sequences, critical, position)
        insert(shop, sequences, critical, position, other)
        remove(shop, sequences, machine, place)
        insert(shop, sequences, machine, place, job)


@subroutine
def _best_insertion(shop: Shop, sequences: Sequences, critical: int) -> _Move:
    best = (NEVER, 0, 0, 0)
    for position in range(1, sequences.lengths[critical] + 1):
        job, left = sequences.rows[critical, position], load_without(shop, sequences, critical, position)
        for machine in range(machine_count(shop)):
            if machine != critical and left < best[0] and shop.processing[job, machine] != CANNOT_RUN:
                load, place = best_place(shop, sequences, machine, job)
                if max(left, load) < best[0]:
                    best = (max(left, load), position, machine, place)
    return best


@inlined
def _change_on_replacing(shop: Shop, sequences: Sequences, machine: int, position: int, job: int) -> int:
    before, after = sequences.rows[machine, position - 1], sequences.rows[machine, position + 1]
    present = sequences.rows[machine, position]
    return detour(shop, machine, before, job, after) - detour(shop, machine, before, present, after)


@subroutine
def _best_exchange_between(shop: Shop, sequences: Sequences, critical: int) -> _Move:
    best = (NEVER, 0, 0, 0)
    for machine in range(machine_count(shop)):
        for position in range(1, sequences.lengths[critical] + 1 if machine != critical else 0):
            job = sequences.rows[critical, position]
            for place in range(1, sequences.lengths[machine] + 1 if shop.processing[job, machine] != CANNOT_RUN else 0):
                other = sequences.rows[machine, place]
                load = sequences.loads[critical] + _change_on_replacing(shop, sequences, critical, position, other)
                if load < best[0] and shop.processing[other, critical] != CANNOT_RUN:
                    taker = sequences.loads[machine] + _change_on_replacing(shop, sequences, machine, place, job)
                    if taker < best[0]:
                        best = (max(load, taker), position, machine, place)
    return best


@subroutine
def _best_exchange_within(shop: Shop, sequences: Sequences, machine: int, stream: Stream) -> _Move:
    """The best of as many random pairs as the machine has pairs."""
    best, length, rows = (NEVER, 0, 0, 0), sequences.lengths[machine], sequences.rows
    for _ in range(length * (length - 1) // 2):
        one = random_below(stream, length)
        another = (one + 1 + random_below(stream, length - 1)) % length
        first, second = min(one, another) + 1, max(one, another) + 1
        early, late = rows[machine, first], rows[machine, second]
        if second == first + 1:
            before, after = rows[machine, first - 1], rows[machine, second + 1]
            change = detour(shop, machine, before, late, early) + link(shop, machine, early, after)
            change -= link(shop, machine, before, early) + detour(shop, machine, early, late, after)
        else:
            change = _change_on_replacing(shop, sequences, machine, first, late)
            change += _change_on_replacing(shop, sequences, machine, second, early)
        if sequences.loads[machine] + change < best[0]:
            best = (sequences.loads[machine] + change, first, machine, second)
    return best
