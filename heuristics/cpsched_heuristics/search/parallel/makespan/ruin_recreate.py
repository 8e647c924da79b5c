"""One step of the makespan search: take out a few runs of jobs, and put each job back at its cheapest place.

Makespan alone is too flat to guide a search. A machine costs its price times its busy time, plus a penalty for
finishing after the target, which lies just under the best makespan so far.
"""

import math
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction, shuffle
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER
from cpsched_heuristics.jit.decorators import inlined
from cpsched_heuristics.search.parallel.makespan.routes import (
    Indices,
    Routes,
    added_setup,
    copy_route,
    finish_with,
    insert,
    job_at,
    position_at,
    remove,
)

_PENALTY = 3.0  # per tick after the target
_MOST_RUNS = 3
_LONGEST_RUN = 4
_DRAWS_FOR_LATE_MACHINE = 3
_DRAWS_FOR_WILLING_JOB = 5
_ANY_MACHINE_CHANCE = 0.1
_MEAN_RANK = 1.5  # of the next machine to ruin, among a removed job's choices
_PLACES_PER_SKIP = 100


class Guide(NamedTuple):
    """What stays fixed during a slice of the search."""

    choices: Ints  # [job, rank]: machines, cheapest first
    choice_count: Ints  # [job]: how many of them can run it
    price: Floats  # [machine]
    least_setup: int
    setup_spread: float  # what filling a fresh gap may save
    window: int  # the most places tried on one machine
    reach: int  # the most untouched machines tried for one job
    untangles: bool


class Step(NamedTuple):
    """The jobs that are out, and how to undo the step."""

    removed: Ints
    touched: Ints  # machines, in the order of first change; the last entry counts them
    anchor: Ints  # [machine]: where it was first changed, or −1
    old_jobs: Indices
    old_length: Ints
    old_busy: Ints
    old_finish: Ints
    successor: Indices  # [job + 1], scratch for `untangle`
    spare: Indices


def new_step(routes: Routes) -> Step:
    machines, jobs = len(routes.length), routes.jobs.shape[1] - 2
    return Step(
        removed=np.zeros(_MOST_RUNS * _LONGEST_RUN, np.int64),
        touched=np.zeros(machines + 1, np.int64),
        anchor=np.full(machines, -1, np.int64),
        old_jobs=routes.jobs.copy(),
        old_length=routes.length.copy(),
        old_busy=routes.busy.copy(),
        old_finish=routes.finish.copy(),
        successor=np.zeros(jobs + 1, np.uint32),
        spare=np.zeros(jobs, np.uint32),
    )


@inlined
def machine_cost(guide: Guide, machine: int, busy: int, finish: int, target: int) -> float:
    return float(guide.price[machine] * (busy + _PENALTY * max(0, finish - target)))


@inlined
def cost_change(routes: Routes, guide: Guide, step: Step, target: int) -> float:
    change = 0.0
    for index in range(step.touched[-1]):
        machine = step.touched[index]
        excess = max(target, routes.finish[machine]) - max(target, step.old_finish[machine])
        change += guide.price[machine] * (routes.busy[machine] - step.old_busy[machine] + _PENALTY * excess)
    return change


@inlined
def delays_late_machine(routes: Routes, step: Step, target: int) -> bool:
    delayed = False
    for index in range(step.touched[-1]):
        machine = step.touched[index]
        delayed |= routes.finish[machine] > max(target, step.old_finish[machine])
    return delayed


@inlined
def _touch(routes: Routes, step: Step, machine: int, position: int) -> None:
    if step.anchor[machine] < 0:
        step.anchor[machine] = position
        step.touched[step.touched[-1]] = machine
        step.touched[-1] += 1
        copy_route(routes.jobs, step.old_jobs, machine, routes.length[machine])
        step.old_length[machine] = routes.length[machine]
        step.old_busy[machine], step.old_finish[machine] = routes.busy[machine], routes.finish[machine]


@inlined
def ruin(routes: Routes, guide: Guide, step: Step, stream: Stream, target: int) -> tuple[int, int]:
    """Remove runs from machines that could take each other's jobs. Returns how many jobs, and around what time."""
    machines = len(routes.length)
    machine = random_below(stream, machines)
    for _ in range(_DRAWS_FOR_LATE_MACHINE):
        if routes.finish[machine] <= target:
            machine = random_below(stream, machines)
    count, time, previous = 0, -1, -1
    for _ in range(1 + random_below(stream, _MOST_RUNS)):
        length = routes.length[machine]
        if length:
            centre = 1 + random_below(stream, length)
            if routes.timed and time >= 0 and (length > guide.window or random_below(stream, 2)):
                centre = max(1, position_at(routes.end, machine, length, time))
            elif previous >= 0:
                least_loss = math.inf
                for _ in range(_DRAWS_FOR_WILLING_JOB):
                    rival = 1 + random_below(stream, length)
                    loss = _reluctance(routes, guide, machine, rival, previous)
                    if loss < least_loss:
                        centre, least_loss = rival, loss
            if routes.timed and time < 0:
                time = routes.end[machine, centre]
            size = 1 + random_below(stream, min(length, _LONGEST_RUN))
            first = min(max(1, centre - random_below(stream, size)), length - size + 1)
            _touch(routes, step, machine, first)
            for offset in range(size):
                step.removed[count + offset] = job_at(routes, machine, first + offset)
            count += size
            remove(routes, machine, first, size)
            previous = machine
        machine = _next_machine(routes, guide, step, stream, count, machine)
    return count, time


@inlined
def _reluctance(routes: Routes, guide: Guide, machine: int, position: int, other: int) -> float:
    """How much more a job's processing would cost on the `other` machine."""
    job = job_at(routes, machine, position)
    there = routes.processing[other, job]
    loss = guide.price[other] * there - guide.price[machine] * routes.processing[machine, job]
    return math.inf if there == CANNOT_RUN else float(loss)


@inlined
def _next_machine(routes: Routes, guide: Guide, step: Step, stream: Stream, count: int, current: int) -> int:
    """Mostly one of the cheapest machines for a job that is out."""
    if count == 0 or random_fraction(stream) < _ANY_MACHINE_CHANCE:
        return random_below(stream, len(routes.length))
    job = step.removed[random_below(stream, count)]
    rank = int(-math.log(random_fraction(stream)) * _MEAN_RANK) % guide.choice_count[job]
    if guide.choices[job, rank] == current:
        rank = (rank + 1) % guide.choice_count[job]
    return int(guide.choices[job, rank])


@inlined
def _least_cost(routes: Routes, guide: Guide, job: int) -> float:
    machine = guide.choices[job, 0]
    return float(guide.price[machine] * (routes.processing[machine, job] + guide.least_setup))


@inlined
def recreate(
    routes: Routes, guide: Guide, step: Step, stream: Stream, count: int, time: int, target: int, limit: float
) -> tuple[bool, int]:
    """Put the jobs back in random order, giving up at a cost of `limit`. Returns whether all are in, and the work."""
    shuffle(stream, step.removed, count)
    outlook, tried = cost_change(routes, guide, step, target), 0
    for index in range(count):
        outlook += _least_cost(routes, guide, step.removed[index])
    for index in range(count):
        job = step.removed[index]
        outlook -= _least_cost(routes, guide, job)
        best_cost, best_machine, best_position = math.inf, -1, 0
        touched, untouched_tried = step.touched[-1], 0
        for turn in range(touched + guide.choice_count[job]):
            machine = step.touched[turn] if turn < touched else guide.choices[job, turn - touched]
            processing = routes.processing[machine, job]
            least = processing + guide.least_setup
            if turn >= touched:
                if guide.price[machine] * least >= best_cost or untouched_tried == guide.reach:
                    break
                if step.anchor[machine] >= 0:
                    continue
                over = 0 if routes.timed else max(0, least + min(0, routes.finish[machine] - target))
                if guide.price[machine] * (least + _PENALTY * over) >= best_cost:
                    continue
                untouched_tried += 1
            elif processing == CANNOT_RUN or guide.price[machine] * (least - guide.setup_spread) >= best_cost:
                continue
            cost, position = _cheapest_place(routes, guide, step, stream, machine, np.uint32(job), time, target)
            tried += 2 + min(routes.length[machine], guide.window)
            if cost < best_cost:
                best_cost, best_machine, best_position = cost, machine, position
        outlook += best_cost
        if outlook > limit:
            return False, tried
        _touch(routes, step, best_machine, best_position)
        insert(routes, best_machine, best_position, np.uint32(job))
    return True, tried


@inlined
def _cheapest_place(
    routes: Routes, guide: Guide, step: Step, stream: Stream, machine: int, job: np.uint32, time: int, target: int
) -> tuple[float, int]:
    length, first = routes.length[machine], 0
    if length >= guide.window:
        centre = step.anchor[machine]
        if routes.timed:
            centre = position_at(routes.end, machine, length, max(time, routes.release[machine, job]))
        elif centre < 0:
            centre = random_below(stream, length)
        first = min(max(0, centre - guide.window // 2), length + 1 - guide.window)
    end = min(length + 1, first + guide.window)
    # Now and then a place is skipped, to vary the choice.
    skipped = first + random_below(stream, max(end - first, _PLACES_PER_SKIP)) if end - first > 1 else -1
    processing, busy = routes.processing[machine, job], routes.busy[machine]
    before = machine_cost(guide, machine, 0, routes.finish[machine], target)
    best_position = first
    if routes.timed:
        best_cost = math.inf
        for position in range(first, end):
            added = processing + added_setup(routes, machine, position, job)
            cost = machine_cost(guide, machine, added, finish_with(routes, machine, position, job), target)
            if cost < best_cost and position != skipped:
                best_cost, best_position = cost, position
        return best_cost - before, best_position
    least = NEVER
    for position in range(first, end):
        added = added_setup(routes, machine, position, job) if position != skipped else NEVER
        best_position = position if added < least else best_position
        least = min(least, added)
    added = processing + least
    return machine_cost(guide, machine, added, routes.available[machine] + busy + added, target) - before, best_position
