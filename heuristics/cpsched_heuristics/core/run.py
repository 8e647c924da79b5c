"""What all the threads of one solve share: the best schedule, a bound for each goal, and when to stop."""

import math
import threading
import warnings
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, NamedTuple, Self, TypeVar

from cpsched_heuristics.core.clock import Clock
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.core.stopping import Stoppable, StoppingRules

SIMPLE_BOUND = "simple bound"

Schedule = TypeVar("Schedule")
Score = tuple[int, ...]
"""The violation of rules, and then each goal's cost. Less is better."""


class RefutedBoundWarning(RuntimeWarning):
    """A prover claimed a bound above a real schedule. It is a bug, and nothing from that prover is believed."""


class Incumbent(NamedTuple, Generic[Schedule]):
    score: Score
    schedule: Schedule
    end: Ints  # of each operation
    source: str

    @property
    def keeps_rules(self) -> bool:
        return self.score[0] == 0

    @property
    def cost(self) -> int:
        """In the first goal."""
        return self.score[1]


@dataclass
class _Findings(Generic[Schedule]):
    claims: list[dict[str, int]]  # [goal]: bounds by source; NEVER for the first says that no schedule keeps the rules
    bounds: tuple[int, ...]
    on_change: Callable[[], None] = lambda: None
    incumbent: Incumbent[Schedule] | None = None
    open_goal: int = 0
    improved_at: float | None = None
    settled_at: float | None = None
    settled_with: Incumbent[Schedule] | None = None
    conflict: str | None = None
    refuted: set[str] = field(default_factory=set)
    lock: threading.RLock = field(default_factory=threading.RLock)


class Run(Stoppable, Generic[Schedule]):
    """Engines offer schedules and bounds here.

    The first `stated` goals are the user's. Once those are proven, or the rules are proven to conflict, the run is
    *settled*, and goes on for `polishing` seconds: for the goals that only break ties, or to break the rules less.
    """

    def __init__(
        self,
        goals: int,
        features: Feature,
        size: int,
        rules: StoppingRules,
        *,
        seed: int = 0,
        workers: int = 1,
        clock: Clock | None = None,
        stated: int | None = None,
        polishing: float = 0.0,
        tolerance: float = 0.0,
    ) -> None:
        super().__init__(rules, seed, workers, clock)
        self.goals, self.stated, self.polishing = goals, stated or goals, polishing
        self.features = features
        """Of the problem, with the terms of its first goal."""
        self.size = size
        """How many things a search has to place."""
        self.tolerance = tolerance
        """Of a cost, where ticks were rounded."""
        self._findings: _Findings[Schedule] = _Findings([{SIMPLE_BOUND: 0} for _ in range(goals)], (0,) * goals)

    @abstractmethod
    def _timed(self, schedule: Schedule) -> tuple[Score, Schedule, Ints] | None:
        """Its score, a copy with its true times, and its ends; None if it is not a schedule."""

    def inherited(self) -> dict[str, Any]:
        """What a run on another form of the problem is made with."""
        rules = replace(self.rules, gap=0.0, stall=None)
        return {"rules": rules, "seed": self.seed, "workers": self.workers, "clock": self.clock}

    def watch(self, on_change: Callable[[], None]) -> None:
        """Have it called at each better schedule or bound, in order, on the thread that found it."""
        self._findings.on_change = on_change

    @property
    def incumbent(self) -> Incumbent[Schedule] | None:
        return self._findings.incumbent

    @property
    def best(self) -> Incumbent[Schedule]:
        """The incumbent, where there must be one."""
        assert self._findings.incumbent is not None
        return self._findings.incumbent

    @property
    def best_cost(self) -> int:
        """In the first goal; NEVER until a schedule keeps the rules."""
        best = self._findings.incumbent
        return best.score[1] if best is not None and best.keeps_rules else NEVER

    @property
    def bounds(self) -> tuple[int, ...]:
        return self._findings.bounds

    @property
    def bound(self) -> int:
        """On the first goal."""
        return self._findings.bounds[0]

    def bound_source(self, goal: int = 0) -> str:
        claims = self._findings.claims[goal]
        return max(claims, key=claims.__getitem__, default=SIMPLE_BOUND)

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that no schedule keeps the rules."""
        return self.bound >= NEVER

    @property
    def conflict(self) -> str | None:
        return self._findings.conflict

    @property
    def settled_with(self) -> Incumbent[Schedule] | None:
        """The incumbent as it was before any polishing; None until the run is settled."""
        return self._findings.settled_with

    def settled(self) -> bool:
        return self._findings.settled_at is not None

    def in_doubt(self) -> bool:
        """Whether there is neither a schedule that keeps the rules, nor a proof that none does."""
        return not self.infeasible and self.best_cost == NEVER

    def open_goal(self) -> int:
        """The first goal that is not proven; one past the last if all are."""
        return self._findings.open_goal

    def is_good_enough(self, goal: int) -> bool:
        """Whether the goal is proven, or within the gap that the user accepts."""
        if self.open_goal() > goal:
            return True
        if not self.rules.gap or self.best_cost == NEVER:
            return False
        cost, offset = self.best.score[1 + goal], sum(self.rules.cost_offsets[goal : goal + 1])
        return cost - self.bounds[goal] <= self.rules.gap * (cost + offset)

    def offer(self, schedule: Schedule, source: str) -> bool:
        """Keep it if it beats the incumbent. It is timed here, so no engine's sums are trusted."""
        if (timed := self._timed(schedule)) is None:
            raise RuntimeError(f"{source} produced something that is not a schedule; this is a bug in cpsched")
        findings = self._findings
        with findings.lock:
            if timed[0] >= (findings.incumbent.score if findings.incumbent else (NEVER,)):
                return False
            findings.incumbent, findings.improved_at = Incumbent(*timed, source), self.clock.elapsed()
            self._settle()
        return True

    def raise_bound(self, bound: int, source: str, goal: int = 0) -> None:
        """Record a proof that the goal costs at least `bound` in every schedule that keeps the rules.

        For a goal up to `open_goal()`, it need only hold where the goals before are at their proven values.
        """
        findings = self._findings
        with findings.lock:
            if bound > findings.bounds[goal] and source not in findings.refuted:
                findings.claims[goal] = findings.claims[goal] | {source: int(bound)}  # swapped whole, for readers
                self._settle()

    def raise_rounded_bound(self, bound: int, source: str, goal: int) -> None:
        """Where ticks were rounded, calendars may cut a hair off a plan. So it is then held at the incumbent's cost."""
        self.raise_bound(min(bound, self.best.score[1 + goal]) if self.tolerance else bound, source, goal)

    def prove_infeasible(self, source: str, conflict: str | None = None) -> None:
        """Record a proof that no schedule keeps the rules. Call it again with each shorter `conflict`."""
        self._findings.conflict = conflict or self._findings.conflict
        self.raise_bound(NEVER, source)

    def _settle(self) -> None:
        findings = self._findings
        costs = self.best.score[1:] if self.best_cost < NEVER else ()
        refuted = {
            source
            for cost, claims in zip(costs, findings.claims, strict=False)
            for source, bound in claims.items()
            if bound > cost + math.ceil(self.tolerance * cost)
        }
        findings.refuted |= refuted
        findings.claims = [{name: each[name] for name in each if name not in refuted} for each in findings.claims]
        findings.bounds = tuple(max(claims.values(), default=0) for claims in findings.claims)
        proven = [bound >= cost - int(self.tolerance * cost) for cost, bound in zip(costs, self.bounds, strict=False)]
        findings.open_goal = [*proven, False].index(False)
        if findings.incumbent is None or not (self.infeasible or findings.open_goal >= self.stated):
            findings.settled_at = findings.settled_with = None
        elif findings.settled_at is None:
            findings.settled_at, findings.settled_with = self.clock.elapsed(), findings.incumbent
        for source in refuted:
            message = f"{source} gave a bound above a real schedule, and is ignored; please report this problem"
            warnings.warn(message, RefutedBoundWarning, stacklevel=3)
        findings.on_change()

    def polishing_by_count(self, iterations: int, seconds: float) -> Self:
        """A part for one worker, whose polishing is these iterations, however long the run has been settled."""
        part = self.part(seconds, workers=1)
        part.rules, part.polishing = replace(self.rules, iterations=iterations), math.inf
        return part

    def improved_at(self) -> float | None:
        return self._findings.improved_at

    def remaining(self) -> float:
        if (settled_at := self._findings.settled_at) is None:
            return super().remaining()
        return max(0.0, min(super().remaining(), settled_at + self.polishing - self.clock.elapsed()))

    def _good_enough(self) -> Literal["proof", "gap"] | None:
        if self._findings.settled_at is not None:
            return "proof" if self.open_goal() == self.goals or not self.remaining() else None
        return "gap" if self.rules.gap and all(map(self.is_good_enough, range(self.stated))) else None
