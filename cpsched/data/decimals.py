"""The exact number that a float stands for: 0.1 is a tenth, and 1.6666666666666667 is five thirds.

A decimal of up to 12 digits is itself. A longer one is the simple fraction that it rounds, if one is too near to be
chance; else it too is itself. Everything that needs exact numbers reads them here, so that all agree.
"""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Exact = Fraction | int

_DIGITS = 12
_NOISE = 5e-15  # of a number; spreadsheets keep 15 digits
_CHANCE = 0.05  # at most, that some fraction as simple lies within the noise of a random number
_UNITS_AND_DECIMALS = 86400 * 10**6  # what a change of unit, and decimal places, bring into a denominator
_MOST_ODD = 1000  # the rest of a denominator; so the common one of any numbers stays within 1,500 bits
_MOST_ODD_IN_PLANS = 10**5  # where the speeds of several machines meet
_MOST_PLACES = 22  # powers of ten are exact in floating point up to here
_MOST_PARTS = 5e13  # of a common denominator, for the noise to stay under half of one
_BLOCK = 1 << 14


def _simple_ratio(number: float, most_odd: int) -> tuple[int, int] | None:
    """At most one fraction can qualify, and it is a convergent of the number's continued fraction."""
    noise, rest = _NOISE * abs(number), number
    over, under, over_before, under_before = 1, 0, 0, 1
    while True:
        whole = math.floor(rest)
        over, over_before, under, under_before = whole * over + over_before, over, whole * under + under_before, under
        if under > most_odd * _UNITS_AND_DECIMALS or under * under * noise > _CHANCE:
            return None
        if abs(over / under - number) <= noise:
            return (over, under) if under // math.gcd(under, _UNITS_AND_DECIMALS) <= most_odd else None
        if rest - whole < 1e-300:
            return None
        rest = 1 / (rest - whole)


def _ratio(number: float, most_odd: int = _MOST_ODD) -> tuple[int, int]:
    if number.is_integer():
        return int(number), 1
    is_long = float(f"{number:.{_DIGITS}g}") != number
    return (is_long and _simple_ratio(number, most_odd)) or Decimal(repr(number)).as_integer_ratio()


@lru_cache(maxsize=1 << 17)
def exact(number: float) -> Fraction:
    return Fraction(*_ratio(float(number)))


def exact_number(number: float) -> Exact:
    return int(number) if number % 1 == 0 else exact(number)  # whole numbers are the usual case, and far quicker


def simplest(number: float) -> Exact:
    """For a time that a plan holds, which may have a larger denominator than any number that a user writes."""
    over, under = _ratio(float(number), _MOST_ODD_IN_PLANS)
    return over if under == 1 else Fraction(over, under)


def blocks(size: int) -> Iterator[slice]:
    """Pieces of a flat array that stay in the processor's cache; a large table takes several times longer whole."""
    return (slice(first, first + _BLOCK) for first in range(0, size, _BLOCK))


def common_denominator(values: NDArray[np.float64]) -> int | None:
    """One for which `np.rint(values * denominator)` gives the exact numerators, or None if there is none."""
    flat, places, denominator, seen = values.ravel(), 0, 1, set[float]()
    largest = float(max(flat.max(initial=0), -flat.min(initial=0)))
    for block in (flat[each] for each in blocks(flat.size)):
        if not seen and (found := _decimal_places(block, places, largest)) is not None:
            places, denominator = found, 10**found
            continue
        for value in set(np.unique(block).tolist()) - seen:
            seen.add(value)
            denominator = math.lcm(denominator, _ratio(value)[1])
            if denominator > max(1, min(_MOST_PARTS / largest, 10**_MOST_PLACES)):
                return None
    return denominator


def _decimal_places(values: NDArray[np.float64], places: int, largest: float) -> int | None:
    """The quick way, for short decimals: the fewest, from `places` up, that write them all."""
    while not np.array_equal(np.rint(values * 10.0**places) / 10.0**places, values):
        places += 1
        if places > _MOST_PLACES or largest * 10.0**places > 10**_DIGITS:
            return None
    return places


def common_divisor(values: NDArray[np.float64], denominator: int | None = None) -> Fraction | None:
    """The largest number that divides all the values (0 if all are 0), or None if that is too fine to find."""
    flat, divisor = values.ravel(), 0
    if (denominator := denominator or common_denominator(flat)) is None:
        return None
    for block in blocks(flat.size):
        divisor = math.gcd(divisor, int(np.gcd.reduce(np.rint(flat[block] * float(denominator)).astype(np.int64))))
        if divisor == 1:
            break
    return Fraction(divisor, denominator)


def fraction_gcd(numbers: Iterable[Exact]) -> Fraction:
    distinct = set(numbers)
    return Fraction(
        math.gcd(*(number.numerator for number in distinct)), math.lcm(*(number.denominator for number in distinct))
    )
