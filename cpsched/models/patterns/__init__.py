"""The pattern model for makespan on parallel machines; docs/internals/proofs-parallel.md says why its proofs hold."""

from cpsched.models.patterns.prover import bound_by_patterns, patterns_fit, prove_by_patterns

__all__ = ["bound_by_patterns", "patterns_fit", "prove_by_patterns"]
