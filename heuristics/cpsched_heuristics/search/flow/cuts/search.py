"""A move is timed from the cut before it, and only for as long as its lower bound at each cut leaves it a chance."""

import numpy as np

from cpsched_heuristics.core.costs import urgency
from cpsched_heuristics.core.randomness import Stream, random_below
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NO_JOB, Orders, Shop, job_count, machine_count, stage_count
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.jit.decorators import kernel, subroutine
from cpsched_heuristics.jit.integers import unsigned
from cpsched_heuristics.search.flow.cuts.moves import change
from cpsched_heuristics.search.flow.cuts.plans import (
    Front,
    Plan,
    Timed,
    adopt,
    least_rise,
    new_front,
    new_timed,
    plan_of,
    time_stretch,
)
from cpsched_heuristics.search.flow.priorities import setup_families
from cpsched_heuristics.search.flow.queues import orders_from_queues
from cpsched_heuristics.search.parallel.thermostat import adjusted, allowance, cooling
from cpsched_heuristics.search.shop_search import ShopSearch

_UPHILL_MOVES = 1.0, 0.05  # of as many moves as there are jobs, at the start and the end of a cycle
_ONE_ORDER_SHARE = 0.3  # of a cycle, before jobs may overtake
_FIRST_HEAT = 0.25  # of what it costs to delay a job by an operation


class CutSearch(ShopSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        self._shop, self._stream, self._front, family = shop, stream, new_front(shop), setup_families(shop)
        self._family = family if 1 < family[NO_JOB] < job_count(shop) / 2 else family[:0]
        self.cycle_work = 3000.0 * job_count(shop) ** 3 * machine_count(shop)

    def restart(self, orders: Orders) -> None:
        shop, self._best = self._shop, plan_of(self._shop, orders)
        self._go_on_from(self._best)
        self._best_cost = time_orders(shop, orders).cost
        self._temperature = 1 + _FIRST_HEAT * float(shop.processing.clip(0).mean() * urgency(shop.job_costs, 1).mean())

    def advance(self, progress: float, work: int, iterations: int) -> int:
        shop, stages = self._shop, stage_count(self._shop)
        if progress >= _ONE_ORDER_SHARE and len(self._best.queue) < stages and not shop.permutation:
            self._best, plan = (
                Plan(each.queue.repeat(stages, axis=0), each.machine) for each in (self._best, self._plan)
            )
            self._go_on_from(plan)
        uphill = cooling(*_UPHILL_MOVES, progress) / (job_count(shop) + 2)
        self._best_cost, self._temperature, done = _anneal(
            shop, self._stream, self._family, self._plan, self._trial, self._best, self._timed, self._front,
            self._best_cost, self._temperature, uphill, work, iterations,
        )  # fmt: skip
        return done

    def best_cost(self) -> int:
        return self._best_cost

    def best_schedule(self) -> Orders:
        queue, machine = self._best
        return orders_from_queues(self._shop, np.broadcast_to(queue, machine.shape), machine)

    def _go_on_from(self, plan: Plan) -> None:
        self._plan, self._trial = (Plan(plan.queue.copy(), plan.machine.copy()) for _ in range(2))
        self._timed = new_timed(self._shop, plan)


@subroutine
def _copy(shop: Shop, source: Plan, target: Plan, first: int, end: int) -> None:
    for row in range(len(source.queue)):
        for place in range(first, end):
            target.queue[row, unsigned(place)] = source.queue[row, unsigned(place)]
    for stage in range(stage_count(shop) if machine_count(shop) > stage_count(shop) else 0):
        for place in range(first, end):
            job = unsigned(source.queue[0, unsigned(place)])
            target.machine[stage, job] = source.machine[stage, job]


@kernel
def _anneal(
    shop: Shop,
    stream: Stream,
    family: Ints,
    plan: Plan,
    trial: Plan,
    best: Plan,
    timed: Timed,
    front: Front,
    best_cost: int,
    temperature: float,
    uphill_share: float,
    work: int,
    iterations: int,
) -> tuple[int, float, int]:
    """Returns the best cost, the temperature and the iterations."""
    jobs, stages, done = job_count(shop), stage_count(shop), 0
    adopt(shop, plan, timed, front, 0, jobs)
    while done < iterations and work > 0:
        first, end = change(shop, stream, family, plan, timed, trial)
        limit, cost, done = allowance(stream, temperature), timed.cost[first], done + 1
        for machine in range(machine_count(shop)):
            front.free[machine], front.last[machine] = (
                timed.state[first, machine].free,
                timed.state[first, machine].last,
            )
        reached, cut, step, rise, differs = first, end, 2, 0, True
        while reached < jobs and rise <= limit and differs:
            cost += time_stretch(shop, trial, front, reached, cut)
            rise, differs = least_rise(shop, timed, front, cut)
            rise += cost - timed.cost[cut]
            reached, cut, step = cut, timed.cut[1, min(jobs, cut + step)], 2 * step
        work -= 100 + (reached - first + 4) * (stages + 2) * (2 if front.is_plain else 5)
        temperature = adjusted(temperature, uphill_share, 0 < rise <= limit)
        # Many moves change no time at all. They are not worth adopting often, and would wear away the cuts.
        if rise <= limit and (rise or differs or (len(plan.queue) == 1 and random_below(stream, 8) == 0)):
            _copy(shop, trial, plan, first, end)
            adopt(shop, plan, timed, front, first, end)
            work -= jobs * (6 * stages + 2 * machine_count(shop))
            if timed.cost[jobs] < best_cost:
                best_cost = timed.cost[jobs]
                _copy(shop, plan, best, 0, jobs)
        else:
            _copy(shop, plan, trial, first, end)
    return best_cost, temperature, done
