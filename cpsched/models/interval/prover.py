"""Solves a shop with the interval model, from the incumbent if there is one."""

import math
from collections.abc import Callable

import numpy as np
from ortools.sat.python import cp_model

from cpsched.models.interval.model import IntervalModel, OutOfTimeError, needs_circuit
from cpsched.models.interval.solutions import add_hint, read_orders, without_symmetry
from cpsched.models.runner import Solution, new_solver, run_solver
from cpsched_heuristics.bounds.windows import Windows, earliest_windows
from cpsched_heuristics.run import Incumbent, Run
from cpsched_heuristics.shop import CANNOT_RUN, NEVER, Ints, Shop, machine_count

SOURCE = "interval model"
_MOST_ARCS = 120_000  # about 1 GB with two workers
_ARCS_A_SECOND = 10_000  # with more for the time left, building and presolve would use it all
_FIRST_PATIENCE = 2.0  # seconds


def prove_by_intervals(run: Run) -> None:
    """Offer schedules and bounds until a proof or the end of the run. A model that is too large is never built."""
    if run.stopped() or run.shop.deterioration or not _fits(run):
        return
    windows, patience = earliest_windows(run.shop), _FIRST_PATIENCE
    try:
        while _solve_round(run, windows, patience):
            patience *= 4
    except OutOfTimeError:
        return


def model_size(shop: Shop) -> int:
    """The number of arcs, or of what takes as long to build and solve."""
    jobs = (shop.processing != CANNOT_RUN).sum(axis=0).tolist()
    size = sum(3 * count + count**2 // 50 for count in jobs)
    if size > 100 * _MOST_ARCS:  # even to look for setups would take long
        return size
    return size + sum(jobs[machine] ** 2 for machine in range(machine_count(shop)) if needs_circuit(shop, machine))


def _fits(run: Run) -> bool:
    memory = _MOST_ARCS * min(1.0, 3 / (1 + run.workers))  # every worker loads its own copy
    return model_size(run.shop) <= min(memory, _ARCS_A_SECOND * max(run.remaining(), 0.2))


def hinted_model(
    shop: Shop, windows: Windows, incumbent: Incumbent | None, stopped: Callable[[], bool] = bool
) -> IntervalModel:
    """The schedules that are no worse than the incumbent, which stays in so that it can be the hint."""
    deadlines = np.full_like(shop.due, shop.horizon) if incumbent is None else _deadlines(shop, windows, incumbent.cost)
    model = IntervalModel(shop, windows, deadlines, stopped)
    model.break_symmetry()
    if incumbent is not None:
        model.cp.add(model.cost <= incumbent.cost)
        add_hint(model.cp, model, without_symmetry(shop, incumbent.orders))
    return model


def _deadlines(shop: Shop, windows: Windows, cost: int) -> Ints:
    """Each job's latest completion within `cost`, when all the other jobs complete as early as they can."""
    earliest = windows.completion
    lateness = np.maximum(earliest - shop.due, 0)
    least = shop.completion_weight @ earliest + shop.tardiness_weight @ lateness + shop.tardy_weight @ (lateness > 0)
    slack = cost - least - shop.makespan_weight * earliest.max() - shop.max_tardiness_weight * lateness.max()
    deadlines = np.where((shop.tardy_weight > slack) & (lateness == 0), shop.due, NEVER).clip(max=shop.horizon)
    for weight, free_until in (
        (shop.makespan_weight, earliest.max()),
        (shop.completion_weight, earliest),
        (shop.tardiness_weight + shop.completion_weight, shop.due + lateness),
        (shop.max_tardiness_weight, shop.due + lateness.max()),
    ):
        deadlines = np.minimum(deadlines, np.where(weight > 0, free_until + slack // np.maximum(weight, 1), NEVER))
    return np.asarray(deadlines)


def new_interval_solver(run: Run) -> cp_model.CpSolver:
    solver = new_solver(run)
    solver.parameters.max_presolve_iterations = 1
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    return solver


def whole_bound(bound: float) -> int:
    """CP-SAT reports a whole-number bound as a double, which above 2⁵³ may have been rounded up."""
    if not math.isfinite(bound):
        return 0
    return round(bound) if abs(bound) < 2**50 else math.floor(bound * (1 - 2**-48))


def _solve_round(run: Run, windows: Windows, patience: float) -> bool:
    """Whether to start again: CP-SAT cannot be told of a better schedule that the search finds meanwhile."""
    incumbent, began = run.incumbent, run.clock.elapsed()
    model = hinted_model(run.shop, windows, incumbent, run.stopped)
    restart_at = run.clock.elapsed() + max(patience, 30 * (run.clock.elapsed() - began))
    known = NEVER if incumbent is None else incumbent.cost

    def on_solution(solution: Solution) -> None:
        nonlocal known
        known = min(known, solution.value(model.cost))
        run.offer(read_orders(model, solution.value), SOURCE)

    def on_bound(bound: float) -> None:
        if whole_bound(bound) <= known:  # above that it would say that a schedule in hand does not exist
            run.raise_bound(whole_bound(bound), SOURCE)

    def overtaken() -> bool:
        best = run.incumbent
        return best is not None and best.cost < known and best.source != SOURCE and run.clock.elapsed() > restart_at

    solver = new_interval_solver(run)
    status = run_solver(run, solver, model.cp, on_solution, on_bound, overtaken)
    if status == cp_model.OPTIMAL:
        run.raise_bound(solver.value(model.cost), SOURCE)
    elif status == cp_model.FEASIBLE:
        on_bound(solver.best_objective_bound)
    return status in (cp_model.FEASIBLE, cp_model.UNKNOWN) and not run.stopped() and overtaken()
