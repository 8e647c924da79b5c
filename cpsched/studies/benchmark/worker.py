"""A local worker process: pickled tasks come in on standard input, and their outcomes leave on standard output.

It is a program of its own rather than a multiprocessing child, so callers need no `__main__` guard.
"""

import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import IO


def serve() -> None:
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    outcomes = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not land among the outcomes
    requests = os.fdopen(os.dup(0), "rb")
    # On Windows a native library looks at standard input as it loads, and would wait for the thread that reads it.
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    with suppress(OSError), open("/proc/self/oom_score_adj", "r+") as score:
        score.write("500")  # when memory runs out, Linux should end a run rather than what collects the results
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    while True:
        outcomes.write(_outcome(tasks.get()))
        outcomes.flush()
        sys.stdout.flush()


def _listen(requests: IO[bytes], tasks: queue.SimpleQueue[bytes]) -> None:
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)  # the parent has gone, perhaps killed; stop even in mid-solve


def _outcome(request: bytes) -> bytes:
    try:
        task: Callable[[], object] = pickle.loads(request)
        return pickle.dumps(task())
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        try:
            pickle.loads(outcome := pickle.dumps(error))
        except Exception:
            return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))
        return outcome
