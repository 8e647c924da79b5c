"""Which provers run, and for how long, on everything but makespan at a single stage.

Whatever time the steps leave goes to the search, so a problem too large for a proof gets only short ones.
"""

from cpsched.methods.method import ProofStep
from cpsched.models.successors import bound_by_successors, suits_successors
from cpsched_heuristics.bounds.lagrangian import LagrangianBound, affordable_grid, has_job_sums
from cpsched_heuristics.exact.branch_and_bound import fits_branch_and_bound, prove_by_branching
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import Shop, job_count, stage_count

_GLANCE_SECONDS = 0.05  # enough for a tiny problem, which then needs no other prover
_NARROW_GAP = 0.02  # under it, prices prune enough to try branching on more jobs
_SMALL_OPERATIONS = 60
_MEDIUM_OPERATIONS = 150


def plan(shop: Shop) -> list[ProofStep]:
    operations = job_count(shop) * stage_count(shop)
    priced = has_job_sums(shop) and affordable_grid(shop) is not None
    branches = _within_reach_of_branching(shop)
    steps = []
    if branches:
        steps.append(ProofStep(_glance, 0.1))
    if stage_count(shop) > 1 and suits_successors(shop):
        steps.append(ProofStep(bound_by_successors, 0.1))
    if priced:
        steps.append(ProofStep(prove_by_prices, 1.0 if branches else 0.9 if operations <= _MEDIUM_OPERATIONS else 0.3))
    elif branches:
        steps.append(ProofStep(prove_by_branching, 1.0 if shop.deterioration else 0.4))
    if operations <= _MEDIUM_OPERATIONS and not shop.deterioration:
        steps.append(ProofStep(_prove_by_intervals, 0.7 if operations <= _SMALL_OPERATIONS else 0.2))
    return steps


def prove_by_prices(run: Run) -> None:
    """Raise the Lagrangian bound, and then let its prices prune the branch and bound if that has a chance."""
    shop, grid, incumbent = run.shop, affordable_grid(run.shop), run.incumbent
    if grid is None or incumbent is None:
        return
    bound = LagrangianBound(shop, incumbent.orders, *grid)
    bound.ascend(run)
    if _within_reach_of_branching(shop):
        prove_by_branching(run, bound.cost_to_go(run))
    elif fits_branch_and_bound(shop) and run.best_cost - run.bound <= _NARROW_GAP * run.best_cost:
        prove_by_branching(run.part(run.remaining() / 2), bound.cost_to_go(run))


def _within_reach_of_branching(shop: Shop) -> bool:
    most = 18 if stage_count(shop) == 1 else 16 if shop.permutation else 11
    return job_count(shop) <= most and fits_branch_and_bound(shop)


def _glance(run: Run) -> None:
    prove_by_branching(run.part(_GLANCE_SECONDS))


def _prove_by_intervals(run: Run) -> None:
    from cpsched.models.interval import prove_by_intervals  # CP-SAT takes a while to import

    prove_by_intervals(run)
