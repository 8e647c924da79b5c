"""Job orders to start from. In a shop of thousands of jobs, they decide more than the moves that follow."""

from collections.abc import Iterator

import numpy as np

from cpsched_heuristics.core.costs import urgency
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Shop, job_count, machine_count


def setup_families(shop: Shop) -> Ints:
    """[job + 1]: equal numbers for jobs that have the same setups on every machine. NO_JOB comes last."""
    family = np.zeros(job_count(shop) + 1, np.int64)
    tables = {}
    for machine in range(machine_count(shop)):
        for keys in (shop.setup_row[machine], shop.setup_column[machine]):
            tables[(keys[:-1] - keys[0]).tobytes()] = keys[:-1]
    for keys in tables.values():
        family[:-1] = np.unique(family[:-1] * (keys.max() + 1) + keys, return_inverse=True)[1]
    family[-1] = family.max() + 1
    return family


def priority_orders(shop: Shop, releases: Ints, family: Ints) -> Iterator[Ints]:
    """The classic rules, each also with the families gathered within ever longer stretches of its order."""
    jobs, families = job_count(shop), int(family[-1])
    times = np.where(shop.processing != CANNOT_RUN, shop.processing, NEVER)
    times = np.minimum.reduceat(times, shop.stage_starts[:-1], axis=1)
    times = np.where(times == NEVER, 0, times) / np.diff(shop.stage_starts)
    weight = urgency(shop.job_costs, 1)
    smith = (times.mean(axis=1) + 1) / np.maximum(weight, 0.5)
    palmer = times @ np.linspace(1, -1, times.shape[1])
    # A rule's rank is read as the time when the job would start, so that a release can hold the job back.
    pace = times.mean(axis=0).max()
    rules = [smith if weight.any() else palmer]
    if np.any(shop.due != NEVER):
        rules.append(shop.due.astype(float))
    for rule in rules:
        wanted = np.argsort(np.argsort(rule, kind="stable")) * pace
        order = np.lexsort((wanted, np.maximum(wanted, releases)))
        yield order
        stretch = 2 * families
        while 1 < families < jobs / 2 and stretch < 2 * jobs:
            yield order[np.lexsort((family[order], np.arange(jobs) // stretch))]
            stretch *= 2
