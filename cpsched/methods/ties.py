"""Under a due-date goal most schedules tie. Once it is proven, a short search cuts their changeovers."""

from typing import TYPE_CHECKING

from cpsched.data.problem import Problem
from cpsched.limits import MAX_GOALS

if TYPE_CHECKING:
    from cpsched_heuristics.plant.tables import Plant

ROUNDING_TOLERANCE = 5e-7  # of a cost, for a proof in rounded ticks

_DUE_DATE_GOALS = {"weighted_tardiness", "max_tardiness", "tardy_jobs"}
_LONGEST_POLISHING = 2.0  # seconds
_POLISHING_PER_OPERATION = 0.01


def breaks_ties(problem: Problem) -> bool:
    named = {name for goal in problem.goals for name, weight in goal.items() if weight}
    return named <= _DUE_DATE_GOALS and bool(problem.setups) and len(problem.goals) < MAX_GOALS


def with_tie_break(problem: Problem) -> Problem:
    """With changeovers as one more goal, where they break ties."""
    if not breaks_ties(problem):
        return problem
    return problem.model_copy(update={"objective": (*problem.goals, "total_setup")})


def polishing_seconds(plant: "Plant") -> float:
    return min(_LONGEST_POLISHING, _POLISHING_PER_OPERATION * len(plant.operations))
