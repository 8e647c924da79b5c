"""What the search minimises: the violation and the goals, each at a price. It is a sum over the slots.

A slot's *arc cost* depends only on the slot before it, so a move knows it at once. Its *time cost* needs its times.
"""

from cpsched_heuristics.core.plant.placement import FORBIDDEN_WEIGHT, is_change, is_left_out, overrun
from cpsched_heuristics.core.plant.setups import are_lots_of_one_step, is_lot, setup_between
from cpsched_heuristics.core.plant.tables import FORBIDDEN, NONE, Plant
from cpsched_heuristics.core.plant.timing import charge
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.state import State


@inlined
def arc_cost(plant: Plant, search: State, row: int, job_before: int, operation: int, option: int) -> float:
    """Of running `operation` that way, after something with this setup row and job."""
    prices, mode = search.prices[0], plant.options[option]
    stated = setup_between(plant, row, mode.column)
    cost = prices.load * mode.time + (prices.setup + prices.load) * max(stated, 0)
    if stated == FORBIDDEN:
        cost += prices.violation * FORBIDDEN_WEIGHT * plant.typical
    if prices.change and is_change(plant, operation, mode.machine, job_before):
        cost += prices.change
    return float(cost + _charges(plant, search, row, option) if plant.extended and search.status[0].charged else cost)


@subroutine
def _charges(plant: Plant, search: State, row: int, option: int) -> float:
    mode = plant.options[option]
    cost = search.prices[0].part * (is_lot(plant, mode.column) and not are_lots_of_one_step(plant, row, mode.column))
    for goal in range(len(plant.goals)):
        cost += search.level_prices[1 + goal] * charge(plant, goal, option, row, mode.time, False)
    return float(cost)


@inlined
def arc_cost_into(plant: Plant, search: State, row: int, job_before: int, number: int) -> float:
    """The same for a slot where it is, which may be a machine's head."""
    slot = search.working.slots[number]
    return 0.0 if slot.job == NONE else arc_cost(plant, search, row, job_before, number, slot.option)


@inlined
def completion_cost(plant: Plant, search: State, job: int, end: int) -> float:
    own, prices, late = search.job_prices[job], search.prices[0], end - plant.jobs[job].due
    cost = own.rate * end
    if late > 0:
        cost += own.late_rate * late + own.late_fee + prices.lateness * max(0, late - prices.max_tardiness)
    return float(cost if late > 0 else cost - own.early_rate * late)


@inlined
def ending_cost(plant: Plant, search: State, job: int, end: int) -> float:
    """With its deadline."""
    broken = overrun(plant, end - plant.jobs[job].deadline)
    return float(completion_cost(plant, search, job, end) + search.prices[0].violation * broken)


@inlined
def excess_cost(search: State, end: int) -> float:
    return float(search.prices[0].excess * max(0, end - search.prices[0].makespan))


@subroutine
def time_cost(plant: Plant, search: State, number: int) -> float:
    slot = search.working.slots[number]
    before = search.working.slots[slot.before]
    if is_left_out(plant, slot.machine):
        return 0.0
    if slot.job == NONE:
        return 0.0 if before.job == NONE else excess_cost(search, before.end)
    cost = completion_cost(plant, search, slot.job, slot.end) if plant.jobs[slot.job].last == number else 0.0
    if slot.violation:
        forbidden = setup_between(plant, before.row, slot.column) == FORBIDDEN
        cost += search.prices[0].violation * (slot.violation - FORBIDDEN_WEIGHT * plant.typical * forbidden)
    return cost


@inlined
def price_jobs(plant: Plant, search: State) -> None:
    for job in range(len(plant.jobs)):
        own = search.job_prices[job]
        own.rate = own.late_rate = own.late_fee = own.early_rate = 0.0
        for goal in range(len(plant.goals)):
            weights, price = plant.job_costs[goal, job], search.level_prices[1 + goal]
            own.rate += price * weights.rate
            own.late_rate += price * weights.late_rate
            own.late_fee += price * weights.late_fee
            own.early_rate += price * weights.early_rate
