"""The problem that a solver gets when the past did not go by today's rules, or has settled some of its choices.

In it, finished work is an instant at its end, running work is only what is left, and all time before now is open. So
every job is complete when it really was, and the future is bound exactly as in the true problem.
"""

from collections.abc import Container, Iterator
from datetime import datetime
from typing import Any

from cpsched.checking.timetable import timed_activities
from cpsched.checking.timetable.metrics import exact_metrics
from cpsched.data.calendars import Offer
from cpsched.data.decimals import Exact, exact_number, simplest
from cpsched.data.fields import State
from cpsched.data.problem import Job, Machine
from cpsched.data.replanning import Draft, LotName, TaskName
from cpsched.data.result import is_reported
from cpsched.data.routes import Task
from cpsched.data.rules import Calendar, Fixed, Step
from cpsched.errors import InputError
from cpsched.limits import MAX_NUMBER
from cpsched.replanning.kept import Keeping
from cpsched.replanning.previous import NOISE, Previous
from cpsched.replanning.rests import Rest, Rests
from cpsched.replanning.setup_keys import OWN, SetupKeys

_SUMS = ("total_setup", "setup_cost", "running_cost")


class Remainder:
    def __init__(self, previous: Previous, keeping: Keeping) -> None:
        problem = self.original = previous.problem
        self._previous, self._routes = previous, previous.routes
        self.rests = rests = Rests(previous, keeping.kept)
        self.now, frozen = rests.now, [each for each in keeping.kept[::-1] if each.draft.name not in rests]
        self.left_in: dict[str, State] = keeping.states.left_in | {
            each.draft.machine: state for each in frozen if (state := each.history.setup_from)
        }
        """The state of each machine after its begun work, where other work has left it so."""
        self.tools_at = keeping.states.tools_at | {
            tool: machine for each in frozen for tool, machine in (each.history.tools_from or {}).items()
        }
        self.overtime = [offer for offer in previous.bought if offer.begin < previous.now or _is_used(offer, keeping)]
        """That which stays bought."""
        self.shares = {name: share for name, share in previous.shares().items() if name not in rests}
        self._barred = {name: previous.items[name].row.machine for name in previous.leaving}
        self._special = {*rests, *self.shares, *self._barred}
        self._required, self._keys = {x.draft.job for x in keeping.kept}, SetupKeys(previous, rests, self.left_in)
        touched = {name[0] for name in self._special} | (self._required if problem.uses("rejection", "lots") else set())
        split = (x for x in keeping.kept if x.item.task and x.item.task.job.lots > 1)
        self._completions = {each.draft.job: each.end for each in sorted(split, key=lambda each: each.end)}
        touched |= {x.id for x in problem.jobs if self._pauses_for_its_length(x) or self._keys.has_shared_key(x)}
        self.steps: dict[LotName, Step] = {}
        """Of the lots that differ from the others of their job."""
        changed = {
            "jobs": tuple(self._job(job) if job.id in touched else job for job in problem.jobs),
            "machines": tuple(map(self._keys.machine, problem.machines)),
            "setups": self._keys.tables(touched),
            "calendars": self._calendars(),
            "fixed": tuple(self._pins({each.draft[:2] for each in keeping.kept})),
        }
        self.problem = problem.model_copy(update=changed)
        self.missing: dict[str, Exact] = {"overtime_cost": sum(offer.cost for offer in self.overtime)}
        """What each of its metrics lacks of the true one."""
        timed = self._time_rests(keeping) if rests else {}
        self.kept = [timed.get(each.draft.name, each.draft) for each in keeping.kept]

    def _pins(self, kept: Container[TaskName]) -> Iterator[Fixed]:
        """The first lot of a step has the fixed start."""
        lots = {job.id: job.lots for job in self.original.jobs}
        for (job, step), pin in self._routes.pins().items():
            if self._lots_begun(job, step, lots[job]) < lots[job]:
                is_taken = lots[job] > 1 and (job, step) in kept
                yield pin.model_copy(update={"step": step, "start": None if is_taken else pin.start})

    def _lots_begun(self, job: str, step: int, lots: int) -> int:
        return sum((job, step, lot) in self.rests for lot in range(1, lots + 1))

    def tools(self) -> dict[str, str]:
        """Where each is mounted."""
        places: dict[str, str] = {}
        for rest in sorted(self.rests.values(), key=lambda each: each.kept.draft.start):
            if rest.kept.end > rest.kept.draft.start:
                demands = self._previous.conditions(rest.kept.item).demands
                places |= {each.id: rest.kept.draft.machine for each, _ in demands if each.mount}
        return places | self.tools_at

    def _pauses_for_its_length(self, job: Job) -> bool:
        """That must be stated, as all time before now becomes one long stretch."""
        tasks = self._routes.tasks(job)[1:] if job.limits_waits and self.original.calendars else ()
        return any(task.stated_pauses is None and not self._stays_whole(task) for task in tasks)

    def _stays_whole(self, task: Task) -> bool:
        return all(map(self._routes.stays_whole, task.in_each_mode))

    def _job(self, job: Job) -> Job:
        tasks, lots = self._routes.tasks(job), range(1, job.lots + 1)
        own = {(job.id, x.step, lot): x for x in tasks for lot in lots if (job.id, x.step, lot) in self._special}
        steps = {name: self._special_step(task, name) for name, task in own.items()}
        self.steps |= steps if job.lots > 1 else {}
        route = (steps.get((job.id, task.step, 1)) if job.lots == 1 else None for task in tasks)
        fields: dict[str, Any] = dict.fromkeys(("processing", "modes", "pauses", "max_processing"))
        fields["route"] = tuple(step or self._step(task) for step, task in zip(route, tasks, strict=True))
        fields |= {"rejection": None} if job.id in self._required else {}
        fields |= {"max_early": None} if self._lots_begun(job.id, len(tasks), job.lots) == job.lots else {}
        if any(rest.start <= self.now for lot in lots if (rest := self.rests.get((job.id, 1, lot)))):
            fields |= {"release": 0.0, "after": ()}  # should other lots have to wait, exact timing sees to it
        elif job.id in self._required:
            fields |= self._arrival(job)
        if job.lots > 1 and any(step.setup for step in steps.values()):
            fields["setup"] = job.setup or {OWN: 1.0}  # of no machine; it tells that the problem has such setups
        return job.model_copy(update=fields)

    def _arrival(self, job: Job) -> dict[str, Any]:
        """Kept work comes first in a solver's order, and so before the completion of a job with lots."""
        ready = [self._completions[x.job] + simplest(x.lag) for x in job.predecessors if x.job in self._completions]
        if not ready:
            return {}
        releases = job.release if isinstance(job.release, dict) else dict.fromkeys(self._routes.machines, job.release)
        return {
            "after": tuple(each for each in job.predecessors if each.job not in self._completions),
            "release": {name: max(float(max(ready)), releases.get(name, 0)) for name in self._routes.machines},
        }

    def _step(self, task: Task) -> Step:
        own = task.own or Step.model_construct()
        pauses = None if self._stays_whole(task) else task.stated_pauses is not False
        fields: dict[str, Any] = {"pauses": pauses, "family": self._keys.family(task)}
        fields["max_processing"] = task.max_processing
        if task.modes:
            times = (self._at_its_stage(each) for each in task.in_each_mode)
            fields["modes"] = tuple(
                x.model_copy(update={"processing": y}) for x, y in zip(task.modes, times, strict=True)
            )
        else:
            fields["processing"] = self._at_its_stage(task)
        return own.model_copy(update=fields)

    def _at_its_stage(self, task: Task) -> float | dict[str, float]:
        entries, machines = task.processing, self._routes.machines
        if task.own or not isinstance(entries, dict):
            return entries if task.stage is None or isinstance(entries, dict) else {task.stage: entries}
        stages = {name: machines[name].stage if name in machines else name for name in entries}
        return {name: entries[name] for name in entries if stages[name] == task.stage}

    def _special_step(self, task: Task, name: LotName) -> Step:
        step = self._step(task)
        if rest := self.rests.get(name):
            return step.model_copy(update=self._begun(rest))

        def times(way: Task) -> dict[str, float]:
            share, barred = self.shares.get(name, 1), self._barred.get(name)
            machines = (each for each in self._routes.machines_for(way) if each.id != barred)
            machines = (x for x in machines if not x.takes_many or x.id == self._previous.items[name].row.machine)
            return {each.id: _for_all_lots(share * way.time_on(each), task, each) for each in machines}

        if not step.modes:
            return step.model_copy(update={"processing": times(task)})
        pairs = zip(step.modes, task.in_each_mode, strict=True)
        return step.model_copy(update={"modes": tuple(x.model_copy(update={"processing": times(y)}) for x, y in pairs)})

    def _begun(self, rest: Rest) -> dict[str, Any]:
        """The fields of its step."""
        item, is_over, (job, step, lot) = rest.kept.item, rest.kept.end <= self.now, rest.kept.draft.name
        task, machine, conditions = item.task, self._previous.machine(item), self._previous.conditions(item)
        assert task is not None
        held = (each for each in conditions.demands if not is_over and (rest.is_in_setup or each[0].during != "setup"))
        needs = {each.id: 0 for each in self.original.resources if each.each} | {x.id: units for x, units in held}
        before = self.rests.get((job, step - 1, lot))
        is_fed = before is not None and before.kept.end <= self.now and self.original.uses("transfer")
        return {
            "processing": {machine.id: _for_all_lots(rest.length, task, machine)},
            "modes": None,
            "setup": float(rest.setup),
            "needs": needs,
            "pauses": conditions.pauses or is_over or is_reported(rest.kept.history),
            "min_wait": 0.0,
            "max_wait": None if task.job.max_wait is None else float(MAX_NUMBER),
            **({"size": 0.0} if machine.capacity else {}),
            "max_processing": None,
            **({"transfer": 1.0} if is_fed else {}),
            **self._keys.of_rest(rest),
        }

    def _calendars(self) -> tuple[Calendar, ...]:
        problem, now = self.original, self.now
        edge: float | datetime = float(now)
        if problem.start and exact_number(float(now)) != now:
            edge = problem.moment(float(now))
        calendars: list[Calendar] = []
        for number, calendar in enumerate(problem.calendars):
            spans = ((begin, end) for begin, end in calendar.closed if problem.time_of(end) > now)
            changed: dict[str, Any] = {
                "closed": tuple((begin if problem.time_of(begin) > now else edge, end) for begin, end in spans),
                "extra": (*calendar.extra, (0.0, edge)),
                "overtime": tuple(x for x in calendar.overtime if problem.time_of(x.from_) >= self._previous.now),
            }
            bought = tuple((each.machine, each.begin, each.end) for each in self.overtime if each.calendar == number)
            calendars.append(calendar.model_copy(update=changed).with_settled(bought))
        used = {rest.kept.draft.machine for rest in self.rests.values()}
        for machine in (each for each in problem.machines if each.id in used and each.available > now):
            calendars.append(Calendar.model_construct(on=(machine.id,), closed=((edge, machine.available),)))
        return tuple(calendars)

    def _time_rests(self, keeping: Keeping) -> dict[LotName, Draft]:
        """Each lot stands as a job of its own here, so that it can have its own steps."""
        jobs, names = {job.id: job for job in self.problem.jobs}, {}
        for job, step, lot in self.rests:
            alias = job if jobs[job].lots == 1 else f"{OWN}lot {lot} of {job}"
            if alias not in jobs:
                route = tuple(self.steps.get((job, at, lot), x) for at, x in enumerate(jobs[job].route or (), 1))
                jobs[alias] = jobs[job].model_copy(update={"id": alias, "route": route})
            names[alias, step] = job, step, lot
        drafts = [self.rests[name].draft._replace(job=alias, lot=1) for (alias, _), name in names.items()]
        activities = timed_activities(self.problem.model_copy(update={"jobs": tuple(jobs.values())}), drafts, False)
        time, timed, delays = activities.times.time, {}, {}
        for row, (draft, leader) in enumerate(zip(activities.drafts, activities.lists.leaders.tolist(), strict=True)):
            rest, end = self.rests[names[draft[:2]]], time(activities.ends[row])
            start = time(activities.starts[row])
            timed[rest.draft.name] = rest.draft._replace(setup_start=time(activities.setup_starts[leader]), start=start)
            if end > rest.kept.end * (1 + simplest(NOISE)):
                if rest.kept.end <= self.now:
                    fault = "by the reports, it ran while its machine was blocked or its job was elsewhere"
                    raise InputError(f"{rest.kept.item.place}: {fault}. Correct the actual times around it.")
                delays[rest.kept.item] = start, end
        if delays:
            keeping.delay(delays)
        own = exact_metrics(activities.lists, activities.times, activities.ends)
        true = keeping.metrics([rest.kept.item for rest in self.rests.values()])
        self.missing |= {name: true[name] - own[name] for name in _SUMS}
        return timed


def _is_used(offer: Offer, keeping: Keeping) -> bool:
    kept = (each for each in keeping.kept if each.draft.machine == offer.machine)
    return any(each.draft.setup_start < offer.end and offer.begin <= each.end for each in kept)


def _for_all_lots(time: Exact, task: Task, machine: Machine) -> float:
    return float(time * (1 if machine.takes_many else task.job.lots))
