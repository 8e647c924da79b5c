"""Unrelated machines: m, n, n rows of m times, and m setup matrices whose diagonals are the initial setups."""

from cpsched.data.problem import Problem
from cpsched.formats.numbers import Numbers, check_counts


def length(jobs: int, machines: int) -> int:
    return 2 + jobs * machines * (1 + jobs)


def header(numbers: Numbers) -> tuple[int, int, int]:
    """Its length, the jobs and the machines. Some published files have one extra number at the start."""
    machines, jobs = numbers.head(2)
    if numbers.count > 2 and numbers.count != length(jobs, machines):
        _, later_machines, later_jobs = numbers.head(3)
        if numbers.count == 1 + length(later_jobs, later_machines):
            return 3, later_jobs, later_machines
    return 2, jobs, machines


def parse(numbers: Numbers) -> Problem:
    skipped, jobs, machines = header(numbers)
    check_counts(jobs, machines, setup_tables=machines)
    numbers.expect(skipped - 2 + length(jobs, machines), f"rabadi with {jobs} jobs and {machines} machines")
    body = numbers.values[skipped:]
    processing = body[: jobs * machines].reshape(jobs, machines)
    setups = body[jobs * machines :].reshape(machines, jobs, jobs).copy()
    initial = setups.diagonal(axis1=1, axis2=2).copy()
    setups[:, range(jobs), range(jobs)] = 0
    return Problem.from_arrays(processing, setups, initial=initial)
