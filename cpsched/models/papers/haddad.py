"""Haddad and Moradinezhad's position model. The numbers in comments are the paper's.

The paper leaves the slowed time (1) as a power of the variables. Here the slowdown of each position is a staircase over
the normal time before it. Everything is rounded down, so the bound is true; with a step for each possible sum, it is
also within a part in a million.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpsched.models.papers.mip import Mip, keep_building
from cpsched.models.runner import Solution
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Orders, Shop, job_count, orders_as_lists, orders_from_lists

_STEPS = 12_000  # in all staircases together
_FINEST_WORK = 2**24  # units in the longest normal time
_FINEST_SLOWDOWN = 2**23  # units of time in one of work, before any slowing
_LARGEST_SUM = 2**58  # CP-SAT adds up all the variables' ranges in 64 bits
_SAFELY_BELOW = 1 - 1e-10  # more than floating point can add

_Slot = dict[int, cp_model.IntVar]  # by job: whether it takes this position


class _Units(NamedTuple):
    work: float  # of normal time, in the user's units
    works: Ints  # [job, machine]
    time: float  # of completion times, in ticks
    latest: int  # in those units, some schedule ends by then


def build(run: ShopRun, start: Incumbent[Orders]) -> Mip:
    shop, model, units = run.shop, cp_model.CpModel(), _units(run.shop, start.cost)
    makespan = model.new_int_var(0, units.latest, "")
    model.minimize(makespan)  # (2)
    slots = [_positions(run, model, *each) for each in enumerate(orders_as_lists(start.schedule))]
    for job in range(job_count(shop)):
        keep_building(run)
        model.add_exactly_one(slot[job] for positions in slots for slot in positions if job in slot)  # (4)
    for machine, positions in enumerate(slots):
        if positions:
            model.add(makespan >= _last_completion(run, model, units, machine, positions))

    def read(solution: Solution) -> Orders:
        return orders_from_lists(
            [job for slot in positions for job, taken in slot.items() if solution.boolean_value(taken)]
            for positions in slots
        )

    def to_ticks(bound: float) -> int:
        # The cost that the bound is set against loses up to a tick on each slowed job.
        return int(bound * units.time * _SAFELY_BELOW) - job_count(shop) if shop.deterioration else round(bound)

    return Mip(model, read, to_ticks)


def _units(shop: Shop, longest: int) -> _Units:
    if not shop.deterioration:
        return _Units(1, shop.processing, 1, longest)
    normal = np.where(shop.processing == CANNOT_RUN, 0, shop.normal_time)
    unit = max(_common_unit(np.unique(normal)), float(normal.max()) / _FINEST_WORK) or shop.tick
    longest += job_count(shop)  # its own durations were rounded down
    time = max(unit / shop.tick / _FINEST_SLOWDOWN, longest / min(2**50, _LARGEST_SUM // normal.size))
    return _Units(unit, (normal / unit * (1 + 1e-14)).astype(np.int64), time, int(longest / time / _SAFELY_BELOW) + 1)


def _common_unit(times: Floats) -> float:
    """The longest time that divides them all, or 0."""
    fractions = [Fraction(time).limit_denominator(10**4) for time in times.tolist()]
    if not np.allclose(np.array(fractions, float), times, rtol=1e-15, atol=0):
        return 0
    return math.gcd(*(each.numerator for each in fractions)) / math.lcm(*(each.denominator for each in fractions))


def _positions(run: ShopRun, model: cp_model.CpModel, machine: int, hinted: list[int]) -> list[_Slot]:
    jobs = np.flatnonzero(run.shop.processing[:, machine] != CANNOT_RUN).tolist()
    positions: list[_Slot] = []
    for position in range(len(jobs)):
        keep_building(run)
        slot = {job: model.new_bool_var("") for job in jobs}
        # (3), and no gaps: they would only repeat each schedule many times.
        model.add(_filled(slot) <= (_filled(positions[-1]) if positions else 1))
        positions.append(slot)
        for job, taken in slot.items():
            model.add_hint(taken, hinted[position : position + 1] == [job])
    return positions


def _filled(slot: _Slot) -> cp_model.LinearExpr:
    return cp_model.LinearExpr.sum(list(slot.values()))


def _last_completion(
    run: ShopRun, model: cp_model.CpModel, units: _Units, machine: int, positions: list[_Slot]
) -> cp_model.LinearExprT:
    shop, jobs = run.shop, list(positions[0])
    works = units.works[jobs, machine]
    steps = _possible_sums(run, works, max(2, _STEPS // shop.processing.size)) if shop.deterioration else []
    completion = min(int(shop.available[machine] / units.time), units.latest + 1) * _filled(positions[0])  # (5)
    worked: cp_model.LinearExprT = 0
    for position, slot in enumerate(positions):
        keep_building(run)
        time = work = cp_model.LinearExpr.weighted_sum(list(slot.values()), works.tolist())
        if shop.deterioration:
            slowdown = _slowdown(shop, model, units, machine, worked, steps[position])
            time = model.new_int_var(0, units.latest, "")
            for taken, amount in zip(slot.values(), works.tolist(), strict=True):
                model.add(time >= amount * slowdown).only_enforce_if(taken)
            before, worked = worked, model.new_int_var(0, int(works.sum()), "")
            model.add(worked - work == before)
        earlier, completion = completion, model.new_int_var(0, units.latest, "")
        model.add(completion == earlier + time)  # (6)
    return completion


def _possible_sums(run: ShopRun, works: Ints, most: int) -> list[Ints]:
    """By k: the sums of k jobs, rising. Where there are more than `most`, a spread that begins at the least."""
    sums = [np.zeros(1, np.int64)]
    for work in works:
        keep_building(run)
        sums.append(sums[-1][:0])
        for count in range(len(sums) - 1, 0, -1):
            merged = np.union1d(sums[count], sums[count - 1] + work)
            sums[count] = merged[:: math.ceil(len(merged) / most)]
    return sums


def _slowdown(
    shop: Shop, model: cp_model.CpModel, units: _Units, machine: int, worked: cp_model.LinearExprT, steps: Ints
) -> cp_model.IntVar:
    """(1): what a unit of work takes after `worked` such units. Minimising picks the lowest step allowed."""
    works = units.works[:, machine]
    tops = [*(steps[1:] - 1).tolist(), int(works.sum())]
    exact = units.work * (1 + steps * units.work) ** shop.deterioration / (shop.tick * units.time)
    most = min(units.latest + 1, _LARGEST_SUM // max(1, int(works.max())))
    heights = np.minimum(exact * _SAFELY_BELOW, most).astype(np.int64).tolist()
    step, top = model.new_int_var(0, len(steps) - 1, ""), model.new_int_var(0, max(tops), "")
    height = model.new_int_var(min(heights), max(heights), "")
    model.add_element(step, tops, top)
    model.add_element(step, heights, height)
    model.add(worked <= top)
    return height
