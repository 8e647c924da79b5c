import math
import random
from fractions import Fraction

import numpy as np
import pytest

from cpsched.data.decimals import common_denominator, common_divisor, exact


@pytest.mark.parametrize(
    ("number", "meant"),
    [
        (0.1, "1/10"),
        (0.1 + 0.2, "3/10"),
        (100 / 60, "5/3"),
        (1.66666666666667, "5/3"),  # as a spreadsheet saves it
        (-1 / 60, "-1/60"),
        (1000 / 700, "10/7"),  # pieces at a rate
        (300 + 1 / 86400, "25920001/86400"),  # a second, in days
        (1.666666667, "1.666666667"),
        (1790000000.123, "1790000000.123"),
        (math.pi, "3.141592653589793"),
        (1e-300 / 3, repr(1e-300 / 3)),
    ],
)
def test_what_a_float_stands_for(number, meant):
    assert exact(number) == Fraction(meant)


@pytest.mark.parametrize("unit", [60, 3600, 86400])
def test_seconds_are_exact_in_every_unit_for_a_year(unit):
    seconds = random.Random(unit).sample(range(365 * 86400), 500)
    for values in ([each / unit for each in seconds], [float(f"{each / unit:.15g}") for each in seconds]):
        assert [*map(exact, values)] == [Fraction(each, unit) for each in seconds]
        assert common_divisor(np.array(values)) == Fraction(1, unit)


def test_a_table_is_read_as_its_single_numbers_are():
    values = np.append(np.arange(40_000) / 4, [1 / 3, 0.1])  # the first blocks hold only short decimals
    assert common_denominator(values) % 60 == 0
    assert common_divisor(values) == Fraction(1, 60)
    assert common_divisor(np.array([1.0, math.pi])) is None


def test_random_numbers_keep_a_small_common_denominator():
    rng = random.Random(0)
    assert math.lcm(*(exact(100 * rng.random()).denominator for _ in range(20_000))).bit_length() < 1600
