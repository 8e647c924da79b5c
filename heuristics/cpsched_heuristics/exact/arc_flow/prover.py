"""Branch and price over paths: asks, for one deadline after another, whether every machine can end by it."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from cpsched_heuristics.bounds.prices import new_walks, prices_fit, raise_prices, slack_by_row
from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Shop, job_count, machine_count, orders_from_lists
from cpsched_heuristics.exact.arc_flow.branching import Brancher
from cpsched_heuristics.exact.arc_flow.building import Builder
from cpsched_heuristics.exact.arc_flow.relaxation import Relaxed, improve_prices, relax
from cpsched_heuristics.exact.pricing import Pattern

SOURCE = "deadline model"
_MOST_ROWS = 330  # jobs and machines
_MOST_PLACES = 1_000_000  # ends of jobs, on one class
_LONGEST_PATH = 4000  # jobs
_CORE_ARCS, _MOST_ARCS = 150_000, 1_000_000
_PRICE_STEPS = 50
_ANY_LOSS = 1 << 32  # no path is worth more than 2³⁰, or less than −2³⁰
_SURPRISE = 1.5  # the slack on all arcs may be this many times that on the core
_MOST_CORES = 4  # for one deadline
_SHARE_ABOVE_BOUND = 0.25  # of the time; there a schedule is easier to find


def deadlines_fit(shop: Shop, deadline: int) -> bool:
    jobs = job_count(shop)
    if jobs + machine_count(shop) > _MOST_ROWS or deadline * jobs > _MOST_PLACES or shop.deterioration:
        return False
    return prices_fit(shop) and bool(deadline < _LONGEST_PATH * _spans(shop).min())


def solve_programme(run: ShopRun) -> tuple[Floats, list[Pattern]]:
    """Raise the bound to that of the linear programme. Returns its prices, and those of its paths that are orders."""
    prover = _Prover(run)
    prover.bound_by_programme()
    return prover.warm_start()


def prove_by_deadlines(run: ShopRun) -> None:
    """Raise the bound and offer better schedules until they meet, the run stops, or the arcs are too many."""
    if run.stopped() or not deadlines_fit(run.shop, run.best_cost):
        return
    prover = _Prover(run)
    prover.bound_by_programme()
    trees: dict[int, Iterator[bool]] = {}
    seconds = [0.0, 0.0]
    while not run.stopped():
        above = seconds[1] < _SHARE_ABOVE_BOUND * sum(seconds)
        deadline, began = min(run.bound + above, run.best_cost - 1), run.clock.elapsed()
        trees = {each: tree for each, tree in trees.items() if run.bound <= each < run.best_cost}
        if deadline not in trees:
            trees[deadline] = prover.settle(deadline)
        if not next(trees[deadline], False):
            if deadline == run.bound:
                return
            seconds[1] = math.inf
        seconds[above] += run.clock.elapsed() - began


def _spans(shop: Shop) -> Floats:
    """[job, machine]: the job's time with its least setup after another; infinite where it cannot run."""
    return np.where(shop.processing == CANNOT_RUN, np.inf, shop.processing + earliest_windows(shop).setup_following.T)


class _Prover:
    def __init__(self, run: ShopRun) -> None:
        self._run, self._walks = run, new_walks(run)
        self._classes, self._counts = self._walks.classes, self._walks.counts
        self._builder, self._brancher = Builder(self._walks), Brancher(self._walks.jobs, len(self._counts))
        self._prices = raise_prices(run, self._walks, _PRICE_STEPS)
        longest = 1 + self._walks.latest // int(_spans(run.shop).min())
        self._paths = np.zeros((0, 3 + longest), np.uint16)
        self._aim = 0  # the deadline by which all of `_paths` end

    def bound_by_programme(self) -> None:
        """Improve the prices on a core of the arcs, and value them on all, while that raises the bound."""
        run, cores, admitted = self._run, 0, False
        while cores < _MOST_CORES and not admitted and not run.stopped():
            before = run.bound
            if before > self._walks.latest:
                return
            core, _ = self._builder.build(self._prices, before, _ANY_LOSS, _CORE_ARCS)
            relaxed = improve_prices(core, self._counts, self._prices, self._paths, run.stopped)
            self._prices, self._paths, self._aim = relaxed.prices, relaxed.paths, max(self._aim, before)
            slack = self._slack(before)
            promised = (1 - relaxed.usage) * self._walks.whole_prices(self._prices).sum()
            admitted = 0 <= slack <= _SURPRISE * promised
            cores = cores + 1 if run.bound == before else 0

    def warm_start(self) -> tuple[Floats, list[Pattern]]:
        orders = {(kind, tuple(jobs[:length])) for kind, length, *jobs in self._paths.tolist()}
        patterns = [Pattern(kind, jobs, self._aim) for kind, jobs in sorted(orders) if len(set(jobs)) == len(jobs)]
        return self._prices, patterns

    def _slack(self, deadline: int) -> int:
        """Of the present prices. Also reports the bound that they give."""
        run, walks = self._run, self._walks
        if deadline >= min(run.best_cost, walks.latest + 1):
            return -1
        ahead = min(run.best_cost - 1, walks.latest, deadline + deadline // 40 + 1)
        slacks = slack_by_row(run, walks, self._prices, max(deadline, ahead))
        return int(slacks[deadline // walks.grain])

    def settle(self, deadline: int) -> Iterator[bool]:
        """Depth first, with a pause after each node, until the deadline is met or refuted; or it ends undecided."""
        run, slack = self._run, self._slack(deadline)
        if slack < 0:
            yield not run.bound <= deadline < run.best_cost
            return
        network, complete = self._builder.build(self._prices, deadline, slack, _MOST_ARCS)
        if not complete:
            return
        root = relax(network, self._counts, self._prices, self._paths, run.stopped)
        open_nodes = [root] if root else []
        while open_nodes:
            node = open_nodes.pop()
            solve = partial(relax, counts=self._counts, prices=node.prices, paths=node.paths, stopped=run.stopped)
            halves = self._brancher.split(node, solve)
            if halves is None:
                self._offer(node)
                yield run.best_cost <= deadline
                return
            open_nodes += halves
            if open_nodes:
                yield True
        run.raise_bound(deadline + 1, SOURCE)
        yield run.bound > deadline

    def _offer(self, node: Relaxed) -> None:
        """The node's paths, if they make a schedule. They do not if its programme was cut short."""
        idle = [list(machines) for machines in self._classes]
        orders: list[list[int]] = [[] for _ in range(machine_count(self._run.shop))]
        for kind, length, *jobs in node.paths[node.weights > 0.5].tolist():
            if idle[kind]:
                orders[idle[kind].pop()] = jobs[:length]
        if sorted(job for order in orders for job in order) == list(range(job_count(self._run.shop))):
            self._run.offer(orders_from_lists(orders), SOURCE)
