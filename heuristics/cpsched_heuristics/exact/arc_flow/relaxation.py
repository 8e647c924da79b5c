"""Column generation on a network of paths: prices that refute it, or else a fractional schedule to branch on.

The programme covers each job once, with the least share of each class's machines. Its columns are the box round the
prices, that share, and the paths. It only suggests prices and branches: no proof rests on its figures.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.exact.arc_flow.network import BEST, UNREACHED, ArcNetwork, collect, value_towards, within_slack
from cpsched_heuristics.exact.simplex import Programme, new_programme, optimise, take_worst_column
from cpsched_heuristics.jit.decorators import inlined, kernel

_DEAREST = 2.0**36  # a whole price; paths have under 2¹⁶ jobs, and shops under 2⁹ machines
_BOX = 0.012  # of the mean price, on either side
_WIDENING = 2.0
_SPARE_SLACK = 0.15  # the prices may leave this much more slack than the best would
_ARCS_PER_SLICE = 5_000_000
_MOST_ROUNDS, _ROUNDS_PER_SLICE = 3000, 100
_CORE_ROUNDS = 20
_NEW_PATHS = 8  # in a round, for each class
_PATHS_PER_ROW = 6
_TOLERANCE = 1e-9
_GOING, _SOLVED, _REFUTED = range(3)
_USAGE, _WIDTH = range(2)


class Relaxed(NamedTuple):
    network: ArcNetwork
    prices: Floats
    usage: float  # the share of the machines that the prices show to be needed
    paths: NDArray[np.uint16]  # [path]: its class, its length, and its jobs in running order
    weights: Floats  # [path]


class _Pricing(NamedTuple):
    counts: Ints  # [class]
    paths: NDArray[np.uint16]  # those of the last columns, and one to spare
    centre: Floats  # [job]: the best prices so far, scaled so that all machines collect 1
    dials: Floats  # their sum, and the box's width
    whole: Ints  # [job + 2]: the prices being valued
    cells: Ints
    dearest: Ints  # [job]: the node at which the best path with this first job ends


def relax(
    network: ArcNetwork, counts: Ints, prices: Floats, paths: NDArray[np.uint16], stopped: Callable[[], bool]
) -> Relaxed | None:
    """`prices` and `paths` are a warm start. None if the network holds no schedule."""
    paths = paths.copy()
    programme, pricing = _started(network, counts, prices, paths[: _keep_paths(network, paths)])
    rounds_left, state = _MOST_ROUNDS, _GOING
    while state == _GOING and rounds_left > 0 and not stopped():
        rounds = _rounds_per_slice(network, programme)
        state = _generate(network, programme, pricing, rounds, True)
        if state == _REFUTED:
            return None
        rounds_left -= rounds
        shares = np.nan_to_num(pricing.centre / max(1e-300, np.abs(pricing.centre).max())).clip(-1, 1)
        network = within_slack(network, np.append(_DEAREST * shares, (0, 0)).astype(np.int64), counts)
    return _outcome(network, programme, pricing)


def improve_prices(
    core: ArcNetwork, counts: Ints, prices: Floats, paths: NDArray[np.uint16], stopped: Callable[[], bool]
) -> Relaxed:
    """A few rounds on a network that may lack arcs, and so refutes nothing. All the `paths` must end in time."""
    programme, pricing = _started(core, counts, prices, paths)
    rounds = min(_CORE_ROUNDS, _rounds_per_slice(core, programme))
    for _ in range(_CORE_ROUNDS // rounds):
        if stopped() or _generate(core, programme, pricing, rounds, False) != _GOING:
            break
    return _outcome(core, programme, pricing)


def _started(
    network: ArcNetwork, counts: Ints, prices: Floats, paths: NDArray[np.uint16]
) -> tuple[Programme, _Pricing]:
    jobs = len(prices)
    dials, cells = np.array([-np.inf, _BOX / jobs]), np.empty((len(network.job), 3), np.int64)
    rows = jobs + len(counts)
    room, share = np.zeros((_PATHS_PER_ROW * rows + 1, paths.shape[1]), np.uint16), 2 * rows
    programme = new_programme(np.append(np.ones(jobs), 0.0 * counts), len(room))
    programme.cost[jobs:rows], programme.cost[share], programme.matrix[jobs:, share] = 0, 1, -counts
    room[: len(paths)], columns = paths, share + 1 + np.arange(len(paths))
    path, place = np.nonzero(np.arange(paths.shape[1]) < paths[:, 1:2])
    np.add.at(programme.matrix, (paths[path, 2 + place], columns[path]), 1)
    programme.matrix[jobs + paths[:, 0], columns], programme.cost[columns] = 1, 0
    whole, dearest = np.zeros(jobs + 2, np.int64), np.zeros(jobs, np.int64)
    return programme, _Pricing(counts, room, prices.copy(), dials, whole, cells, dearest)


def _rounds_per_slice(network: ArcNetwork, programme: Programme) -> int:
    return min(_ROUNDS_PER_SLICE, 2 + _ARCS_PER_SLICE // (len(network.source) + len(programme.basis) ** 3 // 16 + 1))


def _outcome(network: ArcNetwork, programme: Programme, pricing: _Pricing) -> Relaxed:
    weights, first = np.zeros(len(programme.cost)), 2 * len(programme.demand) + 1
    weights[programme.basis] = programme.amounts
    used = np.flatnonzero(programme.cost[first:] == 0)
    return Relaxed(network, pricing.centre, float(pricing.dials[_USAGE]), pricing.paths[used], weights[first + used])


@kernel
def _keep_paths(network: ArcNetwork, paths: NDArray[np.uint16]) -> int:
    """Move those that are still in the network to the front, and count them."""
    count = 0
    for path in range(len(paths)):
        node, length = network.openings[paths[path, 0]], paths[path, 1]
        for first_arc in range(network.first_arc[node], network.first_arc[node + 1]):
            node, place = np.int64(network.source[first_arc]), 1
            if network.job[node] != paths[path, 2]:
                continue
            while node > 0:
                arc, end = network.first_arc[node], network.first_arc[node + 1]
                wanted = np.int64(paths[path, 2 + place]) if place < length else network.job[0]
                while arc < end and network.job[network.source[arc]] != wanted:
                    arc += 1
                node, place = np.int64(network.source[arc]) if arc < end else -1, place + 1
            if node == 0:
                for entry in range(2 + length):
                    paths[count, entry] = paths[path, entry]
                count += 1
                break
    return count


@kernel
def _generate(network: ArcNetwork, programme: Programme, pricing: _Pricing, rounds: int, refutes: bool) -> int:
    centre, dials, jobs, rows = pricing.centre, pricing.dials, len(pricing.centre), len(programme.demand)
    for _ in range(rounds):
        first = dials[_USAGE] == -np.inf
        if not first:
            for job in range(jobs):
                programme.cost[job] = centre[job] + dials[_WIDTH]
                programme.cost[rows + job] = dials[_WIDTH] - centre[job]
            optimise(programme, _TOLERANCE)
        prices, largest, total = centre if first else programme.duals, 1e-300, 0
        for job in range(jobs):
            largest = max(largest, abs(prices[job]))
        for job in range(jobs):
            pricing.whole[job] = int(prices[job] / largest * _DEAREST) if abs(prices[job]) <= largest else 0
            total += pricing.whole[job]
        collected = collect(network, pricing.whole, pricing.counts, pricing.cells)
        usage = total / max(1, collected)
        if usage > dials[_USAGE]:
            dials[_USAGE] = usage
            for job in range(jobs):
                centre[job] = pricing.whole[job] / max(1, collected)
        if refutes and total > collected:
            return _REFUTED
        if first:
            continue
        share = outside = 0.0
        for row in range(rows):
            column = programme.basis[row]
            share += programme.amounts[row] * (column == 2 * rows)
            outside += programme.amounts[row] * (column < 2 * rows and column % rows < jobs)
        if outside < 1e-4 and share - dials[_USAGE] <= _SPARE_SLACK * abs(1 - share) + 1e-6:
            return _SOLVED
        if not _add_paths(network, programme, pricing):
            if outside < 1e-4:
                return _SOLVED
            dials[_WIDTH] = min(1.0, dials[_WIDTH] * _WIDENING)
    return _GOING


@inlined
def _add_paths(network: ArcNetwork, programme: Programme, pricing: _Pricing) -> bool:
    """For each class, its best paths with different first jobs. Whether any of them gains."""
    cells, dearest, added = pricing.cells, pricing.dearest, False
    for kind, opening in enumerate(network.openings):
        for job in range(len(dearest)):
            dearest[job] = 0  # the deadline, whose value is 0
        for arc in range(network.first_arc[opening], network.first_arc[opening + 1]):
            node = network.source[arc]
            if cells[node, BEST] > cells[dearest[network.job[node]], BEST]:
                dearest[network.job[node]] = node
        for _ in range(_NEW_PATHS):
            first = 0
            for job in range(len(dearest)):
                first = job if cells[dearest[job], BEST] > cells[dearest[first], BEST] else first
            pricing.paths[-1, 0] = kind
            _trace(network, cells, dearest[first], pricing.paths[-1])
            if dearest[first] == 0 or not _add_if_gainful(programme, pricing.paths, len(dearest)):
                break
            dearest[first], added = 0, True
    return added


@inlined
def _trace(network: ArcNetwork, cells: Ints, node: int, path: NDArray[np.uint16]) -> None:
    length, before = 0, -1
    while node > 0:
        job, best, following = network.job[node], UNREACHED, 0
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            source = int(np.int64(network.source[arc]))
            value = value_towards(cells, source, job)
            if value > best and network.job[source] != before:
                best, following = value, source
        path[2 + length] = job
        length, before, node = length + 1, job, following
    path[1] = length


@inlined
def _add_if_gainful(programme: Programme, paths: NDArray[np.uint16], jobs: int) -> bool:
    """The spare path becomes a column, if its prices exceed its class's rent."""
    path, rows = paths[-1], len(programme.demand)
    gain = programme.duals[jobs + path[0]]
    for place in range(2, 2 + path[1]):
        gain += programme.duals[path[place]]
    if gain <= _TOLERANCE:
        return False
    column = take_worst_column(programme, 2 * rows + 1)
    for row in range(rows):
        programme.matrix[row, column] = row == jobs + path[0]
    for place in range(2 + path[1]):
        paths[column - 2 * rows - 1, place] = path[place]
        if place >= 2:
            programme.matrix[path[place], column] += 1
    programme.cost[column] = 0.0
    return True
