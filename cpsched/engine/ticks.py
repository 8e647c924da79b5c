"""Turns a problem into a Shop of whole ticks.

The tick is the largest time that divides all the others, and tick 0 is the earliest time that matters, so scaling or
shifting a problem gives the same Shop. Where that tick is too fine, times and weights are rounded down and due dates
up. No schedule then costs more than it truly does, and bounds stay valid.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cpsched.data.decimals import blocks, common_denominator, common_divisor, exact, fraction_gcd
from cpsched.data.problem import Problem
from cpsched.engine.layout import Floats, Ints, Layout, lay_out
from cpsched.engine.weights import MOST_COST, constant_part, integer_weights, weight_per_tick
from cpsched_heuristics.shop import CANNOT_RUN, NEVER, Shop

_MOST_TICKS = 2**40
_MOST_TICKS_DETERIORATING = 2**50
_FEWEST_ROUNDED_TICKS = 2**31
_FLOAT_MARGIN = 2.0**-47  # how far a float may be from the number that it stands for


@dataclass(frozen=True)
class Scale:
    """The way back: time = origin + tick × ticks, and objective = offset + unit × cost."""

    layout: Layout
    origin: Fraction
    tick: Fraction
    offset: Fraction
    unit: Fraction
    exact: bool  # if not, a cost is a little under the objective that it stands for

    def objective(self, cost: int) -> Fraction:
        return self.offset + self.unit * cost

    def time(self, ticks: int) -> Fraction:
        return self.origin + self.tick * ticks


class _Instants(NamedTuple):
    """Points in time, counted from the origin."""

    release: Floats  # [job, kind]
    available: Floats  # [machine]
    due: Floats  # infinity where lateness cannot happen or does not count
    denominator: int | None  # of them all, unless they were rounded


def to_shop(problem: Problem, resolution: Fraction = Fraction(0), waiting: float = 0) -> tuple[Shop, Scale]:
    """For outside constraints: the tick divides `resolution` if it can, and `waiting` extends the horizon."""
    layout = lay_out(problem)
    origin = _origin(layout)
    instants = _count_from(layout, origin)
    horizon = _horizon(layout, instants) + waiting
    due = np.where(instants.due > horizon, np.inf, instants.due)
    span = horizon - min(0.0, due.min())  # no job can be later than this

    most_ticks = _MOST_TICKS_DETERIORATING if problem.deterioration else _MOST_TICKS
    most_ticks = max(_FEWEST_ROUNDED_TICKS, min(most_ticks, MOST_COST // weight_per_tick(problem, span)))
    tick = _exact_tick(layout, instants._replace(due=due), resolution)
    exact_times = tick is not None and span <= tick * most_ticks
    if tick is None or not exact_times:
        tick = Fraction(max(span, 1e-200)) / most_ticks

    def ticks(times: Floats, direction: int = -1) -> Ints:
        flat, whole = times.ravel(), np.empty(times.size, np.int64)
        for block in blocks(flat.size):
            counts = flat[block] / float(tick)
            if not exact_times:
                counts = direction * np.ceil(direction * counts + _FLOAT_MARGIN * np.abs(counts))
            whole[block] = np.rint(counts)
        return whole.reshape(times.shape)

    weights = integer_weights(problem, tick, math.ceil(Fraction(span) / tick))
    kinds, available = layout.kinds, ticks(instants.available)
    # Machines of one kind and speed have the same times, which are worked out once.
    _, examples, twin = np.unique([kinds.of, layout.speed], return_index=True, return_inverse=True, axis=1)
    normal_times = layout.normal_times(kinds.of[examples], layout.speed[examples])
    processing = ticks(normal_times)
    processing[~kinds.eligible.take(kinds.of[examples], axis=1)] = CANNOT_RUN
    release = ticks(instants.release).take(kinds.of, axis=1)
    if available.any():
        release[release <= available] = 0
    shop = Shop(
        processing=processing.take(twin.ravel(), axis=1),
        release=release,
        available=available,
        stage_starts=layout.stage_starts,
        setup_times=ticks(layout.setups.times),
        setup_row=layout.setups.row,
        setup_column=layout.setups.column,
        setup_after_arrival=problem.setup_starts == "after_arrival",
        permutation=problem.permutation and len(layout.stage_starts) > 2,
        horizon=int(ticks(np.array([horizon]), direction=1)[0]),
        deterioration=float(problem.deterioration),
        normal_time=normal_times.take(twin.ravel(), axis=1) if problem.deterioration else np.zeros((0, 0)),
        tick=float(tick),
        due=np.where(np.isinf(due), NEVER, ticks(np.nan_to_num(due, posinf=0), direction=1)),
        makespan_weight=weights.makespan,
        completion_weight=weights.completion,
        tardiness_weight=weights.tardiness,
        max_tardiness_weight=weights.max_tardiness,
        tardy_weight=weights.tardy,
        setup_weight=weights.setup,
        speed=layout.speed,
    )
    return shop, Scale(
        layout, origin, tick, constant_part(problem, origin), weights.unit, exact_times and weights.exact
    )


def _origin(layout: Layout) -> Fraction:
    """Nothing can start before the first job does, except a first setup."""
    kinds, available = layout.kinds, layout.kinds.least(layout.available)
    first_start = exact(np.maximum(kinds.release, available)[kinds.at_first_stage].min())
    lead = exact(layout.setups.longest_first) if layout.problem.setup_starts == "early" else 0
    return max(exact(available[kinds.eligible.any(axis=0)].min()), first_start - lead)


def _count_from(layout: Layout, origin: Fraction) -> _Instants:
    weights = layout.problem.objective_weights
    lateness_counts = any(weights.get(name) for name in ("weighted_tardiness", "max_tardiness", "tardy_jobs"))
    due = np.array(
        [job.due if lateness_counts and job.due is not None else np.inf for job in layout.problem.jobs], float
    )
    kinds = layout.kinds
    available = layout.available * np.take(kinds.eligible.any(axis=0), kinds.of)
    release = np.where(kinds.release > kinds.least(available), kinds.release, 0.0)
    zero = float(origin)
    denominator = common_denominator(np.concatenate([[zero], available, due[np.isfinite(due)], release.ravel()]))
    if denominator and exact(zero) == origin:
        power = float(denominator)
        release, available, due = (
            (np.rint(each * power) - np.rint(zero * power)) / power for each in (release, available, due)
        )
        return _Instants(np.maximum(release, 0), np.maximum(available, 0), due, denominator)
    release, available = (np.maximum(each * (1 - _FLOAT_MARGIN) - zero, 0) for each in (release, available))
    return _Instants(release, available, due * (1 + np.sign(due) * _FLOAT_MARGIN) - zero * (1 - _FLOAT_MARGIN), None)


def _horizon(layout: Layout, instants: _Instants) -> float:
    """The end of every operation run in turn, each as slowly as it can be, after the last release."""
    kinds = layout.kinds
    longest = layout.normal_times(np.arange(kinds.work.shape[1]), kinds.least(layout.speed))
    if layout.problem.deterioration:
        longest *= (1 + longest.sum(axis=0) - longest) ** layout.problem.deterioration
    longest = (longest + layout.setups.longest_into) * kinds.eligible
    in_turn = math.fsum(np.maximum.reduceat(longest, kinds.stage_starts[:-1], axis=1).ravel().tolist())
    return float(max(instants.release.max(), instants.available.max()) + in_turn) * (1 + _FLOAT_MARGIN)


def _exact_tick(layout: Layout, instants: _Instants, resolution: Fraction) -> Fraction | None:
    if layout.problem.deterioration or not instants.denominator:
        return None
    kinds = layout.kinds
    moments = (instants.release, instants.available, instants.due[np.isfinite(instants.due)])
    divisors = [common_divisor(times, instants.denominator) for times in moments]
    divisors += [common_divisor(times) for times in (*layout.setups.parts, kinds.work[~kinds.at_speed])]
    works = [common_divisor(work[at_speed]) for work, at_speed in zip(kinds.work.T, kinds.at_speed.T, strict=True)]
    for kind, speed in set(zip(kinds.of.tolist(), layout.speed.tolist(), strict=True)):
        divisors.append((divisor := works[kind]) and divisor / exact(speed))
    if any(divisor is None for divisor in divisors):
        return None
    return fraction_gcd([resolution, *filter(None, divisors)]) or Fraction(1)
