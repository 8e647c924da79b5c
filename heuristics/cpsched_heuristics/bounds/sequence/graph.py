"""The operations of one machine as nodes, followed by its start and its end. A plan is a path through all of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.plant.setups import least_setups
from cpsched_heuristics.bounds.plant.windows import find_heads, latest_ends
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.tables import FORBIDDEN, Plant
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.jit.decorators import kernel

Flags = NDArray[np.bool_]

START, END = -2, -1
_MOST_OPERATIONS = 500
_MOST_PASSES = 5
_FAR = 2**50  # ticks; beyond every horizon


class Graph(NamedTuple):
    """It holds a best plan among those that keep the rules."""

    cost: Floats  # [node, next node]; infinity if they cannot be neighbours. One free arc leads from END to START.
    length: Ints  # [node, next node]: the least time between their ends as neighbours
    distance: Ints  # [node, later node]: the same, with any nodes between
    precedes: Flags  # [node, later node]: it must
    earliest: Ints  # [node]: of its end
    latest: Ints


def is_one_sequence(plant: Plant) -> bool:
    """With setups, and rules on its order."""
    ruled = Feature(plant.features) & (Feature.PREDECESSORS | Feature.DEADLINES | Feature.FIXED)
    small = len(plant.machines) == 1 and len(plant.options) == len(plant.operations) <= _MOST_OPERATIONS
    return bool(ruled and small and plant.setup_times.any() and not len(plant.setup_keys))


def graph_of(plant: Plant, goal: int, best_cost: int, stopped: Callable[[], bool] = bool) -> Graph:
    """The arcs carry the goal's setups and makespan. Some plan that keeps the rules costs `best_cost`."""
    options, weights, machine, count = plant.options, plant.goals[goal], plant.machines[0], len(plant.options)
    setups = np.zeros((count + 2, count + 2), np.int64)
    setups[:END, :START] = plant.setup_times[np.append(options.row, machine.first_row)[:, None] + options.column]
    allowed = (setups != FORBIDDEN) & ~np.eye(count + 2, dtype=bool)
    length = setups + np.append(options.time, [0, 0])

    heads, limit = find_heads(plant, least_setups(plant).anywhere), best_cost // max(int(weights.makespan), 1)
    limit = min(limit, _FAR) if weights.makespan else _FAR
    earliest = np.append(heads.end, [machine.available, 0])
    latest = np.append(
        latest_ends(plant, heads, np.minimum(plant.jobs.deadline, limit), True), [earliest[START], limit]
    )
    pinned = (plant.operations.fixed_start < _FAR) & (len(plant.offers) == 0)  # overtime may or may not hasten its end
    latest[:START] = np.minimum(latest[:START], np.where(pinned, heads.end, _FAR))

    precedes = np.zeros_like(allowed)
    precedes[START, :START] = precedes[:END, END] = True
    waiting = np.repeat(np.arange(count), plant.operations.end_link - plant.operations.first_link)
    precedes[plant.links.operation, waiting] = True
    allowed[END] = allowed[:, START] = False
    distance = np.where(allowed, length, 2 * _FAR)
    graph = Graph(np.where(allowed, 0.0, np.inf), length, distance, precedes, earliest, latest)
    for _ in range(_MOST_PASSES if latest[:START].min() < _FAR // 2 else 1):
        if not _narrow(graph) or stopped():
            break

    spans = np.maximum(length, earliest - latest[:, None]).astype(float)
    spans[START] += machine.available
    graph.cost[:] += weights.setup * setups.astype(float) + weights.makespan * spans
    graph.cost[:START, END] = np.where(np.isfinite(graph.cost[:START, END]), 0, np.inf)
    graph.cost[END, START] = 0
    return graph


@kernel
def _narrow(graph: Graph) -> bool:
    """Find what else must come first, shrink the windows, and drop arcs. Whether a window shrank."""
    cost, length, distance, precedes, earliest, latest = graph
    nodes, shrank = len(earliest), False
    for via in range(nodes):
        for node in range(nodes):
            reach = distance[node, via]
            for later in range(nodes):
                distance[node, later] = min(distance[node, later], reach + distance[via, later])
    for node in range(nodes):
        for other in range(nodes):
            precedes[node, other] |= node != other and earliest[other] + distance[other, node] > latest[node]
    for via in range(nodes):
        for node in range(nodes):
            for later in range(nodes if precedes[node, via] else 0):
                precedes[node, later] |= precedes[via, later]
    for node in range(nodes):
        for later in range(nodes):
            if precedes[node, later]:
                soonest, last = earliest[node] + distance[node, later], latest[later] - distance[node, later]
                shrank |= soonest > earliest[later] or last < latest[node]
                earliest[later], latest[node] = max(earliest[later], soonest), min(latest[node], last)
    for node in range(nodes):
        for after in range(nodes):
            step = length[node, after]
            end, last = max(earliest[node] + step, earliest[after]), min(latest[node], latest[after] - step)
            possible = cost[node, after] == 0 and end <= latest[after] and not precedes[after, node]
            for other in range(nodes if possible else 0):
                first = not (precedes[node, other] or precedes[after, other])
                later = not (precedes[other, node] or precedes[other, after])
                first = first and earliest[other] + distance[other, node] <= last
                if not (first or (later and end + distance[after, other] <= latest[other]) or other in (node, after)):
                    possible = False
                    break
            if not possible:
                cost[node, after] = np.inf
    return shrank
