"""The value of every objective, as the checker works it out."""

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from cpsched.checking.run_lists import Floats, column

if TYPE_CHECKING:
    from cpsched.checking.checker import Check


def metrics_of(check: "Check") -> dict[str, float]:
    jobs, lists, ends = check.problem.jobs, check.lists, check.completions
    weights, done, late = column([job.weight for job in jobs]), ~np.isnan(ends), check.tardiness > 0

    def earliness() -> Floats:
        dues = column([job.due for job in jobs])
        return np.where(check.precedes(ends, dues), column([job.early_weight for job in jobs]) * (dues - ends), 0)

    def running() -> Iterable[Any]:
        for machine, span in lists:
            lengths = check.lengths[span] * (lists.leaders[span] == np.arange(span.start, span.stop))
            yield from machine.cost * lengths / ([job.lots for job in lists.jobs[span]] if machine.unlimited else 1)
        yield from (lists.task(row).mode_cost for row in range(len(lists.choices.ways)))

    costs: dict[str, Callable[[], Iterable[Any]]] = {
        "weighted_earliness": earliness,
        "rejection_cost": lambda: (job.rejection for job in check.left_out.values()),
        "running_cost": running,
        "setup_cost": lambda: lists.changeover_costs().ravel(),
        "overtime_cost": lambda: (offer.cost for offer in lists.choices.overtime),
    }
    return {
        "makespan": float(ends[done].max()) if done.any() else 0.0,
        "weighted_completion": math.fsum((weights * ends)[done].tolist()),
        "weighted_tardiness": math.fsum((weights * check.tardiness)[late].tolist()),
        "max_tardiness": float(check.tardiness.max()),
        "tardy_jobs": math.fsum(weights[late].tolist()),
        "total_setup": math.fsum(check.setups.tolist()),
        **dict.fromkeys(costs, 0.0),
        **{name: math.fsum(costs[name]()) for name in check.problem.costs},
    }
