"""Sets of arcs of which every plan uses one, and a mix of plans too little.

If one node must precede another, the path between them avoids all that must come before the first or after the second.
So it crosses every cut between the two in what is left. From the start or to the end, these are the subtour cuts,
strengthened as by Balas, Fischetti and Pulleyblank.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.sequence.graph import END, START, Flags, Graph
from cpsched_heuristics.core.plant.tables import ranges
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.jit.decorators import kernel

_ENOUGH = 0.98  # flow across a cut
_NOTHING = 1e-6


class Cuts(NamedTuple):
    """By [cut, node]. Every plan has an arc from one of a cut's tails to one of its heads."""

    tails: Flags
    heads: Flags


class _Residual(NamedTuple):
    first: Ints  # [node + 1]: its edges; each arc has one either way
    head: Ints  # [edge]
    twin: Ints  # [edge]
    capacity: Floats  # [edge]
    room: Floats  # [edge]; scratch, like the next two
    entry: Ints  # [node]
    queue: Ints


class Separation:
    def __init__(self, graph: Graph) -> None:
        self._precedes, nodes = graph.precedes, len(graph.precedes)
        inner = graph.precedes[:START, :START]
        between = np.array([inner[row].any(axis=0) for row in inner])
        self._first, self._second = first, second = np.nonzero(inner & ~between)
        reach = np.maximum(graph.earliest[first, None] + graph.distance[first], graph.earliest)
        too_far = reach + graph.distance[:, second].T > graph.latest[second, None]
        self._avoided = graph.precedes.T[first] | graph.precedes[second] | too_far
        self._avoided[np.arange(len(first)), first] = self._avoided[np.arange(len(first)), second] = False
        self._operations, self._nodes = np.arange(nodes - 2), nodes

    def cuts(self, tail: Ints, head: Ints, flow: Floats) -> Cuts:
        """Those that this flow on these arcs crosses less than once, the least crossed first."""
        used = (flow > _NOTHING) & (head != self._nodes + START)
        tail, head, flow = tail[used], head[used], flow[used]
        forwards, backwards = (_residual(*ends, flow, self._nodes) for ends in ((tail, head), (head, tail)))
        inside, avoided = _short_cuts(forwards, self._first, self._second, self._avoided)
        leaving = self._lifted(forwards, END, self._precedes)
        entering = self._lifted(backwards, START, self._precedes.T)
        tails = np.vstack([inside, leaving.tails, entering.heads])
        heads = np.vstack([~inside & ~avoided, leaving.heads, entering.tails])
        order = np.argsort(((tails[:, tail] & heads[:, head]) * flow).sum(axis=1), kind="stable")
        return Cuts(tails[order], heads[order])

    def _lifted(self, residual: _Residual, target: int, precedes: Flags) -> Cuts:
        """The last node of a set to be visited precedes none of the set, and nor does the node after it."""
        targets = np.full(len(self._operations), self._nodes + target)
        inside, _ = _short_cuts(residual, self._operations, targets, np.ascontiguousarray(precedes.T[:START]))
        avoided = np.array([precedes[:, row].any(axis=1) for row in inside]).reshape(inside.shape).astype(bool)
        return Cuts(inside & ~avoided, ~inside & ~avoided)


def _residual(tail: Ints, head: Ints, flow: Floats, nodes: int) -> _Residual:
    owner = np.append(tail, head)
    order = np.argsort(owner, kind="stable")
    twin = np.argsort(order)[(order + len(flow)) % len(order)]
    first, capacity = np.append(0, ranges(owner, nodes)[1]), np.append(flow, 0 * flow)[order]
    return _Residual(first, np.append(head, tail)[order], twin, capacity, capacity.copy(), first.copy(), first.copy())


def _short_cuts(residual: _Residual, sources: Ints, targets: Ints, avoided: Flags) -> tuple[Flags, Flags]:
    """For each pair between which too little can flow: the source's side of a least cut, and the avoided nodes."""
    inside = np.zeros_like(avoided)
    _fill_sides(residual, np.ascontiguousarray(sources), np.ascontiguousarray(targets), avoided, inside)
    short = inside.any(axis=1)
    return inside[short], avoided[short]


@kernel
def _fill_sides(residual: _Residual, sources: Ints, targets: Ints, avoided: Flags, inside: Flags) -> None:
    first, head, twin, capacity, room, entry, queue = residual
    for pair in range(len(sources)):
        source, target, seen, total = sources[pair], targets[pair], inside[pair], 0.0
        for edge in range(len(room)):
            room[edge] = capacity[edge]
        while total < _ENOUGH:
            queue[0], seen[source], count, place = source, True, 1, 0
            while place < count and not seen[target]:
                for edge in range(first[queue[place]], first[queue[place] + 1]):
                    node = head[edge]
                    if room[edge] > _NOTHING and not (seen[node] or avoided[pair, node]):
                        queue[count], seen[node], entry[node], count = node, True, edge, count + 1
                place += 1
            if not seen[target]:
                break
            for place in range(count):
                seen[queue[place]] = False
            node, amount = target, 1.0
            while node != source:
                node, amount = head[twin[entry[node]]], min(amount, room[entry[node]])
            node, total = target, total + amount
            while node != source:
                room[entry[node]] -= amount
                room[twin[entry[node]]] += amount
                node = head[twin[entry[node]]]
