"""Which provers take a turn on the makespan of parallel machines, by the shop's size and structure."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from cpsched.methods.method import ProofStep
from cpsched_heuristics.bounds.prices import bound_by_prices, prices_fit
from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.exact.deadlines.prover import prove_by_deadlines
from cpsched_heuristics.exact.subsets import prove_by_subsets, subsets_fit
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import (
    CANNOT_RUN,
    Shop,
    has_releases,
    has_setups,
    job_count,
    machine_classes,
    machine_count,
)

_FEW_JOBS = 20
_MOST_JOBS = 20_000  # no prover takes more, so OR-Tools need not be loaded
_QUICK_TABLE = 4 << 20  # job sets, over all classes
_MANY_JOBS = 100  # from here on a proof is rare, so the search keeps most of the time
_SHORT_ORDER, _LONG_ORDER = 5, 12  # jobs a machine; patterns are few in short orders, and too many in long ones
_DIVED_ORDER = 7  # jobs a machine; up to here the pattern model also dives for schedules, and so earns more time
_FEW_MACHINES = 6


def plan(shop: Shop) -> list[ProofStep]:
    if job_count(shop) > _MOST_JOBS:
        return []
    if shop.deterioration:
        return [ProofStep(prove_by_subsets, 1.0)] if subsets_fit(shop) else [ProofStep(_bound_by_loads, 0.1)]
    if job_count(shop) <= _FEW_JOBS and subsets_fit(shop):
        steps = [ProofStep(prove_by_subsets, 0.7), *_beyond_subsets(shop)]
        # The table is filled once for each class of machines, while more machines only make patterns shorter.
        large_table = len(machine_classes(shop)) << job_count(shop) > _QUICK_TABLE
        return [ProofStep(_patterns, 0.03), *steps] if large_table else steps
    return _beyond_subsets(shop)


def _beyond_subsets(shop: Shop) -> list[ProofStep]:
    jobs, order = job_count(shop), job_count(shop) / machine_count(shop)
    if not has_setups(shop) and not has_releases(shop):  # only the assignment matters
        if order <= _SHORT_ORDER and jobs <= _MANY_JOBS:
            return [ProofStep(_loads, 0.3), ProofStep(_patterns, 0.5), ProofStep(_loads, 1.0)]
        return [ProofStep(_loads, 1.0)]
    if jobs >= _MANY_JOBS:
        return _for_many_jobs(shop)
    if len(machine_classes(shop)) < machine_count(shop):  # the other models go through every order of like machines
        return [ProofStep(prove_by_deadlines, 0.85), *_for_few_jobs(shop)]
    return _for_few_jobs(shop)


def _for_few_jobs(shop: Shop) -> list[ProofStep]:
    order = job_count(shop) / machine_count(shop)
    if order > _LONG_ORDER:
        return [ProofStep(_loads, 0.8), ProofStep(_intervals, 1.0)]
    if has_releases(shop):
        return [ProofStep(_loads, 0.25), ProofStep(_patterns, 0.3), ProofStep(_loads, 0.6), ProofStep(_intervals, 1.0)]
    counting = [ProofStep(_counting, 0.25)] if _similar_lengths(shop) else []
    if machine_count(shop) < _FEW_MACHINES and order > 1.5 * _SHORT_ORDER:
        return [*counting, ProofStep(_loads, 0.4), ProofStep(_patterns, 0.6), ProofStep(_loads, 1.0)]
    return [*counting, ProofStep(_patterns, 0.8), ProofStep(_loads, 1.0)]


def _similar_lengths(shop: Shop) -> bool:
    """Only then does the number of a machine's jobs say much about its end."""
    least_setup = earliest_windows(shop).setup_following.T
    lengths = np.where(shop.processing == CANNOT_RUN, np.inf, shop.processing + least_setup).min(axis=1)
    return bool(lengths.min() >= lengths.mean() / 2)


def _for_many_jobs(shop: Shop) -> list[ProofStep]:
    jobs, order = job_count(shop), job_count(shop) / machine_count(shop)
    if not prices_fit(shop):
        return [ProofStep(_bound_by_loads, 0.2)]
    if has_releases(shop):
        return [ProofStep(_loads, 0.5), ProofStep(bound_by_prices, 0.15)]
    if order > _LONG_ORDER:
        loads = ProofStep(_loads, 0.5) if machine_count(shop) <= _FEW_MACHINES else ProofStep(_bound_by_loads, 0.05)
        return [ProofStep(bound_by_prices, 0.25), loads]
    if jobs <= 1.5 * _MANY_JOBS:  # here branching still gains, and may find better schedules than the search
        return [ProofStep(_patterns, 0.95 if order <= _DIVED_ORDER else 0.45), ProofStep(_bound_by_loads, 0.1)]
    return [ProofStep(_bound_by_patterns, 0.4), ProofStep(_bound_by_loads, 0.03)]


def _deferred(package: str, name: str) -> Callable[[Run], None]:
    """A prover that is imported when its turn comes: OR-Tools takes longer to load than a small shop to prove."""

    def prove(run: Run) -> None:
        getattr(import_module(f"cpsched.models.{package}"), name)(run)

    return prove


_intervals = _deferred("interval", "prove_by_intervals")
_loads = _deferred("load", "prove_by_loads")
_counting = _deferred("load", "prove_by_counting")
_bound_by_loads = _deferred("load", "bound_by_loads")
_patterns = _deferred("patterns", "prove_by_patterns")
_bound_by_patterns = _deferred("patterns", "bound_by_patterns")
