"""A cpsched problem in PyJobShop, on CP-SAT.

As in PyJobShop's examples: a task per job and stage, a mode per machine that can run it, end-before-start between
stages, setup times between tasks, and same-sequence constraints for a permutation. Two things have no PyJobShop
constraint, releases by machine and setups that wait for their job; they are added to the CP-SAT model that it exposes.
"""

import math
import resource
import time
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np
from pyjobshop import MAX_VALUE, Model, SolveStatus
from pyjobshop.solvers.ortools import CPModel

from cpsched import InputError, Problem, check
from cpsched.data.decimals import exact
from cpsched.data.problem import Job, Machine
from cpsched.data.result import Placement, relative_gap
from cpsched.studies.benchmark.rows import Row
from cpsched.studies.benchmark.trial import Trial, watching_memory

_OBJECTIVES = {
    "makespan": "weight_makespan",
    "weighted_completion": "weight_total_flow_time",
    "weighted_tardiness": "weight_total_tardiness",
    "tardy_jobs": "weight_tardy_jobs",
    "total_setup": "weight_total_setup_time",
}


def _duration(job: Job, machine: Machine) -> Fraction | None:
    if not isinstance(job.processing, dict):
        return exact(job.processing) / exact(machine.speed)
    if machine.id in job.processing:
        return exact(job.processing[machine.id])
    return exact(job.processing[machine.stage]) / exact(machine.speed) if machine.stage in job.processing else None


def _release(job: Job, machine: Machine) -> float:
    return job.release.get(machine.id, 0) if isinstance(job.release, dict) else job.release


@dataclass(frozen=True)
class _Step:
    """A job at one stage."""

    job: Job
    task: int
    previous: int | None


class Translation:
    def __init__(self, problem: Problem) -> None:
        weights = problem.objective_weights
        self.objective = next(iter(weights))
        if problem.deterioration or list(weights.values()) != [1] or self.objective not in _OBJECTIVES:
            raise InputError(f"the PyJobShop model takes no deterioration, and one of {', '.join(_OBJECTIVES)}.")
        if any(job.weight % 1 for job in problem.jobs):
            raise InputError("the PyJobShop model takes whole weights only.")
        self.problem = problem
        self.scale = self._common_denominator()
        self.model = Model()
        self.resources = [self.model.add_machine() for _ in problem.machines]
        self.steps: list[list[_Step]] = [[] for _ in problem.machines]
        self._add_openers()
        for job in problem.jobs:
            self._add_job(job)
        self.setups = [self._add_setups(index) for index in range(len(problem.machines))]
        if problem.permutation:
            for one, other in pairwise(self.resources):
                self.model.add_same_sequence(one, other)
        self.model.set_objective(**{_OBJECTIVES[self.objective]: 1})
        self.solver = CPModel(self.model.data())
        for index in range(len(problem.machines)):
            self._add_arrivals(index)

    def _common_denominator(self) -> int:
        problem = self.problem
        times = {machine.available for machine in problem.machines} | {job.due or 0 for job in problem.jobs}
        for table in problem.setups:
            times |= {*np.unique(table.times).tolist(), *([] if table.initial is None else table.initial.tolist())}
        pairs = [(job, machine) for job in problem.jobs for machine in problem.machines]
        times |= {_release(*pair) for pair in pairs}
        fractions = {*map(exact, times), *(_duration(*pair) or Fraction(0) for pair in pairs)}
        return math.lcm(*(each.denominator for each in fractions))

    def _ticks(self, time: float) -> int:
        return round(time * self.scale)

    def _add_openers(self) -> None:
        """A fixed first task on each machine holds it until it is available, and carries its initial setups."""
        problem = self.problem
        initial = any(table.initial is not None for table in problem.setups)
        if not initial and not any(machine.available or machine.state for machine in problem.machines):
            return
        for machine, added in zip(problem.machines, self.resources, strict=True):
            self.model.add_mode(self.model.add_task(latest_start=0), added, self._ticks(machine.available))

    def _add_job(self, job: Job) -> None:
        machines, model = self.problem.machines, self.model
        durations = {at: time for at, machine in enumerate(machines) if (time := _duration(job, machine)) is not None}
        by_stage = ([at for at in durations if machines[at].stage == stage] for stage in self.problem.stages or [None])
        route = [able for able in by_stage if able]
        release = self._ticks(min(_release(job, machines[at]) for at in route[0]))
        due = MAX_VALUE if job.due is None else self._ticks(job.due)
        added = model.add_job(weight=int(job.weight), release_date=release, due_date=due)
        previous = None
        for able in route:
            task, index = model.add_task(added), len(model.tasks) - 1
            for at in able:
                model.add_mode(task, self.resources[at], int(durations[at] * self.scale))
                self.steps[at].append(_Step(job, index, previous))
            if previous is not None:
                model.add_end_before_start(model.tasks[previous], task)
            previous = index

    def _add_setups(self, index: int) -> dict[tuple[int, int], int]:
        """Returns the setups that are not zero, by the tasks before and after."""
        machine, steps = self.problem.machines[index], self.steps[index]
        table = next((table for table in self.problem.setups if table.covers(machine)), None)
        if table is None:
            return {}
        places = {key: at for at, key in enumerate(table.keys or [job.id for job in self.problem.jobs])}
        keys = {step.task: places[step.job.id if step.job.id in places else str(step.job.family)] for step in steps}
        times = np.rint(table.times * self.scale).astype(int).tolist()
        setups = {(before, after): times[keys[before]][keys[after]] for before, after in permutations(keys, 2)}
        first = table.initial if machine.state is None else table.times[places[machine.state]]
        if first is not None:  # the machine's opener has the machine's index
            setups |= {(index, task): self._ticks(first[key]) for task, key in keys.items()}
        setups = {pair: setup for pair, setup in setups.items() if setup}
        tasks = self.model.tasks
        for (before, after), setup in setups.items():
            self.model.add_setup_time(self.resources[index], tasks[before], tasks[after], setup)
        return setups

    def _add_arrivals(self, index: int) -> None:
        cp, variables, machine = self.solver.model, self.solver.variables, self.problem.machines[index]
        starts, arrivals = {}, {}
        for step in self.steps[index]:
            assignment = variables.assign_vars[step.task, index]
            starts[step.task] = assignment.start
            if step.previous is not None:
                arrivals[step.task] = variables.task_vars[step.previous].end
                continue
            arrivals[step.task] = self._ticks(_release(step.job, machine))
            if isinstance(step.job.release, dict):
                cp.add(assignment.start >= arrivals[step.task]).only_enforce_if(assignment.present)
        if self.problem.setup_starts == "after_arrival":
            arcs = variables.sequence_vars[index].arcs
            for (before, after), setup in self.setups[index].items():
                cp.add(starts[after] >= arrivals[after] + setup).only_enforce_if(arcs[before, after])

    def placements(self, solution) -> list[Placement]:
        jobs = {step.task: step.job for steps in self.steps for step in steps}
        return [
            Placement(
                job=jobs[index].id,
                machine=self.problem.machines[task.resources[0]].id,
                start=task.start / self.scale,
                end=task.end / self.scale,
            )
            for index, task in enumerate(solution.tasks)
            if index in jobs
        ]

    def in_users_terms(self, value: float) -> float:
        if self.objective == "weighted_completion":  # PyJobShop counts flow time, from each job's release
            value += sum(job.weight * job.release_date for job in self.model.jobs)
        return value if self.objective == "tardy_jobs" else value / self.scale


class PyJobShopTrial(Trial):
    """The solver gets the whole time limit; building its model comes on top, and counts in `seconds`."""

    def measure(self, problem: Problem, row: Row) -> Row:
        _limit_memory(self.options["memory_gb"])
        began = time.perf_counter()
        with watching_memory() as peak:
            translation = Translation(problem)
            result = translation.solver.solve(time_limit=row.time_limit, num_workers=row.workers, random_seed=row.seed)
        row = replace(row, seconds=round(time.perf_counter() - began, 4), peak_mb=peak.megabytes)
        if result.status == SolveStatus.TIME_LIMIT:
            return replace(row, status="none", stopped_by="time_limit")
        if result.status not in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE):
            return replace(row, error=f"PyJobShop ended with the status {result.status.value}")
        report = check(problem, translation.placements(result.best))
        if not report.ok:
            return replace(row, error=f"the checker refused its schedule: {report.violations[0]}")
        proven = result.status == SolveStatus.OPTIMAL
        bound = min(report.objective, translation.in_users_terms(result.lower_bound))
        return replace(
            row,
            status="optimal" if proven else "feasible",
            objective=report.objective,
            bound=bound,
            gap=relative_gap(report.objective, bound),
            stopped_by="proof" if proven else "time_limit",
        )


def _limit_memory(gigabytes: float) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 1e9), resource.getrlimit(resource.RLIMIT_AS)[1]))
