"""What a solver gets to plan, and the way back from its answer."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

from cpsched.data.decimals import Exact
from cpsched.data.entries import Plan
from cpsched.data.problem import Problem
from cpsched.data.replanning import Commitments, TaskName
from cpsched.data.result import Placement, Placements, Progress, Result, has_history, relative_gap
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
        leaving: Mapping[TaskName, Exact] = {},
    ) -> None:
        self.notes: list[str] = []
        self.previous = previous = Previous(problem, plan, now, self.notes.append, leaving)
        keeping = Keeping(previous, freeze)
        self.kept, self.problem, self._remainder = keeping.kept, problem, None
        self.commitments = Commitments(now, [each.draft for each in keeping.kept], previous.former(), change_cost)
        if leaving or keeping.left_in or previous.shares() or any(has_history(each.operation) for each in self.kept):
            self._remainder = remainder = Remainder(previous, keeping.kept, keeping.left_in)
            self.problem = remainder.problem
            self.commitments = replace(self.commitments, now=remainder.now, kept=remainder.kept)

    def hint(self) -> Placements | None:
        """The previous orders."""
        kept = {draft[:2]: draft for draft in self.commitments.kept}
        hint = []
        for items in self.previous.lists.values():
            floor = 0.0  # keeps the machine's order, where kept work was pushed back
            for item in (item for item in items if item.task):
                draft, row = kept.get(item.name), item.row
                begin, start = map(float, draft[3:5] if draft else (item.begin, item.start))
                floor = start if draft else max(start, floor)
                place = {"job": row.job, "machine": row.machine, "step": item.name[1]}
                hint.append(Placement.model_construct(**cast(Any, place), start=floor, setup_start=begin))
        return hint or None

    def result(self, solved: Result) -> Result:
        """For the true problem."""
        if self._remainder is None:
            return solved
        result = restored(solved, self._remainder, self.commitments.former)
        return result.model_copy(update={"now": float(self.previous.now)})

    def progress(self, solved: Progress) -> Progress:
        weight = self.previous.problem.objective_weights.get("total_setup", 0)
        missing = weight * self._remainder.setup_done if self._remainder else 0
        objective, bound = solved.objective + missing, solved.bound + missing
        return replace(solved, objective=objective, bound=bound, gap=relative_gap(objective, bound))
