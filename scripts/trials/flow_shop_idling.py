"""Bounds the makespan of an `hfs` file by one stage's idle time while the shop fills and drains.

.venv/bin/python scripts/trials/flow_shop_idling.py FILE STAGE FIRST LAST

CP-SAT finds the most work that STAGE, counted from 1, can do by the moment FIRST, and in the LAST units of time before
the end. The rest must fit between the two. It shares no code with cpsched, and shows that some published values of
that set are below any schedule's.
"""

import math
import sys
from pathlib import Path

from ortools.sat.python import cp_model


def most_work(jobs: list[list[int]], machines: list[int], moment: int) -> float:
    """By `moment`, at the last of these stages."""
    model, work = cp_model.CpModel(), []
    intervals: list[list[cp_model.IntervalVar]] = [[] for _ in machines]
    for times in jobs:
        if (slack := moment - sum(times[:-1])) <= 0:
            continue
        counted, done = model.new_bool_var(""), model.new_int_var(0, min(times[-1], slack), "")
        starts = [model.new_int_var(sum(times[:stage]), sum(times[:stage]) + slack, "") for stage in range(len(times))]
        for stage, time in enumerate(times):
            intervals[stage].append(model.new_optional_fixed_size_interval_var(starts[stage], time, counted, ""))
            if stage:
                model.add(starts[stage] >= starts[stage - 1] + times[stage - 1])
        model.add(done <= moment - starts[-1])
        model.add(done == 0).only_enforce_if(~counted)
        work.append(done)
    for there, count in zip(intervals, machines, strict=True):
        model.add_cumulative(there, [1] * len(there), count)
    model.maximize(sum(work))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    if solver.solve(model) != cp_model.OPTIMAL:
        sys.exit("CP-SAT did not finish.")
    return solver.objective_value


def bound(path: Path, stage: int, first: int, last: int) -> int:
    _, stages, *numbers = map(int, path.read_text(encoding="ascii").split())
    machines, *jobs = (numbers[start : start + stages] for start in range(0, len(numbers), stages))
    filling = most_work([times[:stage] for times in jobs], machines[:stage], first)
    draining = most_work([times[stage - 1 :][::-1] for times in jobs], machines[stage - 1 :][::-1], last)
    if (between := sum(times[stage - 1] for times in jobs) - filling - draining) <= 0:
        sys.exit("No work is left between the two. Give shorter times.")
    return first + math.ceil(between / machines[stage - 1]) + last


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    print(f"No schedule ends before {bound(Path(sys.argv[1]), *map(int, sys.argv[2:]))}.")
