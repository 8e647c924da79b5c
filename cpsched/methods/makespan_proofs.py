"""Which provers take a turn on the makespan of parallel machines, by the shop's size and structure."""

from cpsched.methods.method import ProofStep
from cpsched_heuristics.bounds.prices import bound_by_prices, prices_fit
from cpsched_heuristics.exact.subsets import prove_by_subsets, subsets_fit
from cpsched_heuristics.shop import Shop, has_releases, has_setups, job_count, machine_count

_LONG_ORDER = 12  # jobs a machine, above which patterns are too many and loads are the better view
_MOST_JOBS_TO_PROVE = 100  # beyond this, a proof is rare and the search makes better use of the time


def plan(shop: Shop) -> list[ProofStep]:
    if subsets_fit(shop):
        return [ProofStep(prove_by_subsets, 1.0)]

    # OR-Tools takes longer to import than the subset table takes on a small shop.
    from cpsched.models.interval import prove_by_intervals
    from cpsched.models.load import bound_by_loads, prove_by_counting, prove_by_loads
    from cpsched.models.patterns import patterns_fit, prove_by_patterns

    jobs = job_count(shop)
    long_orders = jobs > _LONG_ORDER * machine_count(shop)
    if shop.deterioration:
        return [ProofStep(bound_by_loads, 0.1)]
    if not has_setups(shop) and not has_releases(shop):
        return [ProofStep(prove_by_loads, 1.0)]
    if jobs >= _MOST_JOBS_TO_PROVE:
        if patterns_fit(shop) and not long_orders:
            return [ProofStep(prove_by_patterns, 0.3)]
        return [ProofStep(bound_by_loads, 0.15)] + [ProofStep(bound_by_prices, 0.2)] * prices_fit(shop)
    if long_orders:
        return [ProofStep(prove_by_loads, 0.7), ProofStep(prove_by_intervals, 1.0)]
    return [ProofStep(prove_by_counting, 0.4), ProofStep(prove_by_patterns, 0.9), ProofStep(prove_by_intervals, 1.0)]
