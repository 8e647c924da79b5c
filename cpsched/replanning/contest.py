"""The scenarios of one replan against each other: the best plan of all, and a bound that holds for all."""

import math
from collections.abc import Mapping
from dataclasses import replace

from cpsched.checking.changes import count_changes
from cpsched.data.result import GoalResult, Progress, Result, relative_gap
from cpsched.replanning.scenario import Scenario


class Contest:
    """`count` is the number of scenarios. Nothing is known of those that have no result."""

    def __init__(self, count: int, change_cost: float) -> None:
        self._count, self._change_cost = count, change_cost
        self.results: dict[Scenario, Result] = {}

    def progress(self, found: Progress) -> Progress:
        """In the scenario that is being searched."""
        floors = [*map(self._floor, self.results.values())]
        bound = min([found.bound, *floors]) if len(floors) + 1 == self._count else 0.0
        return replace(found, bound=bound, gap=relative_gap(found.objective, bound))

    def checkpoint(self, scenario: Scenario, found: Result) -> Result:
        return self.conclusion({scenario: found}).model_copy(update={"stopped_by": found.stopped_by})

    def conclusion(self, latest: Mapping[Scenario, Result] = {}) -> Result:
        results = [*(self.results | dict(latest)).values()]
        best, is_whole = min(results, key=self._rank), len(results) == self._count
        rivals = [each for each in results if each is not best and each.status != "infeasible"]
        story = {"stopped_by": results[-1].stopped_by}
        if is_whole and all(self._is_beaten(each, best) for each in rivals):
            return best.model_copy(update=story)
        story = {"stopped_by": "finished"} if results[-1].stopped_by == "proof" else story
        if best.bound is None:
            return best.model_copy(update=story | {"status": "unknown", "conflict": None})
        floor = min(map(self._floor, [best, *rivals])) if is_whole else 0
        bound = max(0.0, min(best.bound, floor - (self._cost(best) - best.objective)))
        goals = best.goals and tuple(
            GoalResult(objective=each.objective, bound=0 if rank else bound) for rank, each in enumerate(best.goals)
        )
        proof = {"status": "feasible", "bound": bound, "gap": relative_gap(best.objective, bound), "goals": goals}
        return best.model_copy(update=story | proof)

    def _is_beaten(self, rival: Result, best: Result) -> bool:
        if rival.status == "optimal" or best.bound is None:
            return rival.status == "optimal"
        return self._floor(rival) > self._cost(best) or (self._floor(rival) == self._cost(best) and not best.goals)

    def _cost(self, result: Result) -> float:
        return result.objective + self._change_cost * count_changes(result.changes)

    def _floor(self, result: Result) -> float:
        """For the first goal with the cost of changes. A bound of 0 may have been raised to that."""
        if result.status in ("optimal", "infeasible"):
            return self._cost(result) if result.status == "optimal" else math.inf
        return self._cost(result) - result.objective + result.bound if result.bound else 0.0

    def _rank(self, result: Result) -> tuple[float, ...]:
        later = (goal.objective for goal in (result.goals or ())[1:])
        return len(result.violations), self._cost(result), *later, count_changes(result.changes)
