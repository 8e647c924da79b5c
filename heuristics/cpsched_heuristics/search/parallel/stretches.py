"""Other objectives of a long order book: the annealing visits one stretch of time after another, each as a small shop.

What a machine runs before the stretch becomes its availability and state. What it runs afterwards becomes one long job,
its *rest*, whose weights estimate the cost of a shift. So a step's cost does not depend on how long the lists are. The
estimate only guides: every schedule that is kept has been timed in full.
"""

from collections.abc import Iterator

import numpy as np

from cpsched_heuristics.core.costs import minds_due_date
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NO_JOB,
    Orders,
    Shop,
    job_count,
    machine_count,
    setup,
    shop_terms,
)
from cpsched_heuristics.core.shop.timing import earliest_start, job_cost, time_orders
from cpsched_heuristics.jit.decorators import kernel
from cpsched_heuristics.search.parallel.cooling import Cooling, full_cycle_work
from cpsched_heuristics.search.parallel.general import ParallelSearch
from cpsched_heuristics.search.parallel.small_shop import shop_of_runs, spell_out
from cpsched_heuristics.search.parallel.thermostat import cooling
from cpsched_heuristics.search.shop_search import ShopSearch

_NARROWEST, _WIDEST = 40, 320  # jobs a machine in a stretch
_FEWEST_WIDTHS = 2.5  # of the narrowest stretch, in a list
_VISIT_WORK_PER_JOB = 5000  # of the stretch
_CUTTING_WORK, _CUTTING_WORK_PER_JOB = 300_000, 200  # the latter of the whole shop
_CUTTING_SHARE = 0.1  # of a visit, at most
_COOLING_STEPS = 8  # in a visit that cools
_LAST_SWEEPS = 2  # in which each visit ends cold
_GREATEST_SURPRISE = 20  # temperatures by which the true cost may exceed the estimate
_MOST_PAIRS = 4_000_000  # of a job and a machine; a stretch copies its own, and that cannot be interrupted


def _narrowest(shop: Shop) -> int:
    """Where a tick's delay costs nothing, as with late fees, the good moves go far."""
    return (
        _NARROWEST if shop_terms(shop) & (Feature.COMPLETIONS | Feature.TARDINESS | Feature.MAX_TARDINESS) else _WIDEST
    )


def suits_stretches(shop: Shop) -> bool:
    machines = machine_count(shop)
    return job_count(shop) >= _FEWEST_WIDTHS * _narrowest(shop) * machines and _NARROWEST * machines**2 <= _MOST_PAIRS


class StretchSearch(ShopSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        self._shop, self._stream, self._rng = shop, stream, np.random.default_rng(stream)
        self._cooling, self._places = Cooling(shop), self._sweeps()
        self.cycle_work = full_cycle_work(shop)

    def restart(self, orders: Orders) -> None:
        self._orders, self._timing = orders, time_orders(self._shop, orders)
        self._best, self._best_cost = orders, self._timing.cost
        self._spent = self._work_left = 0

    def advance(self, progress: float, work: int, iterations: int) -> int:
        done, until = 0, self._spent + work
        cycle_work = self._spent / progress if progress else 0.0
        while self._spent < until and done < iterations:
            if self._work_left <= 0:
                self._begin_visit(progress, cycle_work)
            span = self._last_progress - self._first_progress
            step = min(self._work_left, until - self._spent, self._visit_work // (_COOLING_STEPS if span else 1))
            self._work_left, self._spent = self._work_left - step, self._spent + step
            own_progress = self._last_progress - span * self._work_left / self._visit_work
            heat = self._cooling.heat(own_progress, cycle_work, self._best_cost)
            done += self._search.anneal(heat, step, iterations - done)
            if self._work_left <= 0:
                self._end_visit(heat.temperature)
        return done

    def best_cost(self) -> int:
        return self._best_cost

    def best_schedule(self) -> Orders:
        return self._best

    def _sweeps(self) -> Iterator[range]:
        """The ranks of the stretches: first at the end, which dispatch rules leave worst, and then to and fro."""
        jobs, machines = self._shop.processing.shape
        centre, mode, narrowest = jobs, -1, _narrowest(self._shop)
        while True:
            width = cooling(narrowest, _WIDEST, self._rng.random())
            size = min(jobs, int(width * machines), _MOST_PAIRS // machines)
            first = min(max(centre - size // 2, 0), jobs - size)
            yield range(first, first + size)
            mode = 1 if first == 0 else -1 if first == jobs - size else mode
            centre = first + size // 2 + mode * int(self._rng.integers(size // 4, size + 1))

    def _begin_visit(self, progress: float, cycle_work: float) -> None:
        """In the last sweeps, which may be the only ones, each visit runs through all that is left of the cooling."""
        ranks, jobs = next(self._places), job_count(self._shop)
        cutting = _CUTTING_WORK + _CUTTING_WORK_PER_JOB * jobs
        self._work_left = self._visit_work = max(_VISIT_WORK_PER_JOB * len(ranks), int(cutting / _CUTTING_SHARE))
        ends_cold = (1 - progress) * cycle_work <= _LAST_SWEEPS * self._visit_work * jobs / len(ranks)
        self._first_progress, self._last_progress = progress, 1.0 if ends_cold else progress
        self._stretch = Stretch(self._shop, self._orders, self._timing.ends, ranks)
        self._search = ParallelSearch(self._stretch.shop, self._stream)
        self._search.restart(self._stretch.orders)
        self._given_estimate = self._search.best_cost()

    def _end_visit(self, temperature: float) -> None:
        stretch, cold = self._stretch, self._last_progress == 1
        found = self._search.best_schedule() if cold else self._search.current_orders()
        orders = stretch.put_back(found)
        timing, estimate = time_orders(self._shop, orders), time_orders(stretch.shop, found).cost - self._given_estimate
        if timing.cost - self._timing.cost <= (0 if cold else max(estimate, 0) + _GREATEST_SURPRISE * temperature):
            self._orders, self._timing = orders, timing
        if timing.cost <= self._best_cost:
            self._best, self._best_cost = orders, timing.cost


class Stretch:
    """The jobs whose ends have these `ranks`, and each machine's rest, as a `shop` with its present `orders`."""

    def __init__(self, whole: Shop, orders: Orders, ends: Ints, ranks: range) -> None:
        jobs, machine = orders.jobs, np.repeat(np.arange(machine_count(whole)), np.diff(orders.starts))
        rank = np.argsort(np.argsort(ends, kind="stable"))
        side = (rank >= ranks.start).astype(int) + (rank >= ranks.stop)  # before, inside, after
        begins_run = (side == 1) | (np.diff(3 * machine + side, prepend=-1) != 0)
        self._jobs, self._cuts = jobs, np.append(np.flatnonzero(begins_run), len(jobs))
        firsts, lasts = self._cuts[:-1], self._cuts[1:] - 1
        self._past, self._open = np.flatnonzero(side[firsts] == 0), np.flatnonzero(side[firsts])
        self._past_machine, past_lasts = machine[firsts[self._past]], lasts[self._past]
        firsts, lasts = firsts[self._open], lasts[self._open]

        shop = shop_of_runs(whole, jobs[firsts], jobs[lasts])._replace(available=whole.available.copy())
        shop.available[self._past_machine] = ends[past_lasts]
        shop.setup_row[self._past_machine, NO_JOB] = whole.setup_row[self._past_machine, jobs[past_lasts]]
        shift = 1 + int(whole.processing[jobs, machine].mean())
        for rest in np.flatnonzero(side[firsts] == 2).tolist():
            places = slice(firsts[rest], lasts[rest] + 1)
            _describe_rest(whole, shop, rest, machine[firsts[rest]], jobs[places], ends[places], shift)
        self.shop = shop
        self.orders = Orders(np.arange(len(firsts)), np.searchsorted(firsts, orders.starts))

    def put_back(self, orders: Orders) -> Orders:
        runs = np.insert(self._open[orders.jobs], orders.starts[self._past_machine], self._past)
        starts = orders.starts + np.searchsorted(self._past_machine, np.arange(len(orders.starts)))
        return spell_out(Orders(runs, starts), self._jobs, self._cuts)


def _describe_rest(whole: Shop, shop: Shop, rest: int, machine: int, jobs: Ints, ends: Ints, shift: int) -> None:
    """Its cost is a line through the present cost, with one slope towards an earlier end and one towards a later."""
    sooner, now, later = (_cost_from(whole, machine, jobs, ends[0] + change) for change in (-shift, 0, shift))
    gain, loss = (now - sooner) // shift, -((now - later) // shift)
    length = whole.processing[jobs[0], machine] + ends[-1] - ends[0]
    shop.processing[rest] = CANNOT_RUN
    shop.processing[rest, machine], shop.due[rest] = length, ends[-1]
    # A long delay can make jobs late that the probe did not, so with due dates no delay is free.
    least_loss = int(minds_due_date(whole.job_costs[jobs]).any())
    shop.job_costs.rate[rest], shop.job_costs.late_rate[rest] = gain, max(least_loss, loss - gain)
    shop.job_costs.late_fee[rest] = 0
    if shop.max_tardiness_weight:  # its due date must then show its latest job, so one slope serves both ways
        shop.due[rest] = ends[-1] - max((ends - whole.due[jobs]).max(), -whole.horizon)
        shop.job_costs.rate[rest], shop.job_costs.late_rate[rest] = max(least_loss, (gain + loss) // 2), 0


@kernel
def _cost_from(shop: Shop, machine: int, jobs: Ints, end: int) -> int:
    """What `jobs` cost if the first of them ends at `end`."""
    cost = job_cost(shop, jobs[0], end)
    for at in range(1, len(jobs)):
        job = jobs[at]
        start = earliest_start(shop, end, shop.release[job, machine], setup(shop, machine, jobs[at - 1], job))
        end = start + shop.processing[job, machine]
        cost += job_cost(shop, job, end)
    return cost
