"""The questions on which a branch is split. Every schedule answers each with yes or no."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.shop.tables import Shop
from cpsched_heuristics.exact.paths.narrowing import Restriction
from cpsched_heuristics.exact.paths.network import PathCosts, with_peaks

_PRIOR = 0.3  # trials that the mean gain counts for, in the guess for one choice
_LEAST_SHIFT = 0.1


class RunsOn(NamedTuple):
    job: int
    kind: int  # the one after the last stands for being overdue


class EndsBy(NamedTuple):
    job: int
    end: int


class Follows(NamedTuple):
    job: int
    before: int  # the number of jobs stands for none


class MakespanWithin(NamedTuple):
    most: int


class TardinessWithin(NamedTuple):
    most: int


Choice = RunsOn | EndsBy | Follows | MakespanWithin | TardinessWithin


class Option(NamedTuple):
    choice: Choice
    shifts: tuple[float, float]  # how far each answer, no and yes, moves the mix


class Gains:
    """How much each choice has raised the bound for each unit that it moved the mix."""

    def __init__(self) -> None:
        self._sums: dict[tuple[object, ...], tuple[float, float, float]] = {}  # for no, for yes, and the trials

    def ranked(self, options: list[Option]) -> list[Option]:
        *totals, count = self._sums.get((type(options[0].choice),), (1.0, 1.0, 1.0))
        prior_no, prior_yes = (_PRIOR * total / count for total in totals)

        def promise(option: Option) -> float:
            no, yes, trials = self._sums.get(_subject(option.choice), (0.0, 0.0, 0.0))
            return (no + prior_no) * (yes + prior_yes) / (trials + _PRIOR) ** 2 * option.shifts[0] * option.shifts[1]

        return sorted(options, key=promise, reverse=True)

    def note(self, option: Option, gains: list[float]) -> bool:
        """Whether it had been tried before."""
        rates = [gain / max(shift, _LEAST_SHIFT) for gain, shift in zip(gains, option.shifts, strict=True)]
        for key in ((type(option.choice),), _subject(option.choice)):
            no, yes, trials = self._sums.get(key, (0.0, 0.0, 0.0))
            self._sums[key] = no + rates[0], yes + rates[1], trials + 1
        return trials > 0


def _subject(choice: Choice) -> tuple[object, ...]:
    """Choices that differ only in a time share their record."""
    return type(choice), *(choice if isinstance(choice, RunsOn | Follows) else choice[:1])


def impose(choice: Choice, yes: bool, shop: Shop, costs: PathCosts, rules: Restriction) -> PathCosts:
    """Write the answer into `rules`, and return the costs that hold under it."""
    match choice:
        case RunsOn(job, kind):
            rules.latest[(np.arange(len(rules.latest)) == kind) != yes, job] = -1
        case EndsBy(job, end) if yes:
            rules.latest[:, job] = end
        case EndsBy(job, end):
            rules.earliest[:, job] = end + 1
        case Follows(job, before):
            rules.barred[:, job] = yes
            rules.barred[before] = yes and before < len(rules.barred) - 1
            rules.barred[before, job] = not yes
        case MakespanWithin(most) if yes:
            rules.latest[:] = most
        case MakespanWithin(most):
            return with_peaks(shop, costs, most + 1, costs.least_max_tardiness)
        case TardinessWithin(most) if yes:
            rules.latest[:, :-1] = shop.due + most
        case TardinessWithin(most):
            return with_peaks(shop, costs, costs.least_makespan, most + 1)
    return costs
