"""How far a problem's calendars are worked out, and by when a best schedule ends."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cpsched.data.calendars import OpenTime
from cpsched.data.decimals import exact, fraction_gcd
from cpsched.data.problem import Problem
from cpsched.engine.layout import Layout
from cpsched.engine.setups import SetupLayout
from cpsched_heuristics.core.plant.tables import LEFT_OUT
from cpsched_heuristics.core.records import Floats, Ints

FLOAT_MARGIN = 2.0**-47  # how far a float may be from the number that it stands for

_OPERATIONS_THAT_WAIT = 100  # are each given two cycles of their calendars; in a longer plan the machines share work
_MOST_CYCLES = 300  # that calendars are worked out for, only so that they settle and repeat
_MOST_CYCLES_TO_MEET = 30


class Horizon(NamedTuple):
    calendars_until: int
    end: float
    best_by: float  # if any plan keeps the rules, a best one ends by then


def find_horizon(layout: Layout, setups: SetupLayout, times: Sequence[OpenTime], last_event: float) -> Horizon:
    """Room to run every operation in turn, each as slowly as it can be, after the `last_event`, such as a release.

    Proofs count all time after `calendars_until` as open, so they hold wherever that lies.
    """
    problem, starts = layout.problem, layout.first_options
    work = math.fsum(np.maximum.reduceat(_slowest_times(layout) + setups.longest_into, starts).tolist())
    waits = math.fsum(np.maximum.reduceat(layout.min_wait, starts).tolist())
    waits += math.fsum(max(link.lag for link in job.predecessors) for job in problem.jobs if job.after)
    if not times:
        end = (last_event + work + waits) * (1 + FLOAT_MARGIN)
        return Horizon(0, end, end)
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
        if (
            any(each.capacity for each in layout.machines)
            and len({usage[1:3] for usage in layout.usages if usage.demands}) > 1
        ):
            enough = False  # a load keeps the calendars of all its resources, and those may hardly meet
        if enough and (np.isfinite(layout.max_wait).any() or problem.setup_starts == "attached"):
            # Work may have to wait for its calendars to meet. Idle time longer than their common period can be cut.
            common = 1 / fraction_gcd([1 / Fraction(each.period) for each in periodic])
            enough = common <= _MOST_CYCLES_TO_MEET * cycle
            until += 2 * float(common) * len(layout.tasks) * enough
    end = (math.ceil(until) + work + waits + 1) * (1 + FLOAT_MARGIN)
    return Horizon(math.ceil(until), end, math.ceil(until) if enough else end)


def _usual_cycle(problem: Problem, times: Sequence[OpenTime]) -> float:
    """The longest that is not rare beside the others, as a yearly stop is beside weekly shifts."""
    cycles = {cycle for each in times for cycle in each.cycles}
    day = Fraction(86400, problem.unit_seconds) if any(each.weekly for each in problem.calendars) else 0
    return float(max(cycle for cycle in cycles if cycle <= _MOST_CYCLES_TO_MEET * max(min(cycles), day)))


def _reach(layout: Layout, starts: Ints, moment: int, open_time: int) -> float:
    """When each operation has had this much open time on some machine, and a stretch that it fits."""
    unbroken = np.zeros(len(layout.usages))
    np.maximum.at(unbroken, layout.usage, np.where(layout.pauses, 0, layout.time))
    ends = []
    for (_, setup_time, work_time, *_), length in zip(layout.usages, unbroken.tolist(), strict=True):
        fits = work_time.fit(moment, exact(length)) or moment
        ends.append(float(max(setup_time.finish(moment, open_time), work_time.finish(fits, open_time))))
    by_option = np.where(layout.machine_kinds[layout.options.kind] == LEFT_OUT, np.inf, np.array(ends)[layout.usage])
    soonest = np.minimum.reduceat(by_option, starts)
    return float(soonest[np.isfinite(soonest)].max(initial=moment))


def _slowest_times(layout: Layout) -> Floats:
    """[option]: after all the other work that its machine could do."""
    if not (power := layout.problem.deterioration):
        return layout.time
    return np.asarray(
        layout.time * (1 + np.bincount(layout.options.kind, layout.time)[layout.options.kind] - layout.time) ** power
    )
