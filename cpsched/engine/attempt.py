"""One solve under way, as the supervisor and the library see it."""

from collections.abc import Callable, Iterable
from typing import Protocol

from cpsched.data.result import Progress, Result
from cpsched_heuristics.stopping import Stoppable

HINT_METHOD_SHARE = 0.25  # of the time limit, at most

Report = Callable[[Progress], None]
"""Hears of each better objective or bound, in order, on the thread that found it."""


class Attempt(Protocol):
    @property
    def run(self) -> Stoppable:
        """What its threads share. It is how they are stopped."""

    def engines(self) -> Iterable[object]:
        """The functions and classes that the solve may use, so that a first one compiles them all at once."""

    def work(self) -> None:
        """Search and prove until the run stops. There is a schedule afterwards."""

    def result(self) -> Result:
        """The best schedule so far, timed exactly and checked. Any thread may ask, once there is one."""


def stop_reason(run: Stoppable) -> str:
    return run.stop_reason() or ("finished" if run.rules.iterations is None else "iterations")
