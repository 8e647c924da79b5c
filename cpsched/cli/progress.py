"""Shows a solve while it runs, on standard error."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING

from cpsched.cli.interrupts import Interrupts
from cpsched.cli.terminal import figure, note, percent

if TYPE_CHECKING:
    from cpsched.data.result import Progress

_LOG_SECONDS = 1.0


class ProgressDisplay:
    """One line that is redrawn on a terminal; elsewhere, a line for each second that brought an improvement."""

    def __init__(self, time_limit: float, interrupts: Interrupts) -> None:
        self._time_limit, self._interrupts = time_limit, interrupts
        self._latest: Progress | None = None
        self._zero = time.monotonic()

    def showing(self) -> AbstractContextManager[object]:
        if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
            return self._logging()
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        def line() -> Text:
            return Text(self._live_line(), no_wrap=True, overflow="ellipsis")

        return Live(console=Console(stderr=True), get_renderable=line, transient=True, redirect_stdout=False)

    @contextmanager
    def _logging(self) -> Iterator[None]:
        over = threading.Event()

        def log() -> None:
            logged, last_round = None, False
            while not last_round:
                last_round = over.wait(_LOG_SECONDS)
                if (progress := self._latest) is not None and progress is not logged:
                    note(f"{progress.seconds:6.1f} s  {_figures(progress)}")
                    logged = progress

        logger = threading.Thread(target=log, daemon=True)
        logger.start()
        try:
            yield
        finally:
            over.set()
            logger.join()

    def update(self, progress: "Progress") -> None:
        self._latest = progress
        self._zero = time.monotonic() - progress.seconds  # the solve's clock leaves out compilation

    @staticmethod
    def announce_compilation() -> None:
        note("Compiling the solver for this machine. This happens once, and does not count towards the time limit.")

    def _live_line(self) -> str:
        state = _figures(self._latest) if self._latest else "starting"
        if self._interrupts.happened:
            return f"Stopping; Ctrl-C again quits without a schedule.  {state}"
        return f"{time.monotonic() - self._zero:.0f} of {self._time_limit:g} s  {state}  Ctrl-C keeps the best so far"


def _figures(progress: "Progress") -> str:
    figures = f"objective {figure(progress.objective)}  bound {figure(progress.bound)}  gap {percent(progress.gap)}"
    return f"{figures}  ({progress.source})"
