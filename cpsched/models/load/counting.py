"""A proof by counting, for jobs of similar length that do not divide evenly among the machines.

With 40 jobs on 6 machines, the machines must take 4 jobs beyond 6 each. Few sets of 7 or more jobs fit a good
makespan, so they can all be listed. If no disjoint choice of them has a surplus of 4, no schedule has that makespan.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpsched.models.load.arcs import Arcs, sequence_arcs
from cpsched.models.load.model import news_limit, solve_core
from cpsched.models.load.prover import applies
from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NO_JOB, job_count, machine_count
from cpsched_heuristics.exact.packing import CUT_SHORT, Sets, list_packings

SOURCE = "counting"
_MOST_JOBS = 63  # a set of jobs is one word
_MOST_PARTIAL_ORDERS = 400_000  # of one length on one machine
_MOST_CROWDS = 60_000  # on one machine
_MOST_COMPLETIONS = 600
_CHUNK = 10_000
_UNREACHABLE = 1 << 50  # above any horizon, and safe to add up


class _Crowd(NamedTuple):
    """A machine's quickest order of a set of jobs."""

    end: int
    machine: int
    jobs: list[int]


def prove_by_counting(run: ShopRun) -> None:
    """Returns soon where the sets are too many, which is where counting would not decide the makespan."""
    shop = run.shop
    jobs, machines = job_count(shop), machine_count(shop)
    if not applies(run) or shop.deterioration or jobs > _MOST_JOBS or jobs % machines == 0:
        return
    limit, windows = news_limit(run), earliest_windows(shop)
    arcs = sequence_arcs(shop, windows, limit)
    crowds: list[_Crowd] = []
    for machine in range(machines):
        found = _list_crowds(arcs.take(arcs.of_machine(machine)), jobs, jobs // machines + 1, limit, run.stopped)
        if found is None:
            return
        crowds += found
    crowds.sort()
    completions = 0
    for latest, packings in _packings(crowds, jobs, machines):
        run.raise_bound(min(run.best_cost, latest.end), SOURCE)
        if run.stopped() or packings is None or (completions := completions + len(packings)) > _MOST_COMPLETIONS:
            return
        for packing in packings:
            # Once the other machines are filled as well as they can be, this packing has nothing better to give.
            if not solve_core(run, windows, _completing_arcs(arcs, packing), news_limit(run), outside=0):
                return
    run.raise_bound(min(run.best_cost, limit + 1), SOURCE)


def _list_crowds(arcs: Arcs, jobs: int, least: int, limit: int, stopped: Callable[[], bool]) -> list[_Crowd] | None:
    """Every set of `least` or more jobs that one machine can end by `limit`; None if the listing was cut short."""
    span, earliest = np.full((2, jobs + 1, jobs), _UNREACHABLE)
    span[arcs.before, arcs.after], earliest[arcs.before, arcs.after] = arcs.span, arcs.end
    bits, still_needed = 1 << np.arange(jobs), _shortest_walks(span, least)
    orders, sets, ends = np.full((1, 1), NO_JOB, np.int8), np.zeros(1, np.int64), np.zeros(1, np.int64)
    crowds: list[_Crowd] = []
    for length in range(1, jobs + 1):
        latest, longer = limit - still_needed[max(0, least - length)], []
        for first in range(0, len(sets), _CHUNK):
            chunk = slice(first, first + _CHUNK)
            last = orders[chunk, -1]
            end = np.maximum(ends[chunk, None] + span[last], earliest[last])
            parent, job = np.nonzero((end <= latest[last]) & (sets[chunk, None] & bits == 0))
            longer.append((parent + first, job, end[parent, job]))
            if stopped() or sum(len(part[0]) for part in longer) > _MOST_PARTIAL_ORDERS:
                return None
        parent, job, ends = map(np.concatenate, zip(*longer, strict=True))
        if not len(job):
            break
        sets = sets[parent] | bits[job]
        kept = _quickest(ends, job, sets)
        orders, sets, ends = np.column_stack([orders[parent[kept]], job[kept].astype(np.int8)]), sets[kept], ends[kept]
        if length >= least:
            best = _quickest(ends, sets)
            if len(crowds) + len(best) > _MOST_CROWDS:
                return None
            rows = zip(ends[best].tolist(), orders[best, 1:].tolist(), strict=True)
            crowds += [_Crowd(end, int(arcs.machine[0]), order) for end, order in rows]
    return crowds


def _shortest_walks(span: Ints, most: int) -> list[Ints]:
    """[count][before, last]: the least time for `count` more jobs, which may repeat but not straight back."""
    jobs = span.shape[1]
    turning_back = _UNREACHABLE * np.eye(jobs + 1, jobs, dtype=np.int64)[:, None, :]
    walks = [np.zeros_like(span)]
    for _ in range(1, most):
        walks.append(((span + walks[-1])[:jobs] + turning_back).min(axis=2).clip(max=_UNREACHABLE))
    return walks


def _quickest(ends: Ints, *keys: Ints) -> Ints:
    """The index of the least end, for each distinct combination of keys."""
    order = np.lexsort((ends, *keys))
    return order[np.any([np.diff(key[order], prepend=-1) != 0 for key in keys], axis=0)]


def _packings(crowds: list[_Crowd], jobs: int, machines: int) -> Iterator[tuple[_Crowd, list[list[_Crowd]] | None]]:
    """Each crowd in turn, with the ways in which disjoint, earlier ones make up the surplus; None if too many."""
    share, surplus = divmod(jobs, machines)
    rows = [(sum(1 << job for job in crowd.jobs), crowd.machine, len(crowd.jobs) - share) for crowd in crowds]
    bits, machine, worth = np.array(rows, np.int64).reshape(-1, 3).T
    machine = np.argsort(np.argsort(np.bincount(machine, minlength=machines)))[machine]  # those with few come first
    number = np.argsort(machine, kind="stable")
    sets = Sets(bits[number], machine[number], worth[number])
    candidates, stack = np.empty((surplus, len(crowds)), np.int64), np.empty((surplus, 4), np.int64)
    found = np.empty((_MOST_COMPLETIONS, surplus + 1), np.int64)
    for latest, crowd in enumerate(crowds):
        if (wanted := surplus - int(worth[latest])) <= 0:
            yield crowd, [[crowd]]
            continue
        fitting = np.flatnonzero(
            (number < latest) & (sets.jobs & bits[latest] == 0) & (sets.machine != machine[latest])
        )
        candidates[0, : len(fitting)] = fitting
        count = list_packings(sets, candidates, len(fitting), wanted, stack, found)
        picks = (row[: row.index(-1)] for row in found[: max(count, 0)].tolist())
        yield crowd, None if count == CUT_SHORT else [[crowd, *(crowds[at] for at in number[row])] for row in picks]


def _completing_arcs(arcs: Arcs, crowds: list[_Crowd]) -> Arcs:
    """Those of the crowds, and those among the other jobs on the other machines."""
    taken = [job for crowd in crowds for job in crowd.jobs]
    busy = np.isin(arcs.machine, [crowd.machine for crowd in crowds])
    kept = ~(busy | np.isin(arcs.before, taken) | np.isin(arcs.after, taken))
    for crowd in crowds:
        for before, after in pairwise([NO_JOB, *crowd.jobs]):
            kept |= (arcs.machine == crowd.machine) & (arcs.before == before) & (arcs.after == after)
    return arcs.take(kept)
