"""The problem that a solver gets when the past did not go by today's rules.

In it, finished work is an instant at its end, running work is only what is left, and all time before now is open. So
every job is complete when it really was, and the future is bound exactly as in the true problem.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from cpsched.checking.open_hours import Conditions, OpenHours, Workplaces
from cpsched.checking.timetable import timed_activities
from cpsched.data.decimals import Exact, exact_number, simplest
from cpsched.data.matrices import row_from
from cpsched.data.problem import Job, Machine
from cpsched.data.records import Setups
from cpsched.data.replanning import Draft, TaskName
from cpsched.data.result import is_reported
from cpsched.data.routes import Task
from cpsched.data.rules import Calendar, Step
from cpsched.limits import MAX_NUMBER
from cpsched.replanning.kept import Kept
from cpsched.replanning.previous import Previous

_OWN = "\0"  # leads the setup keys that are made up here, so that they are none of the user's
_OVER = f"{_OWN}over"


class Rest(NamedTuple):
    """What is left of an operation that has begun."""

    kept: Kept
    task: Task
    setup: Exact
    length: Exact
    draft: Draft


class Remainder:
    def __init__(self, previous: Previous, kept: Sequence[Kept], left_in: Mapping[str, str]) -> None:
        problem = self.original = previous.problem
        self.now, self.plant = previous.now, Workplaces(problem, lambda time: time)
        self._routes, self._jobs = self.plant.routes, {job.id: job for job in problem.jobs}
        # Finished work, and a hold that goes on through a pause, need some open time before now.
        cramped = (x for x in kept if x.draft.start == self.now and is_reported(x.operation))
        waits = [self._resumes(each) for each in cramped if each.end == self.now or self._holds_at_rest(each)]
        if max(waits, default=0) > self.now:
            self.now = min(self.now + problem.minute, *(time for time in waits if time > self.now))
        self.left_in = dict(left_in)
        """The state of each machine after its begun work, where other work has left it so."""
        self.rests = {rest.draft[:2]: rest for rest in map(self._rest, reversed(self._begun(kept)))}
        self.shares = {name: share for name, share in previous.shares().items() if name not in self.rests}
        self._barred = {name: previous.items[name].row.machine for name in previous.leaving}
        self._lasts = {rest.draft.machine: rest for rest in self.rests.values()}
        self._keyed = {key for table in problem.setups for key in table.keys or self._jobs}
        self._aliases: dict[str, Task] = {}
        touched = {job for job, _ in (*self.rests, *self.shares, *self._barred)}
        touched |= {job.id for job in problem.jobs if self._pauses_for_its_length(job)}
        changed = {
            "jobs": tuple(self._job(job) if job.id in touched else job for job in problem.jobs),
            "machines": tuple(map(self._machine, problem.machines)),
            "setups": tuple(self._table(table, touched) for table in problem.setups),
            "calendars": self._calendars(),
            "fixed": tuple(
                pin.model_copy(update={"step": name[1]})
                for name, pin in self._routes.pins().items()
                if name not in self.rests
            ),
        }
        self.problem = problem.model_copy(update=changed)
        drafts = [rest.draft if (rest := self.rests.get(each.draft[:2])) else each.draft for each in kept]
        self.kept = self._timed(drafts)
        self.setup_done = float(sum(simplest(rest.kept.operation.setup) - rest.setup for rest in self.rests.values()))
        """The changeover time that is missing from its total."""

    def _begun(self, kept: Sequence[Kept]) -> list[Kept]:
        """The latest first."""
        begun, machines, frozen_after = [], set(), {}
        for each in reversed(kept):
            machine = each.draft.machine
            if machine in machines or each.draft.setup_start < self.now or is_reported(each.operation):
                begun.append(each)
                machines.add(machine)
            else:
                frozen_after[machine] = each.operation.setup_from
        self.left_in = {name: key for name, key in (self.left_in | frozen_after).items() if key}
        self._last_event: Exact = max((t for x in begun for t in (x.draft.start, x.end) if t < self.now), default=0)
        return begun

    def _rest(self, kept: Kept) -> Rest:
        draft, now = kept.draft, self.now
        task = self.task(draft[:2])
        if kept.end <= now:
            # An instant at now itself would have to wait for open time.
            start = kept.end if kept.end < now or draft.start == now else self._last_event
            return Rest(kept, task, 0, kept.end - start, draft._replace(setup_start=start, start=start))
        setup_hours, hours, _, _ = self._conditions(kept)
        start, setup = max(now, draft.start), simplest(kept.operation.setup)
        setup = max(0, setup - _open(setup_hours, draft.setup_start, now)) if draft.start > now else 0
        length, begin = _open(hours, start, kept.end), now
        if self._holds_at_rest(kept):
            begin = self._last_event
            if draft.start < now:
                start, length = begin, length + now - begin
            else:
                setup += now - begin
        return Rest(kept, task, setup, length, draft._replace(setup_start=begin, start=start))

    def task(self, name: TaskName) -> Task:
        return self._routes.tasks(self._jobs[name[0]])[name[1] - 1]

    def _conditions(self, kept: Kept) -> Conditions:
        return self.plant.conditions(self.task(kept.draft[:2]), self._routes.machines[kept.draft.machine])

    def _is_in_setup(self, kept: Kept) -> bool:
        done = _open(self._conditions(kept).setup_hours, kept.draft.setup_start, self.now)
        return kept.draft.start > self.now and done < simplest(kept.operation.setup)

    def _resumes(self, kept: Kept) -> Exact:
        """When an operation under way is next worked on."""
        setup_hours, hours, _, _ = self._conditions(kept)
        hours, time = (setup_hours, self.now) if self._is_in_setup(kept) else (hours, max(self.now, kept.draft.start))
        moment: Exact = hours.begin(time) if hours else time
        return moment

    def _holds_at_rest(self, kept: Kept) -> bool:
        """Whether it has a crew or tool now, though it is paused or waits for its job."""
        if kept.end <= self.now or not (kept.draft.setup_start < self.now or is_reported(kept.operation)):
            return False
        is_running = kept.draft.start < self.now or is_reported(kept.operation)
        held = ("both", "processing" if is_running else "setup" if self._is_in_setup(kept) else None)
        return any(each.during in held for each, _ in self._conditions(kept).demands) and self._resumes(kept) > self.now

    def _pauses_for_its_length(self, job: Job) -> bool:
        """That must be stated, as all time before now becomes one long stretch."""
        routes = self._routes
        tasks = routes.tasks(job)[1:] if job.limits_waits and self.original.calendars else ()
        return any(task.stated_pauses is None and not routes.stays_whole(task) for task in tasks)

    def _job(self, job: Job) -> Job:
        route = tuple(map(self._step, self._routes.tasks(job)))
        arrival = {"release": 0.0, "after": ()} if (job.id, 1) in self.rests else {}
        return job.model_copy(update={"processing": None, "route": route, "pauses": None, **arrival})

    def _step(self, task: Task) -> Step:
        job, own = task.job, task.own or Step.model_construct(processing=self._at_its_stage(task))
        pauses = None if self._routes.stays_whole(task) else task.stated_pauses is not False
        fields: dict[str, Any] = {"pauses": pauses, "family": task.family}
        if (rest := self.rests.get(name := (job.id, task.step))) is None:
            if name in self.shares or name in self._barred:
                machines = (each for each in self._routes.machines_for(task) if each.id != self._barred.get(name))
                share = self.shares.get(name, 1)
                fields["processing"] = {each.id: float(share * task.time_on(each)) for each in machines}
            if job.id in self._keyed:
                fields["family"] = f"{_OWN}step {task.step} of {job.id}"
                self._aliases[fields["family"]] = task
            return own.model_copy(update=fields)
        machine, is_over = rest.draft.machine, rest.kept.end <= self.now
        fields |= {"processing": {machine: float(rest.length)}, "min_wait": 0.0}
        fields["family"] = _last_on(machine) if self._lasts[machine] is rest else _OVER
        fields["max_wait"] = None if job.max_wait is None else float(MAX_NUMBER)
        fields["setup"] = float(rest.setup) if self._lasts[machine] is rest else 0.0
        pauses = self._routes.pauses(task, self._routes.machines[machine])
        fields["pauses"] = pauses or is_over or is_reported(rest.kept.operation)
        if is_over:
            fields["needs"] = {resource.id: 0 for resource in self.original.resources}
        elif not self._is_in_setup(rest.kept):
            fields["needs"] = {
                **task.needs,
                **{each.id: 0 for each in self.original.resources if each.during == "setup"},
            }
        return own.model_copy(update=fields)

    def _at_its_stage(self, task: Task) -> float | dict[str, float]:
        entries, machines = task.processing, self._routes.machines
        if not isinstance(entries, dict):
            return entries if task.stage is None else {task.stage: entries}
        stages = {name: machines[name].stage if name in machines else name for name in entries}
        return {name: entries[name] for name in entries if stages[name] == task.stage}

    def _machine(self, machine: Machine) -> Machine:
        if machine.id in self._lasts:
            return machine.model_copy(update={"available": 0.0, "state": None})
        has_state = machine.state_key is not None or machine.id in self.left_in
        is_covered = any(table.covers(machine) for table in self.original.setups)
        return machine.model_copy(update={"state": _last_on(machine.id)}) if has_state and is_covered else machine

    def _table(self, table: Setups, touched: set[str]) -> Setups:
        """Nothing changes over into begun work. The rest of a setup under way is its step's own."""
        places = {key: place for place, key in enumerate(table.keys or self._jobs)}
        sources = {key: place for key, place in places.items() if key not in touched}
        sources |= {alias: places.get(task.key_in(places) or "", 0) for alias, task in self._aliases.items()}
        begun, unlisted = {_OVER}, set()
        sources[_OVER] = 0
        for machine in filter(table.covers, self.original.machines):
            last = self._lasts.get(machine.id)
            state = self.left_in.get(machine.id) or (last.task.key_in(places) if last else machine.state_key)
            sources[_last_on(machine.id)] = places.get(state or "", 0)
            begun.add(_last_on(machine.id))
            if state not in places:
                unlisted.add(_last_on(machine.id))
        order = [*sources.values()]
        times = table.times[np.ix_(order, order)]
        initial = np.zeros(len(order)) if table.initial is None else table.initial[order]
        times[[key in unlisted for key in sources]] = row_from(table.times, None)[order]
        for place, key in enumerate(sources):
            if key in begun:
                times[:, place] = initial[place] = 0
        return table.model_copy(update={"keys": tuple(sources), "times": times, "initial": initial})

    def _calendars(self) -> tuple[Calendar, ...]:
        problem, now = self.original, self.now
        edge: float | datetime = float(now)
        if problem.start and exact_number(float(now)) != now:
            edge = problem.moment(float(now))
        calendars = []
        for calendar in problem.calendars:
            spans = ((begin, end) for begin, end in calendar.closed if problem.time_of(end) > now)
            closed = tuple((begin if problem.time_of(begin) > now else edge, end) for begin, end in spans)
            calendars.append(calendar.model_copy(update={"closed": closed, "extra": (*calendar.extra, (0.0, edge))}))
        for machine in (each for each in problem.machines if each.id in self._lasts and each.available > now):
            calendars.append(Calendar.model_construct(on=(machine.id,), closed=((edge, machine.available),)))
        return tuple(calendars)

    def _timed(self, drafts: list[Draft]) -> list[Draft]:
        if not drafts:
            return []
        activities = timed_activities(self.problem, drafts, False)
        lists, time = activities.lists, activities.times.time
        rows: dict[TaskName, int] = {
            (job.id, step): row for row, (job, step) in enumerate(zip(lists.jobs, lists.steps, strict=True))
        }
        places = ((draft, rows[draft[:2]]) for draft in drafts)
        return [
            draft._replace(setup_start=time(activities.setup_starts[row]), start=time(activities.starts[row]))
            for draft, row in places
        ]


def _last_on(machine: str) -> str:
    return f"{_OWN}last on {machine}"


def _open(hours: OpenHours | None, begin: Exact, end: Exact) -> Exact:
    length: Exact = hours.worked(end) - hours.worked(begin) if hours else end - begin
    return length
