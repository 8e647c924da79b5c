"""Runs a method in a thread of its own, so that progress and Ctrl-C stay with the caller's thread."""

import logging
import queue
import threading
from collections.abc import Callable
from functools import partial

from cpsched.data.result import Progress
from cpsched.engine.options import Options
from cpsched_heuristics.stopping import Stoppable

_POLL_SECONDS = 0.05  # on Windows, Ctrl-C does not end a wait


def _log_compilation() -> None:
    logging.getLogger("cpsched").warning("cpsched is compiling its search for this machine. This happens only once.")


class Supervisor:
    def __init__(self, options: Options) -> None:
        self._on_progress = options.on_progress
        self._on_compile = options.on_compile or _log_compilation
        self._calls: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()

    def report(self, progress: Progress) -> None:
        """Pass progress on to the caller's thread."""
        if self._on_progress is not None:
            self._calls.put(partial(self._on_progress, progress))

    def supervise(self, run: Stoppable, work: Callable[[], None]) -> None:
        """Return when `work` has. The first Ctrl-C only stops the run; a second is raised."""
        errors: list[BaseException] = []

        def guarded() -> None:
            try:
                with run.clock.skipping_compilation(lambda: self._calls.put(self._on_compile)):
                    work()
            except BaseException as error:
                errors.append(error)
            finally:
                self._calls.put(None)

        worker = threading.Thread(target=guarded, name="cpsched", daemon=True)
        try:
            try:
                worker.start()
                self._relay(worker)
            except KeyboardInterrupt:
                run.interrupt()
                self._relay(worker)
        except Exception:  # from the user's callback
            run.interrupt()
            worker.join()
            raise
        if errors:
            raise errors[0]

    def _relay(self, worker: threading.Thread) -> None:
        while worker.is_alive() or not self._calls.empty():
            try:
                call = self._calls.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if call is None:
                return
            call()
