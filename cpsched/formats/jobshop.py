"""Job shops: n, m, and for each job m pairs "machine time" in the order of its route."""

from collections.abc import Iterable

import numpy as np

from cpsched.data.problem import Problem
from cpsched.errors import InputError
from cpsched.formats.numbers import Numbers, check_counts
from cpsched.limits import MAX_OPERATIONS

Step = Iterable[tuple[int, int]]  # machines, counted from 1, with their times


def length(jobs: int, machines: int) -> int:
    return 2 + 2 * jobs * machines


def begins_like(numbers: Numbers) -> bool:
    """Whether it has a whole job, is not too long, and names a machine wherever a machine belongs."""
    jobs, machines = numbers.head(2)
    if not 2 < length(1, machines) <= numbers.count <= length(jobs, machines):
        return False
    named = numbers.values[2::2]
    return bool(named.max() - (named.min() > 0) < machines and len(np.unique(named)) == machines)


def parse(numbers: Numbers) -> Problem:
    jobs, machines = numbers.head(2)
    check_counts(jobs, machines)
    check_steps(jobs * machines)
    numbers.expect(length(jobs, machines), f"jobshop with {jobs} jobs and {machines} machines")
    named, times = numbers.values[2:].reshape(jobs, machines, 2).transpose(2, 0, 1)
    first = int(named.min() > 0 and named.max() >= machines)  # some collections count from 1
    for job, step in np.argwhere(named >= first + machines)[:1].tolist():
        cure = f'Give pairs "machine time", with machines from {first} to {first + machines - 1}.'
        raise InputError(f'job "{job + 1}", step {step + 1}: there is no machine {named[job, step]}. {cure}')
    rows = zip((named + 1 - first).tolist(), times.tolist(), strict=True)
    return routes_problem(machines, ([[pair] for pair in zip(*row, strict=True)] for row in rows))


def check_steps(count: int) -> None:
    if count > MAX_OPERATIONS:
        raise InputError(f"{count:,} steps are more than the limit of {MAX_OPERATIONS:,}. Split the problem.")


def routes_problem(machines: int, routes: Iterable[Iterable[Step]]) -> Problem:
    """Jobs 1…n on machines M1…."""
    names = [f"M{number}" for number in range(machines + 1)]
    jobs = [
        {"id": str(number), "route": [{"processing": {names[at]: time for at, time in step}} for step in route]}
        for number, route in enumerate(routes, 1)
    ]
    return Problem.model_validate({"machines": [{"id": name} for name in names[1:]], "jobs": jobs})
