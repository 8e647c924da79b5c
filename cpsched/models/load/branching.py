"""Branch and cut on the load model's LP, for shops with setups and without releases.

A node is the arcs that are still allowed, and limits on each machine's number of jobs. As in `relaxation`, its bound is
recomputed from the duals in a way that holds for any duals, so the LP solver only guides the search.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import linear_solver_pb2, pywraplp

from cpsched.models.load.arcs import Arcs, chained_orders
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NO_JOB, job_count, machine_count

Flags = NDArray[np.bool_]

_ROUNDING = 1e-10  # of the sizes of the terms in a floating-point sum
_WHOLE = 1e-6
_MOST_CUTS = 1500
_MOST_OPEN_NODES = 200_000
_LP_MILLISECONDS = 700


class _Node(NamedTuple):
    floor: int  # no schedule in it has a shorter makespan
    age: int  # falling, so that among equal floors the search goes deep
    allowed: NDArray[np.uint8]  # [arc], as bits
    parent_value: float
    branched_on: tuple[int, int, float] | None  # the job, the side, and the flow that was taken from it
    counts: Ints  # [2, machine]: the fewest and the most jobs


def branch_and_cut(run: ShopRun, arcs: Arcs, ceiling: int, source: str) -> None:
    """Find the optimum, or raise the bound to `ceiling`. Every schedule that ends before it must be made of `arcs`."""
    program, ages = _Program(run, arcs, ceiling), count(0, -1)
    gains = np.ones((2, 2, job_count(run.shop)))  # [sum or count, side, job]: what branching added to the bound
    any_counts = np.outer([0, program.jobs], np.ones(program.machines, np.int64))
    queue = [_Node(run.bound, next(ages), np.packbits(np.ones(len(arcs.after), bool)), 0, None, any_counts)]
    while queue and queue[0].floor < (ceiling := min(ceiling, run.best_cost)):
        run.raise_bound(queue[0].floor, source)
        if run.stopped() or len(queue) > _MOST_OPEN_NODES:
            return
        node = heapq.heappop(queue)
        allowed = np.unpackbits(node.allowed, count=len(arcs.after)).astype(bool)
        if not np.bincount(arcs.after[allowed], minlength=job_count(run.shop)).all():
            continue
        if (solved := program.solve(allowed, node.counts, ceiling)) is None:
            return
        value, reduced_cost, flow = solved
        if node.branched_on:
            job, side, moved = node.branched_on
            gains[:, side, job] += (min(value, ceiling) - node.parent_value) / max(moved, 0.01), 1
        if flow.max(initial=0, where=flow < 1 - _WHOLE) < _WHOLE:
            orders = chained_orders(run.shop, arcs.take(flow > 0.5))
            if len(orders.jobs) == job_count(run.shop):
                run.offer(orders, source)
        if (floor := max(node.floor, math.ceil(value))) < ceiling:
            allowed &= value + reduced_cost <= ceiling - 1
            if splits := _count_splits(node.counts, np.bincount(arcs.machine, flow, program.machines).astype(float)):
                for counts in splits:
                    heapq.heappush(queue, _Node(floor, next(ages), np.packbits(allowed), value, None, counts))
                continue
            for child, branched_on in _children(run, arcs, allowed, flow, gains[0] / gains[1], source):
                heapq.heappush(queue, _Node(floor, next(ages), np.packbits(child), value, branched_on, node.counts))
    run.raise_bound(min(ceiling, run.best_cost), source)


def _count_splits(counts: Ints, carried: Floats) -> list[Ints]:
    """Where jobs are of similar length, the LP evens out loads with a fraction of a job: rule that out first."""
    fractions = np.abs(carried - carried.round()) * (counts[0] < carried) * (carried < counts[1])
    machine = fractions.argmax()
    if fractions[machine] < 1e-3:
        return []
    fewer, more = counts.copy(), counts.copy()
    fewer[1, machine], more[0, machine] = math.floor(carried[machine]), math.ceil(carried[machine])
    return [fewer, more]


def _children(
    run: ShopRun, arcs: Arcs, allowed: Flags, flow: Floats, gains: Floats, source: str
) -> Iterator[tuple[Flags, tuple[int, int, float] | None]]:
    """Split the arcs into one job: by machine while some job is shared out, and after that by the job before."""
    jobs, machines = job_count(run.shop), machine_count(run.shop)
    flow = flow * allowed
    shares = np.bincount(arcs.after * machines + arcs.machine, flow, jobs * machines).reshape(jobs, machines)
    largest = shares.max(axis=1)
    rest = shares.sum(axis=1) - largest
    choices = np.bincount(arcs.after[allowed], minlength=jobs)
    if rest.max() > _WHOLE:
        job = int(np.argmax(np.maximum(gains[0] * largest, 0.01) * np.maximum(gains[1] * rest, 0.01) * (rest > _WHOLE)))
        into, picked = arcs.after == job, arcs.machine == shares[job].argmax()
        yield allowed & ~(into & picked), (job, 0, largest[job])
        yield allowed & ~(into & ~picked), (job, 1, rest[job])
    elif choices.max() > 1:
        arc = np.argmax(np.where(allowed & (choices[arcs.after] > 1), flow * (1.001 - flow), -1))
        picked = np.arange(len(flow)) == arc
        yield allowed & ~picked, None
        yield allowed & (picked | (arcs.after != arcs.after[arc])), None
    elif len((orders := chained_orders(run.shop, arcs.take(allowed))).jobs) == jobs:
        run.offer(orders, source)  # nothing is left to choose


class _Program:
    """Minimise the makespan over rows Σ coefficient × arc ≥ side, of which the loads also hold the makespan."""

    def __init__(self, run: ShopRun, arcs: Arcs, ceiling: int) -> None:
        self.run, self.arcs = run, arcs
        self.jobs, self.machines = job_count(run.shop), machine_count(run.shop)
        self.unit = max(1.0, ceiling * self.machines / self.jobs)  # about a job's time
        self.solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString("use_preprocessing: false use_dual_simplex: true use_scaling: false")
        solver.SetTimeLimit(_LP_MILLISECONDS)
        self.variables = [solver.NumVar(0, 1, "") for _ in arcs.after]
        self.allowed = np.ones(len(arcs.after), bool)
        self.sides: list[float] = []
        self.entries = (np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))  # row, arc, coefficient
        self.cuts = 0
        makespan = solver.NumVar(0, solver.infinity(), "")
        solver.Objective().SetCoefficient(makespan, 1)
        for machine in range(self.machines):
            self._add_row(-arcs.span / self.unit * (arcs.machine == machine), 0).SetCoefficient(makespan, 1)
        for job in range(self.jobs):
            cover, left_out = self._add_row(1.0 * (arcs.after == job), 1), solver.NumVar(0, 1, "")
            cover.SetUb(1)
            cover.SetCoefficient(left_out, 1)  # every node's LP is feasible, and so has duals
            solver.Objective().SetCoefficient(left_out, 2 * ceiling / self.unit)
        for machine in range(self.machines):
            own = arcs.machine == machine
            for job in np.unique(arcs.before[own]).tolist():
                self._add_row(own * (1.0 * (arcs.after == job) - (arcs.before == job)), -1 if job == NO_JOB else 0)
        self.first_count_row, self.count_rows = len(self.sides), []
        for sign, machine in np.ndindex(2, self.machines):
            row, breach = (
                self._add_row((1.0 - 2 * sign) * (arcs.machine == machine), 0),
                solver.NumVar(0, self.jobs, ""),
            )
            row.SetCoefficient(breach, 1)
            solver.Objective().SetCoefficient(breach, 2 * ceiling / self.unit)
            self.count_rows.append(row)

    def _add_row(self, coefficients: Floats, side: float) -> Any:
        row, present = self.solver.Constraint(side, self.solver.infinity()), np.flatnonzero(coefficients)
        for arc, coefficient in zip(present.tolist(), coefficients[present].tolist(), strict=True):
            row.SetCoefficient(self.variables[arc], coefficient)
        added = (np.full_like(present, len(self.sides)), present, coefficients[present])
        self.entries = tuple(map(np.concatenate, zip(self.entries, added, strict=True)))  # type: ignore[assignment]
        self.sides.append(side)
        return row

    def solve(self, allowed: Flags, counts: Ints, ceiling: int) -> tuple[float, Floats, Floats] | None:
        """A safe bound, what each arc would add to it, and the LP's flow; None if the LP was not solved."""
        for arc in np.flatnonzero(allowed != self.allowed).tolist():
            self.variables[arc].SetUb(int(allowed[arc]))
        self.allowed = allowed.copy()
        for index, side in enumerate((counts * [[1], [-1]]).ravel().tolist()):
            self.count_rows[index].SetLb(side)
            self.sides[self.first_count_row + index] = side
        while not self.run.stopped() and self.solver.Solve() == pywraplp.Solver.OPTIMAL:
            response = linear_solver_pb2.MPSolutionResponse()
            self.solver.FillSolutionResponseProto(response)
            flow = np.array(response.variable_value[: len(allowed)])
            value, reduced_cost = self._price(np.array(response.dual_value))
            if value > ceiling - 1 or not self._cut_subtours(flow):
                return value, reduced_cost, flow
        return None

    def _price(self, duals: Floats) -> tuple[float, Floats]:
        """Every row but the covers is priced; each job then takes its cheapest arc."""
        duals = np.maximum(duals, 0)
        duals[self.machines : self.machines + self.jobs] = 0
        duals *= self.unit / max(1.0, duals[: self.machines].sum())
        rows, arcs, coefficients = self.entries
        terms = duals[rows] * coefficients
        cost = np.where(self.allowed, -np.bincount(arcs, terms, len(self.allowed)), np.inf)
        least = np.full(self.jobs, np.inf)
        np.minimum.at(least, self.arcs.after, cost)
        margin = _ROUNDING * (np.abs(terms).sum() + duals.sum() * self.jobs)
        return float(least.sum() + duals @ self.sides - margin), cost - least[self.arcs.after]

    def _cut_subtours(self, flow: Floats) -> bool:
        """On a machine, the arcs into a set of jobs from outside it carry at least the flow into any one of them."""
        arcs, before = self.arcs, self.cuts
        used = np.flatnonzero(flow > _WHOLE)
        for machine in range(self.machines):
            support = used[arcs.machine[used] == machine]
            for group, job in _subtours(arcs.take(support), flow[support]):
                if self.cuts < _MOST_CUTS:
                    inside = np.isin(arcs.before, group) & (arcs.machine == machine)
                    others = np.isin(arcs.after, group) & (arcs.machine == machine)
                    self._add_row(1.0 * (others & ~inside) - (others & (arcs.after == job)), 0)
                    self.cuts += 1
        return self.cuts > before


def _subtours(support: Arcs, flow: Floats) -> Iterator[tuple[Ints, int]]:
    """Sets that are fed too little, each with its busiest job. They are sought by merging along the heaviest arcs."""
    edges = sorted(zip(flow.tolist(), support.before.tolist(), support.after.tolist(), strict=True), reverse=True)
    into: dict[int, list[tuple[int, float]]] = {}
    for amount, before, after in edges:
        into.setdefault(after, []).append((before, amount))
    share = {job: sum(amount for _, amount in feeds) for job, feeds in into.items()}
    groups = {job: {job} for job in into}
    for _, before, after in edges:
        if before in groups and after in groups and groups[before] is not groups[after]:
            group = groups[before] | groups[after]
            fed = sum(amount for job in group for source, amount in into[job] if source not in group)
            busiest = max(group, key=share.__getitem__)
            if fed < share[busiest] - 0.3:
                yield np.array(list(group)), busiest
                for job in group:
                    del groups[job]
            else:
                groups.update(dict.fromkeys(group, group))
