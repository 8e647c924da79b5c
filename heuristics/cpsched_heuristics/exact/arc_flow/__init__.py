"""The deadline model for makespan on parallel machines; docs/internals/proofs-parallel.md says why its proofs hold."""
