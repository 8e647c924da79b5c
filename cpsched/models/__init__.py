"""Models for CP-SAT and the LP solver."""
