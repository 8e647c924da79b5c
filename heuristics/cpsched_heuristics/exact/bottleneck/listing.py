"""Every schedule of the bottleneck that ends by a limit: a *split* of its jobs, and then the machines' orders."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Ints, Table, record, table
from cpsched_heuristics.core.shop.tables import NO_JOB
from cpsched_heuristics.exact.bottleneck.fitting import FAILS, FITS, Fitting, fit_stage
from cpsched_heuristics.exact.bottleneck.tables import Dense, SetTimes, start_after
from cpsched_heuristics.jit.decorators import inlined, kernel

PAUSED = 3  # beside the answers of `fit_stage`

_LEVEL = record(wide="left taken fruitful")  # a machine, with the jobs for it and those after it
_PLACE = record(wide="machine left job end")  # `left` is what the machine runs from here on
_CURSOR = record(wide="level depth steps")
_UNTRIED = -1
_STEPS_PER_SLICE, _FITTING_STEP = 10_000_000, 30


class Listing(NamedTuple):
    levels: Table
    barren: NDArray[np.bool_]  # [level, set]: it cannot be split over this machine and those after it
    places: Table  # the stage's operations, machine by machine
    cursor: Table  # one row; `depth` is below 0 between splits
    machine: Ints  # [stage, job]: of a schedule that was found
    rank: Ints  # [stage, job]: rises along each machine


def new_listing(dense: Dense, stage: int) -> Listing:
    levels, cursor = table(dense.stage_starts[stage + 1] - dense.stage_starts[stage], _LEVEL), table(1, _CURSOR)
    levels.left, levels.taken, cursor.depth = dense.visitors[stage], _UNTRIED, -1
    barren = np.zeros((len(levels), 1 << dense.time.shape[1]), np.bool_)
    places = table(int(dense.visitors[stage]).bit_count(), _PLACE)
    return Listing(levels, barren, places, cursor, np.full(dense.tail.shape, -1), np.zeros(dense.tail.shape, np.int64))


@inlined
def _next_split(dense: Dense, times: SetTimes, listing: Listing, limit: int) -> bool:
    """Take one step, and say whether `levels.taken` is now a split. The cursor's level falls below 0 after the last."""
    cursor, first, final = listing.cursor[0], dense.stage_starts[times.stage], len(listing.levels) - 1
    level, number = listing.levels[cursor.level], cursor.level
    whole, forced = times.whole[dense.kind[first + number]], level.left & -level.left
    for other in range(number, final):  # among machines that are alike, the first job goes to the first machine
        forced = forced if dense.kind[first + other] == dense.kind[first + other + 1] else 0
    forced = level.left if number == final else forced
    optional, taken, room = level.left ^ forced, level.taken, (final - number) * max(0, limit - times.margin)
    while taken != forced:
        taken = level.left if taken == _UNTRIED else ((taken ^ forced) - 1) & optional | forced
        rest = level.left ^ taken
        cursor.steps += 1
        if times.work[rest] <= room and whole[taken] <= limit:
            level.taken = taken
            if number == final:
                for other in range(final + 1):
                    listing.levels[other].fruitful = 1
                return True
            if not listing.barren[number + 1, rest]:
                following, cursor.level = listing.levels[number + 1], number + 1
                following.left, following.taken, following.fruitful = rest, _UNTRIED, 0
                return False
    listing.barren[number, level.left], cursor.level = not level.fruitful, number - 1
    return False


@inlined
def _begin_orders(dense: Dense, times: SetTimes, listing: Listing) -> None:
    depth = 0
    for number in range(len(listing.levels)):
        members = listing.levels[number].taken
        while members:
            place = listing.places[depth]
            place.machine, place.left, place.job = dense.stage_starts[times.stage] + number, members, NO_JOB
            members, depth = members & (members - 1), depth + 1
    listing.cursor[0].depth = 0


@inlined
def _next_orders(dense: Dense, times: SetTimes, listing: Listing, limit: int) -> bool:
    """Take one step, and say whether `places` is now a schedule. The cursor's depth falls below 0 after the last."""
    cursor, places = listing.cursor[0], listing.places
    place, before, free = places[cursor.depth], NO_JOB, dense.available[places[cursor.depth].machine]
    if cursor.depth and places[cursor.depth - 1].machine == place.machine:
        previous = places[cursor.depth - 1]
        before, free, place.left = previous.job, previous.end, previous.left ^ 1 << previous.job
    rest = times.rest[dense.kind[place.machine]]
    cursor.steps += 20
    for job in range(place.job + 1, dense.time.shape[1]):
        if place.left >> job & 1:
            end = start_after(dense, place.machine, before, free, job) + dense.time[place.machine, job]
            if end + max(rest[place.left ^ 1 << job, job], dense.tail[times.stage, job]) <= limit:
                place.job, place.end = job, end
                if cursor.depth + 1 == len(places):
                    return True
                cursor.depth += 1
                return False
    place.job = NO_JOB
    cursor.depth -= 1
    return False


@inlined
def _reserve_times(dense: Dense, bottleneck: int, places: Table, stage: int, reserve: Ints) -> None:
    """For each job, the time from the start to its arrival at a later stage, or from an earlier one to the end."""
    tail, following = dense.tail, 0
    for job in range(len(reserve)):
        reserve[job] = tail[stage, job] if stage < bottleneck else 0
    for depth in range(len(places) - 1, -1, -1):
        machine, job = places[depth].machine, places[depth].job
        if stage > bottleneck:
            reserve[job] = places[depth].end + tail[bottleneck, job] - tail[stage - 1, job]
            continue
        opens = depth == 0 or places[depth - 1].machine != machine
        setup = dense.setup[machine, NO_JOB if opens else places[depth - 1].job, job]
        length = max(following, tail[bottleneck, job]) + dense.time[machine, job]
        reserve[job] = length + dense.after_arrival * setup + tail[stage, job] - tail[bottleneck - 1, job]
        following = 0 if opens else length + setup


@inlined
def _fit_others(dense: Dense, bottleneck: int, listing: Listing, fitting: Fitting, limit: int) -> int:
    """Each other stage on its own. With only one, FITS means a schedule that ends by `limit`."""
    for stage in range(len(dense.visitors)):
        if stage != bottleneck:
            _reserve_times(dense, bottleneck, listing.places, stage, fitting.reserve)
            answer, depth = fit_stage(dense, fitting, stage, limit, stage > bottleneck), 0
            if answer != FITS:
                return answer
            while fitting.steps[depth].machine >= 0:
                step, depth = fitting.steps[depth], depth + 1
                if step.place < len(fitting.by_due):
                    job = fitting.by_due[step.place]
                    listing.machine[stage, job] = step.machine
                    listing.rank[stage, job] = depth if stage < bottleneck else -depth
    for depth in range(len(listing.places)):
        place = listing.places[depth]
        listing.machine[bottleneck, place.job], listing.rank[bottleneck, place.job] = place.machine, depth
    return FITS


@kernel
def go_on(dense: Dense, times: SetTimes, listing: Listing, fitting: Fitting, limit: int, splits_only: bool) -> int:
    """Until something FITS or is UNDECIDED, all FAILS, or it is PAUSED. `limit` may fall from call to call."""
    cursor = listing.cursor[0]
    cursor.steps = fitting.counts[1] = 0
    while cursor.steps + _FITTING_STEP * fitting.counts[1] < _STEPS_PER_SLICE:
        if cursor.depth >= 0:
            if _next_orders(dense, times, listing, limit):
                answer = _fit_others(dense, times.stage, listing, fitting, limit)
                if answer != FAILS:
                    return answer
        elif cursor.level < 0:
            return FAILS
        elif _next_split(dense, times, listing, limit):
            if splits_only:
                return FITS
            _begin_orders(dense, times, listing)
    return PAUSED
