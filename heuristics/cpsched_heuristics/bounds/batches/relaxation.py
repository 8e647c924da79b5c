"""The shop with "each job runs once" replaced by multipliers, on a grid of periods.

A job that ends after the last period is *overdue*: it takes no machine, and pays as if it ended in the next.
One that is left out counts as overdue, and pays for its rejection.
"""

from collections.abc import Callable

import numpy as np

from cpsched_heuristics.bounds.batches.book import Book
from cpsched_heuristics.bounds.batches.graph import Graph, graph_of
from cpsched_heuristics.bounds.batches.kinds import Kind
from cpsched_heuristics.bounds.batches.sweeps import Terms, Ways, count_runs, fill_values, new_ways
from cpsched_heuristics.bounds.quick import round_up_safely
from cpsched_heuristics.core.costs import costs_at
from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.tables import job_count, machine_count

_ARCS_PER_SLICE = 1_000_000


class PricedBatches:
    def __init__(self, book: Book, kinds: list[Kind]) -> None:
        self._book, self._kinds = book, kinds
        self._kept = np.zeros(job_count(book.shop), bool)
        for kind in kinds:
            self._kept[kind.jobs] = True

    def bound(self, multipliers: Floats, periods: list[int], horizon: int, stopped: Callable[[], bool]) -> int:
        """A bound, whatever the multipliers; 0 if stopped. No kept job may be under its kind's period."""
        terms = self._terms(multipliers, 0.0)
        paid = np.where(self._kept, np.minimum(multipliers, self._overdue(1, horizon)), self._book.least)
        total, size = paid.sum(), np.abs(paid).sum() + np.abs(multipliers).sum()
        for kind, period in zip(self._kinds, periods, strict=True):
            graph = graph_of(self._book, kind, period, horizon // period, rounded=True)
            if (begun := self._fill(graph, terms, new_ways(graph, whole=False), stopped)) is None:
                return 0
            total, size = total + begun.sum(), size + np.abs(begun).sum()
        return round_up_safely(total, size) + self._book.constant

    def smoothed(
        self, period: int, horizon: int, softness: float, stopped: Callable[[], bool]
    ) -> Callable[[Floats], tuple[float, Floats]]:
        """An estimate of the bound and its slope, as a smooth function of the multipliers. Nothing is proven by it."""
        last = horizon // period
        graphs = [graph_of(self._book, kind, period, last, rounded=False) for kind in self._kinds]
        all_ways = [new_ways(graph, whole=True) for graph in graphs]
        overdue, constant = self._overdue(period, last), self._book.least[~self._kept].sum() + self._book.constant

        def estimate(multipliers: Floats) -> tuple[float, Floats]:
            paid = -softness * np.logaddexp(-multipliers / softness, -overdue / softness)
            total, runs, terms = (
                constant + paid[self._kept].sum(),
                np.zeros(len(paid)),
                self._terms(multipliers, softness),
            )
            for graph, ways in zip(graphs, all_ways, strict=True):
                if (begun := self._fill(graph, terms, ways, stopped)) is None:
                    return -np.inf, runs
                count_runs(
                    graph,
                    terms,
                    ways,
                    np.zeros(ways.value.shape, np.float32),
                    np.zeros(ways.sequel.shape, np.float32),
                    runs,
                )
                total += begun.sum()
            return total, np.exp(np.minimum(paid - multipliers, 0) / softness) * self._kept - runs

        return estimate

    def overdue_jobs(self, multipliers: Floats, horizon: int) -> int:
        """How many jobs would rather end after the horizon than earn their multipliers."""
        overdue = self._overdue(1, horizon)
        return int(np.count_nonzero(self._kept & (multipliers > overdue) & (overdue < self._book.rejection)))

    def _fill(self, graph: Graph, terms: Terms, ways: Ways, stopped: Callable[[], bool]) -> Floats | None:
        """What each machine costs; None if stopped."""
        begun, periods = np.zeros(len(graph.opens)), 1 + _ARCS_PER_SLICE // (1 + len(graph.head))
        for stop in range(graph.last + 1, 0, -periods):
            if stopped():
                return None
            fill_values(graph, terms, ways, begun, max(stop - periods, 0), stop)
        return begun

    def _terms(self, multipliers: Floats, softness: float) -> Terms:
        share = self._book.shop.makespan_weight / machine_count(self._book.shop)
        return Terms(multipliers, float(softness), share, self._book.least_makespan)

    def _overdue(self, period: int, last: int) -> Floats:
        book = self._book
        ends = np.full(len(book.due), book.real_time((last + 1) * period))
        return np.minimum(costs_at(book.shop.job_costs, book.due, ends), book.rejection)
