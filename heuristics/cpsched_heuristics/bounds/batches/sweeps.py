"""A machine's cheapest way on from each node and period, when each job that it runs earns a multiplier.

With a `softness` above 0, minima are soft: the machine chooses at random, and prefers the cheap. Its cost is then
smooth in the multipliers, and the slope is how often it runs each job.

A job's node lists its few cheapest *sequels*: a relative, or the changeover. The job before it rules out those that
would break the rule for three neighbours. The last in the list stands for all dearer ones, and is never ruled out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.batches.exchanges import cost_at, may_follow, may_go_on
from cpsched_heuristics.bounds.batches.graph import Graph
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.integers import signed, unsigned

Chances = NDArray[np.float32]

_FAR = 1e30
_REACH = 8  # times the softness: dearer choices are never made
_NEGLIGIBLE = 1e-5  # chance
_SEQUELS = 4
_NOBODY = -1  # in place of a relative


class Terms(NamedTuple):
    multipliers: Floats  # [job]
    softness: float
    makespan_share: float  # what a machine pays for each tick until it stops
    least_makespan: int


class Ways(NamedTuple):
    """The rows are a ring of periods. A job's cells stay as they are once the sweep has passed its first end."""

    mask: int  # turns a period into its row
    value: Floats  # [row, node]
    sequel: NDArray[np.int32]  # [row, place, rank]: a place
    sequel_cost: Floats  # [row, place, rank], with the job's own
    place: Ints  # scratch, like the rest
    cost: Floats
    allowed: Floats  # [rank]: the costs of the sequels that `_going_on` last looked at


def new_ways(graph: Graph, whole: bool) -> Ways:
    """With room for `whole` time, or only for what an arc can reach."""
    reach, nodes = int(graph.length.max(initial=0)) + 2, len(graph.earliest)
    rows = graph.last + reach + 1 if whole else 1 << reach.bit_length()
    lists = (rows, len(graph.job), _SEQUELS)
    scratch = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 1), np.zeros(_SEQUELS)
    return Ways(
        -1 if whole else rows - 1, np.full((rows, nodes), _FAR), np.zeros(lists, np.int32), np.zeros(lists), *scratch
    )


@kernel
def fill_values(graph: Graph, terms: Terms, ways: Ways, begun: Floats, first: int, stop: int) -> None:
    """Go back through these periods, and note in `begun` what each machine costs."""
    first_machine, unused = graph.first_job - len(begun), terms.makespan_share * terms.least_makespan
    for now in range(stop - 1, first - 1, -1):
        row, stopping = unsigned(now & ways.mask), terms.makespan_share * max(now * graph.period, terms.least_makespan)
        for node in range(graph.first_job):
            count = graph.first_arc[node + 1] - graph.first_arc[node]
            for number in range(count):
                ways.cost[unsigned(number)] = _arc_cost(graph, ways, now, graph.first_arc[node] + number)
            ways.cost[count] = _FAR if node < graph.first_change else stopping if node < first_machine else unused
            ways.value[row, node] = _soft_least(ways.cost, count + 1, terms.softness)
        for family in range(len(graph.relatives)):
            _fill_family(graph, terms, ways, now, family)
        for machine in range(len(begun)):
            if graph.opens[machine] == now:
                begun[machine] = ways.value[row, first_machine + machine]


@inlined
def _soft_least(costs: Floats, count: int, softness: float) -> float:
    best, total = _FAR, 0.0
    for number in range(unsigned(count)):
        best = costs[number] if costs[number] < best else best
    for number in range(unsigned(count if softness else 0)):
        if costs[number] <= best + _REACH * softness:
            total += math.exp((best - costs[number]) / softness) if costs[number] > best else 1.0
    return best - softness * math.log(total) if total > 1 else best


@inlined
def _insert(places: Ints | NDArray[np.int32], costs: Floats, last: int, place: int, cost: float) -> None:
    """Into a list that is sorted by cost, at the expense of its entry `last`."""
    while last > 0 and costs[unsigned(last - 1)] > cost:
        places[unsigned(last)], costs[unsigned(last)] = places[unsigned(last - 1)], costs[unsigned(last - 1)]
        last -= 1
    places[unsigned(last)], costs[unsigned(last)] = place, cost


@inlined
def _fill_family(graph: Graph, terms: Terms, ways: Ways, now: int, family: int) -> None:
    row, ticks, first, count = unsigned(now & ways.mask), now * graph.period, graph.first_place[family], 0
    leaving, first_arc = ways.value[row, graph.first_change + family], graph.first_arc[graph.first_job]
    limit = leaving + _REACH * terms.softness
    for place in range(first, first + graph.relatives[family]):
        cost = _arc_cost(graph, ways, now, first_arc + place)
        if cost < limit:
            _insert(ways.place, ways.cost, count, place, cost)
            count += 1
    for place in range(first, graph.first_place[family + 1]):
        at = unsigned(place)
        if graph.earliest[unsigned(graph.first_job + place)] >= now + 1:
            continue
        sequels, costs = ways.sequel[row, at], ways.sequel_cost[row, at]
        own = (cost_at(graph, place, ticks) - terms.multipliers[unsigned(graph.job[at])]) * graph.copies[at]
        for rank in range(_SEQUELS):
            sequels[rank], costs[rank] = _NOBODY, _FAR if rank else own + leaving
        for number in range(unsigned(count)):
            other = ways.place[number]
            if own + ways.cost[number] >= costs[_SEQUELS - 1]:
                break
            if may_follow(graph, place, other, ticks):
                period, part = _arrival(graph, now, first_arc + other)
                cost = _going_on(graph, terms, ways, place, ticks, other, period)
                if part:
                    cost += part * (_going_on(graph, terms, ways, place, ticks, other, period + 1) - cost)
                cost += own + graph.toll[unsigned(first_arc + other)]
                if cost < costs[_SEQUELS - 1]:
                    _insert(sequels, costs, _SEQUELS - 1, other, cost)
        ways.value[row, unsigned(graph.first_job + place)] = _soft_least(costs, _SEQUELS, terms.softness)


@inlined
def _going_on(graph: Graph, terms: Terms, ways: Ways, before: int, ticks: int, place: int, period: int) -> float:
    """The value of a job's node, for a machine that has ended the job `before` it at `ticks`."""
    row, at, limit, changed = unsigned(period & ways.mask), unsigned(place), _FAR, False
    if period > graph.last:
        return _FAR
    for rank in range(_SEQUELS):
        sequel, cost = signed(ways.sequel[row, at, rank]), ways.sequel_cost[row, at, rank]
        checked = cost < limit and rank < _SEQUELS - 1 and sequel != _NOBODY and before != _NOBODY
        if checked and not may_go_on(graph, before, place, sequel, ticks):
            cost, changed = _FAR, True
        ways.allowed[rank], limit = cost, min(limit, cost + _REACH * terms.softness)
    return _soft_least(ways.allowed, _SEQUELS, terms.softness) if changed else ways.value[row, graph.first_job + place]


@kernel
def count_runs(graph: Graph, terms: Terms, ways: Ways, chances: Chances, taken: Chances, runs: Floats) -> None:
    """Add to `runs[job]` how often the machines run it. `ways` must hold the whole time.

    `chances` and `taken` are zeros, in the shapes of the values and of the sequels.
    """
    for machine in range(len(graph.opens)):
        chances[graph.opens[machine], graph.first_job - len(graph.opens) + machine] = 1.0
    for now in range(graph.last + 1):
        for family in range(len(graph.relatives)):
            for place in range(graph.first_place[family], graph.first_place[family + 1]):
                _arrive(graph, terms, ways, taken, _NOBODY, 0, place, now, chances[now, graph.first_job + place])
                for rank in range(_SEQUELS):
                    chance = taken[now, place, rank]
                    if chance <= _NEGLIGIBLE:
                        continue
                    runs[graph.job[place]] += chance * graph.copies[place]
                    sequel = signed(ways.sequel[now, place, rank])
                    if sequel == _NOBODY:
                        chances[now, graph.first_change + family] += chance
                        continue
                    period, part = _arrival(graph, now, graph.first_arc[graph.first_job] + sequel)
                    for later, share in ((period, 1 - part), (period + 1, part)):
                        _arrive(graph, terms, ways, taken, place, now * graph.period, sequel, later, chance * share)
        for node in range(graph.first_job - 1, -1, -1):
            chance, value = chances[now, node], ways.value[now, node]
            if chance <= _NEGLIGIBLE:
                continue
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                loss = (_arc_cost(graph, ways, now, arc) - value) / terms.softness
                if loss < _REACH:
                    (period, part), passed = _arrival(graph, now, arc), chance * math.exp(-max(loss, 0.0))
                    chances[period, graph.head[arc]] += passed * (1 - part)
                    chances[period + 1, graph.head[arc]] += passed * part


@inlined
def _arrive(
    graph: Graph,
    terms: Terms,
    ways: Ways,
    taken: Chances,
    before: int,
    ticks: int,
    place: int,
    period: int,
    chance: float,
) -> None:
    if chance > _NEGLIGIBLE and period <= graph.last:
        value = _going_on(graph, terms, ways, before, ticks, place, period)
        for rank in range(_SEQUELS):
            loss = (ways.allowed[rank] - value) / terms.softness
            if loss < _REACH:
                taken[period, place, rank] += chance * math.exp(-max(loss, 0.0))


@inlined
def _arrival(graph: Graph, now: int, arc: int) -> tuple[int, float]:
    """The period in which the arc ends, and how far into it."""
    time = max(now + graph.length[unsigned(arc)], graph.earliest[unsigned(graph.head[unsigned(arc)])])
    return int(time), time - int(time)


@inlined
def _arc_cost(graph: Graph, ways: Ways, now: int, arc: int) -> float:
    (period, part), head = _arrival(graph, now, arc), unsigned(graph.head[unsigned(arc)])
    cost = ways.value[unsigned(period & ways.mask), head]
    if part:
        cost += part * (ways.value[unsigned(period + 1 & ways.mask), head] - cost)
    return float(cost + graph.toll[unsigned(arc)])
