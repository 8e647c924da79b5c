"""Which provers run, and for how long, on everything but makespan at a single stage."""

from cpsched.methods.method import ProofStep
from cpsched_heuristics.exact.branch_and_bound import prove_by_branching
from cpsched_heuristics.shop import Shop, job_count


def plan(shop: Shop) -> list[ProofStep]:
    return [ProofStep(prove_by_branching, 1.0)] if job_count(shop) <= 12 else []
