"""The compiled loop of the general search: choose a move, make it, and keep it or undo it."""

import math

from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.tables import NONE, Plant
from cpsched_heuristics.core.randomness import random_below, random_fraction
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.references import by_reference
from cpsched_heuristics.search.general.declining import are_whole, choose_trade
from cpsched_heuristics.search.general.editing import EITHER_WAY, enqueue, insert, remove, roll_back
from cpsched_heuristics.search.general.energy import arc_cost_into, price_jobs, time_cost
from cpsched_heuristics.search.general.exchange import choose_exchange
from cpsched_heuristics.search.general.placing import cheapest_place, place_in_permutation
from cpsched_heuristics.search.general.retiming import key_after_timing, retime
from cpsched_heuristics.search.general.ruin import choose_ruin, is_movable
from cpsched_heuristics.search.general.scoring import commit, settle_score, tally
from cpsched_heuristics.search.general.sharing import hand_over
from cpsched_heuristics.search.general.slack import frozen_cost, look_ahead
from cpsched_heuristics.search.general.state import FROZEN, KEY_GAP, State

_MOVE_WORK = 120
_EDIT_WORK = 120
_EXCHANGE_SHARE = 0.5  # of the work; the rest is for ruin and recreate
_TRADE_ODDS = 8  # one move in so many leaves a job out or takes one in
_OPTIONAL = int(Feature.OPTIONAL_JOBS)
_FRESHENING = 40  # operations that are timed between two insertions
_NOISE = 0.1  # of the temperature, in the choice of a place


@kernel
def adopt(plant: Plant, search: State, order: Ints) -> None:
    """Take over a plan that is timed on the working plan."""
    plant, search = by_reference(plant), by_reference(search)
    for place in range(len(order)):
        operation = order[place]
        slot = search.working.slots[operation]
        if plant.operations[operation].kept:
            slot.key = slot.next_key = (place - len(order) - 1) * KEY_GAP
        else:
            slot.key = slot.next_key = key_after_timing(plant, search.working, operation)
        tally(plant, search, operation, slot, 1)
    settle_score(plant, search)


@kernel
def anneal(plant: Plant, search: State, low: int, high: int, fence: int, work: int, iterations: int) -> int:
    """Return the iterations done.

    Moves start from the keys `low` to `high`. Those from the key `fence` on are not moved, nor timed until the end.
    """
    plant, search = by_reference(plant), by_reference(search)
    status, settings, done = search.status[0], search.settings[0], 0
    _survey(plant, search, low, high, fence)
    status.work = status.exchange_work = 0
    while done < iterations and status.work < work and status.focused:
        began = status.work
        status.units, status.delta, status.unseen = 0, 0.0, status.time_total
        status.threshold = -settings.temperature * math.log(random_fraction(search.stream))
        exchanging = status.exchange_work < _EXCHANGE_SHARE * status.work
        focus = _choose_focus(plant, search)
        if len(search.script):
            search.units[0], status.units, status.threshold = search.script[done], 1, settings.temperature
        elif plant.extended and plant.features & _OPTIONAL and not random_below(search.stream, _TRADE_ODDS):
            choose_trade(plant, search, focus, settings.span)
        elif exchanging and is_movable(plant, search, focus):
            choose_exchange(plant, search, focus, 4 * settings.span)
        elif not exchanging:
            choose_ruin(plant, search, focus, settings.span)
        if status.units and _make_move(plant, search):
            commit(plant, search)
            _refresh_slack(plant, search)
        else:
            roll_back(search)
        status.work += _MOVE_WORK
        status.exchange_work += (status.work - began) * exchanging
        done += 1
        _note_levels(search)
    if status.frozen:
        _thaw(plant, search)
    return done


@inlined
def _note_levels(search: State) -> None:
    for level in range(len(search.score)):
        search.kept_up[level] += search.score[level] <= search.best_score[level]


@subroutine
def _survey(plant: Plant, search: State, low: int, high: int, fence: int) -> None:
    """Work out all costs and slack at today's prices, list the focuses, and freeze what is beyond the fence."""
    slots, status = search.working.slots, search.status[0]
    price_jobs(plant, search)
    status.time_total, status.troubled, status.focused = 0.0, 0, 0
    for head in range(len(slots) - 1, len(plant.operations) - 1, -1):
        number = head
        while True:
            slot, before = slots[number], slots[slots[number].before]
            slot.arc_cost = arc_cost_into(plant, search, before.row, before.job, number)
            slot.time_cost = time_cost(plant, search, number)
            if number != head:
                look_ahead(plant, search, number)
            if slot.key >= fence:
                slot.key = slot.next_key = slot.key + FROZEN
                slot.time_cost, status.frozen = frozen_cost(plant, search, number), status.frozen + 1
            elif low <= slot.key < high:
                ends_late = slot.after == head and slots[head].time_cost > 0
                troubled = slot.violation or ends_late or (slot.time_cost > 0 and slot.end > plant.jobs[slot.job].due)
                if troubled:
                    search.troubled[status.troubled], status.troubled = number, status.troubled + 1
                is_news = slot.changed or plant.operations[number].former_machine == NONE
                if troubled or is_news or not search.settings[0].outwards:
                    search.focuses[status.focused], status.focused = number, status.focused + 1
            status.time_total += slot.time_cost
            number = slot.before
            if number == head:
                break


@inlined
def _thaw(plant: Plant, search: State) -> None:
    status = search.status[0]
    for operation in range(len(plant.operations)):
        slot = search.working.slots[operation]
        if slot.key >= FROZEN:
            enqueue(plant, search, operation, EITHER_WAY)
            slot.next_key = -NEVER
    status.frozen, status.threshold = 0, 1e300
    retime(plant, search, NEVER)
    commit(plant, search)


@inlined
def _refresh_slack(plant: Plant, search: State) -> None:
    """Of what has moved."""
    for index in range(search.status[0].units * search.status[0].timed - 1, -1, -1):
        unit = search.units[index]
        for operation in range(unit.last, unit.first - 1, -1):
            look_ahead(plant, search, operation)


@inlined
def _choose_focus(plant: Plant, search: State) -> int:
    """Any operation; or a troubled one, or one of those that hold it up."""
    slots, stream, troubled = search.working.slots, search.stream, search.status[0].troubled
    if not troubled or random_below(stream, 5) < 3:
        return int(search.focuses[random_below(stream, search.status[0].focused)])
    focus = search.troubled[random_below(stream, troubled)]
    for _ in range(int(32 ** random_fraction(stream)) - 1):
        facts, holder = plant.operations[focus], slots[focus].before
        ready = slots[holder].end + slots[focus].setup
        for index in range(facts.first_link, facts.end_link):
            if slots[plant.links[index].operation].end > ready:
                holder, ready = plant.links[index].operation, slots[plant.links[index].operation].end
        if not is_movable(plant, search, holder):
            break
        focus = holder
    return int(focus)


@inlined
def _make_move(plant: Plant, search: State) -> bool:
    """Take the units off and put them back. False if that cannot be done, or costs more than the threshold."""
    working, status, units = search.working, search.status[0], search.units
    span, noise = search.settings[0].span, 0.0 if len(search.script) else _NOISE * search.settings[0].temperature
    freshening = _FRESHENING * status.timed
    for index in range(status.units):
        for operation in range(units[index].first, units[index].last + 1):
            slot = working.slots[operation]
            if slot.removed:
                return False
            status.work += _EDIT_WORK
            remove(plant, search, operation)
            if len(plant.resources):
                hand_over(plant, search, operation, slot)
    index, operation = 0, int(units[0].first)
    while True:
        finished, unit = index == status.units, units[index]
        option, before = (unit.option, unit.before) if operation == unit.first else (NONE, NONE)
        if plant.extended and finished and plant.features & _OPTIONAL and not are_whole(plant, search):
            return False
        if (finished or option == NONE) and not retime(plant, search, NEVER if finished else freshening):
            return False
        if finished:
            return True
        if plant.permutation and operation != plant.jobs[plant.operations[operation].job].first:
            option, before = place_in_permutation(plant, working, operation)
        elif option == NONE:
            centre = unit.centre if operation == unit.first else 0
            option, before = cheapest_place(plant, search, operation, centre, span, noise)
        if working.slots[before].removed or working.slots[before].machine != plant.options[option].machine:
            return False
        after = working.slots[working.slots[before].after]
        if (after.job != NONE and after.key < 0) or not insert(plant, search, operation, option, before):
            return False
        operation += 1
        if operation > unit.last:
            index += 1
            operation = int(units[index].first)
