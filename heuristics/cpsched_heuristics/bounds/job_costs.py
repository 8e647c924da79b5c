"""The terms of the cost that are sums over jobs, for whole arrays of ends."""

import numpy as np

from cpsched_heuristics.shop import Floats, Ints, Shop


def has_job_sums(shop: Shop) -> bool:
    return bool(shop.completion_weight.any() or shop.tardiness_weight.any() or shop.tardy_weight.any())


def job_costs(shop: Shop, ends: Ints) -> Floats:
    """The last axis of `ends` is by job, or of length 1."""
    lateness = np.maximum(ends - shop.due, 0).astype(float)
    flow = shop.completion_weight * ends.astype(float)
    return np.asarray(flow + shop.tardiness_weight * lateness + shop.tardy_weight * (lateness > 0))
