"""A makespan bound for flow shops with setups: the cheapest way to give every job a successor.

A machine's *length* is the earliest end of its first job, plus each later job's setup and processing, plus the tail of
its last job. No length exceeds the makespan, so no average of lengths does. The orders are relaxed to an assignment.
"""

import numpy as np
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment  # type: ignore[import-untyped]

from cpsched_heuristics.bounds.windows import EarliestTimes, earliest_windows
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NEVER,
    Shop,
    has_setups,
    job_count,
    machine_count,
    setup_matrix,
    stage_count,
    stage_machines,
    visits,
)

SOURCE = "successor assignment"

_MOST_NODES = 600
_MOST_CELLS = 8_000_000  # of machines and pairs of jobs
_COST_BITS = 24  # longer times are rounded down, to keep the assignment's sums in range
_WEIGHT_UNITS = 4096
_REWEIGHTINGS = 40
_RAISES = 12


def suits_successors(shop: Shop) -> bool:
    jobs, machines = job_count(shop), machine_count(shop)
    small = jobs + np.diff(shop.stage_starts).max() <= _MOST_NODES and machines * jobs**2 <= _MOST_CELLS
    return bool(shop.makespan_weight and small and has_setups(shop))


def bound_by_successors(run: ShopRun) -> None:
    shop = run.shop
    if not suits_successors(shop):
        return
    windows, unit = earliest_windows(shop), (shop.horizon >> _COST_BITS) + 1
    if shop.permutation:
        _bound_shared_order(run, windows, unit)
        return
    makespan = int(windows.completion.max()) // unit
    for stage in range(stage_count(shop)):
        if run.stopped():
            return
        arcs, machines = _stage_arcs(shop, windows, stage, unit), len(stage_machines(shop, stage))
        idle = np.arange(len(arcs) - machines, len(arcs))
        for _ in range(_RAISES):
            arcs[idle, idle] = makespan  # an unused machine may be given any length up to the makespan
            successors = _cheapest_successors(arcs)
            average = -(-int(arcs[np.arange(len(arcs)), successors].sum()) // machines)
            if average <= makespan:
                break
            makespan = average
            run.raise_bound(shop.makespan_weight * unit * makespan, SOURCE)
            if run.stopped() or np.all(successors[idle] != idle):
                break


def _bound_shared_order(run: ShopRun, windows: EarliestTimes, unit: int) -> None:
    """All machines share one assignment. Weight moves towards the machines that it leaves longest."""
    arcs = np.array([_stage_arcs(run.shop, windows, stage, unit) for stage in range(stage_count(run.shop))])
    forbidden, nodes = arcs[0] == NEVER, np.arange(arcs.shape[1])
    arcs[:, forbidden] = 0
    scores = np.zeros(len(arcs))
    for done in range(_REWEIGHTINGS):
        if run.stopped():
            return
        shares = np.exp(scores - scores.max())
        weights = np.rint(_WEIGHT_UNITS * shares / shares.sum() + (shares == 1)).astype(np.int64)
        successors = _cheapest_successors(np.where(forbidden, NEVER, np.tensordot(weights, arcs, 1)))
        lengths = arcs[:, nodes, successors].sum(axis=1)
        average = -(-int(weights @ lengths) // int(weights.sum()))
        run.raise_bound(run.shop.makespan_weight * unit * average, SOURCE)
        scores += (lengths - average) / (1 + np.abs(lengths - average).max()) / (1 + done) ** 0.25


def _stage_arcs(shop: Shop, windows: EarliestTimes, stage: int, unit: int) -> Ints:
    """[before, after] over the stage's jobs and then one depot for each machine; NEVER where there is no arc."""
    jobs, machines = np.flatnonzero(visits(shop)[:, stage]), stage_machines(shop, stage)
    count = len(jobs)
    arcs = np.full((count + len(machines),) * 2, NEVER)
    for depot, machine in enumerate(machines, count):
        able = shop.processing[jobs, machine] != CANNOT_RUN
        spans = setup_matrix(shop, machine)[np.ix_(jobs, jobs)] + shop.processing[jobs, machine]
        np.minimum(arcs[:count, :count], spans, out=arcs[:count, :count], where=able[:, None] & able)
        arcs[depot, :count] = windows.end[machine, jobs]
        arcs[:count, depot] = np.where(able, windows.tail[stage, jobs], NEVER)
    np.fill_diagonal(arcs, NEVER)
    return np.where(arcs == NEVER, NEVER, np.minimum(arcs, shop.horizon) // unit)


def _cheapest_successors(arcs: Ints) -> Ints:
    before, after = np.nonzero(arcs != NEVER)
    solver = SimpleLinearSumAssignment()
    solver.add_arcs_with_cost(before.astype(np.int32), after.astype(np.int32), arcs[before, after])
    status = solver.solve()
    if status != solver.OPTIMAL:  # every schedule is an assignment, and the costs are small
        raise RuntimeError(f"the assignment of successors ended as {status}; this is a bug in cpsched")
    return np.array([solver.right_mate(node) for node in range(len(arcs))])
