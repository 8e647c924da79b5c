"""How good a plan is, in plain words and units."""

from collections.abc import Mapping
from typing import NamedTuple

from cpsched.data.goals import COSTS, DUE_DATE_GOALS
from cpsched.data.problem import Problem
from cpsched.data.result import relative_gap
from cpsched.views.changes import changes_in_words
from cpsched.views.costs import money_in_words
from cpsched.views.plan import PlanView
from cpsched.views.stock import shortages_in_words
from cpsched.views.wording import counted, number

_PROOF_TOLERANCE = 1e-6  # as for the status "optimal"
_NOUNS = {
    "makespan": "finish",
    "weighted_completion": "sum of completion times",
    "weighted_tardiness": "lateness",
    "max_tardiness": "worst lateness",
    "tardy_jobs": "number of late jobs",
    "total_setup": "changeover time",
    "weighted_earliness": "earliness",
    "rejection_cost": "cost of the orders left out",
    "running_cost": "running cost",
    "setup_cost": "changeover cost",
    "overtime_cost": "overtime cost",
}
_STATUSES = {
    "optimal": "The plan is proven best for its goal.",
    "feasible": "The plan keeps every rule.",
    "infeasible": "No plan can keep every rule. This is the nearest that was found.",
    "unknown": "The plan does not keep every rule. One that does may still exist.",
}


class Standing(NamedTuple):
    """Where a plan stands on one goal."""

    weights: Mapping[str, float]
    objective: float
    bound: float | None
    is_proven: bool

    @property
    def gap(self) -> float | None:
        return None if self.bound is None else relative_gap(self.objective, self.bound)

    @property
    def gap_misleads(self) -> bool:
        """Lateness and changeovers can be near 0, where a few minutes are a large percentage."""
        counts = {name for name, weight in self.weights.items() if weight}
        return not self.is_proven and not counts & {"makespan", "weighted_completion"}


def goal_name(weights: Mapping[str, float]) -> str:
    return " + ".join(name if weight == 1 else f"{weight:g} * {name}" for name, weight in weights.items())


def goals_in_words(problem: Problem) -> str:
    return ", then ".join(map(goal_name, problem.goals)).replace("_", " ")


def standings(view: PlanView) -> list[Standing]:
    """The most important goal first. A later one's bound says nothing about this plan until those before are met."""
    result, goals = view.result, view.problem.goals if view.problem else []
    figures = [(each.objective, each.bound) for each in result.goals or ()] or [(result.objective, result.bound)]
    found: list[Standing] = []
    for rank, (objective, bound) in enumerate(figures):
        if any(each.gap is None or each.gap > _PROOF_TOLERANCE for each in found):
            bound = None
        is_proven = bound is not None and (result.status == "optimal" or bound >= objective)
        found.append(Standing(goals[rank] if rank < len(goals) else {}, objective, bound, is_proven))
    return found


def lateness_in_words(view: PlanView) -> str:
    """Empty if no job has a due date."""
    if all(job.due is None for job in view.jobs.values()):
        return ""
    late, length = list(view.lateness.values()), view.words.length
    if not late:
        return "No planned job is late." if view.result.rejected else "No job is late."
    count = f"{len(late):,} of {counted(len(view.jobs.keys() - view.result.rejected), 'job')}"
    if len(late) == 1:
        return f"{count} is late, by {length(late[0])}."
    return f"{count} are late, by {length(sum(late))} in all and {length(late[0])} at most."


def room_in_words(view: PlanView, standing: Standing) -> str:
    """What the bound says about a better plan; empty if there is none."""
    if standing.bound is None:
        return ""
    name = next(iter(standing.weights)) if list(standing.weights.values()) == [1] else ""
    takes_weights = name in ("weighted_completion", "weighted_tardiness", "tardy_jobs")
    is_weighted = takes_weights and any(job.weight != 1 for job in view.jobs.values())
    noun = f"{'weighted ' if is_weighted else ''}{_NOUNS.get(name, 'objective')}"
    if standing.is_proven:
        return "No plan ends sooner." if name == "makespan" else f"The {noun} is the least possible."
    room = standing.objective - standing.bound
    if name == "makespan":
        return f"No plan ends more than {view.words.length(room)} sooner."
    value, most = map(number if name in ("", "tardy_jobs", *COSTS) else view.words.length, (standing.objective, room))
    if name in DUE_DATE_GOALS and not is_weighted:  # `lateness_in_words` gives the value
        if not standing.bound:
            return "It is not known whether a plan with nothing late exists."
        return f"A better plan could cut the {noun} by at most {most}."
    if not standing.bound:
        return f"The {noun} is {value}; it is not known whether less is possible."
    return f"The {noun} is {value}; a better plan could save at most {most} of that."


def verdict(view: PlanView) -> list[str]:
    """A few sentences that say all of the above."""
    status, goals = view.result.status, standings(view)
    sentences = [_STATUSES[status], lateness_in_words(view), *money_in_words(view), shortages_in_words(view)]
    if view.result.stopped_by == "checkpoint":
        sentences.insert(1, "It was saved while the solve was still running.")
    if view.problem and not view.problem.states_objective and len(goals) > 1:
        sentences.insert(1, f"No objective was given, so the goal is {goals_in_words(view.problem)}.")
    if view.lateness and not any(goal.weights.get(name) for goal in goals for name in DUE_DATE_GOALS):
        sentences.append("The goal ignores due dates; the objective weighted_tardiness minds them.")
    if status != "optimal":
        sentences += (room_in_words(view, goal) for goal in goals if goal.objective)
    if view.result.changes is not None and view.result.bound:
        sentences.append("Bounds and proofs take begun work as given, and count the cost of changes.")
    return list(filter(None, [*sentences, changes_in_words(view)]))
