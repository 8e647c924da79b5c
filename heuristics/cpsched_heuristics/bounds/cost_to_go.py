"""What the Lagrangian bound hands to the branch and bound."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats

Singles = NDArray[np.float32]


class CostToGo(NamedTuple):
    """The entries of a partial schedule's open stages and incomplete jobs sum to a bound on those jobs' costs."""

    period: int  # in ticks
    stage_rest: Singles  # [open machine, set of remaining jobs, last job, period when free]; an axis of 1 is ignored
    job_rest: Floats  # [first stage not yet passed, period when ready, job]; 0 for a complete job
    margin: float  # more than rounding can have added to the sum


NO_TABLES = CostToGo(1, np.zeros((0, 0, 0, 0), np.float32), np.zeros((0, 0, 0)), 0.0)
