"""Checks the numbers that steer a solve."""

import math
import os
from numbers import Integral, Real

from cpsched.errors import InputError, quoted
from cpsched.limits import MAX_WORKERS


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MAX_WORKERS)


def check_options(
    time_limit: float, gap: float, stall: float | None, iterations: int | None, workers: int | None, seed: int
) -> None:
    def within(value: object, kind: type, lowest: float, highest: float = math.inf) -> bool:
        return isinstance(value, kind) and not isinstance(value, bool) and lowest <= value < highest  # type: ignore[operator]

    rules = (
        ("time_limit", time_limit, within(time_limit, Real, 0), "a finite number of seconds, from 0 up"),
        ("gap", gap, within(gap, Real, 0, math.nextafter(1, 2)), "a fraction from 0 to 1, such as 0.02 for 2%"),
        ("stall", stall, stall is None or (within(stall, Real, 0) and stall > 0), "a number of seconds above 0"),
        (
            "iterations",
            iterations,
            iterations is None or within(iterations, Integral, 0, 2**62),
            "a whole number from 0 up",
        ),
        (
            "workers",
            workers,
            workers is None or within(workers, Integral, 1, MAX_WORKERS + 1),
            f"a whole number from 1 to {MAX_WORKERS}",
        ),
        ("seed", seed, within(seed, Integral, 0), "a whole number from 0 up"),
    )
    if faults := [
        f"{name}: {quoted(value)} will not do. Give {cure}." for name, value, fits, cure in rules if not fits
    ]:
        raise InputError(*faults)
