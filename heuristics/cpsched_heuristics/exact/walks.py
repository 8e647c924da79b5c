"""An upper bound on the job prices that one machine can collect by a deadline.

A walk is a job order in which jobs may recur, though not with fewer than two others between. Every real order is a
walk, and the best walk follows from a table over (time, last job). Prices are whole numbers, so the table is exact.
"""

import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Shop, job_count, machine_classes, setup_matrix
from cpsched_heuristics.jit.decorators import inlined, kernel

Cells = NDArray[np.int32]
Mask = NDArray[np.bool_]

UNREACHED = -(2**31)
BEST, SECOND, BEFORE = range(3)  # a cell: the best value, the best with another job before, and the best's job before
_NO_ARC = 1 << 59


class Arcs(NamedTuple):
    """One class of machines. Job number `jobs` stands for the machine's start."""

    members: Ints  # the jobs that it may run
    before: Cells  # [job, rank]: what may come directly before the job, shortest setup first
    setup: Ints  # [job, rank]; each row ends with a setup that never fits
    processing: Ints  # [job]
    release: Ints  # [job]
    available: int
    after_arrival: bool


class Table(NamedTuple):
    cells: Cells  # [time, job + 1, 3]: walks that end with the job by that time
    peak: Ints  # [time]: the most that any walk collects by then
    peak_job: Ints  # [time]: that walk's last job


class Walks:
    """The machine classes of a one-stage shop, and one table that they take turns to fill.

    A row of the table is `grain` ticks, and all times are rounded down to rows. A job that would then take no time
    takes one row, and the class gets a spare row for each such job. Both only admit more walks.
    """

    def __init__(self, shop: Shop, latest: int, rows: int) -> None:
        self.jobs = job_count(shop)
        self.classes = machine_classes(shop)
        self.counts = np.array([len(machines) for machines in self.classes])
        self.eligible: Mask = shop.processing.T[[machines[0] for machines in self.classes]] != CANNOT_RUN
        self.latest = latest
        self.grain = latest // rows + 1
        self.arcs = [_arcs(shop, machines[0]) for machines in self.classes]
        coarse = [_coarsened(arcs, self.grain, able) for arcs, able in zip(self.arcs, self.eligible, strict=True)]
        self._coarse = [arcs for arcs, _ in coarse]
        self.spare_rows = [spare for _, spare in coarse]
        rows = latest // self.grain + max(self.spare_rows) + 1
        self.table = Table(np.empty((rows, self.jobs + 1, 3), np.int32), *np.empty((2, rows), np.int64))
        self._is_core = False
        self._dearest = 2**30 // rows  # a walk has at most a job a row, so its value fits a cell

    def whole_prices(self, prices: Floats) -> Ints:
        """`prices` scaled and rounded. Any prices give a valid bound, so rounding needs no margin."""
        return np.rint(prices * (self._dearest / max(float(np.abs(prices).max()), 1e-12))).astype(np.int64)

    def fill(self, kind: int, prices: Ints, allowed: Mask, deadline: int) -> Ints:
        """Fill the table for one class, and return the most that it collects by each row up to the deadline's."""
        spare = self.spare_rows[kind]
        rows = deadline // self.grain + spare + 1
        _fill(self._coarse[kind], self.table, prices, allowed, rows, self._is_core)
        return self.table.peak[spare:rows]

    def count_visits(self, kind: int, deadline: int, visits: Ints) -> None:
        """Add the jobs of the best walk in the table to `visits`, once for each machine of the class."""
        row = deadline // self.grain + self.spare_rows[kind]
        _count_visits(self._coarse[kind], self.table, row, self.counts[kind], visits)

    def core(self, prices: Floats, deadline: int, breadth: float, arcs_per_job: float) -> "Walks":
        """A copy with only the jobs and arcs that pay best at `prices`. It is quick to fill, but it bounds nothing.

        Each class keeps `breadth` times its even share of the jobs.
        """
        core = copy.copy(self)
        core._is_core = True
        rows_paid = prices * (self.counts.sum() * (deadline / self.grain) / max(float(prices.sum()), 1e-12))
        shares = np.ceil(breadth * self.jobs * self.counts / self.counts.sum()).astype(int)
        core._coarse = [
            _thinned(arcs, rows_paid, share, arcs_per_job) for arcs, share in zip(self._coarse, shares, strict=True)
        ]
        return core


def _thinned(arcs: Arcs, paid: Floats, most_jobs: int, arcs_per_job: float) -> Arcs:
    """The jobs, and then the arcs between them, whose time exceeds what is `paid` for it by least."""
    jobs, loss = len(paid), arcs.processing - paid
    members = np.sort(arcs.members[np.argsort((loss + arcs.setup[:, 0])[arcs.members], kind="stable")[:most_jobs]])
    if not len(members):
        return arcs
    is_member = np.zeros(jobs + 1, np.bool_)
    is_member[members] = True
    before, setups = arcs.before[members], arcs.setup[members]
    # Half of a job's loss is charged to the arc into it, and half to the arc out of it.
    losses = np.where(is_member[before], setups + (loss[members, None] + np.append(loss, 0)[before]) / 2, np.inf)
    kept = np.zeros(losses.shape, np.bool_)
    most_arcs = min(int(arcs_per_job * len(members)), losses.size - 1)
    kept.flat[np.argpartition(losses, most_arcs, axis=None)[:most_arcs]] = True
    kept = (kept & is_member[before] | (before == jobs)) & (setups < _NO_ARC)
    ranks = np.argsort(~kept, axis=1, kind="stable")[:, : kept.sum(axis=1).max() + 1]
    thin_before, thin_setups = np.zeros((jobs, ranks.shape[1]), np.int32), np.full((jobs, ranks.shape[1]), _NO_ARC)
    thin_before[members] = np.take_along_axis(before, ranks, axis=1)
    thin_setups[members] = np.take_along_axis(np.where(kept, setups, _NO_ARC), ranks, axis=1)
    return arcs._replace(members=members, before=thin_before, setup=thin_setups)


def _arcs(shop: Shop, machine: int) -> Arcs:
    jobs, processing = job_count(shop), shop.processing[:, machine].copy()
    setups = setup_matrix(shop, machine)[:, :jobs].T.copy()
    setups[:, np.flatnonzero(processing == CANNOT_RUN)] = _NO_ARC
    np.fill_diagonal(setups, _NO_ARC)
    before = np.argsort(setups, axis=1, kind="stable")
    return Arcs(
        np.flatnonzero(processing != CANNOT_RUN),
        before.astype(np.int32),
        np.take_along_axis(setups, before, axis=1),
        processing,
        shop.release[:, machine].copy(),
        int(shop.available[machine]),
        bool(shop.setup_after_arrival),
    )


def _coarsened(arcs: Arcs, grain: int, eligible: Mask) -> tuple[Arcs, int]:
    """The arcs in rows of `grain` ticks, and how many jobs were lengthened to one row."""
    setups = arcs.setup if grain == 1 else np.where(arcs.setup == _NO_ARC, _NO_ARC, arcs.setup // grain)
    processing = arcs.processing // grain
    instant = eligible & (processing + setups[:, 0] == 0)
    coarse = arcs._replace(
        setup=setups, processing=processing + instant, release=arcs.release // grain, available=arcs.available // grain
    )
    return coarse, int(instant.sum())


@inlined
def earliest_free(arcs: Arcs, job: int) -> int:
    """No setup for `job` starts before this."""
    return max(arcs.available, int(arcs.release[job])) if arcs.after_arrival else arcs.available


@inlined
def value_before(cells: Cells, row: int, job: int, after: int) -> int:
    """The best walk that ends with `job` by `row`, and can go on to `after`."""
    at, last = np.uint64(row), np.uint64(job)  # unsigned, which spares the test for a negative index
    return int(cells[at, last, SECOND if cells[at, last, BEFORE] == after else BEST])


@kernel
def _fill(arcs: Arcs, table: Table, prices: Ints, allowed: Mask, rows: int, few_arcs: bool) -> None:
    cells, peak, jobs = table.cells, table.peak, len(prices)
    top, top_job = 0, jobs
    for row in range(rows):
        cells[row, jobs, BEST], cells[row, jobs, BEFORE] = 0, -1
        for place in range(len(arcs.members)):
            job = arcs.members[place]
            best, second, best_before = UNREACHED, UNREACHED, -1
            start, earliest = row - arcs.processing[job], earliest_free(arcs, job)
            if allowed[job] and start >= arcs.release[job]:
                rank, free = 0, start - arcs.setup[job, 0]
                # Longer setups leave less time, so the scan ends once even the best walk of that time would lose.
                while free >= earliest and (few_arcs or peak[np.uint64(free)] > second):
                    before = arcs.before[np.uint64(job), np.uint64(rank)]
                    value = value_before(cells, free, before, job)
                    best_before = before if value > best else best_before
                    second, best = max(second, min(value, best)), max(best, value)
                    rank += 1
                    free = start - arcs.setup[np.uint64(job), np.uint64(rank)]
                second += prices[job] if second > UNREACHED else 0
                best += prices[job] if best > UNREACHED else 0
                if best > top:
                    top, top_job = best, job
            cells[row, job, BEST], cells[row, job, SECOND], cells[row, job, BEFORE] = best, second, best_before
        peak[row], table.peak_job[row] = top, top_job


@kernel
def _count_visits(arcs: Arcs, table: Table, row: int, machines: int, visits: Ints) -> None:
    job, after = table.peak_job[row], -1
    while job < len(visits):
        visits[job] += machines
        start, earliest = row - arcs.processing[job], earliest_free(arcs, job)
        best, best_before, rank = UNREACHED, len(visits), 0
        while start - arcs.setup[job, rank] >= earliest:
            before, free = arcs.before[job, rank], start - arcs.setup[job, rank]
            value = value_before(table.cells, free, before, job)
            if before != after and value > best:
                best, best_before, row = value, before, free
            rank += 1
        job, after = best_before, job
