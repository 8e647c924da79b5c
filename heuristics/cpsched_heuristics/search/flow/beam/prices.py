"""Prices of time and of jobs, learnt from schedules.

A tick on a machine is worth the weight of the jobs that it would delay. That weight flows back from each job's
completion along the critical paths. A job is worth the least that it costs at any later place in the order: for its own
completion, and for the time that it takes from others.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.costs import urgency
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Shop, job_count, machine_count, stage_count, visits
from cpsched_heuristics.jit.decorators import kernel
from cpsched_heuristics.search.flow.beam.layers import Guide, Singles
from cpsched_heuristics.search.flow.beam.passage import Passages
from cpsched_heuristics.search.flow.queues import NO_MACHINE, earliest_releases

_MOST_JOB_PRICES, _FEWEST_KNOTS = 1 << 18, 64
_LEARNING_RATE = 0.3
_SHARE_LEARNING_RATE = 0.06  # a stage that is made dear stops being critical, so its share would swing
_REACH = 0.3  # of the order: over so much of it, chance is averaged out
_FEE_SPAN = 10  # operations: being so late weighs as much as being late at all
_TINY = 1e-30


class Setting(NamedTuple):
    """What no schedule tells. Narrow beams try out changes to it."""

    dearness: float = 1.15  # a factor on the price of time
    evenness: float = 0.1  # the share of that price which is spread evenly over the stages
    blur: float = 2.5  # operations: a job that is so near its due date is partly late
    pull: float = 0.5  # how far the jobs' prices are tilted towards the places that they had
    caution: float = 2.5  # operations: how unsure a job's later completion is
    floor: float = 1.0  # jobs whose weight time is worth even where it delays none, or it would be squandered there
    thrift: float = 0.3  # see `pass_job`


class Prices:
    def __init__(self, shop: Shop) -> None:
        self._shop, firsts, costs = shop, shop.stage_starts[:-1], shop.job_costs
        able, visited = shop.processing != CANNOT_RUN, visits(shop)
        self._stage = np.repeat(np.arange(stage_count(shop)), np.diff(shop.stage_starts))
        speed = _TINY + able.sum(axis=0) / (1 + shop.processing.sum(axis=0, where=able, dtype=float))
        self._capacity = speed / np.add.reduceat(speed, firsts)[self._stage]  # [machine]: its share of the stage's
        times = np.where(able, shop.processing, np.inf)
        work = np.where(visited, np.minimum.reduceat(times * self._capacity, firsts, axis=1), 0)
        quickest = np.where(visited, np.minimum.reduceat(times, firsts, axis=1), 0)
        self._operation = max(1.0, float(quickest[visited].mean()))
        release = earliest_releases(shop)
        soonest = release + quickest.sum(axis=1)
        self._urgency = float(urgency(costs, _FEE_SPAN * self._operation).mean())
        self._held_until = np.where(release > 0, soonest, 0)
        self._terms = np.array([shop.due, costs.rate, costs.late_rate, costs.late_fee, soonest, *work.T], np.float32)
        self._shares = np.full((job_count(shop) + 1, stage_count(shop)), 1 / stage_count(shop))
        self._weight, self._completion = np.zeros(job_count(shop) + 1), np.zeros(job_count(shop))
        self._order: Ints | None = None

    def learn(self, order: Ints, passages: Passages, setting: Setting) -> None:
        shop, costs, blur = self._shop, self._shop.job_costs[order], setting.blur * self._operation
        late = 0.5 + 0.5 * np.tanh((passages.completion - shop.due[order]) / blur / 2)
        slope = costs.rate + costs.late_rate * late + costs.late_fee * late * (1 - late) / blur
        slope[passages.completion.argmax()] += shop.makespan_weight
        flow = np.zeros_like(self._shares)
        _flow_back(passages, slope, np.zeros(machine_count(shop)), flow)
        flow[-1, -1] = shop.makespan_weight
        flow += _TINY
        weight, rate = flow.sum(axis=1), 1.0 if self._order is None else _LEARNING_RATE
        self._shares += _SHARE_LEARNING_RATE * (_smoothed(flow / weight[:, None]) - self._shares)
        self._weight += rate * (weight - self._weight)
        self._completion += rate * (np.sort(passages.completion) - self._completion)
        self._order = order

    def guide(self, setting: Setting) -> Guide:
        """Once it has learnt from a schedule."""
        shop, jobs = self._shop, job_count(self._shop)
        shares = self._shares + setting.evenness * (1 / stage_count(shop) - self._shares)
        price = setting.dearness * self._weight[:, None] * shares
        price += setting.floor * self._urgency / stage_count(shop)
        knots = min(jobs, max(_FEWEST_KNOTS, _MOST_JOB_PRICES // jobs))
        depths, cost = np.arange(knots) * jobs // knots, np.empty((knots, jobs), np.float32)
        completion = self._completion[depths]
        _fill_prices(
            self._terms,
            completion.astype(np.float32),
            price[depths + 1].astype(np.float32),
            cost,
            np.float32(setting.caution * self._operation),
        )
        # Idle time and setups use up time too. Without a tilt for them, all jobs would want to go sooner than they can.
        had = np.minimum(np.arange(jobs) * knots // jobs, knots - 2)
        drift = _smoothed((cost[had + 1, self._order] - cost[had, self._order])[:, None].astype(float))[depths]
        cost -= (setting.pull * (np.cumsum(drift, axis=0) - drift)).astype(np.float32)
        cost[:-1][completion[:-1, None] < self._held_until] = np.inf
        for knot in range(knots - 2, -1, -1):
            np.minimum(cost[knot], cost[knot + 1], out=cost[knot])
        return Guide(
            line=np.lexsort((shop.due, (cost == cost[0]).sum(axis=0))),
            time_price=np.ascontiguousarray(price[:, self._stage] * self._capacity),
            job_price=cost,
            knot=np.minimum(np.searchsorted(depths, np.arange(jobs + 1)), knots - 1),
            thrift=np.full(machine_count(shop), setting.thrift),
        )


def _smoothed(rows: Floats) -> Floats:
    """Each row is the mean of those around it, as far as they reach on both sides."""
    place = np.arange(len(rows))
    reach = np.minimum(1 + int(_REACH * len(rows)), np.minimum(place, place[::-1]))
    sums = np.concatenate([np.zeros_like(rows[:1]), np.cumsum(rows, axis=0)])
    return np.asarray((sums[place + reach + 1] - sums[place - reach]) / (2 * reach + 1)[:, None]).clip(rows.min())


@kernel
def _flow_back(passages: Passages, slope: Floats, carried: Floats, flow: Floats) -> None:
    """`flow[place, stage]` is what the jobs from that place on would lose by a tick on all the stage's machines."""
    for place in range(len(slope) - 1, -1, -1):
        weight = slope[place]
        for stage in range(flow.shape[1] - 1, -1, -1):
            flow[place, stage], machine = flow[place + 1, stage], passages.machine[place, stage]
            if machine != NO_MACHINE:
                weight += carried[machine]
                kept = weight if passages.wait[place, stage] >= 0 else 0.0
                flow[place, stage] = max(0.0, flow[place, stage] + kept - carried[machine])
                carried[machine], weight = kept, weight - kept


@kernel
def _fill_prices(terms: Singles, completion: Singles, time_price: Singles, prices: Singles, doubt: np.float32) -> None:
    """`prices[knot, job]` is what the job costs at that place of the order."""
    due, rate, late_rate, late_fee, soonest = terms[0], terms[1], terms[2], terms[3], terms[4]
    for knot in range(len(prices)):
        row, usual_end = prices[knot], completion[knot]
        for job in range(len(row)):
            end = max(usual_end, soonest[job])
            chance = min(max((end - due[job] + doubt) / (doubt + doubt), np.float32(0)), np.float32(1))  # of being late
            late = max(end - due[job], chance * chance * doubt)
            row[job] = rate[job] * end + late_rate[job] * late + late_fee[job] * chance
        for stage in range(time_price.shape[1]):
            price, work = time_price[knot, stage], terms[5 + stage]
            for job in range(len(row)):
                row[job] += price * work[job]
