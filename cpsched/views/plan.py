"""A result joined with its problem: who runs where, when it pauses, and what is late."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from statistics import median
from typing import NamedTuple

from cpsched.checking.chains import Span
from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.result import BrokenRule, Change, Operation, Result
from cpsched.data.routes import Routes, Task
from cpsched.data.rules import Fixed, Resource
from cpsched.engine.features import features_of
from cpsched.errors import InputError, quoted
from cpsched.views.closures import Closure, Closures
from cpsched.views.reasons import UNEXPLAINED, Reasons
from cpsched.views.wording import OVERDUE, Wording, overdue_since

MARGIN = 0.01  # of the plan's length; a chart shows this much beyond its end
_MOST_REASONS = 5000  # of the latest jobs; more would hold up the saving of a plan
_FLOAT_NOISE = 2e-14  # of a time, as in the checker


class Run(NamedTuple):
    """An operation, with all that is shown beside it."""

    op: Operation
    job: Job
    step: int
    is_last: bool
    """Whether it completes its job."""
    family: str | None
    previous: Operation | None
    """The one before it on its machine."""
    changeover_from: str | None
    setup_start: float
    setup_end: float
    closure: Closure
    setup_closure: Closure
    demands: list[tuple[Resource, int]]
    pin: Fixed | None


class PlanView:
    """Without the problem, a plan has names and numbers only."""

    def __init__(self, result: Result, problem: Problem | None) -> None:
        self.result, self.problem, self.words = result, problem, Wording(problem)
        ops = result.operations
        if problem is None:
            self.jobs = {op.job: Job.model_construct(id=op.job) for op in ops}
            self.machines = {op.machine: Machine.model_construct(id=op.machine, stage=op.stage) for op in ops}
        else:
            self.jobs = {job.id: job for job in problem.jobs}
            self.machines = {machine.id: machine for machine in problem.machines}
        self.completion: dict[str, float] = {}
        for op in ops:
            if op.job not in self.jobs or op.machine not in self.machines:
                fault = f"the problem has no job {quoted(op.job)} or no machine {quoted(op.machine)}"
                raise InputError(f"{fault}. Show the result with the problem that it solves.")
            self.completion[op.job] = max(op.end, self.completion.get(op.job, op.end))
        self.end = max(self.completion.values(), default=0.0)
        self.has_dates = all(self.words.wall(time) for time in (0, self.end * (1 + MARGIN)))
        self.has_routes = any(job.route for job in self.jobs.values())

    @cached_property
    def lateness(self) -> dict[str, float]:
        """Of the late jobs, the latest first."""
        over = (
            (job, end - due, end) for job, end in self.completion.items() if (due := self.jobs[job].due) is not None
        )
        late = [(job, lateness) for job, lateness, end in over if lateness > _FLOAT_NOISE * end]
        return dict(sorted(late, key=lambda each: -each[1]))

    @cached_property
    def closures(self) -> Closures:
        return Closures(self.problem, self.end * (1 + MARGIN) + 1)

    @cached_property
    def runs(self) -> list[Run]:
        """In the result's order."""
        return list(self._runs())

    @cached_property
    def run_lists(self) -> dict[str, list[Run]]:
        lists: dict[str, list[Run]] = {name: [] for name in self.machines}
        for run in self.runs:
            lists[run.op.machine].append(run)
        return lists

    @cached_property
    def longest_run(self) -> float:
        """With its changeover and its pauses."""
        return max((run.op.end - run.setup_start for run in self.runs), default=0.0)

    @cached_property
    def label_names(self) -> list[str]:
        return list(dict.fromkeys(name for job in self.jobs.values() for name in self.labels(job)))

    def step_mark(self, job: str, step: int | None) -> str:
        """What follows a job's name, where jobs take routes and this one has several steps."""
        return f" [{step}]" if self.has_routes and step and self._step_counts[job] > 1 else ""

    @cached_property
    def _step_counts(self) -> Counter[str]:
        return Counter(op.job for op in self.result.operations)

    def labels(self, job: Job) -> dict[str, str]:
        """Without the one that is shown as its due date."""
        labels = job.labels or {}
        return {name: labels[name] for name in labels if name != OVERDUE} if overdue_since(job) else labels

    @cached_property
    def reasons(self) -> dict[str, str]:
        """Why each late job ends when it does, in a sentence or two."""
        if self.problem is None or not self.lateness:
            return {}
        if (reasons := self._reasons) is None:
            return dict.fromkeys(self.lateness, "")
        return {
            job: reasons.brief(job) if rank < _MOST_REASONS else "Run cpsched explain for this one."
            for rank, job in enumerate(self.lateness)
        }

    @cached_property
    def waits(self) -> dict[tuple[str, int], list[Span]]:
        """By job and step, when a crew or tool held it up."""
        return self._reasons.waits() if self.problem and self.problem.resources and self._reasons else {}

    @cached_property
    def _reasons(self) -> Reasons | None:
        if self.problem is None or features_of(self.problem) & UNEXPLAINED:
            return None
        return Reasons(self.problem, self.result.operations, self.result.now, self.result.left_in or {})

    def broken_by(self, run: Run) -> list[BrokenRule]:
        """The violations that name its job and machine; or its job alone, if it completes the job."""
        here, anywhere = (self._violations.get((run.op.job, place), []) for place in (run.op.machine, None))
        return here + anywhere if run.is_last else here

    def change_of(self, run: Run) -> Change | None:
        return self._changes.get((run.op.job, run.step))

    def shift_of(self, run: Run) -> Change | None:
        return self._shifts.get((run.op.job, run.step))

    def has_shifted_far(self, run: Run) -> bool:
        """By an hour; or by a typical operation, if that is shorter or the unit is not known."""
        shift = self.shift_of(run)
        return shift is not None and abs(shift_in_time(shift)) >= self._far

    @cached_property
    def new_jobs(self) -> set[str]:
        return {*(self.result.added or ())}

    @cached_property
    def completions_before(self) -> dict[str, float]:
        """Of the jobs that a replan completes at another time, the greatest difference first."""
        found = {}
        for run in self.runs if self.result.shifts is not None else ():
            if run.is_last and (was := self.change_of(run) or self.shift_of(run)):
                end = former_end(run, was)
                if self.words.when(max(0, end)) != self.words.when(run.op.end):
                    found[run.op.job] = end
        return dict(sorted(found.items(), key=lambda each: -abs(self.completion[each[0]] - each[1])))

    @cached_property
    def _changes(self) -> dict[tuple[str, int], Change]:
        return {(change.job, change.step): change for change in self.result.changes or ()}

    @cached_property
    def _shifts(self) -> dict[tuple[str, int], Change]:
        return {(shift.job, shift.step): shift for shift in self.result.shifts or ()}

    @cached_property
    def _far(self) -> float:
        hour = 3600 / self.problem.unit_seconds if self.problem and self.words.unit else math.inf
        return min(hour, median(op.end - op.start for op in self.result.operations))

    @cached_property
    def _violations(self) -> dict[tuple[str | None, str | None], list[BrokenRule]]:
        found, used = defaultdict(list), {(op.job, op.machine) for op in self.result.operations}
        for rule in self.result.violations:
            found[rule.job, rule.machine if (rule.job, rule.machine) in used else None].append(rule)
        return found

    def _runs(self) -> Iterator[Run]:
        problem, ops = self.problem, self.result.operations
        routes = Routes(problem) if problem and (problem.resources or problem.fixed or self.has_routes) else None
        tasks = {name: routes.tasks(job) for name, job in self.jobs.items()} if routes else {}
        pins = self._pins(routes)
        steps = _steps(ops)
        last_steps = dict(sorted(zip((op.job for op in ops), steps, strict=True), key=lambda each: each[1]))
        before: dict[str, Run] = {}
        for op, step in zip(ops, steps, strict=True):
            job, machine = self.jobs[op.job], self.machines[op.machine]
            task: Task | None = tasks[op.job][step - 1] if step <= len(tasks.get(op.job, ())) else None
            demands = routes.demands(task, machine) if routes and task else []
            closure = self.closures.of(machine, "processing", [r.id for r, _ in demands if r.during != "setup"])
            setup_closure = self.closures.of(machine, "setup", [r.id for r, _ in demands if r.during != "processing"])
            setup_start, setup_end = float(f"{op.start - op.setup:.15g}") if op.setup else op.start, op.start
            if op.setup and op.setup_start is not None:
                setup_start = op.setup_start
                if op.start - setup_start - op.setup > _FLOAT_NOISE * op.start:
                    setup_end = min(op.start, setup_closure.finish(setup_start, op.setup))
            previous = before.get(op.machine)
            state = op.setup_from or ((previous.family or previous.op.job) if previous else machine.state_key)
            before[op.machine] = run = Run(
                op,
                job,
                step,
                step == last_steps[op.job],
                task.family if task else job.family,
                previous.op if previous else None,
                state if op.setup else None,
                setup_start,
                setup_end,
                closure,
                setup_closure,
                demands,
                pins.get((op.job, step)),
            )
            yield run

    def _pins(self, routes: Routes | None) -> dict[tuple[str, int], Fixed]:
        if routes is None or self.problem is None:
            return {}
        pinned = ((fixed, routes.pinned(self.jobs[fixed.job], fixed)) for fixed in self.problem.fixed)
        return {(fixed.job, task.step): fixed for fixed, task in pinned if task}


def shift_in_time(change: Change) -> float:
    """Of its start or of its end, whichever is greater. Later is more than 0."""
    ends = 0.0 if change.end_before is None or change.end_after is None else change.end_after - change.end_before
    return max(change.start_after - max(0, change.start_before), ends, key=abs)


def former_end(run: Run, was: Change) -> float:
    """If the previous plan did not say, it is taken to have lasted as long in open time."""
    if was.end_before is not None:
        return was.end_before
    return run.closure.finish(was.start_before, run.closure.open_between(run.op.start, run.op.end))


def _steps(ops: tuple[Operation, ...]) -> list[int]:
    """Results of release 1 do not number them, so there they count in order of time."""
    steps = [op.step or 0 for op in ops]
    if not all(steps):
        seen: Counter[str] = Counter()
        for index in sorted(range(len(ops)), key=lambda index: (ops[index].start, ops[index].end)):
            seen[ops[index].job] += 1
            steps[index] = steps[index] or seen[ops[index].job]
    return steps
