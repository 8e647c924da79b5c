"""What all the threads of one solve share: the best schedule, the best bound, and when to stop."""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cpsched_heuristics.clock import Clock
from cpsched_heuristics.shop import NEVER, Orders, Shop
from cpsched_heuristics.stopping import Stoppable, StoppingRules
from cpsched_heuristics.timing import is_schedule, time_orders


class RefutedBoundWarning(RuntimeWarning):
    """A prover claimed a bound above a real schedule. It is a bug, and nothing from that prover is believed."""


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
    lock: threading.RLock = field(default_factory=threading.RLock)


class Run(Stoppable):
    """A method offers schedules and bounds here."""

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
        super().__init__(rules, seed, workers, clock)
        self.shop = shop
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

    def improved_at(self) -> float | None:
        return None if self.incumbent is None else self._findings.improved_at

    def _good_enough(self) -> Literal["proof", "gap"] | None:
        cost, bound = self.best_cost, self.bound
        if bound >= cost:
            return "proof"
        return "gap" if cost < NEVER and cost - bound <= self.rules.gap * (cost + self.rules.cost_offset) else None
