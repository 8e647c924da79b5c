"""The questions on which a branch is split. Every schedule answers each with yes or no."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.shop.tables import Shop
from cpsched_heuristics.exact.paths.narrowing import Restriction
from cpsched_heuristics.exact.paths.network import PathCosts, with_peaks


class RunsOn(NamedTuple):
    job: int
    kind: int  # the one after the last stands for being overdue


class EndsBy(NamedTuple):
    job: int
    end: int


class Follows(NamedTuple):
    job: int
    before: int  # the number of jobs stands for none


class MakespanWithin(NamedTuple):
    most: int


class TardinessWithin(NamedTuple):
    most: int


Choice = RunsOn | EndsBy | Follows | MakespanWithin | TardinessWithin


def impose(choice: Choice, yes: bool, shop: Shop, costs: PathCosts, rules: Restriction) -> PathCosts:
    """Write the answer into `rules`, and return the costs that hold under it."""
    match choice:
        case RunsOn(job, kind):
            rules.latest[(np.arange(len(rules.latest)) == kind) != yes, job] = -1
        case EndsBy(job, end) if yes:
            rules.latest[:, job] = end
        case EndsBy(job, end):
            rules.earliest[:, job] = end + 1
        case Follows(job, before):
            rules.barred[(np.arange(len(rules.barred)) == before) != yes, job] = True
        case MakespanWithin(most) if yes:
            rules.latest[:] = most
        case MakespanWithin(most):
            return with_peaks(shop, costs, most + 1, costs.least_max_tardiness)
        case TardinessWithin(most) if yes:
            rules.latest[:, :-1] = shop.due + most
        case TardinessWithin(most):
            return with_peaks(shop, costs, costs.least_makespan, most + 1)
    return costs
