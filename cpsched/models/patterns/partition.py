"""Set partitioning in CP-SAT: at most one pattern a machine, and each job in exactly one."""

from ortools.sat.python import cp_model

from cpsched.models.runner import new_solver, run_solver
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import job_count
from cpsched_heuristics.exact.pricing import Pattern, Valuation


def choose_patterns(
    run: ShopRun, patterns: list[Pattern], valuation: Valuation, counts: Ints, deadline: int
) -> list[Pattern] | None:
    """Patterns that make a schedule; [] if there are none; None if the run stops or gets within `deadline` first."""
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in patterns]
    by_job: list[list[cp_model.IntVar]] = [[] for _ in range(job_count(run.shop))]
    by_class: list[list[cp_model.IntVar]] = [[] for _ in counts]
    for pattern, literal in zip(patterns, chosen, strict=True):
        by_class[pattern.kind].append(literal)
        for job in pattern.jobs:
            by_job[job].append(literal)
    if not all(by_job):
        return []
    for literals in by_job:
        model.add_exactly_one(literals)
    for literals, count in zip(by_class, counts.tolist(), strict=True):
        if count == 1:
            model.add_at_most_one(literals)
        else:
            model.add(cp_model.LinearExpr.sum(literals) <= count)
    # Implied by the rest, but it is what makes the search short: see `exact.cover`.
    prices, ceilings = valuation.prices.tolist(), valuation.ceilings.tolist()
    losses = [ceilings[pattern.kind] - sum(prices[job] for job in pattern.jobs) for pattern in patterns]
    model.add(cp_model.LinearExpr.weighted_sum(chosen, losses) <= valuation.slack)

    solver = new_solver(run)
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.linearization_level = 2
    status = run_solver(run, solver, model, give_up=lambda: run.best_cost <= deadline)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return [pattern for pattern, literal in zip(patterns, chosen, strict=True) if solver.boolean_value(literal)]
    return [] if status == cp_model.INFEASIBLE else None
