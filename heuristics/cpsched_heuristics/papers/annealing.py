"""Haddad and Moradinezhad's simulated annealing: a random start, and swaps of two places in one string.

The string holds the jobs and m − 1 separators; each separator passes on to the next machine.
"""

import math
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, new_stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, NO_JOB, Orders, Shop, job_count, machine_count
from cpsched_heuristics.core.shop.timing import fill_times
from cpsched_heuristics.jit.decorators import kernel, subroutine
from cpsched_heuristics.papers.slices import slices

_FROZEN = 1e-4  # of the first temperature


class _Chain(NamedTuple):
    string: Ints  # NO_JOB is a separator
    best_string: Ints
    costs: Ints  # of those two
    orders: Orders  # the rest is scratch
    ends: Ints
    completion: Ints


def annealing(run: ShopRun, temperature: float, cooling: float, swaps: int) -> None:
    """An iteration tries one swap. Each temperature lasts `swaps` of them per job; a frozen search starts afresh."""
    shop, stream, random = run.shop, new_stream(run.seed), np.random.default_rng(run.seed)
    level_length, levels = swaps * job_count(shop), math.ceil(math.log(_FROZEN, cooling))
    chain, tried = _random_chain(shop, random), 0
    for count in slices(run):
        while count:
            level, used = divmod(tried, level_length)
            steps = min(count, level_length - used)
            _try_swaps(shop, chain, temperature * cooling**level, steps, stream)
            count, tried = count - steps, tried + steps
            frozen = tried == levels * level_length
            if (frozen or not count) and chain.costs[1] < run.best_cost:
                run.offer(_as_orders(chain.best_string), "annealing")
            if frozen:
                chain, tried = _random_chain(shop, random), 0


def _as_orders(string: Ints) -> Orders:
    separators = np.flatnonzero(np.concatenate([[True], string == NO_JOB, [True]]))
    return Orders(string[string != NO_JOB], separators - np.arange(len(separators)))


def _random_chain(shop: Shop, random: np.random.Generator) -> _Chain:
    jobs = random.permutation(job_count(shop))
    machines = np.where(shop.processing[jobs] == CANNOT_RUN, -1, random.random(shop.processing.shape)).argmax(axis=1)
    places = np.concatenate([machines, np.arange(machine_count(shop) - 1)])
    string = np.concatenate([jobs, np.full(machine_count(shop) - 1, NO_JOB)])[np.argsort(places, kind="stable")]
    orders, ends, completion = _as_orders(string), np.empty_like(jobs), np.empty_like(jobs)
    return _Chain(
        string, string.copy(), np.full(2, fill_times(shop, orders, ends, completion)), orders, ends, completion
    )


@kernel
def _try_swaps(shop: Shop, chain: _Chain, temperature: float, count: int, stream: Stream) -> None:
    """Metropolis's rule, with the temperature as a fraction of the current cost."""
    string, costs = chain.string, chain.costs
    for _ in range(count):
        one, other = random_below(stream, len(string)), random_below(stream, len(string))
        string[one], string[other] = string[other], string[one]
        cost = _cost(shop, chain)
        if cost < NEVER and cost - costs[0] <= -temperature * costs[0] * math.log(random_fraction(stream)):
            costs[0] = cost
            if cost < costs[1]:
                costs[1] = cost
                for place in range(len(string)):
                    chain.best_string[place] = string[place]
        else:
            string[one], string[other] = string[other], string[one]


@subroutine
def _cost(shop: Shop, chain: _Chain) -> int:
    """NEVER if a job is on a machine that cannot run it."""
    machine, placed = 0, 0
    for job in chain.string:
        if job == NO_JOB:
            machine += 1
            chain.orders.starts[machine] = placed
        elif shop.processing[job, machine] == CANNOT_RUN:
            return NEVER
        else:
            chain.orders.jobs[placed] = job
            placed += 1
    return fill_times(shop, chain.orders, chain.ends, chain.completion)
