"""Proves a tour on one machine: CP-SAT's circuit, on the arcs that the assignment bound leaves a better tour."""

import numpy as np
from ortools.sat.python import cp_model

from cpsched.models.runner import Solution, new_solver, run_solver
from cpsched_heuristics.bounds.tour import Tour, orders_of, tour_of
from cpsched_heuristics.core.shop.run import ShopRun

SOURCE = "tour model"
_MOST_ARCS = 40_000
_LARGEST_EXCESS = 2**31  # see `new_solver`
_WORTH_RESTARTING = 0.6  # of the arcs, once a better tour leaves only these


def prove_tour(run: ShopRun) -> None:
    tour = tour_of(run.shop, run.stopped)
    run.raise_bound(tour.least, "assignment bound")
    ranked = np.sort(tour.excess, axis=None)
    while not run.stopped():
        # With too many arcs, ask only for tours so good that they need no others.
        limit = min(_news_limit(run, tour), ranked[_MOST_ARCS] - 1 if len(ranked) > _MOST_ARCS else _LARGEST_EXCESS)
        if run.bound > tour.least + tour.rate * limit or limit > _LARGEST_EXCESS:
            return
        enough = ranked[int(_WORTH_RESTARTING * np.searchsorted(ranked, limit, side="right"))]
        if not _settle(run.until(lambda enough=enough: _news_limit(run, tour) < enough), tour, int(limit)):  # type: ignore[misc]
            return


def _news_limit(run: ShopRun, tour: Tour) -> int:
    """The greatest excess that would beat the best tour."""
    return (run.best_cost - tour.least) // tour.rate - 1


def _settle(run: ShopRun, tour: Tour, limit: int) -> bool:
    """Look for the best tour with an excess up to `limit`. False if CP-SAT gave up of its own accord."""
    usable = (tour.excess <= limit) & ~np.eye(len(tour.excess), dtype=bool)
    if not usable.any(axis=0).all() or not usable.any(axis=1).all():  # the circuit would leave that node out
        run.raise_bound(tour.least + tour.rate * (limit + 1), SOURCE)
        return run.bound > tour.least + tour.rate * limit
    before, after = np.nonzero(usable)
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in before]
    model.add_circuit(list(zip(before.tolist(), after.tolist(), chosen, strict=True)))
    excess = cp_model.LinearExpr.weighted_sum(chosen, tour.excess[usable].tolist())
    model.add(excess <= limit)
    model.minimize(excess)

    def on_solution(solution: Solution) -> None:
        run.offer(orders_of(after[[bool(solution.value(literal)) for literal in chosen]]), SOURCE)

    def on_bound(value: float) -> None:
        run.raise_bound(tour.least + tour.rate * round(min(max(value, 0), limit + 1)), SOURCE)

    solver = new_solver(run)
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.linearization_level = 2  # or the circuit stays out of its LP
    status = run_solver(run, solver, model, on_solution, on_bound)
    if status in (cp_model.INFEASIBLE, cp_model.OPTIMAL):
        on_bound(limit + 1 if status == cp_model.INFEASIBLE else solver.objective_value)
        return run.bound > tour.least + tour.rate * limit
    return run.stopped()
