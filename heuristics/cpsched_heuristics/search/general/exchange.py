"""Chooses a segment of a machine's operations to move, turn round, or swap with another.

Places are sifted by their arc costs, in constant time each, so most of the moves that get timed are accepted.
"""

import math

from cpsched_heuristics.core.plant.placement import is_left_out
from cpsched_heuristics.core.plant.tables import NONE, Plant, option_on
from cpsched_heuristics.core.randomness import random_below, random_fraction
from cpsched_heuristics.core.records import Row
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.energy import arc_cost, arc_cost_into, ending_cost
from cpsched_heuristics.search.general.placing import PLACE_WORK, is_first_place, window_end
from cpsched_heuristics.search.general.ruin import is_movable, last_in_window, likely_option
from cpsched_heuristics.search.general.state import MOST_UNITS, State

_LONGEST_SEGMENT = MOST_UNITS // 2 - 1
_CUT_NOISE = 8  # times the temperature
_LONGEST_CARRIED = 6  # operations that take the rest of their jobs along


@subroutine
def choose_exchange(plant: Plant, search: State, focus: int, span: int) -> None:
    slots, stream, status, units = search.working.slots, search.stream, search.status[0], search.units
    job = plant.jobs[slots[focus].job]
    focus = job.first if plant.permutation else focus
    carried = focus < job.last and (plant.permutation or random_below(stream, 3) == 0)
    machine = slots[focus].machine
    if random_below(stream, 4):
        machine = plant.options[likely_option(plant, search, focus)].machine
    first, last, count = _choose_segment(
        plant, search, focus, machine, _LONGEST_CARRIED if carried else _LONGEST_SEGMENT
    )
    turned = count > 1 and random_below(stream, 6) == 0
    inner, freed, hope, length = _list_segment(plant, search, 0, first, count, machine, turned, carried)
    low, high = _key_limits(plant, search, first, last, count, carried)
    swaps = not turned and random_below(stream, 3) == 0
    leader, tail = units[0], units[count - 1]
    mode, tail_mode, tail_job = plant.options[leader.option], plant.options[tail.option], slots[tail.first].job
    gap_before, gap_after = slots[first].before, slots[last].after
    allowed = status.threshold + min(hope + slots[first].rate * length, status.time_total)
    closing = arc_cost_into(plant, search, slots[gap_before].row, slots[gap_before].job, gap_after)
    base = -slots[first].arc_cost if swaps else inner + closing - freed - slots[gap_after].arc_cost

    span = int(span ** (0.3 + 0.7 * random_fraction(stream))) + count
    before = window_end(search.working, machine, max(slots[first].key, low + 1), max(high, low + 1), span)
    after, chosen, choices = slots[before].after, NONE, 0
    if machine == slots[first].machine and slots[first].key <= slots[before].key <= slots[last].key:
        before, after = gap_before, gap_after
    for _ in range(2 * span):
        before = gap_before if before == last else before
        after = gap_after if after == first else after
        previous, status.work = slots[before], status.work + PLACE_WORK
        cost = base + arc_cost(plant, search, previous.row, previous.job, leader.first, leader.option)
        if not swaps:
            cost += arc_cost_into(plant, search, tail_mode.row, tail_job, after)
            cost -= closing if before == gap_before else slots[after].arc_cost
        if cost <= allowed and (turned or before != gap_before) and not (swaps and slots[after].job == NONE):
            cost += _plain_lateness(plant, search, leader.first, mode, previous, NONE if swaps else after, length)
            choices += cost <= allowed
            if cost <= allowed and random_below(stream, choices) == 0:
                chosen = before
        if is_first_place(search.working, before, low):
            break
        before, after = previous.before, before
    if chosen == NONE:
        return
    leader.before, status.units = chosen, count
    if swaps:
        room = allowed + freed + slots[gap_after].arc_cost - inner
        room -= arc_cost(plant, search, slots[chosen].row, slots[chosen].job, leader.first, leader.option)
        others = _choose_partner(plant, search, first, last, slots[chosen].after, room, carried)
        _list_segment(plant, search, count, slots[chosen].after, others, slots[first].machine, False, carried)
        units[count].before, status.units = gap_before, count + others if others else 0


@inlined
def _choose_segment(plant: Plant, search: State, focus: int, machine: int, longest: int) -> tuple[int, int, int]:
    """Its first and last operation, and their count. Often it is a batch, or a batch's front or back."""
    slots, stream = search.working.slots, search.stream
    first, last, count, kind = focus, focus, 1, random_below(stream, 11 if search.status[0].timed else 24)
    if kind >= 10:
        last, count = _cheapest_cut(plant, search, first, machine, int(longest ** math.sqrt(random_fraction(stream))))
        return first, last, count
    in_batch = kind < 4
    wanted = longest if in_batch else 1 if kind < 7 else int(longest ** random_fraction(stream)) + 1
    while (
        count < wanted and kind < 3 and not slots[first].setup and _can_go(plant, search, slots[first].before, machine)
    ):
        first, count = slots[first].before, count + 1
    while count < min(wanted, longest) and kind != 2 and _can_go(plant, search, slots[last].after, machine):
        if in_batch and slots[slots[last].after].setup:
            break
        last, count = slots[last].after, count + 1
    search.status[0].work += 3 * PLACE_WORK * count
    return first, last, count


@inlined
def _cheapest_cut(plant: Plant, search: State, first: int, machine: int, longest: int) -> tuple[int, int]:
    """The last operation, and the count, of the segment from `first` whose gap closes most cheaply; with some luck."""
    slots, noise = search.working.slots, _CUT_NOISE * search.settings[0].temperature
    before, last, chosen, chosen_count, least = slots[slots[first].before], first, first, 1, 1e300
    for count in range(1, longest + 1):
        after = slots[last].after
        cost = arc_cost_into(plant, search, before.row, before.job, after) - slots[after].arc_cost
        if cost < least and (cost := cost + noise * random_fraction(search.stream)) < least:
            chosen, chosen_count, least = last, count, cost
        search.status[0].work += PLACE_WORK
        if not _can_go(plant, search, after, machine):
            break
        last = after
    return chosen, chosen_count


@inlined
def _can_go(plant: Plant, search: State, number: int, machine: int) -> bool:
    return is_movable(plant, search, number) and _option_for(plant, search, number, machine) != NONE


@inlined
def _option_for(plant: Plant, search: State, operation: int, machine: int) -> int:
    slot = search.working.slots[operation]
    return int(slot.option) if slot.machine == machine else option_on(plant, operation, machine)


@subroutine
def _list_segment(
    plant: Plant, search: State, row: int, first: int, count: int, machine: int, turned: bool, carried: bool
) -> tuple[float, float, float, int]:
    """Write its units from `row` on. Return its inner arcs' cost there, its arc and time costs now, and its length."""
    slots, units, operation = search.working.slots, search.units, first
    inner, freed, timing, length = 0.0, 0.0, 0.0, 0
    for index in range(count):
        unit, slot = units[row + (count - 1 - index if turned else index)], slots[operation]
        unit.first, unit.last = operation, last_in_window(plant, search, operation) if carried else operation
        unit.option = _option_for(plant, search, operation, machine)
        freed, timing, operation = freed + slot.arc_cost, timing + slots[unit.last].time_cost, slot.after
        length += plant.options[unit.option].time
    for index in range(row + 1, row + count):
        unit, earlier = units[index], units[index - 1]
        unit.before, job_before = earlier.first, slots[earlier.first].job
        inner += arc_cost(plant, search, plant.options[earlier.option].row, job_before, unit.first, unit.option)
    return inner, freed, timing, length


@inlined
def _key_limits(plant: Plant, search: State, first: int, last: int, count: int, carried: bool) -> tuple[int, int]:
    """The keys between which the segment can go. Half the time, it may push its followers on other machines."""
    slots, low, high, pushes = search.working.slots, -1, NEVER, carried or random_below(search.stream, 2) == 0
    machine, first_key, last_key = slots[first].machine, slots[first].key, slots[last].key
    for row in range(count):
        facts = plant.operations[search.units[row].first]
        for index in range(facts.first_link, facts.end_link):
            key = slots[plant.links[index].operation].key
            low = max(low, key) if key < first_key else low
        for index in range(facts.first_follower, facts.end_follower):
            later = slots[plant.followers[index].operation]
            if later.key > last_key and (later.machine == machine or not pushes):
                high = min(high, later.key)
    return low, high


@inlined
def _plain_lateness(
    plant: Plant, search: State, operation: int, mode: Row, previous: Row, after: int, length: int
) -> float:
    """The least that the segment's first job, and the one after the segment, lose by ending later."""
    if is_left_out(plant, mode.machine):
        return 0.0
    start, cost = max(previous.end, mode.release, plant.operations[operation].not_before), 0.0
    if start > plant.operations[operation].fixed_start:
        cost += search.prices[0].violation * (start - search.working.slots[operation].start)
    for turn in range(2):
        number = after if turn else operation
        slot = search.working.slots[number]
        if number != NONE and slot.job != NONE:
            end = start + mode.time if number == operation else start + length + plant.options[slot.option].time
            completion = search.working.slots[plant.jobs[slot.job].last].end
            if end > completion and not search.job_prices[slot.job].rate:
                cost += ending_cost(plant, search, slot.job, end) - ending_cost(plant, search, slot.job, completion)
    return cost


@inlined
def _choose_partner(plant: Plant, search: State, first: int, last: int, start: int, room: float, carried: bool) -> int:
    """How many operations from `start` on take the segment's place, for arcs that cost at most `room`; or 0."""
    slots, machine, tail = (
        search.working.slots,
        search.working.slots[first].machine,
        search.units[search.status[0].units - 1],
    )
    gap_before, gap_after = slots[first].before, slots[last].after
    if start == gap_after:
        return 0
    row, job_before, operation, cost, chosen, choices = slots[gap_before].row, slots[gap_before].job, start, 0.0, 0, 0
    for count in range(1, 1 + min(2 * search.status[0].units + 1, _LONGEST_CARRIED if carried else _LONGEST_SEGMENT)):
        if operation == gap_before or not _can_go(plant, search, operation, machine):
            break
        option, slot = _option_for(plant, search, operation, machine), slots[operation]
        cost += arc_cost(plant, search, row, job_before, operation, option) - slot.arc_cost
        row, job_before, operation = plant.options[option].row, slot.job, slot.after
        joins = arc_cost_into(plant, search, row, job_before, gap_after) - slots[operation].arc_cost
        joins += arc_cost_into(plant, search, plant.options[tail.option].row, slots[tail.first].job, operation)
        search.status[0].work += 3 * PLACE_WORK
        choices += cost + joins <= room
        if cost + joins <= room and random_below(search.stream, choices) == 0:
            chosen = count
    return chosen
