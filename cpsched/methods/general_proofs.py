"""Which provers run, and for how long, on everything but makespan at a single stage.

Whatever time the steps leave goes to the search, so a problem too large for a proof gets only short ones.
"""

from cpsched.methods.method import ProofStep
from cpsched.models.successors import bound_by_successors, suits_successors
from cpsched_heuristics.bounds.batches.prover import bound_by_batches, suits_batches
from cpsched_heuristics.bounds.job_costs import has_job_sums
from cpsched_heuristics.bounds.lagrangian import LagrangianBound, affordable_grid
from cpsched_heuristics.exact.branch_and_bound import fits_branch_and_bound, prove_by_branching
from cpsched_heuristics.exact.flow.prover import prove_by_layers, suits_layers
from cpsched_heuristics.exact.paths.prover import prove_by_paths, suits_paths
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import Shop, job_count, stage_count

_GLANCE_SECONDS = 0.1  # enough for a tiny problem, which then needs no other prover
_FIRST_INTERVAL_SECONDS = 2.0
_FIRST_ASCENT_SECONDS = 0.001  # doubled for each job
_NARROW_GAP = 0.02  # under it, prices prune enough to try branching on more jobs
_ROUGH_STEP = 0.005  # polishing the prices further saves less branching than it costs
_SMALL_OPERATIONS = 60
_MEDIUM_OPERATIONS = 150
_MEDIUM_JOBS = 50


def plan(shop: Shop) -> list[ProofStep]:
    steps = [ProofStep(bound_by_successors, 0.1)] if stage_count(shop) > 1 and suits_successors(shop) else []
    priced = has_job_sums(shop) and affordable_grid(shop) is not None
    if has_job_sums(shop) and suits_paths(shop):
        steps.append(ProofStep(prove_by_paths, 0.5 if _within_reach_of_branching(shop) else 1.0))
    if has_job_sums(shop) and suits_layers(shop):
        mixed = shop.makespan_weight or shop.max_tardiness_weight or shop.setup_weight
        steps.append(ProofStep(prove_by_layers, 0.4 if mixed else 1.0))
    if _within_reach_of_branching(shop):
        return [ProofStep(_glance, 0.1), *steps, *_steps_to_a_proof(shop, priced)]
    operations = job_count(shop) * stage_count(shop)
    medium = operations <= _MEDIUM_OPERATIONS
    if has_job_sums(shop) and suits_batches(shop):
        steps.append(ProofStep(bound_by_batches, 0.5 if operations <= _SMALL_OPERATIONS else 1.0))
    elif priced:
        steps.append(ProofStep(prove_by_prices, 0.8 if medium and job_count(shop) <= _MEDIUM_JOBS else 0.25))
    if not (shop.deterioration or shop.completion_weight.any()):  # CP-SAT's bounds on weighted completion are poor
        if operations <= _SMALL_OPERATIONS:
            steps.append(ProofStep(_prove_by_intervals, 0.7))
        elif medium and not (priced or shop.permutation):
            steps.append(ProofStep(_prove_by_intervals, 0.2))
    return steps


def _steps_to_a_proof(shop: Shop, priced: bool) -> list[ProofStep]:
    branching = prove_by_prices if priced else prove_by_branching
    if shop.deterioration:
        return [ProofStep(branching, 1.0)]
    if shop.completion_weight.any():
        return [ProofStep(branching, 0.9), ProofStep(_prove_by_intervals, 1.0)]
    # Where one late stage or a few jobs decide the cost, CP-SAT is done at once and branching is slow.
    return [ProofStep(_try_intervals, 0.1), ProofStep(branching, 0.5), ProofStep(_prove_by_intervals, 1.0)]


def prove_by_prices(run: Run) -> None:
    """Raise the Lagrangian bound, and then let its prices prune the branch and bound if that has a chance."""
    shop, grid, incumbent = run.shop, affordable_grid(run.shop, run.remaining()), run.incumbent
    if grid is None or incumbent is None:
        return
    bound = LagrangianBound(shop, incumbent.orders, *grid)
    if _within_reach_of_branching(shop):
        # Rough prices often do, and better ones take longer than such a proof.
        seconds = min(_FIRST_ASCENT_SECONDS * 2 ** job_count(shop), 1.0, run.remaining() / 10)
        bound.ascend(run.part(seconds), _ROUGH_STEP)
        tables = bound.cost_to_go(run)
        prove_by_branching(run.part(3 * seconds), tables)
        del tables  # two sets of them might not fit
        bound.ascend(run.part(run.remaining() / 3), _ROUGH_STEP)
        prove_by_branching(run, bound.cost_to_go(run))
        return
    before = run.bound
    bound.ascend(run.part(run.remaining() / 2))
    if run.bound == before:  # still under the simple bound: the search has more use for the time
        return
    bound.ascend(run)
    if fits_branch_and_bound(shop) and run.best_cost - run.bound <= _NARROW_GAP * run.best_cost:
        prove_by_branching(run.part(run.remaining() / 2), bound.cost_to_go(run))


def _within_reach_of_branching(shop: Shop) -> bool:
    most = 18 if stage_count(shop) == 1 else 16 if shop.permutation else 11
    return job_count(shop) <= most and fits_branch_and_bound(shop)


def _glance(run: Run) -> None:
    prove_by_branching(run.part(_GLANCE_SECONDS))


def _try_intervals(run: Run) -> None:
    _prove_by_intervals(run.part(_FIRST_INTERVAL_SECONDS))


def _prove_by_intervals(run: Run) -> None:
    from cpsched.models.interval import prove_by_intervals  # CP-SAT takes a while to import

    prove_by_intervals(run)
