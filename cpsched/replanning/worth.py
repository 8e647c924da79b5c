"""What a change costs by default: half of what a typical operation is worth in the first goal."""

from collections import defaultdict
from fractions import Fraction
from statistics import median_low

import numpy as np

from cpsched.data.decimals import Exact, exact
from cpsched.data.problem import Problem
from cpsched.data.routes import Routes

_SAMPLED = 500  # jobs
_SAVED = Fraction(1, 10)  # by a better place, of what an operation costs wherever it runs


def default_change_cost(problem: Problem) -> float:
    """Moving one operation makes two or three changes, and so has to save a little more than its worth."""
    routes, jobs = Routes(problem), problem.jobs[:: 1 + len(problem.jobs) // _SAMPLED]
    tasks = [(task, next(routes.machines_for(task))) for job in jobs for task in routes.tasks(job)]
    length, weight = _typical([task.time_on(on) for task, on in tasks]), _typical([exact(job.weight) for job in jobs])
    setup = _changeover(problem, "times", "change") + _typical([exact(task.setup_on(on)) for task, on in tasks])
    setup += _typical([exact(each.mount or 0) for each in problem.resources])
    steps = Fraction(sum(task.job.lots for task, _ in tasks), len(jobs))
    modes = [exact(mode.cost) / task.job.lots for task, _ in tasks for mode in task.modes]
    offers = (each for machine in problem.machines[:_SAMPLED] for each in routes.calendars.offers(machine))
    shared = Fraction(length, max(2, len(problem.machines)))
    worth = {
        "weighted_tardiness": length * weight,
        "weighted_completion": length * weight,
        "max_tardiness": shared,
        "makespan": shared,
        "tardy_jobs": Fraction(weight * len(jobs), 2 * len(tasks)),
        "total_setup": setup,
        "weighted_earliness": length * _typical([exact(job.early_weight) for job in jobs]),
        "setup_cost": _changeover(problem, "costs", "cost"),
        "rejection_cost": _SAVED * _typical([exact(job.rejection or 0) for job in jobs]) / steps,
        "running_cost": _SAVED * (length * _typical([exact(x.cost) for x in problem.machines]) + _typical([*modes])),
        "overtime_cost": _SAVED
        * _typical([x.cost * Fraction(length, max(length, x.end - x.begin) or 1) for x in offers]),
    }
    cost = sum(exact(rate) * worth[name] for name, rate in problem.goals[0].items()) / 2
    return float(f"{float(cost):.3g}")


def _changeover(problem: Problem, matrix: str, single: str) -> Exact:
    """Of each kind of table, as those by attribute add up."""
    found = defaultdict[str | None, list[Exact]](list)
    for table in problem.setups:
        entries = np.zeros((0, 0)) if getattr(table, matrix) is None else getattr(table, matrix)[:_SAMPLED, :_SAMPLED]
        entries = entries[(entries > 0) & np.isfinite(entries)]
        middle = np.quantile(entries, 0.5, method="lower") if entries.size else getattr(table, single) or 0
        found[table.by].append(exact(float(middle)))
    return sum(map(_typical, found.values()))


def _typical(values: list[Exact]) -> Exact:
    return median_low([*filter(None, values)] or [0])
