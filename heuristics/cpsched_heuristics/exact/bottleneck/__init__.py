"""Least makespan in a small flow shop with setups, by listing the schedules of its tightest stage."""
