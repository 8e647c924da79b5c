"""The tree: settle a branch's multipliers, narrow its network, search it, and split it in two."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.exact.paths.beam import Beams
from cpsched_heuristics.exact.paths.choices import Choice, Gains, Option, impose
from cpsched_heuristics.exact.paths.master import Master
from cpsched_heuristics.exact.paths.mixes import Mix
from cpsched_heuristics.exact.paths.narrowing import narrowed, no_restriction
from cpsched_heuristics.exact.paths.network import PathCosts, PathNetwork

_ARCS_PER_SLICE = 20_000_000
_ROUNDS_PER_SLICE = 10
_MOST_ROUNDS = 2000  # for one branch, which is then split as it stands
_MOST_BYTES = 300_000_000  # of waiting branches; beyond it the tree goes depth first
_MOST_TRIALS = 4  # splits whose halves are both settled before one is chosen
# A branch's *room* is what its bound lacks to be dropped. These are shares of it.
_PRECISION = 0.03
_NARROW_AGAIN = 0.7
_FIRST_BOX, _BOX = 0.03, 0.3


class Tree:
    """Looks for schedules that cost less than `limit()` in a network, and offers them to the run."""

    def __init__(self, run: ShopRun, source: str, limit: Callable[[], int], gains: Gains, diving: bool = False) -> None:
        """The limit never rises. A `diving` tree goes depth first, and expects schedules only at its leaves."""
        self._run, self._source, self._limit, self._gains = run, source, limit, gains
        self._waiting: list[tuple[int, int, Master]] = []
        self._dive: list[Master] = []
        self._ages = itertools.count(0, -1)  # falling, so that among equal bounds the tree goes deep
        self._spare_bytes = 0 if diving else _MOST_BYTES
        self._beams = None if diving else Beams(run, source)
        self._floor = NEVER  # the least bound of the branches that can be neither split nor dropped
        self.needs_longer_horizon = False
        self.arcs = 0  # of the network in hand
        self.multipliers = np.zeros(0)  # the root's, by job

    def settle_root(self, network: PathNetwork, costs: PathCosts, multipliers: Floats, room: float) -> Iterator[int]:
        """Yields bounds on the cost. `multipliers` and `room` are any first guesses."""
        root = Master(network, costs, np.append(multipliers, 0.0), _FIRST_BOX * max(room, 1.0))
        del network  # it is by far the largest, and is soon narrowed
        self._dive.append(root)
        for _ in self._ascent(root, _PRECISION):
            self.multipliers = root.multipliers[:-1]
            yield self._whole(root.bound)

    def explore(self) -> Iterator[int]:
        """Yields a bound on the cost, and again after each branch, until the tree is exhausted or the run stops."""
        while not self._run.stopped():
            lowest = [*self._dive, *(each[2] for each in self._waiting[:1])]
            yield self._whole(min((each.bound for each in lowest), default=math.inf))
            if not lowest or self.needs_longer_horizon:
                return
            if self._dive:
                branch = self._dive.pop()
            else:
                branch = heapq.heappop(self._waiting)[2]
                self._spare_bytes += branch.size
            if (halves := self._split(branch)) is None:
                return
            for half in halves:
                self._keep(half)

    def _keep(self, branch: Master) -> None:
        if branch.size > self._spare_bytes:
            self._dive.append(branch)
        else:
            self._spare_bytes -= branch.size
            heapq.heappush(self._waiting, (self._whole(branch.bound), next(self._ages), branch))

    def _ceiling(self) -> float:
        """Costs are whole, so only this or less is of interest. It never rises. The last factor outweighs rounding."""
        return (min(self._limit(), self._floor) - 1) * (1 + 1e-12) + 1e-9

    def _whole(self, bound: float) -> int:
        known = min(self._limit(), self._floor)
        return math.ceil(max(bound, 0)) if bound < known else known

    def _split(self, master: Master) -> list[Master] | None:
        """The halves that stay open, the more promising last. None if the run stopped before that was known."""
        run, polished = self._run, False
        while (room := self._ceiling() - master.bound) >= 0:
            mix = Mix(*master.mix(), master.costs, master.network.overdue)
            options = mix.options(run.shop, master.multipliers, room)
            if self._beams or not options:
                run.offer(mix.rounded(run.shop), self._source)
            if self._beams and self._beams.refute(run, master, self._ceiling()):
                break
            if run.stopped():
                return None
            if self._ceiling() - master.bound < _NARROW_AGAIN * room:
                master = self._settled(self._narrowed(master))
            elif options:
                return self._best_halves(master, options, room)
            elif not polished:
                master, polished = self._settled(master, precision=0.0), True
            else:  # the mix is a schedule in the network's eyes, and cheaper there than it really is
                self._floor = self._whole(master.bound)
                self.needs_longer_horizon = mix.has_overdue()
                break
        return []

    def _best_halves(self, master: Master, options: list[Option], room: float) -> list[Master]:
        """Tries those that promise most, until one closes a half or has been tried before."""
        best: list[Master] = []
        best_score = -1.0
        for option in self._gains.ranked(options)[:_MOST_TRIALS]:
            halves = [self._settled(self._narrowed(master, option.choice, yes)) for yes in (False, True)]
            gains = [min(max(half.bound - master.bound, 1e-3 * room), room) for half in halves]
            is_known = self._gains.note(option, gains)
            if len(left := [half for half in halves if half.bound <= self._ceiling()]) < 2:
                return left
            if math.prod(gains) > best_score:
                best, best_score = left, math.prod(gains)
            if is_known:
                break
        return sorted(best, key=lambda half: -half.bound)

    def _narrowed(self, master: Master, choice: Choice | None = None, yes: bool = True) -> Master:
        rules, ceiling = no_restriction(master.costs), self._ceiling()
        costs = impose(choice, yes, self._run.shop, master.costs, rules) if choice else master.costs
        network = narrowed(master.network, costs, master.multipliers, ceiling, rules)
        return Master(network, costs, master.multipliers, _BOX * max(ceiling - master.bound, 1.0), master)

    def _settled(self, master: Master, precision: float = _PRECISION) -> Master:
        for _ in self._ascent(master, precision):
            pass
        return master

    def _ascent(self, master: Master, precision: float) -> Iterator[None]:
        """Raises a branch's bound as far as it goes, and narrows its network on the way."""
        rounds, narrowed_at = 0, self._ceiling() - max(master.bound, 0)
        while not self._run.stopped():
            step = min(max(_ARCS_PER_SLICE // (len(master.network.head) + 1), 1), _ROUNDS_PER_SLICE)
            settled = master.ascend(step, self._ceiling(), precision)
            rounds += step
            if 0 <= (room := self._ceiling() - master.bound) < _NARROW_AGAIN * narrowed_at:
                narrowed_at, rules = room, no_restriction(master.costs)
                master.network = narrowed(master.network, master.costs, master.multipliers, self._ceiling(), rules)
            self.arcs = len(master.network.head)
            yield
            if settled or rounds > _MOST_ROUNDS:
                return
