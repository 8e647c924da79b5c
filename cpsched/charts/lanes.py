"""Room for the bars of a machine that runs several jobs at once."""

import math
from heapq import heappop, heappush
from itertools import accumulate, pairwise

from cpsched.views.closures import Span
from cpsched.views.plan import PlanView, Run

_LANES_A_ROW, _TALLEST = 2.5, 4  # rows
_THINNEST = 0.02  # of a row, for a job that takes no room in its load


def lanes_of(view: PlanView) -> tuple[list[Span], dict[str, int]]:
    """The part of its row's height that each run takes, from the top; and the heights of rows that need more than 1."""
    lanes, heights = dict[int, Span](), dict[str, int]()
    for name, runs in view.run_lists.items():
        if view.machines[name].unlimited and runs:
            numbers = _first_free(runs)
            count = max(numbers.values()) + 1
            lanes |= {run: (lane / count, (lane + 1) / count) for run, lane in numbers.items()}
            heights[name] = count
    for (name, _), runs in view.loads.items():
        lanes |= _stacked(runs, view.machines[name].capacity or 1)
        heights[name] = max(heights.get(name, 1), len(runs))
    heights = {name: min(_TALLEST, math.ceil(count / _LANES_A_ROW)) for name, count in heights.items()}
    return [lanes.get(id(run), (0, 1)) for run in view.runs], heights


def _first_free(runs: list[Run]) -> dict[int, int]:
    lanes, busy, free = {}, list[tuple[float, int]](), list[int]()
    for run in sorted(runs, key=lambda run: run.op.start):
        while busy and busy[0][0] <= run.op.start:
            heappush(free, heappop(busy)[1])
        lanes[id(run)] = lane = heappop(free) if free else len(busy)
        heappush(busy, (run.op.end, lane))
    return lanes


def _stacked(runs: list[Run], capacity: float) -> dict[int, Span]:
    """From the bottom and by size, so that the room left in the load shows above them."""
    edges = [0, *accumulate(max(_THINNEST, run.size / capacity) for run in runs)]
    whole = max(1, edges[-1])
    return {id(run): (1 - b / whole, 1 - a / whole) for run, (a, b) in zip(runs, pairwise(edges), strict=True)}
