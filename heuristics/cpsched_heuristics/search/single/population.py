"""A population of job orders. Each child mixes two of them, and is improved by iterated descent."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.randomness import Stream
from cpsched_heuristics.search.single.descent import improve, new_descent
from cpsched_heuristics.search.single.line import empty_sequence, line_of
from cpsched_heuristics.shop import NEVER, Ints, Orders, Shop, has_releases, job_count, machine_count

_FEWEST_JOBS, _MOST_JOBS = 12, 200
_MEMBERS = 20
_KICKS = 10  # for each child
_CLOSE_SHARE = 0.2  # of the links: orders that differ in fewer compete for one place
_PATIENCE = 30  # children for each member, without a better one, before all are replaced
_CYCLE_WORK_PER_PAIR = 1e6  # of jobs


def suits_population(shop: Shop) -> bool:
    """One machine that never waits, and a cost that is convex in each job's end."""
    convex = not (shop.deterioration or shop.max_tardiness_weight or shop.tardy_weight.any())
    alone = machine_count(shop) == 1 and not has_releases(shop)
    return convex and alone and _FEWEST_JOBS <= job_count(shop) <= _MOST_JOBS


class _Member(NamedTuple):
    cost: int
    order: Ints


class PopulationPart:
    """The population outlives the frame's cycles. Their starts join it only at first, so that workers stay apart."""

    def __init__(self, shop: Shop, stream: Stream) -> None:
        self._line, self._sequence = line_of(shop), empty_sequence(shop)
        self._descent = new_descent(self._line)
        self._stream, self._rng = stream, np.random.default_rng(stream)
        self._members: list[_Member] = []
        self._successors = np.zeros((_MEMBERS, job_count(shop)), np.int64)
        self._best = _Member(NEVER, np.arange(job_count(shop)))
        self._barren = 0
        self.cycle_work = _CYCLE_WORK_PER_PAIR * job_count(shop) ** 2

    def restart(self, orders: Orders) -> None:
        start = self._improved(orders.jobs.copy(), 0)
        if not self._members:
            self._admit(start)

    def advance(self, progress: float, work: int, iterations: int) -> int:
        done, until = 0, self._descent.work[0] + work
        while done < iterations and self._descent.work[0] < until:
            kicks = min(_KICKS, iterations - done - 1)
            self._admit(self._improved(self._child(), kicks))
            done += kicks + 1
            if self._barren > _PATIENCE * _MEMBERS:
                self._members, self._barren = [], 0
        return done

    def best_cost(self) -> int:
        return self._best.cost

    def best_orders(self) -> Orders:
        return Orders(self._best.order, np.array([0, len(self._best.order)]))

    def _improved(self, order: Ints, kicks: int) -> _Member:
        member = _Member(improve(self._line, self._sequence, self._descent, self._stream, order, kicks), order)
        if member.cost < self._best.cost:
            self._best = member
        return member

    def _child(self) -> Ints:
        """One parent's jobs keep their places in a stretch, and the others follow the second parent's order."""
        jobs = len(self._best.order)
        if len(self._members) < _MEMBERS:
            return self._rng.permutation(jobs)
        one, other = (self._members[number].order for number in self._rng.permutation(_MEMBERS)[:2])
        size = int(self._rng.integers(jobs // 4, 3 * jobs // 4))
        first = int(self._rng.integers(jobs - size + 1))
        kept = one[first : first + size]
        free = np.ones(jobs, bool)
        free[kept] = False
        others = other[free[other]]
        return np.concatenate([others[:first], kept, others[first:]])

    def _admit(self, child: _Member) -> None:
        """A child takes the place of a close relative, or else of the worst member, if it is no worse."""
        members, successors = self._members, np.empty_like(child.order)
        successors[child.order[:-1]], successors[child.order[-1]] = child.order[1:], -1
        costs = [member.cost for member in members]
        self._barren = 0 if child.cost < min(costs, default=NEVER) else self._barren + 1
        if len(members) < _MEMBERS:
            place = len(members)
            members.append(child)
        else:
            distances = (self._successors != successors).sum(axis=1)
            close = distances.min() < _CLOSE_SHARE * len(successors)
            place = int(distances.argmin() if close else np.argmax(costs))
            if child.cost > costs[place]:
                return
        members[place], self._successors[place] = child, successors
