"""Lower bounds that take a few passes over a plant's tables."""

from bisect import bisect_left

import numpy as np

from cpsched_heuristics.bounds.plant.charges import least_charges, optional_operations
from cpsched_heuristics.bounds.plant.loads import (
    Finish,
    Group,
    group_finish,
    group_lateness,
    machine_groups,
    resource_finishes,
)
from cpsched_heuristics.bounds.plant.setups import LeastSetups, least_busy_time, least_setups
from cpsched_heuristics.bounds.plant.windows import Heads, find_heads, latest_ends
from cpsched_heuristics.core.costs import terms_of
from cpsched_heuristics.core.plant.tables import GONE, NONE, Plant
from cpsched_heuristics.core.records import Ints, Table
from cpsched_heuristics.core.shop.tables import NEVER

_FLOAT_MARGIN = 1 - 1e-9


JOB_TERMS = ("rate", "late_rate", "late_fee", "early_rate")
SUMS = (*JOB_TERMS, "charges")


def quick_bounds(plant: Plant) -> list[int]:
    """For each goal, a cost that no plan which keeps the rules beats. Each term of a goal is bounded on its own."""
    bounds = _without_charges(plant)
    return [bound + _least_charge(plant, goal) for goal, bound in enumerate(bounds)]


def bound_without(plant: Plant, goal: int, *terms: str) -> int:
    """On what is left of a goal without these columns of its costs, or without the "charges" of its options."""
    tables = plant.goals[goal : goal + 1].copy(), plant.job_costs[goal : goal + 1].copy()
    for each in tables:
        for name in set(terms) & set(each.dtype.names):
            each[name] = 0
    rest = _without_charges(plant._replace(goals=tables[0], job_costs=tables[1]))[0] if terms_of(*tables) else 0
    return rest + (0 if "charges" in terms else _least_charge(plant, goal))


def _least_charge(plant: Plant, goal: int) -> int:
    return int(np.minimum.reduceat(least_charges(plant, goal), plant.operations.first_option).sum())


def _without_charges(plant: Plant) -> list[int]:
    """Jobs that may be left out count for nothing."""
    least, groups, goals = least_setups(plant), machine_groups(plant), plant.goals
    heads, optional = find_heads(plant, least.anywhere), optional_operations(plant)[plant.jobs.last]
    at_once, due, job_costs = (
        np.where(optional, NEVER, 0),
        np.where(optional, NEVER, plant.jobs.due),
        plant.job_costs.copy(),
    )
    job_costs[:, optional] = makespan = max_tardiness = 0
    if goals.makespan.any() or goals.max_tardiness.any() or job_costs.late_rate.any():
        finishes = [*(group_finish(plant, group, heads, least) for group in groups), *resource_finishes(plant, heads)]
        makespan = _lateness(plant, heads, groups, finishes, at_once) if goals.makespan.any() else 0
        if due.min() < NEVER:
            max_tardiness = _lateness(plant, heads, groups, finishes, due)
    everything = np.arange(len(plant.machines)), np.arange(len(plant.operations))
    setups = least_busy_time(plant, least, *everything, np.zeros(len(plant.options), np.int64))
    if goals.setup.any() and least.entering.any():
        setups = max(setups, _setups_by_group(plant, groups, least))
    changes, tails = _forced_changes(plant), tails_in_job(plant)
    queues = [] if plant.operations.transfer.any() else groups  # a job's steps could be served side by side
    return [
        int(goal.makespan * makespan + goal.max_tardiness * max_tardiness + goal.setup * setups + goal.change * changes)
        + _job_costs(plant, weights, heads, tails, queues, max_tardiness)
        for goal, weights in zip(goals, job_costs, strict=True)
    ]


def _lateness(plant: Plant, heads: Heads, groups: list[Group], finishes: list[Finish], dues: Ints) -> int:
    """How late the latest job is at least, and never below 0."""
    latest = latest_ends(plant, heads, dues, False)
    bound = max(0, int((heads.end - latest).max()), *(group_lateness(plant, each, heads, latest) for each in groups))
    bound = max([bound, *(int(each.moment - latest[each.operations].max()) for each in finishes)])
    if len(plant.calendars) == 1:
        return bound

    def possible(lateness: int) -> bool:
        latest = latest_ends(plant, heads, np.minimum(dues, 4 * plant.horizon) + lateness, True)
        return all(latest[each.operations].max() >= each.moment for each in finishes)

    step = plant.typical
    while not possible(bound + step):
        bound, step = bound + step, 4 * step
    return bound + bisect_left(range(bound, bound + step), True, key=possible)


def _setups_by_group(plant: Plant, groups: list[Group], least: LeastSetups) -> int:
    """Groups without a machine in common each enter their own keys."""
    taken, total, no_times = np.zeros(len(plant.machines), bool), 0, np.zeros(len(plant.options), np.int64)
    for group in sorted(groups, key=lambda group: len(group.machines)):
        if not taken[group.machines].any():
            taken[group.machines] = True
            total += least_busy_time(plant, least, group.machines, group.operations, no_times)
    return total


def _forced_changes(plant: Plant) -> int:
    operations = plant.operations
    former = np.repeat(operations.former_machine, operations.end_option - operations.first_option)
    may_stay = np.logical_or.reduceat(plant.options.machine == former, operations.first_option)
    forced = (operations.former_machine != NONE) & (~may_stay | (operations.former_before == GONE))
    return int((forced & ~optional_operations(plant)).sum())


def tails_in_job(plant: Plant) -> Ints:
    """[operation]: the least time from its end to its job's completion."""
    times = np.minimum.reduceat(plant.options.time + plant.options.min_wait, plant.operations.first_option)
    so_far = np.cumsum(np.where(plant.operations.transfer > 0, 0, times))
    return np.asarray(so_far[plant.jobs.last[plant.operations.job]] - so_far)


def _job_costs(plant: Plant, weights: Table, heads: Heads, tails: Ints, groups: list[Group], max_tardiness: int) -> int:
    """The sums over jobs: each at its earliest, except for one group's jobs, which stand in a queue."""
    earliest, due = heads.end[plant.jobs.last], plant.jobs.due
    completions, tardinesses = weights.rate * earliest, weights.late_rate * np.maximum(0, earliest - due)
    completion, tardiness = int(completions.sum()), int(tardinesses.sum())
    if max_tardiness:
        tardiness = max(tardiness, int(weights.late_rate[due < NEVER].min()) * max_tardiness)
    for group in groups if weights.rate.any() or weights.late_rate.any() else ():
        # A job's operations in the group count as one, which ends with the last of them.
        jobs, firsts = np.unique(plant.operations.job[group.operations], return_index=True)
        times, lanes = np.add.reduceat(group.times, firsts), len(group.machines)
        after = heads.start[group.operations].min() + np.minimum.reduceat(tails[group.operations], firsts)
        queued = _weighted_ends(times, weights.rate[jobs], lanes) + int((weights.rate[jobs] * after).sum())
        completion = max(completion, queued + int(completions.sum() - completions[jobs].sum()))
        if (counted := (weights.late_rate[jobs] > 0) & (due[jobs] < NEVER)).any():
            ends = -(-np.cumsum(np.sort(times[counted])) // lanes)  # the k-th to end, against the k-th due date
            late = np.maximum(0, ends - np.sort((due[jobs] - after)[counted])).sum()
            others = tardinesses.sum() - tardinesses[jobs].sum()
            tardiness = max(tardiness, int(weights.late_rate[jobs][counted].min() * late + others))
    return completion + tardiness + int(weights.late_fee[earliest > due].sum())


def _weighted_ends(times: Ints, weights: Ints, machines: int) -> int:
    """Eastman, Even and Isaacs' bound on the weighted sum of ends on identical machines."""
    order = np.argsort(-weights / np.maximum(times, 1e-9), kind="stable")
    alone = weights[order].astype(float) @ np.cumsum(times[order])
    return int(np.ceil(_FLOAT_MARGIN * (alone + (machines - 1) / 2 * (weights.astype(float) @ times)) / machines))
