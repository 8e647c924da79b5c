"""The linear programme over patterns. It only suggests prices and branches: no proof rests on its figures."""

from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.exact.pricing import Pattern, Valuation

_OVERLOAD_COST = 100.0
_UNCOVERED_COST = 200.0
_TOLERANCE = 1e-7
_LONGEST_SOLVE = 0.9  # seconds; GLOP does not notice a request to stop


class Duals(NamedTuple):
    usage: float  # the fraction of the machines in use; above 1 if they do not suffice
    prices: Floats  # [job]
    rents: Floats  # [class]

    def favour(self, pattern: Pattern) -> bool:
        """Whether the pattern would improve the programme."""
        return bool(sum(self.prices[job] for job in pattern.jobs) > self.rents[pattern.kind] + _TOLERANCE)


class PatternMaster:
    """Cover each job exactly once with as few patterns as possible, at most one a machine.

    Counting patterns gives every machine a rent, so the prices rank the patterns of all classes. Dear overload and
    dear uncovered jobs keep the programme feasible.
    """

    def __init__(self, jobs: int, counts: Ints) -> None:
        self.patterns: list[Pattern] = []
        self._counts = counts
        self._pattern_cost = 1 / int(counts.sum())
        self._known: set[tuple[int, frozenset[int]]] = set()
        self._columns: list[pywraplp.Variable] = []
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString("use_preprocessing: false use_scaling: false")  # to keep the basis
        self._covers = [solver.Constraint(1, 1) for _ in range(jobs)]
        self._capacities = [solver.Constraint(-solver.infinity(), count) for count in counts.tolist()]
        overload = self._new_variable(_OVERLOAD_COST)
        for capacity, count in zip(self._capacities, counts.tolist(), strict=True):
            capacity.SetCoefficient(overload, -count)
        for cover in self._covers:
            cover.SetCoefficient(self._new_variable(_UNCOVERED_COST), 1)

    def add(self, patterns: list[Pattern]) -> bool:
        """Whether any pattern's job set was new to its class."""
        before = len(self.patterns)
        for pattern in patterns:
            if (key := (pattern.kind, frozenset(pattern.jobs))) not in self._known:
                column = self._new_variable(self._pattern_cost)
                self._capacities[pattern.kind].SetCoefficient(column, 1)
                for job in pattern.jobs:
                    self._covers[job].SetCoefficient(column, 1)
                self._known.add(key)
                self._columns.append(column)
                self.patterns.append(pattern)
        return len(self.patterns) > before

    def estimate(self, valuation: Valuation) -> tuple[float, Floats]:
        """The best lower bound on the usage that a multiple of these prices gives, and that multiple of them."""
        scales = self._pattern_cost / valuation.ceilings.clip(min=1)
        surcharges = (np.outer(scales, valuation.ceilings) - self._pattern_cost).clip(min=0) @ self._counts
        bounds = scales * valuation.prices.sum() - surcharges
        return float(bounds.max()), scales[bounds.argmax()] * valuation.prices

    def solve(self, run: ShopRun) -> Duals | None:
        """None if GLOP ran out of time or failed."""
        self._solver.SetTimeLimit(int(1000 * min(run.remaining(), _LONGEST_SOLVE)) + 1)
        status = self._solver.Solve()
        if status != pywraplp.Solver.OPTIMAL and not run.stopped():
            self._solver.SetSolverSpecificParametersAsString("")  # slower from round to round, but more robust
            status = self._solver.Solve()
        if status != pywraplp.Solver.OPTIMAL:
            return None
        return Duals(
            self._solver.Objective().Value(),
            np.array([cover.dual_value() for cover in self._covers]),
            np.array([self._pattern_cost - capacity.dual_value() for capacity in self._capacities]),
        )

    def weights(self) -> dict[Pattern, float]:
        """The patterns in use. Call it straight after a `solve` that succeeded."""
        weights = [column.solution_value() for column in self._columns]
        return {pattern: weight for pattern, weight in zip(self.patterns, weights, strict=True) if weight > _TOLERANCE}

    def _new_variable(self, cost: float) -> pywraplp.Variable:
        variable = self._solver.NumVar(0, self._solver.infinity(), "")
        self._solver.Objective().SetCoefficient(variable, cost)
        return variable
