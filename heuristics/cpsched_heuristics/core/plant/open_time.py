"""Arithmetic in a calendar's open time."""

import numpy as np

from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, STRETCH, Plant
from cpsched_heuristics.core.records import Ints, Row, Table, table
from cpsched_heuristics.jit.decorators import inlined


@inlined
def _stretch_after(plant: Plant, calendar: int, moment: int) -> int:
    """The first stretch that ends after `moment`. Plans lie early in the horizon, so the range grows from its start."""
    low, last = int(plant.calendars[calendar].first), plant.calendars[calendar].end - 1
    count = 32
    while low + count <= last and plant.stretches[low + count - 1].end <= moment:
        low, count = low + count, 4 * count
    count = min(count, last - low + 1)
    while count > 1:
        half = count >> 1
        low += half * (plant.stretches[low + half - 1].end <= moment)
        count -= half
    return low


@inlined
def open_span(plant: Plant, calendar: int, moment: int, length: int, pauses: bool) -> tuple[int, int]:
    """The first start from `moment` on of an activity of this length, and its end."""
    if calendar == ALWAYS_OPEN:
        return moment, moment + length
    index = _stretch_after(plant, calendar, moment)
    start = max(moment, plant.stretches[index].begin)
    resumed, rest = start, length
    while resumed + rest > plant.stretches[index].end:
        if pauses:
            rest -= plant.stretches[index].end - resumed
        index += 1
        resumed = plant.stretches[index].begin
    return start if pauses else resumed, resumed + rest


@inlined
def open_time_before(plant: Plant, calendar: int, moment: int) -> int:
    if calendar == ALWAYS_OPEN:
        return moment
    stretch = plant.stretches[_stretch_after(plant, calendar, moment)]
    return int(stretch.open_before + max(0, moment - stretch.begin))


@inlined
def moment_after(plant: Plant, calendar: int, open_time: int) -> int:
    """The last moment before which there has been no more open time than this."""
    if calendar == ALWAYS_OPEN:
        return open_time
    low, high = int(plant.calendars[calendar].first), plant.calendars[calendar].end - 1
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if plant.stretches[middle].open_before <= open_time else (low, middle - 1)
    return int(plant.stretches[low].begin + open_time - plant.stretches[low].open_before)


@inlined
def latest_start(plant: Plant, calendar: int, end: int, length: int) -> int:
    """The last start of pausing work of this length that is done by `end`; negative if there is none."""
    if calendar == ALWAYS_OPEN or length == 0:
        return end - length
    index, first = _stretch_after(plant, calendar, end), plant.calendars[calendar].first
    wanted = plant.stretches[index].open_before + max(0, end - plant.stretches[index].begin) - length
    while index > first and plant.stretches[index].open_before > wanted:
        index -= 1
    return int(wanted if wanted < 0 else plant.stretches[index].begin + wanted - plant.stretches[index].open_before)


@inlined
def last_start_by(plant: Plant, mode: Row, end: int) -> int:
    """`latest_start` of an option's processing, which may have to fit one stretch."""
    if mode.pauses or mode.calendar == ALWAYS_OPEN:
        return latest_start(plant, mode.calendar, end, mode.time)
    for index in range(_stretch_after(plant, mode.calendar, end), plant.calendars[mode.calendar].first - 1, -1):
        start = min(end, plant.stretches[index].end) - mode.time
        if start >= plant.stretches[index].begin:
            return int(start)
    return -1


@inlined
def start_to_end_at(plant: Plant, calendar: int, end: int, length: int, pauses: bool) -> int:
    """A floor for the start, so that the work ends at `end` or as soon after as it can."""
    if not pauses or length == 0:
        return end - length
    return latest_start(plant, calendar, end - 1, length) + 1


def stretches_of(plant: Plant, calendar: int) -> Table:
    return plant.stretches[plant.calendars.first[calendar] : plant.calendars.end[calendar]]


def new_stretches(begins: Ints, ends: Ints) -> Table:
    """From spans in order of their begins, which may touch or overlap. The last goes on to NEVER."""
    ends = np.maximum.accumulate(ends)
    apart = begins[1:] > ends[:-1]
    rows = table(1 + int(apart.sum()), STRETCH)
    rows.begin, rows.end = begins[np.append(True, apart)], ends[np.append(apart, True)]
    rows.open_before[1:] = np.cumsum((rows.end - rows.begin)[:-1])
    return rows


def united(plant: Plant, calendars: Ints) -> Table:
    """The stretches in which any of these calendars is open."""
    spans = np.sort(np.concatenate([stretches_of(plant, each) for each in calendars.tolist()]), order="begin")
    return new_stretches(spans["begin"], spans["end"])


def open_before(stretches: Table, moments: Ints) -> Ints:
    """`open_time_before` for many moments."""
    index = np.searchsorted(stretches.end[:-1], moments)
    return np.asarray(stretches.open_before[index] + np.maximum(0, moments - stretches.begin[index]))


def first_moments(stretches: Table, open_times: Ints) -> Ints:
    """When there has first been each amount of open time."""
    index = np.searchsorted(stretches.open_before[1:], open_times)
    return np.where(open_times > 0, stretches.begin[index] + open_times - stretches.open_before[index], 0)
