"""A problem as arrays of operations and their options, still in the user's own numbers."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.data.decimals import exact
from cpsched.data.problem import Machine, Problem
from cpsched.data.replanning import Commitments, LotName, TaskName
from cpsched.data.routes import Routes, Task
from cpsched.engine.task_options import (
    Flags,
    OptionRows,
    Usage,
    machine_options,
    may_pause,
    numbered,
    waits_of,
    with_picks,
)
from cpsched_heuristics.core.records import Floats, Ints

__all__ = ["OPTION_COLUMNS", "Layout", "lay_out", "least_by_kind", "numbered"]

OPTION_COLUMNS = ("time", "release", "min_wait", "max_wait", "pauses", "usage", "mode")
_HAIR = 1 + 1e-12


@dataclass(frozen=True)
class Layout:
    """Machines of one *kind* differ at most in speed, state and availability, and share their options.

    That keeps a long order book small. For a Plant, each machine is a kind of its own.
    """

    problem: Problem
    machines: tuple[Machine, ...]  # stage by stage
    kind_of: Ints  # [machine]
    kinds: tuple[Machine, ...]  # one of each
    tasks: list[Task]  # the operations: job by job, lot by lot, and then the `completions`
    options: OptionRows  # the arrays below follow them
    time: Floats  # on the slowest machine of the kind
    release: Floats
    min_wait: Floats
    max_wait: Floats  # or infinity
    pauses: Flags
    usage: Ints
    mode: NDArray[np.int16]
    usages: list[Usage]
    fixed_starts: dict[int, float] = field(default_factory=dict)
    optional: Collection[str] = ()
    completions: int = 0  # one for each job with lots
    stand_ins: tuple[int, ...] = ()  # for each of the last machines, its kind in a Plant

    def only(self, kept: Flags | Ints) -> "Layout":
        """With these options."""
        columns = {name: getattr(self, name)[kept] for name in OPTION_COLUMNS}
        return replace(self, options=self.options.only(kept), **columns)

    @cached_property
    def steps(self) -> list[Task]:
        """The operations but for the completions."""
        return self.tasks[: len(self.tasks) - self.completions]

    @cached_property
    def numbers(self) -> dict[TaskName, int]:
        """Those of the first lot."""
        return {(task.job.id, task.step): number for number, task in reversed([*enumerate(self.steps)])}

    def lots_of(self, job: str, step: int) -> range:
        first = self.numbers[job, step]
        if (lots := self.tasks[first].job.lots) == 1:
            return range(first, first + 1)
        length = int(self.last_steps[self.job[first]]) - first + step
        return range(first, first + lots * length, length)

    def number_of(self, name: LotName) -> int:
        return self.lots_of(name[0], name[1])[name[2] - 1]

    def runs_as(self, option: int, mode: int | None, picks: Collection[str] | None) -> bool:
        """`picks` are one for each skill, or the units by resource. What is not given fits any option."""
        usage = self.usages[self.usage[option]]
        own = {each.id: units for each, units in usage.demands} if isinstance(picks, dict) else usage.picks
        picked = not picks or picks == own
        return picked and (not mode or self.mode[option] == mode)

    @cached_property
    def last_steps(self) -> Ints:
        """[job of a Plant]"""
        return np.flatnonzero(np.diff(self.job, append=-1))

    @cached_property
    def order(self) -> Ints:
        """[job of a Plant]: the problem's job that it is a lot or the completion of."""
        if not self.problem.uses("lots"):
            return np.arange(len(self.problem.jobs))
        lots = np.array([job.lots for job in self.problem.jobs])
        return np.append(np.repeat(np.arange(len(lots)), lots), np.flatnonzero(lots > 1)[: self.completions])

    @cached_property
    def bearers(self) -> Ints:
        """[job of the problem]: the job of a Plant that has its due date and its costs."""
        bearers = np.zeros(len(self.problem.jobs), np.int64)
        np.maximum.at(bearers, self.order, np.arange(len(self.order)))
        return bearers

    def borne(self, values: NDArray[Any], others: float) -> NDArray[Any]:
        """From a row for each job of the problem to one for each of a Plant."""
        if not self.completions:
            return values
        rows = np.full((len(self.order), *values.shape[1:]), others, values.dtype)
        rows[self.bearers] = values
        return rows

    @cached_property
    def transfers(self) -> Floats:
        """[operation]: the share that is passed on to it at a time; 0 for no overlap."""
        stated = (((task.own and task.own.transfer) or task.job.transfer or 0) * (task.step > 1) for task in self.tasks)
        shares = np.array([float(exact(each) * task.job.lots) for each, task in zip(stated, self.tasks, strict=True)])
        return np.where(shares < 1, shares, 0)

    @cached_property
    def machine_kinds(self) -> Ints:
        """[machine]: as in a Plant."""
        return np.array([0] * (len(self.machines) - len(self.stand_ins)) + [*self.stand_ins], np.int64)

    @cached_property
    def job(self) -> Ints:
        """[operation]"""
        return np.cumsum([0, *(task.step == 1 for task in self.tasks[1:])], dtype=np.int64)

    @cached_property
    def first_options(self) -> Ints:
        """[operation]"""
        return np.flatnonzero(np.diff(self.options.operation, prepend=-1))

    @cached_property
    def speed(self) -> Floats:
        return np.array([machine.speed for machine in self.machines], float)

    @cached_property
    def available(self) -> Floats:
        """[machine]; 0 where it can run nothing."""
        used = np.bincount(self.options.kind, minlength=len(self.kinds)) > 0
        return np.where(used[self.kind_of], [machine.available for machine in self.machines], 0.0)

    @cached_property
    def links(self) -> tuple[Ints, Ints, Floats]:
        """Each earlier operation, the later one that waits for it, and the lag."""
        steps = np.flatnonzero(np.diff(self.job, prepend=-1) == 0)
        jobs, lasts = self.problem.jobs, self.last_steps
        ends = (
            dict(zip((job.id for job in jobs), lasts[self.bearers].tolist(), strict=True))
            if self.problem.uses("after")
            else {}
        )
        links = [
            (ends[each.job], first, each.lag)
            for job in jobs
            if job.after
            for first in self.lots_of(job.id, 1)
            for each in job.predecessors
        ]
        earlier, later, lags = np.array(links, float).reshape(-1, 3).T
        lots = np.flatnonzero(self.bearers[self.order] != np.arange(len(lasts)))
        return (
            np.concatenate([steps - 1, earlier, lasts[lots]]).astype(int),
            np.concatenate([steps, later, lasts[self.bearers[self.order[lots]]]]).astype(int),
            np.concatenate([0 * steps, lags, 0 * lots]),
        )


def lay_out(problem: Problem, commitments: Commitments | None, in_kinds: bool) -> Layout:
    routes = Routes(problem).with_all_overtime
    layout = _pinned(
        _with_every_option(problem, routes, _tasks(problem, routes, commitments), in_kinds), routes, commitments
    )
    optional = routes.optional - {draft.job for draft in (commitments.kept if commitments else ())}
    if not (usable := _usable(layout)).all():  # only kept work and optional jobs can have no other option
        required = np.array([task.job.id not in optional for task in layout.tasks])
        required[layout.options.operation[usable]] = False
        layout = layout.only(usable | required[layout.options.operation])
    if optional:
        able = np.bincount(layout.options.operation, minlength=len(layout.tasks)) > 0
        hopeless = routes.with_successors(layout.tasks[each].job.id for each in np.flatnonzero(~able))
        layout = layout.only(np.array([task.job.id not in hopeless for task in layout.tasks])[layout.options.operation])
    return replace(layout, optional=optional)


def _tasks(problem: Problem, routes: Routes, commitments: Commitments | None) -> list[Task]:
    if not (commitments and (steps := commitments.steps)):
        return [task for job in problem.jobs for task in routes.tasks(job) * job.lots]
    lots = ((task, lot) for job in problem.jobs for lot in range(1, job.lots + 1) for task in routes.tasks(job))
    return [task._replace(own=steps.get((task.job.id, task.step, lot), task.own)) for task, lot in lots]


def _with_every_option(problem: Problem, routes: Routes, tasks: list[Task], in_kinds: bool) -> Layout:
    stages = numbered(problem.stages or ())
    machines = tuple(sorted(problem.machines, key=lambda machine: stages.get(machine.stage or "", 0)))
    kind_of = _kinds(problem, machines) if in_kinds else np.arange(len(machines))
    kinds = tuple(machines[first] for first in np.unique(kind_of, return_index=True)[1])
    ways = [way for task in tasks for way in task.in_each_mode] if problem.uses("modes") else tasks
    options, usage, usages = with_picks(routes, ways, kinds, machine_options(ways, kinds))
    if problem.uses("lots"):
        lots = np.array([way.job.lots for way in ways])[options.operation]
        options.work[:] /= np.where(np.array([each.takes_many for each in kinds])[options.kind], 1, lots)
    slowest = least_by_kind(kind_of, np.array([machine.speed for machine in machines], float))
    time = options.work / np.where(options.at_speed, slowest[options.kind], 1)
    release, min_wait, max_wait = waits_of(ways, kinds, options)
    pauses = may_pause(routes, ways, kinds, options, max_wait) if problem.calendars else np.ones(len(time), bool)
    columns = time, release, min_wait, max_wait, pauses, usage
    if ways is tasks:
        return Layout(
            problem, machines, kind_of, kinds, tasks, options, *columns, np.zeros(len(time), np.int16), usages
        )
    modes = np.array([way.mode for way in ways], np.int16)
    options, mode = options._replace(operation=(np.cumsum(modes <= 1) - 1)[options.operation]), modes[options.operation]
    layout = Layout(problem, machines, kind_of, kinds, tasks, options, *columns, mode, usages)
    return layout.only(np.lexsort((options.kind, options.operation)))


def least_by_kind(kind_of: Ints, by_machine: Floats) -> Floats:
    least = np.full(kind_of.max() + 1, np.inf)
    np.minimum.at(least, kind_of, by_machine)
    return least


def _kinds(problem: Problem, machines: tuple[Machine, ...]) -> Ints:
    """For a problem without rules. A machine that some job names is a kind of its own."""
    maps = (entry for job in problem.jobs for entry in (job.processing, job.release, job.setup) if type(entry) is dict)
    named = set[str]().union(*maps)
    traits = [
        machine.id if machine.id in named else (machine.stage, *(table.covers(machine) for table in problem.setups))
        for machine in machines
    ]
    return np.array([*map(numbered(traits).__getitem__, traits)], np.int64)


def _pinned(layout: Layout, routes: Routes, commitments: Commitments | None) -> Layout:
    """With only the options that fixed and kept work leaves, and with the fixed starts."""
    pins, kept = routes.pins(), commitments.kept if commitments else ()
    if not (pins or kept):
        return layout
    machines, options = numbered(each.id for each in layout.machines), layout.options
    pinned_to, starts = np.full(len(layout.tasks), -1), dict[int, float]()
    for (job, step), fixed in pins.items():
        lots = layout.lots_of(job, step)
        pinned_to[lots] = machines[fixed.machine]
        starts |= {} if fixed.start is None else dict.fromkeys(lots, fixed.start)
    operations = [layout.number_of(each.name) for each in kept]
    pinned_to[operations] = [machines[each.machine] for each in kept]
    left = (pinned_to[options.operation] < 0) | (pinned_to[options.operation] == options.kind)
    for operation, draft in zip(operations, kept if routes.has_choices else (), strict=False):
        first, end = np.searchsorted(options.operation, [operation, operation + 1])
        own = left[first:end] & [layout.runs_as(option, draft.mode, draft.picks) for option in range(first, end)]
        left[first:end] = own if own.any() else left[first:end]
    return replace(layout.only(left), fixed_starts=starts)


def _usable(layout: Layout) -> Flags:
    """[option]"""
    usage, usages, time, whole = layout.usage, layout.usages, layout.time, ~layout.pauses
    too_needy = np.array([any(units > resource.capacity for resource, units in each.demands) for each in usages], bool)
    wanted = np.zeros(len(usages))
    np.maximum.at(wanted, usage[whole], time[whole])
    longest = np.array([float(each.work_time.longest(most)) for each, most in zip(usages, wanted, strict=True)])
    usable: Flags = (
        ~too_needy[usage] & (layout.min_wait <= layout.max_wait) & (~whole | (time <= longest[usage] * _HAIR))
    )
    if (capacity := np.array([each.capacity or 0 for each in layout.kinds])[layout.options.kind]).any():
        limits = np.array([(float(task.size), task.max_processing) for task in layout.tasks], float)
        size, most = limits[layout.options.operation].T
        usable &= (capacity == 0) | ~((size > capacity * _HAIR) | (time > most * _HAIR))
    return usable
