"""Compiles kernels, and keeps the results."""
