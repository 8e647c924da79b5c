"""What ties plant rules to the rest of a problem, and what makes them impossible on their face."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import MINYEAR
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, NamedTuple

from cpsched.data.decimals import exact_number
from cpsched.data.records import Job, Machine
from cpsched.data.routes import MOST_WAYS, Routes, Task
from cpsched.data.rules import Step
from cpsched.errors import FieldPath, quoted, suggestion
from cpsched.limits import MAX_SHIFT_YEARS

if TYPE_CHECKING:
    from cpsched.data.problem import Problem

Jobs = Sequence[tuple[int, Job]]  # each with its place in the problem

_CYCLE_SHOWN = 8  # jobs
_SECONDS_A_YEAR = 31_556_952


class Found(NamedTuple):
    """A fault, before its path is put into words. `within` leads on to what the text itself names."""

    path: FieldPath
    text: str
    within: FieldPath = ()


def task_path(job: int, step: int) -> FieldPath:
    """Of a step of a route, from 1; or, for 0, of the job itself."""
    return ("jobs", job, "route", step - 1) if step else ("jobs", job)


def unknown(path: FieldPath, names: Iterable[str] | str | None, known: Collection[str], noun: str) -> Iterator[Found]:
    """For a field that is one name, a list of names or a map by name."""
    for place, name in enumerate([names] if isinstance(names, str) else names or ()):
        if name not in known:
            within = () if isinstance(names, str) else (name if isinstance(names, dict) else place,)
            yield Found(path, f"there is no {noun} {quoted(name)}. {suggestion(name, known)}", within)


def reference_faults(problem: "Problem", to_check: Jobs) -> Iterator[Found]:
    """Names that stand for nothing, and rules that lack what they need."""
    stages, machines = dict.fromkeys(problem.stages or ()), dict.fromkeys(each.id for each in problem.machines)
    places, resources = stages | machines, dict.fromkeys(each.id for each in problem.resources)
    jobs = dict.fromkeys(job.id for job in problem.jobs)
    for index, resource in enumerate(problem.resources):
        yield from unknown(("resources", index, "on"), resource.on, places, "machine or stage")
    for index, fixed in enumerate(problem.fixed):
        yield from unknown(("fixed", index, "job"), fixed.job, jobs, "job")
        yield from unknown(("fixed", index, "machine"), fixed.machine, machines, "machine")
    for index, job in enumerate(problem.jobs):
        if job.after:
            names = [each if isinstance(each, str) else each.job for each in job.after]
            yield from unknown(("jobs", index, "after"), names, jobs, "job")
    for index, job in to_check if problem.uses("min_wait", "max_wait") else ():
        for field, wait in (("min_wait", job.min_wait), ("max_wait", job.max_wait)):
            if isinstance(wait, dict):
                yield from unknown(("jobs", index, field), wait, stages, "stage")
    if problem.uses("needs", "modes"):
        yield from _need_faults(problem, to_check)
    yield from _calendar_faults(problem, places | resources)


def _need_faults(problem: "Problem", to_check: Jobs) -> Iterator[Found]:
    skills = dict.fromkeys(skill for each in problem.resources for skill in each.skills)
    known = dict.fromkeys(each.id for each in problem.resources) | skills

    def faults(path: FieldPath, needs: dict[str, int]) -> Iterator[Found]:
        yield from unknown(path, needs, known, "resource or skill" if skills else "resource")
        for name in (name for name in needs if name in skills and needs[name] > 1):
            cure = "Ask for 1; for a second person, give the same people a second skill."
            yield Found(path, f"it asks for {needs[name]} of the skill {quoted(name)}. {cure}", (name,))

    for index, job in to_check:
        owners: tuple[Job | Step, ...] = (job, *(job.route or ()))
        for number, owner in enumerate(owners):
            if owner.needs and (skills or not owner.needs.keys() <= known.keys()):
                yield from faults((*task_path(index, number), "needs"), owner.needs)
            for place, mode in enumerate(owner.modes or ()):
                yield from faults((*task_path(index, number), "modes", place, "needs"), mode.needs or {})


def impossibility_faults(problem: "Problem", to_check: Jobs) -> Iterator[Found]:
    """Ask only where `reference_faults` has none."""
    yield from _cycle_faults(problem)
    routes = Routes(problem)
    yield from _fixed_faults(problem, routes)
    strict_machines = bool(problem.calendars) and not all(machine.pauses for machine in problem.machines)
    everywhere = strict_machines or any(resource.each > resource.capacity for resource in problem.resources)
    everywhere = everywhere or any(machine.capacity for machine in problem.machines)
    if problem.uses("rejection"):  # a change to another job may have made one of them necessary
        optional = (each for each in enumerate(problem.jobs) if each[1].rejection is not None)
        to_check = [
            each for each in sorted({**dict(to_check), **dict(optional)}.items()) if each[1].id not in routes.optional
        ]
    for index, job in to_check:
        if everywhere or _may_meet_obstacles(job):
            for task, obstacle in obstacles(routes, job):
                yield Found((*task_path(index, task.step if task.own else 0), *obstacle.path), obstacle.text)


def impossible_jobs(problem: "Problem") -> set[str]:
    """The optional jobs that cannot be done on their face, and the jobs after them. Every plan leaves them out."""
    routes = Routes(problem)
    hopeless = (job.id for job in problem.jobs if job.id in routes.optional and any(obstacles(routes, job)))
    return routes.with_successors(hopeless)


def obstacles(routes: Routes, job: Job) -> Iterator[tuple[Task, Found]]:
    """Each task that can run nowhere, with what stops it on the last machine that was tried."""
    for task in routes.tasks(job):
        obstacle = None
        for machine in routes.allowed_machines(task):
            if (obstacle := _obstacle_in_every_way(routes, task, machine)) is None:
                break
        if obstacle is not None:
            yield task, obstacle


def _obstacle_in_every_way(routes: Routes, task: Task, machine: Machine) -> Found | None:
    if not routes.has_choices:
        return obstacle_on(routes, task, machine)
    obstacle = None
    for count, way in enumerate(routes.ways(task, machine)):
        if count == MOST_WAYS or (obstacle := obstacle_on(routes, way, machine)) is None:
            return None
    return obstacle


def _may_meet_obstacles(job: Job) -> bool:
    owners: tuple[Job | Step, ...] = (job, *job.route) if job.route else (job,)
    waits = False
    for each in owners:
        if each.needs or each.pauses is False or each.modes:
            return True
        waits = waits or bool(each.min_wait)
    return waits and job.limits_waits


def obstacle_on(routes: Routes, task: Task, machine: Machine) -> Found | None:
    """Why a task can never run on a machine that has a time for it. Its mode and its picks must be chosen."""
    if machine.capacity is not None:
        if task.size > exact_number(machine.capacity):
            fault = f"{'a lot' if task.job.lots > 1 else 'it'} takes {float(task.size):g} of a load"
            holds = f"but {quoted(machine.id)} holds only {machine.capacity:g}"
            return Found(("size",), f'{fault}, {holds}. Give it more "lots", or another machine.')
        if task.max_processing is not None and (time := task.time_on(machine)) > exact_number(task.max_processing):
            fault = f"{task.max_processing:g} is under its own time of {float(time):g} on {quoted(machine.id)}"
            return Found(("max_processing",), f"{fault}. Raise it.")
    for resource, units in routes.demands(task, machine):
        if units > resource.capacity:
            fault = f"it takes {units} of {quoted(resource.id)}, whose capacity is {resource.capacity}"
            return Found(("needs",), f"{fault}. Lower the need, or raise the capacity.")
    if (most := task.max_wait(machine)) is not None and (least := task.min_wait(machine)) > most:
        return Found(("max_wait",), f"{most:g} is under its min_wait of {least:g}. Raise the one, or lower the other.")
    if not routes.pauses(task, machine) and not routes.with_all_overtime.fits_a_stretch(task, machine):
        time = task.time_on(machine)
        longest = routes.with_all_overtime.open_time("processing", task, machine).longest(time)
        fault = f"it may not pause and takes {float(time):g}, but {quoted(machine.id)} is never open for longer"
        return Found(("pauses",), f"{fault} than {float(longest):g}. Let it pause, split it, or add a longer shift.")
    return None


def _calendar_faults(problem: "Problem", known: Collection[str]) -> Iterator[Found]:
    undated = 'but the problem has no "start". Add one, like "2027-03-01T06:00".'
    if problem.time_zone and problem.start is None:
        yield Found(("time_zone",), f"it is given, {undated}")
    has_shifts = any(calendar.weekly for calendar in problem.calendars)
    if has_shifts and problem.start and problem.start.year == MINYEAR:  # the eve of its first day is no date
        yield Found(("start",), "shifts cannot be laid out in the year 1. Give the date on which the plan starts.")
    latest = MAX_SHIFT_YEARS * _SECONDS_A_YEAR // problem.unit_seconds if has_shifts else math.inf
    for index, calendar in enumerate(problem.calendars):
        yield from unknown(("calendars", index, "on"), calendar.on, known, "machine, stage or resource")
        if calendar.weekly and problem.start is None:
            yield Found(("calendars", index, "weekly"), f"it names days, {undated}")
        offered = [(each.from_, each.to) for each in calendar.overtime]
        lists = {"open": calendar.open, "extra": calendar.extra, "closed": calendar.closed, "overtime": offered}
        seen = set()
        for field, spans in lists.items():
            for entry, (begin, end) in enumerate(spans or ()):
                at = ("calendars", index, field, entry)
                dated = not isinstance(begin, float) or not isinstance(end, float)
                if dated and problem.start is None:
                    yield Found(at, f"it holds a date, {undated}")
                elif problem.time_of(end) < problem.time_of(begin):
                    yield Found(at, "it ends before it begins. Give [from, to], the earlier one first.")
                elif problem.time_of(end) > latest:
                    fault = f"it ends more than the limit of {MAX_SHIFT_YEARS} years after the start"
                    yield Found(at, f"{fault}. Give an earlier end; any that is after the plan's will do.")
                elif dated and begin == end:
                    yield Found(at, "it ends as it begins. For a whole day, end it at the next day's date.")
                elif field == "overtime":
                    if (span := (problem.time_of(begin), problem.time_of(end))) in seen:
                        yield Found(at, "an earlier entry offers the same span. Keep one of them.")
                    seen.add(span)


def _cycle_faults(problem: "Problem") -> Iterator[Found]:
    links = {job.id: [getattr(each, "job", each) for each in job.after] for job in problem.jobs if job.after}
    try:
        TopologicalSorter(links).prepare()
    except CycleError as error:
        cycle = [quoted(name) for name in reversed(error.args[1])]
        shown = cycle if len(cycle) <= _CYCLE_SHOWN else [*cycle[: _CYCLE_SHOWN - 1], "...", cycle[-1]]
        index = [job.id for job in problem.jobs].index(error.args[1][-1])
        yield Found(("jobs", index, "after"), f"this is a cycle: {' after '.join(shown)}. Remove one of these links.")


def _fixed_faults(problem: "Problem", routes: Routes) -> Iterator[Found]:
    pins: dict[tuple[str, int], Machine] = {}
    jobs = {job.id: job for job in problem.jobs} if problem.fixed else {}
    starts: dict[tuple[str, int], float] = {}
    for index, fixed in enumerate(problem.fixed):
        job, machine, path = jobs[fixed.job], routes.machines[fixed.machine], ("fixed", index)
        name = f"job {quoted(job.id)}" if fixed.step is None else f"step {fixed.step} of job {quoted(job.id)}"
        if (fixed.step or 0) > (count := len(routes.tasks(job))):
            yield Found((*path, "step"), f"there is no {name}. Give a step from 1 to {count}.")
        elif (task := routes.pinned(job, fixed)) is None:
            yield Found(path, f"machine {quoted(machine.id)} cannot run {name}. Name one that can.", ("machine",))
        elif pins.setdefault((job.id, task.step), machine) is not machine or (
            fixed.start is not None and starts.setdefault((job.id, task.step), fixed.start) != fixed.start
        ):
            yield Found(path, f"an earlier entry fixes {name} differently. Keep one of them, or name the step.")
