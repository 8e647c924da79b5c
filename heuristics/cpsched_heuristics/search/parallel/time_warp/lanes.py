"""Each machine's jobs in order, with what makes the price of an insertion take constant time.

A job that would end after its window has closed goes back in time instead, and that *warp* is priced. A machine's
*overrun* is its warp and its time after the target makespan. A job with followers *promises* an end, which closes its
window and opens theirs, so that machines never have to be timed together.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.tables import NONE
from cpsched_heuristics.core.records import Ints, Row, Table, record, table
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.routes.network import Network, small_record

FAR = 1 << 30
_PENALTY = 2.5  # for a tick of overrun, against 1 for a busy tick

STOP = small_record("job option row column", "time release setup end warp_before latest warp_after due overrun_after")
"""`latest` is the last start that adds no warp, and `due` the last that adds no overrun. Sums include its own."""

LANE = record(wide="length busy warp overrun touched overran", real="toll")
"""`toll` is the price of its ticks, and `overran` counts the looks that found it with an overrun."""

WINDOW = small_record("", "opens closes deadline promise machine")
STATE = record(
    wide="target depth best_makespan unwarped touches promises removed work", real="temperature uphill_share strictness"
)
"""`strictness` is the price of warp, and `unwarped` counts the steps that ended without any."""


class WarpLanes(NamedTuple):
    state: Table  # one row
    lanes: Table  # [machine]
    stops: Table  # [machine, place]: its jobs from place 1 on, between two ends
    windows: Table  # [job]; `machine` is NONE while it is out
    option_on: Ints  # [job, machine], or NONE
    by_time: Ints  # each job's options, the quickest first
    best: Table  # [job]: its stop in the best plan without warp
    removed: Ints
    touched: Ints  # the machines that this step has changed
    old_lanes: Table
    old_stops: Table
    old_promises: Ints  # [change]: the job and its promise


def new_lanes(network: Network, deadlines: Ints, most_removed: int) -> WarpLanes:
    steps, modes, machines = network.steps, network.modes, len(network.machines)
    owner = np.repeat(np.arange(len(steps)), steps.end_option - steps.first_option)
    option_on = np.full((len(steps), machines), NONE)
    option_on[owner, modes.machine] = np.arange(len(modes))
    lanes, windows = table(machines, LANE), table(len(steps), WINDOW)
    stops = table(machines * (np.bincount(modes.machine).max() + 2), STOP).reshape(machines, -1)
    stops.row[:, 0], stops.end[:, 0] = network.machines.first_row, network.machines.available
    lanes.toll, windows.deadline = 1.0, deadlines
    scratch = np.zeros(most_removed, np.int64), np.zeros(machines, np.int64)
    undoing = lanes.copy(), stops.copy(), np.zeros((most_removed, 2), np.int64)
    by_time, best = np.lexsort((modes.time, owner)), table(len(steps), STOP)
    return WarpLanes(table(1, STATE), lanes, stops, windows, option_on, by_time, best, *scratch, *undoing)


@subroutine
def retime(network: Network, lanes: WarpLanes, machine: int) -> None:
    lane, stops, busy = lanes.lanes[machine], lanes.stops[machine], 0
    for place in range(1, lane.length + 1):
        before, stop = stops[np.uint32(place - 1)], stops[np.uint32(place)]
        window = lanes.windows[stop.job]
        stop.setup = network.setups[before.row + stop.column]
        end = max(before.end + stop.setup, stop.release, window.opens) + stop.time
        stop.end, stop.warp_before = min(end, window.closes), before.warp_before + max(0, end - window.closes)
        busy += stop.setup + stop.time
    last, closing = stops[lane.length], stops[lane.length + 1]
    closing.latest, closing.due = FAR, lanes.state[0].target
    closing.setup = closing.warp_after = closing.overrun_after = 0
    lane.busy, lane.warp = busy, last.warp_before
    lane.overrun = lane.warp + max(0, last.end - closing.due) * (lane.length > 0)
    for place in range(lane.length, 0, -1):
        stop, after = stops[np.uint32(place)], stops[np.uint32(place + 1)]
        window = lanes.windows[stop.job]
        latest, opens = min(after.latest - after.setup, window.closes) - stop.time, max(stop.release, window.opens)
        stop.latest, stop.warp_after = max(latest, opens), after.warp_after + max(0, opens - latest)
        due = min(after.due - after.setup, window.closes) - stop.time
        stop.due, stop.overrun_after = max(due, opens), after.overrun_after + max(0, opens - due)


@inlined
def cost_of(state: Row, lane: Row) -> float:
    return float(lane.toll * (lane.busy + _PENALTY * lane.overrun) + state.strictness * lane.warp)


@inlined
def cheapest_place(network: Network, lanes: WarpLanes, job: int, mode: Row, skipped: int) -> tuple[float, int]:
    """What the machine's cost gains, and the place that the job takes."""
    lane, stops, window = lanes.lanes[mode.machine], lanes.stops[mode.machine], lanes.windows[job]
    state, opens, least, best = lanes.state[0], max(window.opens, mode.release), np.inf, 1
    for place in range(1, lane.length + 2):
        before, after = stops[np.uint32(place - 1)], stops[np.uint32(place)]
        into = network.setups[before.row + mode.column]
        onward = network.setups[mode.row + after.column] if place <= lane.length else 0
        end = max(before.end + into, opens) + mode.time
        so_far, ready = before.warp_before + max(0, end - window.closes), min(end, window.closes) + onward
        overrun = so_far + after.overrun_after + max(0, ready - after.due)
        cost = lane.toll * (into + onward - after.setup + _PENALTY * overrun)
        cost += state.strictness * (so_far + after.warp_after + max(0, ready - after.latest))
        if cost < least and (place != skipped or not lane.length):
            least, best = cost, place
    state.work += lane.length + 4
    return least + lane.toll * (lane.busy + mode.time) - cost_of(state, lane), best


@inlined
def touch(lanes: WarpLanes, machine: int) -> None:
    """Before any change to it, so that the step can be undone."""
    lane, state = lanes.lanes[machine], lanes.state[0]
    if not lane.touched:
        lanes.old_lanes[machine] = lane
        for place in range(1, lane.length + 2):
            lanes.old_stops[machine, place] = lanes.stops[machine, place]
        lane.touched, lanes.touched[state.touches], state.touches = True, machine, state.touches + 1


@inlined
def insert(network: Network, lanes: WarpLanes, job: int, option: int, place: int) -> None:
    mode = network.modes[option]
    touch(lanes, mode.machine)
    lane, stops = lanes.lanes[mode.machine], lanes.stops[mode.machine]
    for later in range(lane.length, place - 1, -1):
        stops[later + 1] = stops[later]
    stop, lane.length, lanes.windows[job].machine = stops[place], lane.length + 1, mode.machine
    stop.job, stop.option, stop.row, stop.column = job, option, mode.row, mode.column
    stop.time, stop.release = mode.time, mode.release


@inlined
def remove(lanes: WarpLanes, machine: int, first: int, count: int) -> None:
    touch(lanes, machine)
    lane, stops, state = lanes.lanes[machine], lanes.stops[machine], lanes.state[0]
    for place in range(first, first + count):
        lanes.removed[state.removed], state.removed = stops[place].job, state.removed + 1
        lanes.windows[stops[place].job].machine = NONE
    lane.length -= count
    for place in range(first, lane.length + 1):
        stops[place] = stops[place + count]


@inlined
def place_of(lanes: WarpLanes, job: int) -> int:
    place = 1
    while lanes.stops[lanes.windows[job].machine, place].job != job:
        place += 1
    return place


@subroutine
def set_promise(network: Network, lanes: WarpLanes, job: int, end: int) -> None:
    """Move its window and its followers'. The machines are touched, but not retimed."""
    own, step = lanes.windows[job], network.steps[job]
    own.promise, own.closes = end, min(end, own.deadline)
    if own.machine != NONE:
        touch(lanes, own.machine)
    for index in range(step.first_follower, step.end_follower):
        follower = network.followers[index].operation
        window = lanes.windows[follower]
        window.opens = 0
        for link in range(network.steps[follower].first_link, network.steps[follower].end_link):
            promised = lanes.windows[network.links[link].operation].promise
            window.opens = max(window.opens, promised + network.links[link].lag)
        if window.machine != NONE:
            touch(lanes, window.machine)


@inlined
def end_step(network: Network, lanes: WarpLanes, undo: bool) -> None:
    state = lanes.state[0]
    for index in range(state.promises * undo - 1, -1, -1):
        set_promise(network, lanes, lanes.old_promises[index, 0], lanes.old_promises[index, 1])
    for machine in lanes.touched[: state.touches]:
        lanes.lanes[machine].touched = False
        if undo:
            lanes.lanes[machine] = lanes.old_lanes[machine]
            for place in range(1, lanes.lanes[machine].length + 2):
                lanes.stops[machine, place] = lanes.old_stops[machine, place]
            for place in range(1, lanes.lanes[machine].length + 1):
                lanes.windows[lanes.stops[machine, place].job].machine = machine
    state.touches = state.promises = state.removed = 0
