from typing import NamedTuple

import numba
import numpy as np
from numba.core.itanium_mangler import mangle

from cpsched_heuristics.jit.references import _Reference


class Tables(NamedTuple):
    times: np.ndarray
    extended: bool | None


def test_each_variant_of_a_subroutine_has_a_symbol_of_its_own():
    # Variants are compiled in different processes, where Numba's serial numbers can coincide. With one name, a kernel
    # with all the rules would call the subroutine that was loaded first, which may lack them.
    variants = [Tables(np.zeros(1), None), Tables(np.zeros(1), True), Tables(np.zeros(1, np.int32), True)]
    assert len({mangle("time_it", [_Reference(numba.typeof(each))], uid=1) for each in variants}) == 3
