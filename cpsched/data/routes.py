"""A job's operations in one form, whether its stages or its own route give them."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import islice, product
from typing import TYPE_CHECKING, Literal

from cpsched.data.calendars import Calendars, Offer, OpenTime
from cpsched.data.records import Job, Machine
from cpsched.data.rules import Activity, Fixed, Resource
from cpsched.data.tasks import Task

if TYPE_CHECKING:
    from cpsched.data.problem import Problem

__all__ = ["MOST_WAYS", "Routes", "Task"]

MOST_WAYS = 10_000  # that are tried for one task on one machine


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
        self._skilled: dict[str, list[Resource]] = {}
        for resource in problem.resources:
            for skill in dict.fromkeys(resource.skills):
                self._skilled.setdefault(skill, []).append(resource)
        self.has_choices = problem.has_choices
        self._able: dict[tuple[str, str], list[str]] = {}
        self._whole: dict[tuple[str, int, int], bool] = {}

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
        stages = self.stages_of(job.modes[0].processing if job.modes else job.processing)
        return [Task(job, number, stage, None) for number, stage in enumerate(stages, 1)]

    def stages_of(self, processing: float | dict[str, float] | None) -> list[str | None]:
        """Those that a job with it visits."""
        if not isinstance(processing, dict) or len(self._stages) == 1:
            return self._stages
        covered = {self.machines[name].stage if name in self.machines else name for name in processing}
        return [stage for stage in self._stages if stage in covered]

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

    def skills(self, task: Task, machine: Machine) -> dict[str, list[str]]:
        """The skills that it needs there, each with the resources to pick from. None is needed where nobody has it."""
        wanted = [name for name, units in task.needs.items() if units and name in self._skilled]
        for name in (name for name in wanted if (name, machine.id) not in self._able):
            self._able[name, machine.id] = [each.id for each in self._skilled[name] if each.is_used_on(machine)]
        return {name: able for name in wanted if (able := self._able[name, machine.id])}

    def ways(self, task: Task, machine: Machine) -> Iterator[Task]:
        """The task in each mode that runs there, with each choice of resources for its skills."""
        for each in task.in_each_mode:
            if each.runs_on(machine):
                for picks in product(*self.skills(each, machine).values()):
                    yield each._replace(picks=picks) if picks else each

    def demands(self, task: Task, machine: Machine) -> list[tuple[Resource, int]]:
        """The resources that it takes there, with their units."""
        names = dict.fromkeys([*self._taken_by_all, *task.needs, *task.picks])
        resources = (self._resources[name] for name in names if name in self._resources)
        return [(resource, units) for resource in resources if (units := task.units(resource, machine))]

    def taken_during(self, activity: Activity, task: Task, machine: Machine) -> list[str]:
        """The resources whose calendars the activity must keep."""
        return [resource.id for resource, _ in self.demands(task, machine) if resource.during in ("both", activity)]

    def open_time(self, activity: Activity, task: Task, machine: Machine) -> OpenTime:
        return self.calendars.of(machine, activity, self.taken_during(activity, task, machine))

    def offers(self, activity: Activity, task: Task, machine: Machine) -> tuple[Offer, ...]:
        """The overtime that bears on its open time."""
        return self.calendars.offers_for(machine, activity, self.taken_during(activity, task, machine))

    def pauses(self, task: Task, machine: Machine) -> bool:
        """Whether its processing may stop there while time is closed."""
        if not machine.pauses or task.stated_pauses is False:
            return False
        return task.max_wait(machine) is None or not self.stays_whole(task)

    def stays_whole(self, task: Task) -> bool:
        """Whether a `max_wait` keeps it from pausing: unless `pauses` is stated, or no stretch is long enough.

        It depends on the mode, but not on the machine, the picks or the overtime.
        """
        if task.stated_pauses is not None or task.step == 1 or not (self._problem.calendars and task.job.limits_waits):
            return False
        if (name := (task.job.id, task.step, task.mode)) not in self._whole:
            self._whole[name] = any(
                self._without_overtime.fits_a_stretch(way, machine)
                for machine in self.allowed_machines(task)
                for way in islice(self.ways(task._replace(picks=()), machine), MOST_WAYS)
            )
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
