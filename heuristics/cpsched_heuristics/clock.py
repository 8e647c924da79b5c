"""A solve's clock, which stands still while Numba compiles."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class Clock:
    def __init__(self, now: Callable[[], float] = time.perf_counter) -> None:
        self._now = now
        self._state: tuple[float, float | None] = (now(), None)  # (zero, paused at), swapped whole for other threads

    def elapsed(self) -> float:
        zero, paused_at = self._state
        return (self._now() if paused_at is None else paused_at) - zero

    def pause(self) -> None:
        self._state = (self._state[0], self._now())

    def resume(self) -> None:
        self._state = (self._now() - self.elapsed(), None)

    @contextmanager
    def skipping_compilation(self, announce: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Leave compilation out of the elapsed time. `announce` is called once, if there is any."""
        with event.install_listener("numba:compile", _CompilationListener(self, announce)):
            yield


class _CompilationListener(event.Listener):  # type: ignore[misc]
    """Numba sends these events only on a cache miss, nested, and under its one compiler lock."""

    def __init__(self, clock: Clock, announce: Callable[[], None]) -> None:
        self._clock = clock
        self._announce: Callable[[], None] | None = announce
        self._depth = 0

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._clock.pause()
        if self._announce:
            self._announce()
            self._announce = None

    def on_end(self, _: Any) -> None:
        self._depth = max(0, self._depth - 1)  # another solve may have been compiling when this one began
        if self._depth == 0:
            self._clock.resume()
