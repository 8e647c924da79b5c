"""Shortens one machine's setups by swapping two neighbouring runs of jobs (or-3opt), which reverses nothing."""

import numpy as np

from cpsched_heuristics.jit.decorators import inlined
from cpsched_heuristics.search.parallel.makespan.routes import Indices, Routes, add_busy_time, arc, job_at


@inlined
def untangle(routes: Routes, machine: int, settled: Indices, spare: Indices) -> int:
    """Swap runs until no new arc offers a gain; return the number of setups looked at.

    An arc is new unless `settled[before]` names its job after. The list is read as a ring through "no job".
    """
    size, looked, position, calm = routes.length[machine] + 1, 0, 0, 0
    while calm < size:
        before, after = job_at(routes, machine, position), job_at(routes, machine, position + 1)
        calm += 1
        if settled[before] != after:
            settled[before] = after
            gain, second, third, count = _best_cuts(routes, machine, position)
            looked += count
            if gain > 0:
                low, high = min(position, second, third), max(position, second, third)
                _swap_runs(routes, machine, low, position + second + third - low - high, high, spare)
                add_busy_time(routes, machine, -gain)
                calm = 0
        position = position + 1 if position + 1 < size else 0
    return looked


@inlined
def _best_cuts(routes: Routes, machine: int, first: int) -> tuple[int, int, int, int]:
    """Cut after `first` and two later places of the ring. Only cuts that gain so far are followed up."""
    size = routes.length[machine] + 1
    a, a_next = job_at(routes, machine, first), job_at(routes, machine, first + 1)
    broken = arc(routes, machine, a, a_next)
    best, best_second, best_third, looked = 0, 0, 0, size
    for second_step in range(1, size - 1):
        second = first + second_step - (size if first + second_step >= size else 0)
        b_next = job_at(routes, machine, second + 1)
        gain = broken - arc(routes, machine, a, b_next)
        if gain <= 0:
            continue
        b = job_at(routes, machine, second)
        gain += arc(routes, machine, b, b_next)
        looked += size - second_step
        for third_step in range(second_step + 1, size):
            third = first + third_step - (size if first + third_step >= size else 0)
            c_next = job_at(routes, machine, third + 1)
            total = gain - arc(routes, machine, b, c_next)
            if total > 0:
                c = job_at(routes, machine, third)
                total += arc(routes, machine, c, c_next) - arc(routes, machine, c, a_next)
                if total > best:
                    best, best_second, best_third = total, second, third
    return best, best_second, best_third, looked


@inlined
def _swap_runs(routes: Routes, machine: int, low: int, middle: int, high: int, spare: Indices) -> None:
    for offset in range(middle - low):
        spare[np.uint64(offset)] = job_at(routes, machine, low + 1 + offset)
    for offset in range(high - middle):
        routes.jobs[machine, np.uint64(low + 1 + offset)] = job_at(routes, machine, middle + 1 + offset)
    for offset in range(middle - low):
        routes.jobs[machine, np.uint64(low + 1 + high - middle + offset)] = spare[np.uint64(offset)]
