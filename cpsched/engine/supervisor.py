"""Runs a method in a thread of its own, so that callbacks and Ctrl-C stay with the caller's thread."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from cpsched.data.result import Progress
from cpsched.engine.compiling import Compilation, InterruptedWhileCompiling
from cpsched.engine.options import Options
from cpsched_heuristics.core.clock import Clock
from cpsched_heuristics.core.stopping import Stoppable
from cpsched_heuristics.jit.kernels import on_missing

_POLL_SECONDS = 0.05  # on Windows, Ctrl-C does not end a wait


class Supervisor:
    def __init__(self, options: Options, clock: Clock) -> None:
        self._options = options
        self._calls: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._compilation = Compilation(options, clock, self._calls.put)
        self.error: BaseException | None = None
        """What `work` raised, as opposed to a callback."""

    def report(self, progress: Progress) -> None:
        """Pass progress on to the caller's thread."""
        if self._options.on_progress is not None:
            self._calls.put(partial(self._options.on_progress, progress))

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Inside, and on the threads that a run starts from there, the clock stands still for the compiler."""
        token = on_missing.set(self._compilation.provide)
        try:
            yield
        finally:
            on_missing.reset(token)

    def supervise(
        self,
        run: Stoppable,
        work: Callable[[], object],
        attend: Callable[[], None] = lambda: None,
        engines: Callable[[], Iterable[object]] = tuple,
    ) -> None:
        """Return when `work` has, calling `attend` often meanwhile. One Ctrl-C stops the run; a second is raised."""
        self._compilation.run, self._compilation.engines = run, engines

        def guarded() -> None:
            try:
                with self.compiling(), suppress(InterruptedWhileCompiling):
                    work()
            except BaseException as error:
                self.error = error
            finally:
                self._calls.put(None)

        worker = threading.Thread(target=guarded, name="cpsched", daemon=True)
        self._heed_cancellation(run)
        try:
            try:
                worker.start()
                self._relay(run, worker, attend)
            except KeyboardInterrupt:
                run.interrupt()
                self._relay(run, worker, attend)
        except BaseException as error:  # from the user's callback, or from a signal's handler
            run.interrupt()
            if worker.is_alive() and not isinstance(error, KeyboardInterrupt):
                worker.join()
            raise
        worker.join()
        self._compilation.run = None
        if self.error:
            raise self.error

    def _heed_cancellation(self, run: Stoppable) -> None:
        if self._options.cancel is not None and self._options.cancel.is_set():
            run.interrupt()

    def _relay(self, run: Stoppable, worker: threading.Thread, attend: Callable[[], None]) -> None:
        while worker.is_alive() or not self._calls.empty():
            self._heed_cancellation(run)
            attend()
            try:
                call = self._calls.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if call is None:
                return
            call()
