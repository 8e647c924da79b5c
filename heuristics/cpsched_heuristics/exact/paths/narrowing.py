"""Copies a network without what no better schedule can use, what a branch forbids, and some cycles.

To forbid a cycle, paths *remember* its repeated job for as long as they stay among its other jobs. A node is copied
once for each memory with which it can be reached, of those jobs that could still come again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NO_JOB
from cpsched_heuristics.exact.paths.labels import BEST, NEIGHBOUR, SECOND, avoiding, new_labels, priced_bound, toll
from cpsched_heuristics.exact.paths.network import PathCosts, PathNetwork, empty_network, trimmed
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.integers import signed

_MOST_GROWTH = 3
_LEAST_ROOM = 10_000
_NONE = -1
_MEMORY, _SIBLING, _NUMBER = range(3)  # the columns of a copy


class Restriction(NamedTuple):
    """By [kind, job]. The last kind stands for being overdue, and the last job for the sources."""

    earliest: Ints  # end
    latest: Ints
    bit: Ints  # by which the job is remembered, or 0
    kept: Ints  # the bits that a path still remembers after this job
    barred: NDArray[np.bool_]  # [before, after]


def no_restriction(costs: PathCosts) -> Restriction:
    zeros = np.zeros((len(costs.counts) + 1, costs.ending.shape[1]), np.int64)
    barred = np.zeros((zeros.shape[1], zeros.shape[1]), np.bool_)
    return Restriction(zeros, zeros + len(costs.ending), zeros.copy(), zeros.copy(), barred)


class _Scratch(NamedTuple):
    onward: Floats  # labels by old node
    ahead: Ints  # [old node]: the bits of the jobs that can come while they are still remembered
    first_copy: NDArray[np.int32]  # [old node]
    copies: Ints  # [copy, column], in the order of their making
    reaching: Floats  # labels by copy, for the ways that lead to it, without its own cost


def narrowed(
    network: PathNetwork, costs: PathCosts, multipliers: Floats, ceiling: float, restriction: Restriction
) -> PathNetwork | None:
    """Keep what may cost `ceiling` or less. None if the memories would make the network too large."""
    nodes, arcs = len(network.job), len(network.head)
    room = (nodes, arcs)
    if restriction.bit.any():
        room = (_MOST_GROWTH * nodes + _LEAST_ROOM, _MOST_GROWTH * arcs + _LEAST_ROOM)
    copy = empty_network(len(costs.counts), *room, network.overdue.copy())
    scratch = _Scratch(
        new_labels(nodes),
        np.zeros(nodes, np.int64),
        np.full(nodes, _NONE, np.int32),
        np.empty((room[0], 3), np.int64),
        new_labels(room[0]),
    )
    return trimmed(copy) if _copy(network, costs, multipliers, ceiling, restriction, scratch, copy) else None


@kernel
def _copy(
    old: PathNetwork,
    costs: PathCosts,
    multipliers: Floats,
    ceiling: float,
    rules: Restriction,
    scratch: _Scratch,
    new: PathNetwork,
) -> bool:
    slack = ceiling - priced_bound(old, costs, multipliers, scratch.onward)
    for job in range(len(old.overdue)):
        if rules.latest[-1, job] < len(costs.ending) - 1 or old.overdue[job] - multipliers[job] > slack:
            new.overdue[job] = np.inf
    made = nodes = arcs = new.first_arc[0] = 0
    for kind in range(len(costs.counts)):
        source = old.sources[kind]
        limit = scratch.onward[source, BEST] + slack
        if len(new.job) > len(old.job):
            _look_ahead(old, rules, kind, scratch.ahead)
        if made == len(new.job):
            return False
        _new_copy(scratch, source, 0, made)
        scratch.reaching[made, BEST] = 0.0
        made += 1
        for node in range(source, old.sources[kind + 1]):
            copy, job = signed(scratch.first_copy[node]), signed(old.job[node])
            own = costs.ending[old.end[node], job] - multipliers[job]
            while copy != _NONE:
                scratch.copies[copy, _NUMBER], new.job[nodes], new.end[nodes] = nodes, job, old.end[node]
                memory = scratch.copies[copy, _MEMORY]
                for arc in range(old.first_arc[node], old.first_arc[node + 1]):
                    head = old.head[arc]
                    after = old.job[head]
                    cost = avoiding(scratch.reaching, copy, float(after)) + own + toll(costs, kind, job, after)
                    if not cost + avoiding(scratch.onward, head, float(job)) <= limit:
                        continue
                    if not rules.earliest[kind, after] <= old.end[head] <= rules.latest[kind, after]:
                        continue
                    if memory & rules.bit[kind, after] or rules.barred[job, after]:
                        continue
                    carried = (memory & rules.kept[kind, after] | rules.bit[kind, after]) & scratch.ahead[head]
                    target = signed(scratch.first_copy[head])
                    while target != _NONE and scratch.copies[target, _MEMORY] != carried:
                        target = scratch.copies[target, _SIBLING]
                    if arcs == len(new.head) or (target == _NONE and made == len(new.job)):
                        return False
                    if target == _NONE:
                        _new_copy(scratch, head, carried, made)
                        target, made = made, made + 1
                    _reach(scratch.reaching, target, cost, float(job))
                    new.head[arcs] = target
                    arcs += 1
                nodes += 1
                new.first_arc[nodes] = arcs
                copy = scratch.copies[copy, _SIBLING]
        new.sources[kind + 1] = nodes
    for arc in range(arcs):
        new.head[arc] = scratch.copies[new.head[arc], _NUMBER]
    return True


@inlined
def _look_ahead(network: PathNetwork, rules: Restriction, kind: int, ahead: Ints) -> None:
    for node in range(network.sources[kind + 1] - 1, network.sources[kind] - 1, -1):
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            head = network.head[arc]
            ahead[node] |= rules.bit[kind, network.job[head]] | ahead[head] & rules.kept[kind, network.job[head]]


@inlined
def _new_copy(scratch: _Scratch, node: int, memory: int, copy: int) -> None:
    scratch.copies[copy, _MEMORY], scratch.copies[copy, _SIBLING] = memory, scratch.first_copy[node]
    scratch.first_copy[node] = copy
    scratch.reaching[copy, BEST] = scratch.reaching[copy, SECOND] = np.inf
    scratch.reaching[copy, NEIGHBOUR] = NO_JOB


@inlined
def _reach(labels: Floats, node: int, cost: float, before: float) -> None:
    if cost < labels[node, BEST]:
        if before != labels[node, NEIGHBOUR]:
            labels[node, SECOND] = labels[node, BEST]
        labels[node, BEST], labels[node, NEIGHBOUR] = cost, before
    elif cost < labels[node, SECOND] and before != labels[node, NEIGHBOUR]:
        labels[node, SECOND] = cost
