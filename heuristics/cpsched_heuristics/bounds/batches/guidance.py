"""Where the search for multipliers begins, and in which directions it takes long steps. No proof rests on these.

A job's multiplier is about its own cost, plus its length at the price of machine time, which falls over the plan.
"""

import numpy as np

from cpsched_heuristics.bounds.batches.book import Book
from cpsched_heuristics.core.costs import costs_at
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, machine_count
from cpsched_heuristics.core.shop.timing import time_orders

_SETUP_SHARE = 0.15  # of a mean job
_DISCOUNT = 0.8  # fewer jobs are late in the relaxation than in the plan
_MOMENTS = 200
_WAVES, _WAVE_SCALE = 12, 7.0


class Guidance:
    def __init__(self, book: Book) -> None:
        shop = book.shop
        self._book, self._ends = book, time_orders(shop, book.orders).completion
        times = np.where(shop.processing == CANNOT_RUN, NEVER, shop.processing)
        self.shortest: Ints = times.min(axis=1)
        self.makespan = max(int(self._ends.max()), 1)
        self.stretch = book.real_time(self.makespan) / self.makespan
        """Real time for each tick of open time."""
        self._lengths = self.shortest + max(_SETUP_SHARE * self.shortest.mean(), 1e-3)
        self._earliest = (times + np.maximum(shop.release, shop.available)).min(axis=1)

    def first_multipliers(self) -> Floats:
        book, shop, ends = self._book, self._book.shop, self._ends
        moments, costs = np.linspace(0, self.makespan, _MOMENTS).astype(np.int64), shop.job_costs
        urgency = costs.rate + (costs.late_rate + costs.late_fee / self.makespan) * (ends > shop.due)
        waiting = ((ends > moments[:, None]) * urgency).sum(axis=1) * self.makespan / self._lengths.sum()
        prices = _DISCOUNT * self.stretch * waiting + shop.makespan_weight / machine_count(shop)
        own = costs_at(costs, book.due, np.array([book.real_time(each) for each in moments.tolist()])[:, None])
        paid = np.where(moments[:, None] >= self._earliest, own + prices[:, None] * self._lengths, np.inf)
        least = paid.min(axis=0) + shop.setup_weight * (self._lengths - self.shortest)
        return np.asarray(np.minimum(least, book.rejection))

    def waves(self) -> Floats:
        """[job, wave]: how slow changes in the price of time move the multipliers. They hardly move any work."""
        numbers, lengths = np.arange(_WAVES), self._lengths / self._lengths.mean()
        shapes = np.cos(np.pi * self._ends[:, None] / self.makespan * (numbers + 0.5)) / (numbers + 1)
        return np.asarray(_WAVE_SCALE * lengths[:, None] * shapes / np.sqrt(len(lengths)))
