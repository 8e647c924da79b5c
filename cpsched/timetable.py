"""Times the final job orders from the user's own numbers, without rounding."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cpsched.decimals import exact
from cpsched.layout import Layout
from cpsched.problem import Problem
from cpsched.result import Operation
from cpsched_heuristics.shop import NO_JOB, Orders

Exact = Fraction | int


class Timetable(NamedTuple):
    operations: tuple[Operation, ...]
    metrics: dict[str, Exact]
    objective: Exact


def _number(value: float) -> Exact:
    return int(value) if value % 1 == 0 else exact(value)  # whole numbers are the usual case, and far quicker


def timetable(layout: Layout, orders: Orders, not_before: Sequence[Fraction] | None = None) -> Timetable:
    """Start everything as early as it can, but not before its entry in `not_before`, which follows `orders.jobs`."""
    problem, setups = layout.problem, layout.setups
    completion: list[Exact] = [0] * len(problem.jobs)
    run_lists: dict[str, list[Operation]] = {machine.id: [] for machine in problem.machines}
    total_setup: Exact = 0
    for number, machine in enumerate(layout.machines):
        first = int(orders.starts[number])
        jobs = orders.jobs[first : orders.starts[number + 1]]
        setup_times = setups.times[setups.row[number, np.append(NO_JOB, jobs)[:-1]] + setups.column[number, jobs]]
        columns = (table[jobs, number].tolist() for table in (layout.work, layout.at_speed, layout.release))
        free, worked, speed = _number(machine.available), _number(0), exact(machine.speed)
        rows = zip(jobs.tolist(), setup_times.tolist(), *columns, strict=True)
        for position, (job, setup_time, work, at_speed, release) in enumerate(rows, first):
            setup, arrival = _number(setup_time), completion[job] or _number(release)
            start = max(free + setup, arrival) if problem.setup_starts == "early" else max(free, arrival) + setup
            start = start if not_before is None else max(start, not_before[position])
            duration = normal = _number(work) / speed if at_speed and machine.speed != 1 else _number(work)
            if problem.deterioration:
                duration = normal * Fraction(float(1 + worked) ** problem.deterioration)
                worked += normal
            completion[job] = free = start + duration
            total_setup += setup
            times = {"setup": setup_time, "start": float(start), "end": float(free)}
            run_lists[machine.id].append(
                Operation(job=problem.jobs[job].id, stage=machine.stage, machine=machine.id, **times)
            )
    metrics = _job_metrics(problem, completion) | {"total_setup": total_setup}
    objective = sum(_number(weight) * metrics[name] for name, weight in problem.objective_weights.items())
    return Timetable(tuple(operation for run_list in run_lists.values() for operation in run_list), metrics, objective)


def _job_metrics(problem: Problem, completion: list[Exact]) -> dict[str, Exact]:
    weights = [_number(job.weight) for job in problem.jobs]
    late = [
        (weight, end - _number(job.due))
        for job, weight, end in zip(problem.jobs, weights, completion, strict=True)
        if job.due is not None and end > _number(job.due)
    ]
    return {
        "makespan": max(completion),
        "weighted_completion": sum(weight * end for weight, end in zip(weights, completion, strict=True)),
        "weighted_tardiness": sum(weight * tardiness for weight, tardiness in late),
        "max_tardiness": max((tardiness for _, tardiness in late), default=0),
        "tardy_jobs": sum(weight for weight, _ in late),
    }
