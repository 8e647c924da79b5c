"""Flexible flow shops: n, the number of stages, the machines at each stage, and n rows of one time per stage."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.data.problem import Problem
from cpsched.errors import InputError
from cpsched.formats.numbers import Numbers, check_counts


def length(jobs: int, stages: int) -> int:
    return 2 + stages + jobs * stages


def parse(numbers: Numbers) -> Problem:
    jobs, stages = numbers.head(2)
    check_counts(jobs, stages)
    numbers.expect(length(jobs, stages), f"hfs with {jobs} jobs and {stages} stages")
    rows = numbers.values[2:].reshape(1 + jobs, stages)
    machine_counts = rows[0].tolist()
    if 0 in machine_counts:
        raise InputError(f"stage {machine_counts.index(0) + 1} has 0 machines. Give it at least one.")
    check_counts(jobs, sum(machine_counts))
    return Problem.model_validate(flow_shop_document(rows[1:], machine_counts))


def flow_shop_document(times: NDArray[np.int64], machine_counts: list[int]) -> dict[str, Any]:
    """Jobs 1…n with `times[job, stage]`, at stages S1… of identical machines S1M1…."""
    stages = [f"S{number + 1}" for number in range(len(machine_counts))]
    return {
        "stages": stages,
        "machines": [
            {"id": f"{stage}M{number + 1}", "stage": stage}
            for stage, count in zip(stages, machine_counts, strict=True)
            for number in range(count)
        ],
        "jobs": [
            {"id": str(number), "processing": dict(zip(stages, row, strict=True))}
            for number, row in enumerate(times.tolist(), 1)
        ],
    }
