"""The times of run lists as whole multiples of one unit. They are exact, and far quicker than fractions."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from cpsched.checking.run_lists import Floats, RunLists
from cpsched.data.decimals import Exact, common_denominator, exact

_MOST_BITS = 2000  # of a common denominator of speeds; beyond it, fractions are quicker
_FLOAT_GRAIN = 2**52  # every float from 1 up is a whole number of such parts


def over_common_denominator(values: Floats) -> tuple[list[int], int]:
    """Numerators and their denominator, for the numbers that the user meant."""
    if denominator := common_denominator(values):
        return np.rint(values * float(denominator)).astype(np.int64).tolist(), denominator
    distinct, which = np.unique(values, return_inverse=True)
    fractions = [exact(value) for value in distinct.tolist()]
    denominator = math.lcm(*{each.denominator for each in fractions})
    numerators = [each.numerator * (denominator // each.denominator) for each in fractions]
    return [numerators[index] for index in which.tolist()], denominator


class ExactTimes:
    """A user's unit of time is `scale` ticks. A time that is no whole number of them stays a fraction."""

    def __init__(self, lists: RunLists, denominators: Iterable[int] = ()) -> None:
        problem = lists.problem
        work, at_speed = lists.work()
        changeovers, parts = lists.changeovers(), lists.parts()
        forbidden = np.isinf(changeovers).any(axis=0)
        setups = [*(np.where(forbidden, 0, each) for each in (*changeovers, lists.own_setups())), lists.mounts]
        is_one_table = len(changeovers) == 1 and not any(map(np.any, setups[1:]))
        dues = np.array([job.due or 0 for job in problem.jobs], np.float64)
        available = np.array([machine.available for machine in lists.machines], np.float64)
        given = (work, lists.releases(), dues, available, *(setups[:1] if is_one_table else setups))
        columns = [*map(over_common_denominator, given)]
        speeds = math.lcm(*(exact(machine.speed).numerator for machine, _ in lists))
        speeds *= math.lcm(*np.unique(parts).tolist())
        base = math.lcm(*(each for _, each in columns)) * (speeds if speeds.bit_length() <= _MOST_BITS else 1)
        self.own_scale = base * (_FLOAT_GRAIN if problem.deterioration else 1)
        """What the problem's lengths need, without `denominators`."""
        self.scale = math.lcm(self.own_scale, *denominators)
        written, self.releases, self.dues, self.available, *layers = (
            _times(numerators, self.scale // denominator) for numerators, denominator in columns
        )
        self.setups: list[Exact] = layers[0]
        if not is_one_table:
            ticks = np.array(layers, object)
            self.setups = lists.setups(ticks[:-2], ticks[-2], ticks[-1]).tolist()
        self.lengths: list[Exact] = [*map(_ratio, written, parts.tolist())] if lists.choices.lots else written
        for machine, span in lists:
            if machine.speed != 1:
                over, under = exact(machine.speed).as_integer_ratio()
                pairs = zip(self.lengths[span], at_speed[span].tolist(), strict=True)
                self.lengths[span] = [_ratio(time * under, over) if divided else time for time, divided in pairs]
            if problem.deterioration:
                self.lengths[span] = self._deteriorated(self.lengths[span], problem.deterioration)
        if lists.choices.joins:
            self.lengths = lists.most_in_load(np.array(self.lengths, object)).tolist()

    def ticks(self, time: Exact) -> Exact:
        return _ratio(time.numerator * self.scale, time.denominator)

    def time(self, ticks: Exact) -> Exact:
        return _ratio(ticks, self.scale)

    def floats(self, ticks: Sequence[Exact]) -> list[float]:
        scale = self.scale
        return [*map(float, ticks)] if scale == 1 else [float(each / scale) for each in ticks]

    def _deteriorated(self, normal_times: list[Exact], power: float) -> list[Exact]:
        lengths: list[Exact] = []
        worked: Exact = self.scale
        for normal in normal_times:
            over, under = (float(worked / self.scale) ** power).as_integer_ratio()
            lengths.append(_ratio(normal * over, under))
            worked += normal
        return lengths


def _times(numerators: list[int], factor: int) -> list[Exact]:
    return [*numerators] if factor == 1 else [each * factor for each in numerators]


def _ratio(over: Exact, under: int) -> Exact:
    whole, rest = divmod(over, under)
    return Fraction(over, under) if rest else whole
