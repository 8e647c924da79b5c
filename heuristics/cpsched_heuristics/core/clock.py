"""A solve's clock, which stands still while the solve waits for the compiler."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Clock:
    def __init__(self, now: Callable[[], float] = time.perf_counter) -> None:
        self._now = now
        self._state: tuple[float, float | None] = (now(), None)  # (zero, paused at), swapped whole for other threads
        self._pauses = 0
        self._resumed = threading.Condition()

    def elapsed(self) -> float:
        zero, paused_at = self._state
        return (self._now() if paused_at is None else paused_at) - zero

    def wait_while_paused(self) -> None:
        if self._pauses:
            with self._resumed:
                self._resumed.wait_for(lambda: not self._pauses)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """The clock stands still while any thread is inside."""
        with self._resumed:
            self._pauses += 1
            if self._pauses == 1:
                self._state = (self._state[0], self._now())
        try:
            yield
        finally:
            with self._resumed:
                self._pauses -= 1
                if self._pauses == 0:
                    self._state = (self._now() - self.elapsed(), None)
                    self._resumed.notify_all()
