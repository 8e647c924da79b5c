"""Chooses a plant's horizon and its tick, and converts times and goals.

The tick is the largest time that divides all the others. Where that is too fine, every time is rounded in the
direction that makes the rules easier to keep, so that bounds and conflicts stay true.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpsched.data.calendars import OpenTime
from cpsched.data.decimals import Exact, common_divisor, exact, fraction_gcd
from cpsched.data.problem import Problem
from cpsched.engine.layout import Floats, Ints
from cpsched.engine.plant.layout import PlantLayout, SetupLayout
from cpsched.engine.weights import MOST_COST, Weights, integer_weights, weight_per_tick
from cpsched_heuristics.shop import NEVER

DOWN, UP = -1, 1

_MOST_TICKS = 2**40
_FEWEST_ROUNDED_TICKS = 2**31
_FLOAT_MARGIN = 2.0**-47  # how far a float may be from the number that it stands for
_USUAL_PARTS = 36_000  # where ticks are rounded, they still divide hundredths, minutes and seconds
_OPERATIONS_THAT_WAIT = 100  # are each given two cycles of their calendars; in a longer plan the machines share work
_MOST_CYCLES = 300  # that calendars are worked out for, only so that they settle and repeat
_MOST_CYCLES_TO_MEET = 30


class Ticks(NamedTuple):
    tick: Fraction
    exact: bool
    horizon: float
    span: float  # no job can be later than this

    def of(self, times: ArrayLike, direction: int = DOWN) -> Ints:
        """A limit beyond the horizon becomes NEVER when rounded up. A whole number of ticks is never rounded."""
        values = np.asarray(times, float)
        counts = np.minimum(values, 2 * self.horizon) / float(self.tick)
        if not self.exact:
            counts = direction * np.ceil(direction * counts - _FLOAT_MARGIN * np.abs(counts))
        whole = np.rint(counts).astype(np.int64)
        return np.where(values > self.horizon, NEVER, whole) if direction == UP else whole


class Horizon(NamedTuple):
    calendars_until: int
    end: float
    best_by: float  # if any plan keeps the rules, a best one ends by then


def find_horizon(layout: PlantLayout, setups: SetupLayout, times: Sequence[OpenTime], earliest: float) -> Horizon:
    """Room to run every operation in turn, each as slowly as it can be, after the last release.

    Proofs count all time after `calendars_until` as open, so they hold wherever that lies.
    """
    problem = layout.problem
    starts = np.searchsorted(layout.ways.operation, np.arange(len(layout.tasks)))
    work = math.fsum(np.maximum.reduceat(layout.time + setups.longest_into, starts))
    waits = math.fsum(np.maximum.reduceat(layout.min_wait, starts))
    waits += math.fsum(max(link.lag for link in job.predecessors) for job in problem.jobs if job.after)
    events = [earliest, layout.release.max(), *layout.fixed_starts.values()]
    last_event = max(*events, *(each.available for each in problem.machines))
    settled = max([last_event, *(float(each.settled) for each in times)])
    until, enough = settled, False
    if periodic := [each for each in times if each.period]:
        open_time = math.ceil(work * (1 if layout.pauses.all() else 2))
        cycle, period = _usual_cycle(problem, periodic), float(max(each.period for each in periodic))
        turns = 2 * min(len(layout.tasks) + 1, _OPERATIONS_THAT_WAIT)
        if settled - last_event + turns * period > _MOST_CYCLES * cycle:
            until = _reach(layout, starts, math.ceil(last_event + waits), open_time) + turns * cycle
        else:
            until = float(max(each.finish(math.ceil(settled + waits), open_time) for each in periodic))
            until += (turns + 1) * period
            enough = len(layout.tasks) < _OPERATIONS_THAT_WAIT and not problem.time_zone
        if enough and np.isfinite(layout.max_wait).any():
            # Work may have to wait for its calendars to meet. Idle time longer than their common period can be cut.
            common = 1 / fraction_gcd([1 / Fraction(each.period) for each in periodic])
            enough = common <= _MOST_CYCLES_TO_MEET * cycle
            until += 2 * float(common) * len(layout.tasks) * enough
    end = (math.ceil(until) + work + waits + 1) * (1 + _FLOAT_MARGIN)
    return Horizon(math.ceil(until), end, math.ceil(until) if enough else end)


def _usual_cycle(problem: Problem, times: Sequence[OpenTime]) -> float:
    """The longest that is not rare beside the others, as a yearly stop is beside weekly shifts."""
    cycles = {cycle for each in times for cycle in each.cycles}
    day = Fraction(86400, problem.unit_seconds) if any(each.weekly for each in problem.calendars) else 0
    return float(max(cycle for cycle in cycles if cycle <= _MOST_CYCLES_TO_MEET * max(min(cycles), day)))


def _reach(layout: PlantLayout, starts: Ints, moment: int, open_time: int) -> float:
    """When each operation has had this much open time on some machine, and a stretch that it fits."""
    unbroken = np.zeros(len(layout.usages))
    np.maximum.at(unbroken, layout.usage, np.where(layout.pauses, 0, layout.time))
    ends = []
    for (_, setup_time, work_time), length in zip(layout.usages, unbroken.tolist(), strict=True):
        fits = work_time.fit(moment, exact(length)) or moment
        ends.append(float(max(setup_time.finish(moment, open_time), work_time.finish(fits, open_time))))
    return float(np.minimum.reduceat(np.array(ends)[layout.usage], starts).max())


def choose_ticks(
    layout: PlantLayout, goals: Sequence[Problem], horizon: float, columns: Iterable[Floats], others: Iterable[Exact]
) -> Ticks:
    """`columns` and `others` are all the times besides the processing times."""
    span = horizon - min(0.0, *(job.due or 0.0 for job in layout.problem.jobs))
    most = min(_MOST_TICKS, *(MOST_COST // weight_per_tick(goal, span) for goal in goals))
    finest, ways = Fraction(span) / max(_FEWEST_ROUNDED_TICKS, most), layout.ways
    divisors: list[Fraction | None] = [fraction_gcd(others)]
    divisors += [common_divisor(times[times <= horizon]) for times in (*columns, ways.work[~ways.at_speed])]
    speeds = np.array([machine.speed for machine in layout.machines], float)[ways.machine]
    for speed in np.unique(speeds[ways.at_speed]):
        divisor = common_divisor(ways.work[ways.at_speed & (speeds == speed)])
        divisors.append(divisor and divisor / exact(speed))
    if None not in divisors and (tick := fraction_gcd(filter(None, divisors)) or Fraction(1)) >= finest:
        return Ticks(tick, True, horizon, span)
    # Work that ends just as a shift does must still do so, so the tick divides as many of the times as it can.
    tick = Fraction(0)
    for divisor in filter(None, [*divisors[:1], Fraction(1, _USUAL_PARTS), *divisors[1:]]):
        if (finer := fraction_gcd([tick, divisor])) >= finest:
            tick = finer
    return Ticks(tick / (tick // finest) if tick else finest, False, horizon, span)


def goal_weights(goal: Problem, ticks: Ticks, change_cost: float, operations: int) -> tuple[Weights, int]:
    """The goal's weights, and that of a change, in a unit that divides both if it can."""
    span = math.ceil(Fraction(ticks.span) / ticks.tick)
    weights = integer_weights(goal, ticks.tick, span)
    if not change_cost:
        return weights, 0
    per_tick = weights.makespan + weights.max_tardiness + weights.setup + weights.completion.sum(dtype=float)
    worst = span * (per_tick + weights.tardiness.sum(dtype=float)) + weights.tardy.sum(dtype=float)
    worst += operations * change_cost / float(weights.unit)
    factor = int(weights.unit / fraction_gcd([weights.unit, exact(change_cost)]))
    whole = factor * worst <= 2 * MOST_COST
    factor = factor if whole else max(1, int(MOST_COST / worst))
    scaled = (factor * weight for weight in weights[:6])
    weights = Weights(*scaled, weights.unit / factor, weights.exact and whole)  # type: ignore[call-arg, arg-type]
    return weights, min(int(exact(change_cost) / weights.unit), MOST_COST // operations)
