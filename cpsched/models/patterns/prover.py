"""Closes the gap by asking, for one deadline after another, whether every machine can end by it."""

from collections.abc import Iterator

import numpy as np

from cpsched.models.patterns.partition import choose_patterns
from cpsched.models.patterns.relaxation import MAX_PATTERNS, ColumnGeneration, Node, Relaxed
from cpsched_heuristics.bounds.prices import bound_by_prices, new_walks, prices_fit, raise_prices
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Shop, job_count, machine_classes, machine_count, orders_from_lists
from cpsched_heuristics.exact.cover import search_cover
from cpsched_heuristics.exact.pricing import Pattern
from cpsched_heuristics.exact.simplex import MOST_ROWS
from cpsched_heuristics.exact.strides import HAIR, refute_by_strides

SOURCE = "pattern model"
_MAX_JOBS = 300
_MANY_JOBS = 80  # from here on a proof is rare, and dives pay
_SHORT_LIST = 3_000  # patterns; a node with more is branched on
_COVER_STEPS = 3_000_000  # about the cost of branching once
_LONGEST_DIVED_ORDER = 7  # jobs a machine; with more, a dive takes too long and seldom gains
_DIVING_SHARE, _FIRST_DIVE_AFTER = 0.6, 0.15  # of the prover's time
_DIVE_NODES_PER_MACHINE = 2


def patterns_fit(shop: Shop) -> bool:
    jobs = job_count(shop)
    small = jobs <= _MAX_JOBS and jobs + len(machine_classes(shop)) <= MOST_ROWS
    return small and not shop.deterioration and prices_fit(shop)


def prove_by_patterns(run: ShopRun) -> None:
    """Raise the bound and offer better schedules until they meet, the run stops, or the patterns are too many."""
    if run.stopped() or not patterns_fit(run.shop):
        return
    prover = _Prover(run)
    prover.bound_by_programme()
    stride = 0
    while not run.stopped():
        # Deadlines near the bound leave little slack and so few patterns; but with fine ticks, steps must not be tiny.
        bound, hair = run.bound, run.bound // HAIR
        gap = prover.longest_deadline() - bound
        if gap < 0 or not prover.settle(bound + (gap if gap <= hair else min(hair + stride, gap // 2))):
            return
        stride = 2 * stride + hair


def bound_by_patterns(run: ShopRun) -> None:
    """Raise the bound to that of the linear programme; for a shop that patterns do not fit, to the price bound."""
    if not patterns_fit(run.shop):
        bound_by_prices(run)
    elif not run.stopped():
        _Prover(run).bound_by_programme()


class _Prover:
    def __init__(self, run: ShopRun) -> None:
        self._run = run
        self._walks = walks = new_walks(run)
        self._relaxation = ColumnGeneration(run, walks)
        self._root = Node(0, walks.eligible, raise_prices(run, walks, steps=max(50, walks.jobs)), [])
        self._dives = (
            self._diving() if _MANY_JOBS <= walks.jobs <= _LONGEST_DIVED_ORDER * machine_count(run.shop) else None
        )
        self._next_dive = run.clock.elapsed() + _FIRST_DIVE_AFTER * run.remaining()

    def longest_deadline(self) -> int:
        return min(self._run.best_cost - 1, self._walks.latest)

    def bound_by_programme(self) -> None:
        """Raise the bound until the programme alone no longer refutes it, give or take a hair."""
        refute_by_strides(self._run, self._try_to_refute)

    def _try_to_refute(self, deadline: int) -> None:
        if deadline <= self._walks.latest:
            node = self._root._replace(deadline=deadline)
            relaxed = self._relaxation.solve(node, only_to_refute=True)
            self._root = node.warmed(relaxed)
            if relaxed.valuation.slack < 0:
                self._run.raise_bound(deadline + 1, SOURCE)

    def settle(self, deadline: int) -> bool:
        """Branch and price. Whether the run now holds a schedule within `deadline`, or a bound above it."""
        run, root = self._run, self._root._replace(deadline=deadline)
        open_nodes = [root]
        while run.bound <= deadline < run.best_cost:
            if not open_nodes:
                run.raise_bound(deadline + 1, SOURCE)
                return run.bound > deadline
            if run.stopped():
                return False
            if self._dives and run.best_cost > deadline + 1 and (began := run.clock.elapsed()) >= self._next_dive:
                next(self._dives)
                self._next_dive += (run.clock.elapsed() - began) / _DIVING_SHARE
                continue
            node = open_nodes.pop()
            relaxed = self._relaxation.solve(node)
            if node is root:
                self._root = root.warmed(relaxed)
            if relaxed.valuation.slack < 0:
                continue
            branch = _branching_pair(node, relaxed)
            chosen = self._partition(node, relaxed, last_resort=branch is None)
            if chosen:
                self._offer(chosen, deadline)
            elif chosen is None:
                if branch is None:
                    return run.best_cost <= deadline
                open_nodes += _children(node.warmed(relaxed), *branch)
        return True

    def _diving(self) -> Iterator[None]:
        """Look for a schedule under the best by fixing whole patterns, a node at each step. It proves nothing."""
        run, rng, bold = self._run, np.random.default_rng(self._run.seed), True
        while True:
            deadline = min(self.longest_deadline(), run.best_cost - bold * ((run.best_cost - run.bound) // 3))
            open_nodes = [self._root._replace(deadline=deadline)]
            for _ in range(_DIVE_NODES_PER_MACHINE * machine_count(run.shop)):
                relaxed = self._relaxation.solve(node := open_nodes.pop())
                if relaxed.valuation.slack >= 0:
                    children = _dive_children(node.warmed(relaxed), relaxed, self._walks.counts, rng)
                    if chosen := self._partition(node, relaxed, last_resort=bool(relaxed.weights) and not children):
                        self._offer(chosen, deadline)
                    elif chosen is None:
                        open_nodes += children
                yield
                if run.best_cost <= deadline or not open_nodes:
                    break
            bold = run.best_cost <= deadline

    def _partition(self, node: Node, relaxed: Relaxed, last_resort: bool) -> list[Pattern] | None:
        """Patterns that make a schedule; [] if the node has none; None if undecided."""
        valuation, counts = relaxed.valuation, self._walks.counts
        if chosen := search_cover(list(relaxed.weights), valuation, counts, _COVER_STEPS):
            return chosen  # not finding one among these few would prove nothing
        patterns = self._relaxation.list_patterns(node, valuation, MAX_PATTERNS if last_resort else _SHORT_LIST)
        if patterns is None:
            return None
        chosen = search_cover(patterns, valuation, counts, _COVER_STEPS) if len(patterns) <= _SHORT_LIST else None
        if chosen is None and last_resort:
            return choose_patterns(self._run, patterns, valuation, counts, node.deadline)
        return chosen

    def _offer(self, patterns: list[Pattern], deadline: int) -> None:
        idle = [list(machines) for machines in self._walks.classes]
        orders: list[tuple[int, ...]] = [()] * machine_count(self._run.shop)
        for pattern in patterns:
            orders[idle[pattern.kind].pop(0)] = pattern.jobs
        self._run.offer(orders_from_lists(orders), SOURCE)
        if self._run.best_cost > deadline:  # or the node would pass for refuted
            raise RuntimeError("the pattern model mistimed a job order; this is a bug in cpsched")


def _branching_pair(node: Node, relaxed: Relaxed) -> tuple[int, int] | None:
    """A class and a dear job that it runs about half of; None if every job lies with one class."""
    shares = np.zeros(node.allowed.shape)
    for pattern, weight in relaxed.weights.items():
        shares[pattern.kind, list(pattern.jobs)] += weight
    doubt = np.minimum(shares, shares.sum(axis=0) - shares)
    score = np.where(doubt > 1e-6, doubt * relaxed.valuation.prices.clip(min=1), 0)
    kind, job = np.unravel_index(score.argmax(), score.shape)
    return (int(kind), int(job)) if score[kind, job] > 0 else None


def _children(node: Node, kind: int, job: int) -> list[Node]:
    """The job runs elsewhere, or on this class; the second is tried first."""
    elsewhere, here = node.allowed.copy(), node.allowed.copy()
    elsewhere[kind, job] = False
    here[:, job] = np.arange(len(here)) == kind
    return [node._replace(allowed=elsewhere), node._replace(allowed=here)]


def _dive_children(node: Node, relaxed: Relaxed, counts: Ints, rng: np.random.Generator) -> list[Node]:
    """A heavy pattern loses a job, or its class gets all of them; the second is tried first."""
    undecided = node.allowed.sum(axis=0) > 1
    weights = {each: weight for each, weight in relaxed.weights.items() if undecided[list(each.jobs)].any()}
    if not weights:
        return []
    pattern = max(weights, key=lambda each: weights[each] * rng.uniform(0.8, 1))
    jobs, without, fixed = np.array(pattern.jobs), node.allowed.copy(), node.allowed.copy()
    without[pattern.kind, rng.choice(jobs[undecided[jobs]])] = False
    fixed[pattern.kind] &= counts[pattern.kind] > 1
    fixed[:, jobs] = (np.arange(len(counts)) == pattern.kind)[:, None]
    return [node._replace(allowed=without), node._replace(allowed=fixed)]
