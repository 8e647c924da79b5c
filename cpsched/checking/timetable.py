"""Times the final job orders from the user's own numbers, without rounding."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import repeat
from typing import NamedTuple

from cpsched.data.decimals import Exact, exact, exact_number
from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.result import Operation


class Timetable(NamedTuple):
    operations: tuple[Operation, ...]
    metrics: dict[str, Exact]
    objective: Exact


def timetable(
    problem: Problem,
    machines: Sequence[Machine],
    orders: Sequence[Sequence[int]],
    not_before: Sequence[Fraction] | None = None,
) -> Timetable:
    """Start everything as early as it can, but not before its entry in `not_before`, which follows `orders`.

    `machines` come stage by stage, and `orders` has the numbers of each one's jobs.
    """
    completion: list[Exact | None] = [None] * len(problem.jobs)
    run_lists: dict[str, list[Operation]] = {machine.id: [] for machine in problem.machines}
    floors: Iterator[Exact] = repeat(0) if not_before is None else iter(not_before)
    total_setup: Exact = 0
    key_places = [
        {key: place for place, key in enumerate(table.keys or (job.id for job in problem.jobs))}
        for table in problem.setups
    ]
    for machine, numbers in zip(machines, orders, strict=True):
        jobs = [problem.jobs[number] for number in numbers]
        free, worked = exact_number(machine.available), exact_number(0)
        for number, job, setup_time in zip(numbers, jobs, _setups(problem, key_places, machine, jobs), strict=True):
            setup, arrival = exact_number(setup_time), completion[number]
            if arrival is None:
                arrival = exact_number(job.release.get(machine.id, 0) if isinstance(job.release, dict) else job.release)
            start = max(free + setup, arrival) if problem.setup_starts == "early" else max(free, arrival) + setup
            start = max(start, next(floors))
            duration = normal = _normal_time(job, machine)
            if problem.deterioration:
                duration = normal * Fraction(float(1 + worked) ** problem.deterioration)
                worked += normal
            completion[number] = free = start + duration
            total_setup += setup
            times = {"setup": setup_time, "start": float(start), "end": float(free)}
            run_lists[machine.id].append(Operation(job=job.id, stage=machine.stage, machine=machine.id, **times))
    metrics = _job_metrics(problem, [end or 0 for end in completion]) | {"total_setup": total_setup}
    objective = sum(exact_number(weight) * metrics[name] for name, weight in problem.objective_weights.items())
    return Timetable(tuple(operation for run_list in run_lists.values() for operation in run_list), metrics, objective)


def _normal_time(job: Job, machine: Machine) -> Exact:
    work = job.processing
    assert work is not None
    if isinstance(work, dict):
        if machine.id in work:
            return exact_number(work[machine.id])
        work = work[str(machine.stage)]
    return exact_number(work) if machine.speed == 1 else exact_number(work) / exact(machine.speed)


def _setups(problem: Problem, key_places: list[dict[str, int]], machine: Machine, jobs: list[Job]) -> list[float]:
    for table, places in zip(problem.setups, key_places, strict=True):
        if jobs and table.covers(machine):
            keys = [places[job.id if job.id in places else str(job.family)] for job in jobs]
            first = table.initial if machine.state is None else table.times[places[machine.state]]
            return [0.0 if first is None else float(first[keys[0]]), *table.times[keys[:-1], keys[1:]].tolist()]
    return [0.0] * len(jobs)


def _job_metrics(problem: Problem, completion: list[Exact]) -> dict[str, Exact]:
    weights = [exact_number(job.weight) for job in problem.jobs]
    late = [
        (weight, end - exact_number(job.due))
        for job, weight, end in zip(problem.jobs, weights, completion, strict=True)
        if job.due is not None and end > exact_number(job.due)
    ]
    return {
        "makespan": max(completion),
        "weighted_completion": sum(weight * end for weight, end in zip(weights, completion, strict=True)),
        "weighted_tardiness": sum(weight * tardiness for weight, tardiness in late),
        "max_tardiness": max((tardiness for _, tardiness in late), default=0),
        "tardy_jobs": sum(weight for weight, _ in late),
    }
