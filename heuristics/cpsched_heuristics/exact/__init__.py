"""Compiled enumerations that prove optimality."""
