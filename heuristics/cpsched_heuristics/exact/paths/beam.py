"""Schedules from a priced network, by a beam search over one path for each machine.

The machine that is free first follows an arc to a job that is left, or stops. The labels bound what a partial schedule
can still reach, but they do not know which jobs are left. So a job also counts with its *regret*: the least by which a
node for it, from that time on, is worse than the best node there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.dispatch import orders_by_machine
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NEVER, Orders, Shop, has_setups, job_count, machine_classes
from cpsched_heuristics.exact.paths.labels import BEST, new_labels, priced_bound
from cpsched_heuristics.exact.paths.master import Master
from cpsched_heuristics.exact.paths.network import PathCosts, PathNetwork
from cpsched_heuristics.jit.decorators import kernel

_STOPPED = -1  # in place of a node
_NO_WAY = 1e25  # a regret from here on says that the job has no node any more
_FIRST_WIDTH, _GROWTH, _MOST_WIDTH = 300, 1.15, 20_000
_REGARDS = (1.0, 3.0, 0.5, 2.0, 6.0)
_SHARE, _PATIENCE = 0.3, 10  # of the prover's time; half that after so many beams without a gain
_FIRST_WAIT = 0.1  # seconds; many proofs are done by then
_MOST_NODES = 500_000


class Beams:
    """Gives ever wider beams a share of the prover's time."""

    def __init__(self, run: ShopRun, source: str) -> None:
        self._source, self._count, self._failures = source, 0, 0
        self._next_at = run.clock.elapsed() + _FIRST_WAIT

    def take_turn(self, run: ShopRun, master: Master) -> None:
        began = run.clock.elapsed()
        if began < self._next_at or len(master.network.job) > _MOST_NODES:
            return
        beam = NetworkBeam(
            run.shop, master.network, master.costs, master.multipliers, _REGARDS[self._count % len(_REGARDS)]
        )
        width = int(min(_FIRST_WIDTH * _GROWTH ** min(self._count, 100), _MOST_WIDTH))
        found = beam.search(width, run.best_cost - 0.5, run.stopped)
        self._failures = 0 if found and run.offer(found, self._source) else self._failures + 1
        self._count += 1
        self._next_at = began + (run.clock.elapsed() - began) * (1 + self._failures / _PATIENCE) / _SHARE


class _Layer(NamedTuple):
    nodes: Ints  # [schedule, machine]
    left: NDArray[np.bool_]  # [schedule, job]; a last column, always True, stands for stopping
    bound: Floats
    key: NDArray[np.uint64]  # a hash of the jobs and the machines' states


class NetworkBeam:
    def __init__(self, shop: Shop, network: PathNetwork, costs: PathCosts, multipliers: Floats, regard: float) -> None:
        """`regard` is the weight of regrets."""
        classes, jobs, labels = machine_classes(shop), job_count(shop), new_labels(len(network.job))
        self._bound, self._network, self._costs = _price(network, costs, multipliers, labels), network, costs
        self._machines, self._kind = np.concatenate(classes), np.repeat(np.arange(len(classes)), costs.counts)
        job, end = network.job.astype(np.int64), network.end.astype(np.int64)
        kind = np.repeat(np.arange(len(classes)), np.diff(network.sources))
        sample = np.array([machines[0] for machines in classes])
        self._onward = labels[:, BEST] - (costs.ending[end, job] - multipliers[job])
        start = (end - np.pad(shop.processing, ((0, 1), (0, 0)))[job, sample[kind]]).clip(0)
        best = np.full((len(classes), len(costs.ending)), 100 * _NO_WAY)
        np.minimum.at(best, (kind, start), labels[:, BEST])
        regret = np.full((len(costs.ending), jobs + 1), 100 * _NO_WAY)
        np.minimum.at(regret, (start, job), labels[:, BEST] - _from_then_on(best.T)[start, kind])
        self._regret = (regard * _from_then_on(regret)).astype(np.float32)
        self._regret[:, jobs] = 0
        random = np.random.default_rng(0).integers(0, 2**64, jobs + 1 + len(job) + best.size, np.uint64)
        self._job_key = random[: jobs + 1]
        state = (kind * (jobs + 1) + job * has_setups(shop)) * len(costs.ending) + end
        # Each of these has a last entry for a machine that has stopped.
        self._state_key = np.append(random[jobs + 1 :][np.unique(state, return_inverse=True)[1]], np.uint64(0))
        self._job, self._end, self._label = np.append(job, jobs), np.append(end, NEVER), labels[:, BEST]

    def search(self, width: int, ceiling: float, stopped: Callable[[], bool]) -> Orders | None:
        """The best schedule that it finds, if any costs `ceiling` or less."""
        sources, jobs = self._network.sources[self._kind], len(self._job_key) - 1
        layer = _Layer(sources[None], np.ones((1, jobs + 1), np.bool_), np.array([self._bound]), np.zeros(1, np.uint64))
        history = []
        for _ in range(jobs + len(sources)):
            layer, moves = self._next_layer(layer, width, ceiling)
            if stopped() or not len(layer.bound):
                return None
            history.append(moves)
        chosen, taken = int(layer.bound.argmin()), []
        for parent, machine, job in reversed(history):
            taken.append((job[chosen], self._machines[machine[chosen]]))
            chosen = parent[chosen]
        job, machine = np.array([move for move in reversed(taken) if move[0] < jobs]).T
        return orders_by_machine(job, machine, len(sources))

    def _next_layer(self, layer: _Layer, width: int, ceiling: float) -> tuple[_Layer, tuple[Ints, Ints, Ints]]:
        network, costs, rows = self._network, self._costs, np.arange(len(layer.bound))
        machine = self._end[layer.nodes].argmin(axis=1)
        node = layer.nodes[rows, machine]
        now = self._end[node]
        regret, rest = (self._regret[now] * layer.left).sum(axis=1), layer.bound - self._onward[node]
        first = network.first_arc[node].astype(np.int64)
        count = (network.first_arc[node + 1] - first) * (regret < _NO_WAY)
        parent = np.repeat(rows, count)
        head = network.head[np.arange(len(parent)) + (first - np.cumsum(count) + count)[parent]].astype(np.int64)
        fresh = np.flatnonzero(layer.left[parent, self._job[head]])
        parent, head = parent[fresh], head[fresh]
        bound = rest[parent] + self._label[head]
        if len(costs.tolls):
            bound += costs.tolls[self._kind[machine[parent]], self._job[node[parent]], self._job[head]]
        may_stop = np.flatnonzero(((layer.nodes != _STOPPED).sum(axis=1) > 1) | ~layer.left[:, :-1].any(axis=1))
        parent, head = np.append(parent, may_stop), np.append(head, np.full(len(may_stop), _STOPPED))
        bound = np.append(bound, (rest + costs.stopping[now])[may_stop])

        promise = bound + regret[parent] - self._regret[now[parent], self._job[head]]
        kept = np.flatnonzero((bound <= ceiling) & (regret[parent] < _NO_WAY))
        if len(kept) > 2 * width:
            kept = kept[np.argpartition(promise[kept], 2 * width)[: 2 * width]]
        kept = kept[np.argsort(promise[kept])]
        parent, head, bound = parent[kept], head[kept], bound[kept]
        key = layer.key[parent] + self._job_key[self._job[head]] + self._state_key[head] - self._state_key[node[parent]]
        kept = np.sort(np.unique(key, return_index=True)[1])[:width]

        parent, head, rows = parent[kept], head[kept], np.arange(len(kept))
        nodes, left = layer.nodes[parent], layer.left[parent]
        nodes[rows, machine[parent]], left[rows, self._job[head]] = head, head == _STOPPED
        return _Layer(nodes, left, bound[kept], key[kept]), (parent, machine[parent], self._job[head])


def _from_then_on(by_time: Floats) -> Floats:
    return np.minimum.accumulate(by_time[::-1])[::-1]


@kernel
def _price(network: PathNetwork, costs: PathCosts, multipliers: Floats, labels: Floats) -> float:
    return priced_bound(network, costs, multipliers, labels)
