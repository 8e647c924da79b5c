"""The search frame: annealing cycles on every worker, each starting from the best schedule that any of them knows."""

import math
from functools import partial

from cpsched_heuristics.dispatch import dispatch
from cpsched_heuristics.randomness import Stream, new_stream
from cpsched_heuristics.run import Run
from cpsched_heuristics.search.part import Part
from cpsched_heuristics.shop import Shop, minimises_makespan, stage_count
from cpsched_heuristics.stopping import Stoppable

_SLICE_WORK = 10_000_000  # about 10 ms
_FEWEST_SLICES = 40  # in a cycle, so that cooling is smooth
_FIRST_CYCLE_WORK_PER_JOB = 100_000
_CYCLE_GROWTH = 4
_EARLY_CYCLE_SHARE = 0.08  # of the time left; a longer cycle gives way to a full one
_SHARING_SECONDS = 0.02  # between offers, or more where an offer takes long
_OFFER_SHARE = 0.03  # of a worker's time
_SHORT_ORDER_BOOK, _LONG_ORDER_BOOK = 40, 400  # jobs
_NEAR_BOUND = 1.03
_NO_LIMIT = 1 << 62


def search(run: Run) -> None:
    Searchers(run).search(run)


def _part_for(shop: Shop, stream: Stream, worker: int) -> Part:
    # Only the part in use is imported, to keep start-up short.
    if stage_count(shop) > 1:
        from cpsched_heuristics.search.flow import flow_part

        return flow_part(shop, stream, worker)
    from cpsched_heuristics.search.parallel import parallel_part

    return parallel_part(shop, stream, worker)


def _offer_first_schedules(run: Run) -> None:
    shop, jobs = run.shop, len(run.shop.processing)
    order_book = stage_count(shop) == 1 and jobs >= _SHORT_ORDER_BOOK
    if order_book and minimises_makespan(shop):
        from cpsched_heuristics.search.parallel.makespan.campaigns import start_in_campaigns

        start_in_campaigns(run)  # it is quicker than the list schedule, and far better
        if run.answered() or run.best_cost <= _NEAR_BOUND * run.bound:
            return
    run.offer(dispatch(shop), "dispatch")
    if order_book and jobs >= _LONG_ORDER_BOOK and not run.stopped():
        from cpsched_heuristics.search.parallel.batching import start_in_batches

        start_in_batches(run)


class Searchers:
    """The workers of one solve. They keep their state between turns, so a hybrid can stop and resume them."""

    def __init__(self, run: Run) -> None:
        _offer_first_schedules(run)
        self._workers = [_Worker(run, number) for number in range(run.workers)]

    def search(self, run: Run, workers: range | None = None) -> None:
        """Search until `run` stops, or the iterations are spent."""
        run.in_parallel([partial(self._workers[number].search, run) for number in workers or range(len(self._workers))])


class CycleLengths:
    """Short cycles come first, to give provers and users a good schedule early. Full ones share the rest evenly."""

    def __init__(self, first_work: float) -> None:
        self._early_work = float(first_work)

    def next(self, run: Stoppable, full_work: float, seconds_per_work: float, remaining: float) -> float:
        """In seconds."""
        full = min(full_work * seconds_per_work, (run.rules.stall or math.inf) / 2)
        seconds = self._early_work * seconds_per_work
        if seconds < min(full, _EARLY_CYCLE_SHARE * remaining):
            self._early_work *= _CYCLE_GROWTH
            return seconds
        return remaining / max(1, round(remaining / max(full, 1e-4)))


class _Worker:
    def __init__(self, run: Run, number: int) -> None:
        self._number = number
        self._part: Part | None = None
        self._iterations_left = _NO_LIMIT if run.rules.iterations is None else run.rules.iterations
        self._cycle_lengths = CycleLengths(_FIRST_CYCLE_WORK_PER_JOB * len(run.shop.processing))
        self._work_done = 0
        self._seconds_worked = 0.0
        self._next_offer = 0.0

    def search(self, run: Run) -> None:
        while self._iterations_left > 0 and not run.stopped():
            part = self._part = self._part or _part_for(run.shop, new_stream(run.seed, self._number), self._number)
            assert run.incumbent is not None
            part.restart(run.incumbent.orders)
            if run.rules.iterations is None:
                self._timed_cycle(run, part)
            else:
                self._counted_cycle(run, part)
            self._share(run, part)

    def _timed_cycle(self, run: Run, part: Part) -> None:
        seconds_per_work = self._seconds_worked / self._work_done if self._seconds_worked else 1e-9
        remaining = run.remaining()
        seconds = self._cycle_lengths.next(run, part.cycle_work, seconds_per_work, remaining)
        work = max(1, int(min(_SLICE_WORK, seconds / _FEWEST_SLICES / seconds_per_work)))
        began = now = run.clock.elapsed()
        while now - began < seconds and not run.stopped():
            self._advance(run, part, (now - began) / seconds, work, _NO_LIMIT)
            self._seconds_worked += run.clock.elapsed() - now
            self._work_done += work
            now = run.clock.elapsed()

    def _counted_cycle(self, run: Run, part: Part) -> None:
        """Progress follows the iterations and the work, never the clock, so that a seed gives one schedule."""
        budget, work_done = self._iterations_left, 0
        work = max(1, int(min(_SLICE_WORK, part.cycle_work / _FEWEST_SLICES)))
        while (
            progress := max(1 - self._iterations_left / budget, work_done / part.cycle_work)
        ) < 1 and not run.stopped():
            self._advance(run, part, progress, work, min(self._iterations_left, 1 + budget // _FEWEST_SLICES))
            work_done += work

    def _advance(self, run: Run, part: Part, progress: float, work: int, iterations: int) -> None:
        self._iterations_left -= max(1, part.advance(progress, work, iterations))
        if run.rules.iterations is not None or run.clock.elapsed() >= self._next_offer or part.best_cost() <= run.bound:
            self._share(run, part)

    def _share(self, run: Run, part: Part) -> None:
        if part.best_cost() < run.best_cost:
            began = run.clock.elapsed()
            run.offer(part.best_orders(), "search")
            self._next_offer = began + max(_SHARING_SECONDS, (run.clock.elapsed() - began) / _OFFER_SHARE)
