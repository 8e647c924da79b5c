"""Turns NumPy arrays into a problem document."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpsched.data.fields import as_written
from cpsched.data.times import has_unit
from cpsched.errors import InputError, quoted
from cpsched.limits import check_size


def document_from_arrays(
    processing: ArrayLike,
    setups: ArrayLike | None,
    machines: int | Sequence[int] | None,
    initial: ArrayLike | None,
    speed: ArrayLike | None,
    **by_job: ArrayLike | None,
) -> dict[str, Any]:
    times = _numbers("processing", processing)
    if times.ndim not in (1, 2):
        raise InputError(f"processing: its shape is {times.shape}. Give [job, machine], or [job].")
    count = len(times)
    stages, records = _machines(count, (times.shape[1] if times.ndim == 2 else 1) if machines is None else machines)
    ids = [record["id"] for record in records]
    places = stages or ids  # what the columns of `processing`, and the tables of `setups`, stand for
    if speed is not None:
        if times.ndim == 2 and not stages:
            raise InputError(
                "speed: processing already has each machine's own time. Give it by job, or leave this out."
            )
        for record, value in zip(records, _as_values(_numbers("speed", speed, [(len(ids),)])), strict=True):
            record["speed"] = value
    jobs: list[dict[str, Any]] = [{"id": str(number + 1)} for number in range(count)]
    for field, values in {"processing": times, **by_job}.items():
        names = {"processing": places, "release": ids}.get(field, [])
        shapes = [(count,), (count, len(names))] if names else [(count,)]
        if values is not None:
            for job, value in zip(jobs, _as_values(_numbers(field, values, shapes)), strict=True):
                if isinstance(value, list):
                    pairs = zip(names, value, strict=True)
                    job[field] = {name: time for name, time in pairs if time != math.inf or field == "release"}
                elif value != math.inf or field != "due":
                    job[field] = value
    tables = _setup_tables(places, count, setups, initial)
    return {"machines": records, "jobs": jobs, "setups": tables} | ({"stages": stages} if stages else {})


def _machines(jobs: int, machines: Any) -> tuple[list[str], list[dict[str, Any]]]:
    """The stages, if a count is given for each, and the machines."""
    by_stage = isinstance(machines, list | tuple) or np.ndim(machines) == 1
    counts = [*machines] if by_stage else [machines]
    if not counts or not all(isinstance(count, int | np.integer) and count >= 1 for count in counts):
        cure = "Give a whole number from 1 up, or one for each stage."
        raise InputError(f"machines: {quoted(machines)} will not do. {cure}")
    check_size(jobs, sum(counts))
    if not by_stage:
        return [], [{"id": f"M{number + 1}"} for number in range(machines)]
    stages = [f"S{number + 1}" for number in range(len(counts))]
    pairs = zip(stages, counts, strict=True)
    return stages, [
        {"id": f"{stage}M{number + 1}", "stage": stage} for stage, count in pairs for number in range(count)
    ]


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


def _as_values(array: NDArray[Any]) -> Any:
    if array.dtype.kind in "iuf":
        return as_written(array).tolist()
    is_day = array.dtype == "datetime64[D]"
    return (array if is_day or array.dtype == object else array.astype(f"{array.dtype.kind}8[us]")).tolist()


def _numbers(field: str, values: ArrayLike, shapes: list[Any] | None = None) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{field}: its rows differ in length. Give a rectangular array.") from None
    if array.dtype.kind not in "iufmM" and not (array.dtype == object and all(map(has_unit, array.flat))):
        raise InputError(f"{field}: it holds something other than numbers. Give numbers, or dates or durations.")
    if shapes is not None and array.shape not in shapes:
        raise InputError(f"{field}: its shape is {array.shape}. Give {' or '.join(map(str, shapes))}.")
    return array
