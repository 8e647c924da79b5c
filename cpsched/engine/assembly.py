"""Makes a checked Result of a timetable and a bound."""

import math
from fractions import Fraction
from typing import Any

from cpsched.checking.checker import check
from cpsched.checking.timetable import Timetable
from cpsched.data.result import Result, relative_gap
from cpsched.engine.ticks import Scale

_PROOF_TOLERANCE = Fraction(1, 10**6)  # where times were rounded


def assemble(scale: Scale, table: Timetable, bound: int, method: str, **story: Any) -> Result:
    """`bound` is a cost of the Shop; `story` holds found_by, proved_by and stopped_by. The caller sets `seconds`."""
    problem = scale.layout.problem
    lower = scale.objective(bound)
    slack = 0 if scale.exact else _PROOF_TOLERANCE * table.objective
    if lower > table.objective + slack:
        raise RuntimeError(f"the bound {float(lower)} lies above the schedule's objective; this is a bug in cpsched")
    lower = Fraction(min(lower, table.objective))
    result = Result(
        status="optimal" if table.objective - lower <= slack else "feasible",
        objective=float(table.objective),
        bound=float(lower),
        gap=relative_gap(float(table.objective), float(lower)),
        method=method,
        seconds=0.0,
        metrics={name: float(value) for name, value in table.metrics.items()},
        operations=table.operations,
        **story,
    )
    report = check(problem, result.operations)
    faults = [violation.message for violation in report.violations]
    # The checker forgives a hair's lateness, so the tardiness metrics may differ by design.
    for name in ("makespan", "weighted_completion", "total_setup"):
        if not math.isclose(report.metrics[name], result.metrics[name], rel_tol=1e-9):
            faults.append(f"{name} is {report.metrics[name]}, not {result.metrics[name]}")
    if faults:
        raise RuntimeError(f"{method} made a schedule that fails the check; this is a bug in cpsched: {faults[0]}")
    return result.for_problem(problem)
