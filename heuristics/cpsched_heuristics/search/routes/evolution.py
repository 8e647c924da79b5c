"""The frame of the searches on routes: workers improve the children of one shared population."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from cpsched_heuristics.bounds.plant.windows import find_heads
from cpsched_heuristics.core.driver import Cycle, Search, Searchers
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plan, Plant, owners
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.run import Incumbent, Score
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.search.routes.network import Network, to_network
from cpsched_heuristics.search.routes.population import Member, Population, Start, between

SOURCE = "route search"
_LARGEST_POPULATION = 30
_KEEPS_MANNER = 0.7
_FIRST_CYCLE_WORK = 20_000  # times the square of the operations


class Improver(Protocol):
    """One worker's local search."""

    manners: int
    iteration_work: int
    generations: int  # that a population needs

    def effort(self, iterations: float) -> int:
        """The iterations that a child is worth, if all workers together make so many."""

    def begin(self, start: Start, effort: int) -> None: ...

    def advance(self, iterations: int) -> int:
        """Returns the iterations made, which are 0 once it is done."""

    def best_cost(self) -> int: ...

    def best_plan(self) -> Plan: ...

    def finish(self) -> Member: ...


@dataclass
class _Epoch:
    """The life of one population. It lasts for a cycle of the first worker."""

    effort: int
    size: int
    progress: float = 0.0
    population: Population = field(default_factory=Population)


@dataclass
class _Shared:
    workers: int
    epoch: _Epoch | None = None
    offered: int = NEVER
    taken: Incumbent[Plan] | None = None  # the last plan from another engine that became a child


def evolution(run: PlantRun, new_improver: Callable[[Plant, Network, Stream], Improver]) -> Searchers[Plan]:
    plant, shared = run.plant, _Shared(run.workers)
    network = to_network(plant, int(run.best.end.max()))
    return Searchers(run, lambda stream, worker: Evolution(run, new_improver(plant, network, stream), shared, worker))


class Evolution(Search[Plan]):
    source = SOURCE

    def __init__(self, run: PlantRun, improver: Improver, shared: _Shared, worker: int) -> None:
        self._run, self._improver, self._shared, self._leads = run, improver, shared, worker == 0
        self._random = np.random.default_rng([run.seed, worker])
        self.first_cycle_work = _FIRST_CYCLE_WORK * run.size**2
        self._child_of: _Epoch | None = None
        self._grown: tuple[int, Plan] | None = None

    def begin(self, best: Incumbent[Plan], cycle: Cycle) -> None:
        if self._leads or self._shared.epoch is None:
            iterations = self._shared.workers * cycle.iterations
            effort = self._improver.effort(iterations)
            size = int(np.clip(iterations / effort / self._improver.generations, 2, _LARGEST_POPULATION))
            self._shared.epoch = _Epoch(effort, size)

    def advance(self, progress: float, work: int, iterations: int) -> int:
        improver, epoch, done = self._improver, self._shared.epoch, 0
        assert epoch is not None
        if self._leads:
            epoch.progress = progress
        iterations = min(iterations, 1 + work // improver.iteration_work)
        while done < iterations:
            if self._child_of is not epoch:
                self._child_of = epoch
                improver.begin(self._next_start(epoch), epoch.effort)
            if not (made := improver.advance(iterations - done)):
                # Where the improver knows only some of the rules, a worse plan of its own may be a better one in truth.
                if self._grown is None or improver.best_cost() < self._grown[0]:
                    self._grown = (improver.best_cost(), improver.best_plan())
                epoch.population.add(improver.finish(), epoch.size, epoch.progress)
                self._child_of = None
            done += made or 1
        return done

    def best_score(self) -> Score:
        return NEVER, NEVER  # its ticks are not the plant's

    def has_news(self, known: Score) -> bool:
        return bool(self._grown or (self._child_of and self._improver.best_cost() < self._shared.offered))

    def best_schedule(self) -> Plan:
        cost, grown, self._grown = self._improver.best_cost(), self._grown, None
        cost, plan = grown if grown and grown[0] <= cost else (cost, self._improver.best_plan())
        self._shared.offered = min(self._shared.offered, cost)
        return plan

    def _next_start(self, epoch: _Epoch) -> Start:
        random, best, shared = self._random, self._run.best, self._shared
        manner = int(random.integers(self._improver.manners))
        if best.source != SOURCE and best is not shared.taken:
            shared.taken, plan = best, best.schedule
            return Start(plan.order[np.argsort(plan.start[plan.order], kind="stable")], plan.option, manner)
        if len(epoch.population) < epoch.size:
            return Start(*_random_start(self._run.plant, random), manner, is_random=True)
        parents = epoch.population.parents(random)
        return Start(*between(*parents, random), parents[0].manner if random.random() < _KEEPS_MANNER else manner)


def _random_start(plant: Plant, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Each operation on one of its quickest machines, at a random moment after all that it waits for."""
    operations = plant.operations
    owner = owners(plant)
    option = np.lexsort((plant.options.time * random.uniform(1, 1.2, len(owner)), owner))[operations.first_option]
    moments = np.sort(random.random(len(operations)) + operations.job) - operations.job
    if len(plant.links) == len(operations) - len(plant.jobs):  # no job waits for another
        return np.argsort(moments, kind="stable"), option
    order = find_heads(plant, np.zeros(len(owner), np.int64)).order
    return order[np.argsort(_after_links(plant, order, moments)[order], kind="stable")], option


def _after_links(plant: Plant, order: Ints, moments: Floats) -> Floats:
    raised, earlier = moments.tolist(), plant.links.operation.tolist()
    firsts, ends = plant.operations.first_link.tolist(), plant.operations.end_link.tolist()
    for operation in order.tolist():
        for each in earlier[firsts[operation] : ends[operation]]:
            raised[operation] = max(raised[operation], raised[each])
    return np.array(raised)
