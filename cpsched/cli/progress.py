"""Shows a solve while it runs, on standard error."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cpsched.cli.interrupts import Interrupts
from cpsched.cli.terminal import figure, note, percent

if TYPE_CHECKING:
    from cpsched.result import Progress

_LOG_SECONDS = 1.0


class ProgressDisplay:
    """One line that is redrawn on a terminal; elsewhere, a line for each improvement, at most one a second."""

    def __init__(self, time_limit: float, interrupts: Interrupts, quiet: bool) -> None:
        self._time_limit, self._interrupts = time_limit, interrupts
        self._logs = not quiet
        self._latest: Progress | None = None
        self._zero = time.monotonic()
        self._logged_at = -math.inf

    @contextmanager
    def showing(self) -> Iterator[None]:
        if not (self._logs and sys.stderr.isatty()):
            yield
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        def line() -> Text:
            return Text(self._live_line(), no_wrap=True, overflow="ellipsis")

        console = Console(stderr=True)
        self._logs = console.is_dumb_terminal
        with Live(console=console, get_renderable=line, transient=True, redirect_stdout=False):
            yield

    def update(self, progress: "Progress") -> None:
        self._latest = progress
        self._zero = time.monotonic() - progress.seconds  # the solve's clock leaves out compilation
        if self._logs and progress.seconds >= self._logged_at + _LOG_SECONDS:
            self._logged_at = progress.seconds
            note(f"{progress.seconds:6.1f} s  {_figures(progress)}")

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
