"""The moves of the list search. Each changes the trial and its wish, and returns whether it has changed anything."""

from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.placement import is_left_out
from cpsched_heuristics.core.plant.tables import NONE, Plant, option_on
from cpsched_heuristics.core.randomness import random_below
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.lists.editing import (
    any_option,
    joins_at,
    leave_load,
    load_around,
    mark,
    mark_predecessors,
    move_marked,
    neighbour,
    place_at,
    some_distance,
    unmark,
)
from cpsched_heuristics.search.lists.state import State

_OPTIONAL = int(Feature.OPTIONAL_JOBS)
_SHARING = int(Feature.RESOURCES | Feature.MATERIALS | Feature.BLOCKING)
_WHOLE_JOBS = int(Feature.BLOCKING | Feature.WAITS)
_LONGEST_RUN = 12  # of operations that move together
_NEAR = 4  # places on a machine, around a due date
_OFFERS_TRIED = 12
_MOST_LOOKED_AT = 400  # places, for a load to join


@inlined
def make_move(plant: Plant, search: State) -> bool:
    stream, status = search.stream, search.status[0]
    operation = search.current.order[status.first + random_below(stream, len(search.wish) - status.first)]
    job, machine = plant.jobs[plant.operations[operation].job], search.notes[operation].machine
    if len(plant.offers) and not random_below(stream, 6):
        _trade_overtime(plant, search, operation)
        if random_below(stream, 3):
            return True
    if is_left_out(plant, machine) or (plant.features & _OPTIONAL and not random_below(stream, 12)):
        return _trade_jobs(plant, search, operation)
    if plant.permutation and len(plant.options) > len(plant.operations) and random_below(stream, 2):
        search.trial.option[operation] = any_option(plant, search, operation, NONE)
        return bool(search.trial.option[operation] != search.current.option[operation])
    if plant.permutation or (
        job.first < job.last and random_below(stream, 6) < (3 if plant.features & _WHOLE_JOBS else 1)
    ):
        return _move_job(plant, search, job.first, job.last)
    if plant.machines[machine].capacity and random_below(stream, 3):
        return _change_loads(plant, search, operation)
    kind = random_below(stream, 8)
    if kind < 2:
        return _swap(plant, search, operation)
    if kind < 5 and len(search.idler.limits) and operation == job.last:
        return _move_to_cheap_place(plant, search, operation)
    return _shift(plant, search, operation)


@subroutine
def _heads_for_due_date(plant: Plant, search: State, operation: int) -> bool:
    """Often, if its job is late."""
    job = plant.jobs[plant.operations[operation].job]
    return job.due < NEVER and not random_below(search.stream, 2 if search.notes[job.last].end > job.due else 5)


@subroutine
def _target(plant: Plant, search: State, operation: int, machine: int) -> int:
    """A place some operations of that machine away, or near its due date. It is never inside a load."""
    note, stream, count = search.notes[operation], search.stream, len(search.wish)
    job = plant.jobs[plant.operations[operation].job]
    place, step = int(note.place), 2 * random_below(stream, 2) - 1
    if _heads_for_due_date(plant, search, operation):
        place, count = (
            place_at(search, job.due - (search.notes[job.last].end - note.start)),
            min(count, _NEAR * len(plant.machines)),
        )
    among_all = plant.features & _SHARING and not random_below(stream, 3)
    distance = some_distance(search, count if among_all else 2 * count // len(plant.machines) + 2)
    found = neighbour(search, place, NONE if among_all else machine, distance - (machine != note.machine), step)
    first, end = load_around(search, min(place, len(search.wish) - 1) if found == NONE else found)
    return max(end if step > 0 else first, int(search.status[0].first))


@inlined
def _shift(plant: Plant, search: State, operation: int) -> bool:
    """It may take along its load, or what follows on its machine; and it may change machine."""
    note, stream, order = search.notes[operation], search.stream, search.current.order
    option = any_option(plant, search, operation, NONE) if random_below(stream, 2) else search.trial.option[operation]
    machine, search.trial.option[operation] = plant.options[option].machine, option
    if random_below(stream, 2):
        leave_load(search, operation)
        mark(search, operation)
    else:
        place, left = load_around(search, note.place)[0], some_distance(search, _LONGEST_RUN)
        while place < len(order) and (left or joins_at(search, place)):
            other = order[place]
            if search.notes[other].machine == note.machine:
                left -= not joins_at(search, place)
                _take_along(plant, search, other, machine)
            place += 1
    target = _target(plant, search, operation, machine)
    if random_below(stream, 2):
        mark_predecessors(plant, search, target)
    move_marked(search, target)
    return True


@subroutine
def _take_along(plant: Plant, search: State, operation: int, machine: int) -> None:
    option = search.trial.option[operation]
    option = option if plant.options[option].machine == machine else any_option(plant, search, operation, machine)
    if option == NONE:
        leave_load(search, operation)
    else:
        search.trial.option[operation] = option
        mark(search, operation)


@inlined
def _move_job(plant: Plant, search: State, first: int, last: int) -> bool:
    """All its steps, to one place."""
    stream, order = search.stream, search.current.order
    while plant.operations[first].kept:
        first += 1
    if search.notes[first].place < search.status[0].first:
        return False
    target = _target(plant, search, first + random_below(stream, last - first + 1), search.notes[first].machine)
    while (
        plant.permutation
        and target < len(order)
        and order[target] != plant.jobs[plant.operations[order[target]].job].first
    ):
        target += 1
    for step in range(first, last + 1):
        leave_load(search, step)
        mark(search, step)
        if not random_below(stream, 2 * (last - first + 1)):
            search.trial.option[step] = any_option(plant, search, step, NONE)
    move_marked(search, target)
    return True


@inlined
def _swap(plant: Plant, search: State, operation: int) -> bool:
    note, stream = search.notes[operation], search.stream
    machine = (
        plant.options[any_option(plant, search, operation, NONE)].machine if random_below(stream, 2) else note.machine
    )
    distance = some_distance(search, 2 * len(search.wish) // len(plant.machines) + 2)
    place = neighbour(search, note.place, machine, distance, 2 * random_below(stream, 2) - 1)
    return place != NONE and _trade_places(plant, search, operation, search.current.order[place])


@subroutine
def _trade_places(plant: Plant, search: State, one: int, other: int) -> bool:
    trial, first, second = search.trial, search.notes[one], search.notes[other]
    if first.machine != second.machine:
        trial.option[one] = any_option(plant, search, one, second.machine)
        trial.option[other] = any_option(plant, search, other, first.machine)
    search.wish[first.place], search.wish[second.place] = other, one
    if len(trial.joins):
        trial.joins[one], trial.joins[other] = trial.joins[other], trial.joins[one]
    return bool(trial.option[one] != NONE and trial.option[other] != NONE)


@inlined
def _move_to_cheap_place(plant: Plant, search: State, operation: int) -> bool:
    """On its machine, some way off, by the costs of the jobs that it passes. Often that is beyond its due date."""
    notes, order, stream = search.notes, search.current.order, search.stream
    note, due = notes[operation], plant.jobs[plant.operations[operation].job].due
    length, step, end = note.end - note.start, 2 * random_below(stream, 2) - 1, note.end
    crosses, skipped = not random_below(stream, 3), some_distance(search, 30) - 1 if random_below(stream, 2) else 0
    step = (1 if note.end <= due else -1) if crosses else step
    place, others, least, target = note.place + step, 0.0, 1e300, NONE
    while search.status[0].first <= place < len(order):
        passed = notes[order[place]]
        if passed.machine == note.machine:
            others += _cost(plant, search, order[place], passed.end - step * length)
            others -= _cost(plant, search, order[place], passed.end)
            end, skipped = passed.end if step > 0 else passed.start + length, skipped - 1
            cost = others + _cost(plant, search, operation, end)
            if cost < least and skipped < 0 and not (crosses and step * (due - end) > 0):
                least, target = cost, place
        place += step
    if target == NONE:
        return False
    first, after = load_around(search, target)
    leave_load(search, operation)
    mark(search, operation)
    mark_predecessors(plant, search, after if step > 0 else first)
    move_marked(search, after if step > 0 else first)
    return True


@inlined
def _cost(plant: Plant, search: State, operation: int, end: int) -> float:
    job = plant.operations[operation].job
    prices, late = search.idler.prices[job], end - plant.jobs[job].due
    cost = prices.rate * end + (prices.late_rate * late + prices.late_fee if late > 0 else -prices.early_rate * late)
    return float(cost) if operation == plant.jobs[job].last else 0.0


@inlined
def _change_loads(plant: Plant, search: State, operation: int) -> bool:
    """It joins another load, alone or with all of its own, or takes a job's place there. Or its load is split."""
    note, stream, order = search.notes[operation], search.stream, search.current.order
    kind, (first, end) = random_below(stream, 12), load_around(search, note.place)
    if kind == 0 and end > first + 1:
        for place in range(first, end):
            if search.notes[order[place]].place == note.place or not random_below(stream, 2):
                leave_load(search, order[place])
                search.trial.joins[order[place]] = search.status[0].marked > 0
                mark(search, order[place])
        move_marked(search, _target(plant, search, operation, note.machine) if random_below(stream, 2) else end)
        return True
    host = _host(plant, search, operation, first, end)
    if host == NONE:
        return False
    machine, (host_first, host_end) = search.notes[order[host]].machine, load_around(search, host)
    bulk = plant.operations[operation].bulk
    for place in range(host_first, host_end):
        bulk += plant.operations[order[place]].bulk
    if bulk > plant.machines[machine].capacity or kind == 1:
        return _trade_places(plant, search, operation, order[host])
    for place in range(first, end):
        other = order[place]
        if other == operation or (kind < 5 and bulk + plant.operations[other].bulk <= plant.machines[machine].capacity):
            option = any_option(plant, search, other, machine)
            if option != NONE:
                leave_load(search, other)
                mark(search, other)
                search.trial.option[other], bulk = option, bulk + plant.operations[other].bulk * (other != operation)
    for index in range(search.status[0].marked):
        search.trial.joins[search.marked[index]] = True
    move_marked(search, host_end)
    return True


@inlined
def _host(plant: Plant, search: State, operation: int, first: int, end: int) -> int:
    """The place of an operation outside its load that it could share one with; or NONE."""
    stream, order, facts = search.stream, search.current.order, plant.operations[operation]
    job, place, step = plant.jobs[facts.job], first, 2 * random_below(stream, 2) - 1
    found, left = NONE, some_distance(search, len(order) // 4 + 2)
    if _heads_for_due_date(plant, search, operation):
        place, step = place_at(search, job.due - (search.notes[job.last].end - search.notes[operation].start)), -1
        left = some_distance(search, 2 * _NEAR)
    for _ in range(_MOST_LOOKED_AT):
        place += step
        if not (left and search.status[0].first <= place < len(order)):
            break
        other = plant.options[search.current.option[order[place]]]
        if first <= place < end or not plant.machines[other.machine].capacity:
            continue
        option = option_on(plant, operation, other.machine)
        if option == NONE:
            continue
        mode = plant.options[option]
        is_akin = plant.setup_keys[mode.column].family == plant.setup_keys[other.column].family
        is_akin &= mode.release <= search.notes[order[place]].end or not random_below(stream, 4)
        if is_akin and other.time <= facts.max_time and mode.time <= plant.operations[order[place]].max_time:
            found, left = place, left - 1
    return found


@inlined
def _trade_overtime(plant: Plant, search: State, operation: int) -> None:
    """Buy or drop a span, rather one near the operation; and often another with it."""
    stream, note, bought = search.stream, search.notes[operation], search.trial.bought
    for _ in range(1 + (not random_below(stream, 3))):
        offer, least, drops = 0, NEVER, not random_below(stream, 3)
        for _ in range(1 + random_below(stream, _OFFERS_TRIED)):
            other = random_below(stream, len(bought))
            distance = abs(plant.offers[other].begin - note.start) * (
                1 + 3 * (plant.offers[other].machine != note.machine)
            )
            if drops and bought[other]:
                distance = -1
            if distance < least:
                offer, least = other, distance
        bought[offer] = not bought[offer]
    search.status[0].bought_anew = True


@inlined
def _trade_jobs(plant: Plant, search: State, operation: int) -> bool:
    """Leave its job out; or take it in at some place, often instead of one that is there."""
    if not is_left_out(plant, search.notes[operation].machine):
        return _set_left_out(plant, search, operation, True)
    if not _set_left_out(plant, search, operation, False):
        return False
    machine = plant.options[search.trial.option[operation]].machine
    target = _target(plant, search, operation, machine)
    order = search.current.order
    while (
        plant.permutation
        and target < len(order)
        and order[target] != plant.jobs[plant.operations[order[target]].job].first
    ):
        target += 1
    move_marked(search, target)
    other = neighbour(search, target, machine, some_distance(search, 6), 2 * random_below(search.stream, 2) - 1)
    if other != NONE and random_below(search.stream, 2):
        _set_left_out(plant, search, order[other], True)
    return True


@subroutine
def _set_left_out(plant: Plant, search: State, operation: int, out: bool) -> bool:
    """With all of its job, and with those that it comes after if it is taken in. That leaves them marked."""
    index, can = 0, True
    mark(search, operation)
    while can and index < search.status[0].marked:
        operation, index = search.marked[index], index + 1
        facts = plant.operations[operation]
        option = facts.end_option - 1 if out else any_option(plant, search, operation, NONE)
        can = option != NONE and is_left_out(plant, plant.options[option].machine) == out
        if can:
            leave_load(search, operation)
            search.trial.option[operation] = option
        for link in range(facts.first_link, facts.end_link):
            earlier = plant.links[link].operation
            if plant.links[link].within or (not out and is_left_out(plant, search.notes[earlier].machine)):
                mark(search, earlier)
        for link in range(facts.first_follower, facts.end_follower):
            if plant.followers[link].within:
                mark(search, plant.followers[link].operation)
    if out or not can:
        unmark(search)
    return can
