"""What all the threads of one solve of a plant share: the best plan, a bound for each goal, and when to stop."""

import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from cpsched_heuristics.clock import Clock
from cpsched_heuristics.plant.tables import Plan, Plant
from cpsched_heuristics.plant.timing import is_plan, time_plan
from cpsched_heuristics.run import RefutedBoundWarning
from cpsched_heuristics.shop import NEVER, Ints
from cpsched_heuristics.stopping import Stoppable, StoppingRules

SIMPLE_BOUND = "simple bound"


class BestPlan(NamedTuple):
    score: tuple[int, ...]  # the violation, and then each goal's cost
    plan: Plan  # with its true times
    end: Ints  # [operation]
    source: str

    @property
    def keeps_rules(self) -> bool:
        return self.score[0] == 0


@dataclass
class _Findings:
    bounds: list[dict[str, int]]  # [goal], by source; NEVER for the first says that no plan keeps the rules
    incumbent: BestPlan | None = None
    improved_at: float | None = None
    settled_at: float | None = None
    conflict: str | None = None
    refuted: set[str] = field(default_factory=set)
    lock: threading.RLock = field(default_factory=threading.RLock)


class PlantRun(Stoppable):
    """A method offers plans and bounds here.

    The first `stated` goals are the user's. Once those are proven, or the rules are proven to conflict, the run goes
    on for `polishing` seconds: for the goals that only break ties, or to break the rules less.
    """

    def __init__(
        self,
        plant: Plant,
        rules: StoppingRules,
        *,
        seed: int = 0,
        workers: int = 1,
        clock: Clock | None = None,
        on_change: Callable[["PlantRun"], None] = lambda _: None,
        stated: int | None = None,
        polishing: float = 0.0,
        tolerance: float = 0.0,
    ) -> None:
        super().__init__(rules, seed, workers, clock)
        self.plant = plant
        self.stated = stated or len(plant.goals)
        self._polishing = polishing
        self._tolerance = tolerance  # of a cost, where ticks were rounded
        self._on_change = on_change
        self._findings = _Findings([{SIMPLE_BOUND: 0} for _ in plant.goals])

    @property
    def incumbent(self) -> BestPlan | None:
        return self._findings.incumbent

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that no plan keeps the rules."""
        return self.bound(0) >= NEVER

    @property
    def conflict(self) -> str | None:
        return self._findings.conflict

    @property
    def settled(self) -> bool:
        """Whether all that is left is polishing."""
        return self._findings.settled_at is not None

    def in_doubt(self) -> bool:
        """Whether there is neither a plan that keeps the rules, nor a proof that none does."""
        return not (self.infeasible or (self.incumbent is not None and self.incumbent.keeps_rules))

    def bound(self, goal: int) -> int:
        return max(self._findings.bounds[goal].values(), default=0)

    def bound_source(self, goal: int) -> str:
        bounds = self._findings.bounds[goal]
        return max(bounds, key=bounds.__getitem__, default=SIMPLE_BOUND)

    def open_goal(self) -> int:
        """The first goal that is not proven; one past the last if all are."""
        best, goal = self.incumbent, 0
        while best is not None and best.keeps_rules and goal < len(self.plant.goals):
            if self.bound(goal) < best.score[1 + goal] - math.floor(self._tolerance * best.score[1 + goal]):
                break
            goal += 1
        return goal

    def offer(self, plan: Plan, source: str) -> bool:
        """Keep `plan` if it beats the incumbent. It is timed here, so no method's sums are trusted."""
        if not is_plan(self.plant, plan):
            raise RuntimeError(f"{source} produced an order that is not a plan; this is a bug in cpsched")
        timing, findings = time_plan(self.plant, plan), self._findings
        with findings.lock:
            if findings.incumbent is not None and timing.score >= findings.incumbent.score:
                return False
            findings.incumbent, findings.improved_at = BestPlan(*timing, source), self.clock.elapsed()
            self._settle()
        return True

    def raise_bound(self, goal: int, bound: int, source: str) -> None:
        """Record a proof that this goal costs at least `bound` in every plan that keeps the rules.

        For a goal up to `open_goal()`, it need only hold where the goals before are at their proven values.
        """
        findings = self._findings
        with findings.lock:
            if bound > self.bound(goal) and source not in findings.refuted:
                findings.bounds[goal] = findings.bounds[goal] | {source: int(bound)}  # swapped whole, for readers
                self._settle()

    def prove_infeasible(self, source: str, conflict: str | None = None) -> None:
        """Record a proof that no plan keeps the rules. Call it again with each shorter `conflict`."""
        self._findings.conflict = conflict or self._findings.conflict
        self.raise_bound(0, NEVER, source)

    def _settle(self) -> None:
        findings, best = self._findings, self.incumbent
        refuted: set[str] = set()
        for goal in range(len(findings.bounds) if best is not None and best.keeps_rules else 0):
            assert best is not None
            cost = best.score[1 + goal]
            most = cost + math.ceil(self._tolerance * cost)
            refuted |= {source for source, bound in findings.bounds[goal].items() if bound > most}
            findings.bounds[goal] = {
                name: bound for name, bound in findings.bounds[goal].items() if name not in refuted
            }
        findings.refuted |= refuted
        settled = best is not None and (self.infeasible or self.open_goal() >= self.stated)
        findings.settled_at = (findings.settled_at or self.clock.elapsed()) if settled else None
        for source in refuted:
            message = f"{source} gave a bound above a real schedule, and is ignored; please report this problem"
            warnings.warn(message, RefutedBoundWarning, stacklevel=3)
        self._on_change(self)

    def polishing_by_count(self, iterations: int, seconds: float) -> Self:
        """A part for one worker, whose polishing is these iterations, however long the run has been settled."""
        part = self.part(seconds, workers=1)
        part.rules, part._polishing = replace(self.rules, iterations=iterations), math.inf
        return part

    def improved_at(self) -> float | None:
        return self._findings.improved_at

    def remaining(self) -> float:
        settled_at = self._findings.settled_at
        if settled_at is None:
            return super().remaining()
        return max(0.0, min(super().remaining(), settled_at + self._polishing - self.clock.elapsed()))

    def _good_enough(self) -> Literal["proof", "gap"] | None:
        best, goal = self.incumbent, self.open_goal()
        if self._findings.settled_at is not None:
            return "proof" if goal == len(self.plant.goals) or not self.remaining() else None
        if best is None or not best.keeps_rules or not self.rules.gap:
            return None
        costs = [(cost, self.bound(each)) for each, cost in enumerate(best.score[1 : 1 + self.stated])]
        return "gap" if all(cost - bound <= self.rules.gap * cost for cost, bound in costs) else None
