"""Places idle time where earliness costs: a floor for each operation, given the order and its earliest times.

Going backwards, each machine keeps the cost of all its later work as a convex function of time: a heap of the points at
which its slope rises. That is exact on one machine. A follower on another counts only by its first such point.
"""

from typing import NamedTuple

from cpsched_heuristics.core.plant.open_time import last_start_by, moment_after, open_time_before
from cpsched_heuristics.core.plant.placement import is_left_out
from cpsched_heuristics.core.plant.tables import COMPLETION, NONE, Plan, Plant
from cpsched_heuristics.core.records import Row, Table, record, table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, subroutine

_WALL = 1e15  # the slope beyond a limit
_POINTS_AN_OPERATION = 5

JOB_PRICE = record(real="rate late_rate late_fee early_rate makespan")
_POINT = record(wide="time", real="rise", narrow="left right")
_LANE = record(wide="lead", real="slope", narrow="top calendar")
"""A machine's heap. A point's time is the open time at an operation's end, plus the `lead` at that operation."""

_LIMIT = record(wide="start", real="rise", narrow="last_lot")
"""An operation that starts after `start` costs `rise` a tick, with all that it holds up."""


class Idler(NamedTuple):
    prices: Table  # [job]
    points: Table  # the last one's `left` counts those in use
    lanes: Table  # [machine]
    limits: Table  # [operation]


def new_idler(plant: Plant) -> Idler:
    count = len(plant.operations) * bool(plant.job_costs.early_rate.any())
    points = table((_POINTS_AN_OPERATION * count + len(plant.links) + len(plant.jobs)) * bool(count) + 1, _POINT)
    return Idler(table(len(plant.jobs), JOB_PRICE), points, table(len(plant.machines), _LANE), table(count, _LIMIT))


@subroutine
def place_idle_time(plant: Plant, idler: Idler, slots: Table, plan: Plan) -> bool:
    """Write the floors to `plan.start`. Returns whether there are any."""
    makespan, waits = 0, False
    for machine in range(len(idler.lanes)):
        idler.lanes[machine].top, idler.lanes[machine].slope, idler.lanes[machine].lead = NONE, 0.0, 0
    for job in range(len(plant.jobs)):
        if not is_left_out(plant, slots[plant.jobs[job].last].machine):
            makespan = max(makespan, slots[plant.jobs[job].last].end)
    idler.points[-1].left = 0
    for place in range(len(plan.order) - 1, -1, -1):
        operation = plan.order[place]
        slot, limit = slots[operation], idler.limits[operation]
        limit.start, limit.rise, limit.last_lot = NEVER, 0.0, NONE
        if is_left_out(plant, slot.machine):
            continue
        mode, lane = plant.options[slot.option], idler.lanes[slot.machine]
        if lane.top != NONE and lane.calendar != mode.calendar:
            later, lane.top = idler.limits[slot.after], NONE
            _add(idler, lane, open_time_before(plant, mode.calendar, later.start) - slots[slot.after].setup, later.rise)
        lane.calendar = mode.calendar
        _add_costs(plant, idler, slots, operation, makespan)
        if slot.joins:
            continue
        earliest = open_time_before(plant, mode.calendar, slot.end) + lane.lead
        best, length = (
            _settle(idler, lane, earliest),
            earliest - lane.lead - open_time_before(plant, mode.calendar, slot.start),
        )
        if best > earliest:
            end = moment_after(plant, mode.calendar, best - lane.lead - 1) + 1
            floor = (
                last_start_by(plant, mode, end)
                if length == mode.time
                else moment_after(plant, mode.calendar, best - lane.lead - length)
            )
            plan.start[operation], waits = max(floor, 0), True
        if lane.top != NONE:
            limit.start = moment_after(plant, mode.calendar, idler.points[lane.top].time - lane.lead - length)
            limit.rise = idler.points[lane.top].rise
        lane.lead += length + slot.setup
        member = slot.after
        while slots[member].joins:
            idler.limits[member], member = limit, slots[member].after
    return waits


@inlined
def _add_costs(plant: Plant, idler: Idler, slots: Table, operation: int, makespan: int) -> None:
    """Its own, and those of its followers. The last of a job's lots bears the cost of their completion."""
    slot, facts = slots[operation], plant.operations[operation]
    lane, job = idler.lanes[slot.machine], slot.job if operation == plant.jobs[slot.job].last else NONE
    calendar = lane.calendar
    for index in range(facts.first_follower, facts.end_follower):
        follower = plant.followers[index].operation
        later, limit = slots[follower], idler.limits[follower]
        if plant.machines[later.machine].kind == COMPLETION and limit.last_lot == NONE and later.end == slot.end:
            job, limit.last_lot = later.job, operation
        if limit.rise:
            lag = (
                plant.followers[index].lag
                + plant.options[later.option].min_wait
                + later.setup * plant.setup_after_arrival
            )
            _add(idler, lane, open_time_before(plant, calendar, max(limit.start - lag, 0)), limit.rise)
    wall = slot.end if facts.kept or facts.fixed_start < NEVER else plant.calendars[calendar].closes_at
    if job != NONE and plant.machines[slot.machine].kind != COMPLETION:
        prices, due = idler.prices[job], plant.jobs[job].due
        lane.slope, wall = lane.slope + prices.rate - prices.early_rate, min(wall, plant.jobs[job].deadline)
        if due < NEVER:
            rise = prices.early_rate + prices.late_rate + prices.late_fee / plant.typical * (slot.end <= due)
            _add(idler, lane, open_time_before(plant, calendar, max(due, 0)), rise)
        _add(idler, lane, open_time_before(plant, calendar, makespan), prices.makespan)
    if wall < NEVER:
        _add(idler, lane, open_time_before(plant, calendar, max(wall, 0)), _WALL)


@inlined
def _settle(idler: Idler, lane: Row, earliest: int) -> int:
    """The first cheapest time from `earliest` on. Earlier work can only hold it up from there on."""
    best, slope, lane.slope = earliest, lane.slope, 0.0
    while lane.top != NONE and (slope < -1e-9 or idler.points[lane.top].time <= best):
        point = idler.points[lane.top]
        best, slope, lane.top = max(best, point.time), slope + point.rise, _meld(idler.points, point.left, point.right)
    _add(idler, lane, best - lane.lead, slope)
    return int(best)


@subroutine
def _add(idler: Idler, lane: Row, open_time: int, rise: float) -> None:
    if rise > 1e-9:
        number = idler.points[-1].left
        point, idler.points[-1].left = idler.points[number], number + 1
        point.time, point.rise, point.left, point.right = open_time + lane.lead, rise, NONE, NONE
        lane.top = _meld(idler.points, lane.top, number)


@inlined
def _meld(points: Table, one: int, other: int) -> int:
    """Two skew heaps."""
    if one == NONE or other == NONE:
        return int(max(one, other))
    if points[other].time <= points[one].time:
        one, other = other, one
    top = one
    while True:
        rest, points[one].right = points[one].right, points[one].left
        if rest == NONE:
            points[one].left = other
            return int(top)
        if points[other].time <= points[rest].time:
            rest, other = other, rest
        points[one].left, one = rest, rest
