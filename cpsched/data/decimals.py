"""Users' numbers as the decimals that they wrote: 0.1 is a tenth."""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Exact = Fraction | int

_MOST_PLACES = 22  # powers of ten are exact in floating point up to here
_MOST_COUNTS = 1e15  # and decimals survive it up to 15 digits
_BLOCK = 1 << 14
_SIMPLE_DENOMINATOR = 10**5
_SHEET_NOISE = 5e-15  # of a number; spreadsheets keep 15 digits


@lru_cache(maxsize=1 << 16)
def exact(number: float) -> Fraction:
    return Fraction(Decimal(repr(float(number))))


def exact_number(number: float) -> Exact:
    return int(number) if number % 1 == 0 else exact(number)  # whole numbers are the usual case, and far quicker


def simplest(number: float) -> Exact:
    """For a time that a plan holds: 3.3333333333333335 was ten thirds."""
    decimal = exact_number(number)
    if decimal.denominator <= _SIMPLE_DENOMINATOR:
        return decimal
    fraction = Fraction(decimal).limit_denominator(_SIMPLE_DENOMINATOR)
    return fraction if abs(fraction - decimal) <= _SHEET_NOISE * abs(number) else decimal


def blocks(size: int) -> Iterator[slice]:
    """Pieces of a flat array that stay in the processor's cache; a large table takes several times longer whole."""
    return (slice(first, first + _BLOCK) for first in range(0, size, _BLOCK))


def decimal_places(values: NDArray[np.float64]) -> int | None:
    """The fewest places that write all the values, or None if they do not fit into 15 digits together."""
    flat, places = values.ravel(), 0
    largest = float(max(flat.max(initial=0), -flat.min(initial=0)))
    for block in blocks(flat.size):
        while not np.array_equal(np.rint(flat[block] * 10.0**places) / 10.0**places, flat[block]):
            places += 1
            if places > _MOST_PLACES or largest * 10.0**places > _MOST_COUNTS:
                return None
    return places


def common_divisor(values: NDArray[np.float64]) -> Fraction | None:
    """The largest number that divides all the values (0 if all are 0), or None if they are not short decimals."""
    flat, divisor = values.ravel(), 0
    places = decimal_places(flat)
    if places is None:
        return None
    for block in blocks(flat.size):
        divisor = math.gcd(divisor, int(np.gcd.reduce(np.rint(flat[block] * 10.0**places).astype(np.int64))))
        if divisor == 1:
            break
    return Fraction(divisor, 10**places)


def fraction_gcd(numbers: Iterable[Fraction]) -> Fraction:
    distinct = set(numbers)
    return Fraction(
        math.gcd(*(number.numerator for number in distinct)), math.lcm(*(number.denominator for number in distinct))
    )
