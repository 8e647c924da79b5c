"""Copies of a problem that must have the same optimum, or a known multiple of it."""

import copy
import random

import numpy as np

from cpsched_heuristics.shop import CANNOT_RUN, NEVER, Shop
from tests.support.random_problems import Document


def shuffled(document: Document, seed: int) -> Document:
    """Jobs and machines in another order. The setup tables must list their keys."""
    rng, document = random.Random(seed), copy.deepcopy(document)
    rng.shuffle(document["jobs"])
    rng.shuffle(document["machines"])
    return document


def rescaled(shop: Shop, factor: int) -> Shop:
    """Every time and cost multiplied. A document would not do, since its ticks would grow with it."""
    return shop._replace(
        processing=np.where(shop.processing == CANNOT_RUN, CANNOT_RUN, shop.processing * factor),
        due=np.where(shop.due == NEVER, NEVER, np.minimum(shop.due, NEVER // factor) * factor),
        **{
            name: getattr(shop, name) * factor
            for name in ("release", "available", "setup_times", "horizon", "tardy_weight")
        },
    )
