"""A small step for any objective: two runs of jobs trade places, within a machine or between two."""

from typing import NamedTuple

from cpsched_heuristics.core.randomness import Stream, random_below
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER, Shop, machine_count, setup
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.parallel.lanes import (
    END,
    Aim,
    Lanes,
    complete_trial,
    figure,
    guided_change,
    least_totals,
    make_change,
    position_at,
    totals,
    try_change,
)

_LONGEST_BATCH = 32
_REACHES = 7  # a move reaches 2, 4, … or 2⁷ positions


class _Move(NamedTuple):
    """The run of `size` jobs at `first` trades places with the run of `other_size` (perhaps 0) at `other_first`."""

    machine: int
    first: int
    size: int
    other: int
    other_first: int
    other_size: int


@subroutine
def trade(
    shop: Shop, lanes: Lanes, stale: Ints, scratch: Ints, stream: Stream, aim: Aim, limit: float
) -> tuple[bool, int]:
    """Make a random move unless it costs more than `limit`. Returns whether it was made, and the work.

    The machines that it changes are marked in `stale`.
    """
    move = _draw_move(shop, lanes, stream)
    if move.size == 0:
        return False, 60
    machine, other, alone = move.machine, move.other, move.machine == move.other
    (count, resume), other_resume = _spell_out(lanes, move, scratch), move.other_first + move.other_size
    work = 100 + 5 * count
    trial = try_change(shop, lanes, machine, move.first, resume, scratch[0], count)
    other_trial = (
        trial if alone else try_change(shop, lanes, other, move.other_first, other_resume, scratch[1], move.size)
    )
    if trial.summed == NEVER or other_trial.summed == NEVER:
        return False, work
    least, other_least = least_totals(lanes, machine, trial), least_totals(lanes, other, other_trial)
    room = limit - guided_change(shop, aim, totals(lanes, machine), least)
    room -= 0.0 if alone else guided_change(shop, aim, totals(lanes, other), other_least)
    for side in range(2 - alone):
        if room >= 0:
            hoped = other_least if side else least
            after, timed = complete_trial(
                shop, lanes, other if side else machine, other_trial if side else trial, hoped.summed + room
            )
            room, work = room - guided_change(shop, aim, hoped, after), work + 5 * timed
    if room < 0:
        return False, work
    make_change(shop, lanes, machine, move.first, resume, scratch[0], count)
    if not alone:
        make_change(shop, lanes, other, move.other_first, other_resume, scratch[1], move.size)
    stale[machine] = stale[other] = 1
    return True, work + 6 * (lanes.length[machine] + lanes.length[other]) + 2 * machine_count(shop)


@inlined
def _run_at(shop: Shop, lanes: Lanes, stream: Stream, machine: int, position: int) -> tuple[int, int]:
    """First position and size of one job, of a few, or of the whole batch that needs no setups inside."""
    jobs, length, kind = lanes.jobs[machine], lanes.length[machine], random_below(stream, 8)
    if kind < 5:
        return position, 1
    if kind < 7 and len(shop.setup_times) > 1:
        first = last = position
        while (
            first > 1
            and last - first < _LONGEST_BATCH
            and kind == 5
            and setup(shop, machine, jobs[first - 1], jobs[first]) == 0
        ):
            first -= 1
        while last < length and last - first < _LONGEST_BATCH and setup(shop, machine, jobs[last], jobs[last + 1]) == 0:
            last += 1
        if last > first:
            return first, last + 1 - first
    return position, min(2 + random_below(stream, 3), length + 1 - position)


@inlined
def _draw_move(shop: Shop, lanes: Lanes, stream: Stream) -> _Move:
    """A random move, mostly over a short distance in time. Its size is 0 if the draw made no sense."""
    machine, other = random_below(stream, machine_count(shop)), random_below(stream, machine_count(shop))
    if lanes.length[machine] == 0:
        return _Move(machine, 0, 0, other, 0, 0)
    first, size = _run_at(shop, lanes, stream, machine, 1 + random_below(stream, lanes.length[machine]))
    if random_below(stream, 4) == 0:
        other = machine
    length, job = lanes.length[other], lanes.jobs[machine, first]
    centre = first if other == machine else 1 + position_at(lanes, other, figure(lanes, machine, first - 1, END))
    reach = 2 << random_below(stream, _REACHES)
    low, high = max(1, centre - reach), min(length + 1, centre + reach + size)
    there = low + random_below(stream, high + 1 - low)
    for _ in range(random_below(stream, 8) if len(shop.setup_times) > 1 else 0):  # lean towards a short setup
        rival = low + random_below(stream, high + 1 - low)
        if setup(shop, other, lanes.jobs[other, rival - 1], job) < setup(
            shop, other, lanes.jobs[other, there - 1], job
        ):
            there = rival
    other_size = 0
    if there <= length and random_below(stream, 2):
        there, other_size = _run_at(shop, lanes, stream, other, there)
    if other != machine:
        return _Move(machine, first, size, other, there, other_size)
    if first + size <= there - (other_size == 0):
        return _Move(machine, first, size, other, there, other_size)
    if there + max(1, other_size) > first:
        return _Move(machine, 0, 0, other, 0, 0)
    if other_size:
        return _Move(machine, there, other_size, other, first, size)
    return _Move(machine, there, first - there, other, first, size)  # going back is a swap with all that lies between


@inlined
def _spell_out(lanes: Lanes, move: _Move, scratch: Ints) -> tuple[int, int]:
    """Write each machine's new stretch into `scratch`. Returns the first one's size, and where its old list resumes."""
    count, between = 0, move.first + move.size
    for at in range(move.other_first, move.other_first + move.other_size):
        scratch[0, count] = lanes.jobs[move.other, at]
        count += 1
    if move.machine != move.other:
        for index in range(move.size):
            scratch[1, index] = lanes.jobs[move.machine, move.first + index]
        return count, between
    for at in range(between, move.other_first):
        scratch[0, count] = lanes.jobs[move.machine, at]
        count += 1
    for at in range(move.first, between):
        scratch[0, count] = lanes.jobs[move.machine, at]
        count += 1
    return count, move.other_first + move.other_size
