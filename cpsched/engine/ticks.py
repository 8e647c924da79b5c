"""Chooses a problem's origin and its tick, and converts times.

The tick is the largest time that divides all the others, and tick 0 is the earliest time that matters, so scaling or
shifting a problem gives the same tables. Where that tick is too fine, every time is rounded in the direction that makes
schedules cheaper and rules easier to keep, so that bounds and conflicts stay true.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpsched.data.decimals import Exact, blocks, common_denominator, common_divisor, exact, fraction_gcd
from cpsched.engine.horizon import FLOAT_MARGIN
from cpsched.engine.layout import Layout, least_by_kind
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NEVER

DOWN, UP = -1, 1

_MOST_TICKS = 2**40
_MOST_TICKS_DETERIORATING = 2**50
_FEWEST_ROUNDED_TICKS = 2**31
_USUAL_PARTS = 36_000  # where ticks are rounded, they still divide hundredths, minutes and seconds


class Origin(NamedTuple):
    time: Fraction = Fraction(0)
    denominator: int | None = None  # of it and all the moments; without one, a moment after it cannot be exact

    def since(self, moments: Floats, direction: int = DOWN) -> Floats:
        zero = float(self.time)
        if not zero:
            return moments
        if self.denominator:
            return np.asarray(
                (np.rint(moments * self.denominator) - np.rint(zero * self.denominator)) / self.denominator
            )
        return np.asarray(moments - zero + direction * FLOAT_MARGIN * (np.abs(np.nan_to_num(moments)) + zero))


def find_origin(layout: Layout, longest_first_setup: float, moments: Iterable[Floats]) -> Origin:
    """Nothing can start before the first job does, except a first setup. Calendars and crews may make that longer."""
    options, available = layout.options, least_by_kind(layout.kind_of, layout.available)
    first_steps = (np.diff(layout.job, prepend=-1) != 0)[options.operation]
    first_start = exact(np.maximum(layout.release, available[options.kind])[first_steps].min())
    lead = exact(longest_first_setup) if layout.problem.setup_starts == "early" else 0
    if not (time := max(exact(available[options.kind].min()), first_start - lead)):
        return Origin()
    finite = np.concatenate([[float(time)], *(each[np.isfinite(each)] for each in moments)])
    return Origin(time, common_denominator(finite) if exact(float(time)) == time else None)


class Ticks(NamedTuple):
    """Its times are counted from the origin."""

    tick: Fraction
    exact: bool
    horizon: float
    span: float  # no job can be later than this
    keeps_whole: bool = True  # a whole number of ticks is not rounded, though its float may be a hair off

    def of(self, times: ArrayLike, direction: int = DOWN) -> Ints:
        """A limit beyond the horizon becomes NEVER when rounded up."""
        values = np.asarray(times, float)
        flat, whole = values.ravel(), np.empty(values.size, np.int64)
        margin = -FLOAT_MARGIN if self.keeps_whole else FLOAT_MARGIN
        for block in blocks(flat.size):
            counts = np.minimum(flat[block], 2 * self.horizon) / float(self.tick)
            if not self.exact:
                counts = direction * np.ceil(direction * counts + margin * np.abs(counts))
            whole[block] = np.rint(counts)
        if direction == UP:
            whole[flat > self.horizon] = NEVER
        return whole.reshape(values.shape)


def choose_ticks(
    layout: Layout,
    origin: Origin,
    horizon: float,
    span: float,
    most_ticks: int,
    moments: Iterable[Floats],
    lengths: Iterable[Floats],
    others: Iterable[Exact],
) -> Ticks:
    """`moments`, `lengths` and `others` are all the times besides the processing times."""
    options, deteriorates = layout.options, bool(layout.problem.deterioration)
    most = min(most_ticks, _MOST_TICKS_DETERIORATING if deteriorates else _MOST_TICKS)
    finest = Fraction(max(span, 1e-200)) / max(_FEWEST_ROUNDED_TICKS, most)
    divisors: list[Fraction | None] = [fraction_gcd(others)]
    divisors += [common_divisor(times[times <= horizon]) for times in (*lengths, options.work[~options.at_speed])]
    divisors += [common_divisor(times[times <= horizon], origin.denominator) for times in moments]
    by_kind = np.flatnonzero(options.at_speed)[
        np.argsort(options.kind[options.at_speed].astype(np.int16), kind="stable")
    ]
    for kind, works in enumerate(np.split(options.work[by_kind], np.cumsum(np.bincount(options.kind[by_kind])))[:-1]):
        divisor = common_divisor(works)
        divisors += [divisor and divisor / exact(speed) for speed in np.unique(layout.speed[layout.kind_of == kind])]
    whole = None not in divisors and not deteriorates and (origin.denominator or not origin.time)
    if whole and (tick := fraction_gcd(filter(None, divisors)) or Fraction(1)) >= finest:
        return Ticks(tick, True, horizon, span)
    # Work that ends just as a shift does must still do so, so the tick divides as many of the times as it can.
    tick = Fraction(0)
    for divisor in filter(None, [*divisors[:1], Fraction(1, _USUAL_PARTS), *divisors[1:]]):
        if (finer := fraction_gcd([tick, divisor])) >= finest:
            tick = finer
    return Ticks(tick / (tick // finest) if tick else finest, False, horizon, span, not deteriorates)
