"""Estimates what it costs to delay an operation, from the operations that come after it.

A slot's `rate` is the cost of each tick from its present start on. Each tick after `latest` costs `price` on top.
"""

from cpsched_heuristics.core.plant.open_time import latest_start
from cpsched_heuristics.core.plant.placement import arrival_of, earliest_times, floor_of, is_left_out
from cpsched_heuristics.core.plant.setups import setup_between
from cpsched_heuristics.core.plant.tables import NONE, Plant
from cpsched_heuristics.core.records import Row
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.state import State

_LOOK_WORK = 30
_LONGEST_GAIN = 3  # typical operations; after that, something else is likely to hold the late ones up
_LEEWAY = 0.5  # of the slack beyond a window, which is only an estimate
_FENCE_PRICE = 2.0  # of each typical operation by which more is used
_SAME_ORDER = 8  # a price that is this many times another hides it, unless its limit is much later


@inlined
def delay_cost(slot: Row, start: int) -> float:
    if start <= slot.start:
        return 0.0
    return float(slot.rate * (start - slot.start) + slot.price * max(0, start - slot.latest))


@inlined
def overlap(plant: Plant, mode: Row, follower: int, later: Row) -> int:
    """About how long before an option's end its follower can start."""
    share = plant.operations[follower].transfer if plant.extended else 0.0
    return int((1 - share) * min(mode.time, plant.options[later.option].time)) if share else 0


@subroutine
def frozen_cost(plant: Plant, search: State, operation: int) -> float:
    """Stands in for timing an operation beyond the window, and all that follow it."""
    slot = search.working.slots[operation]
    mode, before = plant.options[slot.option], search.working.slots[slot.before]
    setup, arrival = (
        max(setup_between(plant, before.row, slot.column), 0),
        arrival_of(plant, search.working, operation, mode),
    )
    floor = max(floor_of(plant, search.working, operation, mode), slot.floor)
    _, _, start, _ = earliest_times(plant, mode, setup, before.end, floor, arrival)
    start = max(start, slot.start - plant.typical * _LONGEST_GAIN * (not slot.waited))
    cost = slot.rate * (start - slot.start + plant.typical * _LONGEST_GAIN) + slot.price * max(0, start - slot.latest)
    beyond = start - slot.start - _LEEWAY * min(slot.latest - slot.start, _LONGEST_GAIN * plant.typical)
    if mode.max_wait < NEVER and not search.working.slots[operation - 1].removed:
        waited = max(start, slot.start) - search.working.slots[operation - 1].end
        beyond = max(beyond, waited - mode.max_wait)
    return float(cost + _FENCE_PRICE * max(0.0, beyond) / plant.typical)


@inlined
def _tighter(end: int, limit: int, price: float, other_limit: int, other_price: float) -> tuple[int, float]:
    """Of two limits on an end, the one that matters more. They are weighed at a little past the later one."""
    if not other_price or other_limit >= NEVER >> 1:
        return limit, price
    if limit == NEVER or (other_limit <= limit and other_price * _SAME_ORDER >= price):
        return other_limit, other_price
    if limit <= other_limit and price * _SAME_ORDER >= other_price:
        return limit, price
    probe = 2 * max(limit, other_limit) - end + 1
    mine_costs_more = price * (probe - limit) >= other_price * (probe - other_limit)
    return (limit, price) if mine_costs_more else (other_limit, other_price)


@subroutine
def look_ahead(plant: Plant, search: State, operation: int) -> None:
    """Work out its `rate`, `latest` and `price` from those of its successors."""
    slots, prices, facts = search.working.slots, search.prices[0], plant.operations[operation]
    slot, mode = slots[operation], plant.options[slots[operation].option]
    search.status[0].work += _LOOK_WORK
    rate, limit, price = _own_slack(plant, search, operation)
    passed_on = 0.0
    for index in range(facts.first_follower - 1, facts.end_follower):
        on_machine = index < facts.first_follower
        later = slots[slot.after if on_machine else plant.followers[index].operation]
        if later.removed:
            continue
        if later.job == NONE:
            free_until, later_rate, later_limit, later_price = prices.makespan, prices.excess, NEVER, 0.0
        else:
            later_mode, later_rate, later_price = plant.options[later.option], later.rate, later.price
            if on_machine:
                tight = later.setup_start <= slot.end and later.start <= slot.end + later.setup
                free_until = slot.end if tight else _end_before(plant, later_mode, later.setup, later.start)
                later_limit = _end_before(plant, later_mode, later.setup, later.latest)
            else:
                lag = plant.followers[index].lag + later_mode.min_wait + later.setup * plant.setup_after_arrival
                lag -= overlap(plant, mode, plant.followers[index].operation, later)
                free_until, later_limit = later.start - lag, later.latest - lag
        if free_until <= slot.end:
            passed_on = max(passed_on, later_rate)
        else:
            limit, price = _tighter(slot.end, limit, price, free_until, later_rate)
        limit, price = _tighter(slot.end, limit, price, later_limit, later_price)
    slot.rate, slot.price = rate + passed_on, price
    slot.latest = NEVER if limit == NEVER else max(slot.start, latest_start(plant, mode.calendar, limit, mode.time))
    if facts.fixed_start < NEVER and not is_left_out(plant, slot.machine):
        slot.latest, slot.price = slot.start, max(price, 2 * prices.violation)


@inlined
def _end_before(plant: Plant, mode: Row, setup: int, start: int) -> int:
    """The last end on its machine that leaves time for this setup, and this start."""
    return start if start == NEVER or not setup else latest_start(plant, mode.setup_calendar, start, setup)


@inlined
def _own_slack(plant: Plant, search: State, operation: int) -> tuple[float, int, float]:
    slot, prices = search.working.slots[operation], search.prices[0]
    job, own = plant.jobs[slot.job], search.job_prices[slot.job]
    deadline = plant.calendars[plant.options[slot.option].calendar].closes_at
    rate, limit, price = 0.0, NEVER, 0.0
    if operation == job.last and not is_left_out(plant, slot.machine):
        rate, deadline = own.rate, min(deadline, job.deadline)
        if slot.end > job.due:
            rate += own.late_rate
        else:
            limit, price = _tighter(slot.end, limit, price, job.due, own.late_rate + 2 * own.late_fee / plant.typical)
        if slot.end - job.due > prices.max_tardiness:
            rate += prices.lateness
        else:
            limit, price = _tighter(slot.end, limit, price, job.due + prices.max_tardiness, prices.lateness)
    if slot.end > deadline:
        return rate + prices.violation, limit, price
    limit, price = _tighter(slot.end, limit, price, deadline, 2 * prices.violation)
    return rate, limit, price
