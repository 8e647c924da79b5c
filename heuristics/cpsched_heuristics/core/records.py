"""Tables as NumPy record arrays: `options.time` is a column, and `options[k].time` a value.

Few wide tables are far cheaper to hand to a compiled function than many narrow ones.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Table = Any  # a record array
Row = Any  # one of its records


def record(wide: str = "", narrow: str = "", real: str = "") -> np.dtype[np.void]:
    """A row of 64-bit, 32-bit and floating-point fields."""
    kinds = ((wide, np.int64), (real, np.float64), (narrow, np.int32))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def table(rows: int, row: np.dtype[np.void]) -> Table:
    return np.zeros(rows, row).view(np.recarray)
