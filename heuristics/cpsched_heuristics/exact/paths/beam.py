"""A beam search through a priced network. It finds schedules, and one that was wide enough for all is a proof.

The labels bound what a partial schedule can still reach, but they do not know which jobs are left. So in the ranking a
job also counts with its *regret*: the least by which a later node for it is worse than the best node of its time.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Orders, Shop, job_count, machine_classes, orders_from_lists
from cpsched_heuristics.exact.paths.labels import BEST, new_labels
from cpsched_heuristics.exact.paths.master import Master
from cpsched_heuristics.exact.paths.network import PathCosts, PathNetwork, tie_weights
from cpsched_heuristics.exact.paths.partials import (
    STOP,
    STOPPED,
    Guide,
    Layer,
    Moves,
    list_moves,
    look_ahead,
    make_moves,
)

_NO_WAY = 1e25  # the regret of a job that has no node any more
_FIRST_WIDTH, _GROWTH, _MOST_WIDTH = 500, 1.3, 20_000
_FIRST_REACH, _REACH_GROWTH, _MOST_REACH = 2000, 4, 300_000
_MOST_MOVES = 30_000_000  # of all layers together; each takes 8 bytes
_REGARDS = (1.0, 3.0, 0.5, 2.0, 6.0)
_SHARE, _PATIENCE = 0.35, 10  # of the prover's time; half that after so many beams without a gain
_MOST_NODES = 500_000


class Beams:
    """Gives ever wider beams a share of the prover's time. Those that refute a branch are not charged."""

    def __init__(self, run: ShopRun, source: str) -> None:
        self._source, self._failures, self._regards = source, 0, itertools.cycle(_REGARDS)
        self._width, self._reach = float(_FIRST_WIDTH), _FIRST_REACH
        self._next_at = run.clock.elapsed()

    def refute(self, run: ShopRun, master: Master, ceiling: float) -> bool:
        """Search while there is time, until a beam offers a better schedule. True if one refutes the branch."""
        shop, beam = run.shop, None
        while (began := run.clock.elapsed()) >= self._next_at and len(master.network.job) <= _MOST_NODES:
            beam = beam or NetworkBeam(shop, master.network, master.costs, master.multipliers)
            found, refuted = beam.search(self._reach, int(self._width), next(self._regards), ceiling, run.stopped)
            gained = found is not None and run.offer(found, self._source)
            self._failures = 0 if gained or refuted else self._failures + 1
            if refuted:
                return True
            self._next_at += (run.clock.elapsed() - began) * (1 + self._failures / _PATIENCE) / _SHARE
            self._width = min(_GROWTH * self._width, _MOST_WIDTH)
            if gained or run.stopped():
                break
            self._reach = min(_REACH_GROWTH * self._reach, _MOST_REACH, _MOST_MOVES // sum(shop.processing.shape))
        return False


class Outcome(NamedTuple):
    found: Orders | None
    refuted: bool  # no schedule that is the best of all lies in the network and within the ceiling


class NetworkBeam:
    def __init__(self, shop: Shop, network: PathNetwork, costs: PathCosts, multipliers: Floats) -> None:
        self._shop, self._network, self._costs, self._classes = shop, network, costs, machine_classes(shop)
        multipliers = np.minimum(multipliers, np.append(network.overdue, 0))
        forfeit, labels = network.overdue - multipliers[:-1], new_labels(len(network.job))
        ahead = np.tile(_as_bits(np.isfinite(forfeit)), (len(labels) + 1, 1))
        self._bound = look_ahead(network, costs, multipliers, labels, ahead)

        job, end, jobs = network.job.astype(np.int64), network.end.astype(np.int64), job_count(shop)
        kind = np.repeat(np.arange(len(self._classes)), np.diff(network.sources))
        machine = np.array([machines[0] for machines in self._classes])
        start = (end - np.pad(shop.processing, ((0, 1), (0, 0)))[job, machine[kind]]).clip(0)
        best = np.full((len(costs.ending), len(machine)), 100 * _NO_WAY)
        np.minimum.at(best, (start, kind), labels[:, BEST])
        regret = np.tile(np.append(forfeit, 0).clip(max=_NO_WAY), (len(costs.ending), 1))
        np.minimum.at(regret, (start, job), labels[:, BEST] - _from_then_on(best)[start, kind])
        rows = np.unique(shop.setup_row[machine], return_inverse=True)[1].reshape(len(machine), jobs + 1)
        state = np.unique((end * len(machine) + kind) * rows.size + rows[kind, job], return_inverse=True)[1]
        self._guide = Guide(
            labels=labels,
            onward=labels[:, BEST] - (costs.ending[end, job] - multipliers[job]),
            place=state << 32 | np.arange(len(job)),
            kind=kind,
            ahead=ahead,
            forfeit=forfeit,
            regret=_from_then_on(regret).astype(np.float32),
            machine=machine,
            haste=tie_weights(shop, machine, len(costs.ending)),
        )

    def search(self, reach: int, width: int, regard: float, ceiling: float, stopped: Callable[[], bool]) -> Outcome:
        """Make all moves that stay within `ceiling`. After a layer with over `reach`, make only the best `width`.

        `regard` is the weight of regrets.
        """
        shop, guide = self._shop, self._guide._replace(regard=regard)
        places = np.sort(guide.place[np.repeat(self._network.sources[:-1], self._costs.counts)])
        zero, everything = np.zeros(1, np.int64), _as_bits(np.ones(job_count(shop), np.bool_))
        layer = Layer(places[None], everything[None], np.array([self._bound]), zero, zero, zero)
        room = max(reach, 3 * width) + job_count(shop) + 1
        scratch = Moves(*np.empty((2, room), np.int32), *np.empty((2, room)))
        history: list[tuple[NDArray[np.int32], NDArray[np.int32]]] = []
        complete = not shop.max_tardiness_weight  # the cheaper of two partial schedules may hold the later job
        while len(layer.bound) and len(history) < job_count(shop) + len(places):
            if stopped():
                return Outcome(None, False)
            moves, whole = self._best_moves(guide, layer, reach if complete else width, width, ceiling, scratch)
            new = Layer._make(np.empty((len(moves.bound), *each.shape[1:]), each.dtype) for each in layer)
            slots = np.full(2 << len(moves.bound).bit_length(), -1, np.int32)
            size = make_moves(shop, self._network, guide, layer, moves, slots, new)
            layer = Layer._make(each[:size] for each in new)
            if (overdue := (layer.places[:, 0] >= STOPPED) & layer.left.any(axis=1)).any():
                layer, whole = Layer._make(each[~overdue] for each in layer), False  # not schedules, nor ruled out
            complete &= whole
            history.append((moves.parent[layer.move], moves.head[layer.move]))
        if not len(layer.bound):
            return Outcome(None, complete)
        return Outcome(self._traced(history, int(layer.bound.argmin())), False)

    def _best_moves(
        self, guide: Guide, layer: Layer, most: int, width: int, ceiling: float, moves: Moves
    ) -> tuple[Moves, bool]:
        """All, or the best `width` if there are over `most`; and whether those are all."""
        parent, count, whole = 0, 0, True
        while parent < len(layer.bound):
            parent, count = list_moves(self._network, self._costs, guide, layer, parent, ceiling, moves, count)
            if count > max(most * whole, width):
                kept = np.argpartition(moves.promise[:count], width)[:width]
                for column in moves:
                    column[:width] = column[kept]
                count, whole = width, False
        return Moves._make(column[:count] for column in moves), whole

    def _traced(self, history: list[tuple[NDArray[np.int32], NDArray[np.int32]]], last: int) -> Orders:
        heads = []
        for parent, head in reversed(history):
            heads.append(int(head[last]))
            last = parent[last]
        network, place = self._network, self._guide.place
        places = {each: place[network.sources[kind]] for kind, group in enumerate(self._classes) for each in group}
        orders: list[list[int]] = [[] for _ in places]
        for node in reversed(heads):
            machine = min(places, key=places.__getitem__)
            if node == STOP:
                del places[machine]
            else:
                places[machine] = place[node]
                orders[machine].append(network.job[node])
        return orders_from_lists(orders)


def _as_bits(flags: NDArray[np.bool_]) -> Ints:
    return np.packbits(np.pad(flags, (0, -len(flags) % 64)), bitorder="little").view("<i8")


def _from_then_on(by_time: Floats) -> Floats:
    return np.minimum.accumulate(by_time[::-1])[::-1]
