"""What the operations of one load ask for together."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, CALENDAR, DEMAND, STRETCH, Plant
from cpsched_heuristics.core.records import Row, Table, table
from cpsched_heuristics.jit.decorators import inlined, subroutine

_SPARE_CALENDARS = 4  # for processing and for the setup, two each that take turns


class Tables(NamedTuple):
    calendars: Table
    stretches: Table
    demands: Table


def with_spare_rows(plant: Plant) -> Tables:
    """Copies of the tables, with room for one load's demands and for the time that its calendars share."""
    room = len(plant.stretches) * bool(len(plant.resources))
    spare = table(_SPARE_CALENDARS, CALENDAR)
    spare.first = len(plant.stretches) + room * np.arange(_SPARE_CALENDARS)
    added = (spare, table(room * _SPARE_CALENDARS, STRETCH), table(len(plant.resources), DEMAND))
    own = (plant.calendars, plant.stretches, plant.demands)
    return Tables(
        *(np.concatenate(pair, dtype=pair[1].dtype).view(np.recarray) for pair in zip(own, added, strict=True))
    )


@subroutine
def add_to_load(plant: Plant, load: Row, mode: Row) -> None:
    """`load` began as a copy of its first option. The plant must have spare rows."""
    load.time, load.pauses = max(load.time, mode.time), min(load.pauses, mode.pauses)
    if plant.setup_keys[mode.column].own > plant.setup_keys[load.column].own:
        load.column = mode.column
    if mode.first_demand == load.first_demand and mode.end_demand == load.end_demand:
        return
    spare = len(plant.calendars) - _SPARE_CALENDARS
    load.calendar = _shared_time(plant, load.calendar, mode.calendar, spare)
    load.setup_calendar = _shared_time(plant, load.setup_calendar, mode.setup_calendar, spare + 2)
    first, end = load.first_demand, load.end_demand
    if first != len(plant.demands) - len(plant.resources):
        load.first_demand = load.end_demand = len(plant.demands) - len(plant.resources)
        _add_demands(plant, load, first, end)
    _add_demands(plant, load, mode.first_demand, mode.end_demand)


@inlined
def _add_demands(plant: Plant, load: Row, first: int, end: int) -> None:
    for index in range(first, end):
        demand, place = plant.demands[index], int(load.first_demand)
        while place < load.end_demand and plant.demands[place].resource != demand.resource:
            place += 1
        if place == load.end_demand or plant.demands[place].units < demand.units:
            plant.demands[place], load.end_demand = demand, max(load.end_demand, place + 1)


@subroutine
def _shared_time(plant: Plant, one: int, other: int, spare: int) -> int:
    """A calendar that is open when both are: one of them, `spare` or the one after it."""
    if one == other or ALWAYS_OPEN in (one, other):
        return max(one, other)
    number = spare + (one == spare)
    first, second, shared = plant.calendars[one], plant.calendars[other], plant.calendars[number]
    shared.closes_at, shared.end = min(first.closes_at, second.closes_at), shared.first
    index, other_index, open_time = int(first.first), int(second.first), 0
    while index < first.end and other_index < second.end:
        left, right = plant.stretches[index], plant.stretches[other_index]
        begin, end = max(left.begin, right.begin), min(left.end, right.end)
        if begin < end:
            row = plant.stretches[shared.end]
            row.begin, row.end, row.open_before = begin, end, open_time
            shared.end, open_time = shared.end + 1, open_time + end - begin
        index, other_index = index + (left.end == end), other_index + (right.end == end)
    return number
