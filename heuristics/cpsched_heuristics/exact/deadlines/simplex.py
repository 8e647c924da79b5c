"""The linear programme over paths: cover each job once, with the least share of each class's machines.

It has a row for each job and class, so a dense simplex method takes microseconds a pivot, where a call to a library
would take milliseconds. It only suggests prices and branches: no proof rests on its figures.

Prices are held in a box around the best ones so far, or they would swing for hundreds of rounds. The box's walls are
the first columns: one that covers each job, and one that uncovers it. Then come each class's unused machines, the share
itself, and the paths.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.compiled import inlined
from cpsched_heuristics.records import Floats, Ints

TOLERANCE = 1e-9
_SMALLEST_PIVOT = 1e-7
_PATHS_PER_ROW = 8
_PIVOTS_PER_ROW = 20  # in one call, at most


class Programme(NamedTuple):
    counts: Ints  # [class]
    paths: NDArray[np.uint16]  # [path]: its class, its length, and its jobs in running order; see `path_count`
    path_count: Ints  # one entry
    basic: NDArray[np.bool_]  # [column]
    basis: Ints  # [row]: a column
    inverse: Floats  # of the basis, transposed
    values: Floats  # [row]: of its basic column
    costs: Floats  # [column], for those before the paths
    duals: Floats  # [row]: the jobs' prices, and minus the classes' rents
    direction: Floats  # [row], scratch


def new_programme(jobs: int, counts: Ints, paths: NDArray[np.uint16]) -> Programme:
    rows, own_columns = jobs + len(counts), 2 * jobs + len(counts) + 1
    room = np.zeros((_PATHS_PER_ROW * rows, paths.shape[1]), np.uint16)
    room[: len(paths)] = paths
    basis = np.append(np.arange(jobs), 2 * jobs + np.arange(len(counts)))
    basic, costs = np.zeros(own_columns + len(room), np.bool_), np.zeros(own_columns)
    basic[basis], costs[-1] = True, 1
    values = (np.arange(rows) < jobs) + 1e-7 * (1.5 + np.sin(np.arange(rows)))  # uneven, against cycling
    return Programme(
        counts, room, np.array([len(paths)]), basic, basis, np.eye(rows), values, costs, np.zeros(rows), np.zeros(rows)
    )


@inlined
def path_gain(programme: Programme, path: int) -> float:
    """Its prices less its class's rent."""
    paths, duals = programme.paths, programme.duals
    gain = duals[len(duals) - len(programme.counts) + paths[path, 0]]
    for place in range(2, 2 + paths[path, 1]):
        gain += duals[paths[path, np.uint64(place)]]
    return float(gain)


@inlined
def optimise(programme: Programme) -> None:
    """Pivot until no column gains. The costs may have changed since the last call."""
    rows = len(programme.basis)
    for place in range(rows):
        column = programme.basis[place]
        programme.direction[place] = programme.costs[column] if column < len(programme.costs) else 0.0
    for row in range(rows):
        dual = 0.0
        for place in range(rows):
            dual += programme.inverse[row, place] * programme.direction[place]
        programme.duals[row] = dual
    for _ in range(_PIVOTS_PER_ROW * rows):
        column, gain = _entering(programme)
        if column < 0:
            return
        _find_direction(programme, column)
        leaving, step = -1, np.inf
        for place in range(rows):
            rate = programme.direction[place]
            if rate > _SMALLEST_PIVOT and programme.values[place] + TOLERANCE < step * rate:
                leaving, step = place, (programme.values[place] + TOLERANCE) / rate
        if leaving < 0:
            return
        _pivot(programme, column, leaving, gain)


@inlined
def _entering(programme: Programme) -> tuple[int, float]:
    duals, costs, classes = programme.duals, programme.costs, len(programme.counts)
    jobs, best, most = len(duals) - classes, -1, TOLERANCE
    rents = 0.0
    for column in range(len(costs) + programme.path_count[0]):
        if column >= len(costs):
            gain = path_gain(programme, column - len(costs))
        elif column < 2 * jobs:
            gain = (duals[column] if column < jobs else -duals[column - jobs]) - costs[column]
        elif column < 2 * jobs + classes:
            gain = duals[column - jobs]
            rents -= gain * programme.counts[column - 2 * jobs]
        else:
            gain = rents - 1
        if gain > most and not programme.basic[column]:
            best, most = column, gain
    return best, most


@inlined
def _find_direction(programme: Programme, column: int) -> None:
    classes, path = len(programme.counts), column - len(programme.costs)
    jobs = len(programme.duals) - classes
    for place in range(jobs + classes):
        programme.direction[place] = 0.0
    for entry in range(1 + programme.paths[path, 1] if path >= 0 else classes if path == -1 else 1):
        if path >= 0:
            row, factor = programme.paths[path, 1 + entry] + 0 if entry else jobs + programme.paths[path, 0], 1.0
        elif path == -1:
            row, factor = jobs + entry, -1.0 * programme.counts[entry]
        else:
            row, factor = column if column < jobs else column - jobs, -1.0 if jobs <= column < 2 * jobs else 1.0
        for place in range(jobs + classes):
            programme.direction[place] += factor * programme.inverse[np.uint64(row), place]


@inlined
def _pivot(programme: Programme, column: int, leaving: int, gain: float) -> None:
    direction, inverse, values = programme.direction, programme.inverse, programme.values
    rows, scale = len(direction), 1 / direction[leaving]
    for row in range(rows):
        factor = inverse[row, leaving] * scale
        if factor != 0:
            for place in range(rows):
                inverse[row, place] -= factor * direction[place]
            inverse[row, leaving] = factor
            programme.duals[row] -= gain * factor
    step = values[leaving] * scale
    for place in range(rows):
        values[place] = max(0.0, values[place] - step * direction[place])
    values[leaving] = step
    programme.basic[programme.basis[leaving]], programme.basic[column] = False, True
    programme.basis[leaving] = column
