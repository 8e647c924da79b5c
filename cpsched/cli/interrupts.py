"""Makes sure that one Ctrl-C never costs the schedule."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_ECHO_SECONDS = 0.5  # `timeout`, `uv run` and the like pass on a signal that the whole group already got


class Interrupts:
    def __init__(self) -> None:
        self._first_at: float | None = None
        self._saving = False

    @property
    def happened(self) -> bool:
        return self._first_at is not None

    @contextmanager
    def watching(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = signal.signal(signal.SIGINT, self._handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)

    def start_saving(self) -> None:
        """From here on there is nothing left to stop, so a first Ctrl-C lets the files be written."""
        self._saving = True

    def _handle(self, *_: object) -> None:
        if self._first_at is None:
            self._first_at = time.monotonic()
            if not self._saving:
                raise KeyboardInterrupt
        elif time.monotonic() - self._first_at > _ECHO_SECONDS:
            raise KeyboardInterrupt
