"""A goal as tables of whole numbers. Only `cpsched.engine` knows which objectives they stand for."""

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.records import Floats, Ints, Row, Table, record
from cpsched_heuristics.jit.decorators import inlined

MOST_COST = 2**58  # of any schedule that ends by the horizon

GOAL = record(wide="makespan max_tardiness setup change part")
"""The cost of each tick of the two maxima and of setups, of each change in a replan, and of each part of a step with
lots: a lot that does not just run on from another."""

JOB_COST = record(wide="rate late_rate late_fee early_rate")
"""Piecewise linear in a job's completion: `rate` a tick; after its due date `late_rate` and one `late_fee`; and before
it `early_rate`."""

_TERMS = {
    "makespan": Feature.MAKESPAN,
    "max_tardiness": Feature.MAX_TARDINESS,
    "setup": Feature.SETUP_TIME,
    "change": Feature.CHANGES,
    "part": Feature.LOTS,
    "early_rate": Feature.EARLINESS,
    "rate": Feature.COMPLETIONS,
    "late_rate": Feature.TARDINESS,
    "late_fee": Feature.LATE_FEES,
}


def terms_of(*tables: Table) -> Feature:
    """Each column that is in use is a feature."""
    return Feature(sum({_TERMS[name] for each in tables for name in each.dtype.names if each[name].any()}))


@inlined
def cost_at(cost: Row, due: int, completion: int) -> int:
    late = completion - due
    return int(
        cost.rate * completion + (cost.late_rate * late + cost.late_fee if late > 0 else -cost.early_rate * late)
    )


def costs_at(costs: Table, due: Ints, completions: Ints) -> Floats:
    """`cost_at` for whole arrays, whose last axis is the job."""
    late = (completions - due).astype(float)
    by_due_date = np.where(late > 0, costs.late_rate * late + costs.late_fee, -costs.early_rate * late)
    return np.asarray(costs.rate * completions.astype(float) + by_due_date)


def urgency(costs: Table, span: float) -> Floats:
    """[job]: about what a tick of delay costs a late job, if being `span` late is as bad as being late at all."""
    return np.asarray(costs.rate + costs.late_rate + costs.late_fee / span)


def minds_due_date(costs: Table) -> NDArray[np.bool_]:
    return np.asarray(costs.late_rate + costs.late_fee + costs.early_rate > 0)
