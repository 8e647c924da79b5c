"""A result joined with its problem: who runs where, when it pauses, and what is late."""

import math
from collections import defaultdict
from functools import cached_property
from statistics import median

from cpsched.checking.checker import Check
from cpsched.checking.findings import Findings
from cpsched.checking.overtime import offers_taken
from cpsched.checking.waiting import Span
from cpsched.data.calendars import Offer
from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.replanning import LotName
from cpsched.data.result import BrokenRule, Change, Result
from cpsched.errors import InputError, quoted
from cpsched.views.closures import Closures
from cpsched.views.reasons import Reasons
from cpsched.views.runs import FLOAT_NOISE, Run, RunMaker
from cpsched.views.wording import OVERDUE, Wording, overdue_since

__all__ = ["MARGIN", "PlanView", "Run", "former_end", "shift_in_time"]

MARGIN = 0.01  # of the plan's length; a chart shows this much beyond its end
_MOST_REASONS = 5000  # of the latest jobs; more would hold up the saving of a plan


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
        late = [(job, lateness) for job, lateness, end in over if lateness > FLOAT_NOISE * end]
        return dict(sorted(late, key=lambda each: -each[1]))

    @cached_property
    def overtime(self) -> list[Offer]:
        """What the plan buys."""
        problem, purchases = self.problem, self.result.overtime
        return offers_taken(problem, purchases, Findings(problem)) if problem and purchases else []

    @cached_property
    def closures(self) -> Closures:
        return Closures(self.problem, self.end * (1 + MARGIN) + 1, self.overtime)

    @cached_property
    def runs(self) -> list[Run]:
        """In the result's order."""
        return [*RunMaker(self.problem, self.result.operations, self.jobs, self.machines, self.closures).runs()]

    @cached_property
    def run_lists(self) -> dict[str, list[Run]]:
        lists: dict[str, list[Run]] = {name: [] for name in self.machines}
        for run in self.runs:
            lists[run.op.machine].append(run)
        return lists

    @cached_property
    def loads(self) -> dict[tuple[str, int], list[Run]]:
        """By machine and number, the runs of each load."""
        found = defaultdict(list)
        for run in self.runs if any(op.load for op in self.result.operations) else ():
            if run.op.load:
                found[run.op.machine, run.op.load].append(run)
        return found

    @cached_property
    def load_sizes(self) -> dict[tuple[str, int], float]:
        return {name: math.fsum(run.size for run in runs) for name, runs in self.loads.items()}

    @cached_property
    def longest_run(self) -> float:
        """With its changeover and its pauses."""
        return max((run.leave - run.setup_start for run in self.runs), default=0.0)

    @cached_property
    def label_names(self) -> list[str]:
        return list(dict.fromkeys(name for job in self.jobs.values() for name in self.labels(job)))

    @cached_property
    def attribute_names(self) -> list[str]:
        if self.problem is None or not self.problem.uses("attributes"):
            return []
        return list(dict.fromkeys(name for run in self.runs for name in run.attributes))

    def step_mark(self, job: str, step: int | None) -> str:
        """What follows a job's name, where jobs take routes and this one has several steps."""
        return f" [{step}]" if self.has_routes and step and job in self._with_steps else ""

    @cached_property
    def _with_steps(self) -> set[str]:
        return {op.job for op in self.result.operations if op.step != 1}

    def labels(self, job: Job) -> dict[str, str]:
        """Without the one that is shown as its due date."""
        labels = job.labels or {}
        return {name: labels[name] for name in labels if name != OVERDUE} if overdue_since(job) else labels

    @cached_property
    def left_out(self) -> list[Job]:
        return [self.jobs.get(name) or Job.model_construct(id=name) for name in self.result.rejected]

    @cached_property
    def reasons(self) -> dict[str, str]:
        """Why each late job ends when it does, and why a job is left out, in a sentence or two."""
        if self.problem is None:
            return {}
        return {
            job: self._reasons.brief(job) if rank < _MOST_REASONS else "Run cpsched explain for this one."
            for jobs in (self.lateness, self.result.rejected)
            for rank, job in enumerate(jobs)
        }

    @cached_property
    def waits(self) -> dict[int, list[Span]]:
        """By the place of an operation in the result, when a crew or tool held it up."""
        return self._reasons.waits() if self.problem and self.problem.resources else {}

    @cached_property
    def check(self) -> Check:
        """Only with the problem."""
        assert self.problem is not None
        return Check(self.problem, self.result.operations, self.result.overtime)

    @cached_property
    def _reasons(self) -> Reasons:
        return Reasons(self.check, self.result.now, self.result.left_in or {})

    def broken_by(self, run: Run) -> list[BrokenRule]:
        """The violations that name its job and machine; or its job alone, if it completes the job."""
        here, anywhere = (self._violations.get((run.op.job, place), []) for place in (run.op.machine, None))
        return here + anywhere if run.is_last else here

    def change_of(self, run: Run) -> Change | None:
        return _entry_of(run, self._changes)

    def shift_of(self, run: Run) -> Change | None:
        return _entry_of(run, self._shifts)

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
    def _changes(self) -> dict[LotName, Change]:
        return _by_lot(self.result.changes)

    @cached_property
    def _shifts(self) -> dict[LotName, Change]:
        return _by_lot(self.result.shifts)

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


def shift_in_time(change: Change) -> float:
    """Of its start or of its end, whichever is greater. Later is more than 0."""
    ends = 0.0 if change.end_before is None or change.end_after is None else change.end_after - change.end_before
    return max(change.start_after - max(0, change.start_before), ends, key=abs)


def former_end(run: Run, was: Change) -> float:
    """If the previous plan did not say, it is taken to have lasted as long in open time."""
    if was.end_before is not None:
        return was.end_before
    return run.closure.finish(was.start_before, run.closure.open_between(run.op.start, run.op.end))


def _by_lot(changes: tuple[Change, ...] | None) -> dict[LotName, Change]:
    return {(each.job, each.step, lot): each for each in changes or () for lot in each.lots or (1,)}


def _entry_of(run: Run, changes: dict[LotName, Change]) -> Change | None:
    return next(filter(None, (changes.get((run.op.job, run.step, lot)) for lot in run.op.lots or (1,))), None)
