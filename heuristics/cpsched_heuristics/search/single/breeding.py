"""A population of job orders. Each child mixes two of them, and is improved by iterated descent."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, random_below
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER, NO_JOB
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.search.single.descent import Descent, improve
from cpsched_heuristics.search.single.line import Line, Sequence, cost_of

MEMBERS = 24
CHILD, BEST = MEMBERS, MEMBERS + 1  # two more rows
_KICKS = 2  # for each child
_CLOSE_SHARE = 0.3  # of the links: orders that differ in fewer compete for one place


class Population(NamedTuple):
    orders: Ints  # [row, place]
    successors: Ints  # [row, job]
    costs: Ints  # [row]: NEVER for a member that is yet to be improved. Only the best row's is on the true line


def new_population(jobs: int) -> Population:
    orders = np.tile(np.arange(jobs), (BEST + 1, 1))
    return Population(orders, np.zeros_like(orders), np.full(BEST + 1, NEVER))


@kernel
def breed(
    line: Line,
    true_line: Line,
    sequence: Sequence,
    descent: Descent,
    stream: Stream,
    population: Population,
    barren: int,
    work: int,
    iterations: int,
) -> tuple[int, int]:
    """Compete on `line`. Returns the descents made, and `barren`: the children since one beat all members."""
    (orders, _, costs), done, until = population, 0, descent.work[0] + work
    while done < iterations and descent.work[0] < until:
        worst, least = 0, NEVER
        for member in range(MEMBERS):
            worst, least = member if costs[member] > costs[worst] else worst, min(least, costs[member])
        for job in range(len(descent.unsettled)):
            descent.unsettled[job] = 1
        row = worst if costs[worst] == NEVER else _cross(population, descent, stream)
        kicks = min(_KICKS, iterations - done - 1)
        costs[row] = improve(line, sequence, descent, stream, orders[row], kicks)
        done, barren = done + kicks + 1, 0 if costs[row] < least else barren + 1
        _link_up(population, row)
        cost = cost_of(true_line, orders[row])
        if cost < costs[BEST]:
            _copy(population, row, BEST)
            costs[BEST] = cost
        if row == CHILD:
            _admit(population, worst)
        descent.work[0] += MEMBERS * orders.shape[1]
    return done, barren


@inlined
def _cross(population: Population, descent: Descent, stream: Stream) -> int:
    """One parent's jobs keep their places in a stretch, and the others follow the second parent's order."""
    one = random_below(stream, MEMBERS)
    other = (one + 1 + random_below(stream, MEMBERS - 1)) % MEMBERS
    child, free, jobs = population.orders[CHILD], population.successors[CHILD], population.orders.shape[1]
    size = jobs // 4 + random_below(stream, jobs // 2)
    first = random_below(stream, jobs - size + 1)
    for place in range(jobs):
        child[place] = population.orders[one, place]
        free[child[place]] = not first <= place < first + size
    place = 0
    for job in population.orders[other]:
        if free[job]:
            place += size * (place == first)
            child[place] = job
            place += 1
    for place in range(1, jobs):  # the first parent's links have been tried
        descent.unsettled[child[place]] = population.successors[one, child[place - 1]] != child[place]
    return CHILD


@inlined
def _link_up(population: Population, row: int) -> None:
    order = population.orders[row]
    for place in range(len(order)):
        population.successors[row, order[place]] = order[place + 1] if place + 1 < len(order) else NO_JOB


@inlined
def _admit(population: Population, worst: int) -> None:
    """The child takes the place of a close relative, or else of the worst member, if it is no worse."""
    successors, rival, least = population.successors, worst, _CLOSE_SHARE * population.orders.shape[1]
    for member in range(MEMBERS):
        distance = 0
        for job in range(successors.shape[1]):
            distance += successors[member, job] != successors[CHILD, job]
        if distance < least:
            rival, least = member, distance
    if population.costs[CHILD] <= population.costs[rival]:
        _copy(population, CHILD, rival)


@inlined
def _copy(population: Population, source: int, target: int) -> None:
    population.costs[target] = population.costs[source]
    for place in range(population.orders.shape[1]):
        population.orders[target, place] = population.orders[source, place]
        population.successors[target, place] = population.successors[source, place]
