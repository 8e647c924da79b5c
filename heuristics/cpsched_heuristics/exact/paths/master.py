"""Column generation: a programme mixes paths so that each job runs once, and its duals suggest better multipliers.

Raw duals jump about. They are held in a box round the best multipliers so far, and paths are sought only part of the
way towards them. The bound is always that of the multipliers themselves.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.exact.paths.labels import BEST, new_labels, next_node, priced_bound, toll
from cpsched_heuristics.exact.paths.network import Indices, PathCosts, PathNetwork
from cpsched_heuristics.exact.simplex import Programme, new_programme, optimise, take_worst_column
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.integers import signed

_COLUMNS_PER_ROW = 3
_LONGEST_PATH = 3  # times the jobs; a longer path still makes a column, but is not handed on
_NEGLIGIBLE = 1e-4  # amount of a path
_REACH = 0.3  # of the way from the best multipliers to the duals
_NEW_PATHS = 4  # in a round, and at least one for each kind
_BOX_GROWTH, _BOX_DECAY = 1.3, 0.97
# The figures that outlast a call. The promise is what the programme says the bound can still gain, and the stray is
# how much of its demand the box meets instead of paths.
_BOUND, _PROMISE, _BOX, _STRAY = range(4)


class Paths(NamedTuple):
    kind: Ints  # [path]
    length: Ints  # [path]; −1 for none
    jobs: Indices  # [path, position]
    ends: Indices  # [path, position]

    def chosen(self, rows: Ints) -> "Paths":
        return Paths(self.kind[rows], self.length[rows], self.jobs[rows], self.ends[rows])


class Master:
    """The relaxation of one branch. Its `network` may be replaced by a narrowed copy."""

    def __init__(
        self, network: PathNetwork, costs: PathCosts, multipliers: Floats, box: float, parent: "Master | None" = None
    ) -> None:
        """It starts from the `parent`'s bound, and from those of its paths that the network still has."""
        jobs = len(network.overdue)
        self.network, self.multipliers, self.costs = network, multipliers.copy(), costs
        demand = np.append(np.ones(jobs), costs.counts.astype(float))
        columns = _COLUMNS_PER_ROW * len(demand)
        self._lp, self._labels = new_programme(demand, columns), new_labels(len(network.job))
        table = np.zeros((columns, _LONGEST_PATH * jobs), np.uint32)
        self._paths = Paths(np.zeros(columns, np.int64), np.full(columns, -1), table, table.copy())
        self._inherited = parent.bound if parent else -np.inf
        if parent:
            paths = parent._promising_paths()
            own, given = self._paths, slice(len(paths.kind))
            own.kind[given], own.length[given], own.jobs[given], own.ends[given] = paths
        self._figures = np.array([-np.inf, np.inf, box, np.inf])
        self._trial = multipliers.copy()

    @property
    def bound(self) -> float:
        return max(float(self._figures[_BOUND]), self._inherited)

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(array.nbytes for array in (*self.network, *self._lp, *self._paths, self._labels))

    def ascend(self, rounds: int, ceiling: float, precision: float) -> bool:
        """Returns whether the bound is above `ceiling`, or can rise by less than `precision` of the way there."""
        return _ascend(
            self.network, self.costs, self._lp, self._paths, self._labels,
            self.multipliers, self._trial, self._figures, rounds, ceiling, precision,
        )  # fmt: skip

    def _promising_paths(self) -> Paths:
        rows = len(self._lp.demand)
        kept = np.argsort(self._lp.reduced[2 * rows :])[: 2 * rows]
        return self._paths.chosen(kept)

    def mix(self) -> tuple[Paths, Floats]:
        """The paths that the programme uses, and their amounts."""
        columns = self._lp.basis - 2 * len(self._lp.demand)
        used = (columns >= 0) & (self._lp.amounts > _NEGLIGIBLE)
        return self._paths.chosen(columns[used]), self._lp.amounts[used]


@kernel
def _ascend(
    network: PathNetwork,
    costs: PathCosts,
    lp: Programme,
    paths: Paths,
    labels: Floats,
    multipliers: Floats,
    trial: Floats,
    figures: Floats,
    rounds: int,
    ceiling: float,
    precision: float,
) -> bool:
    jobs, rows = len(network.overdue), len(lp.demand)
    for path in range(len(paths.kind) if figures[_BOUND] == -np.inf else 0):
        _adopt(network, costs, lp, paths, path)
    for _ in range(rounds):
        bound = priced_bound(network, costs, trial, labels)
        gain = bound - figures[_BOUND]
        if gain > 0:
            figures[_BOUND] = bound
            for job in range(jobs):
                multipliers[job] = trial[job]
        if bound > ceiling:
            return True
        if gain > 0.5 * _REACH * figures[_PROMISE] and figures[_STRAY] > _NEGLIGIBLE:
            figures[_BOX] *= _BOX_GROWTH
        elif gain <= 0:
            figures[_BOX] *= _BOX_DECAY
        for kind in range(len(costs.counts)):
            _add_cheapest_paths(network, costs, lp, paths, labels, kind, max(_NEW_PATHS // len(costs.counts), 1))
            if gain > 0:  # wide enough never to bind
                lp.cost[jobs + kind] = labels[network.sources[kind], BEST] + 100 * jobs * figures[_BOX]
        for job in range(jobs):
            lp.cost[job] = min(multipliers[job] + figures[_BOX], network.overdue[job])
            lp.cost[rows + job] = figures[_BOX] - min(multipliers[job], network.overdue[job])
        tolerance = precision * (ceiling - figures[_BOUND]) + 1e-10 * abs(ceiling) + 1e-6
        optimise(lp, 0.01 * tolerance / rows)
        promise, stray = costs.constant - figures[_BOUND], 0.0
        for row in range(rows):
            promise += lp.duals[row] * lp.demand[row]
            column = lp.basis[row]
            if column < 2 * rows and not (column < jobs and lp.cost[column] == network.overdue[column]):
                stray += lp.amounts[row]
        figures[_PROMISE], figures[_STRAY] = promise, stray
        for job in range(jobs):
            trial[job] = multipliers[job] + _REACH * (lp.duals[job] - multipliers[job])
        if promise < tolerance:
            if stray < min(2 * precision, 0.05) + _NEGLIGIBLE:
                return True
            figures[_BOX] *= 2
    return False


@subroutine
def _extend(
    network: PathNetwork, costs: PathCosts, lp: Programme, paths: Paths, path: int, node: int, head: int
) -> None:
    job, end, column = network.job[head], network.end[head], 2 * len(lp.demand) + path
    lp.matrix[job, column] += 1
    lp.cost[column] += costs.ending[end, job] + toll(costs, paths.kind[path], network.job[node], job)
    if paths.length[path] < paths.jobs.shape[1]:
        paths.jobs[path, paths.length[path]], paths.ends[path, paths.length[path]] = job, end
        paths.length[path] += 1


@inlined
def _begin(network: PathNetwork, lp: Programme, paths: Paths, path: int, kind: int) -> int:
    column = 2 * len(lp.demand) + path
    for row in range(len(lp.demand)):
        lp.matrix[row, column] = row == len(network.overdue) + kind
    lp.cost[column], paths.kind[path], paths.length[path] = 0.0, kind, 0
    return int(network.sources[kind])


@inlined
def _add_cheapest_paths(
    network: PathNetwork, costs: PathCosts, lp: Programme, paths: Paths, labels: Floats, kind: int, count: int
) -> None:
    """With different first jobs. They take the places of the columns with the highest reduced costs."""
    first = 2 * len(lp.demand)
    for _ in range(count):
        path = take_worst_column(lp, first) - first
        node, barred = _begin(network, lp, paths, path, kind), signed(-1)
        head = opening = next_node(network, costs, labels, kind, node, barred)
        while head >= 0:
            _extend(network, costs, lp, paths, path, node, head)
            node, barred = head, signed(network.job[node])
            head = next_node(network, costs, labels, kind, node, barred)
        lp.cost[first + path] += costs.stopping[network.end[node]]
        if opening < 0:
            return
        labels[opening, BEST] = np.inf  # the other paths that pass it go round, or stop short


@inlined
def _adopt(network: PathNetwork, costs: PathCosts, lp: Programme, paths: Paths, path: int) -> None:
    """Make a column of a path from another network, if this one has it."""
    length, column = paths.length[path], 2 * len(lp.demand) + path
    node = _begin(network, lp, paths, path, paths.kind[path]) if length >= 0 else -1
    for position in range(length):
        head = -1
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            if network.job[network.head[arc]] == paths.jobs[path, position]:
                head = signed(network.head[arc])
        if head >= 0:
            _extend(network, costs, lp, paths, path, node, head)
        node = head
        if node < 0:
            break
    lp.cost[column] += costs.stopping[network.end[node]] if node >= 0 else np.inf
    lp.reduced[column] = np.inf if lp.cost[column] == np.inf else 0.0
