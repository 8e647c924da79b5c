"""Where runs take place: on local processes or on a Dask cluster. Either way, a run that fails costs no other."""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from queue import SimpleQueue
from typing import Any, Protocol, TypeVar

from cpsched.engine.machine import available_cores
from cpsched.errors import InputError, quoted
from cpsched.limits import MAX_WORKERS

Value = TypeVar("Value")
Maker = Callable[[], Callable[[], Value]]
"""Called in this process when a task's turn has come, so that only the tasks under way hold their data."""

_START_WORKER = "import sys; sys.path[:] = sys.argv[1:]; from cpsched.studies.benchmark.worker import serve; serve()"
_CONNECT_SECONDS = 10


class LostRunError(RuntimeError):
    """The process of a run died, or had to be stopped."""


class Pool(Protocol):
    def outcomes(self, makers: Sequence[Maker[Value]]) -> Generator[tuple[int, Value | Exception], None, None]:
        """Each task's index with its value or its error, as they finish. Closing the generator abandons the rest."""


def check_count(name: str, value: object, highest: int = MAX_WORKERS) -> None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, int) or not 1 <= value <= highest):
        raise InputError(f"{name}: {quoted(value)} will not do. Give a whole number from 1 to {highest}.")


class _Process:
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

    def call(self, request: bytes, patience: float | None) -> Any:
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


@dataclass(frozen=True)
class LocalPool:
    """Processes that live for many runs, so that only the first pays for imports."""

    processes: int = 1
    patience: float | None = None
    """Seconds after which a run is killed."""
    attempts: int = 2
    """How often a run may lose its process."""

    def outcomes(self, makers: Sequence[Maker[Value]]) -> Generator[tuple[int, Value | Exception], None, None]:
        processes = [_Process() for _ in range(self.processes)]
        idle: SimpleQueue[_Process] = SimpleQueue()
        for process in processes:
            idle.put(process)

        def attend(make: Maker[Value]) -> Value | Exception:
            process = idle.get()
            try:
                request = pickle.dumps(make())
                for _ in range(self.attempts - 1):
                    with suppress(LostRunError):
                        return process.call(request, self.patience)  # type: ignore[no-any-return]
                return process.call(request, self.patience)  # type: ignore[no-any-return]
            except Exception as error:
                return error
            finally:
                idle.put(process)

        threads = ThreadPoolExecutor(self.processes)
        try:
            indices = {threads.submit(attend, make): index for index, make in enumerate(makers)}
            for future in as_completed(indices):
                yield indices[future], future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            for process in processes:
                process.kill()
            threads.shutdown()
            for process in processes:
                process.discard()


@dataclass(frozen=True)
class DaskPool:
    """A cluster's threads. Dask itself repeats a run whose worker dies."""

    client: Any

    def outcomes(self, makers: Sequence[Maker[Value]]) -> Generator[tuple[int, Value | Exception], None, None]:
        import distributed

        waiting = iter(enumerate(makers))
        indices: dict[Any, int] = {}
        finished = distributed.as_completed(loop=self.client.loop)
        submitted = 0
        try:
            while indices or submitted < len(makers):
                # A short backlog keeps every thread busy, and tells an adaptive cluster to grow.
                room = 2 * sum(self.client.nthreads().values()) + 2 - len(indices)
                for index, make in islice(waiting, max(0, room)):
                    submitted += 1
                    try:
                        task = make()
                    except Exception as error:
                        yield index, error
                        continue
                    future = self.client.submit(_call, _Sealed(task), pure=False)
                    indices[future] = index
                    finished.add(future)
                if indices:
                    future = next(finished)
                    yield indices.pop(future), _collect(future)
        finally:
            with suppress(Exception):  # the connection may be what failed
                self.client.cancel(list(indices))


class _Sealed:
    """A task as bytes, which Dask neither searches for futures nor unpacks on the scheduler."""

    def __init__(self, task: Callable[[], object]) -> None:
        self.request = pickle.dumps(task)


def _call(sealed: _Sealed) -> object:
    return pickle.loads(sealed.request)()


def _collect(future: Any) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return LostRunError("every Dask worker that tried it died, perhaps for lack of memory")
    except Exception as error:
        return error
    finally:
        future.release()


def workers_per_run(workers: int | None, parallel: int | None, client: Any) -> int:
    """A run gets an equal share of this machine's cores, or the one thread that Dask gives it."""
    check_count("parallel", parallel)
    if parallel and client is not None:
        raise InputError("parallel: a cluster runs as many at once as it has threads. Leave it out.")
    return workers or (1 if client is not None else max(1, available_cores() // (parallel or 1)))


@contextmanager
def pool_for(client: Any, processes: int) -> Iterator[Pool]:
    """`client` is a Dask client, a scheduler's address, or None for local processes."""
    if client is None:
        yield LocalPool(processes)
    elif isinstance(client, str):
        with _connect(client) as connected:
            yield DaskPool(connected)
    elif hasattr(client, "nthreads"):
        yield DaskPool(client)
    else:
        raise InputError(f"client: {quoted(client)} will not do. Give a Dask client, or its scheduler's address.")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        cure = 'In a copy of cpsched, run: pip install ".[dask]"'
        raise InputError(f"scheduler: running on a cluster needs the extra [dask]. {cure}") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = "Give the address that `dask scheduler` prints, like tcp://HOST:8786."
        raise InputError(f"scheduler: cannot reach {quoted(address)} ({error}). {cure}") from None
