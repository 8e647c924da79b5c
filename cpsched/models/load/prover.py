"""Prices the arcs by the LP, and gives CP-SAT those that a better schedule could use."""

import math

import numpy as np
from ortools.sat.python import cp_model

from cpsched.models.load.arcs import Arcs, assignment_arcs, count_sequence_arcs, sequence_arcs
from cpsched.models.load.branching import branch_and_cut
from cpsched.models.load.model import LoadModel
from cpsched.models.load.relaxation import Prices, improving_prices
from cpsched.models.runner import Solution, new_solver, run_solver
from cpsched_heuristics.bounds.quick import quick_bound
from cpsched_heuristics.bounds.windows import Windows, earliest_windows
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import Floats, has_releases, has_setups, job_count, minimises_makespan, stage_count

SOURCE = "load model"
_MOST_PRICED_ARCS = 3_000_000
_MOST_MODEL_ARCS = 30_000
_MOST_BRANCHING_ARCS = 15_000
_FIRST_ARCS_PER_JOB = 20
_MOST_JOBS = 20_000
_CORE_SHARE = 0.08  # of the time left, for a core that leaves out arcs


def bound_by_loads(run: Run) -> None:
    """Raise the bound to that of the LP. Where pairs of jobs are too many, each job counts with its least setup."""
    if applies(run):
        _price(run, earliest_windows(run.shop))


def prove_by_loads(run: Run) -> None:
    """Solve ever larger cores of the arcs that the LP favours, until one holds all that a better schedule could use."""
    if not applies(run) or run.shop.deterioration:
        return
    windows = earliest_windows(run.shop)
    if has_setups(run.shop) and count_sequence_arcs(windows, news_limit(run)) > _MOST_PRICED_ARCS:
        return
    if (priced := _price(run, windows)) is None:
        return
    arcs, prices = priced
    floors = np.maximum(prices.bound + prices.reduced_cost, arcs.end)  # of the makespan, with each arc in use
    if arcs.sequenced and not has_releases(run.shop) and run.incumbent:
        _branch(run, arcs, floors)
        return
    size = (CORE if arcs.sequenced else 2) * job_count(run.shop)
    while not run.stopped() and size <= _MOST_MODEL_ARCS:
        limit = news_limit(run)
        alive = np.flatnonzero(floors <= limit)
        if len(alive) <= 2 * size:
            if solve_core(run, windows, arcs.take(alive), math.inf, limit) or news_limit(run) == limit:
                return
        else:
            ranked = alive[np.argsort(prices.reduced_cost[alive], kind="stable")]
            part = run.part(_CORE_SHARE * run.remaining())
            solve_core(part, windows, arcs.take(np.sort(ranked[:size])), floors[ranked[size:]].min(), limit)
            size *= 2


CORE = 8
PARAMS = "cp_model_probing_level:0 symmetry_level:0 max_presolve_iterations:1 linearization_level:2"


def _branch(run: Run, arcs: Arcs, floors: Floats) -> None:
    """Rule out makespans from below, in widening steps: the lower the ceiling, the fewer the arcs."""
    ranked, size = np.sort(floors), _FIRST_ARCS_PER_JOB * job_count(run.shop)
    while not run.stopped() and size <= _MOST_BRANCHING_ARCS:
        ceiling = run.best_cost if size >= len(ranked) else min(run.best_cost, max(math.ceil(ranked[size]), run.bound + 1))
        if np.searchsorted(ranked, run.best_cost - 1) < 1.3 * size:
            ceiling = run.best_cost
        core = arcs.take(floors <= ceiling - 1)
        if len(core.after) > _MOST_BRANCHING_ARCS:
            return
        branch_and_cut(run, core, ceiling, SOURCE)
        print("  branch",__import__("cpsched.models.load.branching",fromlist=["x"]).NODES,len(core.after),ceiling,run.bound,run.best_cost,run.clock.elapsed()) if DEBUG else 0
        if run.bound < min(ceiling, run.best_cost):
            return
        size = 3 * size // 2


def applies(run: Run) -> bool:
    shop = run.shop
    return stage_count(shop) == 1 and minimises_makespan(shop) and job_count(shop) <= _MOST_JOBS and not run.stopped()


def news_limit(run: Run) -> int:
    """The longest makespan that would be news."""
    return min(run.best_cost - 1, run.shop.horizon)


def _price(run: Run, windows: Windows) -> tuple[Arcs, Prices] | None:
    """The best prices found in time. What they show holds for schedules within the limit, so bounds stop above it."""
    shop, limit = run.shop, news_limit(run)
    run.raise_bound(bound := quick_bound(shop), "simple bound")
    sequenced = has_setups(shop) and count_sequence_arcs(windows, limit) <= _MOST_PRICED_ARCS
    arcs = (sequence_arcs if sequenced else assignment_arcs)(shop, windows, limit)
    if not np.bincount(arcs.after, minlength=job_count(shop)).all():
        run.raise_bound(limit + 1, SOURCE)
        return None
    best = None
    for best in improving_prices(run, windows, arcs, bound):
        run.raise_bound(min(math.ceil(best.bound), limit + 1), SOURCE)
    return None if best is None else (arcs, best)


def solve_core(run: Run, windows: Windows, core: Arcs, outside: float, limit: int, restarts: bool = True) -> bool:
    """Whether the core was solved, up to `limit`. `outside` is the least makespan that any other arc allows."""
    bound = run.bound
    if bound > limit:
        return True
    ceiling = limit + 1 if outside > limit else math.ceil(outside)
    model = LoadModel(run.shop, windows, core, bound, limit)

    def on_solution(solution: Solution) -> None:
        run.offer(model.read_orders(solution.value), SOURCE)

    def on_bound(value: float) -> None:
        run.raise_bound(round(min(max(value, 0), ceiling)), SOURCE)

    def overtaken() -> bool:
        return restarts and run.incumbent is not None and run.incumbent.source != SOURCE and news_limit(run) < limit

    solver = new_solver(run)
    solver.parameters.merge_text_format(PARAMS)
    status = run_solver(run, solver, model.cp, on_solution, on_bound, overtaken)
    print("  core",len(core.after),bound,limit,outside,status,run.bound,run.best_cost,round(run.clock.elapsed(),1)) if DEBUG else 0
    if status == cp_model.INFEASIBLE:
        on_bound(ceiling)
    elif status == cp_model.OPTIMAL:
        on_bound(solver.value(model.makespan))
    return status in (cp_model.INFEASIBLE, cp_model.OPTIMAL)
DEBUG = False
