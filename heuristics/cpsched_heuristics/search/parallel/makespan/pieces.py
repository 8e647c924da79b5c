"""Makespan of a long order book: each cycle cuts the machines' lists into a few pieces, and searches over those.

A piece is a run of jobs that stays together. It is one job of a smaller shop, so a step's cost does not depend on how
long the lists are, and one step can move a whole batch.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    Orders,
    Shop,
    has_releases,
    has_setups,
    job_count,
    machine_count,
    setup,
)
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.jit.decorators import kernel
from cpsched_heuristics.search.parallel.makespan.annealing import MakespanSearch
from cpsched_heuristics.search.parallel.small_shop import shop_of_runs, spell_out
from cpsched_heuristics.search.shop_search import ShopSearch

_PIECES_PER_MACHINE = 20
_FEWEST_JOBS = 400
_MOST_PAIRS = 10_000_000  # of a job and a machine; cutting visits them all, and cannot be interrupted
_JOBS_PER_FAMILY = 4  # at least, for batches to form
_CYCLE_WORK_PER_PIECE = 1e5
_CYCLE_WORK_PER_PAIR = 100  # of a job and a machine, so that cutting stays a small part of a cycle
_TEMPERATURE, _DEEPEST_TARGET = 0.01, 1.5  # times the mean job
_UPHILL_SHARES = (0.003, 0.0003)
_CUT_INSIDE_BATCH = 0.01  # as likely as a cut at a setup or a pause
_LAST_JOBS = 4  # of a machine; small pieces there let the machines end together
_MAKESPAN_WEIGHT = 0.1  # beside the machines' mean finish, in the choice of where to go on from


def suits_pieces(shop: Shop) -> bool:
    """Long lists, with releases or families. Without either, single jobs are quick to move, and do better."""
    jobs, machines = shop.processing.shape
    if jobs < max(_FEWEST_JOBS, 2 * _PIECES_PER_MACHINE * machines) or jobs * machines > _MOST_PAIRS:
        return False
    return has_releases(shop) or (has_setups(shop) and bool(shop.setup_column.max() * _JOBS_PER_FAMILY <= jobs))


class PieceSearch(ShopSearch):
    """The small shop's costs only guide: every schedule that is kept has been timed in the whole shop."""

    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        self._shop, self._stream, self._rng = shop, stream, np.random.default_rng(stream)
        self._piece_count = min(job_count(shop), _PIECES_PER_MACHINE * machine_count(shop))
        self._pieces: MakespanSearch | None = None
        self.cycle_work = _CYCLE_WORK_PER_PIECE * self._piece_count + _CYCLE_WORK_PER_PAIR * shop.processing.size

    def restart(self, orders: Orders) -> None:
        start = orders
        if self._pieces:
            # Time saved on some machines shortens the makespan only after several cycles, so it must not be lost.
            start = min(orders, self._cut_orders, self._put_back(self._pieces.current_orders()), key=self._finishes)
        cuts, mean_job = self._cut(start)
        self._cut_orders: Orders = start
        self._pieces = MakespanSearch(shop_of_pieces(self._shop, start.jobs, cuts), self._stream)
        self._pieces.restart(Orders(np.arange(self._piece_count), np.searchsorted(cuts, start.starts)))
        self._pieces.level(_TEMPERATURE * mean_job, _DEEPEST_TARGET * mean_job * self._rng.random(), _UPHILL_SHARES)
        self._put_back: Callable[[Orders], Orders] = partial(spell_out, jobs=start.jobs, cuts=cuts)
        self._seen_cost = self._pieces.best_cost()
        self._best, self._best_cost = orders, time_orders(self._shop, orders).cost

    def advance(self, progress: float, work: int, iterations: int) -> int:
        assert self._pieces is not None
        done = self._pieces.advance(progress, work, iterations)
        if self._pieces.best_cost() < self._seen_cost:
            self._seen_cost = self._pieces.best_cost()
            orders = self._put_back(self._pieces.best_schedule())
            if (cost := time_orders(self._shop, orders).cost) < self._best_cost:
                self._best, self._best_cost = orders, cost
        return done

    def best_cost(self) -> int:
        return self._best_cost

    def best_schedule(self) -> Orders:
        return self._best

    def _finishes(self, orders: Orders) -> float:
        timing = time_orders(self._shop, orders)
        finishes = timing.ends[orders.starts[1:][np.diff(orders.starts) > 0] - 1]
        return float(finishes.sum() / machine_count(self._shop) + _MAKESPAN_WEIGHT * timing.cost)

    def _cut(self, orders: Orders) -> tuple[Ints, float]:
        """Where pieces begin, drawn mostly between batches and near the end; and the mean job's time."""
        ends, lengths = time_orders(self._shop, orders).ends, np.diff(orders.starts)
        times = self._shop.processing[orders.jobs, np.repeat(np.arange(len(lengths)), lengths)]
        begins_batch = ends - times > np.roll(ends, 1)
        jobs_to_go = np.repeat(orders.starts[1:], lengths) - np.arange(len(ends))
        chance = _CUT_INSIDE_BATCH + begins_batch + (1 + jobs_to_go / _LAST_JOBS) ** -2
        keys = self._rng.exponential(size=len(ends)) / chance  # the least keys are a weighted sample
        keys[orders.starts[:-1][lengths > 0]] = -1
        cuts = np.sort(np.argpartition(keys, self._piece_count - 1)[: self._piece_count])
        return np.append(cuts, len(ends)), float(times.mean())


def shop_of_pieces(shop: Shop, jobs: Ints, cuts: Ints) -> Shop:
    """The shop whose job k is the run `jobs[cuts[k]:cuts[k + 1]]`."""
    pieces = shop_of_runs(shop, jobs[cuts[:-1]], jobs[cuts[1:] - 1])
    _sum_up(shop, jobs, cuts, pieces.processing, pieces.release)
    return pieces


@kernel
def _sum_up(shop: Shop, jobs: Ints, cuts: Ints, processing: Ints, release: Ints) -> None:
    """A piece is released once it can run without a pause. Starting it sooner would not end it sooner.

    With setups after arrival, the piece's own setup waits for that release too, so it may seem to end a little late.
    """
    for machine in range(machine_count(shop)):
        for piece in range(len(cuts) - 1):
            length = ready = 0
            for at in range(cuts[piece], cuts[piece + 1]):
                job = jobs[at]
                if shop.processing[job, machine] == CANNOT_RUN:
                    length, ready = CANNOT_RUN, 0
                    break
                setup_time = setup(shop, machine, jobs[at - 1], job) if at > cuts[piece] else 0
                needed_at = length if shop.setup_after_arrival else length + setup_time
                ready = max(ready, shop.release[job, machine] - needed_at)
                length += setup_time + shop.processing[job, machine]
            processing[piece, machine], release[piece, machine] = length, ready
