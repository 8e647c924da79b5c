"""What all the threads of one solve share: the best schedule, the best bound, and when to stop."""

import copy
import math
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cpsched_heuristics.clock import Clock
from cpsched_heuristics.shop import NEVER, Orders, Shop
from cpsched_heuristics.timing import is_schedule, time_orders

StopReason = Literal["proof", "gap", "stall", "time_limit", "interrupt"]


class RefutedBoundWarning(RuntimeWarning):
    """A prover claimed a bound above a real schedule. It is a bug, and nothing from that prover is believed."""


@dataclass(frozen=True)
class StoppingRules:
    time_limit: float = 60.0
    gap: float = 0.0
    stall: float | None = None
    iterations: int | None = None  # each method counts its own, per worker
    cost_offset: float = 0.0  # the objective's constant part, in units of cost; the gap is relative to the whole


class Incumbent(NamedTuple):
    cost: int
    orders: Orders
    source: str


@dataclass
class _Findings:
    incumbent: Incumbent | None = None
    improved_at: float = 0.0
    bound: int = 0
    bound_source: str = "simple bound"
    bounds: dict[str, int] = field(default_factory=dict)
    refuted: set[str] = field(default_factory=set)
    interrupted: bool = False
    lock: threading.RLock = field(default_factory=threading.RLock)


class Run:
    """A method offers schedules and bounds here, and asks `stopped()` at least every 50 ms or so. Thread-safe."""

    def __init__(
        self,
        shop: Shop,
        rules: StoppingRules,
        *,
        seed: int = 0,
        workers: int = 1,
        clock: Clock | None = None,
        on_change: Callable[["Run"], None] = lambda _: None,
    ) -> None:
        self.shop = shop
        self.rules = rules
        self.seed = seed
        self.workers = workers
        self.clock = clock or Clock()
        self._deadline = rules.time_limit
        self._cancellations = [threading.Event()]
        self._on_change = on_change
        self._findings = _Findings()

    @property
    def incumbent(self) -> Incumbent | None:
        return self._findings.incumbent

    @property
    def best_cost(self) -> int:
        """The incumbent's cost, or NEVER."""
        incumbent = self.incumbent
        return NEVER if incumbent is None else incumbent.cost

    @property
    def bound(self) -> int:
        return self._findings.bound

    @property
    def bound_source(self) -> str:
        return self._findings.bound_source

    def offer(self, orders: Orders, source: str) -> bool:
        """Keep a copy of `orders` if they beat the incumbent. They are timed here, so no method's sums are trusted."""
        if not is_schedule(self.shop, orders):
            raise RuntimeError(f"{source} produced job orders that are not a schedule; this is a bug in cpsched")
        cost = time_orders(self.shop, orders).cost
        with self._findings.lock:
            if cost >= self.best_cost:
                return False
            self._findings.incumbent = Incumbent(cost, Orders(orders.jobs.copy(), orders.starts.copy()), source)
            self._findings.improved_at = self.clock.elapsed()
            self._settle_bound()
            self._on_change(self)
        return True

    def raise_bound(self, bound: int, source: str) -> None:
        """Record a proof that no schedule costs less than `bound`."""
        findings = self._findings
        with findings.lock:
            before = findings.bound
            if bound > before and source not in findings.refuted:
                findings.bounds[source] = int(bound)
                self._settle_bound()
                if findings.bound > before:
                    self._on_change(self)

    def _settle_bound(self) -> None:
        findings = self._findings
        refuted = [source for source, bound in findings.bounds.items() if bound > self.best_cost]
        for source in refuted:
            del findings.bounds[source]
            findings.refuted.add(source)
        findings.bound_source, findings.bound = max(
            findings.bounds.items(), key=lambda item: item[1], default=(_Findings.bound_source, 0)
        )
        for source in refuted:
            message = f"{source} gave a bound above a real schedule, and is ignored; please report this problem"
            warnings.warn(message, RefutedBoundWarning, stacklevel=3)

    def remaining(self) -> float:
        """Seconds to the deadline."""
        return max(0.0, self._deadline - self.clock.elapsed())

    def stop_reason(self) -> StopReason | None:
        findings, cost, elapsed = self._findings, self.best_cost, self.clock.elapsed()
        if findings.interrupted:
            return "interrupt"
        if findings.bound >= cost:
            return "proof"
        if cost < NEVER and cost - findings.bound <= self.rules.gap * (cost + self.rules.cost_offset):
            return "gap"
        if elapsed >= self._deadline:
            return "time_limit"
        if cost < NEVER and self.rules.stall is not None and elapsed - findings.improved_at >= self.rules.stall:
            return "stall"
        return None

    def stopped(self) -> bool:
        return self.stop_reason() is not None or any(cancellation.is_set() for cancellation in self._cancellations)

    def interrupt(self) -> None:
        self._findings.interrupted = True

    def cancel(self) -> None:
        """Stop this run and its parts, but not the run that it is a part of."""
        self._cancellations[-1].set()

    def part(self, seconds: float = math.inf, workers: int | None = None) -> "Run":
        """This same run for one step of a method, with an earlier deadline or fewer workers."""
        part = copy.copy(self)
        part._deadline = min(self._deadline, self.clock.elapsed() + seconds)
        part._cancellations = [*self._cancellations, threading.Event()]
        part.workers = workers or self.workers
        return part

    def in_parallel(self, tasks: Sequence[Callable[[], None]]) -> None:
        """Give each task a thread, and wait for all. One that fails cancels this run, and its error is raised."""
        errors: list[BaseException] = []

        def guarded(task: Callable[[], None]) -> None:
            try:
                task()
            except BaseException as error:
                errors.append(error)
                self.cancel()

        threads = [threading.Thread(target=guarded, args=(task,), daemon=True) for task in tasks[1:]]
        for thread in threads:
            thread.start()
        guarded(tasks[0])
        for thread in threads:
            thread.join()
        if errors:
            raise errors[0]
