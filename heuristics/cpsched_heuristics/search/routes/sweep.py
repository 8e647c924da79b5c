"""Annealing for routes with shared resources: a window sweeps over the plan, forwards and backwards by turns.

A resource is a set of lanes, one for each unit. The work before a cut is summed up by when it frees each machine and
lane, and the work after it by how long before the end it needs each. So a move in the window just before the cut is
judged exactly, at the price of timing the window alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.plant.tables import Plant, owners
from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints, Table, record, table
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.references import by_reference
from cpsched_heuristics.jit.vectors import (
    LANES,
    add,
    greatest,
    least,
    load,
    multiply,
    new_rows,
    splat,
    store,
    subtract,
    to_floats,
    total,
    where_above,
)
from cpsched_heuristics.search.routes.network import Network, small_record

Times = NDArray[np.int32]
MOST_LANES = 1024
_FAR = 1 << 30

TASK = small_record("option awaits frees first_hold end_hold first_link end_link", "time floor end tail rest place")
"""`tail` is its end in the pass before, when time ran the other way, and `place` its place as this pass began."""

WAY = small_record("awaits frees")
"""An option's entries of a front, for its machine."""

HOLD = small_record("first lanes units")
STATE = record(wide="backwards cost best_cost window stride trials margin", real="heat thrift")
"""`cost` is that of the last pass. Paths within `margin` of it count in the strain, and a tick of added processing
counts as `thrift`."""


class Sweep(NamedTuple):
    state: Table  # one row
    tasks: Table  # [operation], as seen in the present direction
    ways: Table  # [option]
    holds: Table  # [demand]: its resource's lanes in a front
    partners: NDArray[np.uint32]  # [entry of a front]: the entry of the opposite front that it must fit
    empty: Times  # a front: when each resource's lanes are free, in rising order, and each machine; `_FAR` if unused
    walls: Times  # zeros and then `_FAR`, to hide what lies past a resource's last lane
    fronts: Times  # before the window, scratch, and room for reading past its end
    beyond: Times  # [cut]: the opposite front of the work after it, by partner
    order: NDArray[np.uint32]
    best_order: Ints
    best_option: Ints
    best_start: Ints  # from any origin


def front_size(plant: Plant) -> int:
    return int(_whole_vectors(_widths(plant).sum() + _is_shared(plant).sum() + 2))


def _widths(plant: Plant) -> Ints:
    return np.where(plant.resources.capacity == 1, 1, _whole_vectors(plant.resources.capacity))


def _whole_vectors(entries: Ints) -> Ints:
    return -(-entries // LANES) * LANES


def _is_shared(plant: Plant) -> NDArray[np.bool_]:
    """[machine]: whether several operations can run on it. The others need no entry in a front."""
    count = len(plant.operations)
    pairs = np.unique(plant.options.machine.astype(np.int64) * count + owners(plant))
    return np.bincount(pairs // count, minlength=len(plant.machines)) > 1


def new_sweep(plant: Plant, network: Network) -> Sweep:
    count, size, capacity, widths = len(network.steps), front_size(plant), plant.resources.capacity, _widths(plant)
    firsts, wide_first = np.empty_like(widths), np.argsort(-widths, kind="stable")
    firsts[wide_first] = np.cumsum(widths[wide_first]) - widths[wide_first]
    holds, resource = table(len(plant.demands), HOLD), plant.demands.resource
    holds.first, holds.lanes, holds.units = firsts[resource], capacity[resource], plant.demands.units

    ways, shared, machine = table(len(plant.options), WAY), _is_shared(plant), plant.options.machine
    entry, idle = widths.sum() + np.cumsum(shared) - 1, widths.sum() + shared.sum()  # nothing ever occupies `idle`
    ways.awaits, ways.frees = np.where(shared, entry, idle)[machine], np.where(shared, entry, idle + 1)[machine]

    empty, partners = np.zeros(size, np.int32), np.arange(size, dtype=np.uint32)
    empty[idle + 1 :] = _FAR
    for first, units, width in zip(firsts, capacity, widths, strict=True):
        partners[first : first + units] = partners[first : first + units][::-1]
        empty[first + units : first + width] = _FAR
    walls = np.repeat(np.array([0, _FAR], np.int32), [MOST_LANES, MOST_LANES + LANES])
    fronts, beyond = (new_rows(rows * size // LANES).reshape(rows, size) for rows in (3, count + 1))
    order, best = np.zeros(count, np.uint32), np.zeros((3, count), np.int64)
    return Sweep(table(1, STATE), table(count, TASK), ways, holds, partners, empty, walls, fronts, beyond, order, *best)


@inlined
def _assign(network: Network, sweep: Sweep, operation: int, option: int) -> None:
    task, mode = sweep.tasks[operation], network.modes[option]
    task.option, task.time = option, mode.time
    task.awaits, task.frees = sweep.ways[option].awaits, sweep.ways[option].frees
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
    end = task.end = front[task.frees] = np.int32(start + task.time)
    starts, ends = splat(np.int32(start)), splat(end)
    for index in range(task.first_hold, task.end_hold):
        hold = sweep.holds[index]
        if hold.lanes == 1:
            front[hold.first] = end
            continue
        for lane in range(0, hold.lanes, LANES):
            own, wall = load(front, hold.first + lane), load(sweep.walls, MOST_LANES + lane + hold.units - hold.lanes)
            later = greatest(load(front, hold.first + lane + hold.units), wall)
            store(front, hold.first + lane, where_above(later, starts, least(later, greatest(own, ends)), own))


@inlined
def _append(sweep: Sweep, links: Table, front: Times, operation: int) -> None:
    task = sweep.tasks[operation]
    start = max(task.floor, front[task.awaits])
    for index in range(task.first_link, task.end_link):
        start = max(start, sweep.tasks[links[index].operation].end + links[index].lag)
    for index in range(task.first_hold, task.end_hold):
        start = max(start, front[np.uint32(sweep.holds[index].first + sweep.holds[index].units - 1)])
    _occupy(sweep, front, operation, start)


@inlined
def _strain(sweep: Sweep, links: Table, low: int, cut: int) -> float:
    """Time the window. The result grows with every path across the cut that is about as long as the plan."""
    front, beyond, strain = sweep.fronts[1], sweep.beyond[cut], np.float32(0)
    slack = np.int32(sweep.state[0].cost - sweep.state[0].margin)
    for entry in range(0, len(front), LANES):
        store(front, entry, load(sweep.fronts[0], entry))
    for operation in sweep.order[low:cut]:
        _append(sweep, links, front, operation)
        strain += np.float32(max(0, sweep.tasks[operation].end + sweep.tasks[operation].rest - slack)) ** 2
    squares = splat(np.float32(0))
    for entry in range(0, len(front), LANES):
        paths = greatest(add(load(front, entry), load(beyond, entry)), splat(slack))
        excess = to_floats(subtract(paths, splat(slack)))
        squares = add(squares, multiply(excess, excess))
    return math.sqrt(strain + total(squares))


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
            rank = int((choices + 1) ** random_fraction(stream)) - 1
            _assign(network, sweep, operation, network.modes[step.first_option + rank].by_time)
        if trial and reached == origin and sweep.tasks[operation].option == option:
            continue
        changed = _strain(sweep, links, low, cut)
        loss = changed - strain + sweep.state[0].thrift * (sweep.tasks[operation].time - network.modes[option].time)
        if loss <= 0 or loss <= -sweep.state[0].heat * math.log(random_fraction(stream)):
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
            sweep.beyond[len(order) - done, entry] = -_FAR if sweep.empty[entry] else front[sweep.partners[entry]]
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
