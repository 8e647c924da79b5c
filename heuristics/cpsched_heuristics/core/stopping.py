"""When the threads of one solve stop, whatever kind of schedule they look for."""

import contextvars
import copy
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Self

from cpsched_heuristics.core.clock import Clock

StopReason = Literal["proof", "gap", "stall", "time_limit", "interrupt"]


@dataclass(frozen=True)
class StoppingRules:
    time_limit: float = 60.0
    gap: float = 0.0
    stall: float | None = None
    iterations: int | None = None  # each method counts its own, per worker
    cost_offsets: tuple[float, ...] = ()  # each goal's constant part, in units of cost; a gap is relative to the whole


class Stoppable(ABC):
    """A method asks `stopped()` at least every 50 ms or so. Thread-safe."""

    def __init__(self, rules: StoppingRules, seed: int, workers: int, clock: Clock | None) -> None:
        self.rules = rules
        self.seed = seed
        self.workers = workers
        self.clock = clock or Clock()
        self._deadline = rules.time_limit
        self._cancellation = threading.Event()
        self._conditions: list[Callable[[], bool]] = [self._cancellation.is_set]
        self._interruption = threading.Event()

    @abstractmethod
    def improved_at(self) -> float | None:
        """When the best schedule was found; None while there is none."""

    @abstractmethod
    def _good_enough(self) -> Literal["proof", "gap"] | None: ...

    def remaining(self) -> float:
        """Seconds to the deadline."""
        return max(0.0, self._deadline - self.clock.elapsed())

    def stop_reason(self) -> StopReason | None:
        if self._interruption.is_set():
            return "interrupt"
        if reason := self._good_enough():
            return reason
        elapsed, improved_at = self.clock.elapsed(), self.improved_at()
        if elapsed >= self._deadline:
            return "time_limit"
        if improved_at is None or self.rules.stall is None:
            return None
        return "stall" if elapsed - improved_at >= self.rules.stall else None

    def stopped(self) -> bool:
        """While one thread waits for the compiler the others wait here, and leave it the cores."""
        self.clock.wait_while_paused()
        return self.stop_reason() is not None or any(holds() for holds in self._conditions)

    def answered(self) -> bool:
        """Whether it has stopped, and has a schedule to show."""
        return self.improved_at() is not None and self.stopped()

    def interrupt(self) -> None:
        self._interruption.set()

    def cancel(self) -> None:
        """Stop this run and its parts, but not the run that it is a part of."""
        self._cancellation.set()

    def part(self, seconds: float = math.inf, workers: int | None = None) -> Self:
        """This same run for one step of a method, with an earlier deadline or fewer workers."""
        part = copy.copy(self)
        part._deadline = min(self._deadline, self.clock.elapsed() + seconds)
        part._cancellation = threading.Event()
        part._conditions = [*self._conditions, part._cancellation.is_set]
        part.workers = workers or self.workers
        return part

    def until(self, condition: Callable[[], bool]) -> Self:
        """A part that also ends when `condition` holds."""
        part = self.part()
        part._conditions.append(condition)
        return part

    def within(self, outer: "Stoppable") -> Self:
        """This run, for another form of `outer`'s problem, as a part that also ends by its deadline or with it."""
        part = self.part(outer.remaining(), outer.workers).until(outer.stopped)
        part._interruption = outer._interruption
        return part

    def in_parallel(self, tasks: Sequence[Callable[[], None]]) -> None:
        """Give each task a thread, and wait for all. One that fails cancels this run, and its error is raised."""
        errors: list[BaseException] = []

        def guarded(task: Callable[[], None]) -> None:
            try:
                task()
            except BaseException as error:
                errors.append(error)
                self.cancel()

        threads = []
        for task in tasks[1:]:
            thread = threading.Thread(target=contextvars.copy_context().run, args=(guarded, task), daemon=True)
            guarded(thread.start)
            threads.append(thread)
        guarded(tasks[0])
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
        if errors:
            raise errors[0]
