"""Bounds the setups and the makespan of one machine with precedences and time windows, by an LP with cuts.

The LP only suggests prices for the cuts. Each bound is worked out from them again, over all arcs.
"""

from typing import Any

import numpy as np
from ortools.linear_solver import pywraplp

from cpsched_heuristics.bounds.plant import bound_without
from cpsched_heuristics.bounds.quick import round_up_safely
from cpsched_heuristics.bounds.sequence.cuts import Cuts, Separation
from cpsched_heuristics.bounds.sequence.graph import END, START, Flags, Graph, graph_of
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NEVER

SOURCE = "sequence cuts"

_FIRST_ARCS, _NEW_ARCS = 4, 2  # out of each node, and into it
_NEW_CUTS = 100
_IDLE_ROUNDS = 3  # after which a cut without a price may go
_PATIENCE, _LEAST_GAIN = 10, 0.01  # rounds, and what they must close of the gap
_LONGEST_SOLVE = 0.9  # seconds; GLOP does not notice a request to stop
_TOLERANCE = 1e-6


def bound_by_cuts(run: PlantRun) -> None:
    """For the first goal that is open."""
    if run.best_cost == NEVER or (goal := run.open_goal()) >= run.goals:
        return
    best = run.best
    graph = graph_of(run.plant, goal, best.score[1 + goal], run.stopped)
    if run.stopped():
        return
    others = bound_without(run.plant, goal, "setup", "makespan")
    ring, wanted = np.append(best.schedule.order, [END, START]), _cheapest(graph.cost, _FIRST_ARCS)
    wanted[ring, np.roll(ring, -1)] = True  # so that the LP has a solution
    programme, separation, bounds = _Programme(graph, wanted, max(best.score[1 + goal], 1)), Separation(graph), [0]
    while run.open_goal() == goal and programme.solve(run):
        bound, reduced = programme.prices()
        cost = run.best.score[1 + goal]
        run.raise_rounded_bound(bound + others, SOURCE, goal)
        bounds.append(max(bounds[-1], bound))
        cuts = separation.cuts(*programme.flow())
        wanted = _cheapest(np.where(reduced < -_TOLERANCE * programme.unit, reduced, np.inf), _NEW_ARCS)
        if not programme.extend(wanted, cuts):
            return
        if len(bounds) > _PATIENCE and bounds[-1] - bounds[-_PATIENCE] < _LEAST_GAIN * (cost - others - bounds[-1]):
            return


def _cheapest(costs: Floats, count: int) -> Flags:
    """So many finite ones in each row and in each column."""
    chosen = np.zeros(costs.shape, bool)
    for axis in (0, 1):
        np.put_along_axis(chosen, np.argsort(costs, axis).take(range(min(count, len(costs))), axis), True, axis)
    return np.asarray(chosen & np.isfinite(costs))


class _Programme:
    """Each node is left once and entered once, and each cut is crossed. It holds only some of the arcs."""

    def __init__(self, graph: Graph, wanted: Flags, best_cost: int) -> None:
        self._cost, nodes = graph.cost, len(graph.cost)
        self.unit = best_cost / nodes
        self._restart()
        self.extend(wanted, self._cuts)

    def _restart(self) -> None:
        nodes = len(self._cost)
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        self._leaving, self._entering = ([solver.Constraint(1, 1) for _ in range(nodes)] for _ in range(2))
        self._tail = self._head = self._idle = np.zeros(0, np.int64)
        self._cuts, self._held = Cuts(*np.zeros((2, 0, nodes), bool)), np.zeros((nodes, nodes), bool)
        self._arcs: list[Any] = []
        self._rows: list[Any] = []

    def extend(self, wanted: Flags, cuts: Cuts) -> bool:
        """Whether there was anything to add. Cuts that have long been idle go, once they are the most."""
        keys = np.packbits(np.hstack(cuts), axis=1)
        distinct = [*{key.tobytes(): number for number, key in reversed([*enumerate(keys)])}.values()]
        cuts = Cuts(*(each[sorted(distinct)[:_NEW_CUTS]] for each in cuts))
        if not (len(cuts.tails) or (wanted & ~self._held).any()):
            return False
        if (kept := self._idle < _IDLE_ROUNDS).sum() < len(kept) / 2 - _NEW_CUTS:
            wanted = wanted | self._held
            cuts = Cuts(*(np.vstack([old[kept], new]) for old, new in zip(self._cuts, cuts, strict=True)))
            self._restart()
        self._add_arcs(*np.nonzero(wanted & ~self._held & np.isfinite(self._cost)))
        first = len(self._rows)
        self._rows += [self._solver.Constraint(1, self._solver.infinity()) for _ in cuts.tails]
        self._cuts = Cuts(*map(np.vstack, zip(self._cuts, cuts, strict=True)))
        self._idle = np.append(self._idle, np.zeros(len(cuts.tails), np.int64))
        self._fill(first, 0)
        # After new cuts the basis is still dual feasible.
        dual = "true" if len(cuts.tails) else "false"
        self._solver.SetSolverSpecificParametersAsString(
            f"use_preprocessing: false use_scaling: false use_dual_simplex: {dual}"
        )
        return True

    def _add_arcs(self, tails: Ints, heads: Ints) -> None:
        first, solver = len(self._arcs), self._solver
        self._tail, self._head = np.append(self._tail, tails), np.append(self._head, heads)
        self._held[tails, heads] = True
        for tail, head, cost in zip(tails.tolist(), heads.tolist(), self._cost[tails, heads].tolist(), strict=True):
            self._arcs.append(arc := solver.NumVar(0, 2, ""))
            solver.Objective().SetCoefficient(arc, cost / self.unit)
            self._leaving[tail].SetCoefficient(arc, 1)
            self._entering[head].SetCoefficient(arc, 1)
        self._fill(0, first)

    def _fill(self, first_row: int, first_arc: int) -> None:
        tails, heads, arcs = self._tail[first_arc:], self._head[first_arc:], self._arcs[first_arc:]
        for number, row in enumerate(self._rows[first_row:], first_row):
            for arc in np.flatnonzero(self._cuts.tails[number, tails] & self._cuts.heads[number, heads]).tolist():
                row.SetCoefficient(arcs[arc], 1)

    def solve(self, run: PlantRun) -> bool:
        while not run.stopped():
            self._solver.SetTimeLimit(int(1000 * min(run.remaining(), _LONGEST_SOLVE)) + 1)
            if (status := self._solver.Solve()) == pywraplp.Solver.OPTIMAL:
                return True
            if status not in (pywraplp.Solver.FEASIBLE, pywraplp.Solver.NOT_SOLVED) or not self._solver.iterations():
                break
        return False

    def flow(self) -> tuple[Ints, Ints, Floats]:
        return self._tail, self._head, np.array([arc.solution_value() for arc in self._arcs])

    def prices(self) -> tuple[int, Floats]:
        """A bound, and the reduced costs of the arcs outside the LP."""
        leaving, entering, crossing = (
            self.unit * np.array([row.dual_value() for row in rows])
            for rows in (self._leaving, self._entering, self._rows)
        )
        priced = np.flatnonzero(crossing > 0)
        self._idle = np.where(crossing > 0, 0, self._idle + 1)
        reduced = self._cost - leaving[:, None] - entering
        for cut in priced:
            reduced[self._cuts.tails[cut]] -= crossing[cut] * self._cuts.heads[cut]
        least, duals = reduced.min(axis=1), np.concatenate([leaving, entering, crossing[priced]])
        size = len(least) * np.abs(duals).sum() + np.abs(least).sum()
        return round_up_safely(duals.sum() + least.sum(), size), np.where(self._held, np.inf, reduced)
