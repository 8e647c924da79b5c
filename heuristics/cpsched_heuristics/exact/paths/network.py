"""The network of one stage. A node is a job with its end, and an arc leads to the next job, as early as it can run.

Machines that are alike form a *kind*, and share their nodes. A job that ends after the horizon is *overdue*: it takes
no machine and pays as if it ended just after the horizon. So the horizon affects a bound's strength, never its truth.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.quick import quick_bound, with_terms
from cpsched_heuristics.core.costs import costs_at
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    Shop,
    has_setups,
    job_count,
    machine_classes,
    machine_count,
    setup_matrix,
)
from cpsched_heuristics.core.shop.timing import earliest_start, job_cost
from cpsched_heuristics.jit.decorators import inlined, kernel

Indices = NDArray[np.uint32]  # unsigned, to spare the test for a negative index


class PathNetwork(NamedTuple):
    """Arcs lead to later nodes, and those of one node to different jobs. A kind's source has the job number n."""

    sources: Ints  # [kind + 1]: a kind's nodes run from its source up to the next
    first_arc: Indices  # [node + 1]
    head: Indices  # [arc]
    job: Indices  # [node]
    end: Indices  # [node]
    overdue: Floats  # [job]: its cost if overdue, or infinity


class PathCosts(NamedTuple):
    """What all networks of a shop share. A schedule costs at least `constant` plus its paths and overdue jobs."""

    counts: Ints  # [kind]: its machines
    ending: Floats  # [end, job]; the last end is just after the horizon
    tolls: Floats  # [kind, before, after]: the cost of the setup; empty if setups are free
    stopping: Floats  # [end]: a machine's share in the makespan's cost, or infinity where it cannot be done
    least_makespan: int
    least_max_tardiness: int
    constant: float


def empty_network(kinds: int, nodes: int, arcs: int, overdue: Floats) -> PathNetwork:
    """Memory that is never written costs nothing, so the sizes may be generous."""
    first_arc, head, job, end = (np.empty(size, np.uint32) for size in (nodes + 1, arcs, nodes, nodes))
    return PathNetwork(np.zeros(kinds + 1, np.int64), first_arc, head, job, end, overdue)


def trimmed(network: PathNetwork) -> PathNetwork:
    nodes = int(network.sources[-1])
    sizes = (nodes + 1, int(network.first_arc[nodes]), nodes, nodes)
    for array, size in zip(network[1:5], sizes, strict=True):
        array.resize(size, refcheck=False)
    return network


def arcs_needed(shop: Shop, horizon: int) -> int:
    """An estimate. Without setups, about one of each two arcs is dominated."""
    able = (shop.processing[:, [machines[0] for machines in machine_classes(shop)]] != CANNOT_RUN).sum(axis=0)
    return int((able**2).sum()) * (horizon + 1) // (1 if has_setups(shop) else 2)


def takes_time(shop: Shop, unless_first: bool = False) -> bool:
    """Whether each job with its setup takes at least a tick, without which paths could go round for ever."""
    for machine, *_ in machine_classes(shop):
        setups = setup_matrix(shop, machine)[: -1 if unless_first else None, :-1].copy()
        np.fill_diagonal(setups, 1)
        if np.any((shop.processing[:, machine] == 0) & (setups.min(axis=0) == 0)):
            return False
    return True


def with_peaks(shop: Shop, costs: PathCosts, makespan: int, max_tardiness: int) -> PathCosts:
    """The costs of schedules that are known to reach this makespan and this maximum tardiness."""
    return costs._replace(
        stopping=np.maximum(costs.stopping, shop.makespan_weight / machine_count(shop) * makespan),
        least_makespan=int(makespan),
        least_max_tardiness=int(max_tardiness),
        constant=float(shop.max_tardiness_weight * max_tardiness),
    )


def full_network(shop: Shop, horizon: int) -> tuple[PathNetwork, PathCosts]:
    jobs, kinds = job_count(shop), machine_classes(shop)
    horizon = min(horizon, shop.horizon)
    setups = np.array([setup_matrix(shop, machines[0]) for machines in kinds])
    ends = np.arange(horizon + 2)[:, None]
    ending = costs_at(shop.job_costs, shop.due, ends)
    overdue = ending[-1].copy() if horizon < shop.horizon else np.full(jobs, np.inf)

    least_makespan = quick_bound(with_terms(shop, makespan_weight=1))
    stopping = shop.makespan_weight / machine_count(shop) * ends[:, 0].astype(float)
    if machine_count(shop) == 1:  # it works until the makespan, unless its next job is overdue
        last_chance = horizon - int(shop.processing.max() + setups.max())
        waits = max(shop.release.max(), shop.available[0]) > last_chance
        stopping[: least_makespan if horizon == shop.horizon else 0 if waits else min(least_makespan, last_chance)] = (
            np.inf
        )
    tolls = setups * float(shop.setup_weight) if shop.setup_weight else np.zeros((0, 0, 0))
    counts = np.array([len(machines) for machines in kinds])
    costs = PathCosts(counts, np.pad(ending, ((0, 0), (0, 1))), tolls, stopping, 0, 0, 0.0)
    costs = with_peaks(shop, costs, least_makespan, quick_bound(with_terms(shop, max_tardiness_weight=1)))

    able = (shop.processing[:, [machines[0] for machines in kinds]] != CANNOT_RUN).sum(axis=0)
    nodes = 1 + able * (horizon + 1)
    network = empty_network(len(kinds), int(nodes.sum()), int(nodes @ able), overdue)
    network.first_arc[0] = 0
    rank = _rank(shop)
    for kind, (machine, *_) in enumerate(kinds):
        _add_kind(shop, machine, setups[kind], rank, np.zeros((horizon + 1) * jobs, np.uint32), network, kind)
    return trimmed(network), costs


def deadline_network(shop: Shop, deadline: int) -> tuple[PathNetwork, PathCosts]:
    """Where the makespan is the only cost: the schedules that end by `deadline`, at the sum of the machines' ends."""
    network, costs = full_network(shop, deadline)
    network.overdue[:] = np.inf
    return network, costs._replace(stopping=np.arange(len(costs.stopping), dtype=float), least_makespan=deadline)


def _rank(shop: Shop) -> Ints:
    return np.argsort(np.argsort(shop.due, kind="stable"))


def tie_weights(shop: Shop, machines: Ints, longest: int) -> Ints:
    """[machine, job]: weights under which each swap of `_swap_wins` that saves no cost lowers the sum of the ends.

    By Smith's rule, as a job's weight for its length falls with its rank. No job in a network is over `longest`.
    """
    own_setup = shop.setup_times[shop.setup_row[machines, :-1] + shop.setup_column[machines, :-1]]
    return np.asarray((shop.processing.T[machines] + own_setup).clip(0, longest) * (job_count(shop) - _rank(shop)))


@kernel
def _add_kind(
    shop: Shop, machine: int, setups: Ints, rank: Ints, node_at: Indices, network: PathNetwork, kind: int
) -> None:
    """`node_at[end × jobs + job]` is first 1 for a node that an arc reaches, and then the node's number."""
    jobs, node = job_count(shop), network.sources[kind]
    arc = np.int64(network.first_arc[node])
    for cell in range(-1, len(node_at)):
        if cell >= 0 and not node_at[cell]:
            continue
        before, free = jobs, shop.available[machine]
        network.end[node] = 0
        if cell >= 0:
            before, free = cell % jobs, cell // jobs
            node_at[cell], network.end[node] = node, free
        network.job[node] = before
        for job in range(jobs):
            if job == before or shop.processing[job, machine] == CANNOT_RUN:
                continue
            start = earliest_start(shop, free, shop.release[job, machine], setups[before, job])
            end = start + shop.processing[job, machine]
            if end * jobs < len(node_at) and not (cell >= 0 and _swap_wins(shop, machine, rank, before, free, job)):
                network.head[arc], node_at[end * jobs + job] = end * jobs + job, 1
                arc += 1
        node += 1
        network.first_arc[node] = arc
    for each in range(network.first_arc[network.sources[kind]], arc):
        network.head[each] = node_at[network.head[each]]
    network.sources[kind + 1] = node


@inlined
def _swap_wins(shop: Shop, machine: int, rank: Ints, first: int, first_end: int, second: int) -> bool:
    """Whether two neighbours do better the other way round, or as well and in the order of `rank`.

    They must have the same setups, and the second must be able to start in the first one's place. A swap then delays
    no other job, so some best schedule has no such pair: the one whose ends sum to least under `tie_weights`.
    """
    if shop.max_tardiness_weight or shop.setup_row[machine, first] != shop.setup_row[machine, second]:
        return False
    if shop.setup_column[machine, first] != shop.setup_column[machine, second]:
        return False
    start = first_end - shop.processing[first, machine]
    if shop.release[second, machine] > (shop.release[first, machine] if shop.setup_after_arrival else start):
        return False
    between = shop.setup_times[shop.setup_row[machine, first] + shop.setup_column[machine, second]]
    end = first_end + between + shop.processing[second, machine]
    present = job_cost(shop, first, first_end) + job_cost(shop, second, end)
    swapped = job_cost(shop, second, start + shop.processing[second, machine]) + job_cost(shop, first, end)
    return swapped < present or (swapped == present and bool(rank[second] < rank[first]))
