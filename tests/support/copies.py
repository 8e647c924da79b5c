"""Copies of a problem that must have the same optimum, or a known multiple of it."""

import copy
import random

import numpy as np

from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Shop
from tests.support.random_problems import Document

_TIMES = {"processing", "setup", "release", "due", "deadline", "available", "times", "initial", "lag", "start"}
_TIMES |= {"min_wait", "max_wait", "open", "extra", "closed", "repeat"}
_TIMES |= {"max_early", "from", "to", "change", "mount", "max_processing"}
_PAID_ONCE = {"tardy_jobs", "rejection_cost", "setup_cost", "overtime_cost", "running_cost"}


def in_version_2(document: Document, seed: int) -> Document:
    """With the newer defaults, own setups and overdue jobs. Unlike the other copies, it has an optimum of its own."""
    rng, document = random.Random(f"version 2, {seed}"), copy.deepcopy(document) | {"version": 2}
    places = [machine["id"] for machine in document["machines"]] + document.get("stages", [])
    if rng.random() < 0.3:
        document.pop("setups", None)
    for job in document["jobs"]:
        if "due" in job and rng.random() < 0.3:
            job["due"] = -rng.choice([1, 7, 1000])
        for owner in (each for each in (job, *job.get("route", ())) if rng.random() < 0.6):
            by_place = {place: rng.randint(0, 5) for place in places if rng.random() < 0.6}
            owner["setup"] = by_place if rng.random() < 0.4 else rng.randint(0, 5)
    return document


def shuffled(document: Document, seed: int) -> Document:
    """Jobs and machines in another order. The setup tables must list their keys."""
    rng, document = random.Random(seed), copy.deepcopy(document)
    rng.shuffle(document["jobs"])
    rng.shuffle(document["machines"])
    return document


def in_unit(document: Document, unit: str, digits: int = 17) -> Document:
    """A document in minutes, in another unit and to so many digits. Its goals are weighted to keep their values."""
    seconds = {"second": 1, "hour": 3600, "day": 86400}[unit]

    def converted(value, is_time=False):
        if isinstance(value, dict):
            return {key: converted(each, is_time or key in _TIMES) for key, each in value.items()} | {
                key: [[converted(time, True), amount] for time, amount in value[key]]
                for key in value.keys() & {"deliveries"}
            }
        if isinstance(value, list):
            return [converted(each, is_time) for each in value]
        return float(f"{value * 60 / seconds:.{digits}g}") if is_time and value is not None else value

    def weighted(goal):
        weights = {goal: 1} if isinstance(goal, str) else goal
        return {name: weights[name] * (1 if name in _PAID_ONCE else seconds / 60) for name in weights}

    goals = document["objective"]
    objective = [*map(weighted, goals)] if isinstance(goals, list) else weighted(goals)
    document = converted(document)
    for machine in (each for each in document["machines"] if "cost" in each):
        machine["cost"] *= seconds / 60
    return document | {"time_unit": unit, "objective": objective}


def rescaled(shop: Shop, factor: int) -> Shop:
    """Every time and cost multiplied. A document would not do, since its ticks would grow with it."""
    costs = shop.job_costs.copy()
    costs.late_fee *= factor
    return shop._replace(
        processing=np.where(shop.processing == CANNOT_RUN, CANNOT_RUN, shop.processing * factor),
        due=np.where(shop.due == NEVER, NEVER, np.minimum(shop.due, NEVER // factor) * factor),
        **{name: getattr(shop, name) * factor for name in ("release", "available", "setup_times", "horizon")},
        job_costs=costs,
    )
