"""Unrelated machines without setups: n, m, and n rows of m times."""

from cpsched.data.problem import Problem
from cpsched.formats.numbers import Numbers, check_counts


def length(jobs: int, machines: int) -> int:
    return 2 + jobs * machines


def parse(numbers: Numbers) -> Problem:
    jobs, machines = numbers.head(2)
    check_counts(jobs, machines)
    numbers.expect(length(jobs, machines), f"rcmax with {jobs} jobs and {machines} machines")
    return Problem.from_arrays(numbers.values[2:].reshape(jobs, machines))
