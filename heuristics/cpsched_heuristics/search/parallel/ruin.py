"""One step for any objective: take runs of jobs out at about one time, and put each back where it costs least."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Shop, machine_count, setup
from cpsched_heuristics.core.shop.timing import earliest_start, job_cost
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import unsigned
from cpsched_heuristics.search.parallel.lanes import (
    END,
    SLOPE,
    Aim,
    Lanes,
    complete_trial,
    figure,
    guided_change,
    least_totals,
    make_change,
    position_at,
    retime,
    totals,
    try_change,
)

_MOST_RUNS = 4
_LONGEST_RUN, _LONGEST_BATCH = 5, 32
_BATCH_CHANCE = 0.4  # that the runs are batches
_TOGETHER_CHANCE = 0.7  # that a batch goes back as one piece
_SAME_TIME_CHANCE = 0.8  # that a run is taken at the time of the one before
_IN_ORDER_CHANCE = 0.5  # that pieces go back in order of time, and not at random
_FAR_CHANCE = 0.125  # that a piece may go further than `_REACH` positions from its time
_BLINK_CHANCE = 0.02  # that a place is overlooked
_REACH = 10
_FIRST, _SIZE, _TIME = range(3)  # the columns of a piece
_MACHINE, _POSITION = range(2)  # and of a place


class Rubble(NamedTuple):
    """Scratch for one step."""

    jobs: Ints  # those taken out
    pieces: Ints  # [piece, column]: jobs that go back together
    places: Ints  # [place, column]: where a piece might go
    least: Floats  # [place]: what it costs there at least
    saved: Ints  # [machine, position]: the lists as they were
    saved_length: Ints  # [machine]
    changed_from: Ints  # [machine]: a position, or 0 if it is unchanged
    work: Ints  # [1]


def empty_rubble(lanes: Lanes) -> Rubble:
    (machines, positions), most = lanes.jobs.shape, _MOST_RUNS * _LONGEST_BATCH
    places = positions + machines
    return Rubble(
        jobs=np.zeros(most, np.int64),
        pieces=np.zeros((most, 3), np.int64),
        places=np.zeros((places, 2), np.int64),
        least=np.zeros(places),
        saved=np.zeros_like(lanes.jobs),
        saved_length=np.zeros(machines, np.int64),
        changed_from=np.zeros(machines, np.int64),
        work=np.zeros(1, np.int64),
    )


@subroutine
def ruin_and_recreate(shop: Shop, lanes: Lanes, rubble: Rubble, stream: Stream, aim: Aim, limit: float) -> float:
    """Returns the guided change. If it is above `limit`, the lanes are as they were."""
    for machine in range(machine_count(shop)):
        rubble.changed_from[machine] = 0
    pieces, change = _ruin(shop, lanes, rubble, stream, aim)
    in_order = random_fraction(stream) < _IN_ORDER_CHANCE
    while pieces and change <= limit:
        chosen = random_below(stream, pieces)
        for other in range(pieces if in_order else 0):
            if rubble.pieces[other, _TIME] < rubble.pieces[chosen, _TIME]:
                chosen = other
        change += _put_back(shop, lanes, rubble, stream, aim, chosen, limit - change)
        pieces -= 1
        for column in range(rubble.pieces.shape[1]):
            rubble.pieces[chosen, column] = rubble.pieces[pieces, column]
    for machine in range(machine_count(shop) if change > limit else 0):
        if rubble.changed_from[machine]:
            lanes.length[machine] = rubble.saved_length[machine]
            for at in range(rubble.changed_from[machine], lanes.length[machine] + 2):
                lanes.jobs[machine, at] = rubble.saved[machine, at]
            retime(shop, lanes, machine, rubble.changed_from[machine])
            rubble.work[0] += 6 * lanes.length[machine]
    return change


@subroutine
def _change(shop: Shop, lanes: Lanes, rubble: Rubble, machine: int, first: int, resume: int, new: Ints) -> None:
    if not rubble.changed_from[machine]:
        rubble.saved_length[machine] = lanes.length[machine]
        rubble.changed_from[machine] = lanes.length[machine] + 2
    for at in range(first, rubble.changed_from[machine]):
        rubble.saved[machine, at] = lanes.jobs[machine, at]
    rubble.changed_from[machine] = min(rubble.changed_from[machine], first)
    make_change(shop, lanes, machine, first, resume, new, len(new))
    rubble.work[0] += 30 + 6 * lanes.length[machine]


@inlined
def _ruin(shop: Shop, lanes: Lanes, rubble: Rubble, stream: Stream, aim: Aim) -> tuple[int, float]:
    """Returns the number of pieces, and the guided change."""
    pieces, taken, change, time = 0, 0, 0.0, -1
    batches = random_fraction(stream) < _BATCH_CHANCE
    for _ in range(1 + random_below(stream, _MOST_RUNS)):
        machine = random_below(stream, machine_count(shop))
        length = lanes.length[machine]
        if length == 0:
            continue
        centre = 1 + random_below(stream, length)
        if time >= 0 and random_fraction(stream) < _SAME_TIME_CHANCE:
            centre = min(max(position_at(lanes, machine, time) + random_below(stream, 4) - 1, 1), length)
        time = figure(lanes, machine, centre, END)
        first, stop = _batch_at(shop, lanes, stream, machine, centre) if batches else _run_at(stream, length, centre)
        together = batches and random_fraction(stream) < _TOGETHER_CHANCE
        for at in range(first, stop):
            if at == first or not together:
                piece = rubble.pieces[pieces]
                piece[_FIRST], piece[_SIZE], piece[_TIME] = taken, 0, figure(lanes, machine, at - 1, END)
                pieces += 1
            rubble.pieces[pieces - 1, _SIZE] += 1
            rubble.jobs[taken] = lanes.jobs[machine, at]
            taken += 1
        before = totals(lanes, machine)
        _change(shop, lanes, rubble, machine, first, stop, rubble.jobs[:0])
        change += guided_change(shop, aim, before, totals(lanes, machine))
    return pieces, change


@inlined
def _run_at(stream: Stream, length: int, centre: int) -> tuple[int, int]:
    size = 1 + random_below(stream, min(_LONGEST_RUN, length))
    first = min(max(centre - random_below(stream, size), 1), length + 1 - size)
    return first, first + size


@inlined
def _batch_at(shop: Shop, lanes: Lanes, stream: Stream, machine: int, centre: int) -> tuple[int, int]:
    """Jobs with no setups between them; now and then only those on one side of `centre`."""
    jobs, first, stop = lanes.jobs[machine], centre, centre + 1
    lowest = max(centre - _LONGEST_BATCH // 2, 1) if random_below(stream, 4) else centre
    while first > lowest and not setup(shop, machine, jobs[first - 1], jobs[first]):
        first -= 1
    highest = min(first + _LONGEST_BATCH, lanes.length[machine] + 1) if random_below(stream, 4) else stop
    while stop < highest and not setup(shop, machine, jobs[stop - 1], jobs[stop]):
        stop += 1
    return first, stop


@inlined
def _put_back(shop: Shop, lanes: Lanes, rubble: Rubble, stream: Stream, aim: Aim, number: int, limit: float) -> float:
    """Returns the guided change; infinity, with the piece left out, if no place costs `limit` or less."""
    piece = rubble.pieces[number]
    jobs = rubble.jobs[piece[_FIRST] : piece[_FIRST] + piece[_SIZE]]
    reach = lanes.jobs.shape[1] if random_fraction(stream) < _FAR_CHANCE else _REACH
    count, chosen, best = 0, -1, limit
    for machine in range(machine_count(shop)):
        count = _list_places(shop, lanes, rubble, aim, jobs, machine, piece[_TIME], reach, limit, count)
    likeliest = 0
    for place in range(count):
        likeliest = place if rubble.least[place] < rubble.least[likeliest] else likeliest
    for step in range(count):
        place = likeliest if step == 0 else 0 if step == likeliest else step
        if rubble.least[place] > best or random_fraction(stream) < _BLINK_CHANCE:
            continue
        machine, at = rubble.places[place, _MACHINE], rubble.places[place, _POSITION]
        trial, before = try_change(shop, lanes, machine, at, at, jobs, len(jobs)), totals(lanes, machine)
        least = least_totals(lanes, machine, trial)
        room = best - guided_change(shop, aim, before, least)
        rubble.work[0] += 20 + 5 * len(jobs)
        if room >= 0:
            after, timed = complete_trial(shop, lanes, machine, trial, least.summed + room)
            rubble.work[0] += 5 * timed
            cost = guided_change(shop, aim, before, after)
            if cost <= best:
                chosen, best = place, cost
    if chosen < 0:
        return np.inf
    at = rubble.places[chosen, _POSITION]
    _change(shop, lanes, rubble, rubble.places[chosen, _MACHINE], at, at, jobs)
    return best


@inlined
def _list_places(
    shop: Shop,
    lanes: Lanes,
    rubble: Rubble,
    aim: Aim,
    jobs: Ints,
    machine: int,
    time: int,
    reach: int,
    limit: float,
    count: int,
) -> int:
    """Add the machine's places within `reach` positions of `time` that a rough bound does not rule out."""
    on, job, length = unsigned(machine), unsigned(jobs[0]), lanes.length[machine]
    inner = 0
    for index in range(len(jobs)):
        if shop.processing[jobs[index], on] == CANNOT_RUN:
            return count
        inner += shop.processing[jobs[index], on]
    centre = position_at(lanes, machine, time) if reach < length else 0
    first, stop = max(centre - reach, 0), min(centre + reach, length) + 1
    rubble.work[0] += 20 + 5 * (stop - first)
    for position in range(first, stop):
        at = unsigned(position)
        before, after, free = lanes.jobs[on, at], lanes.jobs[on, at + unsigned(1)], lanes.figures[on, at, END]
        setup_time = setup(shop, on, before, job)
        start = earliest_start(shop, free, shop.release[job, on], setup_time)
        own = job_cost(shop, job, start + shop.processing[job, on])
        if own > limit:
            break
        onward = setup(shop, on, jobs[-1], after) - setup(shop, on, before, after)
        least = own + lanes.figures[on, at, SLOPE] * (start + inner + onward - free)
        least += shop.setup_weight * (setup_time + onward)
        guided = least + aim.time_price * (setup_time + inner + onward)
        place = unsigned(count)
        rubble.places[place, _MACHINE], rubble.places[place, _POSITION], rubble.least[place] = (
            machine,
            position + 1,
            guided,
        )
        count += guided <= limit
    return count
