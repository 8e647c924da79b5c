"""Three shops, each written for cpsched and for PyJobShop."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "peers" / "examples"
OPTIMA = {
    "job_shop": 7,  # M1 has 2 + 2 + 3, or else M2 starts with the first job's 5, which 2 more follow
    "flow_shop": 11,  # stage 2 starts at 1 at the earliest, and has 8 of work and two setups of at least 1
    "breaks": 13,  # each machine has 9 of the 18, and two breaks of 2
}


@pytest.mark.parametrize("library", ["cpsched", "pyjobshop"])
@pytest.mark.parametrize("shop", OPTIMA)
def test_both_state_the_same_shop(shop, library):
    pytest.importorskip(library)
    assert runpy.run_path(EXAMPLES / f"{shop}_{library}.py")["result"].objective == OPTIMA[shop]
