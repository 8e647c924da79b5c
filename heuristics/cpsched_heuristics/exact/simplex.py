"""A small dense linear programme, solved by the revised simplex method inside compiled loops.

A pivot takes microseconds, where a call to a library would take milliseconds.

It minimises the cost of columns that sum to a demand in each row. The first 2 × rows columns add and remove one unit
of a row, so their costs put a box round the duals. Nothing that is proven rests on its answers.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine

MOST_ROWS = 450  # its tables grow with their square
_SMALLEST_PIVOT = 1e-7
_MOST_PIVOTS_PER_ROW = 20
_PERTURBATION = 1e-7  # of the demands, against cycling


class Programme(NamedTuple):
    matrix: Floats  # [row, column]
    cost: Floats  # [column]; infinity for one that is not in use
    demand: Floats  # [row]
    basis: Ints  # [row]: a column
    amounts: Floats  # [row]: of the basis's columns
    inverse: Floats  # of the basis, transposed
    duals: Floats  # [row]
    reduced: Floats  # [column]
    direction: Floats  # [row]; scratch


def new_programme(demand: Floats, columns: int) -> Programme:
    rows = len(demand)
    matrix = np.hstack([np.eye(rows), -np.eye(rows), np.zeros((rows, columns))])
    return Programme(
        matrix=matrix,
        cost=np.full(2 * rows + columns, np.inf),
        demand=demand,
        basis=np.arange(rows),
        amounts=demand + _PERTURBATION * np.random.default_rng(0).uniform(1, 2, rows),
        inverse=np.eye(rows),
        duals=np.zeros(rows),
        reduced=np.full(2 * rows + columns, np.inf),
        direction=np.zeros(rows),
    )


@inlined
def _subtract(target: Floats, factor: float, source: Floats) -> None:
    if factor != 0:
        for index in range(len(target)):
            target[index] -= factor * source[index]


@inlined
def take_worst_column(lp: Programme, first: int) -> int:
    """Of those from `first` on that are not in the basis, the one with the highest reduced cost, to be overwritten."""
    for column in lp.basis:
        lp.reduced[column] = -np.inf
    worst = first
    for column in range(first, len(lp.cost)):
        if lp.reduced[column] > lp.reduced[worst]:
            worst = column
    lp.reduced[worst] = -np.inf
    return worst


@kernel
def solve(lp: Programme, tolerance: float) -> None:
    """`optimise`, for callers in Python."""
    optimise(lp, tolerance)


@subroutine
def optimise(lp: Programme, tolerance: float) -> None:
    """Pivot from the present basis until no reduced cost is under −`tolerance`."""
    rows = len(lp.demand)
    for row in range(rows):
        dual = 0.0
        for place in range(rows):
            dual += lp.inverse[row, place] * lp.cost[lp.basis[place]]
        lp.duals[row] = dual
    for _ in range(_MOST_PIVOTS_PER_ROW * rows):
        entering = _price(lp)
        if lp.reduced[entering] >= -tolerance or not _pivot(lp, entering):
            return


@inlined
def _price(lp: Programme) -> int:
    rows = len(lp.demand)
    for column in range(len(lp.cost)):
        lp.reduced[column] = lp.cost[column]
    for row in range(rows):
        lp.reduced[row] -= lp.duals[row]
        lp.reduced[rows + row] += lp.duals[row]
        _subtract(lp.reduced[2 * rows :], lp.duals[row], lp.matrix[row, 2 * rows :])
    for column in lp.basis:
        lp.reduced[column] = 0.0
    entering, least = 0, np.inf
    for column in range(len(lp.cost)):
        if lp.reduced[column] < least:
            entering, least = column, lp.reduced[column]
    return entering


@inlined
def _pivot(lp: Programme, entering: int) -> bool:
    rows, direction = len(lp.demand), lp.direction
    for place in range(rows):
        direction[place] = 0.0
    for row in range(rows):
        _subtract(direction, -lp.matrix[row, entering], lp.inverse[row])
    leaving, step = -1, np.inf
    for place in range(rows):
        if direction[place] > _SMALLEST_PIVOT and max(lp.amounts[place], 0.0) < step * direction[place]:
            leaving, step = place, max(lp.amounts[place], 0.0) / direction[place]
    if leaving < 0:
        return False
    _subtract(lp.amounts, step, direction)
    lp.amounts[leaving], lp.basis[leaving] = step, entering
    for row in range(rows):
        factor = lp.inverse[row, leaving] / direction[leaving]
        _subtract(lp.inverse[row], factor, direction)
        lp.inverse[row, leaving] = factor
        lp.duals[row] += factor * lp.reduced[entering]
    return True
