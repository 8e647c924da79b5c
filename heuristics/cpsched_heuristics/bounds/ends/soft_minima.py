"""Soft minima of vectors, to four digits: −softness × log₂ of the sum of 2 ** (−value / softness).

The bits of a float, read as a whole number, are nearly its logarithm; a short polynomial mends the rest.
"""

from typing import Any

from cpsched_heuristics.jit.decorators import inlined
from cpsched_heuristics.jit.vectors import (
    add,
    bits_of,
    from_bits,
    greatest,
    least,
    multiply,
    reverse,
    slide,
    splat,
    subtract,
    truncate,
)

Vector = Any

FAR = 1e30  # stands for infinity, and survives a subtraction
_BIAS, _MANTISSA = 127.0, 2.0**23
_REACH = 40.0  # in softnesses
_slide_1, _slide_2, _slide_4, _slide_8 = map(slide, (1, 2, 4, 8))


@inlined
def _bulge(fraction: Vector, factor: Vector) -> Vector:
    return multiply(multiply(fraction, subtract(splat(1.0), fraction)), factor)


@inlined
def chance(excess: Vector, softness: float) -> Vector:
    """2 ** (−excess / softness), for an excess of 0 or more."""
    power = subtract(splat(_BIAS), least(multiply(excess, splat(1 / softness)), splat(_REACH)))
    fraction = subtract(power, truncate(power))
    power = subtract(power, _bulge(fraction, add(splat(0.3043), multiply(splat(0.0782), fraction))))
    return from_bits(multiply(power, splat(_MANTISSA)))


@inlined
def softened(minimum: Vector, chances: Vector, softness: float) -> Vector:
    """The soft minimum, from the true one and the sum of all the values' chances."""
    power = subtract(multiply(bits_of(chances), splat(1 / _MANTISSA)), splat(_BIAS))
    fraction = subtract(power, truncate(power))
    factor = add(splat(0.4387), multiply(fraction, subtract(multiply(fraction, splat(0.0821)), splat(0.2391))))
    return subtract(minimum, multiply(splat(softness), add(power, _bulge(fraction, factor))))


@inlined
def soft_least(one: Vector, other: Vector, softness: float) -> Vector:
    minimum = least(one, other)
    return softened(minimum, add(splat(1.0), chance(subtract(greatest(one, other), minimum), softness)), softness)


@inlined
def running_soft_least(values: Vector, before: float, backward: bool, softness: float) -> Vector:
    """In each lane, of `before` and the values up to that lane; or from that lane on, if `backward`."""
    values, far = reverse(values) if backward else values, splat(FAR)
    values = soft_least(values, _slide_1(values, far), softness)
    values = soft_least(values, _slide_2(values, far), softness)
    values = soft_least(values, _slide_4(values, far), softness)
    values = soft_least(values, _slide_8(values, far), softness)
    values = soft_least(values, splat(before), softness)
    return reverse(values) if backward else values
