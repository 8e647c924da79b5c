"""The load model in CP-SAT: the least makespan that a given set of arcs allows."""

import math
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr, LiteralT

from cpsched.models.load.arcs import Arcs, chained_orders, checkpoints
from cpsched.models.runner import Solution, new_solver, run_solver
from cpsched_heuristics.bounds.windows import EarliestTimes
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import (
    NO_JOB,
    Shop,
    has_releases,
    job_count,
    machine_classes,
    machine_count,
)

SOURCE = "load model"
_ORDERED_JOBS = 30  # symmetry is broken on this many jobs of a machine; the clauses grow long


def news_limit(run: ShopRun) -> int:
    """The longest makespan that would be news."""
    return min(run.best_cost - 1, run.shop.horizon)


def solve_core(
    run: ShopRun,
    windows: EarliestTimes,
    core: Arcs,
    limit: int,
    outside: float = math.inf,
    *,
    relaxed: bool = False,
) -> bool:
    """Whether the least makespan up to `limit` was settled. `outside` is the least that any other arc allows:
    0 if the core stands for particular machines, which then cannot trade places.

    A `relaxed` core has only some of the jobs, and gives only a bound.
    """
    if (bound := run.bound) > limit or run.stopped():
        return bound > limit
    ceiling = limit + 1 if outside > limit else math.ceil(outside)
    model = _LoadModel(run.shop, windows, core, bound, limit, breaks_symmetry=outside > 0)
    for job in np.unique(core.after).tolist() if relaxed else range(job_count(run.shop)):
        model.cp.add_exactly_one(on[job] for on in model.on if job in on)

    def on_solution(solution: Solution) -> None:
        if not relaxed:
            chosen = core.take(np.array([bool(solution.value(literal)) for literal in model.literals]))
            run.offer(chained_orders(run.shop, chosen), SOURCE)

    def on_bound(value: float) -> None:
        run.raise_bound(round(min(max(value, 0), ceiling)), SOURCE)

    solver = new_solver(run)
    solver.parameters.max_presolve_iterations = 1
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.linearization_level = 2  # or the circuits stay out of its LP
    status = run_solver(run, solver, model.cp, on_solution, on_bound)
    if status == cp_model.INFEASIBLE:
        on_bound(ceiling)
    elif status == cp_model.OPTIMAL:
        on_bound(solver.value(model.makespan))
    return status in (cp_model.INFEASIBLE, cp_model.OPTIMAL)


class _LoadModel:
    """Makespans from `bound`, which no schedule beats, to `limit`. Only releases call for start times."""

    def __init__(
        self, shop: Shop, windows: EarliestTimes, arcs: Arcs, bound: int, limit: int, breaks_symmetry: bool
    ) -> None:
        self.shop, self.windows, self.arcs, self.bound, self.limit = shop, windows, arcs, bound, limit
        self.cp = cp = CpModel()
        self.makespan = cp.new_int_var(bound, limit, "makespan")
        self.literals = [cp.new_bool_var("") for _ in arcs.after]
        self.on: list[dict[int, IntVar]] = []  # [machine][job]
        for machine in range(machine_count(shop)):
            here = arcs.of_machine(machine)
            add = self._add_sequence if arcs.sequenced else self._add_assignment
            self.on.append(add(machine, arcs.take(here), self.literals[here]))
        if breaks_symmetry:
            self._break_symmetry()
        cp.minimize(self.makespan)

    def _add_assignment(self, machine: int, arcs: Arcs, literals: list[IntVar]) -> dict[int, IntVar]:
        """Without setups, jobs run in order of release, and each release is followed by all the work released since."""
        releases = np.maximum(self.shop.release[arcs.after, machine], self.shop.available[machine])
        order = np.argsort(-releases, kind="stable")
        later: LinearExpr | int = 0
        for group in np.split(order, np.flatnonzero(np.diff(releases[order])) + 1) if len(order) else ():
            release, chosen = int(releases[group[0]]), [literals[arc] for arc in group]
            work = self.cp.new_int_var(0, self.limit - release, "")
            self.cp.add(work == later + LinearExpr.weighted_sum(chosen, arcs.span[group].tolist()))
            if release <= self.bound:
                self.cp.add(release + work <= self.makespan)
            else:
                for literal in chosen:
                    self.cp.add(release + work <= self.makespan).only_enforce_if(literal)
            later = work
        return dict(zip(arcs.after.tolist(), literals, strict=True))

    def _add_sequence(self, machine: int, arcs: Arcs, literals: list[IntVar]) -> dict[int, IntVar]:
        cp, depot = self.cp, job_count(self.shop)
        on = {job: cp.new_bool_var("") for job in np.union1d(arcs.before, arcs.after).tolist() if job != NO_JOB}
        empty = cp.new_bool_var("")
        circuit: list[tuple[int, int, LiteralT]] = [
            *zip((arcs.before % (depot + 1)).tolist(), arcs.after.tolist(), literals, strict=True)
        ]
        circuit.append((depot, depot, empty))
        for job, literal in on.items():
            circuit += [(job, job, ~literal), (job, depot, cp.new_bool_var(""))]
            cp.add_implication(literal, ~empty)
        cp.add_circuit(circuit)
        for time in checkpoints(self.shop, self.windows, machine, self.bound):
            cp.add(time + LinearExpr.weighted_sum(literals, arcs.load_after(time).tolist()) <= self.makespan)
        if has_releases(self.shop):
            self._add_times(machine, arcs, literals, on)
        return on

    def _add_times(self, machine: int, arcs: Arcs, literals: list[IntVar], on: dict[int, IntVar]) -> None:
        cp, earliest = self.cp, self.windows.end[machine].tolist()
        ends = {job: cp.new_int_var(earliest[job], max(earliest[job], self.limit), "") for job in on}
        rows = zip(arcs.before.tolist(), arcs.after.tolist(), arcs.span.tolist(), literals, strict=True)
        for before, after, span, literal in rows:
            if before != NO_JOB:
                cp.add(ends[after] >= ends[before] + span).only_enforce_if(literal)
        for job, end in ends.items():
            into = np.flatnonzero(arcs.after == job)
            delays = (arcs.end[into] - earliest[job]).tolist()
            cp.add(end >= earliest[job] + LinearExpr.weighted_sum([literals[arc] for arc in into], delays))
            cp.add(end <= self.makespan).only_enforce_if(on[job])

    def _break_symmetry(self) -> None:
        """Machines that are alike come in the order of their lowest-numbered jobs."""
        for machines in machine_classes(self.shop):
            for earlier, later in pairwise(self.on[machine] for machine in machines):
                for job, literal in list(later.items())[:_ORDERED_JOBS]:
                    self.cp.add_bool_or([~literal, *(earlier[other] for other in earlier if other < job)])
