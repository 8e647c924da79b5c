"""Closes the gap by asking, for one deadline after another, whether every machine can end by it."""

import math
import time

import numpy as np

from cpsched.models.patterns.partition import choose_patterns
from cpsched.models.patterns.relaxation import MAX_PATTERNS, Node, Relaxation, Relaxed
from cpsched_heuristics.bounds.prices import new_walks, raise_prices
from cpsched_heuristics.exact.walks import Walks
from cpsched_heuristics.exact.pricing import Pattern
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import Floats, Shop, job_count, machine_count, orders_from_lists

SOURCE = "pattern model"
MAX_JOBS = 300
S = dict(warm=50, most=3000, effort=0.5, log=0, rule=0)


def patterns_fit(shop: Shop) -> bool:
    return job_count(shop) <= MAX_JOBS and not shop.deterioration


def prove_by_patterns(run: Run) -> None:
    """Raise the bound and offer better schedules until they meet, the run stops, or the patterns are too many."""
    if run.stopped():
        return
    walks = new_walks(run)
    prover = _Prover(run, walks, raise_prices(run, walks, S["warm"]))
    prover.bound_by_programme()
    stride = 0
    while not run.stopped():
        # Deadlines near the bound leave little slack and so few patterns; but with fine ticks, steps must not be tiny.
        gap, hair = run.best_cost - 1 - run.bound, run.bound // 1000
        if not prover.settle(run.bound + (gap if gap <= hair else min(hair + stride, gap // 2))):
            return
        stride = 2 * stride + hair


class _Prover:
    def __init__(self, run: Run, walks: Walks, prices: Floats) -> None:
        self._run = run
        self._walks = walks
        self._relaxation = Relaxation(run, walks)
        self._root = Node(0, walks.eligible, prices, [])

    def bound_by_programme(self) -> None:
        """Raise the bound until the programme alone no longer refutes it, give or take a part in a thousand."""
        run, admitted = self._run, self._walks.latest
        stride = run.bound // 500
        while not run.stopped() and (gap := min(admitted, run.best_cost) - run.bound) > run.bound // 1000:
            deadline = run.bound + min(stride, gap // 2)
            node = self._root._replace(deadline=deadline)
            relaxed = self._relaxation.solve(node)
            self._root = node._replace(prices=relaxed.valuation.prices.astype(float), patterns=relaxed.patterns)
            if S["log"]: print(f"{run.clock.elapsed():.2f} LP T{deadline} z {relaxed.valuation.usage:.5f} rounds {self._relaxation.rounds}")
            if relaxed.valuation.slack < 0:
                run.raise_bound(deadline + 1, SOURCE)
                stride += stride // 2 + (deadline > 200)
            else:
                admitted = deadline

    def settle(self, deadline: int) -> bool:
        """Branch and price. Whether the run now holds a schedule within `deadline`, or a bound above it."""
        run = self._run
        root = self._root._replace(deadline=deadline)
        open_nodes = [root]
        nodes = 0
        while open_nodes:
            if run.best_cost <= deadline or run.bound > deadline:
                return True
            if run.stopped():
                return False
            node = open_nodes.pop()
            nodes += 1
            t0 = time.process_time()
            relaxed = self._relaxation.solve(node)
            t1 = time.process_time()
            solved = node._replace(prices=relaxed.valuation.prices.astype(float), patterns=relaxed.patterns)
            if node is root:
                self._root = solved
            if S["log"] and (nodes < S["log"] or nodes % 50 == 0):
                print(f"{run.clock.elapsed():.2f} T{deadline} U{run.best_cost} node {nodes} open {len(open_nodes)} z {relaxed.valuation.usage:.5f} rounds {self._relaxation.rounds} {t1 - t0:.3f}")
            if relaxed.valuation.slack < 0:
                continue
            branch = _branching_pair(relaxed)
            if self._settle_by_listing(node, relaxed, last_resort=branch is None):
                continue
            if branch is None:
                return run.best_cost <= deadline
            open_nodes += _children(solved, *branch)
        if run.best_cost > deadline:
            run.raise_bound(deadline + 1, SOURCE)
        return True

    def _settle_by_listing(self, node: Node, relaxed: Relaxed, last_resort: bool) -> bool:
        """Whether the node has been refuted, or has given a schedule."""
        most, effort = (MAX_PATTERNS, math.inf) if last_resort else (S["most"], S["effort"])
        patterns = self._relaxation.list_patterns(node, relaxed.valuation, most)
        if patterns is None:
            return False
        t0 = time.process_time()
        chosen = choose_patterns(self._run, patterns, self._walks.counts, node.deadline, effort)
        if S["log"] > 1:
            print("   listed", len(patterns), chosen and len(chosen), round(time.process_time() - t0, 3))
        if chosen:
            self._offer(chosen, node.deadline)
        return chosen is not None

    def _offer(self, patterns: list[Pattern], deadline: int) -> None:
        idle = [list(machines) for machines in self._walks.classes]
        orders: list[tuple[int, ...]] = [()] * machine_count(self._run.shop)
        for pattern in patterns:
            orders[idle[pattern.kind].pop(0)] = pattern.jobs
        self._run.offer(orders_from_lists(orders), SOURCE)
        if self._run.best_cost > deadline:  # or the node would pass for refuted
            raise RuntimeError("the pattern model mistimed a job order; this is a bug in cpsched")


def _branching_pair(relaxed: Relaxed) -> tuple[int, int] | None:
    """A class and a dear job that it runs about half of; None if every job lies with one class."""
    if relaxed.shares is None:
        return None
    shares = relaxed.shares
    doubt = np.minimum(shares, shares.sum(axis=0) - shares)
    prices = relaxed.valuation.prices.clip(min=1)
    score = np.where(doubt > 1e-6, doubt * prices, 0)
    kind, job = np.unravel_index(score.argmax(), score.shape)
    return (int(kind), int(job)) if score[kind, job] > 0 else None


def _children(node: Node, kind: int, job: int) -> list[Node]:
    """The job runs elsewhere, or on this class; the second is tried first."""
    elsewhere, here = node.allowed.copy(), node.allowed.copy()
    elsewhere[kind, job] = False
    here[:, job] = np.arange(len(here)) == kind
    return [node._replace(allowed=elsewhere), node._replace(allowed=here)]
