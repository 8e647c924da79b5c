"""Worker processes that end with their pool, and with their parent."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress

_WATCH_SECONDS = 0.2
_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}  # a worker grows with what it compiles, which is no leak


@contextmanager
def process_pool(processes: int) -> Iterator[Executor]:
    """Its callers need no `__main__` guard. Tasks that are still running at the end are killed."""
    from loky import ProcessPoolExecutor

    if getattr(sys, "frozen", False):
        raise OSError("a frozen program cannot start Python")
    multiprocessing.current_process().daemon = False  # else a Dask worker may have no children; these follow it out
    pool = ProcessPoolExecutor(processes, initializer=_serve, initargs=(os.getpid(),), env=_ENVIRONMENT)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.dup2(2, 1)  # and standard output is the parent's to write
    with suppress(OSError), open("/proc/self/oom_score_adj", "r+") as score:
        score.write("500")  # when memory runs out, Linux should end a worker rather than what collects the results

    def follow_parent() -> None:
        while os.getppid() == parent and psutil.pid_exists(parent):  # Windows never changes the former
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
