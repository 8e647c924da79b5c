"""Column generation for one deadline: job prices, and a sure limit on what each class of machines collects."""

from typing import NamedTuple

import numpy as np

from cpsched.models.patterns.master import PatternMaster
from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.exact.pricing import Pattern, Pricer, Valuation, membership
from cpsched_heuristics.exact.walks import Mask, Walks

MAX_PATTERNS = 100_000  # the memory cap of a listing
_FIRST_PRICING_STEPS = 20_000
_MAX_PRICING_STEPS = 20_000_000
_LISTING_STEPS_PER_PATTERN = 2_000
_BOX = 0.02  # of the mean price, on either side
_WIDEST_BOX = 200.0  # in usage
_MOST_ROUNDS = 3000
_NEW_PATTERNS_PER_CLASS = 5
_INHERITED_PATTERNS_PER_JOB = 5
_SPARE_SLACK = 0.1  # a listing may have this much more slack than the best prices would leave


class Relaxed(NamedTuple):
    valuation: Valuation
    patterns: list[Pattern]
    weights: dict[Pattern, float]  # the programme's solution; empty if it was not needed or not reached


class Node(NamedTuple):
    """The schedules that end by `deadline` and keep to `allowed`; the rest is a warm start."""

    deadline: int
    allowed: Mask  # [class, job]
    prices: Floats
    patterns: list[Pattern]

    def warmed(self, relaxed: Relaxed) -> "Node":
        return self._replace(prices=relaxed.valuation.prices.astype(float), patterns=relaxed.patterns)


class ColumnGeneration:
    def __init__(self, run: ShopRun, walks: Walks) -> None:
        self._run = run
        self._walks = walks
        self._pricer = Pricer(walks, MAX_PATTERNS, run.stopped)

    def solve(self, node: Node, only_to_refute: bool = False) -> Relaxed:
        """Generate patterns until the node is refuted, or its slack is about as small as it gets."""
        counts, inherited = self._walks.counts, self._inherited(node)
        steps = _FIRST_PRICING_STEPS
        best, fresh, _ = self._price(node, node.prices, np.zeros(len(counts)), steps)
        if best.slack < 0:
            return Relaxed(best, inherited + fresh, {})
        master = PatternMaster(self._walks.jobs, counts)
        master.add(fresh + inherited)
        (least_usage, centre), box = master.estimate(best), _BOX / self._walks.jobs
        for _ in range(_MOST_ROUNDS):
            duals = master.solve(centre, box)
            if self._run.stopped() or (only_to_refute and duals.usage <= 1):
                break
            if duals.usage - least_usage <= _SPARE_SLACK * (1 - duals.usage) + 1e-6:
                return Relaxed(best, master.patterns, master.weights())
            valuation, fresh, complete = self._price(node, duals.prices, duals.rents, steps)
            if valuation.slack < 0:
                return Relaxed(valuation, master.patterns, {})
            if (estimate := master.estimate(valuation))[0] > least_usage:
                best, (least_usage, centre) = valuation, estimate
            if favoured := [pattern for pattern in fresh if duals.favour(pattern)]:
                master.add(favoured)
            elif duals.usage == np.inf and box < _WIDEST_BOX:
                box *= 2
            elif not complete and steps < _MAX_PRICING_STEPS:
                steps *= 4
            else:
                return Relaxed(best, master.patterns, master.weights())
        return Relaxed(best, master.patterns, {})

    def list_patterns(self, node: Node, valuation: Valuation, most: int) -> list[Pattern] | None:
        """Every job set that a schedule of the node could give a machine; None if the listing was cut short."""
        patterns: list[Pattern] = []
        for kind, ceiling in enumerate(valuation.ceilings.tolist()):
            self._walks.fill(kind, valuation.prices, node.allowed[kind], node.deadline)
            floor, steps = ceiling - valuation.slack, (most + 100) * _LISTING_STEPS_PER_PATTERN
            listed = self._pricer.every(kind, valuation.prices, node.deadline, floor, most - len(patterns), steps)
            if listed is None or self._run.stopped():
                return None
            patterns += listed
        return patterns

    def _inherited(self, node: Node) -> list[Pattern]:
        """Those of the node's patterns that it allows; of many, those that come nearest to their class's best."""
        holds = membership(node.patterns, self._walks.jobs)
        kinds = np.array([pattern.kind for pattern in node.patterns], np.int64)
        in_time = np.array([pattern.end <= node.deadline for pattern in node.patterns], np.bool_)
        valid = np.flatnonzero(in_time & ~(holds & ~node.allowed[kinds]).any(axis=1))
        values, tops = holds[valid] @ node.prices, np.zeros(len(node.allowed))
        np.maximum.at(tops, kinds[valid], values)
        nearest = valid[np.argsort(tops[kinds[valid]] - values, kind="stable")]
        return [node.patterns[index] for index in nearest[: _INHERITED_PATTERNS_PER_JOB * self._walks.jobs]]

    def _price(self, node: Node, prices: Floats, floors: Floats, steps: int) -> tuple[Valuation, list[Pattern], bool]:
        """Value `prices`, and find dear patterns above each class's floor. Also: whether every search was complete."""
        walks, whole = self._walks, self._walks.whole_prices(prices)
        scale = np.abs(whole).max() / max(np.abs(prices).max(), 1e-12)
        ceilings, fresh, all_complete = np.zeros(len(floors), np.int64), [], True
        for kind, floor in enumerate(np.maximum(floors * scale, 0).astype(np.int64).tolist()):
            ceilings[kind] = walks.fill(kind, whole, node.allowed[kind], node.deadline)[-1]
            patterns, complete = self._pricer.dearest(kind, whole, node.deadline, floor + 1, steps)
            if complete:
                dearest = whole[list(patterns[-1].jobs)].sum() if patterns else floor
                ceilings[kind] = min(ceilings[kind], dearest)
            fresh += patterns[-_NEW_PATTERNS_PER_CLASS:]
            all_complete &= complete
        return Valuation(whole, ceilings, int(ceilings @ walks.counts - whole.sum())), fresh, all_complete
