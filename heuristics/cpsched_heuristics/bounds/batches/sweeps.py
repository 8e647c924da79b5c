"""A machine's cheapest way on from each node and period, when each job that it runs earns a multiplier.

With a `softness` above 0, minima are soft: the machine chooses at random, and prefers the cheap. Its cost is then
smooth in the multipliers, and the slope is how often it runs each job.
"""

import math
from typing import NamedTuple

from cpsched_heuristics.bounds.batches.graph import (
    COMPLETION_WEIGHT,
    DUE,
    PROCESSING,
    RANK,
    RELEASE,
    TARDINESS_WEIGHT,
    TARDY_WEIGHT,
    WITHIN,
    Graph,
)
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.integers import unsigned

FAR = 1e30
_REACH = 8  # times the softness: dearer choices are never made
_NEGLIGIBLE = 1e-5  # chance
_UNDERFLOW = 1e-200


class Terms(NamedTuple):
    multipliers: Floats  # [job]
    softness: float
    makespan_share: float  # what a machine pays for each tick until it stops
    least_makespan: int


class Choices(NamedTuple):
    """Scratch, for the arcs of one node or family that are within reach."""

    place: Ints
    cost: Floats
    weight: Floats


@kernel
def fill_values(
    graph: Graph, terms: Terms, choices: Choices, values: Floats, begun: Floats, first: int, stop: int
) -> None:
    """Go back through these periods, and note in `begun` what each machine costs.

    `values` is a ring of cells by period and node. Its length is a power of two, and it holds FAR at first.
    """
    nodes, mask = len(graph.first_arc) - 1, len(values) - 1
    first_machine, unused = graph.first_job - len(begun), terms.makespan_share * terms.least_makespan
    for now in range(stop - 1, first - 1, -1):
        here, stopping = now * nodes, terms.makespan_share * max(now * graph.period, terms.least_makespan)
        for node in range(graph.first_job):
            without = FAR if node < graph.first_change else stopping if node < first_machine else unused
            values[unsigned(here + node & mask)] = _soft_least(graph, terms, choices, values, here, node, without)
        for family in range(len(graph.relatives)):
            _fill_family(graph, terms, choices, values, now, family)
        for machine in range(len(begun)):
            if here <= graph.starts[machine] < here + nodes:
                begun[machine] = values[graph.starts[machine] & mask]


@inlined
def _soft_least(
    graph: Graph, terms: Terms, choices: Choices, values: Floats, here: int, node: int, without: float
) -> float:
    first, best = graph.first_arc[node], without
    count = graph.first_arc[node + 1] - first
    for number in range(count):
        cost = choices.cost[unsigned(number)] = _arc_cost(graph, values, here, first + number)
        best = cost if cost < best else best
    if terms.softness == 0 or best > FAR / 1e6:
        return best
    limit, total, near = best + _REACH * terms.softness, 0.0, 0
    choices.cost[count] = without
    for number in range(count + 1):
        cost = choices.weight[unsigned(near)] = choices.cost[unsigned(number)]
        near += cost <= limit
    if near == 1:
        return best
    for number in range(near):
        total += math.exp((best - choices.weight[unsigned(number)]) / terms.softness)
    return best - terms.softness * math.log(total)


@inlined
def _fill_family(graph: Graph, terms: Terms, choices: Choices, values: Floats, now: int, family: int) -> None:
    nodes, mask, first = len(graph.first_arc) - 1, len(values) - 1, graph.first_place[family]
    here, soft, count = now * nodes, terms.softness > 0, 0
    least = leaving = values[here + graph.first_change + family & mask]
    for place in range(first, first + graph.relatives[family]):
        cost = _arc_cost(graph, values, here, graph.first_arc[graph.first_job] + place)
        choices.place[unsigned(count)], choices.cost[unsigned(count)] = place, cost
        least = cost if cost < least else least
        count += cost < leaving + _REACH * terms.softness
    for number in range(count if soft else 0):
        choices.weight[number] = math.exp((least - choices.cost[number]) / terms.softness)
    leaving_weight = math.exp((least - leaving) / terms.softness) if soft and count else 1.0
    for place in range(first, graph.first_place[family + 1]):
        cell, waiting = here + graph.first_job + place, _waiting(graph, place, now)
        best, total = leaving, leaving_weight
        for number in range(unsigned(count if waiting < 1 else 0)):
            allowed, cost = _may_follow(graph, place, choices.place[number], now), choices.cost[number]
            best = cost if allowed & (cost < best) else best
            total += choices.weight[number] * allowed
        if soft and total > leaving_weight and total > _UNDERFLOW:
            best = least - terms.softness * math.log(total)
        best += _own_cost(graph, terms, place, now)
        if waiting > 0:
            best = (1 - waiting) * best + waiting * values[unsigned(cell + nodes & mask)]
        values[unsigned(cell & mask)] = best


@kernel
def count_runs(graph: Graph, terms: Terms, values: Floats, chances: Floats, runs: Floats) -> None:
    """Add to `runs[job]` how often the machines run it. `values` must hold all periods, and `chances` be zeros."""
    nodes = len(graph.first_arc) - 1
    for start in graph.starts:
        chances[start] = 1.0
    for now in range(graph.last + 1):
        here = now * nodes
        for family in range(len(graph.relatives)):
            for place in range(graph.first_place[family], graph.first_place[family + 1]):
                if chances[unsigned(here + graph.first_job + place)] > _NEGLIGIBLE:
                    runs[graph.job[place]] += _leave_job(graph, terms, values, chances, now, family, place)
        for node in range(graph.first_job - 1, -1, -1):
            chance, value = chances[unsigned(here + node)], values[unsigned(here + node)]
            if chance <= _NEGLIGIBLE:
                continue
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                loss = (_arc_cost(graph, values, here, arc) - value) / terms.softness
                if loss < _REACH:
                    _pass_on(graph, chances, here, arc, chance * math.exp(-max(loss, 0.0)))


@inlined
def _leave_job(graph: Graph, terms: Terms, values: Floats, chances: Floats, now: int, family: int, place: int) -> float:
    """Pass the chance of a job's node on, and return how often the job ends here."""
    nodes, waiting, first = len(graph.first_arc) - 1, _waiting(graph, place, now), graph.first_place[family]
    here = now * nodes
    cell, change = here + graph.first_job + place, here + graph.first_change + family
    chances[cell + nodes] += waiting * chances[cell]
    if waiting == 1:
        return 0.0
    chance = (1 - waiting) * chances[cell]
    value = (values[cell] - waiting * values[cell + nodes]) / (1 - waiting) - _own_cost(graph, terms, place, now)
    chances[change] += chance * math.exp(min(value - values[change], 0.0) / terms.softness)
    for other in range(first, first + graph.relatives[family]):
        arc = graph.first_arc[graph.first_job] + other
        loss = (_arc_cost(graph, values, here, arc) - value) / terms.softness
        if loss < _REACH and _may_follow(graph, place, other, now):
            _pass_on(graph, chances, here, arc, chance * math.exp(-max(loss, 0.0)))
    return float(chance * graph.copies[place])


@inlined
def _pass_on(graph: Graph, chances: Floats, here: int, arc: int, chance: float) -> None:
    cell, part = here + graph.offset[unsigned(arc)], graph.part[unsigned(arc)]
    chances[unsigned(cell)] += chance * (1 - part)
    chances[unsigned(cell + len(graph.first_arc) - 1)] += chance * part


@inlined
def _arc_cost(graph: Graph, values: Floats, here: int, arc: int) -> float:
    cell, mask, part = here + graph.offset[unsigned(arc)], len(values) - 1, graph.part[unsigned(arc)]
    cost = values[unsigned(cell & mask)]
    if part:
        cost += part * (values[unsigned(cell + len(graph.first_arc) - 1 & mask)] - cost)
    return float(cost + graph.toll[unsigned(arc)])


@inlined
def _waiting(graph: Graph, place: int, now: int) -> float:
    """How much of the next period the job must wait for its release."""
    return float(min(max(graph.first_end[unsigned(place)] - now, 0.0), 1.0))


@inlined
def _real_time(graph: Graph, ticks: int) -> int:
    return int(ticks + graph.closed[unsigned(min(max(ticks, 0) >> graph.clock_bits, len(graph.closed) - 1))])


@inlined
def _cost_at(traits: Ints, place: int, end: int) -> int:
    lateness = max(end - traits[place, DUE], 0)
    summed = traits[place, COMPLETION_WEIGHT] * end + traits[place, TARDINESS_WEIGHT] * lateness
    return int(summed + traits[place, TARDY_WEIGHT] * (lateness > 0))


@inlined
def _own_cost(graph: Graph, terms: Terms, place: int, now: int) -> float:
    at, end = unsigned(place), _real_time(graph, now * graph.period)
    return float((_cost_at(graph.traits, at, end) - terms.multipliers[unsigned(graph.job[at])]) * graph.copies[at])


@inlined
def _may_follow(graph: Graph, place: int, next_place: int, now: int) -> bool:
    """No, if two neighbours in a batch do better the other way round, or as well and in the order of their ranks.

    A swap delays no other job, so some best schedule has no such pair. Without this rule a machine would go round a
    few jobs of one family, and never pay for a setup.
    """
    traits, first, second, middle = graph.traits, unsigned(place), unsigned(next_place), now * graph.period
    start, end = middle - traits[first, PROCESSING], middle + traits[second, WITHIN] + traits[second, PROCESSING]
    early, end = _real_time(graph, start + traits[second, PROCESSING]), _real_time(graph, end)
    present = _cost_at(traits, first, _real_time(graph, middle)) + _cost_at(traits, second, end)
    swapped = _cost_at(traits, second, early) + _cost_at(traits, first, end)
    kept = present < swapped + (traits[first, RANK] < traits[second, RANK])
    return bool((kept | (traits[second, RELEASE] > start)) & (first != second))
