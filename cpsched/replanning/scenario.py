"""What a solver gets to plan, and the way back from its answer."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cpsched.data.decimals import Exact
from cpsched.data.entries import Plan
from cpsched.data.problem import Problem
from cpsched.data.replanning import Commitments, Draft, TaskName
from cpsched.data.result import Progress, Repair, Result, has_history, relative_gap
from cpsched.replanning.kept import Keeping
from cpsched.replanning.previous import Previous
from cpsched.replanning.remainder import Remainder
from cpsched.replanning.restoring import restored


class Scenario:
    """A replan in which the interrupted operations of `leaving` go elsewhere; the others wait for their machines."""

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        now: Exact,
        freeze: Exact,
        change_cost: float,
        keeps_to_news: bool,
        leaving: Mapping[TaskName, Exact] = {},
    ) -> None:
        self.notes: list[str] = []
        self.previous = previous = Previous(problem, plan, now, self.notes.append, leaving)
        keeping = Keeping(previous, freeze)
        self.kept, self.problem, self._remainder = keeping.kept, problem, None
        kept = [each.draft for each in keeping.kept]
        if leaving or keeping.left_in or previous.shares() or any(has_history(each.operation) for each in self.kept):
            self._remainder = remainder = Remainder(previous, keeping.kept, keeping.left_in)
            self.problem, now, kept = remainder.problem, remainder.now, remainder.kept
        displaced = [name for name, item in previous.items.items() if item.is_freed]
        orders = self._orders({draft[:2]: draft for draft in kept})
        self.commitments = Commitments(now, kept, previous.former(), change_cost, orders, displaced, keeps_to_news)

    def _orders(self, kept: Mapping[TaskName, Draft]) -> list[Draft]:
        orders = []
        for machine, items in self.previous.lists.items():
            floor: Exact = 0  # keeps the machine's order, where kept work was pushed back
            for item in (item for item in items if item.task):
                draft = kept.get(item.name) or Draft(*item.name, machine, item.begin, max(item.start, floor))
                floor = draft.start
                orders.append(draft)
        return orders

    def result(self, solved: Result) -> Result:
        """For the true problem."""
        if self._remainder is None:
            return solved
        result = restored(solved, self._remainder, self.commitments.former)
        return result.model_copy(update={"now": float(self.previous.now), "repair": self.repair(solved.repair)})

    def repair(self, solved: Repair | None) -> Repair | None:
        return solved and solved.model_copy(update={"objective": solved.objective + self._missing})

    def rank(self, solved: Sequence[Exact]) -> list[float]:
        """From a plan's violation and goals."""
        return [float(value) + self._missing * (place == 1) for place, value in enumerate(solved)]

    @property
    def _missing(self) -> float:
        """From the solver's first goal."""
        weight = self.previous.problem.objective_weights.get("total_setup", 0)
        return weight * self._remainder.setup_done if self._remainder else 0

    def progress(self, solved: Progress) -> Progress:
        objective, bound = solved.objective + self._missing, solved.bound + self._missing
        return replace(solved, objective=objective, bound=bound, gap=relative_gap(objective, bound))
