"""One machine whose cost grows with its total setup alone: a tour through the jobs and the machine's start.

Letting every job choose its successor, with no two alike, is an assignment problem. It allows several separate rings,
so it bounds the tour, and its reduced costs tell which pairs of neighbours are worth trying.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER, Orders, Shop, has_releases, setup_matrix
from cpsched_heuristics.jit.decorators import kernel

_FEWEST_JOBS, _MOST_JOBS = 21, 1500
_ROWS_PER_SLICE = 10


class Tour(NamedTuple):
    """The last node is the machine's start. A tour costs `least` + `rate` × the sum of its arcs' `excess`."""

    excess: Ints  # [node, next node], at least 0
    least: int
    rate: int


def is_tour(shop: Shop) -> bool:
    """For a shop with setups, whose cost is its makespan or its setups."""
    jobs, machines = shop.processing.shape
    return machines == 1 and _FEWEST_JOBS <= jobs <= _MOST_JOBS and not (shop.makespan_weight and has_releases(shop))


def tour_of(shop: Shop, stopped: Callable[[], bool] = bool) -> Tour:
    """If it is stopped, the figures still hold, but `least` is weaker."""
    costs = setup_matrix(shop, 0)
    nodes = len(costs)
    np.fill_diagonal(costs, nodes * (1 + costs.max()))
    entering, owner = costs.min(axis=0), np.full(nodes, -1)
    for first in range(0, nodes, _ROWS_PER_SLICE):
        if not stopped():
            _assign(costs, entering, owner, np.empty((3, nodes), np.int64), first, min(nodes, first + _ROWS_PER_SLICE))
    costs -= entering
    leaving = costs.min(axis=1)
    costs -= leaving[:, None]
    rate, work = shop.makespan_weight + shop.setup_weight, int(shop.available[0] + shop.processing.sum())
    return Tour(costs, shop.makespan_weight * work + rate * int(entering.sum() + leaving.sum()), rate)


def successors_of(orders: Orders) -> Ints:
    ring = np.append(orders.jobs, len(orders.jobs))
    successors = np.empty_like(ring)
    successors[ring] = np.roll(ring, -1)
    return successors


def orders_of(successors: Ints) -> Orders:
    following, jobs = successors.tolist(), [int(successors[-1])]
    while len(jobs) < len(following) - 1:
        jobs.append(following[jobs[-1]])
    return Orders(np.array(jobs, np.int64), np.array([0, len(jobs)], np.int64))


@kernel
def _assign(costs: Ints, entering: Ints, owner: Ints, scratch: Ints, first: int, end: int) -> None:
    """Give each of these rows a column by a shortest augmenting path, and keep the columns' prices optimal."""
    distance, came_from, settled, nodes = scratch[0], scratch[1], scratch[2], len(owner)
    for start in range(first, end):
        for column in range(nodes):
            distance[column], came_from[column], settled[column] = NEVER, -1, 0
        row, last, base = start, -1, 0
        while row >= 0:
            nearest, least = -1, 2 * NEVER
            for column in range(nodes):
                if not settled[column]:
                    reached = base + costs[row, column] - entering[column]
                    if reached < distance[column]:
                        distance[column], came_from[column] = reached, last
                    rank = 2 * distance[column] + (owner[column] >= 0)  # among ties, a free column ends the search
                    if rank < least:
                        nearest, least = column, rank
            last, row, settled[nearest] = nearest, owner[nearest], 1
            base = distance[last] - costs[row, last] + entering[last]
        for column in range(nodes):
            entering[column] -= settled[column] * (distance[last] - distance[column])
        while last >= 0:
            owner[last] = owner[came_from[last]] if came_from[last] >= 0 else start
            last = came_from[last]
