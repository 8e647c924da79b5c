"""The tree: settle a branch's multipliers, narrow its network, search it, and split it in two."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.exact.paths.beam import Beams
from cpsched_heuristics.exact.paths.choices import Choice, impose
from cpsched_heuristics.exact.paths.master import Master, Paths
from cpsched_heuristics.exact.paths.mixes import Mix
from cpsched_heuristics.exact.paths.narrowing import narrowed, no_restriction
from cpsched_heuristics.exact.paths.network import PathCosts, PathNetwork, full_network

SOURCE = "branch and price"

_ARCS_PER_SLICE = 20_000_000
_ROUNDS_PER_SLICE = 10
_MOST_ROUNDS = 2000  # for one branch, which is then split as it stands
_MOST_BYTES = 300_000_000  # of waiting branches; beyond it the tree goes depth first
# A branch's *room* is what its bound lacks to be dropped. These are shares of it.
_PRECISION = 0.03
_NARROW_AGAIN = 0.7
_FIRST_BOX, _BOX = 0.03, 0.3


class _Branch(NamedTuple):
    bound: float
    network: PathNetwork
    costs: PathCosts
    multipliers: Floats
    paths: Paths | None


class Tree:
    def __init__(self, run: ShopRun, horizon: int, multipliers: Floats) -> None:
        """`multipliers` are any first guess, by job."""
        self._run = run
        self._waiting: list[tuple[float, int, _Branch]] = []
        self._dive = [_Branch(0.0, *full_network(run.shop, horizon), np.append(multipliers, 0.0), None)]
        self._numbers = itertools.count()
        self._bytes = 0
        self._beams = Beams(run, SOURCE)
        self._floor = NEVER  # the least bound of the branches that can be neither split nor dropped
        self._present = math.inf  # the bound of the branch in hand
        self.needs_longer_horizon = False
        self.arcs = len(self._dive[0].network.head)  # of the network in hand

    def explore(self, hopeless: Callable[[], bool]) -> None:
        """Raise the run's bound until the run stops, the tree is exhausted or the horizon proves too short."""
        self._run = self._run.until(hopeless)
        while (self._dive or self._waiting) and not (self._run.stopped() or self.needs_longer_horizon):
            if self._dive:
                branch = self._dive.pop()
            else:
                branch = heapq.heappop(self._waiting)[2]
                self._bytes -= _size(branch)
            if branch.bound <= self._ceiling():
                self._present = branch.bound
                master = self._settle(self._master(branch))
                del branch  # the first network is by far the largest
                children = self._split(master)
                if self._run.stopped():
                    return
                for child in children:
                    self._keep(child)
            self._present = math.inf
            self._publish()

    def _keep(self, branch: _Branch) -> None:
        if self._bytes > _MOST_BYTES:
            self._dive.append(branch)
        else:
            self._bytes += _size(branch)
            heapq.heappush(self._waiting, (branch.bound, next(self._numbers), branch))

    def _ceiling(self) -> float:
        """Costs are whole, so only this or less is of interest. It never rises. The last factor outweighs rounding."""
        return (min(self._run.best_cost, self._floor) - 1) * (1 + 1e-12) + 1e-9

    def _publish(self) -> None:
        least = min([self._present, *(each[0] for each in self._waiting[:1]), *(each.bound for each in self._dive)])
        known = min(self._run.best_cost, self._floor)
        self._run.raise_bound(math.ceil(least) if least < known else known, SOURCE)

    def _split(self, master: Master | None) -> list[_Branch]:
        run, polished = self._run, False
        while master is not None:
            mix = Mix(*master.mix(), master.costs, master.network.overdue)
            run.offer(mix.rounded(run.shop), SOURCE)
            room = self._ceiling() - master.bound
            if room < 0 or self._beams.refute(run, master, self._ceiling()) or run.stopped():
                break
            if self._ceiling() - master.bound < _NARROW_AGAIN * room:
                master = self._settle(self._master(self._narrowed(master)))
            elif choice := mix.choice(run.shop, master.multipliers, room):
                return [self._narrowed(master, choice, yes) for yes in (True, False)]
            elif not polished:
                master, polished = self._settle(master, precision=0.0), True
            else:  # the mix is a schedule in the network's eyes, and cheaper there than it really is
                self._floor = min(self._floor, math.ceil(self._present))
                self.needs_longer_horizon = mix.has_overdue()
                break
        return []

    def _master(self, branch: _Branch, box: float | None = None) -> Master:
        room = max(self._ceiling() - max(branch.bound, self._run.bound), 1.0)
        box = box or room * (_BOX if branch.paths else _FIRST_BOX)
        return Master(branch.network, branch.costs, branch.multipliers, box, branch.paths)

    def _narrowed(self, master: Master, choice: Choice | None = None, yes: bool = True) -> _Branch:
        rules = no_restriction(master.costs)
        costs = impose(choice, yes, self._run.shop, master.costs, rules) if choice else master.costs
        network = narrowed(master.network, costs, master.multipliers, self._ceiling(), rules)
        return _Branch(self._present, network, costs, master.multipliers, master.promising_paths())

    def _settle(self, master: Master, precision: float = _PRECISION) -> Master | None:
        """Raise the present branch's bound as far as it goes. None if that rules the branch out, or the run stops."""
        rounds, narrowed_at = 0, self._ceiling() - self._present
        while not self._run.stopped():
            self.arcs = len(master.network.head)
            step = min(max(_ARCS_PER_SLICE // (self.arcs + 1), 1), _ROUNDS_PER_SLICE)
            settled = master.ascend(step, self._ceiling(), precision)
            rounds += step
            if master.bound > self._ceiling():
                break
            if master.bound > self._present:
                self._present = master.bound
                self._publish()
            if settled or rounds > _MOST_ROUNDS:
                return master
            if (room := self._ceiling() - master.bound) < _NARROW_AGAIN * narrowed_at:
                narrowed_at, master = room, self._master(self._narrowed(master), master.box)
        return None


def _size(branch: _Branch) -> int:
    return sum(array.nbytes for array in branch.network) + sum(array.nbytes for array in branch.paths or ())
