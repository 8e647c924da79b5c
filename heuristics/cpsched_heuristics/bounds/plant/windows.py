"""How early each operation can run, and how late it may, if it is done and never has to wait for a machine."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.open_time import latest_start, open_span
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, LEFT_OUT, Plant
from cpsched_heuristics.core.records import Ints, Row
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel


class Heads(NamedTuple):
    order: Ints  # every operation, after all that it waits for
    start: Ints  # [operation]
    end: Ints  # [operation]


def find_heads(plant: Plant, least_setup: Ints) -> Heads:
    """`least_setup` is by option."""
    heads = Heads(*(np.full(len(plant.operations), NEVER) for _ in Heads._fields))
    _fill_heads(plant, least_setup, (plant.operations.end_link - plant.operations.first_link).astype(np.int64), heads)
    return heads


@inlined
def _end_of_work(plant: Plant, facts: Row) -> int:
    """Of its options, without the one that leaves it out, unless it has no other."""
    optional = plant.machines[plant.options[facts.end_option - 1].machine].kind == LEFT_OUT
    return int(max(facts.end_option - optional, facts.first_option + 1))


@kernel
def _fill_heads(plant: Plant, least_setup: Ints, waiting: Ints, heads: Heads) -> None:
    count = 0
    for operation in range(len(waiting)):
        if waiting[operation] == 0:
            heads.order[count], count = operation, count + 1
    for place in range(len(waiting)):
        operation = heads.order[place]
        facts, linked = plant.operations[operation], -NEVER
        for index in range(facts.first_link, facts.end_link):
            earlier = plant.links[index].operation
            linked = max(
                linked, (heads.start[earlier] if facts.transfer else heads.end[earlier]) + plant.links[index].lag
            )
        for option in range(facts.first_option, _end_of_work(plant, facts)):
            mode = plant.options[option]
            arrival = max(mode.release, linked + mode.min_wait)
            free = max(plant.machines[mode.machine].available, facts.setup_not_before)
            ready = least_setup[option] + (max(free, arrival) if plant.setup_after_arrival else free)
            ready = max(ready, arrival, facts.not_before)
            start, end = open_span(plant, mode.calendar, ready, mode.time, mode.pauses != 0)
            heads.start[operation] = min(heads.start[operation], start)
            heads.end[operation] = min(heads.end[operation], end)
        fed = heads.end[operation - 1] if facts.transfer else 0
        heads.end[operation] = max(heads.end[operation], facts.end_not_before, fed)
        for index in range(facts.first_follower, facts.end_follower):
            follower = plant.followers[index].operation
            waiting[follower] -= 1
            if waiting[follower] == 0:
                heads.order[count], count = follower, count + 1


def latest_ends(plant: Plant, heads: Heads, completions: Ints, calendars: bool) -> Ints:
    """[operation]: the last end that lets every job be complete in time. Without `calendars`, time is always open."""
    ends = np.full(len(plant.operations), NEVER)
    ends[plant.jobs.last] = completions
    _lower_ends(plant, heads.order, ends, calendars)
    return ends


@kernel
def _lower_ends(plant: Plant, order: Ints, ends: Ints, calendars: bool) -> None:
    for place in range(len(order) - 1, -1, -1):
        facts, arrival = plant.operations[order[place]], -NEVER
        for option in range(facts.first_option, _end_of_work(plant, facts)):
            mode = plant.options[option]
            start = latest_start(plant, mode.calendar if calendars else ALWAYS_OPEN, ends[order[place]], mode.time)
            arrival = max(arrival, ends[order[place]] if facts.transfer else start - mode.min_wait)
        for index in range(facts.first_link, facts.end_link):
            link = plant.links[index]
            ends[link.operation] = min(ends[link.operation], arrival - link.lag)
