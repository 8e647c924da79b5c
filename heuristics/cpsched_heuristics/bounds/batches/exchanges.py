"""Which jobs may follow each other in a batch. Without this a machine would go round a few, and never pay for a setup.

Two or three neighbours may not stand so if they do better in another order that ends no later, or as well with a
lower rank in front. That delays no other job, so of the best schedules, the lexicographically first keeps the rule.
"""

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
from cpsched_heuristics.jit.decorators import inlined
from cpsched_heuristics.jit.integers import unsigned


@inlined
def cost_at(graph: Graph, place: int, ticks: int) -> int:
    """Of a job that ends after so much open time."""
    traits, at = graph.traits, unsigned(place)
    end = ticks + graph.closed[unsigned(min(max(ticks, 0) >> graph.clock_bits, len(graph.closed) - 1))]
    lateness = max(end - traits[at, DUE], 0)
    summed = traits[at, COMPLETION_WEIGHT] * end + traits[at, TARDINESS_WEIGHT] * lateness
    return int(summed + traits[at, TARDY_WEIGHT] * (lateness > 0))


@inlined
def may_follow(graph: Graph, place: int, next_place: int, middle: int) -> bool:
    """`middle` is the end of the first, in ticks."""
    traits, first, second = graph.traits, unsigned(place), unsigned(next_place)
    start, end = middle - traits[first, PROCESSING], middle + traits[second, WITHIN] + traits[second, PROCESSING]
    present = cost_at(graph, place, middle) + cost_at(graph, next_place, end)
    swapped = cost_at(graph, next_place, start + traits[second, PROCESSING]) + cost_at(graph, place, end)
    kept = present < swapped + (traits[first, RANK] < traits[second, RANK])
    return bool((kept | (traits[second, RELEASE] > start)) & (first != second))


@inlined
def may_go_on(graph: Graph, first: int, second: int, third: int, first_end: int) -> bool:
    """It tries the two orders with the third job in front. Those that swap neighbours are left to `may_follow`."""
    start, rank = first_end - graph.traits[unsigned(first), PROCESSING], graph.traits[unsigned(first), RANK]
    if first == third or graph.traits[unsigned(third), RELEASE] > start:
        return first != third
    if rank < graph.traits[unsigned(second), RANK] < graph.traits[unsigned(third), RANK]:
        return True  # seldom worth the sums, as a cycle needs a fall in rank
    present, end = _run(graph, first, second, third, start)
    for two, three in ((first, second), (second, first)):
        cost, other_end = _run(graph, third, two, three, start)
        if other_end <= end and cost < present + (graph.traits[unsigned(third), RANK] < rank):
            return False
    return True


@inlined
def _run(graph: Graph, first: int, second: int, third: int, start: int) -> tuple[int, int]:
    """Their cost and their end, on a machine that is set up for them at `start`."""
    traits, cost, end = graph.traits, 0, start
    for place in (first, second, third):
        end = max(start, traits[unsigned(place), RELEASE]) + traits[unsigned(place), PROCESSING]
        cost, start = cost + cost_at(graph, place, end), end + traits[unsigned(place), WITHIN]
    return cost, end
