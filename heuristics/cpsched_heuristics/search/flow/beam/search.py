"""The search for sums over jobs in a flow shop: narrow beams learn the prices, a wide one follows, and then moves."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from cpsched_heuristics.core.costs import minds_due_date
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import (
    NO_JOB,
    Orders,
    Shop,
    has_job_sums,
    has_setups,
    job_count,
    machine_count,
    stage_count,
)
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.search.flow.beam.layers import Beam, tables_of
from cpsched_heuristics.search.flow.beam.passage import orders_of, passages_of
from cpsched_heuristics.search.flow.beam.prices import Prices, Setting
from cpsched_heuristics.search.flow.priorities import setup_families
from cpsched_heuristics.search.flow.stage_steps import SteppedSearch, Steps
from cpsched_heuristics.search.specialists import BEAM, search_after

_FEWEST_JOBS_FOR_MAKESPAN = 80
_TUNING_SHARE = 0.2  # of a cycle, at most
_BEAM_SHARE, _BEAM_SHARE_FOR_MAKESPAN = 0.75, 0.45  # of the rest
_MOST_JOBS_TO_START_AFRESH = 50  # in every other cycle, since small shops have deep, separate valleys
_NARROW = 4
_MOST_NARROW_BEAMS, _BEAMS_BEFORE_TUNING = 300, 12
_MOST_SLOTS = 256
_WIDTH_PER_PAIR = 2  # of jobs: a wider beam gains less than moves do
_MOST_NODES, _MOST_CELLS = 1 << 23, 1 << 22  # in all layers; in one, for each slot and machine
_STEP_WORK, _ITERATION_WORK = 3_000_000, 20_000

_TRIAL_CHANGE = np.array(
    Setting(dearness=0.15, evenness=0.6, blur=0.6, pull=0.3, caution=0.6, floor=0.6, thrift=0.6)
)  # in the logarithm
_LEAST, _MOST = Setting(0.3, 0.01, 0.2, 0.05, 0.05, 0.05, 0.01), Setting(10, 1, 100, 2, 100, 100, 3)
_TUNING_RATE = 0.25


def suits_beam(shop: Shop) -> bool:
    """For the makespan, annealing one order does as well in a short shop, in a plain line, and with few families."""
    jobs = job_count(shop)
    if has_job_sums(shop) or jobs < _FEWEST_JOBS_FOR_MAKESPAN:
        return has_job_sums(shop)
    return setup_families(shop)[NO_JOB] > jobs / 2 if has_setups(shop) else machine_count(shop) > stage_count(shop)


class BeamSearch(SteppedSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        self._shop, self._random = shop, np.random.default_rng(stream)
        self._moves = search_after(BEAM, shop).load()(shop, stream, worker)
        self._tables, self._prices = tables_of(shop, self._random), Prices(shop)
        self._setting = Setting() if minds_due_date(shop.job_costs).any() else Setting(pull=1.0)
        jobs, machines = job_count(shop), machine_count(shop)
        slots = min(jobs, _MOST_SLOTS)
        self._node_work = 150 + slots + machines * (8 + slots * (0.2 if self._tables.is_plain else 0.9))
        self._guide_work = 400_000 + jobs * (200 + 8 * min(jobs, 500) + 60 * machines)
        self._widest = max(
            _NARROW, int(min(_WIDTH_PER_PAIR * jobs**2, _MOST_NODES / jobs, _MOST_CELLS / (slots + 4 * machines)))
        )
        self._beams, self._cycles, self.cycle_work = 0, worker, self._moves.cycle_work

    def _cycle(self) -> Iterator[int]:
        if not self._beams:
            self._learn(np.argsort(time_orders(self._shop, self._best).completion, kind="stable"), self._setting)
        yield from self._tune()
        share = _BEAM_SHARE if has_job_sums(self._shop) else _BEAM_SHARE_FOR_MAKESPAN
        yield from self._wide_beam(share / 20)
        yield from self._wide_beam(share)
        self._cycles += 1
        afresh = job_count(self._shop) <= _MOST_JOBS_TO_START_AFRESH and self._cycles % 2
        yield from self._follow(self._moves, self._latest if afresh else self._best, math.inf)

    def _tune(self) -> Steps:
        """Beams come in pairs, with opposite changes to the setting. It moves a little towards the better one."""
        budget, last = self._budget, self._beams + min(_MOST_NARROW_BEAMS, job_count(self._shop))
        while not budget.is_known() or (budget.done() < _TUNING_SHARE and self._beams < last):
            change = _TRIAL_CHANGE * self._random.choice([-1, 1], len(_TRIAL_CHANGE))
            one = yield from self._beam(_changed(self._setting, change), _NARROW)
            another = yield from self._beam(_changed(self._setting, -change), _NARROW)
            if self._beams > _BEAMS_BEFORE_TUNING:
                self._setting = _changed(self._setting, _TUNING_RATE * np.sign(another - one) * change)

    def _wide_beam(self, share: float) -> Steps:
        """As wide as this share of the rest of the cycle allows. Its work is a guess, so it adjusts to its progress."""
        budget, jobs, began = self._budget, job_count(self._shop), self._budget.done()
        width = float(share * budget.left() / (jobs * self._node_work))

        def affordable(depth: int, nodes: int) -> float:
            used = (budget.done() - began) / max(share * (1 - began), 1e-9)
            return (nodes + width * jobs / 20) / (used + 1 / 20) * (1 - used) / (jobs - depth)

        if width > _NARROW:
            yield from self._beam(self._setting, int(min(2 * width, self._widest)), affordable)

    def _beam(
        self, setting: Setting, widest: int, affordable: Callable[[int, int], float] = lambda *_: math.inf
    ) -> Generator[int, None, int]:
        """Returns the cost of its schedule. `affordable` is the width at a depth, after so many nodes."""
        beam, nodes = Beam(self._shop, self._tables, self._prices.guide(setting), widest, _MOST_SLOTS), 0
        yield self._counted(self._guide_work)
        while (depth := beam.depth) < job_count(self._shop):
            width = int(min(widest, max(_NARROW, affordable(depth, nodes))))
            beam.deepen(max(1, int(_STEP_WORK / (width * self._node_work))), width)
            nodes += (beam.depth - depth) * width
            yield self._counted((beam.depth - depth) * width * self._node_work)
        self._latest = self._learn(beam.best_order(), setting)
        self._beams += 1
        return self._keep_if_best(self._latest)

    def _counted(self, work: float) -> int:
        self._budget.count_iterations(1 + int(work // _ITERATION_WORK))
        return int(work)

    def _learn(self, order: Ints, setting: Setting) -> Orders:
        passages = passages_of(self._shop, order, np.full(machine_count(self._shop), setting.thrift))
        self._prices.learn(order, passages, setting)
        return orders_of(self._shop, order, passages)


def _changed(setting: Setting, logarithms: Floats) -> Setting:
    return Setting(*np.clip(setting * np.exp(logarithms), _LEAST, _MOST).tolist())
