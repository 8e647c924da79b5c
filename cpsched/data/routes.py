"""A job's operations in one form, whether its stages or its own route give them."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from cpsched.data.calendars import Calendars, Offer, OpenTime
from cpsched.data.decimals import Exact, exact, exact_number
from cpsched.data.records import Job, Machine
from cpsched.data.rules import Activity, Fixed, Resource, Step

if TYPE_CHECKING:
    from cpsched.data.problem import Problem


class Task(NamedTuple):
    """One operation to be scheduled. Where a rule depends on the machine, it is a method."""

    job: Job
    step: int  # from 1
    stage: str | None  # the one that it is bound to; None on a route, and without stages
    own: Step | None  # on a route

    @property
    def processing(self) -> float | dict[str, float]:
        processing = self.job.processing if self.own is None else self.own.processing
        assert processing is not None
        return processing

    @property
    def family(self) -> str | None:
        return (self.own and self.own.family) or self.job.family

    @property
    def needs(self) -> Mapping[str, int]:
        return (self.job.needs or {}) if self.own is None or self.own.needs is None else self.own.needs

    def runs_on(self, machine: Machine) -> bool:
        if self.own is None and machine.stage != self.stage:
            return False
        entries = self.processing
        return not isinstance(entries, dict) or machine.id in entries or machine.stage in entries

    def time_on(self, machine: Machine) -> Exact:
        """Its normal time on a machine that it `runs_on`."""
        work = self.processing
        if isinstance(work, dict):
            if machine.id in work:
                return exact_number(work[machine.id])
            work = work[str(machine.stage)]
        return exact_number(work) if machine.speed == 1 else exact_number(work) / exact(machine.speed)

    def key_in(self, keys: Mapping[str, object]) -> str | None:
        """What stands for it in a setup table with these keys."""
        return self.job.id if self.job.id in keys else self.family

    @property
    def setup(self) -> float | dict[str, float] | None:
        return self.job.setup if self.own is None or self.own.setup is None else self.own.setup

    def setup_on(self, machine: Machine) -> float:
        """Its own, which adds to the changeover before it."""
        setup = self.setup
        return setup.get(machine.id, setup.get(str(machine.stage), 0)) if isinstance(setup, dict) else setup or 0

    @property
    def stated_pauses(self) -> bool | None:
        """What its job and its step say; a no wins."""
        own = None if self.own is None else self.own.pauses
        return self.job.pauses if own is None or self.job.pauses is False else own

    def units(self, resource: Resource, machine: Machine) -> int:
        return self.needs.get(resource.id, resource.each) if resource.is_used_on(machine) else 0

    def min_wait(self, machine: Machine) -> float:
        """Since the job's operation before; 0 for the first."""
        return self._wait(self.own.min_wait if self.own else None, self.job.min_wait, machine) or 0

    def max_wait(self, machine: Machine) -> float | None:
        return self._wait(self.own.max_wait if self.own else None, self.job.max_wait, machine)

    def _wait(self, own: float | None, usual: float | dict[str, float] | None, machine: Machine) -> float | None:
        if self.step == 1:
            return None
        if own is not None:
            return own
        return usual.get(str(machine.stage)) if isinstance(usual, dict) else usual


class Routes:
    """The tasks of a problem's jobs, and the machines and resources that each can take.

    Open times include the overtime that is `bought`.
    """

    def __init__(self, problem: "Problem", bought: Iterable[Offer] | Literal["all"] = ()) -> None:
        self._problem, self._bought = problem, bought
        self._stages: list[str | None] = [*(problem.stages or [None])]
        self.machines = {machine.id: machine for machine in problem.machines}
        self._by_stage: dict[str | None, list[Machine]] = {stage: [] for stage in self._stages}
        for machine in problem.machines:
            self._by_stage[machine.stage].append(machine)
        self._resources = {resource.id: resource for resource in problem.resources}
        self._taken_by_all = [resource.id for resource in problem.resources if resource.each]
        self._whole: dict[tuple[str, int], bool] = {}

    @cached_property
    def calendars(self) -> Calendars:
        return Calendars(self._problem, self._bought)

    @cached_property
    def with_all_overtime(self) -> "Routes":
        return Routes(self._problem, "all") if "overtime_cost" in self._problem.costs else self

    @cached_property
    def optional(self) -> set[str]:
        """The jobs that may be left out: those with a `rejection`, unless a job without one must come after them."""
        jobs = self._problem.jobs if self._problem.uses("rejection") else ()
        before = {job.id: [each.job for each in job.predecessors] for job in jobs}
        return before.keys() - _reached((job.id for job in jobs if job.rejection is None), before)

    def with_successors(self, jobs: Iterable[str]) -> set[str]:
        """These jobs, and all that go with them when they are left out."""
        after: dict[str, list[str]] = {}
        for job in self._problem.jobs:
            for each in job.predecessors:
                after.setdefault(each.job, []).append(job.id)
        return _reached(jobs, after)

    def tasks(self, job: Job) -> list[Task]:
        if job.route is not None:
            return [Task(job, number, None, step) for number, step in enumerate(job.route, 1)]
        stages = self._stages
        if isinstance(job.processing, dict) and len(stages) > 1:
            covered = {self.machines[name].stage if name in self.machines else name for name in job.processing}
            stages = [stage for stage in stages if stage in covered]
        return [Task(job, number, stage, None) for number, stage in enumerate(stages, 1)]

    def machines_for(self, task: Task) -> Iterator[Machine]:
        """Those that it `runs_on`, each once."""
        entries = task.processing
        if not isinstance(entries, dict):
            yield from self._problem.machines if task.own else self._by_stage[task.stage]
            return
        for name in entries:
            if name in self.machines:
                if task.runs_on(self.machines[name]):
                    yield self.machines[name]
            elif task.own or name == task.stage:
                yield from (machine for machine in self._by_stage[name] if machine.id not in entries)

    def allowed_machines(self, task: Task) -> Iterable[Machine]:
        """The one that it is fixed on; else all that it `runs_on`."""
        pin = self._pins.get((task.job.id, task.step))
        return [self.machines[pin.machine]] if pin else self.machines_for(task)

    def demands(self, task: Task, machine: Machine) -> list[tuple[Resource, int]]:
        """The resources that it takes there, with their units."""
        resources = (self._resources[name] for name in dict.fromkeys([*self._taken_by_all, *task.needs]))
        return [(resource, units) for resource in resources if (units := task.units(resource, machine))]

    def taken_during(self, activity: Activity, task: Task, machine: Machine) -> list[str]:
        """The resources whose calendars the activity must keep."""
        return [resource.id for resource, _ in self.demands(task, machine) if resource.during in ("both", activity)]

    def open_time(self, activity: Activity, task: Task, machine: Machine) -> OpenTime:
        return self.calendars.of(machine, activity, self.taken_during(activity, task, machine))

    def pauses(self, task: Task, machine: Machine) -> bool:
        """Whether its processing may stop there while time is closed."""
        if not machine.pauses or task.stated_pauses is False:
            return False
        return task.max_wait(machine) is None or not self.stays_whole(task)

    def stays_whole(self, task: Task) -> bool:
        """Whether a `max_wait` keeps it from pausing: unless `pauses` is stated, or no stretch is long enough.

        Overtime does not count, so that it does not depend on the plan.
        """
        if task.stated_pauses is not None or task.step == 1 or not (self._problem.calendars and task.job.limits_waits):
            return False
        if (name := (task.job.id, task.step)) not in self._whole:
            fits = self._without_overtime.fits_a_stretch
            self._whole[name] = any(fits(task, machine) for machine in self.allowed_machines(task))
        return self._whole[name]

    @cached_property
    def _without_overtime(self) -> "Routes":
        return Routes(self._problem) if self._bought else self

    def fits_a_stretch(self, task: Task, machine: Machine) -> bool:
        time = task.time_on(machine)
        longest = self.open_time("processing", task, machine).longest(time)
        return time <= longest or float(time) <= float(longest) * (1 + 1e-12)

    @cached_property
    def _pins(self) -> dict[tuple[str, int], Fixed]:
        return self.pins()

    def pins(self) -> dict[tuple[str, int], Fixed]:
        """By job and step. Of two entries for one operation, the one with a start counts."""
        jobs = {job.id: job for job in self._problem.jobs} if self._problem.fixed else {}
        entries = sorted(self._problem.fixed, key=lambda fixed: fixed.start is not None)
        return {(fixed.job, task.step): fixed for fixed in entries if (task := self.pinned(jobs[fixed.job], fixed))}

    def pinned(self, job: Job, fixed: Fixed) -> Task | None:
        """The task that `fixed` means, or None if the machine cannot run it."""
        tasks = (task for task in self.tasks(job) if fixed.step in (None, task.step))
        return next((task for task in tasks if task.runs_on(self.machines[fixed.machine])), None)


def _reached(names: Iterable[str], links: Mapping[str, list[str]]) -> set[str]:
    pending = [*(reached := set(names))]
    while pending:
        news = set(links.get(pending.pop(), ())) - reached
        reached |= news
        pending += news
    return reached
