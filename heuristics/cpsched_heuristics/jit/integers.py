"""Numba's casts between integer types, which the type checker should see as plain `int`."""

from collections.abc import Callable
from typing import SupportsInt, cast

import numpy as np

signed = cast(Callable[[SupportsInt], int], np.int64)  # a mix of signed and unsigned would become a float
unsigned = cast(Callable[[SupportsInt], int], np.uint64)  # as an index, it spares the test for a negative one
