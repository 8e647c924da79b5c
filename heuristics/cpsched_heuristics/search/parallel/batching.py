"""A first schedule for long order books, which local moves alone would take too long to sort into batches.

Whenever a machine comes free it takes the waiting job with the best index: apparent tardiness cost with setups, in
which a setup counts for less the more jobs wait behind it. The index's settings are tuned by trial.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.costs import urgency
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.dispatch import default_priority, orders_by_machine
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, NO_JOB, Orders, Shop, setup
from cpsched_heuristics.core.shop.timing import duration, earliest_start, normal_time, time_orders
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.integers import unsigned
from cpsched_heuristics.search.parallel.makespan.campaigns import batches
from cpsched_heuristics.search.parallel.makespan.prices import slowness

_FEWEST_WAITING = 64
_DECISIONS_PER_SLICE = 1000
_TIME_SHARE = 0.3
_ITERATIONS_PER_DECISION = 30  # under a limit on iterations, these earn each further trial about that share
_PATIENCE = 25  # trials without a gain
_STRIDES = np.array([0.7, 0.5, 0.15])  # of a random change: two factors' logarithms, and a difference
_DUE, _BATCH, _JOB = range(3)  # the rows of the waiting jobs


class Setting(NamedTuple):
    look_ahead: float  # for due dates, in mean processing times
    patience: float  # with lost time, in the same
    batch_power: float  # of a batch's size, in the discount on its setup
    most_waiting: int = 4096  # jobs looked at for one decision


_FIRST_SETTINGS = (
    Setting(4.0, 0.15, 0.3, 512),  # so that one schedule comes quickly
    Setting(150.0, 0.15, 0.2),
    Setting(15.0, 0.1, 0.25),
    Setting(4.0, 0.15, 0.3),
    Setting(30.0, 0.03, 1.0),
    Setting(8.0, 0.1, 0.15),
    Setting(3.0, 0.3, 0.0),
)


class Tuning:
    """Some usual settings, and then random changes to the best."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._untried = rng, list(_FIRST_SETTINGS)
        self._best, self._best_cost = _FIRST_SETTINGS[0], NEVER
        self.failures = 0

    def propose(self) -> Setting:
        try:
            return self._untried.pop(0)
        except IndexError:  # asking first would race with another worker
            steps, best = self._rng.normal(scale=_STRIDES), self._best
            look_ahead, patience = np.clip(np.exp(steps[:2]) * best[:2], 1e-3, 1e6).tolist()
            return Setting(look_ahead, patience, abs(best.batch_power + float(steps[2])))

    def note(self, setting: Setting, cost: int) -> None:
        self.failures += 1
        if cost < self._best_cost:
            self._best, self._best_cost, self.failures = setting, cost, 0

    def forget_cost(self) -> int:
        """The shop has changed, so a best setting is measured again first. Returns the trials that this takes."""
        repeated = [self._best] * (self._best_cost < NEVER)
        self._untried[:0], self._best_cost = repeated, NEVER
        return len(repeated)


class Index(NamedTuple):
    queue: Ints  # jobs in the order that they start to wait
    value: Floats  # [job]: the logarithm of its weight per tick
    due: Ints  # [job]: when its slack is used up
    waste: Floats  # [machine, job]: how much worse than its best machine, allowing for speed; infinite if it cannot run
    batch: Ints  # [job]: equal for jobs with the same setups
    sample: Ints  # [batch]: one of its jobs
    least_slack: float  # 0, unless a job is the more urgent the longer it is overdue
    mean: float  # of the processing times


class _Floor(NamedTuple):
    """The state between slices. What a decision asks of every waiting job lies side by side."""

    waiting: Ints  # [row, slot]
    value: Floats  # [slot]
    batch_size: Ints
    discount: Floats  # [batch], on its setups
    free: Ints
    awake: Ints  # like `free`, but later for a machine that found nothing to run
    last: Ints
    worked: Floats
    sequence: Ints
    machine_of: Ints


def start_in_batches(run: ShopRun) -> None:
    shop, deadline = run.shop, run.clock.elapsed() + _TIME_SHARE * run.remaining()
    iterations, jobs = run.rules.iterations, len(shop.processing)
    trials = iter(range(NEVER if iterations is None else 1 + iterations // (_ITERATIONS_PER_DECISION * jobs)))
    index, tuning = index_of(shop), Tuning(np.random.default_rng(run.seed))

    def tune() -> None:
        for _ in trials:
            setting = tuning.propose()
            for _, orders in in_batches(shop, index, setting):
                if run.stopped():
                    return
                if orders:
                    tuning.note(setting, cost := time_orders(shop, orders).cost)
                    if cost < run.best_cost:
                        run.offer(orders, "batching")
            if tuning.failures > _PATIENCE or (iterations is None and run.clock.elapsed() > deadline):
                return

    run.in_parallel([tune] * min(run.workers, len(_FIRST_SETTINGS)))


def index_of(shop: Shop) -> Index:
    waste = shop.processing.T.astype(float, order="C")  # changed in place, because it may be large
    waste[waste == CANNOT_RUN] = np.inf
    waste += 1
    shortest, slow = waste.min(axis=0), slowness(shop)
    least_work = reduce(np.minimum, (times / slow[machine] for machine, times in enumerate(waste)))
    for machine, times in enumerate(waste):
        times -= least_work * slow[machine]
    mean, batch = float(shortest.mean()), batches(shop)
    weight = urgency(shop.job_costs, mean)
    value = np.log((weight + 1e-9) / shortest) if weight.any() else 1e-3 * np.log(shortest)  # else long jobs first
    by_delay = bool(shop.max_tardiness_weight) and not shop.job_costs.rate.any()
    return Index(
        queue=default_priority(shop),
        value=value,
        due=np.where(shop.job_costs.rate, 0, np.minimum(shop.due, shop.horizon)),
        waste=waste,
        batch=batch,
        sample=np.unique(batch, return_index=True)[1].astype(np.int64),
        least_slack=-np.inf if by_delay else 0.0,
        mean=mean,
    )


def in_batches(shop: Shop, index: Index, setting: Setting) -> Iterator[tuple[int, Orders | None]]:
    """The work of each slice; the last comes with the schedule."""
    jobs, machines = shop.processing.shape
    batch_size, sequence, machine_of = (np.zeros(jobs, np.int64) for _ in range(3))
    floor = _Floor(
        np.zeros((3, jobs), np.int64), np.zeros(jobs), batch_size, np.ones(jobs), shop.available.copy(),
        shop.available.copy(), np.full(machines, NO_JOB), np.zeros(machines), sequence, machine_of,
    )  # fmt: skip
    admitted = placed = 0
    while placed < jobs:
        admitted, placed, work = _decide(shop, index, setting, floor, admitted, placed)
        yield work, orders_by_machine(sequence, machine_of, machines) if placed == jobs else None


@kernel
def _decide(
    shop: Shop, index: Index, setting: Setting, floor: _Floor, admitted: int, placed: int
) -> tuple[int, int, int]:
    jobs, waiting, work = len(index.queue), floor.waiting, 0
    for _ in range(_DECISIONS_PER_SLICE):
        if placed == jobs:
            break
        machine = 0
        for other in range(len(floor.awake)):
            machine = other if floor.awake[other] < floor.awake[machine] else machine
        while admitted < jobs and admitted - placed < setting.most_waiting:
            job, slot = index.queue[admitted], admitted - placed
            if slot >= _FEWEST_WAITING and shop.release[job, machine] > floor.awake[machine]:
                break
            waiting[_DUE, slot], waiting[_BATCH, slot], waiting[_JOB, slot] = index.due[job], index.batch[job], job
            floor.value[slot] = index.value[job]
            _count_in(floor, setting, index.batch[job], 1)
            admitted += 1
        free, slot = floor.free[machine], _best_slot(shop, index, setting, floor, machine, admitted - placed)
        work += 50 + len(floor.awake) + admitted - placed
        if slot < 0:
            nap = min(floor.awake[machine] - free, shop.horizon) + 1 + int(setting.patience * index.mean)
            floor.awake[machine] += nap
            continue
        job, floor.value[slot] = waiting[_JOB, slot], floor.value[admitted - placed - 1]
        for row in range(len(waiting)):
            waiting[row, slot] = waiting[row, admitted - placed - 1]
        _count_in(floor, setting, index.batch[job], -1)
        start = earliest_start(shop, free, shop.release[job, machine], setup(shop, machine, floor.last[machine], job))
        floor.free[machine] = floor.awake[machine] = start + duration(shop, job, machine, floor.worked[machine])
        floor.worked[machine] += normal_time(shop, job, machine)
        floor.last[machine] = floor.sequence[placed] = job
        floor.machine_of[placed] = machine
        placed += 1
    return admitted, placed, work


@inlined
def _count_in(floor: _Floor, setting: Setting, batch: int, change: int) -> None:
    floor.batch_size[batch] += change
    floor.discount[batch] = max(1.0, floor.batch_size[batch]) ** -setting.batch_power


@inlined
def _best_slot(shop: Shop, index: Index, setting: Setting, floor: _Floor, machine: int, count: int) -> int:
    """Each term only lowers a score, so those that are far to fetch come last."""
    due_scale, loss_scale = 1 / (setting.look_ahead * index.mean), 1 / (setting.patience * index.mean)
    free, row, columns = floor.free[machine], shop.setup_row[machine, floor.last[machine]], shop.setup_column[machine]
    best_score, best_slot = -np.inf, -1
    for slot in range(count):
        at = unsigned(slot)
        batch, slack = unsigned(floor.waiting[_BATCH, at]), float(floor.waiting[_DUE, at] - free)
        setup_time = shop.setup_times[unsigned(row + columns[unsigned(index.sample[batch])])]
        score = floor.value[at] - (slack if slack > index.least_slack else index.least_slack) * due_scale
        score -= setup_time * floor.discount[batch] * loss_scale
        if score > best_score:
            job = floor.waiting[_JOB, at]
            idle = earliest_start(shop, free, shop.release[job, machine], setup_time) - free - setup_time
            score -= (index.waste[machine, job] + idle) * loss_scale
            if score > best_score:
                best_score, best_slot = score, slot
    return best_slot
