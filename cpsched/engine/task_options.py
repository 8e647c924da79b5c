"""The ways in which each operation can run: on which machine, in which mode, and with whom."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import islice, product
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from cpsched.data.calendars import Offer, OpenTime
from cpsched.data.problem import Machine
from cpsched.data.routes import MOST_WAYS, Routes, Task
from cpsched.data.rules import Resource
from cpsched.errors import InputError, quoted
from cpsched.limits import MAX_JOB_MACHINE_PAIRS
from cpsched_heuristics.core.records import Floats, Ints

Key = TypeVar("Key", bound=Hashable)
Flags = NDArray[np.bool_]


class OptionRows(NamedTuple):
    """Sorted by operation, and then by kind of machine."""

    operation: Ints
    kind: Ints
    work: Floats
    at_speed: Flags  # the work is still to be divided by the machine's speed

    def only(self, kept: Flags | Ints) -> "OptionRows":
        return OptionRows(self.operation[kept], self.kind[kept], self.work[kept], self.at_speed[kept])


class Usage(NamedTuple):
    """What options with the same needs and the same picks have in common on one machine."""

    demands: list[tuple[Resource, int]]
    setup_time: OpenTime  # with all overtime bought
    work_time: OpenTime
    setup_offers: tuple[Offer, ...] = ()
    work_offers: tuple[Offer, ...] = ()
    picks: tuple[str, ...] = ()


def numbered(keys: Iterable[Key]) -> dict[Key, int]:
    """A number for each distinct key, in order."""
    return {key: number for number, key in enumerate(dict.fromkeys(keys))}


def spread(firsts: Ints, counts: Ints) -> Ints:
    """The ranges of these lengths from these numbers, one after the other."""
    if (total := int(counts.sum())) > 2 * MAX_JOB_MACHINE_PAIRS:
        fault = f"{total:,} ways to run a step are more than the limit of {2 * MAX_JOB_MACHINE_PAIRS:,}"
        raise InputError(f"jobs: {fault}. Name fewer machines, modes or people for each step, or split the problem.")
    return np.asarray(np.arange(total) + np.repeat(firsts - (np.cumsum(counts) - counts), counts))


def machine_options(tasks: list[Task], machines: tuple[Machine, ...]) -> OptionRows:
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
    machine = spread(firsts[place[entry]], count)
    entry = np.repeat(entry, count)
    options = OptionRows(owner[entry], machine, np.array(works, float)[entry], place[entry] >= len(machines))
    pair = options.operation * len(machines) + machine
    order = np.argsort(2 * pair + options.at_speed, kind="stable")
    return options.only(order[np.diff(pair[order], prepend=-1) != 0])


def with_picks(
    routes: Routes, tasks: list[Task], machines: tuple[Machine, ...], options: OptionRows
) -> tuple[OptionRows, Ints, list[Usage]]:
    """An option for each choice of people, with its usage."""
    kinds: dict[object, int] = {}
    kind = np.array([kinds.setdefault(tuple(task.needs.items()), number) for number, task in enumerate(tasks)])
    pairs, pair = np.unique(kind[options.operation] * len(machines) + options.kind, return_inverse=True)
    choices = [_usages(routes, tasks[each // len(machines)], machines[each % len(machines)]) for each in pairs.tolist()]
    usages, counts = [usage for each in choices for usage in each], np.array([*map(len, choices)], np.int64)
    if len(usages) == len(choices):
        return options, pair, usages
    usage = spread((np.cumsum(counts) - counts)[pair], counts[pair])
    return options.only(np.repeat(np.arange(len(pair)), counts[pair])), usage, usages


def _usages(routes: Routes, task: Task, machine: Machine) -> list[Usage]:
    choices = islice(product(*routes.skills(task, machine).values()), MOST_WAYS + 1)
    if len(ways := [task._replace(picks=picks) for picks in choices]) > MOST_WAYS:
        fault = f"there are more than {MOST_WAYS:,} ways to pick people for its skills on {quoted(machine.id)}"
        raise InputError(f"job {quoted(task.job.id)}, needs: {fault}. Make equal people one resource with a capacity.")
    return [
        Usage(
            routes.demands(way, machine),
            routes.open_time("setup", way, machine),
            routes.open_time("processing", way, machine),
            routes.offers("setup", way, machine),
            routes.offers("processing", way, machine),
            way.picks,
        )
        for way in ways
    ]


def may_pause(
    routes: Routes, tasks: list[Task], machines: tuple[Machine, ...], options: OptionRows, max_wait: Floats
) -> Flags:
    pauses: Flags = np.array([task.stated_pauses is not False for task in tasks])[options.operation]
    pauses &= np.array([machine.pauses for machine in machines])[options.kind]
    if np.isfinite(max_wait).any():
        pauses &= np.isinf(max_wait) | ~np.array([*map(routes.stays_whole, tasks)])[options.operation]
    return pauses


def waits_of(tasks: list[Task], machines: tuple[Machine, ...], options: OptionRows) -> tuple[Floats, Floats, Floats]:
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
