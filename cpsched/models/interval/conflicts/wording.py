"""Puts a conflict into the user's words."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np

from cpsched.data.problem import Problem
from cpsched.data.routes import Routes
from cpsched.engine.scale import Scale
from cpsched.errors import InputError, quoted
from cpsched.models.interval.conflicts.relaxation import Kind, Rule
from cpsched_heuristics.core.plant.tables import NONE, Plant

_MOST_NAMED = 6  # of one kind
_PLURALS = {
    Kind.DEADLINE: "deadlines",
    Kind.MAX_EARLY: "earliest completions",
    Kind.FIXED_START: "fixed starts",
    Kind.MAX_WAIT: "longest waits",
    Kind.FORBIDDEN: "forbidden changeovers",
    Kind.CALENDAR_END: "calendars that end",
    Kind.PREDECESSOR: "predecessors",
    Kind.MATERIAL: "materials",
}


def describe_conflict(plant: Plant, scale: Scale, rules: Sequence[Rule]) -> str:
    """`rules` are sorted by kind."""
    words, parts = _Words(plant, scale), []
    for kind, group in groupby(rules, key=lambda rule: rule.kind):
        numbers = [rule.number for rule in group]
        named = numbers if len(numbers) <= _MOST_NAMED + 1 else numbers[:_MOST_NAMED]
        parts += [getattr(words, kind.name.lower())(number) for number in named]
        if len(named) < len(numbers):
            parts.append(f"{len(numbers) - len(named):,} more {_PLURALS[kind]}")
    parts = [*dict.fromkeys(parts), *words.pinned_machines(rules)]
    given = " after the work that is kept" if len(plant.kept) else ""
    parts = parts or ["its calendars"]
    which, some = (
        ("this", "it") if len(parts) == 1 else ("all of these", "one" if len(rules) <= 2 * _MOST_NAMED else "some")
    )
    shortages = sum(rule.kind is Kind.MATERIAL for rule in rules)
    cures = [f"drop or move {some}"] * (shortages < max(1, len(rules))) + ["supply more material, or sooner"] * (
        shortages > 0
    )
    return f"No plan keeps {which}{given}: {', '.join(parts)}. {', or '.join(cures).capitalize()}."


class _Words:
    def __init__(self, plant: Plant, scale: Scale) -> None:
        self._plant, self._scale, self._layout, self._problem = plant, scale, scale.layout, scale.layout.problem

    def deadline(self, job: int) -> str:
        own = self._problem.jobs[self._layout.order[job]]
        return f"the deadline of {quoted(own.id)} ({_when(self._problem, own.deadline or 0)})"

    def max_early(self, job: int) -> str:
        own = self._problem.jobs[self._layout.order[job]]
        return f"{quoted(own.id)} not complete before {_when(self._problem, (own.due or 0) - (own.max_early or 0))}"

    def material(self, material: int) -> str:
        return f"no shortage of {quoted(self._problem.materials[material].id)}"

    def fixed_start(self, operation: int) -> str:
        return f"{self._fixed(operation)} at {_when(self._problem, self._layout.fixed_starts[operation])}"

    def max_wait(self, operation: int) -> str:
        task, own = self._layout.tasks[operation], self._plant.operations[operation]
        waits = self._layout.max_wait[own.first_option : own.end_option]
        before = f"step {task.step}" if task.own or task.stage is None else quoted(task.stage)
        return f"the longest wait of {quoted(task.job.id)} before {before} ({waits[np.isfinite(waits)].max():.12g})"

    def forbidden(self, entry: int) -> str:
        if entry == NONE:
            return "the forbidden changeovers"
        table, before, after = self._scale.setups.changeover(entry)
        place = f" on {_listed(table.on)}" if table.on else ""
        if before is None:
            return f"no start with {quoted(after)}{place}"
        return f"no changeover from {quoted(before)} to {quoted(after)}{place}"

    def calendar_end(self, calendar: int) -> str:
        options, row = self._plant.options, self._plant.calendars[calendar]
        users = np.unique(options.machine[(options.calendar == calendar) | (options.setup_calendar == calendar)])
        machines = _listed([*dict.fromkeys(self._layout.machines[machine].id for machine in users)])
        if row.longest_later:
            return f"work that may not pause on {machines}, where few stretches are long enough"
        return (
            f"the end of open time on {machines} ({_when(self._problem, float(self._scale.time(int(row.closes_at))))})"
        )

    def predecessor(self, link: int) -> str:
        tasks, later = self._layout.tasks, np.searchsorted(self._plant.operations.end_link, link, side="right")
        return f"{quoted(tasks[later].job.id)} after {quoted(tasks[self._plant.links.operation[link]].job.id)}"

    def pinned_machines(self, rules: Sequence[Rule]) -> Iterator[str]:
        """Of the jobs whose deadlines are named, the pins that leave them no other machine."""
        jobs = {
            self._problem.jobs[self._layout.order[rule.number]].id: self._layout.order[rule.number]
            for rule in rules[:_MOST_NAMED]
            if rule.kind is Kind.DEADLINE
        }
        routes = Routes(self._problem)
        for fixed in (fixed for fixed in self._problem.fixed if fixed.job in jobs):
            task = routes.pinned(self._problem.jobs[jobs[fixed.job]], fixed)
            assert task is not None
            operation = self._layout.numbers[fixed.job, task.step]
            if Rule(Kind.FIXED_START, operation) not in rules and len([*routes.machines_for(task)]) > 1:
                yield self._fixed(operation)

    def _fixed(self, operation: int) -> str:
        task, option = self._layout.tasks[operation], self._plant.operations.first_option[operation]
        name = f"step {task.step} of {quoted(task.job.id)}" if task.own else quoted(task.job.id)
        return f"{name} fixed on {quoted(self._layout.machines[self._plant.options.machine[option]].id)}"


def _listed(names: Sequence[str]) -> str:
    shown = [*map(quoted, names[:3]), *([f"{len(names) - 3} more"] if len(names) > 3 else [])]
    return " and ".join(shown) if len(shown) < 3 else f"{', '.join(shown[:-1])} and {shown[-1]}"


def _when(problem: Problem, time: float) -> str:
    with suppress(InputError):  # the problem has no dates
        moment = problem.moment(time + 1e-9)
        return f"{moment:%a} {moment.day} {moment:%b %H:%M:%S}".removesuffix(":00")
    return f"{time:.12g}"
