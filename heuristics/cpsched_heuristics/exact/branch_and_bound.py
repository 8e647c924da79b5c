"""Depth-first branch and bound for small problems of any shop and objective."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.ends.pricing import priced_tables
from cpsched_heuristics.bounds.ends.tables import NO_TABLES, Tables
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NEVER,
    NO_JOB,
    Orders,
    Shop,
    job_count,
    machine_count,
    orders_from_lists,
    stage_count,
)
from cpsched_heuristics.exact.dominance import Visited, is_dominated, new_visited
from cpsched_heuristics.exact.node_bounds import SCRATCH_ROWS, node_bound
from cpsched_heuristics.exact.nodes import (
    MACHINE,
    MOST_JOBS,
    REMAINING,
    NodeLayout,
    compared_columns,
    has_job,
    layout_of,
    make_move,
    root_node,
)
from cpsched_heuristics.jit.decorators import inlined, kernel

SOURCE = "branch and bound"

_WORK_PER_SLICE = 2_000_000  # pairs of a job and a machine that the bounds look at
_PRICING_EFFORT = 0.5  # finer prices save less branching than they cost
_PAUSED, _FOUND, _EXHAUSTED = range(3)


class _Stack(NamedTuple):
    """The children of each node on the current path. A child is numbered by its job; the last closes the machine."""

    nodes: Ints  # [depth, child, column]
    as_floats: Floats  # a view of `nodes`
    bounds: Ints  # [depth, child]; NEVER once visited or ruled out
    path: Ints  # [depth]: the child being explored
    depth: Ints  # [1]
    scratch: Ints
    payments: Floats


def fits_branch_and_bound(shop: Shop) -> bool:
    """Whether the shop can be represented at all. Proofs in seconds need far fewer jobs."""
    return job_count(shop) <= MOST_JOBS and stage_count(shop) <= 50 and machine_count(shop) <= 200


def within_reach_of_branching(shop: Shop) -> bool:
    most = 18 if stage_count(shop) == 1 else 16 if shop.permutation else 11
    return job_count(shop) <= most and fits_branch_and_bound(shop)


def prove_by_priced_branching(run: ShopRun) -> None:
    prove_by_branching(run, priced_tables(run, _PRICING_EFFORT))


def prove_by_branching(run: ShopRun, tables: Tables = NO_TABLES) -> None:
    """Offer ever better schedules, and prove the last one optimal unless the run stops first."""
    shop = run.shop
    if run.stopped() or not fits_branch_and_bound(shop):
        return
    jobs, machines, layout = job_count(shop), machine_count(shop), layout_of(shop)
    stack = _new_stack(shop, layout)
    visited = new_visited(compared_columns(shop, layout), keys=(1 if shop.permutation else machines) * jobs << jobs)
    expansions = max(1, _WORK_PER_SLICE // (jobs * jobs * machines))
    while not run.stopped():
        # The cutoff only falls, so whatever was pruned earlier could not beat the present one either.
        cutoff = run.best_cost
        outcome = _explore(shop, layout, tables, visited, stack, cutoff, expansions)
        if outcome == _FOUND:
            run.offer(_orders_on_path(shop, stack), SOURCE)
            continue
        # Anything below the cutoff lies under a child that is still waiting.
        run.raise_bound(min(cutoff, int(stack.bounds[: stack.depth[0] + 1].min())), SOURCE)
        if outcome == _EXHAUSTED:
            return


def _new_stack(shop: Shop, layout: NodeLayout) -> _Stack:
    jobs, machines, root = job_count(shop), machine_count(shop), root_node(shop, layout)
    depths = 2 + (jobs if shop.permutation else jobs * stage_count(shop) + machines)
    nodes = np.zeros((depths, jobs + 1, len(root)), np.int64)
    bounds = np.full((depths, jobs + 1), NEVER)
    nodes[0, 0], bounds[0, 0] = root, 0
    scratch = np.zeros((SCRATCH_ROWS, max(jobs, machines)), np.int64)
    path, depth = np.zeros(depths, np.int64), np.zeros(1, np.int64)
    return _Stack(nodes, nodes.view(np.float64), bounds, path, depth, scratch, np.zeros(jobs))


def _orders_on_path(shop: Shop, stack: _Stack) -> Orders:
    lists: list[list[int]] = [[] for _ in range(machine_count(shop))]
    for depth in range(stack.depth[0]):
        machine, child = stack.nodes[depth, stack.path[depth], MACHINE], stack.path[depth + 1]
        if child < job_count(shop):
            lists[machine].append(child)
    return orders_from_lists([lists[0]] * len(lists) if shop.permutation else lists)


@kernel
def _explore(
    shop: Shop, layout: NodeLayout, tables: Tables, visited: Visited, stack: _Stack, cutoff: int, expansions: int
) -> int:
    """Go on from where the stack stands, lowest bound first, to the next schedule that costs less than `cutoff`."""
    while expansions > 0:
        depth, child = stack.depth[0], 0
        for other in range(job_count(shop) + 1):
            if stack.bounds[depth, other] < stack.bounds[depth, child]:
                child = other
        if stack.bounds[depth, child] >= cutoff:
            if depth == 0:
                return _EXHAUSTED
            stack.depth[0] -= 1
            continue
        stack.path[depth], stack.bounds[depth, child] = child, NEVER
        node = stack.nodes[depth, child]
        if node[MACHINE] == machine_count(shop):
            return _FOUND
        if not is_dominated(visited, node):
            _expand(shop, layout, tables, stack, node, depth + 1, cutoff)
            stack.depth[0] += 1
            expansions -= 1
    return _PAUSED


@inlined
def _expand(
    shop: Shop, layout: NodeLayout, tables: Tables, stack: _Stack, parent: Ints, depth: int, cutoff: int
) -> None:
    machine = parent[MACHINE]
    stage = layout.stage_of[machine]
    for child in range(job_count(shop) + 1):
        stack.bounds[depth, child] = NEVER
        if child < job_count(shop):
            job, allowed = child, has_job(parent[REMAINING], child) and shop.processing[child, machine] != CANNOT_RUN
        else:
            job, allowed = NO_JOB, parent[REMAINING] == 0 or machine + 1 < shop.stage_starts[stage + 1]
        if allowed:
            node, as_floats = stack.nodes[depth, child], stack.as_floats[depth, child]
            for column in range(len(parent)):
                node[column] = parent[column]
            make_move(shop, layout, node, as_floats, job)
            worked = as_floats[layout.worked + stage]  # 0 after closing, as on the machine that opens
            stack.bounds[depth, child] = node_bound(shop, layout, tables, node, worked, stack.scratch, stack.payments)
