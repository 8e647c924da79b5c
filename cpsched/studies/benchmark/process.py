"""A worker process as its parent sees it. A run that crashes, hangs or exhausts memory takes only that process."""

import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

_START_WORKER = "import sys; sys.path[:] = sys.argv[1:]; from cpsched.studies.benchmark.worker import serve; serve()"


class LostRunError(RuntimeError):
    """The process of a run died, or the cluster that it was on was lost."""


class WorkerProcess:
    """One worker, started when first needed and again after it dies."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False

    def _running(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise LostRunError("the run was abandoned")
            if self._child is None:
                command = [sys.executable, "-c", _START_WORKER, *sys.path]
                # In a session of its own it does not see Ctrl-C, so a run that was cut short is never recorded.
                self._child = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
                )
            return self._child

    def call(self, request: bytes, patience: float | None, attempts: int) -> Any:
        """A pickled task's value or error. It may take `patience` seconds, and lose its process `attempts` times."""
        for _ in range(attempts - 1):
            with suppress(LostRunError):
                return self._call_once(request, patience)
        return self._call_once(request, patience)

    def _call_once(self, request: bytes, patience: float | None) -> Any:
        child = self._running()
        assert child.stdin
        assert child.stdout
        overdue = threading.Event()

        def stop() -> None:
            overdue.set()
            child.kill()

        guard = threading.Timer(min(patience or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), stop)
        guard.daemon = True
        guard.start()
        try:
            pickle.dump(request, child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            status = self.discard()
            if overdue.is_set():
                raise TimeoutError(f"it was stopped after {patience:g} s") from None
            raise LostRunError(f"its process died (exit status {status}), perhaps for lack of memory") from None
        finally:
            guard.cancel()

    def kill(self) -> None:
        with self._lock:
            self._closed = True
            if self._child:
                self._child.kill()

    def discard(self) -> int | None:
        with self._lock:
            child, self._child = self._child, None
        if child is None:
            return None
        with suppress(OSError), child:  # closes the pipes, and waits
            child.kill()
        return child.wait()
