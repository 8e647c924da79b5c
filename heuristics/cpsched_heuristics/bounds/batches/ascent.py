"""Climbs a smooth concave function by the limited-memory BFGS method."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from cpsched_heuristics.core.records import Floats

_MEMORY = 30  # steps
_LEAST_SHARE = 1e-3  # of the gain that the slope promises, for a step to be taken
_MOST_RETREATS = 6


def climb(function: Callable[[Floats], tuple[float, Floats]], point: Floats, scale: float) -> Iterator[Floats]:
    """The best point after each evaluation. `scale` is a fair first step for a slope of 1."""
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
    value, slope = function(point)
    while True:
        step = _direction(slope, history) if history else scale * slope / max(1.0, np.abs(slope).max())
        for _ in range(_MOST_RETREATS):
            yield point
            new_value, new_slope = function(point + step)
            if new_value > value + _LEAST_SHARE * (step @ slope):
                break
            step *= 0.3
        else:
            return
        if step @ (slope - new_slope) > 1e-6 * (step @ slope):
            history.append((step, slope - new_slope))
        point, value, slope = point + step, new_value, new_slope


def _direction(slope: Floats, history: deque[tuple[Floats, Floats]]) -> Floats:
    direction, shares = slope.copy(), []
    for step, fall in reversed(history):
        shares.append(step @ direction / (step @ fall))
        direction -= shares[-1] * fall
    step, fall = history[-1]
    direction *= step @ fall / (fall @ fall)
    for (step, fall), share in zip(history, reversed(shares), strict=True):
        direction += (share - fall @ direction / (step @ fall)) * step
    return direction
