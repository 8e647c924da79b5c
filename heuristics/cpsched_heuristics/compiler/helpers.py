"""Processes that compile kernels. One that outlives its parent finishes its orders, so the next run finds them."""

import os
import pickle
import pkgutil
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

_START = "import sys; sys.path[:] = sys.argv[1:]; from cpsched_heuristics.compiler.helpers import serve; serve()"
_LOWER_PRIORITY = 10
_IDLE_SECONDS = 2.0  # before a helper is let go; a prover asks for its kernels one after another


@dataclass
class Order:
    kernel: str  # module:name
    signature: str
    entry_name: str
    done: threading.Event = field(default_factory=threading.Event)
    entry: bytes | None = None
    """Once done, None if the helper failed."""


class Helper:
    """Takes orders in turn. Its process and thread exist only while there are some."""

    def __init__(self) -> None:
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._open: queue.SimpleQueue[Order] = queue.SimpleQueue()
        self._orders: dict[str, Order] = {}

    def has_order(self, entry_name: str) -> bool:
        return entry_name in self._orders

    @property
    def busy(self) -> bool:
        return any(not order.done.is_set() for order in list(self._orders.values()))

    def give_way(self) -> None:
        """Lower the priority of its present process."""
        if (child := self._child) and hasattr(os, "setpriority"):
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, child.pid, os.getpriority(os.PRIO_PROCESS, 0) + _LOWER_PRIORITY)

    def order(self, kernel: str, signature: str, entry_name: str) -> Order:
        with self._lock:
            if entry_name not in self._orders:
                order = self._orders[entry_name] = Order(kernel, signature, entry_name)
                try:
                    self._send(order)
                except (OSError, RuntimeError):  # no process, or no thread, is to be had
                    order.done.set()
            return self._orders[entry_name]

    def _send(self, order: Order) -> None:
        if self._child is None:
            child = _start()
            threading.Thread(target=self._collect, args=(child,), name="cpsched compiler", daemon=True).start()
            self._child = child
        assert self._child.stdin
        pickle.dump((order.kernel, order.signature, order.entry_name), self._child.stdin)
        self._child.stdin.flush()
        self._open.put(order)

    def _collect(self, child: subprocess.Popen[bytes]) -> None:
        assert child.stdout
        with suppress(OSError), child:
            while order := self._next_order():
                with suppress(EOFError, OSError, pickle.UnpicklingError):
                    order.entry = pickle.load(child.stdout)
                order.done.set()

    def _next_order(self) -> Order | None:
        with suppress(queue.Empty):
            return self._open.get(timeout=_IDLE_SECONDS)
        with self._lock:
            if self._open.empty():
                self._child = None
                return None
            return self._open.get()


def _start() -> subprocess.Popen[bytes]:
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        raise OSError("Python is embedded in another program")
    # It shares no stream with this process, so whoever waits for our output does not wait for it.
    return subprocess.Popen(
        [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def serve() -> None:
    import gc

    gc.set_threshold(100_000)  # compiling makes many objects, and little garbage
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            name, signature, entry_name = pickle.load(sys.stdin.buffer)
            entry = None
            with suppress(Exception):  # the parent compiles it again, and meets the error itself
                entry = pkgutil.resolve_name(name).build(signature, entry_name)
            with suppress(OSError):  # the parent has gone
                replies.write(pickle.dumps(entry))
                replies.flush()
    os._exit(0)
