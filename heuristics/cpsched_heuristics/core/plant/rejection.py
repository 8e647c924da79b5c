"""Plain rules for leaving optional jobs out of a plan."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.costs import costs_at
from cpsched_heuristics.core.plant.arrangement import arranged
from cpsched_heuristics.core.plant.placement import WorkingPlan
from cpsched_heuristics.core.plant.tables import NONE, Plan, Plant, left_out, untimed_plan
from cpsched_heuristics.core.plant.timing import timed_working_plan
from cpsched_heuristics.core.records import Ints

_MOST_ROUNDS, _MOST_WORK = 12, 1_000_000  # options that are tried in all
_ONE_LOSS_IN = 8  # is left out in a round; that makes room for the others


def without_losses(plant: Plant, plan: Plan, dispatch: Callable[[Ints], Plan]) -> Plan:
    """Leaves out jobs that break a rule, and some of those that cost more than that; in rounds, while it gains."""
    lasts, (working, best) = plant.jobs.last, timed_working_plan(plant, plan)
    ways_out = plant.operations.end_option[lasts] - 1
    prices = plant.option_costs[0, ways_out] if len(plant.option_costs) else np.zeros(len(lasts))
    for _ in range(min(_MOST_ROUNDS, _MOST_WORK // len(plant.options))):
        was_out = left_out(plant, best.plan.option[lasts])
        losing = np.flatnonzero(~was_out & (costs_at(plant.job_costs[0], plant.jobs.due, best.end[lasts]) > prices))
        out = was_out | _breaking(plant, working)
        out[losing[np.argsort(best.end[lasts[losing]])][::_ONE_LOSS_IN]] = True
        if np.array_equal(out, was_out):
            break
        working, timing = timed_working_plan(plant, dispatch(_leaving_out(plant, out, NONE)))
        if timing.score >= best.score:
            break
        best = timing
    return best.plan


def without_breaches(plant: Plant, plan: Plan) -> Plan:
    """Leaves out the jobs that break a rule, in rounds; and at last all that it can, if that breaks fewer."""
    working, best = timed_working_plan(plant, plan)
    for turn in range(_MOST_ROUNDS, -1, -1):
        if not best.score[0]:
            break
        option = _leaving_out(plant, _breaking(plant, working) | (turn == 0), plan.option)
        wish = untimed_plan(plan.order, option)._replace(joins=plan.joins, bought=plan.bought)
        working, timing = timed_working_plan(plant, plan := arranged(plant, wish).plan)
        best = min(best, timing, key=lambda each: each.score)
    return best.plan


def _breaking(plant: Plant, working: WorkingPlan) -> NDArray[np.bool_]:
    """[job]"""
    return np.asarray(np.maximum.reduceat(working.slots.violation[: len(plant.operations)], plant.jobs.first) > 0)


def _leaving_out(plant: Plant, jobs: NDArray[np.bool_], others: Ints | int) -> Ints:
    """Options that leave these jobs out where they may be, with all their lots."""
    operations, within = plant.operations, plant.links.within != 0
    later, bearer = np.repeat(operations.job, operations.end_link - operations.first_link), np.arange(len(jobs))
    np.maximum.at(bearer, operations.job[plant.links.operation[within]], later[within])
    out, ways_out = np.isin(bearer, bearer[jobs]), operations.end_option - 1
    return np.where(out[operations.job] & left_out(plant, ways_out), ways_out, others)
