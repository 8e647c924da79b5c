"""The linear programme over patterns. It only suggests prices and branches: no proof rests on its figures."""

from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from cpsched_heuristics.exact.pricing import Pattern
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import Floats, Ints

_UNCOVERED_COST = 2.0  # any job that no pattern holds takes the usage above 1


class Duals(NamedTuple):
    usage: float  # of the busiest class, as a fraction of its machines
    prices: Floats  # [job]
    rents: Floats  # [class]: a pattern improves the programme if it collects more than this


class Master:
    """Cover each job exactly once, and give each class at most `usage` patterns a machine; minimise `usage`."""

    def __init__(self, jobs: int, counts: Ints) -> None:
        self.patterns: list[Pattern] = []
        self._known: set[tuple[int, frozenset[int]]] = set()
        self._columns: list[pywraplp.Variable] = []
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString("use_preprocessing: false use_scaling: false")  # to keep the basis
        self._covers = [solver.Constraint(1, 1) for _ in range(jobs)]
        self._capacities = [solver.Constraint(-solver.infinity(), 0) for _ in counts]
        usage = self._new_variable()
        solver.Objective().SetCoefficient(usage, 1)
        for capacity, count in zip(self._capacities, counts.tolist(), strict=True):
            capacity.SetCoefficient(usage, -count)
        for cover in self._covers:
            uncovered = self._new_variable()
            cover.SetCoefficient(uncovered, 1)
            solver.Objective().SetCoefficient(uncovered, _UNCOVERED_COST)

    def add(self, pattern: Pattern) -> bool:
        """Whether the pattern's job set is new to its class."""
        key = (pattern.kind, frozenset(pattern.jobs))
        if key in self._known:
            return False
        column = self._new_variable()
        self._capacities[pattern.kind].SetCoefficient(column, 1)
        for job in pattern.jobs:
            self._covers[job].SetCoefficient(column, 1)
        self._known.add(key)
        self._columns.append(column)
        self.patterns.append(pattern)
        return True

    def solve(self, run: Run) -> Duals | None:
        """None if GLOP ran out of time or failed."""
        self._solver.SetTimeLimit(int(1000 * min(run.remaining(), 0.9)) + 1)
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        return Duals(
            self._solver.Objective().Value(),
            np.array([cover.dual_value() for cover in self._covers]),
            np.array([-capacity.dual_value() for capacity in self._capacities]),
        )

    def shares(self) -> Floats:
        """[class, job]: how much of the job the class runs. Call it straight after a `solve` that succeeded."""
        shares = np.zeros((len(self._capacities), len(self._covers)))
        for pattern, column in zip(self.patterns, self._columns, strict=True):
            if weight := column.solution_value():
                shares[pattern.kind, list(pattern.jobs)] += weight
        return shares

    def _new_variable(self) -> pywraplp.Variable:
        return self._solver.NumVar(0, self._solver.infinity(), "")
