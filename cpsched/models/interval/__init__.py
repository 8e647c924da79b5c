"""The CP-SAT interval model: a prover for any shop, and a starting point for users' own constraints."""

from cpsched.models.interval.custom import Model, build_model
from cpsched.models.interval.prover import prove_by_intervals

__all__ = ["Model", "build_model", "prove_by_intervals"]
