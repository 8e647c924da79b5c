"""What a change costs by default: half of what a typical operation is worth in the first goal."""

from fractions import Fraction
from statistics import median_low

import numpy as np

from cpsched.data.decimals import Exact, exact
from cpsched.data.problem import Problem
from cpsched.data.routes import Routes

_SAMPLED = 500  # jobs


def default_change_cost(problem: Problem) -> float:
    """Moving one operation makes two or three changes, and so has to save a little more than its worth."""
    routes, jobs = Routes(problem), problem.jobs[:: 1 + len(problem.jobs) // _SAMPLED]
    tasks = [(task, next(routes.machines_for(task))) for job in jobs for task in routes.tasks(job)]
    length, weight = _typical([task.time_on(on) for task, on in tasks]), _typical([exact(job.weight) for job in jobs])
    tables = (table.times[:_SAMPLED, :_SAMPLED] for table in problem.setups)
    changeovers = (
        np.quantile(x, 0.5, method="lower") for each in tables if (x := each[(each > 0) & np.isfinite(each)]).size
    )
    setup = _typical([*map(exact, map(float, changeovers))]) + _typical(
        [exact(task.setup_on(on)) for task, on in tasks]
    )
    shared = Fraction(length, max(2, len(problem.machines)))
    worth = {
        "weighted_tardiness": length * weight,
        "weighted_completion": length * weight,
        "max_tardiness": shared,
        "makespan": shared,
        "tardy_jobs": Fraction(weight * len(jobs), 2 * len(tasks)),
        "total_setup": setup,
    }
    return float(sum(exact(rate) * worth.get(name, 0) for name, rate in problem.goals[0].items()) / 2)


def _typical(values: list[Exact]) -> Exact:
    return median_low([*filter(None, values)] or [0])
