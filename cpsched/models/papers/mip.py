"""What the three models share: the start and the solve."""

from collections.abc import Callable
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpsched.models.runner import Solution, new_solver, run_solver
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Orders


class StoppedError(Exception):
    """The run stopped while its model was being built."""


class Mip(NamedTuple):
    model: cp_model.CpModel
    read: Callable[[Solution], Orders]
    to_ticks: Callable[[float], int] = round
    """A bound on the model's objective, as one on the cost."""


def keep_building(run: ShopRun) -> None:
    if run.stopped():
        raise StoppedError


def solve_mip(run: ShopRun, build: Callable[[ShopRun, Incumbent[Orders]], Mip], source: str) -> None:
    """A model starts from the hint, or else from a list schedule, whose makespan is also its big constant."""
    if not run.incumbent:
        run.offer(dispatch(run.shop), "dispatch")
    assert run.incumbent
    began = run.clock.elapsed()
    try:
        mip = build(run, run.incumbent)
    except StoppedError:
        return
    # CP-SAT cannot be stopped while it loads a model, which takes about as long as building it did.
    if run.remaining() < run.clock.elapsed() - began:
        return

    def offer(solution: Solution) -> None:
        run.offer(mip.read(solution), source)

    def raise_bound(bound: float) -> None:
        run.raise_bound(mip.to_ticks(bound), source)

    solver = new_solver(run)
    if run.rules.iterations is not None:
        solver.parameters.max_number_of_conflicts = min(run.rules.iterations, 2**62)
    if run_solver(run, solver, mip.model, offer, raise_bound) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise_bound(solver.best_objective_bound)
