"""A plan's true times, violation and costs."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.costs import cost_at
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.overtime import open_calendars
from cpsched_heuristics.core.plant.placement import WorkingPlan, is_left_out
from cpsched_heuristics.core.plant.setups import setup_cost
from cpsched_heuristics.core.plant.stock import shortage
from cpsched_heuristics.core.plant.tables import COMPLETION, KEPT_IN_LOAD, Plan, Plant, left_out
from cpsched_heuristics.core.plant.timeline import Timeline, new_timeline, own_plant, time_in_order
from cpsched_heuristics.core.records import Ints, Row
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.references import by_reference


class Timing(NamedTuple):
    score: tuple[int, ...]  # the violation, and then each goal's cost; less is better
    plan: Plan  # with its true times
    end: Ints  # [operation]


@inlined
def job_cost(plant: Plant, goal: int, slot: Row) -> int:
    """The terms of a goal that are sums over jobs, from the slot of a job's last operation."""
    cost = cost_at(plant.job_costs[goal, slot.job], plant.jobs[slot.job].due, slot.end)
    return 0 if is_left_out(plant, slot.machine) else cost


@inlined
def has_charges(plant: Plant) -> bool:
    return len(plant.option_costs) + len(plant.machine_costs) + len(plant.setup_costs) > 0


@inlined
def charge(plant: Plant, goal: int, option: int, row_before: int, time: int, joins: bool) -> int:
    """What an option costs whenever it runs, with `time` of its machine."""
    mode, cost = plant.options[option], plant.option_costs[goal, option] if len(plant.option_costs) else 0
    if len(plant.machine_costs):
        cost += plant.machine_costs[goal, mode.machine] * time
    if len(plant.setup_costs) and not joins:
        cost += setup_cost(plant, goal, row_before, mode.column)
    return int(cost)


@subroutine
def score_timeline(plant: Plant, timeline: Timeline, plan: Plan, score: Ints) -> None:
    slots, setups, changes, parts, makespan, max_tardiness, longest = timeline.working.slots, 0, 0, 0, 0, 0, 0
    for level in range(len(score)):
        score[level] = 0
    violation = shortage(plant, timeline.stock) if plant.extended else 0
    for operation in plan.order:
        slot = slots[operation]
        violation, changes, parts = violation + slot.violation, changes + slot.changed, parts + slot.part
        setups += 0 if slot.joins else slot.setup
        if plant.extended and has_charges(plant):
            longest = longest if slot.joins else 0
            added = max(0, plant.options[slot.option].time - longest)
            longest += added
            for goal in range(len(plant.goals)):
                score[1 + goal] += charge(plant, goal, slot.option, slot.row_before, added, slot.joins != 0)
    for job in range(len(plant.jobs)):
        slot = slots[plant.jobs[job].last]
        if not is_left_out(plant, slot.machine):
            makespan, max_tardiness = max(makespan, slot.end), max(max_tardiness, slot.end - plant.jobs[job].due)
            for goal in range(len(plant.goals)):
                score[1 + goal] += cost_at(plant.job_costs[goal, job], plant.jobs[job].due, slot.end)
    score[0] = violation
    for goal in range(len(plant.goals)):
        weights = plant.goals[goal]
        score[1 + goal] += weights.makespan * makespan + weights.max_tardiness * max_tardiness
        score[1 + goal] += weights.setup * setups + weights.change * changes + weights.part * parts
        for offer in range(len(plan.bought) if len(plant.offer_costs) else 0):
            score[1 + goal] += plant.offer_costs[goal, offer] * plan.bought[offer]


@kernel
def _time(plant: Plant, timeline: Timeline, plan: Plan, holds_back: bool, score: Ints) -> None:
    plant, timeline, plan = by_reference(plant), by_reference(timeline), by_reference(plan)
    if plant.extended:
        open_calendars(plant, plan.bought)
    if time_in_order(plant, timeline, plan, holds_back):
        score_timeline(plant, timeline, plan, score)


def with_overtime(plant: Plant, bought: Ints) -> Plant:
    """As a plant that has these calendars, and nothing to buy."""
    if not len(plant.offers):
        return plant
    own = plant._replace(calendars=plant.calendars.copy(), stretches=plant.stretches.copy())
    _open(own, bought)
    own.calendars.end_piece = own.calendars.first_piece
    return own._replace(offers=own.offers[:0], offer_costs=own.offer_costs[:0])


@kernel
def _open(plant: Plant, bought: Ints) -> None:
    open_calendars(by_reference(plant), bought)


def completed(plant: Plant, plan: Plan) -> Plan:
    """A copy in whole arrays, with the loads that are kept."""
    joins = np.zeros(len(plan.order) * bool(plant.features & Feature.LOADS), np.int64)
    if len(joins):
        kept = plant.operations.kept
        joins[:] = np.where(kept, kept == KEPT_IN_LOAD, plan.joins if len(plan.joins) else 0)
    bought = plan.bought if len(plan.bought) else np.zeros(len(plant.offers), np.int64)
    return Plan(*(np.array(column, np.int64) for column in plan._replace(joins=joins, bought=bought)))


def timed_working_plan(plant: Plant, plan: Plan, holds_back: bool = False) -> tuple[WorkingPlan, Timing]:
    plant, plan = own_plant(plant), completed(plant, plan)
    timeline, score = new_timeline(plant), np.full(1 + len(plant.goals), NEVER)
    _time(plant, timeline, plan, holds_back, score)
    slots = timeline.working.slots[: len(plant.operations)]
    timed = plan._replace(setup_start=np.array(slots.setup_start), start=np.array(slots.start))
    return timeline.working, Timing(tuple(score.tolist()), timed, np.array(slots.end))


def time_plan(plant: Plant, plan: Plan, holds_back: bool = False) -> Timing:
    """Start everything as early as the order and the floors allow. A plan within the hard rules keeps its starts.

    The score is all NEVER if blocked machines wait for each other in a circle.
    """
    return timed_working_plan(plant, plan, holds_back)[1]


def is_plan(plant: Plant, plan: Plan) -> bool:
    """Whether every operation appears once, with an option of its own, in an order that the rules allow."""
    operations, count = plant.operations, len(plant.operations)
    if any(len(column) != count for column in plan[:4]) or not np.array_equal(np.sort(plan.order), np.arange(count)):
        return False
    if not np.all((operations.first_option <= plan.option) & (plan.option < operations.end_option)):
        return False
    place, earlier = np.argsort(plan.order), plant.links.operation
    later = np.repeat(np.arange(count), operations.end_link - operations.first_link)
    if np.any(place[earlier] > place[later]) or np.any(plan.order[: len(plant.kept)] != plant.kept):
        return False
    out = left_out(plant, plan.option)
    if np.any((out[earlier] != out[later]) & (out[earlier] | (plant.links.within != 0))):
        return False
    if len(plan.joins) and not _are_loads(plant, completed(plant, plan), place, earlier, later):
        return False
    if not plant.permutation:
        return True
    visits = ~out & (plant.machines.kind[plant.options.machine[plan.option]] != COMPLETION)
    orders = np.argsort(place[visits].reshape(-1, plant.jobs.last[0] + 1), axis=0)
    return bool(np.all(orders == orders[:, :1]))


def _are_loads(plant: Plant, plan: Plan, place: Ints, earlier: Ints, later: Ints) -> bool:
    """Kept ones are taken as they are."""
    if not plan.joins.any():
        return True
    joins, facts, modes = (
        plan.joins[plan.order] != 0,
        plant.operations[plan.order],
        plant.options[plan.option[plan.order]],
    )
    load, firsts = np.cumsum(~joins) - 1, np.flatnonzero(~joins)
    if joins[0] or np.any(load[place[earlier]] == load[place[later]]):
        return False
    family, capacity = plant.setup_keys.family[modes.column], plant.machines.capacity[modes.machine]
    fits = (modes.machine == np.roll(modes.machine, 1)) & (family == np.roll(family, 1)) & (np.roll(facts.kept, 1) == 0)
    fits &= (capacity > 0) & (np.add.reduceat(facts.bulk, firsts)[load] <= capacity)
    fits &= (np.maximum.reduceat(modes.time, firsts) <= np.minimum.reduceat(facts.max_time, firsts))[load]
    return bool(np.all(fits | ~joins | (facts.kept != 0)))
