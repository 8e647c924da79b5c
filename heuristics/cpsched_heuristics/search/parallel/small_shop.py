"""For long order books: a small shop whose jobs are runs of the whole shop's, and the way back."""

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NO_JOB, Orders, Shop


def shop_of_runs(shop: Shop, firsts: Ints, lasts: Ints) -> Shop:
    """A shop whose job k is a copy of `firsts[k]` that leaves its machine as `lasts[k]` would."""
    return shop._replace(
        processing=shop.processing[firsts],
        release=shop.release[firsts],
        setup_row=shop.setup_row.take(np.append(lasts, NO_JOB), axis=1),
        setup_column=shop.setup_column.take(np.append(firsts, NO_JOB), axis=1),
        due=shop.due[firsts],
        job_costs=shop.job_costs[firsts],
    )


def spell_out(pieces: Orders, jobs: Ints, cuts: Ints) -> Orders:
    """Orders of pieces as orders of their jobs."""
    sizes = np.diff(cuts)[pieces.jobs]
    places = np.append(0, np.cumsum(sizes))
    return Orders(jobs[np.arange(len(jobs)) + np.repeat(cuts[pieces.jobs] - places[:-1], sizes)], places[pieces.starts])
