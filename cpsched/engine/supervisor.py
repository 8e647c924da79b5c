"""Runs a method in a thread of its own, so that callbacks and Ctrl-C stay with the caller's thread."""

import logging
import queue
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

from cpsched.data.result import Progress
from cpsched.engine.options import Options
from cpsched_heuristics.clock import Clock
from cpsched_heuristics.compiler.waiting import Policy, following, giving_up_when
from cpsched_heuristics.stopping import Stoppable

_POLL_SECONDS = 0.05  # on Windows, Ctrl-C does not end a wait


def _log_compilation() -> None:
    logging.getLogger("cpsched").warning("cpsched is compiling its search for this machine. This happens only once.")


class Supervisor:
    def __init__(self, options: Options, proof_first: bool = False) -> None:
        self._options, self._proof_first = options, proof_first
        self._calls: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._announced = threading.Lock()
        self.error: BaseException | None = None
        """What `work` raised, as opposed to a callback."""

    def report(self, progress: Progress) -> None:
        """Pass progress on to the caller's thread."""
        if self._options.on_progress is not None:
            self._calls.put(partial(self._options.on_progress, progress))

    def compiling(self, clock: Clock) -> AbstractContextManager[None]:
        """Inside, a kernel that is not compiled yet is announced, and dealt with as the options ask."""
        return following(Policy(clock, self._options.waits_for_compiler, self._announce, self._proof_first))

    def _announce(self) -> None:
        if self._announced.acquire(blocking=False):
            self._calls.put(self._options.on_compile or _log_compilation)

    def supervise(self, run: Stoppable, work: Callable[[], None], attend: Callable[[], None] = lambda: None) -> None:
        """Return when `work` has, calling `attend` often meanwhile. One Ctrl-C stops the run; a second is raised."""

        def guarded() -> None:
            try:
                with self.compiling(run.clock), giving_up_when(run.answered):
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
