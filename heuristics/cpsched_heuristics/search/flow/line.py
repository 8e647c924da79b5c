"""Sums over jobs in a *line*, a flow shop with one machine a stage: annealing that prices most moves by a few places.

The cost of the jobs behind a place is convex in the times at which the machines become free there. The weight that
flows back along the critical paths is its slope. So a move's cost up to that place, plus the slopes times the machines'
delays, is a lower bound, and a move is timed only as far as that bound leaves it a chance.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.costs import urgency
from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NO_JOB,
    Orders,
    Shop,
    has_setups,
    job_count,
    machine_count,
    orders_from_lists,
    setup,
    stage_count,
)
from cpsched_heuristics.core.shop.timing import earliest_start, job_cost, time_orders
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.integers import unsigned
from cpsched_heuristics.search.flow.queues import earliest_releases, plan_from_orders
from cpsched_heuristics.search.parallel.thermostat import adjusted, allowance, cooling
from cpsched_heuristics.search.shop_search import ShopSearch

_UPHILL_MOVES = 1.0, 0.05  # of as many moves as there are jobs, at the start and the end of a cycle
_ONE_ORDER_SHARE = 0.3  # of a cycle, before jobs may overtake


class _Line(NamedTuple):
    processing: Ints  # [stage, job]
    release: Ints  # [job]
    is_plain: bool  # no setups, and no job skips a stage


class _Timed(NamedTuple):
    """The current schedule. A *cut* is a place before which all queues have the same jobs."""

    queue: Ints  # [row, place]: a row for each stage, or one for all; it has even the jobs that skip the stage
    place: Ints  # [row, job]
    cut: Ints  # [2, place + 1]: the nearest at or before the place, and at or after it
    free: Ints  # [place + 1, stage]: before the place
    last: Ints  # likewise
    slope: Ints  # likewise: what a tick more of `free` costs at least
    cost: Ints  # [cut]: of the jobs before it
    waits: Ints  # [stage, place]: 1 if the job there starts as soon as the machine allows
    weight: Ints  # [job]: the cost of a tick more


class _Trial(NamedTuple):
    queue: Ints
    free: Ints  # [stage]
    last: Ints
    arrival: Ints  # [job]


def is_line(shop: Shop) -> bool:
    return machine_count(shop) == stage_count(shop)


class LineSearch(ShopSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        self._shop, self._stream = shop, stream
        plain = not has_setups(shop) and bool(np.all(shop.processing != CANNOT_RUN))
        self._line = _Line(np.ascontiguousarray(shop.processing.T), earliest_releases(shop), plain)
        self.cycle_work = 3000.0 * job_count(shop) ** 3 * stage_count(shop)

    def restart(self, orders: Orders) -> None:
        queue = plan_from_orders(self._shop, orders, self._line.release).queue
        self._take(queue[:1] if np.all(queue == queue[0]) else queue)
        self._best, self._best_cost = self._timed.queue.copy(), time_orders(self._shop, orders).cost
        self._temperature = float(self._line.processing.mean() * urgency(self._shop.job_costs, 1).mean()) / 4 + 1

    def _take(self, queue: Ints) -> None:
        stages, jobs = self._line.processing.shape
        free, last, slope = np.zeros((3, jobs + 1, stages), np.int64)
        free[0], last[0] = self._shop.available, NO_JOB
        cuts, cost = np.zeros((2, jobs + 1), np.int64), np.zeros(jobs + 1, np.int64)
        self._timed = _Timed(
            queue.copy(),
            queue.copy(),
            cuts,
            free,
            last,
            slope,
            cost,
            np.zeros((stages, jobs), np.int64),
            cost[1:].copy(),
        )
        self._trial = _Trial(queue.copy(), free[0].copy(), last[0].copy(), np.zeros(jobs, np.int64))

    def advance(self, progress: float, work: int, iterations: int) -> int:
        stages = stage_count(self._shop)
        if progress >= _ONE_ORDER_SHARE and len(self._best) < stages and not self._shop.permutation:
            self._take(np.repeat(self._timed.queue, stages, axis=0))
            self._best = np.repeat(self._best, stages, axis=0)
        uphill = cooling(*_UPHILL_MOVES, progress) / (job_count(self._shop) + 2)
        state = self._shop, self._line, self._timed, self._trial, self._stream, self._best
        self._best_cost, self._temperature, done = _anneal(
            *state, self._best_cost, self._temperature, uphill, work, iterations
        )
        return done

    def best_cost(self) -> int:
        return self._best_cost

    def best_schedule(self) -> Orders:
        times = self._line.processing
        queues = np.broadcast_to(self._best, times.shape)
        return orders_from_lists(queue[time[queue] != CANNOT_RUN] for queue, time in zip(queues, times, strict=True))


@inlined
def _time_stretch(shop: Shop, line: _Line, trial: _Trial, first: int, end: int) -> int:
    """Go on from one cut to another, and return the cost of the jobs between."""
    arrival, cost, last_row = trial.arrival, 0, len(trial.queue) - 1
    for place in range(first, end):
        job = unsigned(trial.queue[0, unsigned(place)])
        arrival[job] = line.release[job]
    for stage in range(len(trial.free)):
        queue, times, free = trial.queue[unsigned(min(stage, last_row))], line.processing[stage], trial.free[stage]
        if line.is_plain:
            for place in range(first, end):
                job = unsigned(queue[unsigned(place)])
                arrival[job] = free = max(free, arrival[job]) + times[job]
        else:
            last = trial.last[stage]
            for place in range(first, end):
                other = queue[unsigned(place)]
                if times[unsigned(other)] != CANNOT_RUN:
                    setup_time = setup(shop, stage, last, other)
                    free = earliest_start(shop, free, arrival[unsigned(other)], setup_time) + times[unsigned(other)]
                    arrival[unsigned(other)], last = free, other
                    cost += shop.setup_weight * setup_time
            trial.last[stage] = last
        trial.free[stage] = free
    for place in range(first, end):
        other = trial.queue[0, unsigned(place)]
        cost += job_cost(shop, other, arrival[unsigned(other)])
    return cost


@subroutine
def _adopt(shop: Shop, line: _Line, timed: _Timed, trial: _Trial, first: int, end: int) -> None:
    """Make the trial, which differs between two cuts, the current schedule."""
    stages, jobs = line.processing.shape
    arrival, last_row, reach = trial.arrival, len(trial.queue) - 1, first
    for row in range(last_row + 1):
        for place in range(first, end):
            timed.queue[row, place] = trial.queue[row, place]
            timed.place[row, trial.queue[row, place]] = place
    for place in range(first, end + 1):
        timed.cut[0, place] = place if reach == place else timed.cut[0, place - 1]
        for row in range(last_row + 1 if place < end else 0):
            reach = max(reach, timed.place[0, timed.queue[row, place]] + 1)
    for place in range(end, first - 1, -1):
        timed.cut[1, place] = place if timed.cut[0, place] == place else timed.cut[1, place + 1]
    for place in range(first, jobs):
        arrival[timed.queue[0, place]], timed.cost[place + 1] = line.release[timed.queue[0, place]], 0
    for stage in range(stages):
        queue, times = timed.queue[min(stage, last_row)], line.processing[stage]
        free, last = timed.free[first, stage], timed.last[first, stage]
        for place in range(first, jobs):
            job, after = unsigned(queue[unsigned(place)]), unsigned(place + 1)
            time, waits = times[job], False
            if time != CANNOT_RUN:
                setup_time = 0 if line.is_plain else setup(shop, stage, last, queue[place])
                start = earliest_start(shop, free, arrival[job], setup_time)
                waits, last = start == free + setup_time, queue[unsigned(place)]
                arrival[job] = free = start + time
                timed.cost[after] += shop.setup_weight * setup_time
            timed.free[after, stage], timed.last[after, stage] = free, last
            timed.waits[stage, unsigned(place)] = waits
    for place in range(first, jobs):
        other = timed.queue[0, place]
        timed.cost[place + 1] += timed.cost[place] + job_cost(shop, other, arrival[other])
        timed.weight[other] = shop.job_costs[other].rate + shop.job_costs[other].late_rate * (
            arrival[other] > shop.due[other]
        )
    for other in range(jobs):
        arrival[other] = timed.weight[other]
    for stage in range(stages - 1, -1, -1):
        queue, times, carried = timed.queue[min(stage, last_row)], line.processing[stage], 0
        for place in range(jobs - 1, -1, -1):
            job = unsigned(queue[unsigned(place)])
            if times[job] != CANNOT_RUN:
                weight = carried + arrival[job]
                carried = weight * timed.waits[stage, unsigned(place)]
                arrival[job] = weight - carried
            timed.slope[unsigned(place), stage] = carried


@inlined
def _nearby(stream: Stream, place: int, count: int, reach: float) -> int:
    distance = int(reach ** random_fraction(stream)) * (2 * random_below(stream, 2) - 1)
    return min(count - 1, max(0, place + distance if 0 <= place + distance < count else place - distance))


@inlined
def _change(stream: Stream, timed: _Timed, queue: Ints) -> tuple[int, int]:
    """Swap two jobs, move a job or let it overtake, or exchange two stretches. Returns the cuts around the change."""
    rows, jobs = queue.shape
    one, kind = random_below(stream, jobs), random_below(stream, 8)
    another = _nearby(stream, one, jobs, float(jobs) if kind < 6 or rows == 1 else 3.0)
    first, end = timed.cut[0, min(one, another)], timed.cut[1, max(one, another) + 1]
    if kind == 0:
        length = 1 + random_below(stream, min(end - first, 16))
        middle = timed.cut[1, first + length] if one < another else timed.cut[0, end - length]
        for row in range(rows):
            for place in range(first, end):
                source = place + middle - first
                queue[row, unsigned(place)] = timed.queue[
                    row, unsigned(source if source < end else source - end + first)
                ]
        return first, end
    job, other = timed.queue[0, one], timed.queue[0, another]
    behind, turn = int(one < another), rows
    if kind >= 5 and rows > 1:
        behind, turn = random_below(stream, 2), random_below(stream, rows)
    for row in range(rows):
        place, target = timed.place[row, job], timed.place[row, other]
        if kind < 3:
            queue[row, place], queue[row, target] = other, job
            continue
        behind = 1 - behind if row == turn else behind
        target = target if place == target else target + behind - (place < target)
        step = 1 if target > place else -1
        while place != target:
            queue[row, unsigned(place)] = timed.queue[row, unsigned(place + step)]
            place += step
        queue[row, target] = job
    return first, end


@kernel
def _anneal(
    shop: Shop,
    line: _Line,
    timed: _Timed,
    trial: _Trial,
    stream: Stream,
    best: Ints,
    best_cost: int,
    temperature: float,
    uphill_share: float,
    work: int,
    iterations: int,
) -> tuple[int, float, int]:
    (stages, jobs), rows, done = line.processing.shape, len(best), 0
    _adopt(shop, line, timed, trial, 0, jobs)
    while done < iterations and work > 0:
        first, end = _change(stream, timed, trial.queue)
        limit, cost, done = allowance(stream, temperature), timed.cost[first], done + 1
        for stage in range(stages):
            trial.free[stage], trial.last[stage] = timed.free[first, stage], timed.last[first, stage]
        reached, cut, step, rise = first, timed.cut[1, min(jobs, end + (not line.is_plain))], 2, 0
        while reached < jobs and rise <= limit:
            cost += _time_stretch(shop, line, trial, reached, cut)
            rise = cost - timed.cost[cut]
            for stage in range(stages):
                rise += timed.slope[cut, stage] * (trial.free[stage] - timed.free[cut, stage])
            reached, cut, step = cut, timed.cut[1, min(jobs, cut + step)], 2 * step
        work -= 100 + (reached - first + 4) * (stages + 2) * (2 if line.is_plain else 4)
        temperature = adjusted(temperature, uphill_share, 0 < rise <= limit)
        if rise <= limit:
            _adopt(shop, line, timed, trial, first, end)
            work -= 5 * jobs * stages
            if cost < best_cost:
                best_cost = cost
                for row in range(rows):
                    for place in range(jobs):
                        best[row, place] = timed.queue[row, place]
        else:
            for row in range(rows):
                for place in range(first, end):
                    trial.queue[row, unsigned(place)] = timed.queue[row, unsigned(place)]
    return best_cost, temperature, done
