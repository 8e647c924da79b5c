"""Starts a plan's work as early as it can, where that makes it no worse."""

import numpy as np

from cpsched_heuristics.core.plant.tables import Plan, Plant
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.shop.tables import NEVER


def compacted(plant: Plant, plan: Plan, score: tuple[int, ...]) -> Plan:
    """A solver may leave any slack that its goals do not see, and a planner would wonder at it."""
    limits_wait = plant.options.max_wait[plan.option] < NEVER
    held_back = np.append(limits_wait[1:], False)
    for floored in (np.zeros_like(held_back), held_back)[: 1 + held_back.any()]:
        timing = time_plan(plant, plan._replace(setup_start=plan.setup_start * floored, start=plan.start * floored))
        if timing.score <= score:
            return timing.plan
    return plan
