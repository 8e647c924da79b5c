"""The frame of the searches on routes: workers improve the children of one shared population."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from cpsched_heuristics.plant.bounds.windows import find_heads
from cpsched_heuristics.plant.routes.population import Member, Population, Start, between
from cpsched_heuristics.plant.run import PlantRun
from cpsched_heuristics.plant.tables import Plan, Plant
from cpsched_heuristics.randomness import Stream, new_stream
from cpsched_heuristics.shop import NEVER, Floats, Ints

SOURCE = "route search"
_LARGEST_POPULATION = 30
_KEEPS_MANNER = 0.7
_FIRST_EPOCH_SECONDS = 2e-5  # times the square of the operations
_EPOCH_GROWTH = 5
_EARLY_EPOCH_SHARE = 0.08  # of the time left; a longer epoch takes it all
_OFFER_SHARE = 0.03  # of a worker's time


class Improver(Protocol):
    """One worker's local search."""

    manners: int
    generations: int  # that a population needs

    def effort(self, iterations: float) -> int:
        """The iterations that a child is worth, if all workers together make so many."""

    def begin(self, start: Start, effort: int) -> None: ...

    def advance(self, iterations: int) -> int:
        """Work for some milliseconds. Returns the iterations made, which are 0 once it is done."""

    def best_cost(self) -> int: ...

    def best_plan(self) -> Plan: ...

    def finish(self) -> Member: ...


@dataclass
class _Epoch:
    """The life of one population."""

    began: float
    seconds: float
    population: Population = field(default_factory=Population)


@dataclass
class _Worker:
    improver: Improver
    random: np.random.Generator
    iterations_left: int
    next_offer: float = 0.0


class Evolution:
    def __init__(self, run: PlantRun, new_improver: Callable[[Stream], Improver]) -> None:
        """`run` has all the time and workers that the search may count on."""
        self._whole, self._new_improver = run, new_improver
        self._streams, self._iterations, self._seconds = 0, 0, 0.0
        self._epoch: _Epoch | None = None
        self._offered = NEVER
        self._taken: object = None
        self._lock = threading.Lock()

    def search(self, run: PlantRun) -> None:
        """Until `run` stops or the iterations are spent. A call may join others that are under way."""
        run.in_parallel([lambda: self._work(run)] * run.workers)

    def _work(self, run: PlantRun) -> None:
        with self._lock:
            number, self._streams = self._streams, self._streams + 1
        iterations = NEVER if run.rules.iterations is None else run.rules.iterations
        random = np.random.default_rng([run.seed, number])
        worker = _Worker(self._new_improver(new_stream(run.seed, number)), random, iterations)
        while worker.iterations_left > 0 and not run.stopped():
            self._raise_child(run, worker)

    def _raise_child(self, run: PlantRun, worker: _Worker) -> None:
        epoch, improver = self._current_epoch(self._whole), worker.improver
        if run.rules.iterations is None:
            iterations = self._whole.workers * epoch.seconds * self._iterations / (self._seconds or 1)
        else:
            iterations = self._whole.workers * run.rules.iterations
        effort = improver.effort(iterations)
        size = int(np.clip(iterations / effort / improver.generations, 2, _LARGEST_POPULATION))
        improver.begin(self._next_start(run, worker, epoch.population, size), effort)
        self._improve(run, worker)
        if run.rules.iterations is None:
            progress = (run.clock.elapsed() - epoch.began) / epoch.seconds
        else:
            progress = 1 - worker.iterations_left / run.rules.iterations
        epoch.population.add(improver.finish(), size, progress)

    def _next_start(self, run: PlantRun, worker: _Worker, population: Population, size: int) -> Start:
        random, best = worker.random, run.incumbent
        manner = int(random.integers(worker.improver.manners))
        if best is not None and best.source != SOURCE and best is not self._taken:
            self._taken, plan = best, best.plan
            return Start(plan.order[np.argsort(plan.start[plan.order], kind="stable")], plan.option, manner)
        if len(population) < size:
            return Start(*_random_start(run.plant, random), manner, is_random=True)
        parents = population.parents(random)
        return Start(*between(*parents, random), parents[0].manner if random.random() < _KEEPS_MANNER else manner)

    def _current_epoch(self, run: PlantRun) -> _Epoch:
        """Short ones come first, to give provers and users a good plan early."""
        with self._lock:
            last, now = self._epoch, run.clock.elapsed()
            if last is not None and (now < last.began + last.seconds or run.rules.iterations is not None):
                return last
            seconds = _EPOCH_GROWTH * last.seconds if last else _FIRST_EPOCH_SECONDS * len(run.plant.operations) ** 2
            if seconds > _EARLY_EPOCH_SHARE * run.remaining():
                seconds = run.remaining()
            self._epoch = _Epoch(now, max(1e-3, min(seconds, run.rules.stall or math.inf)))
            return self._epoch

    def _improve(self, run: PlantRun, worker: _Worker) -> None:
        improver, going = worker.improver, True
        while going:
            began = run.clock.elapsed()
            made = improver.advance(worker.iterations_left)
            now = run.clock.elapsed()
            worker.iterations_left -= made
            self._iterations, self._seconds = self._iterations + made, self._seconds + now - began
            going = made > 0 and worker.iterations_left > 0 and not run.stopped()
            due, better = (
                now >= worker.next_offer or run.rules.iterations is not None,
                improver.best_cost() < self._offered,
            )
            # Where the improver knows only some of the rules, a worse plan of its own may be a better one in truth.
            if (due and better) or (not going and (due or better)):
                self._offered = min(self._offered, improver.best_cost())
                run.offer(improver.best_plan(), SOURCE)
                worker.next_offer = now + (run.clock.elapsed() - now) / _OFFER_SHARE


def _random_start(plant: Plant, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Each operation on one of its quickest machines, at a random moment after all that it waits for."""
    operations = plant.operations
    owner = np.repeat(np.arange(len(operations)), operations.end_option - operations.first_option)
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
