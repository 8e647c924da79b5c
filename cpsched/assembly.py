"""Makes a checked Result of a timetable and a bound."""

import math
import time
from fractions import Fraction
from typing import Any

from cpsched.checker import check
from cpsched.result import Result, relative_gap
from cpsched.ticks import Scale
from cpsched.timetable import Timetable

_PROOF_TOLERANCE = Fraction(1, 10**6)  # where times were rounded
_PROBE_SUMS = 300  # of fractions
_SUMS_PER_OPERATION = 45  # take about as long as its exact timing and check
_SLIGHT_OVERRUN = 0.5  # seconds
_MOST_KEPT_BACK = 0.5  # of the limit: a slight overrun is better than an unimproved list schedule


def finishing_seconds(operations: int, time_limit: float) -> float:
    """How long to keep back for the timetable and the check. It is measured: a busy machine is several times slower."""
    if operations < _PROBE_SUMS:
        return 0.0
    needed = min(_seconds_per_sum() for _ in range(3)) * _SUMS_PER_OPERATION * operations
    return min(needed, max(_MOST_KEPT_BACK * time_limit, needed - _SLIGHT_OVERRUN))


def _seconds_per_sum() -> float:
    began = time.perf_counter()
    sum(Fraction(numerator, 5) for numerator in range(_PROBE_SUMS))
    return (time.perf_counter() - began) / _PROBE_SUMS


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
    report = check(problem, result)
    faults = [violation.message for violation in report.violations]
    # The checker forgives a hair's lateness, so the tardiness metrics may differ by design.
    for name in ("makespan", "weighted_completion", "total_setup"):
        if not math.isclose(report.metrics[name], result.metrics[name], rel_tol=1e-9):
            faults.append(f"{name} is {report.metrics[name]}, not {result.metrics[name]}")
    if faults:
        raise RuntimeError(f"{method} made a schedule that fails the check; this is a bug in cpsched: {faults[0]}")
    return result.for_problem(problem)
