"""Turns NumPy arrays into a problem document."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpsched.data.fields import as_written
from cpsched.errors import InputError, quoted
from cpsched.limits import check_size


def document_from_arrays(
    processing: ArrayLike,
    setups: ArrayLike | None,
    machines: int | None,
    initial: ArrayLike | None,
    release: ArrayLike | None,
    due: ArrayLike | None,
    weight: ArrayLike | None,
) -> dict[str, Any]:
    times = _numbers("processing", processing)
    if times.ndim not in (1, 2):
        raise InputError(f"processing: its shape is {times.shape}. Give [job, machine], or [job].")
    if machines is None:
        machines = times.shape[1] if times.ndim == 2 else 1
    if not isinstance(machines, int | np.integer) or machines < 1:
        raise InputError(f"machines: {quoted(machines)} will not do. Give a whole number from 1 up.")
    count = len(times)
    check_size(count, machines)
    ids = [f"M{number + 1}" for number in range(machines)]
    jobs: list[dict[str, Any]] = [{"id": str(number + 1)} for number in range(count)]
    per_job, per_pair = [(count,)], [(count,), (count, machines)]
    for field, values, shapes in (
        ("processing", times, per_pair),
        ("release", release, per_pair),
        ("due", due, per_job),
        ("weight", weight, per_job),
    ):
        if values is not None:
            for job, value in zip(jobs, as_written(_numbers(field, values, shapes)).tolist(), strict=True):
                if isinstance(value, list):
                    pairs = zip(ids, value, strict=True)
                    job[field] = {name: time for name, time in pairs if time != math.inf or field == "release"}
                elif value != math.inf or field != "due":
                    job[field] = value
    tables = _setup_tables(ids, count, setups, initial)
    return {"machines": [{"id": name} for name in ids], "jobs": jobs, "setups": tables}


def _setup_tables(ids: list[str], jobs: int, setups: ArrayLike | None, initial: ArrayLike | None) -> list[object]:
    if setups is None and initial is None:
        return []
    square, stack, rows = (jobs, jobs), (len(ids), jobs, jobs), (len(ids), jobs)
    times = np.broadcast_to(0, square) if setups is None else _numbers("setups", setups, [stack, square])
    first = None if initial is None else _numbers("initial", initial, [rows, (jobs,)])
    if times.ndim == 2 and (first is None or first.ndim == 1):
        return [{"times": times, "initial": first}]
    check_size(jobs, len(ids), math.prod(stack))
    firsts = [None] * len(ids) if first is None else np.broadcast_to(first, rows)
    tables = zip(ids, np.broadcast_to(times, stack), firsts, strict=True)
    return [{"on": [name], "times": matrix, "initial": row} for name, matrix, row in tables]


def _numbers(field: str, values: ArrayLike, shapes: list[Any] | None = None) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{field}: its rows differ in length. Give a rectangular array.") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{field}: it holds something other than numbers. Give numbers only.")
    if shapes is not None and array.shape not in shapes:
        raise InputError(f"{field}: its shape is {array.shape}. Give {' or '.join(map(str, shapes))}.")
    return array
