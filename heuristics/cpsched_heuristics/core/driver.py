"""The driver of every search: cycles on each worker, each starting from the best schedule that any of them knows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Generic, NamedTuple

from cpsched_heuristics.core.randomness import Stream, new_stream
from cpsched_heuristics.core.run import Incumbent, Run, Schedule, Score
from cpsched_heuristics.core.shop.tables import NEVER

_FEWEST_SLICES = 40  # in a cycle, so that cooling is smooth
_FIRST_CYCLE_WORK = 100_000  # for each thing to place
_CYCLE_GROWTH = 4
_EARLY_CYCLE_SHARE = 0.08  # of the time left; a longer cycle gives way to a full one
_LATER_GOALS_SHARE = 0.15  # of the time, while an earlier goal is still open
_POLISHING_MOVES = 300  # for each thing to place, once the user's goals are proven, where iterations are counted
_USUAL_MOVE_WORK = 5000
_SHARING_SECONDS = 0.02  # between offers, or more where an offer takes long
_OFFER_SHARE = 0.03  # of a worker's time


class Cycle(NamedTuple):
    level: int  # the place in the score to work on
    iterations: float  # that it will take, about


class Search(ABC, Generic[Schedule]):
    """One worker's state. It is built in time linear in the problem's size.

    A cycle opens with `begin`, and calls `advance` with `progress` rising from 0 to 1; the search turns that into a
    temperature, or into phases. It never reads a clock, so a seed gives one path. *Work* is in rough nanoseconds.
    """

    source = "search"
    ranks_goals = False
    """Whether it knows the whole score. If not, it works on the first goal."""
    cycle_work: float = math.inf
    """The work after which a new cycle pays better than a slower one."""
    first_cycle_work: float | None = None
    slice_work = 10_000_000

    @abstractmethod
    def begin(self, best: Incumbent[Schedule], cycle: Cycle) -> None: ...

    @abstractmethod
    def advance(self, progress: float, work: int, iterations: int) -> int:
        """Run until `work` or `iterations` is spent, and return the iterations."""

    @abstractmethod
    def best_score(self) -> Score:
        """As much of the score of `best_schedule` as it knows. It is asked after every slice, so it must be cheap."""

    @abstractmethod
    def best_schedule(self) -> Schedule: ...

    def has_news(self, known: Score) -> bool:
        own = self.best_score()
        return own < known[: len(own)]

    def note_offer(self, known: Score) -> None:
        """Hears the run's best score after each offer."""


class Searchers(Generic[Schedule]):
    """The workers of one search. They keep their state between turns, so they can be stopped and resumed."""

    def __init__(self, run: Run[Schedule], new_search: Callable[[Stream, int], Search[Schedule]]) -> None:
        self._workers = [
            _Worker(run, partial(new_search, new_stream(run.seed, number), number)) for number in range(run.workers)
        ]

    def search_of(self, worker: int) -> Search[Schedule]:
        return self._workers[worker].own_search

    def search(self, run: Run[Schedule], workers: range | None = None) -> None:
        """Until `run` stops, or the iterations are spent. It must have a schedule."""
        run.in_parallel([partial(self._workers[number].search, run) for number in workers or range(run.workers)])


class _Worker(Generic[Schedule]):
    def __init__(self, run: Run[Schedule], new_search: Callable[[], Search[Schedule]]) -> None:
        self._new_search = new_search
        self._search: Search[Schedule] | None = None
        self._iterations_left = NEVER if run.rules.iterations is None else run.rules.iterations
        self._early_growth, self._cycles = 1.0, 0
        self._work_done, self._iterations_done, self._seconds_worked, self._next_offer = 0, 0, 0.0, 0.0

    @property
    def own_search(self) -> Search[Schedule]:
        """It is built on first use, on the worker's own thread."""
        self._search = self._search or self._new_search()
        return self._search

    def search(self, run: Run[Schedule]) -> None:
        began = run.clock.elapsed()
        while self._iterations_left > 0 and not run.stopped():
            search = self.own_search
            if run.rules.iterations is None:
                self._timed_cycle(run, search, run.clock.elapsed() - began + run.remaining())
            else:
                self._counted_cycle(run, search, run.rules.iterations)
            self._cycles += 1
            self._share(run, search)

    def _timed_cycle(self, run: Run[Schedule], search: Search[Schedule], turn: float) -> None:
        seconds_per_work = self._seconds_worked / self._work_done if self._seconds_worked else 1e-9
        level, remaining = self._level(run, search, run.remaining(), turn)
        seconds = self._cycle_seconds(run, search, seconds_per_work, remaining)
        work = max(1, int(min(search.slice_work, seconds / _FEWEST_SLICES / seconds_per_work)))
        iterations_per_work = (1 + self._iterations_done) / (_USUAL_MOVE_WORK + self._work_done)
        search.begin(run.best, Cycle(level, seconds / seconds_per_work * iterations_per_work))
        began = now = run.clock.elapsed()
        while now - began < seconds and not run.stopped() and _open_level(run, search) <= level:
            self._advance(run, search, level, (now - began) / seconds, work, NEVER)
            self._seconds_worked += run.clock.elapsed() - now
            now = run.clock.elapsed()

    def _cycle_seconds(self, run: Run[Schedule], search: Search[Schedule], pace: float, remaining: float) -> float:
        """Short cycles come first, to give provers and users a good schedule early. Full ones share the rest evenly."""
        full = min(search.cycle_work * pace, (run.rules.stall or math.inf) / 2)
        seconds = self._early_growth * (search.first_cycle_work or _FIRST_CYCLE_WORK * run.size) * pace
        if seconds < min(full, _EARLY_CYCLE_SHARE * remaining):
            self._early_growth *= _CYCLE_GROWTH
            return seconds
        return remaining / max(1, round(remaining / max(full, 1e-4)))

    def _counted_cycle(self, run: Run[Schedule], search: Search[Schedule], iterations: int) -> None:
        """Progress follows the iterations and the work, never the clock, so that a seed gives one schedule."""
        if run.settled():
            self._iterations_left = min(self._iterations_left, _POLISHING_MOVES * run.size)
        level, allowed = self._level(run, search, self._iterations_left, iterations)
        budget = math.ceil(allowed)
        end, work_done = self._iterations_left - budget, 0
        work = max(1, int(min(search.slice_work, search.cycle_work / _FEWEST_SLICES)))
        search.begin(run.best, Cycle(level, min(budget, search.cycle_work / _USUAL_MOVE_WORK)))
        while not run.stopped() and _open_level(run, search) <= level:
            left = self._iterations_left - end
            if (progress := max(1 - left / budget, work_done / search.cycle_work)) >= 1:
                break
            self._advance(run, search, level, progress, work, min(left, 1 + budget // _FEWEST_SLICES))
            work_done += work

    def _level(self, run: Run[Schedule], search: Search[Schedule], left: float, whole: float) -> tuple[int, float]:
        """With its budget. A goal's proof may never come, so the later ones have the last of the turn."""
        level = _open_level(run, search)
        if not (search.ranks_goals and 0 < level < run.goals):
            return level, left
        kept_back = _LATER_GOALS_SHARE * whole * (1 if level < run.stated else 0.5)
        if left > 1.1 * kept_back:
            return level, left - kept_back
        return level + 1 + self._cycles % (run.goals - level), left

    def _advance(
        self, run: Run[Schedule], search: Search[Schedule], level: int, progress: float, work: int, iterations: int
    ) -> None:
        done = max(1, search.advance(progress, work, iterations))
        self._iterations_left, self._iterations_done = self._iterations_left - done, self._iterations_done + done
        self._work_done += work
        at_bound = search.best_score()[level] <= (0, *run.bounds)[level]
        if run.rules.iterations is not None or run.clock.elapsed() >= self._next_offer or at_bound:
            self._share(run, search)

    def _share(self, run: Run[Schedule], search: Search[Schedule]) -> None:
        if search.has_news(run.best.score):
            began = run.clock.elapsed()
            run.offer(search.best_schedule(), search.source)
            search.note_offer(run.best.score)
            self._next_offer = began + max(_SHARING_SECONDS, (run.clock.elapsed() - began) / _OFFER_SHARE)


def _open_level(run: Run[Schedule], search: Search[Schedule]) -> int:
    if not search.ranks_goals:
        return 1
    return min(1 + run.open_goal(), run.goals) if run.best.keeps_rules else 0
