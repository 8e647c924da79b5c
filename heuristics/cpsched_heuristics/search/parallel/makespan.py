"""The search's part for makespan on parallel machines: ruin and recreate under annealing."""

import os
import numpy as np

from cpsched_heuristics.compiled import inlined, kernel
from cpsched_heuristics.randomness import Stream
from cpsched_heuristics.search.parallel.routes import Indices, Routes, copy_route, empty_routes, job_at, measure
from cpsched_heuristics.search.parallel.ruin_recreate import Guide, Step, cost_change, recreate, ruin
from cpsched_heuristics.search.parallel.segment_swap import untangle
from cpsched_heuristics.search.parallel.thermostat import adjusted, allowance, cooling
from cpsched_heuristics.shop import CANNOT_RUN, NEVER, Ints, Orders, Shop, has_setups, orders_from_rows

P = dict(lean=1, rivals=2, anym=0.1, rank=1.5, tslack=1.0, blink=50, pen=2.0, runs=4, run=5, unt=1, hot=0.1, cold=0.003, eta=0.0, margin=2.0, cyc=3e5, floor=0.0, decay=0.0, gap=0.001)


class MakespanPart:
    def __init__(self, shop: Shop, stream: Stream) -> None:
        jobs, machines = shop.processing.shape
        self._stream = stream
        self._routes = routes = empty_routes(shop)
        self._best_jobs, self._best_length = routes.jobs.copy(), routes.length.copy()
        self._best = NEVER
        self._temperature = 0.0
        self._times = np.where(shop.processing == CANNOT_RUN, np.inf, shop.processing)
        self._times += np.random.default_rng(stream).random(self._times.shape) / 2  # breaks ties
        positive = shop.setup_times[shop.setup_times > 0]
        least = int(positive.min()) if len(positive) and jobs * jobs <= len(shop.setup_times) else 0
        large = jobs > 500
        self._guide = Guide(
            choices=np.argsort(self._times, axis=1).astype(np.int64),
            choice_count=(shop.processing != CANNOT_RUN).sum(axis=1, dtype=np.int64),
            price=np.ones(machines),
            least_setup=least,
            penalty=float(P["pen"]),
            most_runs=int(P["runs"]),
            longest_run=int(P["run"]),
            window=1 if not (has_setups(shop) or routes.timed) else 32 if large and routes.timed else 256,
            reach=4 if large and routes.timed else 64,
            untangles=bool(P["unt"]) and has_setups(shop) and not routes.timed,
            knobs=np.array([P["lean"], P["rivals"], P["anym"], P["rank"], P["tslack"] * (positive.mean() - least if len(positive) else 0), P["blink"], P["margin"], P["gap"]], float),
        )
        self._step = Step(
            removed=np.zeros(64, np.int64),
            touched=np.zeros(machines + 1, np.int64),
            anchor=np.full(machines, -1, np.int64),
            old_jobs=routes.jobs.copy(),
            old_length=routes.length.copy(),
            old_busy=routes.length.copy(),
            old_finish=routes.length.copy(),
            successor=np.zeros(jobs + 1, np.uint32),
            spare=np.zeros(jobs, np.uint32),
        )
        self.cycle_work = P["cyc"] * jobs**2
        self._mean = np.zeros(machines)

    def restart(self, orders: Orders) -> None:
        routes = self._routes
        routes.length[:] = np.diff(orders.starts)
        for machine, row in enumerate(routes.jobs):
            row[0] = row[routes.length[machine] + 1] = len(orders.jobs)
            row[1 : routes.length[machine] + 1] = orders.jobs[orders.starts[machine] : orders.starts[machine + 1]]
        self._best = NEVER
        self._anneal(0.0, 0, 0)
        self._temperature = 0.2 * routes.busy.sum() / len(orders.jobs)
        self._progress = 0.0

    def advance(self, progress: float, work: int, iterations: int) -> int:
        done = self._anneal(cooling(P["hot"], P["cold"], progress), work, iterations)
        if P["eta"]:
            price = self._guide.price
            over = self._mean / max(1, done)
            price *= np.exp(P["eta"] * np.clip((over - over.mean()) / (over.mean() + 0.05), -1, 1))
            price **= 1 - P["decay"]
            price /= price.mean()
            self._guide.choices[:] = np.argsort((self._times + self._guide.least_setup) * price, axis=1)
        return done

    def _anneal(self, uphill_share: float, work: int, iterations: int) -> int:
        self._mean[:] = 0
        done, self._best, self._temperature = _anneal(
            self._routes, self._guide, self._step, self._stream, self._best_jobs, self._best_length,
            self._best, self._temperature, uphill_share, work, iterations, self._mean
        )  # fmt: skip
        return done

    def best_cost(self) -> int:
        return self._best

    def best_orders(self) -> Orders:
        return orders_from_rows(self._best_jobs[:, 1:], self._best_length)


@kernel
def _anneal(
    routes: Routes,
    guide: Guide,
    step: Step,
    stream: Stream,
    best_jobs: Indices,
    best_length: Ints,
    best: int,
    temperature: float,
    uphill_share: float,
    work: int,
    iterations: int,
    mean,
) -> tuple[int, int, float]:
    for machine in range(len(routes.length)):
        measure(routes, machine)
    done, accepted = 0, True
    while True:
        if accepted:
            best = _keep_if_best(routes, best_jobs, best_length, best)
        if work <= 0 or done == iterations:
            return done, best, temperature
        target = best - max(1, int(best * guide.knobs[7]))
        if done % 64 == 0:
            for machine in range(len(routes.length)):
                mean[machine] += 64 * (routes.finish[machine] > target)
        limit = allowance(stream, temperature)
        hope = limit + guide.knobs[6] * temperature
        count, time = ruin(routes, guide, step, stream, target)
        complete, tried = recreate(routes, guide, step, stream, count, time, target, hope)
        if complete and guide.untangles:
            tried += _untangle_touched(routes, step) // 2
        change = cost_change(routes, guide, step, target)
        accepted = complete and change <= limit
        temperature = adjusted(temperature, uphill_share, accepted and change > 1e-9)
        work -= 100 + 60 * count + 2 * tried + _close_step(routes, step, accepted)
        done += 1


@inlined
def _keep_if_best(routes: Routes, best_jobs: Indices, best_length: Ints, best: int) -> int:
    makespan = 0
    for finish in routes.finish:
        if finish >= best:
            return best
        makespan = max(makespan, finish)
    for machine in range(len(routes.length)):
        best_length[machine] = routes.length[machine]
        copy_route(routes.jobs, best_jobs, machine, routes.length[machine])
    return makespan


@inlined
def _untangle_touched(routes: Routes, step: Step) -> int:
    looked = 0
    for index in range(step.touched[-1]):
        machine = step.touched[index]
        if 2 < routes.length[machine] <= 256:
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
