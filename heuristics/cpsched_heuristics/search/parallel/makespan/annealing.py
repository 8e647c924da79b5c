"""The search for makespan on parallel machines: ruin and recreate under annealing."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Orders, Shop, has_setups, orders_from_rows
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.search.parallel.makespan.prices import Prices
from cpsched_heuristics.search.parallel.makespan.routes import (
    Indices,
    Routes,
    copy_route,
    empty_routes,
    job_at,
    measure,
)
from cpsched_heuristics.search.parallel.makespan.ruin_recreate import (
    Guide,
    Step,
    cost_change,
    delays_late_machine,
    new_step,
    recreate,
    ruin,
)
from cpsched_heuristics.search.parallel.makespan.segment_swap import untangle
from cpsched_heuristics.search.parallel.thermostat import adjusted, allowance, cooling
from cpsched_heuristics.search.shop_search import ShopSearch

_UPHILL_SHARES = (0.04, 0.0012)  # at the start and the end of a cycle
_CYCLE_WORK_PER_PAIR = 3e5  # of jobs
_TARGET_DEPTH = 0.7  # temperatures under the best makespan
_UNTANGLING_HOPE = 3.0  # temperatures that segment swaps may still gain on a step
_LONGEST_UNTANGLED = 256
_LONG_ORDER_BOOK = 500  # jobs; from here on, a job is tried only near its own time and on a few machines
_SAMPLING_STEPS = 64


class _Record(NamedTuple):
    """The best schedule of the cycle, and how often each machine was seen to finish late."""

    jobs: Indices
    length: Ints
    times_late: Ints


class MakespanSearch(ShopSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        jobs = len(shop.processing)
        self._stream = stream
        self._routes = routes = empty_routes(shop)
        self._step = new_step(routes)
        self._record = _Record(routes.jobs.copy(), routes.length.copy(), routes.length.copy())
        self._best = NEVER
        self._temperature = self._depth = 0.0
        self._uphill_shares = _UPHILL_SHARES
        least_setup, mean_setup = _typical_setups(shop, stream)
        self._prices = Prices(shop, stream, least_setup)
        narrow = routes.timed and jobs >= _LONG_ORDER_BOOK
        self._guide = Guide(
            choices=self._prices.choices,
            choice_count=(shop.processing != CANNOT_RUN).sum(axis=1, dtype=np.int64),
            price=self._prices.price,
            least_setup=least_setup,
            setup_spread=mean_setup - least_setup,
            window=32 if narrow else 256 if has_setups(shop) or routes.timed else 1,
            reach=4 if narrow else 64,
            untangles=has_setups(shop) and not routes.timed,
        )
        self.cycle_work = _CYCLE_WORK_PER_PAIR * jobs**2

    def restart(self, orders: Orders) -> None:
        routes = self._routes
        routes.length[:] = np.diff(orders.starts)
        for machine, row in enumerate(routes.jobs):
            row[0] = row[routes.length[machine] + 1] = len(orders.jobs)
            row[1 : routes.length[machine] + 1] = orders.jobs[orders.starts[machine] : orders.starts[machine + 1]]
        self._best, self._depth, self._uphill_shares = NEVER, 0.0, _UPHILL_SHARES
        self.advance(0.0, 0, 0)
        mean_time = routes.busy.sum() / len(orders.jobs)
        self._temperature = 0.2 * mean_time * min(1, _LONG_ORDER_BOOK / len(orders.jobs))

    def level(self, temperature: float, depth: float, uphill_shares: tuple[float, float]) -> None:
        """After `restart`: stay cool, and aim `depth` ticks under the best makespan at first.

        Where setups are either none or long, a machine sheds a job only if that gains more than a tick or two.
        """
        self._temperature, self._depth, self._uphill_shares = temperature, depth, uphill_shares

    def advance(self, progress: float, work: int, iterations: int) -> int:
        self._record.times_late[:] = 0
        done, self._best, self._temperature = _anneal(
            self._routes, self._guide, self._step, self._record, self._stream, self._best, self._temperature,
            cooling(*self._uphill_shares, progress), self._depth * (1 - progress), work, iterations,
        )  # fmt: skip
        if done >= _SAMPLING_STEPS:
            self._prices.respond(self._record.times_late * _SAMPLING_STEPS / done, work)
        return done

    def best_cost(self) -> int:
        return self._best

    def best_schedule(self) -> Orders:
        return orders_from_rows(self._record.jobs[:, 1:], self._record.length)

    def current_orders(self) -> Orders:
        return orders_from_rows(self._routes.jobs[:, 1:], self._routes.length)


def _typical_setups(shop: Shop, stream: Stream) -> tuple[int, float]:
    """The least and the mean of a sample of setups between two jobs. They steer the search, and prove nothing."""
    jobs, machines = shop.processing.shape
    rng = np.random.default_rng(stream)
    machine, before, step = (rng.integers(count, size=1000) for count in (machines, jobs, max(1, jobs - 1)))
    sample = shop.setup_times[shop.setup_row[machine, before] + shop.setup_column[machine, (before + 1 + step) % jobs]]
    return int(sample.min()), float(sample.mean())


@kernel
def _anneal(
    routes: Routes,
    guide: Guide,
    step: Step,
    record: _Record,
    stream: Stream,
    best: int,
    temperature: float,
    uphill_share: float,
    depth: float,
    work: int,
    iterations: int,
) -> tuple[int, int, float]:
    for machine in range(len(routes.length)):
        measure(routes, machine)
    done, accepted = 0, True
    while True:
        if accepted:
            best = _keep_if_best(routes, record, best)
        if work <= 0 or done == iterations:
            return done, best, temperature
        target = best - max(1, int(min(best, max(depth, temperature * _TARGET_DEPTH))))
        if done % _SAMPLING_STEPS == 0:
            for machine in range(len(routes.length)):
                record.times_late[machine] += routes.finish[machine] > target
        limit = allowance(stream, temperature)
        hope = limit + _UNTANGLING_HOPE * temperature
        count, time = ruin(routes, guide, step, stream, target)
        complete, tried = recreate(routes, guide, step, stream, count, time, target, hope)
        if complete and guide.untangles:
            tried += _untangle_touched(routes, step) // 2
        change = cost_change(routes, guide, step, target)
        accepted = complete and change <= limit
        # Where machines wait for releases, most have time to spare, and their steps say nothing about the heat.
        went_uphill = accepted and change > 1e-9 and (not routes.timed or delays_late_machine(routes, step, target))
        temperature = adjusted(temperature, uphill_share, went_uphill)
        work -= 150 + 100 * count + 3 * tried + _close_step(routes, step, accepted)
        done += 1


@inlined
def _keep_if_best(routes: Routes, record: _Record, best: int) -> int:
    makespan = 0
    for finish in routes.finish:
        if finish >= best:
            return best
        makespan = max(makespan, finish)
    for machine in range(len(routes.length)):
        record.length[machine] = routes.length[machine]
        copy_route(routes.jobs, record.jobs, machine, routes.length[machine])
    return makespan


@inlined
def _untangle_touched(routes: Routes, step: Step) -> int:
    looked = 0
    for index in range(step.touched[-1]):
        machine = step.touched[index]
        if 2 < routes.length[machine] <= _LONGEST_UNTANGLED:
            for position in range(routes.length[machine] + 1):
                step.successor[job_at(routes, machine, position)] = len(step.successor)
            for position in range(step.old_length[machine] + 1):
                step.successor[step.old_jobs[machine, position]] = step.old_jobs[machine, position + 1]
            looked += untangle(routes, machine, step.successor, step.spare)
    return looked


@inlined
def _close_step(routes: Routes, step: Step, accepted: bool) -> int:
    """Keep or undo the step; returns the work that its machines' lengths caused."""
    work = 0
    for index in range(step.touched[-1]):
        machine = step.touched[index]
        step.anchor[machine] = -1
        work += routes.length[machine] * (20 if routes.timed else 1)
        if not accepted:
            routes.length[machine] = step.old_length[machine]
            routes.busy[machine], routes.finish[machine] = step.old_busy[machine], step.old_finish[machine]
            copy_route(step.old_jobs, routes.jobs, machine, routes.length[machine])
            if routes.timed:
                measure(routes, machine)
    step.touched[-1] = 0
    return work
