"""Hands out the best schedule so far during a long solve, so that it can be saved before a kill or a crash."""

import time
from collections.abc import Callable

from cpsched.data.result import Result
from cpsched.errors import warn_of_failure
from cpsched_heuristics.core.stopping import Stoppable

_STALEST = 10.0  # seconds
_FIRST_AT = 5.0
_INTERVAL = 7.0  # leaves time for the saving itself
_COST_SHARE = 0.018  # of the time; where one checkpoint is dear, this wins over the interval
_FREE_SECONDS = 0.5  # the first one imports the writers, which the last saving would otherwise do


class Checkpoints:
    def __init__(
        self,
        run: Stoppable,
        result: Callable[[], Result],
        deliver: Callable[[Result], object],
        cost_clock: Callable[[], float] = time.thread_time,
    ) -> None:
        self._run, self._result, self._deliver, self._cost_clock = run, result, deliver, cost_clock
        self._due = _FIRST_AT
        self._taken_at = 0.0
        self._improved_at: float | None = None
        self._spent = -_FREE_SECONDS

    def attend(self) -> None:
        run = self._run
        now, improved_at = run.clock.elapsed(), run.improved_at()
        ends_soon = now + run.remaining() - self._taken_at <= _STALEST
        if now < self._due or improved_at == self._improved_at or ends_soon or run.stop_reason():
            return
        self._taken_at, self._improved_at = now, improved_at
        began = self._cost_clock()
        try:
            result = self._result()
        except Exception as error:
            warn_of_failure("a checkpoint", error, "The solve goes on")
        else:
            self._deliver(result.model_copy(update={"stopped_by": "checkpoint"}))
        self._spent += self._cost_clock() - began
        self._due = max(now + _INTERVAL, self._spent / _COST_SHARE)
