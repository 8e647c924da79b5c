"""Other objectives of a long order book: each cycle searches one stretch of time, as a small shop of its own.

What a machine runs before the stretch becomes its availability and state. What it runs afterwards becomes one long job,
its *rest*, whose weights estimate the cost of a shift. So a step's cost does not depend on how long the lists are. The
estimate only guides: every schedule that is kept has been timed in full.
"""

from collections.abc import Iterator

import numpy as np

from cpsched_heuristics.compiled import kernel
from cpsched_heuristics.randomness import Stream
from cpsched_heuristics.search.parallel.general import GeneralPart
from cpsched_heuristics.search.parallel.small_shop import SmallShopPart, shop_of_runs, spell_out
from cpsched_heuristics.shop import CANNOT_RUN, NO_JOB, Ints, Orders, Shop, job_count, machine_count, setup
from cpsched_heuristics.timing import earliest_start, job_cost, time_orders

_JOBS_PER_MACHINE = 96  # in a stretch
_FEWEST_JOBS = 2000  # under it, one long cycle over all jobs does better
_CYCLE_WORK_PER_JOB = 5000  # of the stretch
_CYCLE_WORK_PER_BOOK_JOB = 2000  # so that cutting out a stretch stays a small part of a cycle
_MOST_PAIRS = 4_000_000  # of a job and a machine; a stretch copies its own, and that cannot be interrupted


def suits_stretches(shop: Shop) -> bool:
    """Long lists. A rest cannot stand in for its jobs' greatest tardiness, nor for their deterioration."""
    size = _JOBS_PER_MACHINE * machine_count(shop)
    long = job_count(shop) >= max(_FEWEST_JOBS, 1.5 * size) and size * machine_count(shop) <= _MOST_PAIRS
    return long and not (shop.max_tardiness_weight or shop.deterioration)


class StretchPart(SmallShopPart):
    def __init__(self, shop: Shop, stream: Stream) -> None:
        self._shop, self._stream, self._rng = shop, stream, np.random.default_rng(stream)
        self._size = min(job_count(shop), _JOBS_PER_MACHINE * machine_count(shop))
        self._firsts = self._sweeps(job_count(shop) - self._size)
        self.cycle_work = float(_CYCLE_WORK_PER_JOB * self._size + _CYCLE_WORK_PER_BOOK_JOB * job_count(shop))

    def _sweeps(self, latest: int) -> Iterator[int]:
        """Where stretches begin: first at the end, which dispatch rules leave worst, and then to and fro."""
        first, way = latest, -1
        while True:
            yield first
            first = min(latest, max(0, first + way * int(self._rng.integers(self._size // 4, self._size + 1))))
            way = 1 if first == 0 else -1 if first == latest else way

    def restart(self, orders: Orders) -> None:
        timing, first = time_orders(self._shop, orders), next(self._firsts)
        stretch = Stretch(self._shop, orders, timing.ends, range(first, first + self._size))
        search = GeneralPart(stretch.shop, self._stream)
        search.restart(stretch.orders)
        self._follow(search, stretch.put_back, orders, timing.cost)


class Stretch:
    """The jobs whose ends have these `ranks`, and each machine's rest, as a `shop` with its present `orders`."""

    def __init__(self, whole: Shop, orders: Orders, ends: Ints, ranks: range) -> None:
        jobs, machine = orders.jobs, np.repeat(np.arange(machine_count(whole)), np.diff(orders.starts))
        rank = np.argsort(np.argsort(ends, kind="stable"))
        side = (rank >= ranks.start).astype(int) + (rank >= ranks.stop)  # before, inside, after
        begins_run = (side == 1) | (np.diff(3 * machine + side, prepend=-1) != 0)
        self._jobs, self._cuts = jobs, np.append(np.flatnonzero(begins_run), len(jobs))
        firsts, lasts = self._cuts[:-1], self._cuts[1:] - 1
        self._past, self._open = np.flatnonzero(side[firsts] == 0), np.flatnonzero(side[firsts])
        self._past_machine, past_lasts = machine[firsts[self._past]], lasts[self._past]
        firsts, lasts = firsts[self._open], lasts[self._open]

        shop = shop_of_runs(whole, jobs[firsts], jobs[lasts])._replace(available=whole.available.copy())
        shop.available[self._past_machine] = ends[past_lasts]
        shop.setup_row[self._past_machine, NO_JOB] = whole.setup_row[self._past_machine, jobs[past_lasts]]
        shift = 1 + int(whole.processing[jobs, machine].mean())
        for rest in np.flatnonzero(side[firsts] == 2).tolist():
            places = slice(firsts[rest], lasts[rest] + 1)
            _describe_rest(whole, shop, rest, machine[firsts[rest]], jobs[places], ends[places], shift)
        self.shop = shop
        self.orders = Orders(np.arange(len(firsts)), np.searchsorted(firsts, orders.starts))

    def put_back(self, orders: Orders) -> Orders:
        runs = np.insert(self._open[orders.jobs], orders.starts[self._past_machine], self._past)
        starts = orders.starts + np.searchsorted(self._past_machine, np.arange(len(orders.starts)))
        return spell_out(Orders(runs, starts), self._jobs, self._cuts)


def _describe_rest(whole: Shop, shop: Shop, rest: int, machine: int, jobs: Ints, ends: Ints, shift: int) -> None:
    """Its cost is a line through the present cost, with one slope towards an earlier end and one towards a later."""
    sooner, now, later = (_cost_from(whole, machine, jobs, ends[0] + change) for change in (-shift, 0, shift))
    gain, loss = (now - sooner) // shift, -((now - later) // shift)
    length = whole.processing[jobs[0], machine] + ends[-1] - ends[0]
    shop.processing[rest] = CANNOT_RUN
    shop.processing[rest, machine], shop.due[rest] = length, ends[-1]
    # A long delay can make jobs late that the probe did not, so with due dates no delay is free.
    least_loss = int(whole.tardiness_weight[jobs].any() or whole.tardy_weight[jobs].any())
    shop.completion_weight[rest], shop.tardiness_weight[rest] = gain, max(least_loss, loss - gain)
    shop.tardy_weight[rest] = 0


@kernel
def _cost_from(shop: Shop, machine: int, jobs: Ints, end: int) -> int:
    """What `jobs` cost if the first of them ends at `end`."""
    cost = job_cost(shop, jobs[0], end)
    for at in range(1, len(jobs)):
        job = jobs[at]
        start = earliest_start(shop, end, shop.release[job, machine], setup(shop, machine, jobs[at - 1], job))
        end = start + shop.processing[job, machine]
        cost += job_cost(shop, job, end)
    return cost
