"""Least makespan on parallel machines, for about 20 jobs or fewer, from the earliest end of every job set.

Sets are bit masks. A job's slowdown depends only on the set before it, so deterioration is covered too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NEVER,
    NO_JOB,
    Orders,
    Shop,
    job_count,
    machine_classes,
    machine_count,
    orders_from_lists,
    setup,
    setup_matrix,
)
from cpsched_heuristics.core.shop.timing import duration, earliest_start, normal_time
from cpsched_heuristics.jit.decorators import inlined, kernel

SOURCE = "subset table"
_MAX_JOBS = 22
_HALF = _MAX_JOBS // 2
_MAX_BYTES = 1 << 30
_SETS_PER_SLICE = 1 << 15
_STEPS_PER_SLICE = 1 << 20


class _Split(NamedTuple):
    """A depth-first search that hands each machine in turn (a level) a set of the jobs left."""

    finish: Ints  # [class, set]: its earliest end, or NEVER if that is too late
    next_fit: NDArray[np.int32]  # [class, set]: the first set from this one on that ends in time
    kind: Ints  # [level]: the machine's class; the levels of a class are adjacent
    room: Ints  # [level]: the most jobs that this level and the later ones can hold
    work: Floats  # [level, half of the jobs, set]: its least weighted time on this level or a later one
    pace: Floats  # [level]: the weights of this level and the later ones, summed
    failed: NDArray[np.bool_]  # [level, set]: these jobs cannot be split over this level and the later ones
    left: Ints  # [level]: the jobs to split
    taken: Ints  # [level]: the set being tried; -1 before the first
    best: Ints  # [level]: the sets of the best split so far


def subsets_fit(shop: Shop) -> bool:
    """Whether the tables stay within the memory cap."""
    jobs = job_count(shop)
    if jobs > _MAX_JOBS:
        return False
    classes = machine_classes(shop)
    return (8 * jobs + 12 * len(classes) + sum(min(jobs, len(each)) for each in classes) + 24) << jobs <= _MAX_BYTES


def prove_by_subsets(run: ShopRun) -> None:
    """Find the least makespan and prove it, unless the run stops first."""
    shop, jobs = run.shop, job_count(run.shop)
    classes = sorted((machines[:jobs] for machines in machine_classes(shop)), key=len)
    limit = min(run.best_cost - 1, shop.horizon)
    finish = np.empty((len(classes), 1 << jobs), np.int64)
    ends = np.empty((1 << jobs, jobs), np.int64)
    for kind, machines in enumerate(classes):
        for first in range(0, 1 << jobs, _SETS_PER_SLICE):
            if run.stopped():
                return
            limit = min(limit, run.best_cost - 1)
            last = min(first + _SETS_PER_SLICE, 1 << jobs)
            _fill_ends(shop, machines[0], np.arange(jobs), limit, first, last, ends, finish[kind])
    del ends

    machines = [machine for each in classes for machine in each]
    split = _new_split(shop, finish, classes)
    level, indexed_for = 0, NEVER
    while level >= 0:
        if run.stopped():
            return
        limit = min(limit, run.best_cost - 1)
        if limit < indexed_for:
            _index_fitting_sets(split, limit)
            indexed_for = limit
        level, lowered = _search_splits(split, level, limit, _STEPS_PER_SLICE)
        if lowered < limit:
            limit = lowered
            run.offer(_best_schedule(shop, machines, split.best), SOURCE)
    run.raise_bound(limit + 1, SOURCE)


def _new_split(shop: Shop, finish: Ints, classes: list[list[int]]) -> _Split:
    kind = np.repeat(np.arange(len(classes)), [len(machines) for machines in classes])
    levels, sets = len(kind), finish.shape[1]
    work, pace = _weighted_work(shop, [machines[0] for machines in classes], kind)
    return _Split(
        finish=finish,
        next_fit=np.empty(finish.shape, np.int32),
        kind=kind,
        room=np.zeros(levels, np.int64),
        work=work,
        pace=pace,
        failed=np.zeros((levels, sets), np.bool_),
        left=np.full(levels, sets - 1),
        taken=np.full(levels, -1),
        best=np.zeros(levels, np.int64),
    )


def _weighted_work(shop: Shop, machines: list[int], kind: Ints) -> tuple[Floats, Floats]:
    """`work` and `pace` of a split. Any weights are valid; a machine's speed makes the test sharp."""
    jobs = job_count(shop)
    able = shop.processing.T[machines] != CANNOT_RUN
    setups = np.array([setup_matrix(shop, machine)[:, :jobs] for machine in machines], float)
    setups[:, range(jobs), range(jobs)] = np.inf
    times = np.where(able, shop.processing.T[machines] + setups.min(axis=1), 0)
    weights = able.sum(axis=1) / (times.sum(axis=1) + 1)
    costs = np.where(able, weights[:, None] * times, NEVER * 1e3)[kind]
    least = np.zeros((len(kind), 2 * _HALF))
    least[:, :jobs] = np.minimum.accumulate(costs[::-1])[::-1] * (1 - 1e-9)  # a margin for floating point
    bits = np.arange(1 << min(jobs, _HALF)) >> np.arange(_HALF)[:, None] & 1
    return least.reshape(-1, 2, _HALF) @ bits, np.cumsum(weights[kind][::-1])[::-1].copy()


def _index_fitting_sets(split: _Split, limit: int) -> None:
    sets = split.finish.shape[1]
    most_jobs = np.zeros(len(split.finish), np.int64)
    for kind, finish in enumerate(split.finish):
        fitting = np.flatnonzero(finish <= max(limit, 0))
        split.next_fit[kind] = np.repeat(np.append(fitting, sets), np.diff(fitting, prepend=-1, append=sets - 1))
        most_jobs[kind] = np.bitwise_count(fitting).max()
    split.room[:] = np.cumsum(most_jobs[split.kind][::-1])[::-1]


def _best_schedule(shop: Shop, machines: list[int], sets: Ints) -> Orders:
    orders: list[list[int]] = [[] for _ in range(machine_count(shop))]
    for machine, members in zip(machines, sets, strict=True):
        orders[machine] = _best_order(shop, machine, np.flatnonzero(members >> np.arange(job_count(shop)) & 1))
    return orders_from_lists(orders)


def _best_order(shop: Shop, machine: int, jobs: Ints) -> list[int]:
    """The order of `jobs` that ends first, read backwards from a table of their own subsets."""
    sets = 1 << len(jobs)
    ends = np.empty((sets, len(jobs)), np.int64)
    _fill_ends(shop, machine, jobs, NEVER - 1, 0, sets, ends, np.empty(sets, np.int64))
    order: list[int] = []
    left = sets - 1
    while left:
        after = order[-1] if order else NO_JOB
        arrival = shop.release[after, machine] if order else 0
        _, last = min(
            (earliest_start(shop, ends[left, place], arrival, setup(shop, machine, jobs[place], after)), place)
            for place in range(len(jobs))
            if left >> place & 1
        )
        order.append(int(jobs[last]))
        left ^= 1 << last
    return order[::-1]


@kernel
def _fill_ends(
    shop: Shop, machine: int, jobs: Ints, limit: int, first: int, stop: int, ends: Ints, finish: Ints
) -> None:
    """`ends[set, last]` and its least value `finish[set]`, for sets `first` up to `stop`; NEVER if after `limit`.

    Rows of `ends` are written only for sets that end in time, so most of its pages are never touched.
    """
    for members in range(first, stop):
        finish[members] = NEVER if members else 0
        for last in range(len(jobs)):
            earlier, job = members ^ (1 << last), jobs[last]
            if earlier > members or finish[earlier] == NEVER or shop.processing[job, machine] == CANNOT_RUN:
                continue
            arrival, worked, start = shop.release[job, machine], 0.0, NEVER
            if earlier == 0:
                start = earliest_start(shop, shop.available[machine], arrival, setup(shop, machine, NO_JOB, job))
            elif finish[earlier] + shop.processing[job, machine] > limit:
                continue
            for before in range(len(jobs)):
                if earlier >> before & 1:
                    worked += normal_time(shop, jobs[before], machine)
                    change = setup(shop, machine, jobs[before], job)
                    start = min(start, earliest_start(shop, ends[earlier, before], arrival, change))
            end = start + duration(shop, job, machine, worked)
            if end <= limit:
                if finish[members] == NEVER:
                    for other in range(len(jobs)):
                        ends[members, other] = NEVER
                ends[members, last] = end
                finish[members] = min(finish[members], end)


@inlined
def _size(members: int) -> int:
    size = 0
    while members:
        members &= members - 1
        size += 1
    return size


@inlined
def _may_split(split: _Split, level: int, members: int, limit: int) -> bool:
    work = split.work[level, 0, members & ((1 << _HALF) - 1)] + split.work[level, 1, members >> _HALF]
    if work > limit * split.pace[level]:
        return False
    return not split.failed[level, members] and bool(_size(members) <= split.room[level])


@inlined
def _up_to_highest(members: int) -> int:
    """Every bit from the highest of `members` down."""
    for shift in (1, 2, 4, 8, 16):
        members |= members >> shift
    return members


@kernel
def _search_splits(split: _Split, level: int, limit: int, steps: int) -> tuple[int, int]:
    """Go on for `steps`. Each split found lowers the limit. Returns the level (-1 when done) and the limit."""
    last_level = len(split.kind) - 1
    for upper in range(level - 1, -1, -1):  # the caller may have lowered the limit
        if split.finish[split.kind[upper], split.taken[upper]] > limit:
            level = upper
    for _ in range(steps):
        if level < 0:
            break
        kind, left, taken = split.kind[level], split.left[level], split.taken[level]
        if taken == left:
            split.failed[level, left] = True
            level -= 1
            continue
        if level == last_level:
            taken = left
        elif taken >= 0:
            # The next subset of `left` after `taken`, which need not be a subset itself.
            taken = (((taken | _up_to_highest(taken & ~left)) | ~left) + 1) & left
        elif kind == split.kind[last_level]:
            taken = left & ~(_up_to_highest(left) >> 1)  # machines that are alike: this one takes the highest job
        else:
            taken = 0
        fit = split.next_fit[kind, taken]
        if fit > left:
            split.taken[level] = left
            continue
        split.taken[level] = fit
        rest = left ^ fit
        if fit & ~left or split.finish[kind, fit] > limit:
            continue
        if rest == 0:
            makespan, slowest = -1, 0
            for each in range(last_level + 1):
                split.best[each] = split.taken[each] if each <= level else 0
                if split.finish[split.kind[each], split.best[each]] > makespan:
                    makespan, slowest = split.finish[split.kind[each], split.best[each]], each
            level, limit = slowest, makespan - 1
        elif _may_split(split, level + 1, rest, limit):
            level += 1
            split.left[level], split.taken[level] = rest, -1
    return level, limit
