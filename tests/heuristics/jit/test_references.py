from typing import NamedTuple

import numba
import numpy as np
from numba.core.itanium_mangler import mangle

from cpsched_heuristics.jit.decorators import kernel
from cpsched_heuristics.jit.references import _Reference, by_reference


class Tables(NamedTuple):
    times: np.ndarray
    extended: bool | None


def test_each_variant_of_a_subroutine_has_a_symbol_of_its_own():
    # Variants are compiled in different processes, where Numba's serial numbers can coincide. With one name, a kernel
    # with all the rules would call the subroutine that was loaded first, which may lack them.
    variants = [Tables(np.zeros(1), None), Tables(np.zeros(1), True), Tables(np.zeros(1, np.int32), True)]
    assert len({mangle("time_it", [_Reference(numba.typeof(each))], uid=1) for each in variants}) == 3


def test_a_branch_for_an_absent_field_leaves_the_rest_whole(cache_folder):
    def fill(tables):
        tables = by_reference(tables)
        place = 0
        while place < len(tables.times):
            if place < 1:
                count, value = 1, 5
            else:
                count, value = 2, 7
                if tables.extended and place:
                    value = 9
            while count:
                tables.times[place] = value
                place, count, value = place + 1, count - 1, 0

    plain, extended = (Tables(np.zeros(3), flag) for flag in (None, True))
    for tables in (plain, extended):
        kernel(fill)(tables)
    assert (plain.times.tolist(), extended.times.tolist()) == ([5, 7, 0], [5, 9, 0])
