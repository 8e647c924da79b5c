"""Copies a network without what no better schedule can use, and what a branch forbids."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NO_JOB
from cpsched_heuristics.exact.paths.labels import BEST, NEIGHBOUR, SECOND, avoiding, new_labels, priced_bound, toll
from cpsched_heuristics.exact.paths.network import Indices, PathCosts, PathNetwork, empty_network, trimmed
from cpsched_heuristics.jit.decorators import inlined, kernel


class Restriction(NamedTuple):
    """By [kind, job]. The last kind stands for being overdue, and the last job for the sources."""

    earliest: Ints  # end
    latest: Ints
    barred: NDArray[np.bool_]  # [before, after]


def no_restriction(costs: PathCosts) -> Restriction:
    zeros = np.zeros((len(costs.counts) + 1, costs.ending.shape[1]), np.int64)
    barred = np.zeros((zeros.shape[1], zeros.shape[1]), np.bool_)
    return Restriction(zeros, zeros + len(costs.ending), barred)


def narrowed(
    network: PathNetwork, costs: PathCosts, multipliers: Floats, ceiling: float, rules: Restriction
) -> PathNetwork:
    """Keep what may cost `ceiling` or less."""
    nodes = len(network.job)
    copy = empty_network(len(costs.counts), nodes, len(network.head), network.overdue.copy())
    reaching = np.tile([np.inf, np.inf, NO_JOB], (nodes, 1))
    _copy(network, costs, multipliers, ceiling, rules, new_labels(nodes), reaching, np.empty(nodes, np.uint32), copy)
    return trimmed(copy)


@kernel
def _copy(
    old: PathNetwork,
    costs: PathCosts,
    multipliers: Floats,
    ceiling: float,
    rules: Restriction,
    onward: Floats,
    reaching: Floats,
    number: Indices,
    new: PathNetwork,
) -> None:
    """`reaching` gets labels for the ways that lead to each node, without its own cost."""
    slack = ceiling - priced_bound(old, costs, multipliers, onward)
    for job in range(len(old.overdue)):
        if rules.latest[-1, job] < len(costs.ending) - 1 or old.overdue[job] - multipliers[job] > slack:
            new.overdue[job] = np.inf
    nodes = arcs = new.first_arc[0] = 0
    for kind in range(len(costs.counts)):
        source = old.sources[kind]
        limit, reaching[source, BEST] = onward[source, BEST] + slack, 0.0
        for node in range(source, old.sources[kind + 1]):
            if reaching[node, BEST] == np.inf:
                continue
            job = old.job[node]
            own = costs.ending[old.end[node], job] - multipliers[job]
            number[node], new.job[nodes], new.end[nodes] = nodes, job, old.end[node]
            for arc in range(old.first_arc[node], old.first_arc[node + 1]):
                head = old.head[arc]
                after = old.job[head]
                cost = avoiding(reaching, node, float(after)) + own + toll(costs, kind, job, after)
                if not cost + avoiding(onward, head, float(job)) <= limit or rules.barred[job, after]:
                    continue
                if rules.earliest[kind, after] <= old.end[head] <= rules.latest[kind, after]:
                    _reach(reaching, head, cost, float(job))
                    new.head[arcs] = head
                    arcs += 1
            nodes += 1
            new.first_arc[nodes] = arcs
        new.sources[kind + 1] = nodes
    for arc in range(arcs):
        new.head[arc] = number[new.head[arc]]


@inlined
def _reach(labels: Floats, node: int, cost: float, before: float) -> None:
    if cost < labels[node, BEST]:
        if before != labels[node, NEIGHBOUR]:
            labels[node, SECOND] = labels[node, BEST]
        labels[node, BEST], labels[node, NEIGHBOUR] = cost, before
    elif cost < labels[node, SECOND] and before != labels[node, NEIGHBOUR]:
        labels[node, SECOND] = cost
