"""The search that takes every rule: annealing cycles on every worker, each from the best plan known."""

import math
from functools import partial
from itertools import islice

from cpsched_heuristics.plant.batching import Batching
from cpsched_heuristics.plant.compaction import compacted
from cpsched_heuristics.plant.dispatch import dispatch_plant, needed_by
from cpsched_heuristics.plant.run import PlantRun
from cpsched_heuristics.plant.search.annealer import Annealer
from cpsched_heuristics.plant.search.sketch import Sketch, suits_sketch
from cpsched_heuristics.plant.tables import Plan
from cpsched_heuristics.randomness import new_stream
from cpsched_heuristics.search.frame import CycleLengths
from cpsched_heuristics.shop import NEVER, Ints

_SLICE_WORK = 5_000_000  # about 5 ms
_SLICE_WORK_PER_OPERATION = 3_000  # at least, as each slice begins with a pass over them all
_FEWEST_SLICES = 40  # in a cycle, so that cooling is smooth
_FIRST_CYCLE_WORK = 100_000  # per operation
_FULL_CYCLE_WORK = 300_000  # per operation squared; beyond that, a new cycle pays better than a slower one
_LATER_GOALS_SHARE = 0.15  # of the time, while an earlier goal is still open
_USUAL_MOVE_WORK = 5_000
_MOVES_FOR_HEAT = 1000  # per operation; a shorter cycle could not mend what a hot start breaks
_LEAST_HEAT = 0.05
_HASTES = (0.01, 0.004, 0.03, 0.0015, 0.2)  # for first plans in batches
_ROUNDS = 25  # of each
_BATCHING_SHARE = 0.05  # of the time
_FEWEST_BATCHED = 40  # operations
_SKETCH_SHARE = 0.6  # of the time
_POLISHING_MOVES = 300  # per operation, once the user's goals are proven, where iterations are counted
_SHARING_SECONDS = 0.02  # between offers, or more where an offer takes long
_OFFER_SHARE = 0.03  # of a worker's time


class PlantSearchers:
    """The workers of one solve. They keep their state between turns, so a hybrid can stop and resume them."""

    def __init__(self, run: PlantRun) -> None:
        run.offer(dispatch_plant(run.plant), "dispatch")
        urgency = needed_by(run.plant)
        self._workers = [_Worker(run, number, urgency) for number in range(run.workers)]
        self._sketch = Sketch(run) if run.rules.iterations is None and suits_sketch(run.plant) else None
        if self._sketch:
            self._sketchers = PlantSearchers(self._sketch.run)
            self._sketch_ends = run.clock.elapsed() + _SKETCH_SHARE * run.remaining()

    def search(self, run: PlantRun, workers: range | None = None) -> None:
        """Search until `run` stops, or the iterations are spent."""
        workers = workers or range(len(self._workers))
        if self._sketch and (left := self._sketch_ends - run.clock.elapsed()) > 0:
            self._sketchers.search(self._sketch.run.within(run.part(left)).until(run.stopped), workers)
            for number in workers:
                self._workers[number].begin_with(self._sketch.carried())
        run.in_parallel([partial(self._workers[number].search, run) for number in workers])


class _Worker:
    def __init__(self, run: PlantRun, number: int, urgency: Ints) -> None:
        self._annealer = Annealer(run.plant, new_stream(run.seed, number), urgency)
        self._movable = len(run.plant.operations) - len(run.plant.kept)
        batches = self._movable >= _FEWEST_BATCHED and not run.plant.permutation
        self._hastes = list(_HASTES[number :: run.workers]) if batches else []
        self._iterations_left = NEVER if run.rules.iterations is None else run.rules.iterations
        self._size = size = len(run.plant.operations)
        self._slice_work = max(_SLICE_WORK, _SLICE_WORK_PER_OPERATION * size)
        self._cycle_lengths, self._full_work = CycleLengths(_FIRST_CYCLE_WORK * size), _FULL_CYCLE_WORK * size**2
        self._work_done, self._seconds_worked, self._next_offer, self._cycles = 0, 0.0, 0.0, 0
        self._iterations_done = 0
        self._start: Plan | None = None

    def begin_with(self, plan: Plan) -> None:
        """A plan that is a better start than the best one, though it may break some rules."""
        self._start, self._hastes, self._cycle_lengths = plan, [], CycleLengths(math.inf)

    def search(self, run: PlantRun) -> None:
        began = run.clock.elapsed()
        if self._hastes and not run.stopped():
            self._start_in_batches(run)
        while self._movable and self._iterations_left > 0 and not run.stopped():
            if run.rules.iterations is None:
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

    def _restart(self, run: PlantRun, level: int, work: float) -> None:
        best = run.incumbent
        assert best is not None
        rate = (1 + self._iterations_done) / (_USUAL_MOVE_WORK + self._work_done)
        heat = 0.0 if self._start else min(1.0, math.sqrt(work * rate / self._size / _MOVES_FOR_HEAT))
        plan, self._start = self._start or compacted(run.plant, best.plan, best.score), None
        self._annealer.restart(plan, level, max(heat, _LEAST_HEAT))
        self._cycles += 1

    def _timed_cycle(self, run: PlantRun, turn: float) -> None:
        seconds_per_work = self._seconds_worked / self._work_done if self._seconds_worked else 1e-9
        level, remaining, levels = _open_level(run), run.remaining(), len(run.plant.goals)
        if 0 < level < levels:  # its proof may never come, so the later goals have the last of the time
            kept_back = _LATER_GOALS_SHARE * turn * (1 if level < run.stated else 0.5)
            if remaining > 1.1 * kept_back:
                remaining -= kept_back
            else:
                level += 1 + self._cycles % (levels - level)
        seconds = self._cycle_lengths.next(run, self._full_work, seconds_per_work, remaining)
        work = max(1, int(min(self._slice_work, seconds / _FEWEST_SLICES / seconds_per_work)))
        self._restart(run, level, seconds / seconds_per_work)
        began = now = run.clock.elapsed()
        while now - began < seconds and not run.stopped() and _open_level(run) <= level:
            self._advance(run, level, (now - began) / seconds, work, NEVER)
            self._seconds_worked += run.clock.elapsed() - now
            now = run.clock.elapsed()

    def _counted_cycle(self, run: PlantRun) -> None:
        """Progress follows the iterations and the work, never the clock, so that a seed gives one plan."""
        if run.settled:
            self._iterations_left = min(self._iterations_left, _POLISHING_MOVES * self._size)
        level, budget, levels = _open_level(run), self._iterations_left, len(run.plant.goals)
        if 0 < level < levels:
            assert run.rules.iterations is not None
            if budget > (kept_back := int(_LATER_GOALS_SHARE * run.rules.iterations)):
                budget -= kept_back
            else:
                level += 1 + self._cycles % (levels - level)
        end, work_done = self._iterations_left - budget, 0
        work = max(1, int(min(self._slice_work, self._full_work / _FEWEST_SLICES)))
        self._restart(run, level, min(self._full_work, _USUAL_MOVE_WORK * budget))
        while not run.stopped() and _open_level(run) <= level:
            left = self._iterations_left - end
            if (progress := max(1 - left / budget, work_done / self._full_work)) >= 1:
                break
            self._advance(run, level, progress, work, min(left, 1 + budget // _FEWEST_SLICES))
            work_done += work

    def _advance(self, run: PlantRun, level: int, progress: float, work: int, iterations: int) -> None:
        done = max(1, self._annealer.advance(progress, work, iterations))
        self._iterations_left, self._iterations_done = self._iterations_left - done, self._iterations_done + done
        self._work_done += work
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
