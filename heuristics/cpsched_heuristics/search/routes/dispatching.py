"""First plans for large plants: tunes the weights of a dispatching rule, by simulating the shop under each."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from cpsched_heuristics.core.costs import urgency
from cpsched_heuristics.core.plant.dispatch import needed_by
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plan, Plant, untimed_plan
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.search.routes.network import network_times, to_network
from cpsched_heuristics.search.routes.queues import new_floor, simulate

SOURCE = "dispatching rule"
FIRST_WEIGHTS = {
    "setup": 10.0,  # for a typical operation's time, on the busiest machine
    "idle": 30.0,
    "bottleneck": 1.0,  # the power of a machine's load in the price of its time
    "slower": 5.0,  # for time beyond that of its quickest machine
    "tolerance": 1.0,  # of such time, in typical operations
    "short": 0.3,  # for the logarithm of its time
    "nearly_done": 1.0,  # and of its job's remaining work
    "weight": 1.0,  # and of its job's weight
    "lead": 0.5,  # the waiting that lies ahead, for each tick of remaining work
    "slack": 0.4,  # for the usual spread of slack
    "overdue": 0.4,  # the same, where slack is negative
    "lateness": 0.1,
    "backlog": 0.4,
    "pull": 0.3,  # for work that it brings to busy machines soon
}
_MUTATION_RATE, _MUTATION_SIZE = 0.3, 0.9
_PULL_DISCOUNT, _PULL_STEPS = 0.7, 8
_FEWEST_OPERATIONS = 500  # below that, the other searches soon do better from any start
_PATIENCE = 150  # trials without a gain
_PROBATION, _PROBATION_SHARE = 25, 0.08  # trials, or of its time; after that it must hold the best plan
_MOST_SCANS = 100_000_000  # of entries and machines in one simulation, if every operation waited from the start


def suits_dispatching(plant: Plant) -> bool:
    scans = (np.bincount(plant.options.machine) ** 2.0).sum() * len(plant.jobs) / len(plant.options)
    scans += len(plant.operations) * len(plant.machines)
    free = not len(plant.kept) and plant.options.max_wait.min() >= NEVER
    return len(plant.operations) > max(len(plant.jobs), _FEWEST_OPERATIONS) and free and scans <= _MOST_SCANS


class Dispatcher:
    """Plans from weights. It knows of resources and of a second calendar only when the plan is timed."""

    def __init__(self, plant: Plant, makespan: int) -> None:
        self._network = network = to_network(plant, makespan)
        self._floor = floor = new_floor(network)
        self._owner, firsts = floor.tickets.operation, plant.operations.first_option
        self._times = network.modes.time.astype(float)
        self._quickest = quickest = np.minimum.reduceat(self._times, firsts)
        self._typical = float(quickest.mean()) + 1
        machine, shares = network.modes.machine, (self._times + 1) ** -4.0
        shares /= np.add.reduceat(shares, firsts)[self._owner]
        loads = np.bincount(machine, shares * (self._times + 1), len(plant.machines))
        self._loads = np.maximum(loads / loads.max(), 0.05)
        job, so_far = plant.operations.job, np.cumsum(quickest)
        self._remaining = so_far[plant.jobs.last[job]] - so_far + quickest
        self._pull = _pull(plant, np.add.reduceat(shares * self._loads[machine] ** 8, firsts) * quickest)
        needed = needed_by(plant)
        wanted = network_times(plant, network, np.where(needed < NEVER, needed, makespan))
        self._latest = wanted - np.where(needed < NEVER, quickest, self._remaining)
        self._spread = float(self._latest.std()) / 4 + self._typical
        weights = urgency(plant.job_costs[0], 1)
        self._job_weights = np.maximum(weights / max(1, np.max(weights)), 1e-3)[job]

    def plan(self, weights: Mapping[str, float]) -> Plan:
        floor, typical, owner = self._floor, self._typical, self._owner
        price = weights["short"] * np.log(self._quickest + typical / 10) - weights["pull"] * self._pull / typical
        price += weights["nearly_done"] * np.log(self._remaining + 1) - weights["weight"] * np.log(self._job_weights)
        slower = (self._times - self._quickest[owner]) / typical
        floor.tickets.price = np.where(slower > weights["tolerance"], np.inf, price[owner] + weights["slower"] * slower)
        floor.tickets.latest = (self._latest - weights["lead"] * self._remaining)[owner]
        time_price = self._loads ** weights["bottleneck"] / typical
        floor.queues.setup, floor.queues.idle = weights["setup"] * time_price, weights["idle"] * time_price
        rule = floor.rule[0]
        rule.slack, rule.overdue = weights["slack"] / self._spread, weights["overdue"] / self._spread
        rule.lateness, rule.backlog = weights["lateness"], weights["backlog"]
        simulate(self._network, floor)
        order = floor.order[np.argsort(floor.visits.start[floor.order], kind="stable")]
        return untimed_plan(order, np.array(floor.visits.option))


def _pull(plant: Plant, wanted: Floats) -> Floats:
    """[operation]: what is wanted of its job's next steps, the later ones counting less."""
    job, pull = plant.operations.job, np.zeros(len(wanted))
    for ahead in range(1, min(_PULL_STEPS, len(job))):
        pull[:-ahead] += _PULL_DISCOUNT**ahead * wanted[ahead:] * (job[ahead:] == job[:-ahead])
    return pull


def tune_rule(run: PlantRun) -> None:
    RuleTuning().search(run)


class RuleTuning:
    """Workers change the best weights at random, and keep a change if its plan is no worse."""

    def __init__(self) -> None:
        self._best: tuple[tuple[int, ...], Mapping[str, float]] = ((NEVER,), FIRST_WEIGHTS)
        self._trials = self._gained_at = 0
        self._probation_ends = np.inf

    def search(self, run: PlantRun) -> None:
        if run.stopped():
            return
        if run.rules.iterations is None:
            self._probation_ends = run.clock.elapsed() + _PROBATION_SHARE * run.remaining()
        run.in_parallel([partial(self._work, run, number) for number in range(run.workers)])

    def _work(self, run: PlantRun, number: int) -> None:
        assert run.incumbent is not None
        dispatcher = Dispatcher(run.plant, int(run.incumbent.end.max()))
        random, weights = np.random.default_rng([run.seed, number]), self._best[1]
        while not run.stopped() and self._pays(run):
            if self._trials or number:
                weights = _mutated(self._best[1], random)
            plan = dispatcher.plan(weights)
            score, self._trials = time_plan(run.plant, plan).score, self._trials + 1
            if score < self._best[0]:
                self._gained_at = self._trials
            if score <= self._best[0]:
                self._best = (score, weights)
            if score < run.incumbent.score:
                run.offer(plan, SOURCE)

    def _pays(self, run: PlantRun) -> bool:
        assert run.incumbent is not None
        on_probation = not self._trials or (self._trials < _PROBATION and run.clock.elapsed() < self._probation_ends)
        leads = on_probation or self._best[0] <= run.incumbent.score
        return leads and self._trials < min(self._gained_at + _PATIENCE, run.rules.iterations or NEVER)


def _mutated(weights: Mapping[str, float], random: np.random.Generator) -> dict[str, float]:
    steps = _MUTATION_SIZE * random.normal(size=len(weights)) * (random.random(len(weights)) < _MUTATION_RATE)
    return {name: weight * np.exp(step) for (name, weight), step in zip(weights.items(), steps, strict=True)}
