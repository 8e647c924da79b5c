"""The least setups, earliest ends and least remaining times that hold in every schedule."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.shop import (
    CANNOT_RUN,
    NEVER,
    NO_JOB,
    Ints,
    Shop,
    has_setups,
    job_count,
    machine_count,
    stage_count,
)

_MOST_CELLS = 8_000_000  # setups read in all; the tables beyond that count as zeros


class Windows(NamedTuple):
    """Entries for a machine that cannot run the job mean nothing, except in `end`."""

    setup_first: Ints  # [machine, job]: its setup as the machine's first job
    setup_following: Ints  # [machine, job]: its least setup after another job
    setup_entering: Ints  # [machine, job]: its least setup after a job with another column in the table
    end: Ints  # [machine, job]: its earliest end there, or NEVER
    tail: Ints  # [stage, job]: the least time from its end at the stage to its completion
    completion: Ints  # [job]: the earliest


def earliest_windows(shop: Shop) -> Windows:
    processing = np.ascontiguousarray(shop.processing.T)
    eligible = processing != CANNOT_RUN
    first = shop.setup_times[shop.setup_row[:, NO_JOB, None] + shop.setup_column[:, :-1]]
    following, entering = _least_setups(shop, eligible, first)
    end = np.empty_like(processing)
    passage = np.zeros((stage_count(shop), job_count(shop)), np.int64)
    completion = np.zeros(job_count(shop), np.int64)
    for stage in range(stage_count(shop)):
        here = slice(shop.stage_starts[stage], shop.stage_starts[stage + 1])
        arrival, times = np.maximum(shop.release.T[here], completion), processing[here]
        as_first = _starts(shop, shop.available[here, None], arrival, first[here]) + times
        free = np.min(as_first, axis=1, where=eligible[here], initial=NEVER, keepdims=True)
        as_follower = _starts(shop, free, arrival, following[here]) + times
        end[here] = np.where(eligible[here], np.minimum(as_first, as_follower), NEVER)
        visiting = eligible[here].any(axis=0)
        completion = np.where(visiting, end[here].min(axis=0), completion)
        held = times + np.minimum(first[here], following[here]) if shop.setup_after_arrival else times
        passage[stage] = np.where(visiting, np.where(eligible[here], held, NEVER).min(axis=0), 0)
    return Windows(first, following, entering, end, passage.sum(axis=0) - passage.cumsum(axis=0), completion)


def _starts(shop: Shop, free: Ints, arrival: Ints, setups: Ints) -> Ints:
    return np.maximum(free, arrival) + setups if shop.setup_after_arrival else np.maximum(free + setups, arrival)


def _least_setups(shop: Shop, eligible: NDArray[np.bool_], first: Ints) -> tuple[Ints, Ints]:
    following, entering = np.zeros_like(first), np.zeros_like(first)
    known: dict[bytes, int] = {}
    budget = _MOST_CELLS
    for machine in range(machine_count(shop) if has_setups(shop) else 0):
        jobs = np.flatnonzero(eligible[machine])
        row, column = shop.setup_row[machine, jobs], shop.setup_column[machine, jobs]
        twin = known.setdefault(eligible[machine].tobytes() + row.tobytes() + column.tobytes(), machine)
        if twin != machine or len(jobs) < 2:
            following[machine], entering[machine] = following[twin], entering[twin]
            continue
        columns, member, family, sizes = np.unique(column, return_index=True, return_inverse=True, return_counts=True)
        if len(columns) ** 2 > budget or np.any(row != row[member][family]):
            continue
        budget -= len(columns) ** 2
        table = shop.setup_times[row[member, None] + columns]
        within = table.diagonal().copy()
        if len(columns) > 1:
            np.fill_diagonal(table, NEVER)
        from_others = table.min(axis=0)
        entering[machine, jobs] = from_others[family]
        following[machine, jobs] = np.where(sizes > 1, np.minimum(within, from_others), from_others)[family]
    return following, entering
