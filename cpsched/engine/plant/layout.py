"""A problem with plant rules as arrays of operations and their options, still in the user's own numbers."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cpsched.data.calendars import OpenTime
from cpsched.data.problem import Machine, Problem, SetupTable
from cpsched.data.replanning import Commitments, TaskName
from cpsched.data.routes import Routes, Task
from cpsched.data.rules import Resource
from cpsched.engine.layout import Flags, Floats, Ints, with_own_setups
from cpsched.errors import InputError
from cpsched.limits import MAX_JOB_MACHINE_PAIRS

Key = TypeVar("Key", bound=Hashable)


class Ways(NamedTuple):
    """Each pair of an operation and a machine that can run it, sorted."""

    operation: Ints
    machine: Ints
    work: Floats
    at_speed: Flags  # the work is still to be divided by the machine's speed

    def only(self, kept: Flags | Ints) -> "Ways":
        return Ways(self.operation[kept], self.machine[kept], self.work[kept], self.at_speed[kept])


class Usage(NamedTuple):
    """What options with the same needs have in common on one machine."""

    demands: list[tuple[Resource, int]]
    setup_time: OpenTime
    work_time: OpenTime


@dataclass(frozen=True)
class PlantLayout:
    problem: Problem
    machines: tuple[Machine, ...]  # stage by stage
    tasks: list[Task]  # the operations
    numbers: dict[TaskName, int]
    fixed_starts: dict[int, float]
    ways: Ways  # the options; the arrays below follow them
    time: Floats
    release: Floats
    min_wait: Floats
    max_wait: Floats  # or infinity
    pauses: Flags
    usage: Ints
    usages: list[Usage]


def lay_out_plant(problem: Problem, commitments: Commitments | None = None) -> PlantLayout:
    routes, stages = Routes(problem), {stage: number for number, stage in enumerate(problem.stages or ())}
    machines = tuple(sorted(problem.machines, key=lambda machine: stages.get(machine.stage or "", 0)))
    tasks = [task for job in problem.jobs for task in routes.tasks(job)]
    numbers = {(task.job.id, task.step): number for number, task in enumerate(tasks)}
    pins, fixed_starts = _pins(problem, routes, numbers, commitments)
    ways = _all_ways(tasks, machines)
    pinned_to, machine_numbers = np.full(len(tasks), -1), numbered(machine.id for machine in machines)
    pinned_to[list(pins)] = [machine_numbers[name] for name in pins.values()]
    ways = ways.only((pinned_to[ways.operation] < 0) | (pinned_to[ways.operation] == ways.machine))

    time = ways.work / np.where(ways.at_speed, np.array([machine.speed for machine in machines])[ways.machine], 1)
    release, min_wait, max_wait = _waits(tasks, machines, ways)
    pauses = np.array([task.stated_pauses is not False for task in tasks])[ways.operation]
    pauses &= np.array([machine.pauses for machine in machines])[ways.machine]
    if np.isfinite(max_wait).any():
        pauses &= np.isinf(max_wait) | ~np.array([*map(routes.stays_whole, tasks)])[ways.operation]
    usage, usages = _usages(routes, tasks, machines, ways)
    too_needy = np.array([any(units > resource.capacity for resource, units in each.demands) for each in usages])
    wanted = np.zeros(len(usages))
    np.maximum.at(wanted, usage[~pauses], time[~pauses])
    longest = np.array([float(each.work_time.longest(most)) for each, most in zip(usages, wanted, strict=True)])
    usable = ~too_needy[usage] & (min_wait <= max_wait) & (pauses | (time <= longest[usage] * (1 + 1e-12)))
    usable |= ~np.isin(ways.operation, ways.operation[usable])  # only kept work can have no other way
    columns: list[Any] = [column[usable] for column in (time, release, min_wait, max_wait, pauses, usage)]
    return PlantLayout(problem, machines, tasks, numbers, fixed_starts, ways.only(usable), *columns, usages)  # type: ignore[call-arg]


def numbered(keys: Iterable[Key]) -> dict[Key, int]:
    """A number for each distinct key, in order."""
    return {key: number for number, key in enumerate(dict.fromkeys(keys))}


def _pins(
    problem: Problem, routes: Routes, numbers: dict[TaskName, int], commitments: Commitments | None
) -> tuple[dict[int, str], dict[int, float]]:
    jobs = {job.id: job for job in problem.jobs} if problem.fixed else {}
    machines, starts = {}, {}
    for fixed in problem.fixed:
        task = routes.pinned(jobs[fixed.job], fixed)
        assert task is not None
        machines[numbers[fixed.job, task.step]] = fixed.machine
        if fixed.start is not None:
            starts[numbers[fixed.job, task.step]] = fixed.start
    kept = commitments.kept if commitments else ()
    return machines | {numbers[draft.job, draft.step]: draft.machine for draft in kept}, starts


def _all_ways(tasks: list[Task], machines: tuple[Machine, ...]) -> Ways:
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
    ways = Ways(owner[entry], machine, np.array(works, float)[entry], place[entry] >= len(machines))
    pair = ways.operation * len(machines) + machine
    order = np.argsort(2 * pair + ways.at_speed, kind="stable")
    return ways.only(order[np.diff(pair[order], prepend=-1) != 0])


def _waits(tasks: list[Task], machines: tuple[Machine, ...], ways: Ways) -> tuple[Floats, Floats, Floats]:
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
    waits, starts = usual[:, ways.operation], np.searchsorted(ways.operation, np.arange(len(tasks) + 1))
    for number in by_machine:
        options = slice(starts[number], starts[number + 1])
        waits[:, options].T[:] = [_waits_on(tasks[number], machines[each]) for each in ways.machine[options].tolist()]
    return waits[0], waits[1], waits[2]


def _waits_on(task: Task, machine: Machine) -> tuple[float, float, float]:
    releases, most = task.job.release, task.max_wait(machine)
    release = releases.get(machine.id, 0) if isinstance(releases, dict) else releases
    return release if task.step == 1 else 0, task.min_wait(machine), np.inf if most is None else most


def _usages(routes: Routes, tasks: list[Task], machines: tuple[Machine, ...], ways: Ways) -> tuple[Ints, list[Usage]]:
    kinds: dict[object, int] = {}
    kind = np.array([kinds.setdefault(tuple(task.needs.items()), number) for number, task in enumerate(tasks)])
    pairs, usage = np.unique(kind[ways.operation] * len(machines) + ways.machine, return_inverse=True)
    examples = [(tasks[pair // len(machines)], machines[pair % len(machines)]) for pair in pairs.tolist()]
    return usage, [
        Usage(routes.demands(*each), routes.open_time("setup", *each), routes.open_time("processing", *each))
        for each in examples
    ]


class SetupLayout(NamedTuple):
    times: Floats  # all tables, flat; entry 0 is a zero, where machines without setups point
    row: Ints  # [option]
    column: Ints  # [option]
    first_row: Ints  # [machine]
    longest_into: Floats  # [option]
    parts: tuple[Floats, ...]  # each time is the sum of one number from each
    blocks: list[tuple[int, SetupTable, Ints]]  # where each table begins, and the keys of its columns

    def changeover(self, entry: int) -> tuple[SetupTable, int, int]:
        """The table of one of `times`, and the places of its two keys. The row after the last is `initial`."""
        offset, table, keys = next(block for block in reversed(self.blocks) if block[0] <= entry)
        before, column = divmod(entry - offset, len(keys))
        return table, before, int(keys[column])


def lay_out_setups(layout: PlantLayout) -> SetupLayout:
    """Each table has all its rows, and one more for `initial`."""
    problem, ways, own = layout.problem, layout.ways, _own_setups(layout)
    arrays, size, blocks, changeovers = [np.zeros(1)], 1, [], []
    row, column = np.zeros_like(ways.machine), np.zeros_like(ways.machine)
    first_row, longest_into = np.zeros(len(layout.machines), np.int64), np.zeros(len(ways.machine))
    keys_of_tasks: dict[object, tuple[dict[str, int], Ints]] = {}
    bare = [machine.id for machine in layout.machines if not any(table.covers(machine) for table in problem.setups)]
    no_table = [SetupTable(on=tuple(bare), keys=("any",), times=np.zeros((1, 1)))] if bare and own is not None else []
    for table in (*problem.setups, *no_table):
        if table.keys not in keys_of_tasks:
            places = numbered(table.keys or (job.id for job in problem.jobs))
            keys = np.array([places.get(task.key_in(places) or "", 0) for task in layout.tasks])
            keys_of_tasks[table.keys] = (places, keys)
        places, keys = keys_of_tasks[table.keys]
        covered = np.array([table.covers(machine) for machine in layout.machines])
        block = np.vstack([table.times, np.zeros(len(places)) if table.initial is None else table.initial])
        options, column_keys = np.flatnonzero(covered[ways.machine]), np.arange(len(places))
        column[options] = key = keys[ways.operation[options]]
        if own is not None and len(options):
            changeovers.append(block.ravel())
            block, column[options], column_keys = with_own_setups(block, key, own[options], size)
        width = len(column_keys)
        row[options] = size + width * key
        longest_into[options] = np.where(np.isinf(block), 0, block).max(axis=0)[column[options]]
        for number in np.flatnonzero(covered):
            first_row[number] = size + width * places.get(layout.machines[number].state or "", len(places))
        arrays.append(block.ravel())
        blocks.append((size, table, column_keys))
        size += block.size
    times = np.concatenate(arrays)
    parts = (times,) if own is None else (*changeovers, own)
    return SetupLayout(times, row, column, first_row, longest_into, parts, blocks)


def _own_setups(layout: PlantLayout) -> Floats | None:
    """[option]"""
    if not layout.problem.has_own_setups:
        return None
    ways, setups = layout.ways, [task.setup or 0.0 for task in layout.tasks]
    own = np.array([0.0 if isinstance(setup, dict) else setup for setup in setups])[ways.operation]
    by_machine = np.flatnonzero(np.array([isinstance(setup, dict) for setup in setups])[ways.operation])
    pairs = zip(ways.operation[by_machine].tolist(), ways.machine[by_machine].tolist(), strict=True)
    own[by_machine] = [layout.tasks[number].setup_on(layout.machines[machine]) for number, machine in pairs]
    return own
