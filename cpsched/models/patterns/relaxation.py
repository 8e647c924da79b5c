"""Column generation for one deadline: job prices, and a sure limit on what each class of machines collects."""

from typing import NamedTuple

import numpy as np

from cpsched.models.patterns.master import Master
from cpsched_heuristics.exact.pricing import Pattern, Pricer, membership
from cpsched_heuristics.exact.walks import Mask, Walks
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import Floats, Ints

MAX_PATTERNS = 300_000  # the memory cap of a listing
_FIRST_PRICING_STEPS = 20_000
_MAX_PRICING_STEPS = 20_000_000
_LISTING_STEPS_PER_PATTERN = 2_000
Q = dict(smooth=0.7, cols=3, keep=8, tol=0.1)


class Node(NamedTuple):
    """The schedules that end by `deadline` and keep to `allowed`; the rest is a warm start."""

    deadline: int
    allowed: Mask  # [class, job]
    prices: Floats
    patterns: list[Pattern]


class Valuation(NamedTuple):
    """Whole-number prices, with the most that a machine of each class can collect. Proofs rest on this alone."""

    prices: Ints
    ceilings: Ints
    slack: int  # what all machines can collect, less the sum of the prices; below 0, the node holds no schedule

    @property
    def usage(self) -> float:
        """A lower bound on the programme's value."""
        total = int(self.prices.sum())
        return total / max(total + self.slack, 1)


class Relaxed(NamedTuple):
    valuation: Valuation
    patterns: list[Pattern]
    shares: Floats | None  # [class, job] in the programme's solution, if it was solved


class Relaxation:
    def __init__(self, run: Run, walks: Walks) -> None:
        self._run = run
        self._walks = walks
        self._pricer = Pricer(walks, MAX_PATTERNS, run.stopped)
        self.rounds = 0

    def solve(self, node: Node) -> Relaxed:
        """Generate patterns until the node is refuted, or its slack is about as small as it gets."""
        inherited = self._inherited(node)
        steps = _FIRST_PRICING_STEPS
        best, fresh, _ = self._price(node, node.prices, np.zeros(len(self._walks.counts)), steps)
        if best.slack < 0:
            return Relaxed(best, inherited + fresh, None)
        master = Master(self._walks.jobs, self._walks.counts)
        for pattern in inherited + fresh:
            master.add(pattern)
        while not self._run.stopped() and (duals := master.solve(self._run)):
            self.rounds += 1
            improving: list[Pattern] = []
            # Prices between the best so far and the programme's swing less, and so need fewer rounds.
            smoothing = Q["smooth"]
            while not improving:
                if duals.usage - best.usage <= Q["tol"] * (1 - duals.usage) + 1e-7:
                    return Relaxed(best, master.patterns, master.shares())
                scale = duals.prices.sum() / max(best.prices.sum(), 1)
                prices = smoothing * scale * best.prices + (1 - smoothing) * duals.prices
                floors = (1 - smoothing) * duals.rents
                valuation, fresh, complete = self._price(node, prices, floors, steps)
                best = max(best, valuation, key=lambda each: (each.slack < 0, each.usage))
                if best.slack < 0 or self._run.stopped():
                    return Relaxed(best, master.patterns, None)
                improving = [each for each in fresh if sum(duals.prices[job] for job in each.jobs) > duals.rents[each.kind] + 1e-7]
                if improving:
                    break
                if not complete and steps < _MAX_PRICING_STEPS:
                    steps *= 4
                elif smoothing:
                    smoothing = max(0.0, smoothing - 0.35)
                else:
                    return Relaxed(best, master.patterns, master.shares())
            if not sum(master.add(pattern) for pattern in improving):
                break
        return Relaxed(best, master.patterns, None)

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
        nearest = np.argsort(tops[kinds[valid]] - values, kind="stable")[: Q["keep"] * self._walks.jobs]
        return [node.patterns[index] for index in valid[nearest]]

    def _price(self, node: Node, prices: Floats, floors: Floats, steps: int) -> tuple[Valuation, list[Pattern], bool]:
        """Value `prices`, and find dear patterns above each class's floor. Also: whether every search was complete."""
        walks, whole = self._walks, self._walks.whole_prices(prices)
        listed = whole.tolist()
        scale = np.abs(whole).max() / max(np.abs(prices).max(), 1e-12)
        ceilings, fresh, all_complete = np.zeros(len(floors), np.int64), [], True
        for kind, floor in enumerate(np.maximum(floors * scale, 0).astype(np.int64).tolist()):
            ceilings[kind] = walks.fill(kind, whole, node.allowed[kind], node.deadline)[-1]
            patterns, complete = self._pricer.dearest(kind, whole, node.deadline, floor + 1, steps)
            if complete:
                ceilings[kind] = sum(listed[job] for job in patterns[-1].jobs) if patterns else min(floor, ceilings[kind])
            fresh += patterns[-Q["cols"] :]
            all_complete &= complete
        return Valuation(whole, ceilings, int(ceilings @ walks.counts - whole.sum())), fresh, all_complete
