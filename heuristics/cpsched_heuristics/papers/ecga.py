"""The extended compact genetic algorithm, as Haddad and Moradinezhad apply it to deteriorating jobs.

A job's gene is its machine. Swapping two neighbours shows that longest first is then the best order on each machine
when δ ≤ 1, and shortest first when δ ≥ 1.
"""

from itertools import count

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Shop, job_count, machine_count, orders_from_lists
from cpsched_heuristics.core.shop.timing import duration, normal_time
from cpsched_heuristics.jit.decorators import kernel
from cpsched_heuristics.papers.marginal_product import learn_groups

_INDIVIDUALS_A_SLICE = 50
_PATIENCE = 30  # generations without a new best, after which a population has converged


def ecga(run: ShopRun, population: int, tournament: int) -> None:
    """An iteration is a generation: evaluate, select, learn a model, and sample it. Convergence brings a restart."""
    shop, random = run.shop, np.random.default_rng(run.seed)
    times = shop.normal_time if shop.deterioration else shop.processing
    turns = np.ascontiguousarray(np.argsort(times if shop.deterioration > 1 else -times, axis=0, kind="stable").T)
    genes, makespans = _random_genes(shop, population, random), np.empty(population, np.int64)
    record, record_generation = np.inf, 0
    for generation in count() if run.rules.iterations is None else range(run.rules.iterations):
        for first in range(0, population, _INDIVIDUALS_A_SLICE):
            if run.stopped():
                return
            _evaluate(shop, turns, genes, makespans, first, min(population, first + _INDIVIDUALS_A_SLICE))
        best = makespans.argmin()
        if makespans[best] < record:
            record, record_generation = makespans[best], generation
            run.offer(orders_from_lists(jobs[genes[jobs, best] == k] for k, jobs in enumerate(turns)), "ecga")
        if makespans[best] == makespans.max() or generation - record_generation >= _PATIENCE:
            genes, record = _random_genes(shop, population, random), np.inf
            continue
        entrants = random.integers(population, size=(population, tournament))
        genes = genes.take(entrants[np.arange(population), makespans[entrants].argmin(axis=1)], axis=1)
        for group in learn_groups(genes, machine_count(shop), run.stopped):
            # Dealing out a group's patterns anew samples its marginal distribution, without drift.
            genes[group] = genes[group][:, random.permutation(population)]


def _random_genes(shop: Shop, population: int, random: np.random.Generator) -> Ints:
    """[job, individual]: any machine that can run the job."""
    eligible = shop.processing != CANNOT_RUN
    choices = random.integers(eligible.sum(axis=1)[:, None], size=(job_count(shop), population))
    return np.take_along_axis(np.argsort(~eligible, axis=1, kind="stable"), choices, axis=1)


@kernel
def _evaluate(shop: Shop, turns: Ints, genes: Ints, makespans: Ints, first: int, end: int) -> None:
    for individual in range(first, end):
        makespans[individual] = 0
        for machine in range(machine_count(shop)):
            free, worked = shop.available[machine], 0.0
            for job in turns[machine]:
                if genes[job, individual] == machine:
                    free += duration(shop, job, machine, worked)
                    worked += normal_time(shop, job, machine)
                    makespans[individual] = max(makespans[individual], free)
