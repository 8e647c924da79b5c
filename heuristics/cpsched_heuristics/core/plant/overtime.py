"""The calendars that follow from the overtime that a plan buys."""

from cpsched_heuristics.core.plant.tables import NONE, Plant
from cpsched_heuristics.core.records import Ints, Row
from cpsched_heuristics.jit.decorators import inlined, subroutine


@subroutine
def open_calendars(plant: Plant, bought: Ints) -> None:
    """It writes to the plant's calendars, which must be a thread's own. Each has room for all its pieces."""
    for number in range(len(plant.calendars)):
        calendar = plant.calendars[number]
        if calendar.first_piece == calendar.end_piece:
            continue
        count, open_time = int(calendar.first), 0
        for index in range(calendar.first_piece, calendar.end_piece):
            piece, last = plant.pieces[index], plant.stretches[count - 1]
            if not _is_open(plant, piece, bought):
                continue
            if count == calendar.first or last.end < piece.begin:
                last, count = plant.stretches[count], count + 1
                last.begin, last.end, last.open_before = piece.begin, piece.begin, open_time
            last.end = max(last.end, piece.end)
            open_time = last.open_before + last.end - last.begin
        calendar.end = count


@inlined
def _is_open(plant: Plant, piece: Row, bought: Ints) -> bool:
    group, met = NONE, True
    for index in range(piece.first_need, piece.end_need):
        need = plant.needs[index]
        if need.group != group:
            if not met:
                return False
            group, met = need.group, False
        met |= bought[need.offer] != 0
    return met
