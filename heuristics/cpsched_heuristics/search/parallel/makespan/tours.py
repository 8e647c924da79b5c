"""A tour on one machine: a population whose members trade rings of arcs (Nagata's edge assembly crossover).

Where two tours differ, their arcs form alternating rings. A child is one parent with one ring's arcs taken from the
other. That leaves a few separate subtours, which are joined as cheaply as can be. The best child replaces the parent.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.tour import orders_of, successors_of, tour_of
from cpsched_heuristics.core.randomness import Stream, random_below
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER, Orders, Shop
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.search.shop_search import ShopSearch

_NEAR = 10  # successors that are tried first for each node
_CHILDREN = 12  # of one pair, at most
_FIRST_SIZE, _LARGEST_SIZE = 16, 512  # a population that has settled gives way to one twice its size
_IDLE_GENERATIONS = 4
_SKIPS_ONE_IN = 5  # of the near successors, in a first tour
_WORK_PER_NODE = 40  # of a child
_CHILD, _BEFORE, _RING, _SIZE, _SEEN, _BEST = range(6)


class _Pool(NamedTuple):
    excess: Ints  # as in `Tour`
    near: Ints  # [node, rank]
    tours: Ints  # [member, node]: the next node
    lengths: Ints  # [member]: its excess, or NEVER before it is drawn
    scratch: Ints


class EdgeAssembly(ShopSearch):
    cycle_work = 1e10

    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        self._stream, self._tour = stream, tour_of(shop)
        self._rng, excess = np.random.default_rng(stream), self._tour.excess
        self._near = np.argsort(excess + self._rng.random(excess.shape), axis=1)[:, :_NEAR].copy()
        self._turn = self._last_gain = 0
        self._renew(_FIRST_SIZE)

    def restart(self, orders: Orders) -> None:
        """The population goes on as it was: a good tour from outside would soon take it over."""
        self._best = successors_of(orders)
        self._length = int(self._tour.excess[np.arange(len(self._best)), self._best].sum())

    def advance(self, progress: float, work: int, iterations: int) -> int:
        """An iteration draws one member, or mates it with another."""
        pool, before = self._pool, self._pool.lengths.copy()
        done = _evolve(pool, self._stream, self._turn, work, iterations)
        self._turn += done
        fittest = pool.lengths.argmin()
        if pool.lengths[fittest] < self._length:
            self._best, self._length = pool.tours[fittest].copy(), int(pool.lengths[fittest])
        if not np.array_equal(before, pool.lengths):
            self._last_gain = self._turn
        elif self._turn - self._last_gain > _IDLE_GENERATIONS * len(before):
            self._renew(min(_LARGEST_SIZE, 2 * len(before)))
        return done

    def best_cost(self) -> int:
        return self._tour.least + self._tour.rate * self._length

    def best_schedule(self) -> Orders:
        return orders_of(self._best)

    def _renew(self, size: int) -> None:
        nodes = len(self._near)
        tours, scratch = np.zeros((size, nodes), np.int64), np.zeros((6, nodes), np.int64)
        self._pool = _Pool(self._tour.excess, self._near, tours, np.full(size, NEVER), scratch)
        self._turn = self._last_gain = 0


@kernel
def _evolve(pool: _Pool, stream: Stream, turn: int, work: int, iterations: int) -> int:
    size, done = len(pool.lengths), 0
    while done < iterations and work > 0:
        member, children = (turn + done) % size, 1
        if pool.lengths[member] == NEVER:
            _draw(pool, stream, member)
        else:
            children += _mate(pool, stream, member, (member + 1 + random_below(stream, size - 1)) % size)
        work -= children * _WORK_PER_NODE * len(pool.near)
        done += 1
    return done


@inlined
def _draw(pool: _Pool, stream: Stream, member: int) -> None:
    """From a random node, go on to one of the nearest that are left."""
    tour, nodes = pool.tours[member], len(pool.near)
    for node in range(nodes):
        tour[node] = -1
    first = node = random_below(stream, nodes)
    length = 0
    for _ in range(nodes):
        tour[node], least = first, NEVER
        for other in range(nodes):
            nearer = tour[other] < 0 and pool.excess[node, other] < least
            if nearer and (least == NEVER or random_below(stream, _SKIPS_ONE_IN)):
                tour[node], least = other, pool.excess[node, other]
        length += pool.excess[node, tour[node]]
        node = tour[node]
    pool.lengths[member] = length


@inlined
def _mate(pool: _Pool, stream: Stream, member: int, donor: int) -> int:
    """Returns the number of children."""
    own, other, nodes = pool.tours[member], pool.tours[donor], len(pool.near)
    child, before, seen, best = pool.scratch[_CHILD], pool.scratch[_BEFORE], pool.scratch[_SEEN], pool.scratch[_BEST]
    for node in range(nodes):
        seen[node] = own[node] == other[node]
    children, least, offset = 0, pool.lengths[member], random_below(stream, nodes)
    for step in range(nodes):
        node = (step + offset) % nodes
        if seen[node] or children == _CHILDREN:
            continue
        for each in range(nodes):
            child[each], before[own[each]] = own[each], each
        length = pool.lengths[member]
        while not seen[node]:
            seen[node], child[node], displaced = True, other[node], before[other[node]]
            length += pool.excess[node, other[node]] - pool.excess[node, own[node]]
            before[other[node]], node = node, displaced
        length += _join_subtours(pool, child, before)
        children += 1
        if length < least and length != pool.lengths[donor]:  # a copy of the donor would cost variety
            least = length
            for each in range(nodes):
                best[each] = child[each]
    if least < pool.lengths[member]:
        pool.lengths[member] = least
        for node in range(nodes):
            own[node] = best[node]
    return children


@inlined
def _join_subtours(pool: _Pool, child: Ints, before: Ints) -> int:
    """Splice the smallest subtour into another until one is left. Returns the added length."""
    ring, size, nodes = pool.scratch[_RING], pool.scratch[_SIZE], len(child)
    for node in range(nodes):
        ring[node], size[node] = -1, 0
    added = 0
    for first in range(nodes):  # a subtour is named after its first node
        node = first
        while ring[node] < 0:
            ring[node], node = first, child[node]
            size[first] += 1
    while size[ring[0]] < nodes:
        smallest = ring[0]
        for first in range(nodes):
            smallest = first if 0 < size[first] < size[smallest] else smallest
        least, tail, head, everywhere = NEVER, 0, 0, False
        while least == NEVER:
            node = smallest
            for _ in range(size[smallest]):
                for rank in range(nodes if everywhere else _NEAR):
                    other = rank if everywhere else pool.near[node, rank]
                    if ring[other] != smallest:
                        change = pool.excess[node, other] - pool.excess[node, child[node]]
                        change += pool.excess[before[other], child[node]] - pool.excess[before[other], other]
                        if change < least:
                            least, tail, head = change, node, other
                node = child[node]
            everywhere = True
        size[ring[head]] += size[smallest]
        size[smallest], node = 0, smallest
        while ring[node] == smallest:
            ring[node], node = ring[head], child[node]
        child[before[head]], before[child[tail]] = child[tail], before[head]
        child[tail], before[head] = head, tail
        added += least
    return added
