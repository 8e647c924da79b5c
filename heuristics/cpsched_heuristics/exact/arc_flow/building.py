"""Builds the network for one deadline from job prices, with only the arcs that lie on a path that loses little."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.exact.arc_flow.network import (
    BEST,
    SECOND,
    UNREACHED,
    VIA,
    ArcNetwork,
    note_value,
    value_towards,
)
from cpsched_heuristics.exact.walks import UNREACHED as NO_WALK
from cpsched_heuristics.exact.walks import Arcs, Table, Walks, earliest_free, value_before
from cpsched_heuristics.jit.decorators import kernel

_OPENING = -1  # as an arc's target
_NARROWING = 0.75
_LEAST_LOSS = 1e-3  # of the mean price


class Built(NamedTuple):
    network: ArcNetwork
    complete: bool  # whether it holds every schedule that ends by the deadline


class _Draft(NamedTuple):
    """One class. A place is (deadline − a job's end) × jobs + the job + 1, and the deadline has the place 0."""

    cells: Ints  # [place]: the best paths from the deadline to there
    arcs: Ints  # [arc]: the places of its source and its target


class Builder:
    def __init__(self, walks: Walks) -> None:
        self._walks = walks
        self._reach = np.full(len(walks.counts), 0.5)  # [class]: the greatest loss that fitted, in mean prices

    def build(self, prices: Floats, deadline: int, slack: int, most_arcs: int) -> Built:
        """`slack` is at least that of `walks.whole_prices(prices)` at this deadline, in their units."""
        walks, whole, complete = self._walks, self._walks.whole_prices(prices), True
        unit, jobs = max(1.0, float(np.abs(whole).mean())), walks.jobs
        draft = _Draft(np.empty((1 + (deadline + 1) * jobs, 3), np.int64), np.empty((most_arcs, 2), np.int64))
        parts = []
        for kind, share in enumerate(walks.counts / walks.counts.sum()):
            ceiling, room = walks.fill(kind, whole, walks.eligible[kind], deadline)[-1], int(share * most_arcs)
            fixed = walks.arcs[kind], walks.table, walks.grain, walks.spare_rows[kind], whole, deadline
            loss, overflowed = min(slack, int(self._reach[kind] * unit)), False
            while True:
                count = _list_arcs(*fixed, ceiling - loss, draft, room)
                if count == room and loss > 0:
                    loss, overflowed = int(_NARROWING * loss) * (loss > _LEAST_LOSS * unit), True
                elif 2 * count < room and loss < slack and not overflowed:
                    loss = min(slack, int(max(_LEAST_LOSS * unit, 1 + loss / _NARROWING)))
                else:
                    break
            if loss < slack:
                self._reach[kind] = loss / unit
            complete &= count < room and loss >= slack
            parts.append(draft.arcs[:count].copy())
        return Built(_joined(parts, jobs), complete)


def _joined(parts: list[Ints], jobs: int) -> ArcNetwork:
    job, kinds, sources, degrees, count = [np.array([jobs])], [np.array([0])], [], [np.array([0])], 1
    for kind, arcs in enumerate(parts):
        opening = arcs.max(initial=0) + 1
        targets = np.where(arcs[:, 1] == _OPENING, opening, arcs[:, 1])
        arriving = np.bincount(targets, minlength=opening + 1)
        places = np.append(np.flatnonzero(arriving[:-1]), opening)
        number = np.zeros(opening + 1, np.uint32)
        number[places] = count + np.arange(len(places))
        job.append(np.append((places[:-1] - 1) % jobs, jobs + 1))
        kinds.append(np.full(len(places), kind))
        sources.append(number[arcs[np.argsort(targets), 0]])
        degrees.append(arriving[places])
        count += len(places)
    all_jobs, first_arc = np.concatenate(job), np.append(0, np.cumsum(np.concatenate(degrees)))
    return ArcNetwork(
        all_jobs, np.concatenate(kinds), first_arc, np.concatenate(sources), np.flatnonzero(all_jobs > jobs)
    )


@kernel
def _list_arcs(
    arcs: Arcs, table: Table, grain: int, spare: int, prices: Ints, deadline: int, floor: int, draft: _Draft, room: int
) -> int:
    """The arcs of all orders worth `floor` or more, and perhaps others. Returns their number, or `room` if too many."""
    cells, jobs, count = draft.cells, len(prices), 0
    for place in range(len(cells)):
        cells[place, BEST], cells[place, SECOND], cells[place, VIA] = UNREACHED, UNREACHED, -1
    cells[0, BEST] = 0
    for place in range(len(cells)):
        if cells[place, BEST] == UNREACHED:
            continue
        job, end = (place - 1) % jobs if place else jobs + 1, deadline - max(0, place - 1) // jobs
        for rank in range(arcs.before.shape[1] if place else len(arcs.members)):
            before = int(np.int64(arcs.before[job, rank]) if place else arcs.members[rank])
            free = end - arcs.processing[job] - arcs.setup[job, rank] if place else end
            if free < (earliest_free(arcs, job) if place else 0):
                break
            if cells[place, BEST] + table.peak[free // grain + spare] < floor:
                break
            value, target = value_towards(cells, place, before), _OPENING
            if before < jobs:
                ahead = value_before(table.cells, free // grain + spare, before, job)
                early = free - arcs.processing[before] < arcs.release[before]
                if early or ahead == NO_WALK or value + ahead < floor:
                    continue
                target = 1 + (deadline - free) * jobs + before
                note_value(cells, target, value + prices[before], job)
            elif cells[place, BEST] < floor:
                continue
            if count == room:
                return count
            draft.arcs[count, 0], draft.arcs[count, 1] = place, target
            count += 1
    return count
