"""Where runs take place: on local processes or on a Dask cluster. Either way, a run that fails costs no other."""

import pickle
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from queue import SimpleQueue
from typing import Any, Protocol, TypeVar

from cpsched.engine.machine import available_cores
from cpsched.errors import InputError, quoted
from cpsched.limits import MAX_WORKERS
from cpsched.studies.benchmark.process import LostRunError, WorkerProcess

Value = TypeVar("Value")
Maker = Callable[[], Callable[[], Value]]
"""Called in this process when a task's turn has come, so that only the tasks under way hold their data."""

_CONNECT_SECONDS = 10
_SPARE_SECONDS = 900  # for reading, compiling and checking on a slow machine


class Pool(Protocol):
    def outcomes(self, makers: Sequence[Maker[Value]]) -> Generator[tuple[int, Value | Exception], None, None]:
        """Each task's index with its value or its error, as they finish. Closing the generator abandons the rest."""


def check_count(name: str, value: object, highest: int = MAX_WORKERS) -> None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, int) or not 1 <= value <= highest):
        raise InputError(f"{name}: {quoted(value)} will not do. Give a whole number from 1 to {highest}.")


@dataclass(frozen=True)
class LocalPool:
    """Processes that live for many runs, so that only the first pays for imports."""

    processes: int = 1
    patience: float | None = None
    """Seconds after which a run is killed."""
    attempts: int = 2
    """How often a run may lose its process."""

    def outcomes(self, makers: Sequence[Maker[Value]]) -> Generator[tuple[int, Value | Exception], None, None]:
        processes = [WorkerProcess() for _ in range(self.processes)]
        idle: SimpleQueue[WorkerProcess] = SimpleQueue()
        for process in processes:
            idle.put(process)

        def attend(make: Maker[Value]) -> Value | Exception:
            process = idle.get()
            try:
                return process.call(pickle.dumps(make()), self.patience, self.attempts)  # type: ignore[no-any-return]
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
                process.close()
            threads.shutdown()


@dataclass(frozen=True)
class DaskPool:
    """A cluster's threads. Each gives its runs to a process of its own, so that no run can kill a Dask worker."""

    client: Any
    patience: float | None = None

    def outcomes(self, makers: Sequence[Maker[Value]]) -> Generator[tuple[int, Value | Exception], None, None]:
        from distributed import KilledWorker

        unfinished, suspects = dict(enumerate(makers)), {}
        try:
            for index, outcome in self._spread(dict(unfinished)):
                if isinstance(outcome, KilledWorker):
                    suspects[index] = unfinished[index]
                else:
                    del unfinished[index]
                    yield index, outcome
            # Dask blames a worker's death on every task that waited there, so each gets a last try alone.
            for index, make in suspects.items():
                ((_, outcome),) = self._spread({index: make})
                del unfinished[index]
                died = "every Dask worker that tried it died, perhaps for lack of memory"
                yield index, LostRunError(died) if isinstance(outcome, KilledWorker) else outcome
        except Exception as error:
            for index in unfinished:
                yield index, LostRunError(f"the Dask scheduler was lost before it finished ({type(error).__name__})")

    def _spread(self, makers: dict[int, Maker[Value]]) -> Iterator[tuple[int, Value | Exception]]:
        import distributed

        indices: dict[Any, int] = {}
        finished = distributed.as_completed(loop=self.client.loop)
        try:
            while indices or makers:
                # A short backlog keeps every thread busy, and tells an adaptive cluster to grow.
                room = 2 * sum(self.client.nthreads().values()) + 2 - len(indices) if makers else 0
                for index in list(islice(makers, max(0, room))):
                    try:
                        task = _Sealed(makers.pop(index)(), self.patience)
                    except Exception as error:
                        yield index, error
                        continue
                    future = self.client.submit(_call, task, pure=False)
                    indices[future] = index
                    finished.add(future)
                if indices:
                    outcome = _collect(future := next(finished))
                    yield indices.pop(future), outcome
        finally:
            with suppress(Exception):  # the connection may be what failed
                if indices and self.client.status == "running":
                    self.client.cancel(list(indices))


class _Sealed:
    """A task as bytes, which Dask neither searches for futures nor unpacks on the scheduler."""

    def __init__(self, task: Callable[[], object], patience: float | None) -> None:
        self.request, self.patience = pickle.dumps(task), patience


_processes: dict[int, WorkerProcess] = {}  # on a Dask worker, by thread


def _call(sealed: _Sealed) -> object:
    process = _processes.setdefault(threading.get_ident(), WorkerProcess())
    try:
        return process.call(sealed.request, sealed.patience, LocalPool.attempts)
    except (LostRunError, TimeoutError) as error:
        return error


def _collect(future: Any) -> Any:
    """The outcome of a run. It raises only if the cluster has gone."""
    try:
        return future.result()
    except CancelledError:
        raise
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
def pool_for(client: Any, processes: int, time_limit: float) -> Iterator[Pool]:
    """`client` is a Dask client, a scheduler's address, or None for local processes."""
    patience = 2 * float(time_limit) + _SPARE_SECONDS
    if client is None:
        yield LocalPool(processes, patience)
    elif isinstance(client, str):
        connected = _connect(client)
        try:
            yield DaskPool(connected, patience)
        finally:
            with suppress(Exception):  # the scheduler may have gone
                connected.close()
    elif hasattr(client, "nthreads"):
        yield DaskPool(client, patience)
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
