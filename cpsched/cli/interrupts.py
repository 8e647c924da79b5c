"""Makes sure that Ctrl-C, a request to end and a lost terminal stop the solve, and never cost the schedule."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO

_ECHO_SECONDS = 0.5  # `timeout`, `uv run` and the like pass on a signal that the whole group already got
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGXCPU")


class Interrupts:
    """It serves as a solve's `cancel`. A plain flag, as a handler that took a lock could deadlock."""

    def __init__(self) -> None:
        self._first: tuple[int, float] | None = None

    def is_set(self) -> bool:
        return self._first is not None

    @property
    def exit_status(self) -> int:
        """What a shell reports for a command that the signal ended; 0 without one."""
        return 128 + self._first[0] if self._first else 0

    @contextmanager
    def watching(self) -> Iterator[None]:
        with ExitStack() as handlers:
            for name in _SIGNALS if threading.current_thread() is threading.main_thread() else ():
                number = getattr(signal, name, None)
                if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # nohup
                    handlers.callback(signal.signal, number, signal.signal(number, self._handle) or signal.SIG_DFL)
            yield

    def _handle(self, number: int, _: object) -> None:
        if self._first is None:
            self._first = (number, time.monotonic())
        elif number == signal.SIGINT and time.monotonic() - self._first[1] > _ECHO_SECONDS:
            raise KeyboardInterrupt


@contextmanager
def unless_gone(stream: TextIO | None = None) -> Iterator[None]:
    """For printing to a terminal or pipe that may have gone; by default, standard error. It is then silenced."""
    try:
        yield
    except OSError:
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), (stream or sys.stderr).fileno())
