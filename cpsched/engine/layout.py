"""A problem as arrays of operations and their options, still in the user's own numbers."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from cpsched.data.calendars import OpenTime
from cpsched.data.problem import Machine, Problem
from cpsched.data.replanning import Commitments, TaskName
from cpsched.data.routes import Routes, Task
from cpsched.data.rules import Resource
from cpsched.errors import InputError
from cpsched.limits import MAX_JOB_MACHINE_PAIRS
from cpsched_heuristics.core.records import Floats, Ints

Key = TypeVar("Key", bound=Hashable)
Flags = NDArray[np.bool_]


class OptionRows(NamedTuple):
    """Each pair of an operation and a kind of machine that can run it, sorted."""

    operation: Ints
    kind: Ints
    work: Floats
    at_speed: Flags  # the work is still to be divided by the machine's speed

    def only(self, kept: Flags | Ints) -> "OptionRows":
        return OptionRows(self.operation[kept], self.kind[kept], self.work[kept], self.at_speed[kept])


class Usage(NamedTuple):
    """What options with the same needs have in common on one machine."""

    demands: list[tuple[Resource, int]]
    setup_time: OpenTime
    work_time: OpenTime


@dataclass(frozen=True)
class Layout:
    """Machines of one *kind* differ at most in speed, state and availability, and share their options.

    That keeps a long order book small. For a Plant, each machine is a kind of its own.
    """

    problem: Problem
    machines: tuple[Machine, ...]  # stage by stage
    kind_of: Ints  # [machine]
    kinds: tuple[Machine, ...]  # one of each
    tasks: list[Task]  # the operations
    fixed_starts: dict[int, float]
    options: OptionRows  # the arrays below follow them
    time: Floats  # on the slowest machine of the kind
    release: Floats
    min_wait: Floats
    max_wait: Floats  # or infinity
    pauses: Flags
    usage: Ints
    usages: list[Usage]

    @cached_property
    def numbers(self) -> dict[TaskName, int]:
        return _numbers(self.tasks)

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
        waiting = [job for job in self.problem.jobs if job.after]
        last = {task.job.id: number for number, task in enumerate(self.tasks)} if waiting else {}
        links = [(last[each.job], self.numbers[job.id, 1], each.lag) for job in waiting for each in job.predecessors]
        earlier, later, lags = np.array(links, float).reshape(-1, 3).T
        return (
            np.append(steps - 1, earlier).astype(int),
            np.append(steps, later).astype(int),
            np.append(0 * steps, lags),
        )


def lay_out(problem: Problem, commitments: Commitments | None, in_kinds: bool) -> Layout:
    routes, stages = Routes(problem), numbered(problem.stages or ())
    machines = tuple(sorted(problem.machines, key=lambda machine: stages.get(machine.stage or "", 0)))
    kind_of = _kinds(problem, machines) if in_kinds else np.arange(len(machines))
    kinds = tuple(machines[first] for first in np.unique(kind_of, return_index=True)[1])
    tasks = [task for job in problem.jobs for task in routes.tasks(job)]
    options, fixed_starts = _pinned(_all_options(tasks, kinds), routes, tasks, kinds, commitments)

    slowest = least_by_kind(kind_of, np.array([machine.speed for machine in machines], float))
    time = options.work / np.where(options.at_speed, slowest[options.kind], 1)
    release, min_wait, max_wait = _waits(tasks, kinds, options)
    usage, usages = _usages(routes, tasks, kinds, options)
    pauses = _pauses(routes, tasks, kinds, options, max_wait) if problem.calendars else np.ones(len(time), bool)
    too_needy = np.array([any(units > resource.capacity for resource, units in each.demands) for each in usages])
    wanted = np.zeros(len(usages))
    np.maximum.at(wanted, usage[~pauses], time[~pauses])
    longest = np.array([float(each.work_time.longest(most)) for each, most in zip(usages, wanted, strict=True)])
    usable = ~too_needy[usage] & (min_wait <= max_wait) & (pauses | (time <= longest[usage] * (1 + 1e-12)))
    columns: list[Any] = [time, release, min_wait, max_wait, pauses, usage]
    if not usable.all():
        usable |= ~np.isin(options.operation, options.operation[usable])  # only kept work can have no other option
        options, columns = options.only(usable), [column[usable] for column in columns]
    return Layout(problem, machines, kind_of, kinds, tasks, fixed_starts, options, *columns, usages)  # type: ignore[call-arg]


def numbered(keys: Iterable[Key]) -> dict[Key, int]:
    """A number for each distinct key, in order."""
    return {key: number for number, key in enumerate(dict.fromkeys(keys))}


def least_by_kind(kind_of: Ints, by_machine: Floats) -> Floats:
    least = np.full(kind_of.max() + 1, np.inf)
    np.minimum.at(least, kind_of, by_machine)
    return least


def _numbers(tasks: list[Task]) -> dict[TaskName, int]:
    return {(task.job.id, task.step): number for number, task in enumerate(tasks)}


def _kinds(problem: Problem, machines: tuple[Machine, ...]) -> Ints:
    """For a problem without rules. A machine that some job names is a kind of its own."""
    maps = (entry for job in problem.jobs for entry in (job.processing, job.release, job.setup) if type(entry) is dict)
    named = set[str]().union(*maps)
    traits = [
        machine.id if machine.id in named else (machine.stage, *(table.covers(machine) for table in problem.setups))
        for machine in machines
    ]
    return np.array([*map(numbered(traits).__getitem__, traits)], np.int64)


def _pinned(
    options: OptionRows,
    routes: Routes,
    tasks: list[Task],
    machines: tuple[Machine, ...],
    commitments: Commitments | None,
) -> tuple[OptionRows, dict[int, float]]:
    """The options that fixed and kept work leaves, and the fixed starts."""
    pins = routes.pins()
    places = {name: fixed.machine for name, fixed in pins.items()}
    places |= {(draft.job, draft.step): draft.machine for draft in (commitments.kept if commitments else ())}
    if not places:
        return options, {}
    numbers, machine_numbers = _numbers(tasks), numbered(machine.id for machine in machines)
    pinned_to = np.full(len(tasks), -1)
    pinned_to[[numbers[name] for name in places]] = [machine_numbers[name] for name in places.values()]
    kept = (pinned_to[options.operation] < 0) | (pinned_to[options.operation] == options.kind)
    return options.only(kept), {numbers[name]: fixed.start for name, fixed in pins.items() if fixed.start is not None}


def _pauses(
    routes: Routes, tasks: list[Task], machines: tuple[Machine, ...], options: OptionRows, max_wait: Floats
) -> Flags:
    pauses: Flags = np.array([task.stated_pauses is not False for task in tasks])[options.operation]
    pauses &= np.array([machine.pauses for machine in machines])[options.kind]
    if np.isfinite(max_wait).any():
        pauses &= np.isinf(max_wait) | ~np.array([*map(routes.stays_whole, tasks)])[options.operation]
    return pauses


def _all_options(tasks: list[Task], machines: tuple[Machine, ...]) -> OptionRows:
    """Each entry of a `processing` names a range of machines; a machine's own entry wins over its stage's."""
    stage_numbers = numbered(machine.stage for machine in machines)
    stage_of = np.array([stage_numbers[machine.stage] for machine in machines])
    stage_starts = np.searchsorted(stage_of, np.arange(len(stage_numbers) + 1))
    anywhere = object()
    places = numbered([*(machine.id for machine in machines), *stage_numbers, anywhere])
    firsts = np.concatenate([np.arange(len(machines)), stage_starts[:-1], [0]])
    counts = np.concatenate([np.ones(len(machines), int), np.diff(stage_starts), [len(machines)]])
    names: list[object] = []
    works: list[float] = []
    lengths = []
    for task in tasks:
        entries = task.processing
        named: Mapping[Any, float] = (
            entries if isinstance(entries, dict) else {anywhere if task.own else task.stage: entries}
        )
        names.extend(named)
        works.extend(named.values())
        lengths.append(len(named))
    place = np.fromiter(map(places.__getitem__, names), np.int64, len(names))
    owner = np.repeat(np.arange(len(tasks)), lengths)
    bound_to = np.array([-1 if task.own else stage_numbers[task.stage] for task in tasks])[owner]
    entry = np.flatnonzero((bound_to < 0) | (bound_to == stage_of[firsts[place]]))
    count = counts[place[entry]]
    if (total := int(count.sum())) > 2 * MAX_JOB_MACHINE_PAIRS:
        fault = f"{total:,} pairs of a step and a machine are more than the limit of {2 * MAX_JOB_MACHINE_PAIRS:,}"
        raise InputError(f"jobs: {fault}. Name fewer machines for each step, or split the problem.")
    machine = np.arange(total) + np.repeat(firsts[place[entry]] - (np.cumsum(count) - count), count)
    entry = np.repeat(entry, count)
    options = OptionRows(owner[entry], machine, np.array(works, float)[entry], place[entry] >= len(machines))
    pair = options.operation * len(machines) + machine
    order = np.argsort(2 * pair + options.at_speed, kind="stable")
    return options.only(order[np.diff(pair[order], prepend=-1) != 0])


def _waits(tasks: list[Task], machines: tuple[Machine, ...], options: OptionRows) -> tuple[Floats, Floats, Floats]:
    """Each option's release, and its least and longest wait."""
    usual = np.zeros((3, len(tasks)))
    usual[2] = np.inf
    by_machine = []
    for number, task in enumerate(tasks):
        job = task.job
        if task.step == 1 and not isinstance(job.release, dict):
            usual[0, number] = job.release
        elif task.step == 1 or isinstance(job.min_wait, dict) or isinstance(job.max_wait, dict):
            by_machine.append(number)
        elif task.own or job.min_wait or job.max_wait is not None:
            usual[:, number] = _waits_on(task, machines[0])
    waits, starts = usual[:, options.operation], np.searchsorted(options.operation, np.arange(len(tasks) + 1))
    for number in by_machine:
        own = slice(starts[number], starts[number + 1])
        waits[:, own].T[:] = [_waits_on(tasks[number], machines[each]) for each in options.kind[own].tolist()]
    return waits[0], waits[1], waits[2]


def _waits_on(task: Task, machine: Machine) -> tuple[float, float, float]:
    releases, most = task.job.release, task.max_wait(machine)
    release = releases.get(machine.id, 0) if isinstance(releases, dict) else releases
    return release if task.step == 1 else 0, task.min_wait(machine), np.inf if most is None else most


def _usages(
    routes: Routes, tasks: list[Task], machines: tuple[Machine, ...], options: OptionRows
) -> tuple[Ints, list[Usage]]:
    kinds: dict[object, int] = {}
    kind = np.array([kinds.setdefault(tuple(task.needs.items()), number) for number, task in enumerate(tasks)])
    pairs, usage = np.unique(kind[options.operation] * len(machines) + options.kind, return_inverse=True)
    examples = [(tasks[pair // len(machines)], machines[pair % len(machines)]) for pair in pairs.tolist()]
    return usage, [
        Usage(routes.demands(*each), routes.open_time("setup", *each), routes.open_time("processing", *each))
        for each in examples
    ]
