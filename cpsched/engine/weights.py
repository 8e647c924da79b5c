"""Turns the objective and the jobs' weights into whole numbers per tick."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cpsched.data.decimals import exact, fraction_gcd
from cpsched.data.problem import Problem
from cpsched.engine.layout import Ints

MOST_COST = 2**58


class Weights(NamedTuple):
    makespan: int
    completion: Ints
    tardiness: Ints
    max_tardiness: int
    tardy: Ints
    setup: int
    unit: Fraction
    exact: bool


def _rates(problem: Problem) -> tuple[dict[str, Fraction], list[Fraction], Ints, Ints]:
    """Each objective's weight; the distinct job weights; which of them each job has; how many jobs have each."""
    rates = {name: exact(weight) for name, weight in problem.objective_weights.items()}
    weights, which, counts = np.unique([job.weight for job in problem.jobs], return_inverse=True, return_counts=True)
    return rates, [exact(weight) for weight in weights], which, counts


def _time_terms(problem: Problem) -> list[tuple[Fraction, int]]:
    """The weights that multiply a time, and how often each does."""
    rates, weights, _, counts = _rates(problem)
    terms = [(rates[name], 1) for name in ("makespan", "max_tardiness", "total_setup") if name in rates]
    for name in rates.keys() & {"weighted_completion", "weighted_tardiness"}:
        terms += [(rates[name] * weight, int(count)) for weight, count in zip(weights, counts, strict=True)]
    return terms


def weight_per_tick(problem: Problem, span: float) -> int:
    """The most that each tick of `span` can cost, when the weights of times are the smallest whole numbers."""
    terms = _time_terms(problem)
    unit = fraction_gcd(weight for weight, _ in terms)
    if not (unit and span):
        return 1
    tardy = problem.objective_weights.get("tardy_jobs", 0) * sum(job.weight for job in problem.jobs)
    return math.ceil((sum(weight * count for weight, count in terms) + Fraction(2 * tardy) / Fraction(span)) / unit)


def integer_weights(problem: Problem, tick: Fraction, span: int) -> Weights:
    rates, weights, which, counts = _rates(problem)
    timed = [(weight * tick, count) for weight, count in _time_terms(problem)]
    once = [(rates.get("tardy_jobs", 0) * weight, int(count)) for weight, count in zip(weights, counts, strict=True)]
    unit = fraction_gcd(weight for weight, _ in timed + once) or Fraction(1)
    worst = max(span, 1) * sum(weight * count for weight, count in timed) + sum(
        weight * count for weight, count in once
    )
    is_exact = worst <= unit * MOST_COST
    if not is_exact:
        # The weights of times are the small ones, which rounding would hurt most. They stay whole where they fit.
        time_unit = fraction_gcd(weight for weight, _ in timed)
        parts = time_unit * MOST_COST // worst
        unit = time_unit / parts if parts else Fraction(worst, MOST_COST)

    def single(name: str) -> int:
        return int(rates.get(name, 0) * tick // unit)

    def per_job(name: str, per: Fraction) -> Ints:
        rate = rates.get(name, 0) * per / unit
        return np.array([math.floor(rate * weight) if rate else 0 for weight in weights], np.int64)[which]

    return Weights(
        makespan=single("makespan"),
        completion=per_job("weighted_completion", tick),
        tardiness=per_job("weighted_tardiness", tick),
        max_tardiness=single("max_tardiness"),
        tardy=per_job("tardy_jobs", Fraction(1)),
        setup=single("total_setup"),
        unit=unit,
        exact=is_exact,
    )


def constant_part(problem: Problem, origin: Fraction) -> Fraction:
    """What the time before the origin adds to every schedule."""
    rates, weights, _, counts = _rates(problem)
    total_weight = sum(weight * int(count) for weight, count in zip(weights, counts, strict=True))
    return origin * (rates.get("makespan", 0) + rates.get("weighted_completion", 0) * total_weight)
