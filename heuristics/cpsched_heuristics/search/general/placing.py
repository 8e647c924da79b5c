"""Finds the cheapest place for an operation that is off the working plan, by estimates that take constant time each."""

from cpsched_heuristics.core.features import CHOOSING
from cpsched_heuristics.core.plant.open_time import open_span, start_to_end_at
from cpsched_heuristics.core.plant.placement import (
    WorkingPlan,
    arrival_of,
    earliest_times,
    floor_of,
    is_left_out,
    overrun,
)
from cpsched_heuristics.core.plant.setups import setup_between
from cpsched_heuristics.core.plant.tables import NONE, Plant
from cpsched_heuristics.core.randomness import random_below, random_fraction
from cpsched_heuristics.core.records import Row
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.declining import may_be_left_out
from cpsched_heuristics.search.general.editing import punctual_floor, seek
from cpsched_heuristics.search.general.energy import arc_cost, arc_cost_into, ending_cost, excess_cost
from cpsched_heuristics.search.general.slack import delay_cost, look_ahead, overlap
from cpsched_heuristics.search.general.staffing import are_alike
from cpsched_heuristics.search.general.state import FROZEN, State

PLACE_WORK = 8
_ESTIMATE_WORK = 40
_BLINK_RATE = 0.02  # of the better places, which are passed over
_MOST_HIDDEN_LINKS = 24


@inlined
def window_end(working: WorkingPlan, machine: int, centre: int, high: int, span: int) -> int:
    """The slot `span` places after the key `centre`, or the last one with a key under `high`."""
    high = min(high, FROZEN)
    number = seek(working, machine, min(centre, high))
    for _ in range(span):
        after = working.slots[number].after
        if working.slots[after].job == NONE or working.slots[after].key >= high:
            break
        number = after
    return number


@inlined
def is_first_place(working: WorkingPlan, before: int, low: int) -> bool:
    """Whether nothing can go before this slot: it is a head, kept work, or no later than the key `low`."""
    return bool(working.slots[before].key <= low or working.slots[before].key < 0)


@subroutine
def _key_limit(plant: Plant, search: State, operation: int, forwards: bool) -> int:
    """The nearest key among its followers, or among what it waits for, seen through those that are taken out."""
    slots, stack, links = search.working.slots, search.stack, plant.followers if forwards else plant.links
    stack[0], count, budget, nearest = operation, 1, _MOST_HIDDEN_LINKS, NEVER if forwards else -1
    while count:
        count -= 1
        facts = plant.operations[stack[count]]
        first, end = (facts.first_follower, facts.end_follower) if forwards else (facts.first_link, facts.end_link)
        for index in range(first, end):
            other = links[index].operation
            if not slots[other].removed:
                nearest = min(nearest, slots[other].key) if forwards else max(nearest, slots[other].key)
            elif budget:
                stack[count], count, budget = other, count + 1, budget - 1
    return nearest


@subroutine
def cheapest_place(
    plant: Plant, search: State, operation: int, centre: int, span: int, noise: float
) -> tuple[int, int]:
    """An option, and the slot to follow; among about `span` places on each side of the key `centre`, by machine."""
    working, facts, status, prices = search.working, plant.operations[operation], search.status[0], search.prices[0]
    low, high = _key_limit(plant, search, operation, False), _key_limit(plant, search, operation, True)
    high, ahead = max(high, low + 1), span if centre > low else 2 * span
    options = facts.end_option - facts.first_option
    usual, offset = working.slots[operation].option, random_below(search.stream, options)
    best_option, best_before, least, judged = NONE, NONE, 1e300, int(usual)
    must_go, may_go = may_be_left_out(plant, working, operation) if plant.extended else (False, False)
    if must_go:
        return facts.end_option - 1, len(plant.operations) + plant.options[facts.end_option - 1].machine
    for turn in range(-1, options):
        option = usual if turn < 0 else facts.first_option + (turn + offset) % options
        mode = plant.options[option]
        if turn >= 0 and (option == usual or prices.load * mode.time >= least):
            continue
        if plant.extended and plant.features & CHOOSING and turn >= 0:
            if are_alike(plant, search, option, usual) or are_alike(plant, search, option, judged):
                continue
            judged = option
        if plant.extended and is_left_out(plant, mode.machine):
            head = len(plant.operations) + mode.machine
            cost = arc_cost(plant, search, working.slots[head].row, NONE, operation, option) if may_go else least
            if cost < least:
                best_option, best_before, least = option, head, cost
            continue
        before = window_end(working, mode.machine, max(centre, low + 1), high, ahead)
        arrival, known = arrival_of(plant, working, operation, mode), working.slots[before].after
        looked = working.slots[known].job == NONE or working.slots[known].key >= FROZEN
        for _ in range(2 * span + 1):
            previous = working.slots[before]
            status.work += PLACE_WORK
            cost = arc_cost(plant, search, previous.row, previous.job, operation, option)
            cost += (
                arc_cost_into(plant, search, mode.row, facts.job, previous.after)
                - working.slots[previous.after].arc_cost
            )
            if cost < least and status.timed:
                while not looked or known != previous.after:  # slack is worked out backwards, only as far as needed
                    known, looked = working.slots[known].before if looked else known, True
                    look_ahead(plant, search, known)
                cost += _timing_cost(plant, search, operation, mode, previous, arrival)
            if cost < least:
                luck = random_fraction(search.stream)
                if best_option == NONE or (luck > _BLINK_RATE * (noise > 0) and cost + noise * luck < least):
                    best_option, best_before, least = option, before, cost + noise * luck
            if is_first_place(working, before, low):
                break
            before = previous.before
    return best_option, best_before


@inlined
def _timing_cost(plant: Plant, search: State, operation: int, mode: Row, previous: Row, arrival: int) -> float:
    slots, facts, prices = search.working.slots, plant.operations[operation], search.prices[0]
    search.status[0].work += _ESTIMATE_WORK
    is_last, floor = operation == plant.jobs[facts.job].last, floor_of(plant, search.working, operation, mode)
    floor = max(floor, punctual_floor(plant, search, operation, mode, slots[previous.after]))
    if not (is_last or slots[operation + 1].removed) and plant.options[slots[operation + 1].option].max_wait < NEVER:
        wanted = slots[operation + 1].start - plant.options[slots[operation + 1].option].max_wait
        floor = max(floor, start_to_end_at(plant, mode.calendar, max(wanted, 1), mode.time, mode.pauses != 0))
    setup = max(setup_between(plant, previous.row, mode.column), 0)
    _, _, start, end = earliest_times(plant, mode, setup, max(previous.end, facts.setup_not_before), floor, arrival)
    broken = overrun(plant, start - facts.fixed_start) + overrun(plant, end - plant.calendars[mode.calendar].closes_at)
    cost, blind = prices.violation * broken, False
    if is_last:
        cost += ending_cost(plant, search, facts.job, end)
    if mode.max_wait < NEVER and not slots[operation - 1].removed:
        earlier = slots[operation - 1]
        held = max(0, start - mode.max_wait - earlier.end)
        cost += delay_cost(earlier, earlier.start + held) + prices.urgency * held
    for index in range(facts.first_follower, facts.end_follower):
        later = slots[plant.followers[index].operation]
        blind |= later.removed != 0
        if not later.removed:
            lag = plant.followers[index].lag - overlap(plant, mode, plant.followers[index].operation, later)
            cost += delay_cost(later, end + lag + plant.options[later.option].min_wait)
    if blind:
        own = search.job_prices[facts.job]
        cost += (own.rate + prices.load + prices.urgency / 32) * (end - arrival)
        cost += max(own.late_rate, prices.urgency) * max(0, end - search.needed_by[operation])
    following = slots[previous.after]
    if following.job == NONE:
        return float(cost + excess_cost(search, end) - following.time_cost)
    ready, next_setup = end, setup_between(plant, mode.row, following.column)
    if next_setup > 0:
        _, ready = open_span(plant, plant.options[following.option].setup_calendar, end, next_setup, True)
    return float(cost + delay_cost(following, ready))


@inlined
def place_in_permutation(plant: Plant, working: WorkingPlan, operation: int) -> tuple[int, int]:
    """A later step follows the job that its step before does."""
    option, before = plant.operations[operation].first_option, working.slots[operation - 1].before
    while working.slots[before].job != NONE and working.slots[before + 1].removed:
        before = working.slots[before].before
    head = len(plant.operations) + plant.options[option].machine
    return int(option), int(head if working.slots[before].job == NONE else before + 1)
