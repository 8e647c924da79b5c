"""The makespan by branch and price: asks, for one deadline after another, whether every machine can end by it.

The network then stops at the deadline, no job may be overdue, and a path costs its end. The ends of m machines cannot
sum to more than m deadlines, so a higher bound refutes the deadline.
"""

import math
from collections.abc import Iterator

import numpy as np

from cpsched_heuristics.bounds.prices import new_walks, prices_fit, raise_prices
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import machine_count
from cpsched_heuristics.exact.paths.choices import Gains
from cpsched_heuristics.exact.paths.network import deadline_network
from cpsched_heuristics.exact.paths.prover import network_fits, suits_paths
from cpsched_heuristics.exact.paths.tree import Tree
from cpsched_heuristics.exact.strides import refute_by_strides

SOURCE = "deadline model"
_PRICE_STEPS = 50
_FIRST_ROOM = 0.03  # of the sum of the ends; a guess, which sizes the first box
_MOST_ARCS = 1_500_000  # of a narrowed root; with more, branching is hopeless
_SHARE_ABOVE_BOUND = 0.25  # of the time; there a schedule is easier to find


def prove_by_deadlines(run: ShopRun) -> None:
    """Raise the bound and offer better schedules until they meet, the run stops, or the arcs are too many."""
    if run.stopped() or not (suits_paths(run.shop) and prices_fit(run.shop) and network_fits(run, run.bound)):
        return
    questions, seconds = _Questions(run), [0.0, 0.0]
    refute_by_strides(run, questions.advance)
    while not run.stopped():
        above = seconds[1] < _SHARE_ABOVE_BOUND * sum(seconds)
        deadline, began = min(run.bound + above, run.best_cost - 1), run.clock.elapsed()
        if not questions.advance(deadline):
            if deadline == run.bound:
                return
            seconds[1] = math.inf
        seconds[above] += run.clock.elapsed() - began


class _Questions:
    """A tree for each open deadline. They share their multipliers and what they learn about branching."""

    def __init__(self, run: ShopRun) -> None:
        self._run, self._gains = run, Gains()
        self._trees: dict[int, Iterator[bool]] = {}
        prices = raise_prices(run, new_walks(run), _PRICE_STEPS)
        self._multipliers = prices * (machine_count(run.shop) * run.bound / max(np.abs(prices).sum(), 1e-9))

    def advance(self, deadline: int) -> bool:
        """Settle the deadline's root, or else split one branch. False if the question has to stay open."""
        run = self._run
        self._trees = {each: tree for each, tree in self._trees.items() if run.bound <= each < run.best_cost}
        if deadline not in self._trees:
            self._trees[deadline] = self._steps(deadline)
        return next(self._trees[deadline], False)

    def _steps(self, deadline: int) -> Iterator[bool]:
        run, most = self._run, machine_count(self._run.shop) * deadline
        if not network_fits(run, deadline):
            return
        tree = Tree(run.until(lambda: run.best_cost <= deadline), SOURCE, lambda: most + 1, self._gains, diving=True)
        for _ in tree.settle_root(*deadline_network(run.shop, deadline), self._multipliers, _FIRST_ROOM * most):
            self._multipliers = tree.multipliers
        for bound in tree.explore():
            if bound > most:
                run.raise_bound(deadline + 1, SOURCE)
            elif tree.arcs > _MOST_ARCS:
                return
            yield True
        yield run.best_cost <= deadline
