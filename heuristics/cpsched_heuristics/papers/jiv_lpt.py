"""The variant of JIV that opens the machines with long jobs."""

import numpy as np

from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import machine_count
from cpsched_heuristics.papers.jiv import by_release, schedule_from


def jiv_lpt(run: ShopRun, pool: int) -> None:
    """Of the `pool` × m jobs released first, the longest m open the machines."""
    earliest = by_release(run.shop)[: pool * machine_count(run.shop)]
    length = run.shop.processing[earliest].max(axis=1)
    schedule_from(run, earliest[np.argsort(-length, kind="stable")], "jiv-lpt")
