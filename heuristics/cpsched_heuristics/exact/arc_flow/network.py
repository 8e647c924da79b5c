"""Every machine order that ends by a deadline, as a path in a network of (class of machines, job, end time).

An order is pushed as late as it can go, so it ends at the deadline and never waits. A path leads from the deadline,
which is node 0, back through the jobs to its class's opening node. It may pass a job twice, though not with just one
other job between. Prices are whole numbers, so every value here is exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.jit.decorators import inlined, kernel

Mask = NDArray[np.bool_]

UNREACHED = -(1 << 60)  # with any prices added, it stays below half of this
BEST, SECOND, VIA = range(3)  # a cell: the best value, the best by way of another job, and the best's neighbouring job


class ArcNetwork(NamedTuple):
    """Arcs lead to nodes with higher numbers. The deadline has the job number `jobs`, and an opening `jobs + 1`."""

    job: Ints  # [node]
    kind: Ints  # [node]: its class
    first_arc: Ints  # [node + 1]: of those into it
    source: NDArray[np.uint32]  # [arc]: the node of the job that runs next
    openings: Ints  # [class]: a node


def narrowed(network: ArcNetwork, follows: Mask, runs: Mask) -> ArcNetwork:
    """Only the arcs that `follows[job, next job]` and `runs[class, job]` allow. Both tables include the two ends."""
    kept = np.empty(len(network.source), np.bool_)
    _mark_allowed(network, follows, runs, kept)
    return _only(network, kept)


def within_slack(network: ArcNetwork, prices: Ints, counts: Ints) -> ArcNetwork:
    """Without the arcs that no schedule can use, because every path through them loses more than the slack."""
    kept, cells = np.empty(len(network.source), np.bool_), np.empty((2, len(network.job), 3), np.int64)
    _mark_within_slack(network, prices, counts, cells[0], cells[1], kept)
    return _only(network, kept)


def _only(network: ArcNetwork, kept: Mask) -> ArcNetwork:
    """The `kept` arcs that can be reached from the deadline."""
    job, kind, first_arc, source, openings = copy = ArcNetwork._make(map(np.empty_like, network))
    nodes = _copy_kept(network, kept, np.empty(len(job), np.int64), copy)
    return ArcNetwork(job[:nodes], kind[:nodes], first_arc[: nodes + 1], source[: first_arc[nodes]], openings)


@kernel
def _copy_kept(network: ArcNetwork, kept: Mask, number: Ints, copy: ArcNetwork) -> int:
    nodes = arcs = copy.first_arc[0] = 0
    for node in range(len(network.job)):
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            source = number[network.source[np.uint64(arc)]]
            copy.source[np.uint64(arcs)] = source
            arcs += kept[np.uint64(arc)] & (source >= 0)
        kind, number[node] = network.kind[node], -1
        if node == network.openings[kind]:
            copy.openings[kind] = nodes
        elif node > 0 and arcs == copy.first_arc[nodes]:
            continue
        number[node], copy.first_arc[nodes + 1] = nodes, arcs
        copy.job[nodes], copy.kind[nodes] = network.job[node], kind
        nodes += 1
    return nodes


@kernel
def _mark_allowed(network: ArcNetwork, follows: Mask, runs: Mask, kept: Mask) -> None:
    for node in range(len(network.job)):
        job = np.uint64(network.job[node])
        allowed = runs[network.kind[node], job]
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            kept[np.uint64(arc)] = allowed & follows[job, np.uint64(network.job[network.source[np.uint64(arc)]])]


@inlined
def value_towards(cells: Ints, node: int, job: int) -> int:
    """The best partial path at `node` that can go on to `job`."""
    at = np.uint64(node)  # unsigned, which spares the test for a negative index
    return int(cells[at, SECOND] if cells[at, VIA] == job else cells[at, BEST])


@inlined
def note_value(cells: Ints, node: int, value: int, via: int) -> None:
    best = cells[node, BEST]
    cells[node, SECOND] = max(cells[node, SECOND], min(value, best))
    if value > best:
        cells[node, BEST], cells[node, VIA] = value, via


@inlined
def collect(network: ArcNetwork, prices: Ints, counts: Ints, cells: Ints) -> int:
    """Fill `cells` from the deadline on, and return the most that all machines collect. Both ends have the price 0."""
    cells[0, BEST], cells[0, SECOND], cells[0, VIA] = 0, 0, -1
    for node in range(1, len(network.job)):
        job = network.job[node]
        best, second, via = UNREACHED, UNREACHED, np.uint32(0)
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            source = network.source[np.uint64(arc)]
            value = value_towards(cells, source, job)
            via = source if value > best else via
            second, best = max(second, min(value, best)), max(best, value)
        price = prices[np.uint64(job)]
        cells[node, BEST], cells[node, SECOND], cells[node, VIA] = best + price, second + price, network.job[via]
    total = 0
    for kind in range(len(counts)):
        total += counts[kind] * max(0, cells[network.openings[kind], BEST])
    return total


@kernel
def _mark_within_slack(network: ArcNetwork, prices: Ints, counts: Ints, later: Ints, earlier: Ints, kept: Mask) -> None:
    slack = collect(network, prices, counts, later)
    for price in prices:
        slack -= price
    for node in range(len(network.job)):
        earlier[node, BEST], earlier[node, SECOND], earlier[node, VIA] = UNREACHED, UNREACHED, -1
    for opening in network.openings:
        earlier[opening, BEST] = -max(0, later[opening, BEST])
    for node in range(len(network.job) - 1, 0, -1):
        job = network.job[node]
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            source = network.source[arc]
            value = value_towards(earlier, node, network.job[source]) + prices[job]
            kept[arc] = value + value_towards(later, source, job) + slack >= 0
            if kept[arc]:
                note_value(earlier, source, value, job)
