"""A plant's operations as *routes* of steps, with the cost of each step's end.

A route is a job. It runs on into the next job if that waits for it, and neither may be left out.
"""

import numpy as np

from cpsched_heuristics.bounds.plant.charges import optional_operations
from cpsched_heuristics.bounds.plant.setups import LeastSetups
from cpsched_heuristics.bounds.plant.windows import find_heads
from cpsched_heuristics.core.plant.tables import COMPLETION, Plant, left_out
from cpsched_heuristics.core.records import Floats, Ints, Table, record, table
from cpsched_heuristics.core.shop.tables import NEVER

ROUTE = record(real="rejection", narrow="first last")
"""`rejection` is what it costs to leave it out, or infinity."""

_RATES = ("rate", "late_rate", "late_fee", "early_rate")

STEP = record(wide="head lag due deadline end_floor", real=" ".join(_RATES), narrow="first_mode end_mode completes")
"""It starts from `head` on, and `lag` or more after the step before passes the job on. Only one that `completes` a job
or a lot has a cost."""


def routes_and_steps(plant: Plant, goal: int, least: LeastSetups, charges: Ints) -> tuple[Table, Table]:
    operations, options, jobs, links = plant.operations, plant.options, plant.jobs, plant.links
    steps, optional = table(len(operations), STEP), optional_operations(plant)
    steps.head, steps.due, steps.deadline = find_heads(plant, least.anywhere).start, NEVER, NEVER
    steps.completes[jobs.last], steps.due[jobs.last], steps.deadline[jobs.last] = True, jobs.due, jobs.deadline
    steps.end_floor = operations.end_not_before
    for name in _RATES:
        steps[name][jobs.last] = plant.job_costs[goal][name]
    steps.early_rate[_may_end_later(plant, steps.due)] = 0
    rejections = charges[operations.end_option - 1] * optional.astype(float)
    _share_among_lots(plant, steps, rejections)

    later = np.repeat(np.arange(len(steps)), operations.end_link - operations.first_link)
    joined = (operations.job[links.operation] == operations.job[later]) | ~(optional[links.operation] | optional[later])
    joined &= links.operation == later - 1
    waits = options.min_wait + least.anywhere * plant.setup_after_arrival
    steps.lag = np.minimum.reduceat(
        np.where(left_out(plant, np.arange(len(options))), NEVER, waits), operations.first_option
    )
    steps.lag[steps.lag == NEVER] = 0
    steps.lag[later[joined]] += links.lag[joined]
    firsts = np.setdiff1d(np.arange(len(steps)), later[joined])
    routes = table(len(firsts), ROUTE)
    routes.first, routes.last = firsts, np.append(firsts[1:], len(steps)) - 1
    routes.rejection = np.where(optional[firsts], np.add.reduceat(rejections, firsts), np.inf)
    return routes, steps


def _may_end_later(plant: Plant, due: Ints) -> Ints:
    """The operations whose start does not settle their end. They could be less early than they seem."""
    machines = plant.machines[plant.options.machine]
    calendars = plant.calendars[plant.options.calendar]
    loose = (machines.capacity > 0) | (machines.kind == COMPLETION) | (calendars.first_piece < calendars.end_piece)
    closes_at = np.minimum.reduceat(calendars.closes_at, plant.operations.first_option)
    return np.flatnonzero(np.logical_or.reduceat(loose, plant.operations.first_option) | (due > closes_at))


def _share_among_lots(plant: Plant, steps: Table, rejections: Floats) -> None:
    """No lot ends after its job, so each can bear an equal share of the job's cost."""
    operations = plant.operations
    kinds = plant.machines.kind[plant.options.machine[operations.first_option]]
    for bearer in np.flatnonzero(kinds == COMPLETION):
        lots = plant.links.operation[operations.first_link[bearer] : operations.end_link[bearer]]
        for column in (*(steps[name] for name in _RATES), rejections):
            column[lots], column[bearer] = column[bearer] / len(lots), 0
        for name in ("due", "deadline", "end_floor"):
            steps[name][lots] = steps[name][bearer]
