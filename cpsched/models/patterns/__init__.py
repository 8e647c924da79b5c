"""The pattern model for makespan on parallel machines; docs/proofs-parallel.md says why its proofs hold."""

from cpsched.models.patterns.prover import patterns_fit, prove_by_patterns

__all__ = ["patterns_fit", "prove_by_patterns"]
