"""Makespan where each pair of jobs has its own setup: chains find short setups, and ruin and recreate levels loads.

Chains do badly where machines are alike, or where one job more or less decides a machine's end. So cycles with and
without them compete: chains get most turns while a quarter of them do as well as the best that was found without.
"""

from collections import deque

from cpsched_heuristics.bounds.soft_flow import SoftFlow
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.shop.tables import NEVER, Orders, Shop, job_count
from cpsched_heuristics.search.parallel.makespan.annealing import MakespanSearch
from cpsched_heuristics.search.parallel.makespan.chains import Chains
from cpsched_heuristics.search.shop_search import ShopSearch

_FLOW_ROUNDS, _ENTROPY = 16, 2.0
_CYCLE_WORK_PER_JOB = 4e6
_CHAINS_UNTIL = 0.8  # of a cycle
_LEVELLING_HEAT, _LEVELLING_UPHILL_SHARES = 3.0, (0.008, 0.002)  # the heat is in units of the flow's blur
_PLAIN_OPENINGS, _CHAINED_TRIALS = 2, 4  # cycles
_CHAINED_MEMORY = 9  # cycles
_CYCLES_PER_RETRIAL = 5  # of the kind that has done worse


class ChainSearch(ShopSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        self._shop, self._stream, self._plain = shop, stream, MakespanSearch(shop, stream)
        self._flow: SoftFlow | None = None
        self._chains: Chains | None = None
        self._flow_rounds = self._cycles = 0
        self._chained_costs: deque[int] = deque(maxlen=_CHAINED_MEMORY)
        self._chained = self._wandering = False
        self._given_cost = self._plain_cost = NEVER
        self.cycle_work = _CYCLE_WORK_PER_JOB * job_count(shop)

    def restart(self, orders: Orders) -> None:
        if self._chained and not self._wandering:
            self._chained_costs.append(self.best_cost())
        elif not self._chained and (self.best_cost() < self._given_cost or self._cycles <= _PLAIN_OPENINGS):
            self._plain_cost = self.best_cost()
        self._cycles += 1
        costs = sorted(self._chained_costs)
        favoured = len(costs) < _CHAINED_TRIALS or costs[len(costs) // 4] <= self._plain_cost
        retrial = (self._cycles - _PLAIN_OPENINGS) % _CYCLES_PER_RETRIAL == 0
        self._chained = self._wandering = self._cycles > _PLAIN_OPENINGS and favoured != retrial
        short = _CYCLE_WORK_PER_JOB * job_count(self._shop)
        self.cycle_work = short if favoured or self._chained else self._plain.cycle_work
        self._plain.restart(orders)
        self._given_cost = self.best_cost()

    def advance(self, progress: float, work: int, iterations: int) -> int:
        if not self._chained:
            return self._plain.advance(progress, work, iterations)
        flow = self._flow = self._flow or SoftFlow(self._shop)
        if self._flow_rounds < _FLOW_ROUNDS:
            flow.refine(_ENTROPY)
            self._flow_rounds += 1
            return 1
        chains = self._chains = self._chains or Chains(self._shop, flow, self._stream)
        if progress < _CHAINS_UNTIL:
            return chains.wander(progress / _CHAINS_UNTIL, work, iterations)
        if self._wandering:
            self._wandering = False
            self._plain.restart(chains.take_best())
            self._plain.level(_LEVELLING_HEAT * flow.blur, 0.0, _LEVELLING_UPHILL_SHARES)
        return self._plain.advance((progress - _CHAINS_UNTIL) / (1 - _CHAINS_UNTIL), work, iterations)

    def best_cost(self) -> int:
        return self._plain.best_cost()

    def best_schedule(self) -> Orders:
        return self._plain.best_schedule()
