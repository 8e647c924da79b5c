"""The search that takes every rule: annealing cycles on every worker, each from the best plan known."""

import math
from functools import partial
from itertools import islice

import numpy as np

from cpsched_heuristics.plant.batching import Batching
from cpsched_heuristics.plant.compaction import compacted
from cpsched_heuristics.plant.dispatch import dispatch_plant, needed_by
from cpsched_heuristics.plant.run import PlantRun
from cpsched_heuristics.plant.search.annealer import Annealer, _tuned
from cpsched_heuristics.plant.search.annealing import STUCK
from cpsched_heuristics.plant.tables import Plant
from cpsched_heuristics.randomness import new_stream
from cpsched_heuristics.shop import NEVER, Ints

_SLICE_WORK = 5_000_000  # about 5 ms
_SLICE_WORK_PER_OPERATION = 1_000  # at least, as each slice begins with a pass over them all
_FEWEST_SLICES = 40  # in a cycle, so that cooling is smooth
_FIRST_CYCLE_WORK = 100_000  # per operation
_FULL_CYCLE_WORK = _tuned(
    "FULL", 300_000
)  # per operation squared; beyond that, a new cycle pays better than a slower one
_CYCLE_GROWTH = 4
_EARLY_CYCLE_SHARE = 0.08  # of the time left; a longer cycle gives way to a full one
_LATER_GOALS_SHARE = 0.15  # of the time, while an earlier goal is still open
_HOT = _tuned("HOT", 1.0)
_WORK_FOR_HEAT = _tuned("HEAT", 10_000_000)  # per operation; a shorter cycle could not mend what a hot start breaks
_HURRIES = (0.1, 0.02, 0.5, 0.0)[: int(_tuned("BUILDS", 4))]  # for first plans
_HASTES = (0.01, 0.004, 0.03, 0.0015, 0.2)
_ROUNDS = 25
_BATCHING_SHARE = 0.05  # of the time
_FEWEST_BATCHED = 40  # operations
_SHARING_SECONDS = 0.02  # between offers, or more where an offer takes long
_OFFER_SHARE = 0.03  # of a worker's time


class PlantSearchers:
    """The workers of one solve. They keep their state between turns, so a hybrid can stop and resume them."""

    def __init__(self, run: PlantRun) -> None:
        first_plan, urgency = dispatch_plant(run.plant), needed_by(run.plant)
        run.offer(first_plan, "dispatch")
        queue = _building_order(run.plant, first_plan.order)
        self._workers = [_Worker(run, number, urgency, queue) for number in range(run.workers)]

    def search(self, run: PlantRun, workers: range | None = None) -> None:
        """Search until `run` stops, or the iterations are spent."""
        run.in_parallel([partial(self._workers[number].search, run) for number in workers or range(len(self._workers))])


def _building_order(plant: Plant, order: Ints) -> Ints:
    """What is fixed in time comes first, so that the rest is fitted around it."""
    free = order[len(plant.kept) :]
    return free if plant.permutation else free[np.argsort(plant.operations.fixed_start[free], kind="stable")]


class _Worker:
    def __init__(self, run: PlantRun, number: int, urgency: Ints, queue: Ints) -> None:
        self._annealer, self._queue = Annealer(run.plant, new_stream(run.seed, number), urgency), queue
        self._hurries = list(_HURRIES[number :: run.workers])
        batches = len(queue) >= _FEWEST_BATCHED and not run.plant.permutation
        self._hastes = list(_HASTES[number :: run.workers]) if batches else []
        self._iterations_left = NEVER if run.rules.iterations is None else run.rules.iterations
        self._size = size = len(run.plant.operations)
        self._slice_work = max(_SLICE_WORK, _SLICE_WORK_PER_OPERATION * size)
        self._early_work, self._full_work = float(_FIRST_CYCLE_WORK * size), _FULL_CYCLE_WORK * size**2
        self._work_done, self._seconds_worked, self._next_offer, self._cycles = 0, 0.0, 0.0, 0

    def search(self, run: PlantRun) -> None:
        began = run.clock.elapsed()
        while len(self._queue) and self._iterations_left > 0 and not run.stopped():
            if self._hastes:
                self._start_in_batches(run)
                continue
            elif self._hurries:
                self._build(run, self._hurries[0])
            elif run.rules.iterations is None:
                self._timed_cycle(run, run.clock.elapsed() - began + run.remaining())
            else:
                self._counted_cycle(run)
            self._share(run)

    def _start_in_batches(self, run: PlantRun) -> None:
        batching, timed = Batching(run.plant), run.rules.iterations is None
        share = _BATCHING_SHARE * (run.rules.time_limit - run.clock.elapsed()) / len(self._hastes)
        rounds = _ROUNDS if timed else min(_ROUNDS, 1 + self._iterations_left // self._size)
        while self._hastes and not run.stopped():
            deadline = run.clock.elapsed() + share
            for timing in islice(batching.rounds(self._hastes.pop(0)), rounds):
                assert run.incumbent is not None
                if timing.score < run.incumbent.score:
                    run.offer(timing.plan, "batching")
                if run.stopped() or (timed and run.clock.elapsed() > deadline):
                    break

    def _build(self, run: PlantRun, hurry: float) -> None:
        assert run.incumbent is not None
        annealer, began = self._annealer, run.clock.elapsed()
        annealer.rebuild(run.incumbent.plan, self._queue, max(1, _open_level(run)), hurry)
        while annealer.building and annealer.advance(0.0, 4 * self._slice_work, NEVER) != STUCK:
            if run.stopped():
                return
        slow = run.rules.iterations is None and run.clock.elapsed() - began > _EARLY_CYCLE_SHARE * run.remaining()
        self._hurries = [] if slow else self._hurries[1:]

    def _restart(self, run: PlantRun, level: int, work: float) -> None:
        best = run.incumbent
        assert best is not None
        heat = _HOT * min(1.0, math.sqrt(work / self._size / _WORK_FOR_HEAT))
        self._annealer.restart(compacted(run.plant, best.plan, best.score), level, max(heat, _HOT / 30))
        self._cycles += 1

    def _timed_cycle(self, run: PlantRun, turn: float) -> None:
        """Short cycles come first, to give provers and users a good plan early. Full ones share the rest evenly."""
        seconds_per_work = self._seconds_worked / self._work_done if self._seconds_worked else 1e-9
        level, remaining, levels = _open_level(run), run.remaining(), len(run.plant.goals)
        if 0 < level < levels:  # its proof may never come, so the later goals have the last of the time
            kept_back = _LATER_GOALS_SHARE * turn * (1 if level < run.stated else 0.5)
            if remaining > 1.1 * kept_back:
                remaining -= kept_back
            else:
                level += 1 + self._cycles % (levels - level)
        full = min(self._full_work * seconds_per_work, (run.rules.stall or math.inf) / 2)
        seconds = self._early_work * seconds_per_work
        if seconds < min(full, _EARLY_CYCLE_SHARE * remaining):
            self._early_work *= _CYCLE_GROWTH
        else:
            seconds = remaining / max(1, round(remaining / max(full, 1e-4)))
        work = max(1, int(min(self._slice_work, seconds / _FEWEST_SLICES / seconds_per_work)))
        self._restart(run, level, seconds / seconds_per_work)
        began = now = run.clock.elapsed()
        while now - began < seconds and not run.stopped() and _open_level(run) <= level:
            self._advance(run, level, (now - began) / seconds, work, NEVER)
            self._seconds_worked += run.clock.elapsed() - now
            self._work_done += work
            now = run.clock.elapsed()

    def _counted_cycle(self, run: PlantRun) -> None:
        """Progress follows the iterations and the work, never the clock, so that a seed gives one plan."""
        level, budget, levels = _open_level(run), self._iterations_left, len(run.plant.goals)
        if 0 < level < levels:
            assert run.rules.iterations is not None
            if budget > (kept_back := int(_LATER_GOALS_SHARE * run.rules.iterations)):
                budget -= kept_back
            else:
                level += 1 + self._cycles % (levels - level)
        end, work_done = self._iterations_left - budget, 0
        work = max(1, int(min(self._slice_work, self._full_work / _FEWEST_SLICES)))
        self._restart(run, level, min(self._full_work, _FIRST_CYCLE_WORK * budget / 100))
        while not run.stopped() and _open_level(run) <= level:
            left = self._iterations_left - end
            if (progress := max(1 - left / budget, work_done / self._full_work)) >= 1:
                break
            self._advance(run, level, progress, work, min(left, 1 + budget // _FEWEST_SLICES))
            work_done += work

    def _advance(self, run: PlantRun, level: int, progress: float, work: int, iterations: int) -> None:
        self._iterations_left -= max(1, self._annealer.advance(progress, work, iterations))
        at_bound = self._annealer.best_score[level] <= (run.bound(level - 1) if level else 0)
        if run.rules.iterations is not None or run.clock.elapsed() >= self._next_offer or at_bound:
            self._share(run)

    def _share(self, run: PlantRun) -> None:
        annealer, began = self._annealer, run.clock.elapsed()
        assert run.incumbent is not None
        if annealer.best_score < run.incumbent.score:
            run.offer(annealer.best_plan(), "search")
            annealer.expect(max(annealer.best_score, run.incumbent.score))
            self._next_offer = began + max(_SHARING_SECONDS, (run.clock.elapsed() - began) / _OFFER_SHARE)


def _open_level(run: PlantRun) -> int:
    assert run.incumbent is not None
    return min(1 + run.open_goal(), len(run.plant.goals)) if run.incumbent.keeps_rules else 0
