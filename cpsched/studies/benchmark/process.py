"""A worker process as its parent sees it. A run that crashes, hangs or exhausts memory takes only that process."""

import pickle
import threading
import traceback
from concurrent.futures import BrokenExecutor, Executor, wait
from contextlib import ExitStack, suppress
from typing import Any

from cpsched_heuristics.processes import process_pool


class LostRunError(RuntimeError):
    """The process of a run died, or the cluster that it was on was lost."""


class WorkerProcess:
    """A pool of one, as a death breaks a whole pool. It is started when first needed, and again after it dies."""

    def __init__(self) -> None:
        self._pool: Executor | None = None
        self._ending = ExitStack()
        self._lock = threading.RLock()
        self._closed = False

    def call(self, request: bytes, patience: float | None, attempts: int) -> Any:
        """A pickled task's value or error. It may take `patience` seconds, and lose its process `attempts` times."""
        for _ in range(attempts - 1):
            with suppress(LostRunError):
                return self._call_once(request, patience)
        return self._call_once(request, patience)

    def _call_once(self, request: bytes, patience: float | None) -> Any:
        try:
            with self._lock:
                if self._closed:
                    raise LostRunError("the run was abandoned")
                self._pool = self._pool or self._ending.enter_context(process_pool(1))
                task = self._pool.submit(_outcome, request)
            if wait([task], patience and min(patience, threading.TIMEOUT_MAX)).done:
                return task.result()
        except BrokenExecutor:
            self._discard()
            raise LostRunError("its process died, perhaps for lack of memory") from None
        self._discard()
        raise TimeoutError(f"it was stopped after {patience:g} s")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._discard()

    def _discard(self) -> None:
        with self._lock:
            self._pool = None
            self._ending.close()


def _outcome(request: bytes) -> object:
    try:
        return pickle.loads(request)()
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        try:
            return pickle.loads(pickle.dumps(error))
        except Exception:
            return RuntimeError(f"{type(error).__name__}: {error}")
