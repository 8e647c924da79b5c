"""What ties plant rules to the rest of a problem, and what makes them impossible on their face."""

import math
from collections.abc import Collection, Iterable, Iterator
from datetime import MINYEAR
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

from cpsched.data.routes import Routes, Task
from cpsched.errors import quoted, suggestion
from cpsched.limits import MAX_SHIFT_YEARS

if TYPE_CHECKING:
    from cpsched.data.problem import Machine, Problem

_CYCLE_SHOWN = 8  # jobs
_SECONDS_A_YEAR = 31_556_952


def task_place(task: Task) -> str:
    return f"job {quoted(task.job.id)}" + (f", step {task.step}" if task.own else "")


def reference_faults(problem: "Problem") -> Iterator[str]:
    """Names that stand for nothing, and rules that lack what they need."""
    stages, machines = dict.fromkeys(problem.stages or ()), dict.fromkeys(each.id for each in problem.machines)
    places, resources = stages | machines, dict.fromkeys(each.id for each in problem.resources)
    jobs = dict.fromkeys(job.id for job in problem.jobs)
    for resource in problem.resources:
        yield from _unknown(f"resource {quoted(resource.id)}, on", resource.on, places, "machine or stage")
    for number, fixed in enumerate(problem.fixed, 1):
        yield from _unknown(f"fixed entry number {number}, job", [fixed.job], jobs, "job")
        yield from _unknown(f"fixed entry number {number}, machine", [fixed.machine], machines, "machine")
    for job in (job for job in problem.jobs if job.after or job.needs or job.route or job.min_wait or job.max_wait):
        place = f"job {quoted(job.id)}"
        yield from _unknown(f"{place}, after", (each.job for each in job.predecessors), jobs, "job")
        yield from _unknown(f"{place}, needs", job.needs, resources, "resource")
        for field, wait in (("min_wait", job.min_wait), ("max_wait", job.max_wait)):
            yield from _unknown(f"{place}, {field}", wait if isinstance(wait, dict) else (), stages, "stage")
        for number, step in enumerate(job.route or (), 1):
            yield from _unknown(f"{place}, step {number}, needs", step.needs, resources, "resource")
    yield from _calendar_faults(problem, places | resources)


def impossibility_faults(problem: "Problem") -> Iterator[str]:
    """Ask only where `reference_faults` has none."""
    yield from _cycle_faults(problem)
    routes = Routes(problem)
    pins: dict[tuple[str, int], Machine] = {}
    yield from _fixed_faults(problem, routes, pins)
    strict_machines = bool(problem.calendars) and not all(machine.pauses for machine in problem.machines)
    everywhere = strict_machines or any(resource.each > resource.capacity for resource in problem.resources)
    for job in problem.jobs:
        if everywhere or job.route or job.needs or job.pauses is False or (job.min_wait and job.max_wait is not None):
            for task in routes.tasks(job):
                machines = [pins[job.id, task.step]] if (job.id, task.step) in pins else routes.machines_for(task)
                obstacle = None
                for machine in machines:
                    if (obstacle := obstacle_on(routes, task, machine)) is None:
                        break
                if obstacle is not None:
                    yield f"{task_place(task)}, {obstacle}"


def obstacle_on(routes: Routes, task: Task, machine: "Machine") -> str | None:
    """Why a task can never run on a machine that has a time for it."""
    for resource, units in routes.demands(task, machine):
        if units > resource.capacity:
            fault = f"it takes {units} of {quoted(resource.id)}, whose capacity is {resource.capacity}"
            return f"needs: {fault}. Lower the need, or raise the capacity."
    if (most := task.max_wait(machine)) is not None and (least := task.min_wait(machine)) > most:
        return f"max_wait: {most:g} is under its min_wait of {least:g}. Raise the one, or lower the other."
    if not routes.pauses(task, machine) and not routes.fits_a_stretch(task, machine):
        time = task.time_on(machine)
        longest = routes.open_time("processing", task, machine).longest(time)
        fault = f"it may not pause and takes {float(time):g}, but {quoted(machine.id)} is never open for longer"
        return f"pauses: {fault} than {float(longest):g}. Let it pause, split it, or add a longer shift."
    return None


def _unknown(place: str, names: Iterable[str] | None, known: Collection[str], noun: str) -> Iterator[str]:
    for name in names or ():
        if name not in known:
            yield f"{place}: there is no {noun} {quoted(name)}. {suggestion(name, known)}"


def _calendar_faults(problem: "Problem", known: Collection[str]) -> Iterator[str]:
    undated = 'but the problem has no "start". Add one, like "2027-03-01T06:00".'
    if problem.time_zone and problem.start is None:
        yield f"time_zone: it is given, {undated}"
    has_shifts = any(calendar.weekly for calendar in problem.calendars)
    if has_shifts and problem.start and problem.start.year == MINYEAR:  # the eve of its first day is no date
        yield "start: shifts cannot be laid out in the year 1. Give the date on which the plan starts."
    latest = MAX_SHIFT_YEARS * _SECONDS_A_YEAR // problem.unit_seconds if has_shifts else math.inf
    for number, calendar in enumerate(problem.calendars, 1):
        place = f"calendar number {number}"
        yield from _unknown(f"{place}, on", calendar.on, known, "machine, stage or resource")
        if calendar.weekly and problem.start is None:
            yield f"{place}, weekly: it names days, {undated}"
        for field, spans in (("open", calendar.open), ("extra", calendar.extra), ("closed", calendar.closed)):
            for entry, (begin, end) in enumerate(spans or (), 1):
                at, dated = (
                    f"{place}, {field}, entry {entry}",
                    not isinstance(begin, float) or not isinstance(end, float),
                )
                if dated and problem.start is None:
                    yield f"{at}: it holds a date, {undated}"
                elif problem.time_of(end) < problem.time_of(begin):
                    yield f"{at}: it ends before it begins. Give [from, to], the earlier one first."
                elif problem.time_of(end) > latest:
                    fault = f"it ends more than the limit of {MAX_SHIFT_YEARS} years after the start"
                    yield f"{at}: {fault}. Give an earlier end; any that is after the plan's will do."
                elif dated and begin == end:
                    yield f"{at}: it ends as it begins. For a whole day, end it at the next day's date."


def _cycle_faults(problem: "Problem") -> Iterator[str]:
    try:
        TopologicalSorter(
            {job.id: [each.job for each in job.predecessors] for job in problem.jobs if job.after}
        ).prepare()
    except CycleError as error:
        cycle = [quoted(name) for name in reversed(error.args[1])]
        shown = cycle if len(cycle) <= _CYCLE_SHOWN else [*cycle[: _CYCLE_SHOWN - 1], "...", cycle[-1]]
        yield f"job {cycle[0]}, after: this is a cycle: {' after '.join(shown)}. Remove one of these links."


def _fixed_faults(problem: "Problem", routes: Routes, pins: dict[tuple[str, int], "Machine"]) -> Iterator[str]:
    jobs = {job.id: job for job in problem.jobs} if problem.fixed else {}
    starts: dict[tuple[str, int], float] = {}
    for number, fixed in enumerate(problem.fixed, 1):
        job, machine, place = jobs[fixed.job], routes.machines[fixed.machine], f"fixed entry number {number}"
        name = f"job {quoted(job.id)}" if fixed.step is None else f"step {fixed.step} of job {quoted(job.id)}"
        if (fixed.step or 0) > (count := len(routes.tasks(job))):
            yield f"{place}, step: there is no {name}. Give a step from 1 to {count}."
        elif (task := routes.pinned(job, fixed)) is None:
            yield f"{place}: machine {quoted(machine.id)} cannot run {name}. Name one that can."
        elif pins.setdefault((job.id, task.step), machine) is not machine or (
            fixed.start is not None and starts.setdefault((job.id, task.step), fixed.start) != fixed.start
        ):
            yield f"{place}: an earlier entry fixes {name} differently. Keep one of them, or name the step."
