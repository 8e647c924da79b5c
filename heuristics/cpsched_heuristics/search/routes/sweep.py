"""Annealing for routes with shared resources: a window sweeps over the plan, forwards and backwards by turns.

A resource is a set of lanes, one for each unit. The work before a cut is summed up by when it frees each machine and
lane, and the work after it by how long before the end it needs each. So a move in the window just before the cut is
judged exactly, at the price of timing the window alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.plant.tables import Plant
from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints, Table, record, table
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.references import by_reference
from cpsched_heuristics.search.routes.network import Network, small_record

Times = NDArray[np.int32]
_FAR = 1 << 30

TASK = small_record("option machine first_hold end_hold first_link end_link", "time floor end tail rest place")
"""`tail` is its end in the pass before, when time ran the other way, and `place` its place as this pass began."""

HOLD = small_record("first last units")
STATE = record(wide="backwards cost best_cost window stride trials margin", real="heat")
"""`cost` is that of the last pass. Paths within `margin` of it count in the strain."""


class Sweep(NamedTuple):
    state: Table  # one row
    tasks: Table  # [operation], as seen in the present direction
    holds: Table  # [demand]: its resource's lanes in a front
    partners: NDArray[np.uint32]  # [entry of a front]: the entry of the opposite front that it must fit
    empty: Times  # a front: when each machine is free, and each resource's lanes in rising order, closed by `_FAR`
    fronts: Times  # before the window, and scratch
    beyond: Times  # [cut]: the opposite front of the work after it, by partner
    order: NDArray[np.uint32]
    best_order: Ints
    best_option: Ints
    best_start: Ints  # from any origin


def new_sweep(plant: Plant, network: Network) -> Sweep:
    count, machines, capacity = len(network.steps), len(network.machines), plant.resources.capacity
    firsts = machines + np.append(0, np.cumsum(capacity + 1))
    holds, resource = table(len(plant.demands), HOLD), plant.demands.resource
    holds.first, holds.last, holds.units = firsts[resource], firsts[resource + 1] - 1, plant.demands.units
    empty, partners = np.zeros(firsts[-1], np.int32), np.arange(firsts[-1], dtype=np.uint32)
    empty[firsts[1:] - 1] = _FAR
    for first, units in zip(firsts, capacity, strict=False):
        partners[first : first + units] = partners[first : first + units][::-1]
    fronts, beyond = np.zeros((2, len(empty)), np.int32), np.zeros((count + 1, len(empty)), np.int32)
    order, best = np.zeros(count, np.uint32), np.zeros((3, count), np.int64)
    return Sweep(table(1, STATE), table(count, TASK), holds, partners, empty, fronts, beyond, order, *best)


@inlined
def _assign(network: Network, sweep: Sweep, operation: int, option: int) -> None:
    task, mode = sweep.tasks[operation], network.modes[option]
    task.option, task.machine, task.time = option, mode.machine, mode.time
    task.first_hold, task.end_hold = mode.first_demand, mode.end_demand if mode.time else mode.first_demand
    task.floor = _margin(network, sweep, operation, sweep.state[0].backwards)


@inlined
def _margin(network: Network, sweep: Sweep, operation: int, at_end: int) -> int:
    """The least time between an operation and the beginning or the end of the plan."""
    mode = network.modes[sweep.tasks[operation].option]
    floor = max(mode.release, network.machines[mode.machine].available)
    return int(network.steps[operation].delivery if at_end else floor)


@inlined
def _occupy(sweep: Sweep, front: Times, operation: int, start: int) -> None:
    """Each unit takes the lane that was freed last."""
    task = sweep.tasks[operation]
    end = task.end = front[task.machine] = np.int32(start + task.time)
    for index in range(task.first_hold, task.end_hold):
        hold = sweep.holds[index]
        for _ in range(hold.units):
            own = front[hold.first]
            for lane in range(hold.first, hold.last):
                later = front[lane + 1]
                front[lane], own = own if later <= start else min(later, max(own, end)), later


@inlined
def _append(sweep: Sweep, links: Table, front: Times, operation: int) -> None:
    task = sweep.tasks[operation]
    start = max(task.floor, front[task.machine])
    for index in range(task.first_link, task.end_link):
        start = max(start, sweep.tasks[links[index].operation].end + links[index].lag)
    for index in range(task.first_hold, task.end_hold):
        start = max(start, front[np.uint32(sweep.holds[index].first + sweep.holds[index].units - 1)])
    _occupy(sweep, front, operation, start)


@inlined
def _strain(sweep: Sweep, links: Table, low: int, cut: int) -> float:
    """Time the window. The result grows with every path across the cut that is about as long as the plan."""
    front, beyond, strain = sweep.fronts[1], sweep.beyond[cut], 0
    slack = sweep.state[0].cost - sweep.state[0].margin
    for entry in range(len(front)):
        front[entry] = sweep.fronts[0, entry]
    for operation in sweep.order[low:cut]:
        _append(sweep, links, front, operation)
        strain += max(0, sweep.tasks[operation].end + sweep.tasks[operation].rest - slack) ** 2
    for entry in range(len(front)):
        strain += max(0, front[entry] + beyond[entry] - slack) ** 2
    return math.sqrt(strain)


@inlined
def _shift(sweep: Sweep, links: Table, origin: int, goal: int) -> int:
    """Move an operation towards a place in the order, as far as its links allow. Returns where it stops."""
    order, direction = sweep.order, 1 if goal > origin else -1
    operation = order[origin]
    while origin != goal:
        other = order[np.uint32(origin + direction)]
        earlier, later = (operation, sweep.tasks[other]) if direction > 0 else (other, sweep.tasks[operation])
        linked = False
        for index in range(later.first_link, later.end_link):
            linked |= links[index].operation == earlier
        if linked:
            break
        order[np.uint32(origin)], origin = other, origin + direction
    order[origin] = operation
    return origin


@inlined
def _anneal_window(network: Network, sweep: Sweep, links: Table, stream: Stream, low: int, cut: int) -> None:
    strain = math.inf
    for trial in range(sweep.state[0].trials + 1):
        origin, goal = low + random_below(stream, cut - low), low + random_below(stream, cut - low)
        operation = sweep.order[origin]
        step, option = network.steps[operation], sweep.tasks[operation].option
        choices = step.end_option - step.first_option
        reached = _shift(sweep, links, origin, goal) if trial else origin
        if trial and choices > 1 and random_below(stream, 2):
            _assign(network, sweep, operation, step.first_option + random_below(stream, choices))
        elif trial and reached == origin:
            continue
        changed = _strain(sweep, links, low, cut)
        if changed <= strain or changed <= strain - sweep.state[0].heat * math.log(random_fraction(stream)):
            strain = changed
        else:
            _shift(sweep, links, reached, origin)
            _assign(network, sweep, operation, option)


@inlined
def _renew_rest(network: Network, sweep: Sweep, operation: int, cut: int) -> None:
    """The longest path from its end that crosses the cut at once, by a link."""
    backwards, step = sweep.state[0].backwards, network.steps[operation]
    onward, rest = network.links if backwards else network.followers, _margin(network, sweep, operation, 1 - backwards)
    first, end = (step.first_link, step.end_link) if backwards else (step.first_follower, step.end_follower)
    for index in range(first, end):
        if sweep.tasks[onward[index].operation].place >= cut:
            rest = max(rest, sweep.tasks[onward[index].operation].tail + onward[index].lag)
    sweep.tasks[operation].rest = rest


@inlined
def _pass_over(network: Network, sweep: Sweep, stream: Stream) -> None:
    state, order, low, cut = sweep.state[0], sweep.order, 0, 0
    links = network.followers if state.backwards else network.links
    for entry in range(len(sweep.empty)):
        sweep.fronts[0, entry] = sweep.empty[entry]
    while low < len(order):
        for _ in range(min(state.stride, len(order) - cut)):
            operation, cut = order[cut], cut + 1
            _renew_rest(network, sweep, operation, cut)
            for index in range(sweep.tasks[operation].first_link, sweep.tasks[operation].end_link):
                _renew_rest(network, sweep, links[index].operation, cut)
        if state.trials:
            _anneal_window(network, sweep, links, stream, low, cut)
        while low < (cut if cut == len(order) else cut + state.stride - state.window):
            _append(sweep, links, sweep.fronts[0], order[low])
            low += 1


@inlined
def _turn(network: Network, sweep: Sweep) -> None:
    """Let time run the other way: the last to end comes first, and every end becomes a tail."""
    state, order, tasks, front = sweep.state[0], sweep.order, sweep.tasks, sweep.fronts[0]
    for place in range(1, len(order)):
        operation = order[place]
        while place and tasks[order[place - 1]].end > tasks[operation].end:
            order[place], place = order[place - 1], place - 1
        order[place] = operation
    state.backwards, state.cost = 1 - state.backwards, 0
    for entry in range(len(front)):
        front[entry] = sweep.empty[entry]
    for done in range(len(order) + 1):
        for entry in range(len(front)):
            sweep.beyond[len(order) - done, entry] = front[sweep.partners[entry]] - 2 * sweep.empty[entry]
        if done < len(order):
            operation = order[done]
            task = tasks[operation]
            _occupy(sweep, front, operation, task.end - task.time)
            task.tail, task.place = task.end, len(order) - 1 - done
            _face(network, sweep, operation)
            state.cost = max(state.cost, task.tail + task.floor)
    for place in range(len(order) // 2):
        order[place], order[-1 - place] = order[-1 - place], order[place]


@inlined
def _face(network: Network, sweep: Sweep, operation: int) -> None:
    task, step, backwards = sweep.tasks[operation], network.steps[operation], sweep.state[0].backwards
    task.first_link = step.first_follower if backwards else step.first_link
    task.end_link = step.end_follower if backwards else step.end_link
    _assign(network, sweep, operation, task.option)


@kernel
def make_passes(network: Network, sweep: Sweep, stream: Stream, passes: int) -> None:
    """Go on from `sweep.order` and the tasks' options. The first pass after a change there must make no trials."""
    network, sweep = by_reference(network), by_reference(sweep)
    state, count = sweep.state[0], len(sweep.order)
    for operation in range(count):
        _face(network, sweep, operation)
    for _ in range(passes):
        _pass_over(network, sweep, stream)
        _turn(network, sweep)
        if state.cost < state.best_cost:
            state.best_cost = state.cost
            for place in range(count):
                task = sweep.tasks[place]
                sweep.best_option[place] = task.option
                sweep.best_start[place] = task.tail - task.time if state.backwards else -task.tail
                sweep.best_order[place] = sweep.order[count - 1 - place if state.backwards else place]
