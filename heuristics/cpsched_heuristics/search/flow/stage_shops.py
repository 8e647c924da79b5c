"""One stage of a flow shop as a shop of its own. The stages before it become releases, and those after it due dates."""

import numpy as np

from cpsched_heuristics.core.costs import JOB_COST, minds_due_date, urgency
from cpsched_heuristics.core.records import Floats, Ints, table
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Orders, Shop, job_count, machines_and_setups, visits
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.search.parallel.small_shop import shop_of_runs

_GREATEST_WEIGHT = 1000  # of a job that goes on to a later stage
_GREATEST_COST = 1 << 55
_FEE_SPAN = 4  # operations: being so late weighs as much as being late at all
_PEAK_SHARE = 0.01  # of a maximum's weight, for each job


def greatest_weight(shop: Shop) -> int:
    """That keeps every cost of a stage in range; 0 if none does."""
    return min(_GREATEST_WEIGHT, _GREATEST_COST // ((shop.horizon + 1) * job_count(shop)))


def mean_times(shop: Shop) -> Floats:
    """[stage, job]: over the machines that can run it; 0 where it skips the stage."""
    firsts, able = shop.stage_starts[:-1], shop.processing != CANNOT_RUN
    machines = np.add.reduceat(able, firsts, axis=1, dtype=np.int64)
    return np.asarray(np.add.reduceat(shop.processing * able, firsts, axis=1) / np.maximum(machines, 1)).T


class Stage:
    """Its `orders` number its visitors from 0. All other arrays are by the whole shop's jobs."""

    def __init__(self, whole: Shop, stage: int, operation: float) -> None:
        """`operation` is the length of a usual one."""
        self.machines = machines = slice(*whole.stage_starts[stage : stage + 2].tolist())
        visited = visits(whole)
        self.jobs, self.is_last = np.flatnonzero(visited[:, stage]), not visited[:, stage + 1 :].any()
        own = whole._replace(
            processing=whole.processing[:, machines],
            release=whole.release[:, machines],
            normal_time=whole.normal_time[self.jobs, machines].copy() if whole.deterioration else whole.normal_time,
            available=whole.available[machines].copy(),
            speed=whole.speed[machines].copy(),
            stage_starts=np.array([0, machines.stop - machines.start]),
            setup_row=whole.setup_row[machines],
            setup_column=whole.setup_column[machines],
        )
        self._shop = shop_of_runs(own, self.jobs, self.jobs)
        if not self.is_last:
            self._shop = _weighing_lateness(self._shop, greatest_weight(whole), operation)
        self.orders = Orders(np.zeros(0, np.int64), np.zeros(0, np.int64))

    def take(self, whole: Orders) -> None:
        starts = whole.starts[self.machines.start : self.machines.stop + 1]
        self.orders = Orders(np.searchsorted(self.jobs, whole.jobs[starts[0] : starts[-1]]), starts - starts[0])

    def shop(self, arrival: Ints, needed: Ints) -> Shop:
        """Where jobs come at `arrival`, and should end by `needed`. The last stage has the true objective instead."""
        release = np.maximum(self._shop.release, arrival[self.jobs, None])
        return self._shop._replace(release=release, due=self._shop.due if self.is_last else needed[self.jobs])

    def ends(self, shop: Shop, arrival: Ints) -> Ints:
        """Those who skip the stage go on as they came."""
        ends = arrival.copy()
        ends[self.jobs] = time_orders(shop, self.orders).completion
        return ends

    def latest_starts(self, shop: Shop, needed: Ints) -> Ints:
        """At which no job ends later than it is needed, or than it does now."""
        jobs, starts, ends = *self.orders, time_orders(shop, self.orders).ends
        machine, setups = machines_and_setups(shop, self.orders)
        times = shop.processing[jobs, machine]
        busy = np.cumsum(setups + times)
        room = np.maximum(ends, needed[self.jobs[jobs]]) - busy
        for backwards in (part[::-1] for part in np.split(room, starts[1:-1])):
            np.minimum.accumulate(backwards, out=backwards)
        latest = needed.copy()
        latest[self.jobs[jobs]] = room + busy - times - setups * shop.setup_after_arrival
        return latest


def _weighing_lateness(shop: Shop, greatest: int, operation: float) -> Shop:
    """The makespan and the sums over jobs turn into lateness for the next stage."""
    weights = urgency(shop.job_costs, _FEE_SPAN * operation)
    weights += _PEAK_SHARE * (shop.makespan_weight + shop.max_tardiness_weight)
    scale = greatest / max(weights.max(), shop.max_tardiness_weight, shop.setup_weight, 1e-9)
    costs = table(job_count(shop), JOB_COST)
    costs.late_rate = np.ceil(scale * weights)
    return shop._replace(
        makespan_weight=0,
        max_tardiness_weight=int(scale * shop.max_tardiness_weight),
        setup_weight=int(scale * shop.setup_weight),
        job_costs=costs,
    )


def needed_completions(shop: Shop, completion: Ints) -> Ints:
    """[job]: the end up to which it adds nothing to the cost of a schedule with these completions."""
    needed = np.full(job_count(shop), completion.max() if shop.makespan_weight else shop.horizon)
    if shop.max_tardiness_weight:
        needed = np.minimum(needed, np.minimum(shop.due, NEVER >> 1) + max(0, (completion - shop.due).max()))
    needed = np.where(minds_due_date(shop.job_costs), np.minimum(needed, shop.due), needed)
    return np.where(shop.job_costs.rate, 0, needed.clip(0))
