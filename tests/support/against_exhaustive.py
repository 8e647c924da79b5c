"""Holds `cpsched.solve` against exhaustive search on one tiny problem with plant rules."""

import math
import warnings

import cpsched
from tests.support.exhaustive_rules import best_goals


def disagreement(document, written=None, **options):
    """What is wrong with the answer, or None. What is solved is `written`, if that is the same in other words."""
    return disagreement_with(best_goals(document), written or document, **options)


def disagreement_with(best, document, **options):
    try:
        problem = cpsched.Problem.model_validate(document)
    except cpsched.InputError as error:
        return None if best is None else f"refused, but {best} can be had: {error}"
    with warnings.catch_warnings(record=True) as caught:  # such as of a refuted bound, or a failed prover
        warnings.simplefilter("always")
        result = cpsched.solve(problem, **{"time_limit": 20} | options)
    if caught:
        return f"warned: {caught[0].message}"
    report = cpsched.check(problem, result)
    if best is None:
        right = result.status == "infeasible" and result.conflict and result.violations and not report.ok
    else:
        stated = [goal.objective for goal in result.goals or [result]]
        right = result.status == "optimal" and report.ok and stated == [float(goal) for goal in best]
        right = right and all(math.isclose(*pair, abs_tol=1e-9) for pair in zip(report.goals, stated, strict=True))
    return None if right else f"{result.status} with {report.goals}, but exhaustive search gives {best}"
