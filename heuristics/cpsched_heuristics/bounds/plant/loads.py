"""What follows from the work that must pass through one machine, a group of machines, or a resource."""

import heapq
from collections import Counter
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.plant.setups import LeastSetups, least_busy_time, options_by_machine
from cpsched_heuristics.bounds.plant.windows import Heads
from cpsched_heuristics.core.plant.open_time import first_moments, open_before, stretches_of
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, ORDINARY, SETUP, Plant
from cpsched_heuristics.core.records import Ints

_GROUP_WORK = 10_000_000  # groups × options
_PROBES = 256
_FEWEST_GROUPS, _MOST_GROUPS = 2, 200


class Group(NamedTuple):
    machines: Ints
    operations: Ints  # that can run nowhere else
    times: Ints  # their shortest
    calendars: Ints  # [machine of the group]: one that is open whenever the machine processes
    busy_calendars: Ints  # the same, for processing and setups


class Finish(NamedTuple):
    """One of these operations ends at this moment or later."""

    operations: Ints
    moment: int


def machine_groups(plant: Plant) -> list[Group]:
    """All machines, and the sets of machines among which the most work has its choice."""
    options, firsts = plant.options, plant.operations.first_option
    machine, shortest = np.array(options.machine), np.minimum.reduceat(options.time, firsts)
    work: Counter[bytes] = Counter()
    for first, end, time in zip(firsts.tolist(), plant.operations.end_option.tolist(), shortest.tolist(), strict=True):
        work[machine[first:end].tobytes()] += time // (end - first)
    one_at_a_time = (plant.machines.kind == ORDINARY) & (plant.machines.capacity == 0)
    most = min(_MOST_GROUPS, max(_FEWEST_GROUPS, _GROUP_WORK // len(options)))
    by_machine, stages = options_by_machine(plant), plant.machines.stage
    whole = [
        np.flatnonzero(one_at_a_time & each) for each in (True, *(stages == each for each in np.unique(stages)[:most]))
    ]
    keys = {*(each.astype(machine.dtype).tobytes() for each in whole), *(key for key, _ in work.most_common(most))}
    both = np.column_stack([options.calendar, options.setup_calendar])
    calendars = np.array([(_common(both[each, 0]), _common(both[each].ravel())) for each in by_machine])
    groups = []
    for key in sorted(keys):
        inside = np.isin(np.arange(len(stages)), np.frombuffer(key, machine.dtype)) & one_at_a_time
        machines = np.flatnonzero(inside)
        if len(operations := np.flatnonzero(np.logical_and.reduceat(inside[machine], firsts))):
            groups.append(Group(machines, operations, shortest[operations], *calendars[machines].T))
    return groups


def _common(calendars: Ints) -> int:
    return int(calendars[0]) if len(calendars) and (calendars == calendars[0]).all() else ALWAYS_OPEN


def group_finish(plant: Plant, group: Group, heads: Heads, least: LeastSetups) -> Finish:
    """The machines need that much open time: after the first head for processing, and in all with setups."""
    available, head = plant.machines.available[group.machines], heads.start[group.operations].min()
    moment = _done_by(plant, group.calendars, np.maximum(available, head), int(group.times.sum()))
    if least.entering.any():
        busy = least_busy_time(plant, least, group.machines, group.operations, plant.options.time)
        moment = max(moment, _done_by(plant, group.busy_calendars, available, busy))
    return Finish(group.operations, moment)


def _done_by(plant: Plant, calendars: Ints, begins: Ints, work: int) -> int:
    """The first moment by which machines with these calendars and first moments can have done this much work."""
    alike = [(each, open_before(stretches_of(plant, each), begins[calendars == each])) for each in np.unique(calendars)]
    calendar, lost = alike[0]
    shared = -(-(np.cumsum(np.sort(lost)) + work) // np.arange(1, len(lost) + 1))
    low, high = 0, int(first_moments(stretches_of(plant, calendar), shared.min())) if work else 0
    while len(alike) > 1 and low + 1 < high:
        moments = low + (high - low) * np.arange(_PROBES + 1) // _PROBES
        done = sum(
            np.maximum(0, open_before(stretches_of(plant, each), moments) - lost[:, None]).sum(0)
            for each, lost in alike
        )
        enough = int(np.searchsorted(done, work))
        low, high = int(moments[enough - 1]), int(moments[enough])
    return high


def resource_finishes(plant: Plant, heads: Heads) -> list[Finish]:
    options, firsts, finishes = plant.options, plant.operations.first_option, []
    demands, usage = np.unique(options.first_demand.astype(np.int64) << 32 | options.end_demand, return_inverse=True)
    for number in np.flatnonzero(plant.resources.during != SETUP)[: max(_FEWEST_GROUPS, _GROUP_WORK // len(options))]:
        before = np.append(0, np.cumsum(np.where(plant.demands.resource == number, plant.demands.units, 0)))
        units = (before[demands & 0xFFFFFFFF] - before[demands >> 32])[usage]
        units = units * (plant.machines.capacity[options.machine] == 0)  # the jobs of a load share what they need
        loads = np.minimum.reduceat(units * options.time.astype(float), firsts)
        if len(operations := np.flatnonzero(loads)):
            length = np.ceil(loads.sum() / plant.resources.capacity[number] * (1 - 1e-12)).astype(np.int64)
            calendar = _common(options.calendar[units > 0])
            open_time = open_before(stretches_of(plant, calendar), heads.start[operations].min()) + length
            finishes.append(Finish(operations, int(first_moments(stretches_of(plant, calendar), open_time))))
    return finishes


def group_lateness(plant: Plant, group: Group, heads: Heads, latest: Ints) -> int:
    """Some operation of the group ends at least this long after its `latest` end."""
    starts, latest = heads.start[group.operations], latest[group.operations]
    if len(group.machines) == 1:
        calendar = int(group.calendars[0])
        ends = _preemptive_ends(open_before(stretches_of(plant, calendar), starts), group.times, latest)
        return int((first_moments(stretches_of(plant, calendar), ends) - latest).max())
    # Each machine that is used has a first and a last operation of its own.
    used = min(len(group.machines), len(starts))
    margins = np.sort(starts)[:used] - np.minimum(np.sort(latest)[::-1][:used], 4 * plant.horizon)
    return int((-((-group.times.sum() - np.cumsum(margins)) // np.arange(1, used + 1))).min())


def _preemptive_ends(starts: Ints, times: Ints, latest: Ints) -> Ints:
    """Jackson's rule: run the most urgent operation that has arrived, and let a more urgent one interrupt it."""
    left, urgency, ends, now = times.tolist(), latest.tolist(), [0] * len(times), 0
    waiting: list[tuple[int, int]] = []
    order = np.argsort(starts, kind="stable")
    arrivals = starts[order].tolist()
    for operation, arrival, following in zip(order.tolist(), arrivals, [*arrivals[1:], np.inf], strict=True):
        heapq.heappush(waiting, (urgency[operation], operation))
        now = arrival
        while waiting and now + left[waiting[0][1]] <= following:
            done = heapq.heappop(waiting)[1]
            ends[done] = now = now + left[done]
        if waiting:
            left[waiting[0][1]] -= following - now
    return np.array(ends)
