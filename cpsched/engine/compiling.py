"""A first solve's wait for the compiler: once, on all its workers, and outside the time limit."""

import logging
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from cpsched.engine.machine import available_memory
from cpsched.engine.options import Options
from cpsched_heuristics.core.clock import Clock
from cpsched_heuristics.core.stopping import Stoppable

if TYPE_CHECKING:
    from cpsched_heuristics.jit.kernels import Variant

_BYTES_A_PROCESS = 700 << 20
_POLL_SECONDS = 0.05

_one_at_a_time = threading.Lock()  # solves on several threads often need the same kernels


class InterruptedWhileCompiling(BaseException):
    """Ends a solve that has a schedule, in place of a call to a kernel that is not compiled."""


def compiling_processes(workers: int) -> int:
    return max(1, int(min(workers, available_memory() / _BYTES_A_PROCESS)))


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Takes the share that is done. It shows on a terminal or in a notebook, until it is full."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    visible = sys.stderr is not None and (console.is_interactive or console.is_jupyter)
    with Progress(console=console, transient=True, disable=not visible, redirect_stdout=False) as bar:
        task = bar.add_task("Compiling", total=1)
        yield lambda share: bar.update(task, completed=share)


class Compilation:
    """`relay` has a function called in the caller's thread."""

    def __init__(self, options: Options, clock: Clock, relay: Callable[[Callable[[], object]], None]) -> None:
        self._options, self._clock, self._relay = options, clock, relay
        self._announced = False
        self.run: Stoppable | None = None
        self.engines: Callable[[], Iterable[object]] = tuple

    @contextmanager
    def provide(self, missing: "Variant") -> Iterator[None]:
        """Compile a kernel, and with it all the others that the solve may call."""
        with self._clock.paused():
            while not _one_at_a_time.acquire(timeout=_POLL_SECONDS):
                self._heed_interruption()
            try:
                self._heed_interruption()
                if not missing.ready:
                    self._compile_with_the_rest(missing)
                    self._heed_interruption()
                yield
            finally:
                _one_at_a_time.release()

    def _interrupted(self) -> bool:
        return self.run is not None and self.run.stop_reason() == "interrupt"

    def _heed_interruption(self) -> None:
        if self.run and self._interrupted() and self.run.improved_at() is not None:
            raise InterruptedWhileCompiling

    def _compile_with_the_rest(self, missing: "Variant") -> None:
        from cpsched_heuristics.jit.ahead import compile_all
        from cpsched_heuristics.jit.record import kernels_behind, recorded_variants

        options, goes_on = self._options, self.run is not None and self.run.stop_reason() is None
        others = recorded_variants(kernels_behind(self.engines())) if goes_on else []
        extended = bool(getattr(getattr(self.run, "plant", None), "extended", None))
        others = [each for each in others if each.is_extended in (None, extended)]
        wanted = [each for each in dict.fromkeys([missing, *others]) if not each.ready]
        if not self._announced:
            self._announced = True
            self._relay(options.on_compile or _log_compilation)
        with ExitStack() as stack:
            on_progress: Callable[[float], None] = self._report
            if not (options.on_compile or options.on_compile_progress):
                on_progress = stack.enter_context(progress_bar())
            on_progress(0.0)
            compile_all(wanted, compiling_processes(options.worker_count), on_progress, self._interrupted)

    def _report(self, share: float) -> None:
        if self._options.on_compile_progress:
            self._relay(partial(self._options.on_compile_progress, share))


def _log_compilation() -> None:
    logging.getLogger("cpsched").warning("cpsched is compiling its search for this machine. This happens only once.")
