"""One step: take out a few runs of jobs, move the promises that bind them, and put each at its cheapest place."""

import math

import numpy as np

from cpsched_heuristics.core.plant.tables import NONE
from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction, shuffle
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.references import by_reference
from cpsched_heuristics.search.parallel.thermostat import adjusted, allowance
from cpsched_heuristics.search.parallel.time_warp.lanes import (
    FAR,
    WarpLanes,
    cheapest_place,
    cost_of,
    end_step,
    insert,
    place_of,
    remove,
    retime,
    set_promise,
)
from cpsched_heuristics.search.routes.network import Network

_MOST_RUNS, _LONGEST_RUN = 3, 4
MOST_REMOVED = 2 * _MOST_RUNS * _LONGEST_RUN  # each job may take a linked one along
_DRAWS_FOR_OVERRUN, _DRAWS_FOR_WILLING_JOB = 3, 5
_MEAN_RANK = 1.5  # of the next machine to ruin, among a removed job's options
_PLACES_PER_SKIP = 100
_STEP_WORK = 100


@kernel
def load(network: Network, lanes: WarpLanes, order: Ints, option: Ints, promises: Ints) -> None:
    network, lanes = by_reference(network), by_reference(lanes)
    for machine in range(len(lanes.lanes)):
        lanes.lanes[machine].length = 0
    for job in order:
        insert(network, lanes, job, option[job], lanes.lanes[network.modes[option[job]].machine].length + 1)
    for job in order:
        followed = network.steps[job].first_follower < network.steps[job].end_follower
        set_promise(network, lanes, job, promises[job] if followed else FAR)
    end_step(network, lanes, False)


@kernel
def anneal(network: Network, lanes: WarpLanes, stream: Stream, iterations: int, work: int) -> int:
    """Returns the iterations made."""
    network, lanes = by_reference(network), by_reference(lanes)
    state, done = lanes.state[0], 0
    state.work = state.unwarped = 0
    warp = _retime_all(network, lanes)
    while done < iterations and state.work < work:
        done, state.work = done + 1, state.work + _STEP_WORK
        _ruin(network, lanes, stream)
        for index in range(state.removed if len(network.links) else 0):
            _loosen(network, lanes, stream, lanes.removed[index])
        change, limit = 0.0, allowance(stream, state.temperature)
        for machine in lanes.touched[: state.touches]:
            retime(network, lanes, machine)
            change += cost_of(state, lanes.lanes[machine]) - cost_of(state, lanes.old_lanes[machine])
        change = _recreate(network, lanes, stream, change, limit)
        for machine in lanes.touched[: state.touches * (change <= limit)]:
            warp += lanes.lanes[machine].warp - lanes.old_lanes[machine].warp
        end_step(network, lanes, change > limit)
        state.temperature = adjusted(state.temperature, state.uphill_share, 1e-6 < change <= limit)
        lane = lanes.lanes[done % len(lanes.lanes)]
        lane.overran, state.unwarped = lane.overran + (lane.overrun > 0), state.unwarped + (not warp)
        if not warp and change <= limit:
            _keep_if_best(network, lanes)
    return done


@subroutine
def _retime_all(network: Network, lanes: WarpLanes) -> int:
    """Returns the warp."""
    warp = 0
    for machine in range(len(lanes.lanes)):
        retime(network, lanes, machine)
        warp += lanes.lanes[machine].warp
    return warp


@inlined
def _keep_if_best(network: Network, lanes: WarpLanes) -> None:
    state, makespan = lanes.state[0], 0
    for machine in range(len(lanes.lanes)):
        length = lanes.lanes[machine].length
        makespan = max(makespan, lanes.stops[machine, length].end * (length > 0))
    if makespan < state.best_makespan:
        for machine in range(len(lanes.lanes)):
            for place in range(1, lanes.lanes[machine].length + 1):
                lanes.best[lanes.stops[machine, place].job] = lanes.stops[machine, place]
        state.best_makespan, state.target = makespan, makespan - state.depth
        _retime_all(network, lanes)


@inlined
def _ruin(network: Network, lanes: WarpLanes, stream: Stream) -> None:
    """From machines that could take each other's jobs."""
    machine, previous = random_below(stream, len(lanes.lanes)), NONE
    for _ in range(_DRAWS_FOR_OVERRUN):
        machine = machine if lanes.lanes[machine].overrun else random_below(stream, len(lanes.lanes))
    for _ in range(1 + random_below(stream, _MOST_RUNS)):
        length = lanes.lanes[machine].length
        if length:
            size = 1 + random_below(stream, min(length, _LONGEST_RUN))
            centre = _willing_place(network, lanes, stream, machine, previous)
            remove(lanes, machine, min(max(1, centre - random_below(stream, size)), length - size + 1), size)
            previous = machine
        machine = _next_machine(network, lanes, stream, previous)


@inlined
def _next_machine(network: Network, lanes: WarpLanes, stream: Stream, previous: int) -> int:
    """Mostly one of the quickest for a job that is out."""
    if not (lanes.state[0].removed and random_below(stream, 10)):
        return random_below(stream, len(lanes.lanes))
    step = network.steps[lanes.removed[random_below(stream, lanes.state[0].removed)]]
    options = lanes.by_time[step.first_option : step.end_option]
    rank = int(-math.log(random_fraction(stream)) * _MEAN_RANK) % len(options)
    rank += network.modes[options[rank]].machine == previous
    return int(network.modes[options[rank % len(options)]].machine)


@inlined
def _willing_place(network: Network, lanes: WarpLanes, stream: Stream, machine: int, other: int) -> int:
    """Of a few random jobs on the machine, the one that would lose the least on the `other`."""
    best, least = 1, 2 * FAR
    for _ in range(1 if other == NONE else _DRAWS_FOR_WILLING_JOB):
        place = 1 + random_below(stream, lanes.lanes[machine].length)
        stop = lanes.stops[machine, place]
        option = lanes.option_on[stop.job, other]
        loss = FAR if option == NONE else network.modes[option].time - stop.time
        if loss < least:
            best, least = place, loss
    return best


@inlined
def _loosen(network: Network, lanes: WarpLanes, stream: Stream, job: int) -> None:
    """Move the promise on one of its links: to give it all the room that the other job leaves, or anywhere."""
    step, state = network.steps[job], lanes.state[0]
    earlier, later = (
        network.links[step.first_link : step.end_link],
        network.followers[step.first_follower : step.end_follower],
    )
    if not len(earlier) + len(later):
        return
    drawn, kind = random_below(stream, len(earlier) + len(later)), random_below(stream, 8)
    follows = drawn < len(earlier)
    link = earlier[drawn] if follows else later[drawn - len(earlier)]
    promiser, machine = link.operation if follows else job, lanes.windows[link.operation].machine
    promised = end = lanes.windows[promiser].promise
    if machine != NONE and kind:
        stop = lanes.stops[machine, place_of(lanes, link.operation)]
        room = random_below(stream, 1 + kind * network.typical) if kind < 4 else 0  # for the other job
        end = stop.end + room if follows else stop.due - link.lag - room
    elif kind < 4:
        end = random_below(stream, max(1, state.target))
        if machine != NONE:
            remove(lanes, machine, place_of(lanes, link.operation), 1)
    lanes.old_promises[state.promises, 0], lanes.old_promises[state.promises, 1] = promiser, promised
    state.promises += 1
    set_promise(network, lanes, promiser, min(max(0, end), FAR // 2))


@inlined
def _least_cost(network: Network, lanes: WarpLanes, job: int) -> float:
    mode = network.modes[lanes.by_time[network.steps[job].first_option]]
    return float(mode.time * min(1.0, lanes.lanes[mode.machine].toll))


@inlined
def _recreate(network: Network, lanes: WarpLanes, stream: Stream, change: float, limit: float) -> float:
    """The step's change in cost. It is given up half-way once that is likely to pass `limit`."""
    removed = lanes.removed[: lanes.state[0].removed]
    shuffle(stream, removed, len(removed))
    for job in removed:
        change += _least_cost(network, lanes, job)
    for job in removed:
        change -= _least_cost(network, lanes, job)
        least, best, best_place = np.inf, NONE, 0
        for option in lanes.by_time[network.steps[job].first_option : network.steps[job].end_option]:
            mode = network.modes[option]
            lane = lanes.lanes[mode.machine]
            if lane.toll * (mode.time - lane.touched * network.typical) < min(least, limit - change + 1e-6):
                cost, place = cheapest_place(network, lanes, job, mode, random_below(stream, _PLACES_PER_SKIP))
                if cost < least:
                    least, best, best_place = cost, option, place
        change += least
        if change > limit:
            break
        insert(network, lanes, job, best, best_place)
        retime(network, lanes, network.modes[best].machine)
    return change
