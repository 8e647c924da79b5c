"""Cheapest paths when each job that runs earns a multiplier, and the lower bound that they give.

A path may repeat a job, though not after just one other. For that, each node has its two cheapest ways on.
"""

import numpy as np

from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.tables import NO_JOB
from cpsched_heuristics.exact.paths.network import PathCosts, PathNetwork
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import signed, unsigned

# The columns of a table of labels, which has a row for each node. Both costs include the node's own.
BEST, SECOND, NEIGHBOUR = range(3)
_ROUNDING = 1e-12  # of the terms' sizes; more than floating point adds to the sum for a real schedule


def new_labels(nodes: int) -> Floats:
    return np.empty((nodes, 3))


@inlined
def avoiding(labels: Floats, node: int, job: float) -> float:
    """The node's cheapest label whose neighbour is not `job`."""
    return float(labels[node, unsigned(labels[node, NEIGHBOUR] == job)])


@inlined
def toll(costs: PathCosts, kind: int, before: int, after: int) -> float:
    return float(costs.tolls[kind, before, after]) if len(costs.tolls) else 0.0


@subroutine
def priced_bound(network: PathNetwork, costs: PathCosts, multipliers: Floats, labels: Floats) -> float:
    """Fill `labels` with the ways on from each node, and return a cost that no schedule in the network beats.

    `multipliers` has a last entry of 0 for the sources.
    """
    bound = size = costs.constant
    for kind in range(len(costs.counts)):
        for number in range(network.sources[kind + 1] - 1, network.sources[kind] - 1, -1):
            node = unsigned(number)
            job, end = network.job[node], network.end[node]
            best, second, chosen = costs.stopping[end], np.inf, signed(NO_JOB)
            for arc in range(network.first_arc[node], network.first_arc[node + unsigned(1)]):
                head = network.head[arc]
                cost = avoiding(labels, head, float(job))
                if len(costs.tolls):
                    cost += costs.tolls[kind, job, network.job[head]]
                chosen = signed(head) if cost < best else chosen
                higher = cost if cost > best else best
                second = higher if higher < second else second
                best = cost if cost < best else best
            own = costs.ending[end, job] - multipliers[job]
            labels[node, BEST], labels[node, SECOND] = best + own, second + own
            labels[node, NEIGHBOUR] = float(network.job[chosen]) if chosen >= 0 else float(NO_JOB)
        cheapest = labels[network.sources[kind], BEST]
        if cheapest == np.inf:
            return np.inf
        bound += costs.counts[kind] * cheapest
        size += costs.counts[kind] * abs(cheapest)
    for job in range(len(network.overdue)):
        bound += min(multipliers[job], network.overdue[job])
        size += abs(multipliers[job])
    return float(bound - _ROUNDING * size)


@inlined
def next_node(network: PathNetwork, costs: PathCosts, labels: Floats, kind: int, node: int, barred: int) -> int:
    """Where the cheapest way on leads that does not begin with the job `barred`; −1 if it stops."""
    job = network.job[node]
    best, chosen = costs.stopping[network.end[node]], -1
    for arc in range(network.first_arc[node], network.first_arc[node + 1]):
        head = signed(network.head[arc])
        cost = avoiding(labels, head, float(job)) + toll(costs, kind, job, network.job[head])
        if cost < best and network.job[head] != barred:
            best, chosen = cost, head
    return chosen
