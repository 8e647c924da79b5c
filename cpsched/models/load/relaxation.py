"""The load model's LP, solved over a growing set of arcs. Its duals give a bound, and a floor for each arc.

The rows say that each job has one arc into it, that no more arcs leave a job on a machine than enter it, that a machine
has at most one first job, and that its loads fit the makespan. The bound is recomputed here from the duals and all the
arcs, and holds for any duals at all, so nothing rests on the LP solver's accuracy or on its finishing.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from cpsched.models.load.arcs import Arcs, checkpoints
from cpsched_heuristics.bounds.windows import EarliestTimes
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NO_JOB, job_count, machine_count

_ROUNDING = 1e-10  # of the sizes of the terms in a floating-point sum
_ENTERING_PER_JOB = 3
_MANY_ARCS = 60_000
_TOLL_SWEEPS = 2
_SLICE_SECONDS = 0.4
_OUTSIDE_COST = 2.0  # of leaving a job out, in makespans; it keeps every restricted LP feasible


class Prices(NamedTuple):
    bound: float  # on the makespan of any schedule made of the arcs
    reduced_cost: Floats  # [arc]: a schedule that uses it has a makespan of at least `bound` + this


def improving_prices(run: ShopRun, windows: EarliestTimes, arcs: Arcs, bound: int) -> Iterator[Prices]:
    """Ever better prices, until the LP is solved or the run stops. `bound` is a true one; each job has an arc."""
    program = _Program(run, windows, arcs, bound)
    best = -np.inf
    reduced_cost = (arcs.span + 1e-3 * arcs.end) / program.unit
    entering = _cheapest(arcs, reduced_cost, np.arange(len(reduced_cost)), 2 * _ENTERING_PER_JOB)
    while len(entering) and program.add(entering) and program.solve():
        prices, reduced_cost = program.price()
        if prices.bound > best:
            best = prices.bound
            yield prices
        if best >= program.value() - min(0.01, 1e-7 * best):
            return
        entering = _cheapest(arcs, reduced_cost, np.flatnonzero((reduced_cost < -1e-9) & program.outside))


def _cheapest(arcs: Arcs, cost: Floats, among: Ints, count: int = _ENTERING_PER_JOB) -> Ints:
    """For each job, its `count` cheapest arcs out of those listed."""
    chosen = []
    for _ in range(count):
        jobs, costs = arcs.after[among], cost[among]
        least = np.full(arcs.after.max() + 1, np.inf)
        np.minimum.at(least, jobs, costs)
        ties = np.random.default_rng(len(among)).permutation(np.flatnonzero(costs == least[jobs]))
        picks = ties[np.unique(jobs[ties], return_index=True)[1]]
        chosen.append(among[picks])
        among = np.delete(among, picks)
    return np.concatenate(chosen)


class _Program:
    def __init__(self, run: ShopRun, windows: EarliestTimes, arcs: Arcs, bound: int) -> None:
        self.run, self.arcs = run, arcs
        self.jobs, self.machines = job_count(run.shop), machine_count(run.shop)
        self.unit = float(max(1.0, bound / max(1.0, self.jobs / self.machines)))  # about a job's time
        self.outside = np.ones(len(arcs.after), bool)
        self.solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString("use_preprocessing: false")  # or it could not resume
        makespan = solver.NumVar(-solver.infinity(), solver.infinity(), "")
        solver.Objective().SetCoefficient(makespan, 1)
        self.covers = [solver.Constraint(1, 1) for _ in range(self.jobs)]
        for cover in self.covers:
            left_out = solver.NumVar(0, solver.infinity(), "")
            cover.SetCoefficient(left_out, 1)
            solver.Objective().SetCoefficient(left_out, _OUTSIDE_COST * (1 + arcs.end.max() / self.unit))
        self.loads: list[dict[int, Any]] = []  # [machine][checkpoint]
        for machine in range(self.machines):
            times = checkpoints(run.shop, windows, machine, bound)
            self.loads.append({time: solver.Constraint(time / self.unit, solver.infinity()) for time in times})
            for load in self.loads[-1].values():
                load.SetCoefficient(makespan, 1)
        self.flows: dict[tuple[int, int], Any] = {}  # by (machine, job), made when first needed

    def add(self, entering: Ints) -> bool:
        """False if the run stopped meanwhile."""
        self.outside[entering] = False
        rows = zip(*(column[entering].tolist() for column in self.arcs[:5]), strict=True)
        for number, (machine, before, after, span, end) in enumerate(rows):
            if number % 512 == 0 and self.run.stopped():
                return False
            arc = self.solver.NumVar(0, self.solver.infinity(), "")
            self.covers[after].SetCoefficient(arc, 1)
            for time, load in self.loads[machine].items():
                if time < end:
                    load.SetCoefficient(arc, -min(span, end - time) / self.unit)
            if self.arcs.sequenced:
                self._flow(machine, after).SetCoefficient(arc, 1)
                self._flow(machine, before).SetCoefficient(arc, -1)
        return True

    def _flow(self, machine: int, job: int) -> Any:
        if (machine, job) not in self.flows:
            self.flows[machine, job] = self.solver.Constraint(-1 if job == NO_JOB else 0, self.solver.infinity())
        return self.flows[machine, job]

    def solve(self) -> bool:
        while not self.run.stopped():
            self.solver.SetTimeLimit(round(1000 * _SLICE_SECONDS))
            status = self.solver.Solve()
            if status == pywraplp.Solver.OPTIMAL:
                return True
            if status not in (pywraplp.Solver.FEASIBLE, pywraplp.Solver.NOT_SOLVED) or not self.solver.iterations():
                break
        return False

    def value(self) -> float:
        return float(self.solver.Objective().Value()) * self.unit

    def price(self) -> tuple[Prices, Floats]:
        """The safe prices, and each arc's reduced cost in the LP itself."""
        arcs = self.arcs
        shares = [{time: max(0.0, load.dual_value()) for time, load in loads.items()} for loads in self.loads]
        total = max(1.0, sum(sum(each.values()) for each in shares))  # makespan ≥ any sub-convex mix of the loads
        tolls = np.zeros((self.machines, self.jobs + 1))
        for node, flow in self.flows.items():
            tolls[node] = max(0.0, flow.dual_value()) * self.unit
        cost, constant = np.zeros(len(arcs.after)), -tolls[:, NO_JOB].sum()
        for machine, weights in enumerate(shares):
            here = arcs.of_machine(machine)
            own = arcs.take(here)
            cost[here] = tolls[machine, own.before] - tolls[machine, own.after]
            for time, weight in weights.items():
                if weight:
                    cost[here] += weight / total * own.load_after(time)
                    constant += weight / total * time
        worth = np.array([cover.dual_value() for cover in self.covers])[arcs.after] * self.unit
        if arcs.sequenced and len(cost) > _MANY_ARCS:
            self._raise_idle_tolls(cost, worth, tolls)
        least = np.full(self.jobs, np.inf)
        np.minimum.at(least, arcs.after, cost)
        size = np.abs(least).sum() + (2 * self.jobs + self.machines) * tolls.max() + arcs.end.max() + abs(constant)
        prices = Prices(float(least.sum() + constant - _ROUNDING * size), cost - least[arcs.after])
        return prices, (cost - worth) / self.unit

    def _raise_idle_tolls(self, cost: Floats, worth: Floats, tolls: Floats) -> None:
        """A job that is dear to enter on a machine passes that on to the arcs out of it, which only look cheap."""
        for machine in range(self.machines):
            here = self.arcs.of_machine(machine)
            own = self.arcs.take(here)
            for _ in range(_TOLL_SWEEPS):
                rise = np.full(self.jobs + 1, np.inf)
                np.minimum.at(rise, own.after, cost[here] - worth[here])
                rise = np.where(np.isfinite(rise), np.maximum(rise, 0), 0)
                cost[here] += rise[own.before] - rise[own.after]
                tolls[machine] += rise
