"""The level of each material over time, as operations are placed and taken back."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.tables import DELIVERY, Plant
from cpsched_heuristics.core.records import Row, Table, record, table
from cpsched_heuristics.jit.decorators import inlined, subroutine

LEVEL = record(wide="final wanted", narrow="first end")


class Stock(NamedTuple):
    levels: Table  # [material]: it changes at `events[first:end]`, and is `final` after them
    events: Table  # in order of time, one for a moment


def new_stock(plant: Plant) -> Stock:
    materials = plant.materials
    room = materials.end_delivery - materials.first_delivery
    room = room + 2 * np.bincount(plant.flows.material, minlength=len(materials))
    levels = table(len(materials), LEVEL)
    levels.first = np.cumsum(room) - room
    return Stock(levels, table(int(room.sum()), DELIVERY))


@subroutine
def restock(plant: Plant, stock: Stock) -> None:
    for material in range(len(plant.materials)):
        level = stock.levels[material]
        level.end, level.final = level.first, 0
        for index in range(plant.materials[material].first_delivery, plant.materials[material].end_delivery):
            _add(stock, level, plant.deliveries[index].time, plant.deliveries[index].amount)


@subroutine
def _add(stock: Stock, level: Row, time: int, amount: int) -> None:
    events, place = stock.events, int(level.end)
    level.final += amount
    while place > level.first and events[place - 1].time > time:
        place -= 1
    if place > level.first and events[place - 1].time == time:
        events[place - 1].amount += amount
        if not events[place - 1].amount:
            for index in range(place, level.end):
                events[index - 1] = events[index]
            level.end -= 1
    elif amount:
        for index in range(level.end, place, -1):
            events[index] = events[index - 1]
        events[place].time, events[place].amount, level.end = time, amount, level.end + 1


@inlined
def book(plant: Plant, stock: Stock, operation: int, slot: Row, sign: int) -> None:
    """Count what a timed operation consumes and produces in, or out again."""
    for index in range(plant.operations[operation].first_flow, plant.operations[operation].end_flow):
        flow = plant.flows[index]
        if flow.consumed:
            _add(stock, stock.levels[flow.material], slot.start, -sign * flow.consumed)
        if flow.produced:
            _add(stock, stock.levels[flow.material], slot.end, sign * flow.produced)


@inlined
def want(plant: Plant, stock: Stock, operation: int, takes_time: bool) -> None:
    """What starts together is wanted together."""
    for index in range(plant.operations[operation].first_flow, plant.operations[operation].end_flow):
        flow = plant.flows[index]
        stock.levels[flow.material].wanted += flow.consumed - (0 if takes_time else flow.produced)


@inlined
def supplied_at(plant: Plant, stock: Stock, operation: int) -> int:
    """From when what is wanted of its materials can be spared for ever. It waits for none that never can."""
    moment = 0
    for index in range(plant.operations[operation].first_flow, plant.operations[operation].end_flow):
        level = stock.levels[plant.flows[index].material]
        left, place = level.final - level.wanted, int(level.end)
        while level.wanted > 0 and left >= 0 and place > level.first:
            place -= 1
            left -= stock.events[place].amount
            moment = max(moment, stock.events[place].time) if left < 0 else moment
        level.wanted = 0
    return int(moment)


@subroutine
def shortage(plant: Plant, stock: Stock) -> int:
    """As a violation: the largest of each material, where a usual amount counts as a typical operation."""
    violation = 0
    for material in range(len(plant.materials)):
        left = lowest = 0
        for index in range(stock.levels[material].first, stock.levels[material].end):
            left += stock.events[index].amount
            lowest = min(lowest, left)
        if lowest < 0:
            violation += plant.typical + int(plant.typical * min(-lowest / plant.materials[material].usual, 1e5))
    return violation
