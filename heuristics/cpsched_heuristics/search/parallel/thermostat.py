"""Annealing that sets its own temperature, so that it suits times of any size and spread.

It steers towards a wanted share of uphill steps: each one taken cools it a little, and every other step warms it.
"""

import math

from cpsched_heuristics.core.randomness import Stream, random_fraction
from cpsched_heuristics.jit.decorators import inlined

_GAIN = 0.01
_COLDEST = 0.01  # in units of cost, which is whole
_HOTTEST = 1e18


def cooling(first: float, last: float, progress: float) -> float:
    """The wanted share of uphill steps at this point of a cycle."""
    return float(first * (last / first) ** progress)


@inlined
def allowance(stream: Stream, temperature: float) -> float:
    """How much worse a step may be. Drawing it first lets a hopeless step be dropped half-way."""
    return -temperature * math.log(random_fraction(stream))


@inlined
def adjusted(temperature: float, uphill_share: float, went_uphill: bool) -> float:
    factor = 1 + _GAIN * (uphill_share - went_uphill)
    return min(_HOTTEST, max(_COLDEST, temperature * factor))
