"""Checks a schedule against the problem's own fields. It shares no code with a solver, and trusts no stored figure."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.result import Operation, Placement, Placements
from cpsched.errors import InputError, quoted, suggestion

_FLOAT_NOISE = 2e-14  # of a time; spreadsheets keep 15 digits
_TYPING_SLACK = 1e-6  # of the shortest processing time, and at most this: 3.3333333 passes for ten thirds
_SUGGESTIONS = 20


@dataclass(frozen=True)
class Violation:
    kind: str
    message: str
    job: str | None = None
    machine: str | None = None

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Report:
    """Every violation, and the metrics as recomputed from the operations. It is true when there is no violation."""

    violations: tuple[Violation, ...]
    metrics: dict[str, float]
    objective: float

    @property
    def ok(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok


class _Visit(NamedTuple):
    job: Job
    machine: Machine
    claimed: Placement | Operation
    setup: float
    free: float  # when the machine's previous job ended
    end: float


def check(problem: Problem, operations: Placements) -> Report:
    return _Check(problem).report(operations)


def _normal_time(job: Job, machine: Machine) -> float | None:
    if not isinstance(job.processing, dict):
        return job.processing / machine.speed
    if machine.id in job.processing:
        return job.processing[machine.id]
    return job.processing[machine.stage] / machine.speed if machine.stage in job.processing else None


class _Check:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.jobs = {job.id: job for job in problem.jobs}
        self.machines = {machine.id: machine for machine in problem.machines}
        self.key_places = [{key: at for at, key in enumerate(table.keys or self.jobs)} for table in problem.setups]
        self.violations: list[Violation] = []
        self.slack = 0.0

    def report(self, operations: Sequence[Placement | Operation]) -> Report:
        run_lists = self.run_lists(operations)
        times = (_normal_time(self.jobs[op.job], self.machines[op.machine]) for ops in run_lists.values() for op in ops)
        self.slack = _TYPING_SLACK * min([1.0, *filter(None, times)])
        visits = [visit for name, ops in run_lists.items() for visit in self.follow_machine(self.machines[name], ops)]
        routes: dict[str, list[_Visit]] = defaultdict(list)
        for visit in visits:
            routes[visit.job.id].append(visit)
        for job in self.problem.jobs:
            self.follow_job(job, routes.get(job.id, []))
        if self.problem.permutation:
            self.compare_orders(run_lists)
        metrics = self.metrics(routes)
        objective = math.fsum(weight * metrics[name] for name, weight in self.problem.objective_weights.items())
        return Report(tuple(self.violations), metrics, objective)

    def flag(self, kind: str, job: str | None, machine: str | None, fault: str) -> None:
        names = [f"{noun} {quoted(name)}" for noun, name in (("job", job), ("machine", machine)) if name is not None]
        self.violations.append(Violation(kind, f"{' on '.join(names)}: {fault}", job, machine))

    def when(self, time: float) -> str:
        if self.problem.start is not None:
            with suppress(InputError):
                return f"{self.problem.moment(time + 1e-9):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
        return f"{time:.12g}"

    def precedes(self, time: float, limit: float) -> bool:
        return limit - time > self.slack + _FLOAT_NOISE * max(abs(time), abs(limit))

    def differs(self, claimed: float | None, true: float) -> bool:
        return claimed is not None and (self.precedes(claimed, true) or self.precedes(true, claimed))

    def run_lists(self, operations: Sequence[Placement | Operation]) -> dict[str, list[Placement | Operation]]:
        """Each machine's operations by start. Among equal starts, those of length zero come first, as listed."""
        lists: dict[str, list[Placement | Operation]] = {name: [] for name in self.machines}
        for op in operations:
            unknown = [
                (noun, name, known)
                for noun, name, known in (("job", op.job, self.jobs), ("machine", op.machine, self.machines))
                if name not in known
            ]
            for noun, name, known in unknown:
                cure = f" {suggestion(name, known)}" if len(self.violations) < _SUGGESTIONS else ""
                self.flag(f"unknown_{noun}", op.job, op.machine, f"the problem has no such {noun}.{cure}")
            if unknown:
                continue
            if _normal_time(self.jobs[op.job], self.machines[op.machine]) is None:
                self.flag("ineligible", op.job, op.machine, "this machine cannot run the job.")
            else:
                lists[op.machine].append(op)
        for name, ops in lists.items():
            machine = self.machines[name]
            ops.sort(key=lambda op: (op.start, op.start + (_normal_time(self.jobs[op.job], machine) or 0) > op.start))
        return lists

    def setups(self, machine: Machine, jobs: list[Job]) -> Iterator[float]:
        for table, places in zip(self.problem.setups, self.key_places, strict=True):
            if table.on is None or machine.id in table.on or machine.stage in table.on:
                before = None if machine.state is None else places[machine.state]
                for job in jobs:
                    after = places[job.id if job.id in places else str(job.family)]
                    if before is not None:
                        yield float(table.times[before, after])
                    else:
                        yield 0.0 if table.initial is None else float(table.initial[after])
                    before = after
                return
        yield from (0.0 for _ in jobs)

    def follow_machine(self, machine: Machine, ops: list[Placement | Operation]) -> Iterator[_Visit]:
        jobs = [self.jobs[op.job] for op in ops]
        free, previous, done, lost = machine.available, None, 0.0, 0.0
        for op, job, setup in zip(ops, jobs, self.setups(machine, jobs), strict=True):
            normal = _normal_time(job, machine) or 0.0
            end = op.start + normal * (1 + done + lost) ** self.problem.deterioration
            at = (job.id, machine.id)
            if op.stage is not None and op.stage != machine.stage:
                self.flag("wrong_stage", *at, f"the machine is not of stage {quoted(op.stage)}.")
            if op.end is not None and self.differs(op.end, end):
                self.flag(
                    "duration", *at, f"it is said to end at {self.when(op.end)}, but would end at {self.when(end)}."
                )
            if self.differs(op.setup, setup):
                self.flag("wrong_setup", *at, f"its setup is said to take {op.setup:.12g}, but takes {setup:.12g}.")
            if self.precedes(op.start, free):
                event = "the machine is available" if previous is None else f"job {quoted(previous)} ends"
                kind = "unavailable" if previous is None else "overlap"
                self.flag(kind, *at, f"it starts at {self.when(op.start)}, before {event} at {self.when(free)}.")
            elif self.precedes(op.start, free + setup):
                ready = self.when(free + setup)
                fault = f"it starts at {self.when(op.start)}, but its setup of {setup:.12g} lasts until {ready}."
                self.flag("setup", *at, fault)
            yield _Visit(job, machine, op, setup, free, end)
            if end >= free:
                free, previous = end, job.id
            # A compensated sum: δ magnifies the rounding of a long one.
            done, lost = done + normal, lost + math.fsum((done, normal, -(done + normal)))

    def required_stages(self, job: Job) -> list[str | None]:
        stages: list[str | None] = [*(self.problem.stages or [None])]
        if not isinstance(job.processing, dict) or len(stages) == 1:
            return stages
        covered = {self.machines[name].stage if name in self.machines else name for name in job.processing}
        return [stage for stage in stages if stage in covered]

    def follow_job(self, job: Job, visits: list[_Visit]) -> None:
        by_stage: dict[str | None, list[_Visit]] = defaultdict(list)
        for visit in visits:
            by_stage[visit.machine.stage].append(visit)
        previous_end: float | None = None
        for stage in self.required_stages(job):
            here = by_stage[stage]
            if len(here) != 1:
                where = "" if stage is None else f" at stage {quoted(stage)}"
                fault = f"it is scheduled {len(here)} times{where}." if here else f"it is not scheduled{where}."
                self.flag("duplicate" if here else "missing", job.id, None, fault)
            for visit in here:
                self.check_arrival(visit, previous_end)
            previous_end = max((visit.end for visit in here), default=previous_end)

    def check_arrival(self, visit: _Visit, previous_end: float | None) -> None:
        job, machine, start = visit.job, visit.machine, visit.claimed.start
        release = job.release.get(machine.id, 0.0) if isinstance(job.release, dict) else job.release
        arrival = release if previous_end is None else previous_end
        kind, event = ("release", "its release") if previous_end is None else ("precedence", "its previous stage ends")
        if self.precedes(start, arrival):
            self.flag(
                kind, job.id, machine.id, f"it starts at {self.when(start)}, before {event} at {self.when(arrival)}."
            )
        elif self.problem.setup_starts == "after_arrival" and arrival > visit.free:
            ready = arrival + visit.setup
            if self.precedes(start, ready):
                fault = (
                    f"it starts at {self.when(start)}, but its setup waits for it, and lasts until {self.when(ready)}."
                )
                self.flag("setup", job.id, machine.id, fault)

    def compare_orders(self, run_lists: dict[str, list[Placement | Operation]]) -> None:
        (first, first_ops), *others = run_lists.items()
        for name, ops in others:
            common = {op.job for op in first_ops} & {op.job for op in ops}
            orders = (dict.fromkeys(op.job for op in each if op.job in common) for each in (first_ops, ops))
            for expected, found in zip(*orders, strict=True):
                if expected != found:
                    fault = f"it runs before job {quoted(expected)} here, but after it on machine {quoted(first)}."
                    self.flag("permutation", found, name, fault)
                    break

    def metrics(self, routes: Mapping[str, list[_Visit]]) -> dict[str, float]:
        ends = [(self.jobs[name], max(visit.end for visit in visits)) for name, visits in routes.items()]
        late = [(job, end - job.due) for job, end in ends if job.due is not None and self.precedes(job.due, end)]
        return {
            "makespan": max((end for _, end in ends), default=0.0),
            "weighted_completion": math.fsum(job.weight * end for job, end in ends),
            "weighted_tardiness": math.fsum(job.weight * tardiness for job, tardiness in late),
            "max_tardiness": max((tardiness for _, tardiness in late), default=0.0),
            "tardy_jobs": math.fsum(job.weight for job, _ in late),
            "total_setup": math.fsum(visit.setup for visits in routes.values() for visit in visits),
        }
