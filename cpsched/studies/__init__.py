"""Generators, benchmarks and the papers' experiments."""
