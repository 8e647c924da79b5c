"""The children of a layer's states, without those that a bound or another child rules out.

A state is dropped if another with the same moves ahead has no later times, and a lower cost, or the same cost and a
lower sum of ends. The best schedule with the least sum of ends never loses a state so.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.ends.tables import Tables
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER, Shop
from cpsched_heuristics.core.shop.timing import job_cost
from cpsched_heuristics.exact.flow.outlook import Outlook, bound_of, least_rise
from cpsched_heuristics.exact.flow.states import LATE, STAGE, TWIN, Row, StateLayout, is_far_ahead, leap, make_move
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.integers import signed, unsigned

FIGURES = 5
BOUND, COST, _ENDS, ORIGIN, _RIVAL = range(FIGURES)  # the origin is the parent and the move; rivals share a bucket
NO_STATE = -1

_PARENTS_PER_SLICE = 2000
_MOST_RIVALS = 32  # that a state is compared with, the latest first
_LEAP_LOSS = 0.001  # of the bound, at most


class Layer(NamedTuple):
    rows: Row  # [state, column]
    figures: Ints  # [state, figure]; the bound is NEVER once the state is dominated
    buckets: NDArray[np.int32]  # the latest state of each


@kernel
def expand(
    shop: Shop,
    layout: StateLayout,
    tables: Tables,
    outlook: Outlook,
    spare: Outlook,
    parents: Layer,
    children: Layer,
    first: int,
    count: int,
    limit: int,
    lead: int,
) -> tuple[int, int]:
    """Add the children under `limit` of a slice of parents. Returns the parents done and the children, in all.

    Moves are numbered by machine and job. The one after the last sits out a layer.
    """
    (machines, jobs), stop = outlook.end.shape, min(first + _PARENTS_PER_SLICE, len(parents.rows))
    for parent in range(first, stop):
        row, known, origin = parents.rows[parent], parents.figures[parent], parent * (machines * jobs + 1)
        if count + machines * jobs >= len(children.rows):
            return parent, count
        if known[BOUND] >= limit:
            continue
        if row[layout.idle]:
            _copy(row, children.rows[count])
            _copy(known, children.figures[count])
            children.rows[count, layout.idle] -= 1
            children.figures[count, ORIGIN] = origin + machines * jobs
            count += _admit(layout, children, count)
            continue
        bound = known[COST] + bound_of(layout, tables, row, outlook)
        for machine in range(machines):
            allowed = _allowed_jobs(layout, row, machine)
            for job in range(jobs if allowed else 0):
                if not allowed >> job & 1 or not _is_needed(layout, row, outlook, machine, job):
                    continue
                least = bound + least_rise(tables, outlook, machine, job)
                if least > limit - 1:
                    continue
                child, figures, end = children.rows[count], children.figures[count], outlook.end[machine, job]
                _copy(row, child)
                complete = make_move(layout, child, machine, job, end)
                figures[COST] = known[COST] + (job_cost(shop, job, end) if complete else 0)
                own = figures[COST] + bound_of(layout, tables, child, spare)
                if own > limit - 1:
                    continue
                figures[BOUND], figures[_ENDS] = max(known[BOUND], math.ceil(max(least, own))), known[_ENDS] + end
                figures[ORIGIN], stage = origin + machine * jobs + job, layout.traits[machine, STAGE]
                if is_far_ahead(layout, child, stage, lead):
                    relaxed = children.rows[count + 1]
                    _copy(child, relaxed)
                    leap(layout, relaxed, stage, spare.earliest)
                    after = figures[COST] + bound_of(layout, tables, relaxed, spare)
                    if after >= own * (1 - _LEAP_LOSS):
                        _copy(relaxed, child)
                        figures[BOUND] = math.ceil(after)  # its completions need not respect the parent's bound
                count += _admit(layout, children, count)
    return stop, count


@inlined
def _copy(source: Row | Ints, target: Row | Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def _allowed_jobs(layout: StateLayout, row: Row, machine: int) -> int:
    stage = layout.traits[machine, STAGE]
    allowed = signed(row[layout.remaining + stage] & ~row[layout.barred + stage])
    for earlier in range(stage):
        allowed &= ~row[layout.remaining + earlier]
    if layout.permutation and row[layout.remaining + stage] != row[layout.idle - 1]:
        return 0  # a job passes all stages before the next begins
    return int(allowed)


@inlined
def _is_needed(layout: StateLayout, row: Row, outlook: Outlook, machine: int, job: int) -> bool:
    """A move is not needed if the machine's twin stands just as it does, and can make the same."""
    twin, end = layout.traits[machine, TWIN], outlook.end[machine, job]
    if end >= LATE or twin < 0:
        return bool(end < LATE)
    same = row[twin] == row[machine] and row[layout.free + twin] == row[layout.free + machine]
    return not (same and outlook.end[twin, job] == end)


@inlined
def _bucket(layout: StateLayout, row: Row, buckets: int) -> int:
    mixed = 0
    for column in range(layout.free):
        mixed = (mixed + row[column]) * 0x2545F4914F6CDD1D
    return (mixed >> 32) & (buckets - 1)


@subroutine
def _admit(layout: StateLayout, layer: Layer, state: int) -> bool:
    """Link the state into its bucket unless a rival dominates it, and unlink those that it dominates."""
    row, own = layer.rows[state], layer.figures[state]
    bucket = _bucket(layout, row, len(layer.buckets))
    rival, before = signed(layer.buckets[bucket]), NO_STATE
    for _ in range(_MOST_RIVALS):
        if rival == NO_STATE:
            break
        other, theirs = layer.rows[rival], layer.figures[rival]
        ahead = own[COST] - theirs[COST] if own[COST] != theirs[COST] else own[_ENDS] - theirs[_ENDS]
        if ahead > 0 and _is_no_later(layout, other, row):
            return False
        if ahead >= 0 or not _is_no_later(layout, row, other):
            before = rival
        elif before == NO_STATE:
            theirs[BOUND], layer.buckets[bucket] = NEVER, theirs[_RIVAL]
        else:
            theirs[BOUND], layer.figures[before, _RIVAL] = NEVER, theirs[_RIVAL]
        rival = theirs[_RIVAL]
    own[_RIVAL], layer.buckets[bucket] = layer.buckets[bucket], state
    return True


@inlined
def _is_no_later(layout: StateLayout, row: Row, other: Row) -> bool:
    for step in range(layout.barred):
        column = unsigned(
            step + layout.free if step + layout.free < layout.barred else step + layout.free - layout.barred
        )
        if row[column] > other[column] or (row[column] != other[column] and signed(column) < layout.free):
            return False
    return True


@kernel
def relink(layout: StateLayout, layer: Layer, count: int) -> None:
    for bucket in range(len(layer.buckets)):
        layer.buckets[bucket] = NO_STATE
    for state in range(count):
        bucket = _bucket(layout, layer.rows[state], len(layer.buckets))
        layer.figures[state, _RIVAL], layer.buckets[bucket] = layer.buckets[bucket], state
