"""The search's part for any objective on parallel machines: runs of jobs are moved and swapped under annealing."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.compiled import inlined, kernel
from cpsched_heuristics.randomness import Stream, random_below
from cpsched_heuristics.search.parallel.lanes import (
    Lanes,
    Totals,
    complete_trial,
    empty_lanes,
    least_change,
    make_change,
    retime,
    totals,
    try_change,
)
from cpsched_heuristics.search.parallel.makespan.routes import position_at
from cpsched_heuristics.search.parallel.thermostat import adjusted, allowance, cooling
from cpsched_heuristics.shop import NEVER, NO_JOB, Ints, Orders, Shop, machine_count, orders_from_rows, setup

_LAST_UPHILL_SHARE = 0.0005
_CYCLE_WORK_PER_PAIR = 2e4  # of jobs
_LEAST_CYCLE_WORK = 1e7
_LONGEST_BATCH = 32
_REACHES = 7  # a move reaches 2, 4, … or 2⁷ positions


class _Best(NamedTuple):
    jobs: Ints
    length: Ints
    stale: Ints  # [machine]: whether it has changed since it was last copied here


class _Move(NamedTuple):
    """The run of `size` jobs at `first` trades places with the run of `other_size` (perhaps 0) at `other_first`."""

    machine: int
    first: int
    size: int
    other: int
    other_first: int
    other_size: int


class GeneralPart:
    def __init__(self, shop: Shop, stream: Stream, first_uphill_share: float | None = None) -> None:
        jobs, machines = shop.processing.shape
        self._shop, self._stream = shop, stream
        self._lanes = empty_lanes(shop)
        self._best = _Best(np.zeros_like(self._lanes.jobs), np.zeros(machines, np.int64), np.ones(machines, np.int64))
        self._scratch = np.zeros((2, jobs + 1), np.int64)
        self._best_cost = NEVER
        self._temperature = 0.0
        # A small schedule can afford to melt.
        self._first_uphill_share = first_uphill_share or min(0.4, max(0.05, 5 / jobs))
        self.cycle_work = _LEAST_CYCLE_WORK + _CYCLE_WORK_PER_PAIR * jobs**2

    def restart(self, orders: Orders) -> None:
        lanes = self._lanes
        lanes.length[:] = np.diff(orders.starts)
        for machine, row in enumerate(lanes.jobs):
            row[0] = row[lanes.length[machine] + 1] = NO_JOB
            row[1 : lanes.length[machine] + 1] = orders.jobs[orders.starts[machine] : orders.starts[machine + 1]]
        self._best.stale[:] = 1
        self._best_cost = NEVER
        self.advance(0.0, 0, 0)
        self._temperature = self._best_cost / len(orders.jobs) ** 2

    def advance(self, progress: float, work: int, iterations: int) -> int:
        uphill_share = cooling(self._first_uphill_share, _LAST_UPHILL_SHARE, progress)
        done, self._best_cost, self._temperature = _anneal(
            self._shop, self._lanes, self._best, self._scratch, self._stream,
            self._best_cost, self._temperature, uphill_share, work, iterations,
        )  # fmt: skip
        return done

    def best_cost(self) -> int:
        return self._best_cost

    def best_orders(self) -> Orders:
        return orders_from_rows(self._best.jobs[:, 1:], self._best.length)


@kernel
def _anneal(
    shop: Shop,
    lanes: Lanes,
    best: _Best,
    scratch: Ints,
    stream: Stream,
    best_cost: int,
    temperature: float,
    uphill_share: float,
    work: int,
    iterations: int,
) -> tuple[int, int, float]:
    for machine in range(machine_count(shop) if best_cost == NEVER else 0):
        retime(shop, lanes, machine, 1)
    only_sums = lanes.convex and shop.makespan_weight == 0 and shop.max_tardiness_weight == 0
    done, changed, whole = 0, True, Totals(0, 0, 0)
    while True:
        if changed:
            whole = _whole(lanes)
            best_cost = _keep_if_best(shop, lanes, best, best_cost, whole)
        if work <= 0 or done == iterations:
            return done, best_cost, temperature
        done += 1
        changed, work = False, work - 60
        move = _draw_move(shop, lanes, stream)
        if move.size == 0:
            continue
        limit, change = allowance(stream, temperature), 0.0
        machine, other, alone = move.machine, move.other, move.machine == move.other
        count, resume = _spell_out(lanes, move, scratch)
        other_resume = move.other_first + move.other_size
        work -= 4 * count
        trial = try_change(shop, lanes, machine, move.first, resume, scratch[0], count)
        other_trial = (
            trial if alone else try_change(shop, lanes, other, move.other_first, other_resume, scratch[1], move.size)
        )
        if trial.summed == NEVER or other_trial.summed == NEVER:
            continue
        if (
            not only_sums
            or least_change(lanes, machine, trial) + (0 if alone else least_change(lanes, other, other_trial)) <= limit
        ):
            for side in range(2 - alone):
                after, timed = complete_trial(shop, lanes, other if side else machine, other_trial if side else trial)
                change += _guided_change(shop, totals(lanes, other if side else machine), after, whole)
                work -= 4 * timed
            changed = change <= limit
        temperature = adjusted(temperature, uphill_share, changed and change > 0)
        if changed:
            make_change(shop, lanes, machine, move.first, resume, scratch[0], count)
            if not alone:
                make_change(shop, lanes, other, move.other_first, other_resume, scratch[1], move.size)
            best.stale[machine] = best.stale[other] = 1
            work -= 5 * (lanes.length[machine] + lanes.length[other]) + 2 * machine_count(shop)


@inlined
def _whole(lanes: Lanes) -> Totals:
    summed = finish = tardiest = 0
    for machine in range(len(lanes.length)):
        own = totals(lanes, machine)
        summed, finish, tardiest = summed + own.summed, max(finish, own.finish), max(tardiest, own.tardiest)
    return Totals(summed, finish, tardiest)


@inlined
def _keep_if_best(shop: Shop, lanes: Lanes, best: _Best, best_cost: int, whole: Totals) -> int:
    cost = whole.summed + shop.makespan_weight * whole.finish + shop.max_tardiness_weight * whole.tardiest
    if cost < best_cost:
        for machine in range(len(lanes.length)):
            if best.stale[machine]:
                best.stale[machine], best.length[machine] = 0, lanes.length[machine]
                for at in range(1, lanes.length[machine] + 1):
                    best.jobs[machine, at] = lanes.jobs[machine, at]
    return min(cost, best_cost)


@inlined
def _peak_change(before: int, after: int, peak: int, machines: int) -> float:
    """A maximum is flat until the peak itself moves, so each machine also pays a little for its own value."""
    return max(after, peak - 1) - max(before, peak - 1) + (after - before) / machines


@inlined
def _guided_change(shop: Shop, before: Totals, after: Totals, whole: Totals) -> float:
    machines = machine_count(shop)
    change = float(after.summed - before.summed)
    change += shop.makespan_weight * _peak_change(before.finish, after.finish, whole.finish, machines)
    return change + shop.max_tardiness_weight * _peak_change(before.tardiest, after.tardiest, whole.tardiest, machines)


@inlined
def _run_at(shop: Shop, lanes: Lanes, stream: Stream, machine: int, position: int) -> tuple[int, int]:
    """First position and size of one job, of a few, or of the whole batch that needs no setups inside."""
    jobs, length, kind = lanes.jobs[machine], lanes.length[machine], random_below(stream, 8)
    if kind < 5:
        return position, 1
    if kind < 7 and len(shop.setup_times) > 1:
        first = last = position
        while (
            first > 1
            and last - first < _LONGEST_BATCH
            and kind == 5
            and setup(shop, machine, jobs[first - 1], jobs[first]) == 0
        ):
            first -= 1
        while last < length and last - first < _LONGEST_BATCH and setup(shop, machine, jobs[last], jobs[last + 1]) == 0:
            last += 1
        if last > first:
            return first, last + 1 - first
    return position, min(2 + random_below(stream, 3), length + 1 - position)


@inlined
def _draw_move(shop: Shop, lanes: Lanes, stream: Stream) -> _Move:
    """A random move, mostly over a short distance in time. Its size is 0 if the draw made no sense."""
    machine, other = random_below(stream, machine_count(shop)), random_below(stream, machine_count(shop))
    if lanes.length[machine] == 0:
        return _Move(machine, 0, 0, other, 0, 0)
    first, size = _run_at(shop, lanes, stream, machine, 1 + random_below(stream, lanes.length[machine]))
    if random_below(stream, 4) == 0:
        other = machine
    length, job = lanes.length[other], lanes.jobs[machine, first]
    centre = first if other == machine else 1 + position_at(lanes.end, other, length, lanes.end[machine, first - 1])
    reach = 2 << random_below(stream, _REACHES)
    low, high = max(1, centre - reach), min(length + 1, centre + reach + size)
    there = low + random_below(stream, high + 1 - low)
    for _ in range(random_below(stream, 8) if len(shop.setup_times) > 1 else 0):  # lean towards a short setup
        rival = low + random_below(stream, high + 1 - low)
        if setup(shop, other, lanes.jobs[other, rival - 1], job) < setup(
            shop, other, lanes.jobs[other, there - 1], job
        ):
            there = rival
    other_size = 0
    if there <= length and random_below(stream, 2):
        there, other_size = _run_at(shop, lanes, stream, other, there)
    if other != machine:
        return _Move(machine, first, size, other, there, other_size)
    if first + size <= there - (other_size == 0):
        return _Move(machine, first, size, other, there, other_size)
    if there + max(1, other_size) > first:
        return _Move(machine, 0, 0, other, 0, 0)
    if other_size:
        return _Move(machine, there, other_size, other, first, size)
    return _Move(machine, there, first - there, other, first, size)  # going back is a swap with all that lies between


@inlined
def _spell_out(lanes: Lanes, move: _Move, scratch: Ints) -> tuple[int, int]:
    """Write each machine's new stretch into `scratch`. Returns the first one's size, and where its old list resumes."""
    count, between = 0, move.first + move.size
    for at in range(move.other_first, move.other_first + move.other_size):
        scratch[0, count] = lanes.jobs[move.other, at]
        count += 1
    if move.machine != move.other:
        for index in range(move.size):
            scratch[1, index] = lanes.jobs[move.machine, move.first + index]
        return count, between
    for at in range(between, move.other_first):
        scratch[0, count] = lanes.jobs[move.machine, at]
        count += 1
    for at in range(move.first, between):
        scratch[0, count] = lanes.jobs[move.machine, at]
        count += 1
    return count, move.other_first + move.other_size
