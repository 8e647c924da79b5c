"""Another form of a run's problem, whose schedules and bounds carry back to it."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from cpsched_heuristics.core.run import Incumbent, Run
from cpsched_heuristics.core.stopping import Stoppable

Inner = TypeVar("Inner", bound=Run[Any])

_CARRYING_SHARE = 0.05  # of a thread's time


class Projection(Generic[Inner]):
    """`schedule_back` turns a schedule of `run` into one of `outer`. Subclasses say what its bounds are worth there."""

    def __init__(self, outer: Run[Any], run: Inner, schedule_back: Callable[[Any], Any], source: str = "") -> None:
        self.outer, self.run, self._schedule_back, self._source = outer, run, schedule_back, source
        self._carried: Incumbent[Any] | None = None
        self._next_carry = 0.0
        run.watch(self._on_change)

    def solve(self, part: Stoppable, method: Callable[[Inner], object]) -> None:
        """With the time and the workers of `part`, which is one of the outer run."""
        inner = self.run.within(part)
        try:
            if not inner.stopped():
                method(inner)
        finally:
            self._carry_schedule()

    def _carry_bounds(self) -> None:
        """By default they are worth nothing."""

    def _on_carried(self, best: Incumbent[Any], schedule: Any) -> None:
        """Hears of each schedule that was offered to the outer run."""

    def _on_change(self) -> None:
        self._carry_bounds()
        if self.run.clock.elapsed() >= self._next_carry or self.run.open_goal():
            self._carry_schedule()

    def _carry_schedule(self) -> None:
        best, began = self.run.incumbent, self.run.clock.elapsed()
        if best is not None and best is not self._carried:
            self._carried, schedule = best, self._schedule_back(best.schedule)
            self.outer.offer(schedule, self._source or best.source)
            self._on_carried(best, schedule)
            self._next_carry = began + (self.run.clock.elapsed() - began) / _CARRYING_SHARE
