"""The linear programme over patterns. It only suggests prices and branches: no proof rests on its figures."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.exact.pricing import Pattern, Valuation, membership
from cpsched_heuristics.exact.simplex import new_programme, solve

_OVERLOAD_COST = 100.0
_COLUMNS_PER_ROW = 6
_TOLERANCE = 1e-9
_NEGLIGIBLE = 1e-4  # amount of a column


class Duals(NamedTuple):
    usage: float  # the fraction of the machines in use; above 1 if they do not suffice, and infinite if the box binds
    prices: Floats  # [job]
    rents: Floats  # [class]

    def favour(self, pattern: Pattern) -> bool:
        """Whether the pattern would improve the programme."""
        return bool(sum(self.prices[job] for job in pattern.jobs) > self.rents[pattern.kind] + 100 * _TOLERANCE)


class PatternMaster:
    """Cover each job exactly once with as few patterns as possible, at most one a machine.

    Counting patterns gives every machine a rent, so the prices rank the patterns of all classes. Dear overload keeps
    the programme feasible.
    """

    def __init__(self, jobs: int, counts: Ints) -> None:
        self._jobs, self._counts, rows = jobs, counts, jobs + len(counts)
        self._pattern_cost, self._first = 1 / int(counts.sum()), 2 * rows + 1
        self._lp = lp = new_programme(np.append(np.ones(jobs), counts), 1 + _COLUMNS_PER_ROW * rows)
        lp.cost[jobs:rows], lp.cost[2 * rows], lp.matrix[jobs:, 2 * rows] = 0, _OVERLOAD_COST, -counts
        self._patterns: dict[int, Pattern] = {}  # by column

    @property
    def patterns(self) -> list[Pattern]:
        return list(self._patterns.values())

    def add(self, patterns: list[Pattern]) -> None:
        """They take the places of the columns with the highest reduced costs."""
        lp, patterns = self._lp, patterns[: (_COLUMNS_PER_ROW - 1) * len(self._lp.basis)]
        lp.reduced[lp.basis] = -np.inf
        columns = self._first + np.argsort(-lp.reduced[self._first :], kind="stable")[: len(patterns)]
        lp.matrix[:, columns] = membership(patterns, len(lp.basis)).T
        lp.matrix[[self._jobs + pattern.kind for pattern in patterns], columns] = 1
        lp.cost[columns] = self._pattern_cost
        self._patterns.update(zip(columns.tolist(), patterns, strict=True))

    def estimate(self, valuation: Valuation) -> tuple[float, Floats]:
        """The best lower bound on the usage that a multiple of these prices gives, and that multiple of them."""
        scales = self._pattern_cost / valuation.ceilings.clip(min=1)
        surcharges = (np.outer(scales, valuation.ceilings) - self._pattern_cost).clip(min=0) @ self._counts
        bounds = scales * valuation.prices.sum() - surcharges
        return float(bounds.max()), scales[bounds.argmax()] * valuation.prices

    def solve(self, centre: Floats, box: float) -> Duals:
        """With each price within `box` of `centre`."""
        lp, jobs, rows = self._lp, self._jobs, len(self._lp.basis)
        lp.cost[:jobs], lp.cost[rows : rows + jobs] = centre + box, box - centre
        solve(lp, _TOLERANCE)
        stray = lp.amounts @ ((lp.basis < 2 * rows) & (lp.basis % rows < jobs))
        usage = float(lp.duals @ lp.demand) if stray < _NEGLIGIBLE else np.inf
        duals = np.nan_to_num(lp.duals, posinf=0, neginf=0)  # any finite prices are safe
        return Duals(usage, duals[:jobs], self._pattern_cost - duals[jobs:])

    def weights(self) -> dict[Pattern, float]:
        """The patterns in use."""
        used = zip(self._lp.basis.tolist(), self._lp.amounts.tolist(), strict=True)
        return {
            self._patterns[column]: amount for column, amount in used if column >= self._first and amount > _NEGLIGIBLE
        }
