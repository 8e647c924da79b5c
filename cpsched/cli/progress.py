"""Shows a solve while it runs, on standard error."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING

from cpsched.cli.interrupts import Interrupts, unless_gone
from cpsched.cli.terminal import figure, note, percent

if TYPE_CHECKING:
    from cpsched.data.result import Progress

_LOG_SECONDS = 1.0
_REDRAW_SECONDS = 0.25
_BAR_WIDTH = 30


class ProgressDisplay:
    """One line that is redrawn on a terminal; elsewhere, a line for each second that brought an improvement."""

    def __init__(self, time_limit: float, interrupts: Interrupts) -> None:
        self._time_limit, self._interrupts = time_limit, interrupts
        self._latest: Progress | None = None
        self._zero = self._paused_at = time.monotonic()
        self._compiled = 1.0  # the share of a compilation that is done

    def showing(self) -> AbstractContextManager[None]:
        return self._logging() if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb" else self._redrawing()

    @contextmanager
    def _redrawing(self) -> Iterator[None]:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        def line() -> Text:
            return Text(self._live_line(), no_wrap=True, overflow="ellipsis")

        console = Console(stderr=True)
        live = Live(console=console, get_renderable=line, transient=True, redirect_stdout=False, auto_refresh=False)
        try:
            live.start()
            with _repeating(live.refresh, _REDRAW_SECONDS):
                yield
        finally:
            with unless_gone():
                live.stop()

    def _logging(self) -> AbstractContextManager[None]:
        logged = None

        def log() -> None:
            nonlocal logged
            if (progress := self._latest) is not None and progress is not logged:
                note(f"{progress.seconds:6.1f} s  {_figures(progress)}")
                logged = progress

        return _repeating(log, _LOG_SECONDS)

    def update(self, progress: "Progress") -> None:
        self._latest = progress
        self._zero = time.monotonic() - progress.seconds  # the solve's clock leaves out compilation

    @staticmethod
    def announce_compilation() -> None:
        with unless_gone():
            note("Compiling the solver for this kind of problem. That happens once, on top of the time limit.")

    def update_compilation(self, share: float) -> None:
        if self._compiled >= 1:
            self._paused_at = time.monotonic()
        self._compiled = share
        if share >= 1:
            self._zero += time.monotonic() - self._paused_at

    def _live_line(self) -> str:
        if self._compiled < 1 and not self._interrupts.is_set():
            bar = "#" * int(_BAR_WIDTH * self._compiled)
            return f"Compiling [{bar:-<{_BAR_WIDTH}}] {self._compiled:.0%}  {time.monotonic() - self._paused_at:.0f} s"
        state = _figures(self._latest) if self._latest else "starting"
        if self._interrupts.is_set():
            return f"Stopping; Ctrl-C again quits at once.  {state}"
        return f"{time.monotonic() - self._zero:.0f} of {self._time_limit:g} s  {state}  Ctrl-C keeps the best so far"


@contextmanager
def _repeating(show: Callable[[], None], seconds: float) -> Iterator[None]:
    """Call `show` this often on a thread of its own, and once more at the end."""
    over = threading.Event()

    def repeat() -> None:
        last_round = False
        while not last_round:
            last_round = over.wait(seconds)
            with unless_gone():
                show()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _figures(progress: "Progress") -> str:
    if not progress.keeps_rules:
        return f"objective {figure(progress.objective)}  still breaks a rule  ({progress.source})"
    figures = f"objective {figure(progress.objective)}  bound {figure(progress.bound)}  gap {percent(progress.gap)}"
    return f"{figures}  ({progress.source})"
