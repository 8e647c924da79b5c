"""Climbs a smooth concave function by the limited-memory BFGS method."""

from collections import deque
from collections.abc import Callable

import numpy as np

from cpsched_heuristics.core.records import Floats

_MEMORY = 30  # steps
_LEAST_SHARE = 1e-3  # of the gain that the slope promises, for a step to be taken
_MOST_RETREATS = 6


def climb(
    function: Callable[[Floats], tuple[float, Floats]],
    point: Floats,
    scale: float,
    evaluations: int,
    stopped: Callable[[], bool] = bool,
) -> Floats:
    """The best point that it finds. `scale` is a fair first step for a slope of 1."""
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
    (value, slope), stretch, retreats = function(point), 1.0, 0
    for _ in range(evaluations - 1):
        if retreats == _MOST_RETREATS or stopped():
            break
        if not retreats:
            step = _direction(slope, history) if history else scale * slope / max(1.0, np.abs(slope).max())
            step *= stretch
        new_value, new_slope = function(point + step)
        if not new_value > value + _LEAST_SHARE * _dot(step, slope):
            step, retreats = 0.3 * step, retreats + 1
            continue
        if bends := _dot(step, slope - new_slope) > 1e-6 * abs(_dot(step, slope)):
            history.append((step, slope - new_slope))
        stretch = 1.0 if bends else 3 * stretch  # a straight line says nothing of how far to go
        point, value, slope, retreats = point + step, new_value, new_slope, 0
    return point


def _direction(slope: Floats, history: deque[tuple[Floats, Floats]]) -> Floats:
    direction, shares = slope.copy(), []
    for step, fall in reversed(history):
        shares.append(_dot(step, direction) / _dot(step, fall))
        direction -= shares[-1] * fall
    step, fall = history[-1]
    direction *= _dot(step, fall) / _dot(fall, fall)
    for (step, fall), share in zip(history, reversed(shares), strict=True):
        direction += (share - _dot(fall, direction) / _dot(step, fall)) * step
    return direction


def _dot(one: Floats, other: Floats) -> float:
    """BLAS would start threads of its own for long vectors."""
    return float(np.einsum("i,i", one, other))
