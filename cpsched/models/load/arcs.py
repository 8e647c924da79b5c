"""The ways in which a job can be run: on which machine, and directly after which job."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.windows import EarliestTimes
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER, NO_JOB, Orders, Shop, job_count, machine_count, orders_from_lists

_MOST_CHECKPOINTS = 12  # on one machine


class Arcs(NamedTuple):
    """Sorted by machine. In a schedule that uses an arc, the machine gives it a span that ends at `end` or later."""

    machine: Ints
    before: Ints
    after: Ints
    span: Ints  # the setup and the processing; for a machine's first job, all the time up to `end`
    end: Ints
    sequenced: bool  # if not, an arc is only an assignment, at the job's least setup, and `before` means nothing

    def take(self, chosen: Ints | NDArray[np.bool_] | slice) -> "Arcs":
        machine, before, after, span, end = (column[chosen] for column in self[:5])
        return Arcs(machine, before, after, span, end, self.sequenced)

    def of_machine(self, machine: int) -> slice:
        return slice(*np.searchsorted(self.machine, [machine, machine + 1]).tolist())

    def load_after(self, time: int) -> Ints:
        """The least part of each span that lies after `time`."""
        return np.clip(self.end - time, 0, self.span)


def count_sequence_arcs(windows: EarliestTimes, limit: int) -> int:
    return int(((windows.end <= limit).sum(axis=1) ** 2).sum())


def assignment_arcs(shop: Shop, windows: EarliestTimes, limit: int) -> Arcs:
    """Every assignment that can end by `limit`."""
    machine, job = np.nonzero(windows.end <= limit)
    span = shop.processing.T + np.minimum(windows.setup_first, windows.setup_following)
    return Arcs(machine, np.full_like(job, NO_JOB), job, span[machine, job], windows.end[machine, job], False)


def sequence_arcs(shop: Shop, windows: EarliestTimes, limit: int) -> Arcs:
    """Every pair of neighbours, and every first job, that can end by `limit`."""
    parts = []
    for machine in range(machine_count(shop)):
        jobs = np.flatnonzero(windows.end[machine] <= limit)
        nodes = np.append(jobs, NO_JOB)
        setups = shop.setup_times[shop.setup_row[machine, nodes, None] + shop.setup_column[machine, jobs]]
        free = np.append(windows.end[machine, jobs], shop.available[machine])[:, None]
        release, times = shop.release[jobs, machine], shop.processing[jobs, machine]
        start = np.maximum(free, release) + setups if shop.setup_after_arrival else np.maximum(free + setups, release)
        end, span = start + times, setups + times
        span[-1] = end[-1]
        before, after = np.nonzero((end <= limit) & (nodes[:, None] != jobs))
        parts.append(
            (np.full_like(after, machine), nodes[before], jobs[after], span[before, after], end[before, after])
        )
    return _joined(parts)


def arcs_among(shop: Shop, arcs: Arcs, jobs: Ints) -> Arcs:
    """A relaxation with only these `jobs`. Any of them may also follow the other job that suits it best."""
    kept = np.zeros(job_count(shop) + 1, bool)
    kept[jobs] = True
    arcs, parts = arcs.take(kept[arcs.after]), []
    for machine in range(machine_count(shop)):
        own = arcs.take(arcs.of_machine(machine))
        direct, others = own.take(kept[own.before]), own.take(~kept[own.before])
        end, span = np.full((2, job_count(shop)), NEVER)
        np.minimum.at(end, others.after, others.end)
        between = others.take(others.before != NO_JOB)
        np.minimum.at(span, between.after, between.span + shop.processing[between.before, machine])
        firsts, followers = np.flatnonzero(end < NEVER), np.flatnonzero(span < NEVER)
        before, after = (each.ravel() for each in np.meshgrid(np.unique(own.after), followers))
        before, after = before[before != after], after[before != after]
        parts += [
            direct[:5],
            (np.full_like(firsts, machine), np.full_like(firsts, NO_JOB), firsts, end[firsts], end[firsts]),
            (np.full_like(after, machine), before, after, span[after], end[after]),
        ]
    return _joined(parts)


def _joined(parts: Sequence[tuple[Ints, ...]]) -> Arcs:
    machine, before, after, span, end = map(np.concatenate, zip(*parts, strict=True))
    return Arcs(machine, before, after, span, end, sequenced=True)


def checkpoints(shop: Shop, windows: EarliestTimes, machine: int, bound: int) -> list[int]:
    """Times t at which to require t + the load after t ≤ makespan, which is true for any t up to a lower `bound`."""
    arrivals = np.maximum(shop.release[windows.end[machine] <= shop.horizon, machine], shop.available[machine])
    times = np.unique(np.minimum(arrivals, bound))
    picks = np.linspace(0, len(times), min(len(times), _MOST_CHECKPOINTS), endpoint=False).astype(int)
    return [int(time) for time in times[picks]]


def chained_orders(shop: Shop, chosen: Arcs) -> Orders:
    """What each machine runs, given at most one arc into each job. Subtours and side branches are left out."""
    lists = []
    for machine in range(machine_count(shop)):
        own = chosen.take(chosen.of_machine(machine))
        if own.sequenced:
            successor, jobs = dict(zip(own.before.tolist(), own.after.tolist(), strict=True)), [NO_JOB]
            while jobs[-1] in successor:
                jobs.append(successor.pop(jobs[-1]))
            lists.append(jobs[1:])
        else:
            lists.append(own.after[np.argsort(shop.release[own.after, machine], kind="stable")].tolist())
    return orders_from_lists(lists)
