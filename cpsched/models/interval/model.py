"""An optional interval for each operation and machine, and a circuit per machine for the setups."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpsched_heuristics.bounds.windows import Windows
from cpsched_heuristics.shop import (
    CANNOT_RUN,
    NO_JOB,
    Ints,
    Shop,
    job_count,
    machine_classes,
    machine_count,
    stage_count,
    stage_machines,
)

Arcs = dict[tuple[int, int], IntVar]  # (before, after); NO_JOB is the depot, whose loop is an empty machine


class OutOfTimeError(Exception):
    """Building was abandoned."""


@dataclass
class Task:
    """One job at one stage."""

    start: IntVar
    duration: IntVar
    end: IntVar
    earliest_end: int
    latest_end: int
    on: dict[int, IntVar]  # by machine
    setup_arcs: list[IntVar] = field(default_factory=list)
    setup_times: list[int] = field(default_factory=list)

    @property
    def setup(self) -> LinearExpr:
        return LinearExpr.weighted_sum(self.setup_arcs, self.setup_times)


def needs_circuit(shop: Shop, machine: int) -> bool:
    """Whether it matters which job comes directly before which."""
    if shop.permutation:
        return True
    nodes = np.append(np.flatnonzero(shop.processing[:, machine] != CANNOT_RUN), NO_JOB)
    rows, columns = np.unique(shop.setup_row[machine, nodes]), np.unique(shop.setup_column[machine, nodes])
    return any(shop.setup_times[row + columns].any() for row in rows)


class IntervalModel:
    """All the schedules in which each job completes by its entry in `deadlines`."""

    def __init__(self, shop: Shop, windows: Windows, deadlines: Ints, stopped: Callable[[], bool] = bool) -> None:
        self.shop, self.windows, self._stopped = shop, windows, stopped
        self.cp = CpModel()
        self.stage_of: list[int] = np.repeat(np.arange(stage_count(shop)), np.diff(shop.stage_starts)).tolist()
        self.tasks: list[dict[int, Task]] = [{} for _ in range(stage_count(shop))]  # [stage][job]
        self.routes: list[list[Task]] = []  # [job]
        self.used: list[IntVar] = []  # [machine]
        self.arcs: dict[int, Arcs] = {}  # by machine
        self.makespan: IntVar | None = None
        self.max_tardiness: IntVar | None = None
        self.tardiness: dict[int, IntVar] = {}
        self.tardy: dict[int, IntVar] = {}
        for job, deadline in enumerate(deadlines.tolist()):
            self._add_tasks(job, deadline)
        self.cost = self._add_objective(deadlines)
        for machine in range(machine_count(shop)):
            self._add_machine(machine)
        for job in range(job_count(shop)):
            self._add_arrivals(job)
        for stage in range(stage_count(shop)):
            self._add_stage_capacity(stage)
        if shop.setup_weight:
            self.cost += shop.setup_weight * LinearExpr.sum([task.setup for route in self.routes for task in route])
        self.cp.minimize(self.cost)
        self.variable_count = len(self.cp.proto.variables)

    def jobs_of(self, machine: int) -> dict[int, Task]:
        return {job: task for job, task in self.tasks[self.stage_of[machine]].items() if machine in task.on}

    def break_symmetry(self) -> None:
        """Machines that are alike come in the order of their lowest-numbered jobs, with the empty ones last."""
        for machines in machine_classes(self.shop):
            for earlier, later in pairwise(machines):
                self._check_time()
                lower_jobs: list[IntVar] = []
                for task in self.jobs_of(later).values():
                    self.cp.add_bool_or([~task.on[later], *lower_jobs])
                    lower_jobs.append(task.on[earlier])

    def _check_time(self) -> None:
        if self._stopped():
            raise OutOfTimeError

    def _add_tasks(self, job: int, deadline: int) -> None:
        self._check_time()
        shop, cp, route = self.shop, self.cp, []
        for stage in range(stage_count(shop)):
            latest = deadline - int(self.windows.tail[stage, job])
            ends = {machine: int(self.windows.end[machine, job]) for machine in stage_machines(shop, stage)}
            times = {machine: int(shop.processing[job, machine]) for machine, end in ends.items() if end <= latest}
            if not times:
                continue
            earliest = min(ends.values())
            start = cp.new_int_var(min(ends[k] - time for k, time in times.items()), latest - min(times.values()), "")
            length = cp.new_int_var(min(times.values()), max(times.values()), "")
            on = {machine: cp.new_bool_var("") for machine in times}
            task = self.tasks[stage][job] = Task(
                start, length, cp.new_int_var(earliest, latest, ""), earliest, latest, on
            )
            cp.add_exactly_one(on.values())
            cp.add(task.end == start + length)
            cp.add(length == LinearExpr.weighted_sum(list(on.values()), list(times.values())))
            cp.add(task.end >= LinearExpr.weighted_sum(list(on.values()), [ends[machine] for machine in on]))
            route.append(task)
        self.routes.append(route)

    def _add_objective(self, deadlines: Ints) -> LinearExpr:
        shop, cp, latest = self.shop, self.cp, int(deadlines.max())
        terms: list[LinearExpr] = []
        if shop.makespan_weight:
            self.makespan = cp.new_int_var(0, latest, "makespan")
            terms.append(shop.makespan_weight * self.makespan)
        if shop.max_tardiness_weight:
            self.max_tardiness = cp.new_int_var(0, max(0, latest - int(shop.due.min())), "max_tardiness")
            terms.append(shop.max_tardiness_weight * self.max_tardiness)
        for job, (route, due) in enumerate(zip(self.routes, shop.due.tolist(), strict=True)):
            completion = route[-1].end
            terms.append(int(shop.completion_weight[job]) * completion)
            if self.makespan is not None:
                cp.add(self.makespan >= completion)
            if due >= route[-1].latest_end:
                continue
            if self.max_tardiness is not None:
                cp.add(self.max_tardiness >= completion - due)
            if weight := int(shop.tardiness_weight[job]):
                self.tardiness[job] = cp.new_int_var(0, route[-1].latest_end - due, "")
                cp.add(self.tardiness[job] >= completion - due)
                terms.append(weight * self.tardiness[job])
            if weight := int(shop.tardy_weight[job]):
                self.tardy[job] = cp.new_bool_var("")
                cp.add(completion <= due).only_enforce_if(~self.tardy[job])
                terms.append(weight * self.tardy[job])
        return LinearExpr.sum(terms)

    def _add_machine(self, machine: int) -> None:
        self._check_time()
        tasks, used = self.jobs_of(machine), self.cp.new_bool_var("")
        self.used.append(used)
        self.cp.add_max_equality(used, [0, *(task.on[machine] for task in tasks.values())])
        if not tasks:
            return
        self._add_no_overlap(machine, tasks)
        if needs_circuit(self.shop, machine):
            jobs = np.array([*tasks, NO_JOB])
            table = self.shop.setup_row[machine, jobs, None] + self.shop.setup_column[machine, jobs]
            shared = self.shop.permutation and machine > 0
            self.arcs[machine] = self.arcs[0] if shared else self._add_circuit(machine, tasks, table)
            self._add_setups(machine, tasks)
        elif self.makespan is not None:
            self._add_load_without_setups(machine, tasks, self.makespan)

    def _add_no_overlap(self, machine: int, tasks: dict[int, Task]) -> None:
        """Each interval takes in the least setup that the job can have."""
        least = np.minimum(self.windows.setup_first[machine], self.windows.setup_following[machine]).tolist()
        times = self.shop.processing[:, machine].tolist()
        new_interval = self.cp.new_optional_fixed_size_interval_var
        self.cp.add_no_overlap(
            new_interval(task.start - least[job], least[job] + times[job], task.on[machine], "")
            for job, task in tasks.items()
        )

    def _add_circuit(self, machine: int, tasks: dict[int, Task], table: Ints) -> Arcs:
        """It has an arc wherever the job after can still meet its deadline."""
        cp, jobs = self.cp, list(tasks)
        free = np.append(self.windows.end[machine, jobs], self.shop.available[machine])
        latest_start = np.array([task.latest_end for task in tasks.values()]) - self.shop.processing[jobs, machine]
        fits = np.ones(table.shape, bool)
        fits[:, :-1] = free[:, None] + self.shop.setup_times[table[:, :-1]] <= latest_start
        np.fill_diagonal(fits, False)
        nodes, arcs = [*jobs, NO_JOB], {}
        circuit = [(node, node, ~task.on[machine]) for node, task in enumerate(tasks.values())]
        circuit.append((len(jobs), len(jobs), ~self.used[machine]))
        for tail, row in enumerate(fits):
            self._check_time()
            for head in np.flatnonzero(row).tolist():
                arcs[nodes[tail], nodes[head]] = literal = cp.new_bool_var("")
                circuit.append((tail, head, literal))
        cp.add_circuit(circuit)
        return arcs

    def _add_setups(self, machine: int, tasks: dict[int, Task]) -> None:
        """An arc keeps its two jobs a setup apart, and the arcs of a machine add up to its load."""
        shop, arcs = self.shop, self.arcs[machine]
        before, after = np.array(list(arcs)).T
        setups = shop.setup_times[shop.setup_row[machine, before] + shop.setup_column[machine, after]]
        available = int(shop.available[machine])
        for number, (((first, second), literal), setup) in enumerate(zip(arcs.items(), setups.tolist(), strict=True)):
            if number % 256 == 0:
                self._check_time()
            if second != NO_JOB:
                task = tasks[second]
                free = available if first == NO_JOB else tasks[first].end
                self.cp.add(task.start >= free + setup).only_enforce_if(literal)
                task.setup_arcs.append(literal)
                task.setup_times.append(setup)
        if self.makespan is not None:
            load = setups + shop.processing[after, machine]
            load = np.where(before == NO_JOB, np.maximum(load + available, self.windows.end[machine, after]), load)
            load = np.where(after == NO_JOB, self.windows.tail[self.stage_of[machine], before], load)
            self.cp.add(LinearExpr.weighted_sum(list(arcs.values()), load.tolist()) <= self.makespan)

    def _add_load_without_setups(self, machine: int, tasks: dict[int, Task], makespan: IntVar) -> None:
        jobs = list(tasks)
        times = self.shop.processing[jobs, machine]
        idle = (self.windows.end[machine, jobs] - times).min() + self.windows.tail[self.stage_of[machine], jobs].min()
        load = LinearExpr.weighted_sum([task.on[machine] for task in tasks.values()], times.tolist())
        self.cp.add(load + int(idle) * self.used[machine] <= makespan)

    def _add_arrivals(self, job: int) -> None:
        self._check_time()
        first = self.routes[job][0]
        releases = self.shop.release[job, list(first.on)].tolist()
        arrival: LinearExpr = LinearExpr.weighted_sum(list(first.on.values()), releases)
        for task in self.routes[job]:
            self.cp.add(task.start >= (arrival + task.setup if self.shop.setup_after_arrival else arrival))
            arrival = task.end

    def _add_stage_capacity(self, stage: int) -> None:
        """Redundant, but it reasons about a stage before the machines are chosen."""
        machines, tasks = len(stage_machines(self.shop, stage)), self.tasks[stage].values()
        if 1 < machines < len(tasks):
            intervals = [self.cp.new_interval_var(task.start, task.duration, task.end, "") for task in tasks]
            self.cp.add_cumulative(intervals, [1] * len(intervals), machines)
