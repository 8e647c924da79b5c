"""Makespan on parallel machines by their loads: an LP bound, and a prover for few machines with many jobs each."""

from cpsched.models.load.counting import prove_by_counting
from cpsched.models.load.prover import bound_by_loads, prove_by_loads

__all__ = ["bound_by_loads", "prove_by_counting", "prove_by_loads"]
