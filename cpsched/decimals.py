"""Users' numbers as the decimals that they wrote: 0.1 is a tenth."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

_MOST_PLACES = 22  # powers of ten are exact in floating point up to here
_MOST_COUNTS = 1e15  # and decimals survive it up to 15 digits
_SAMPLE = 256


@lru_cache(maxsize=1 << 16)
def exact(number: float) -> Fraction:
    return Fraction(Decimal(repr(float(number))))


def decimal_places(values: NDArray[np.float64]) -> int | None:
    """The fewest places that write all the values, or None if they do not fit into 15 digits together."""
    fewest = decimal_places(values.ravel()[:_SAMPLE]) if values.size > _SAMPLE else 0
    if fewest is None:
        return None
    largest = float(np.abs(values).max(initial=0))
    for places in range(fewest, _MOST_PLACES + 1):
        power = 10.0**places
        if largest * power > _MOST_COUNTS:
            break
        if np.array_equal(np.rint(values * power) / power, values):
            return places
    return None


def common_divisor(values: NDArray[np.float64]) -> Fraction | None:
    """The largest number that divides all the values (0 if all are 0), or None if they are not short decimals."""
    places = decimal_places(values)
    if places is None:
        return None
    counts = np.rint(values.ravel() * 10.0**places).astype(np.int64)
    divisor = int(np.gcd.reduce(counts[:_SAMPLE]))
    return Fraction(divisor if divisor == 1 else int(np.gcd.reduce(counts)), 10**places)


def fraction_gcd(numbers: Iterable[Fraction]) -> Fraction:
    distinct = set(numbers)
    return Fraction(
        math.gcd(*(number.numerator for number in distinct)), math.lcm(*(number.denominator for number in distinct))
    )
