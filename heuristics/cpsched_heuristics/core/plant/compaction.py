"""Starts a plan's work as early as it can, where that makes it no worse."""

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.plant.tables import Plan, Plant
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER

_MOST_TIMED = 50_000  # operations, to find overtime that is of no use


def is_punctual(plant: Plant, ends: Ints) -> NDArray[np.bool_]:
    """[operation]: whether it may have waited so that its job is less early."""
    jobs, punctual = plant.jobs, np.zeros(len(ends), bool)
    punctual[jobs.last] = plant.job_costs.early_rate.any(axis=0) & (ends[jobs.last] <= jobs.due)
    return punctual


def compacted(plant: Plant, plan: Plan, score: tuple[int, ...]) -> Plan:
    """A solver may leave any slack or overtime that its goals do not see, and a planner would wonder at it."""
    for offer in np.flatnonzero(plan.bought)[::-1][: _MOST_TIMED // len(plan.order)]:
        timing = time_plan(plant, plan._replace(bought=plan.bought * (np.arange(len(plan.bought)) != offer)))
        plan, score = (timing.plan, timing.score) if timing.score <= score else (plan, score)
    held_back = np.append(plant.options.max_wait[plan.option][1:] < NEVER, False)
    held_back[plant.jobs.last] |= plant.job_costs.early_rate.any(axis=0)
    for floored in (np.zeros_like(held_back), held_back)[: 1 + held_back.any()]:
        timing = time_plan(plant, plan._replace(setup_start=plan.setup_start * floored, start=plan.start * floored))
        if timing.score <= score:
            return timing.plan
    return plan
