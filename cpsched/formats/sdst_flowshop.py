"""Permutation flow shops with setups: n, m, n rows of m times, and m setup matrices."""

from cpsched.data.problem import Problem
from cpsched.formats.hfs import flow_shop_document
from cpsched.formats.numbers import Numbers, check_counts


def length(jobs: int, machines: int) -> int:
    return 2 + jobs * machines * (1 + jobs)


def parse(numbers: Numbers) -> Problem:
    jobs, machines = numbers.head(2)
    check_counts(jobs, machines, setup_tables=machines)
    numbers.expect(length(jobs, machines), f"sdst-flowshop with {jobs} jobs and {machines} machines")
    body = numbers.values[2:]
    document = flow_shop_document(body[: jobs * machines].reshape(jobs, machines), [1] * machines)
    matrices = body[jobs * machines :].reshape(machines, jobs, jobs)
    tables = [{"on": [stage], "times": times} for stage, times in zip(document["stages"], matrices, strict=True)]
    return Problem.model_validate(document | {"setups": tables, "permutation": True})
