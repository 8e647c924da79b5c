"""Moves schedules into the interval model, as hints, and out of it."""

from collections.abc import Callable
from itertools import pairwise

from ortools.sat.python.cp_model import CpModel, IntVar

from cpsched.models.interval.model import IntervalModel
from cpsched_heuristics.shop import (
    NO_JOB,
    Orders,
    Shop,
    machine_classes,
    machine_count,
    orders_as_lists,
    orders_from_lists,
    setup,
)
from cpsched_heuristics.timing import earliest_start


def read_orders(model: IntervalModel, value: Callable[[IntVar], int]) -> Orders:
    lists = []
    for machine in range(machine_count(model.shop)):
        tasks = {job: task for job, task in model.jobs_of(machine).items() if value(task.on[machine])}
        if machine in model.arcs:  # times alone cannot order jobs of length zero
            arcs, jobs = model.arcs[machine], [NO_JOB]
            while len(jobs) <= len(tasks):
                jobs.append(next(job for job in tasks if (jobs[-1], job) in arcs and value(arcs[jobs[-1], job])))
            lists.append(jobs[1:])
        else:
            lists.append([job for *_, job in sorted((value(t.start), value(t.end), job) for job, t in tasks.items())])
    return orders_from_lists(lists)


def without_symmetry(shop: Shop, orders: Orders) -> Orders:
    """The same schedule, with the orders of like machines dealt out as `break_symmetry` wants them."""
    lists = orders_as_lists(orders)
    for machines in machine_classes(shop):
        ranked = sorted((lists[machine] for machine in machines), key=lambda jobs: (not jobs, min(jobs, default=0)))
        for machine, jobs in zip(machines, ranked, strict=True):
            lists[machine] = jobs
    return orders_from_lists(lists)


def add_hint(cp: CpModel, model: IntervalModel, orders: Orders) -> None:
    """Hint each of the model's own variables once, in `cp`, which is the model's or a copy of it."""
    shop, values = model.shop, [0] * model.variable_count
    completion = [0] * len(model.routes)
    for machine, jobs in enumerate(orders_as_lists(orders)):
        tasks, free = model.jobs_of(machine), int(shop.available[machine])
        times = shop.processing[:, machine]
        values[model.used[machine].index] = int(bool(jobs))
        for before, job in pairwise([NO_JOB, *jobs]):
            task, arrival = tasks[job], max(completion[job], int(shop.release[job, machine]))
            values[task.on[machine].index] = 1
            values[task.start.index] = earliest_start(shop, free, arrival, setup(shop, machine, before, job))
            values[task.duration.index] = int(times[job])
            values[task.end.index] = completion[job] = free = values[task.start.index] + int(times[job])
        if jobs and machine in model.arcs:
            for arc in pairwise([NO_JOB, *jobs, NO_JOB]):
                values[model.arcs[machine][arc].index] = 1
    _hint_objective(model, completion, values)
    cp.proto.solution_hint.vars.extend(range(len(values)))
    cp.proto.solution_hint.values.extend(values)


def _hint_objective(model: IntervalModel, completion: list[int], values: list[int]) -> None:
    lateness = [max(0, end - due) for end, due in zip(completion, model.shop.due.tolist(), strict=True)]
    if model.makespan is not None:
        values[model.makespan.index] = max(completion)
    if model.max_tardiness is not None:
        values[model.max_tardiness.index] = max(lateness)
    for job, variable in model.tardiness.items():
        values[variable.index] = lateness[job]
    for job, variable in model.tardy.items():
        values[variable.index] = int(lateness[job] > 0)
