"""The machines' job lists for any objective, and the price of changing a stretch of one."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.compiled import inlined, subroutine
from cpsched_heuristics.shop import CANNOT_RUN, NEVER, NO_JOB, Floats, Ints, Shop, setup
from cpsched_heuristics.timing import duration, earliest_start, job_cost, normal_time


class Lanes(NamedTuple):
    """Machine k runs `jobs[k, 1 : length[k] + 1]`, with NO_JOB on either side. Tables are [machine, position]."""

    jobs: Ints
    length: Ints
    end: Ints
    worked: Floats  # normal time up to here, for deterioration
    summed: Ints  # up to here: the jobs' costs and the setups' cost
    tardiest: Ints  # the greatest tardiness up to here
    tardiest_after: Ints  # and from here on
    slope: Ints  # what the jobs that follow this one without a gap cost per tick that it ends later
    convex: bool  # whether `slope` bounds the cost of a shift from below


class Totals(NamedTuple):
    """One machine's share in the objective."""

    summed: int
    finish: int
    tardiest: int


def empty_lanes(shop: Shop) -> Lanes:
    jobs, machines = shop.processing.shape

    def table() -> Ints:
        return np.zeros((machines, jobs + 2), np.int64)

    convex = not (shop.deterioration or shop.tardy_weight.any())
    worked = np.zeros((machines, jobs + 2))
    return Lanes(table(), np.zeros(machines, np.int64), table(), worked, table(), table(), table(), table(), convex)


@inlined
def totals(lanes: Lanes, machine: int) -> Totals:
    length = lanes.length[machine]
    return Totals(
        lanes.summed[machine, length], lanes.end[machine, length] * (length > 0), lanes.tardiest[machine, length]
    )


@inlined
def _follow(shop: Shop, machine: int, before: int, job: int, free: int, worked: float) -> tuple[int, int]:
    """When `job` ends, and what it and its setup cost."""
    setup_time = setup(shop, machine, before, job)
    end = earliest_start(shop, free, shop.release[job, machine], setup_time) + duration(shop, job, machine, worked)
    return end, job_cost(shop, job, end) + shop.setup_weight * setup_time


@subroutine
def retime(shop: Shop, lanes: Lanes, machine: int, first: int) -> None:
    """Bring a machine up to date after its list changed from position `first` on."""
    jobs, end, length = lanes.jobs[machine], lanes.end[machine], lanes.length[machine]
    end[0] = shop.available[machine]
    for at in range(first, length + 1):
        job, worked = jobs[at], lanes.worked[machine, at - 1]
        end[at], cost = _follow(shop, machine, jobs[at - 1], job, end[at - 1], worked)
        lanes.worked[machine, at] = worked + normal_time(shop, job, machine)
        lanes.summed[machine, at] = lanes.summed[machine, at - 1] + cost
        lanes.tardiest[machine, at] = max(lanes.tardiest[machine, at - 1], end[at] - shop.due[job])
    slope = tardiest = lanes.tardiest_after[machine, length + 1] = 0
    for at in range(length, 0, -1):
        job = jobs[at]
        tardiest = max(tardiest, end[at] - shop.due[job])
        lanes.slope[machine, at], lanes.tardiest_after[machine, at] = slope, tardiest
        slope += shop.completion_weight[job] + shop.tardiness_weight[job] * (end[at] > shop.due[job])
        ready = end[at - 1] + (0 if shop.setup_after_arrival else setup(shop, machine, jobs[at - 1], job))
        slope *= shop.release[job, machine] <= ready


class Trial(NamedTuple):
    """A machine timed through a change, up to and including the first unchanged job after it."""

    position: int  # of that job in the present list; beyond the list if there is none
    end: int
    worked: float
    summed: int  # NEVER if the machine cannot run the new jobs
    tardiest: int
    empty: bool


@subroutine
def try_change(shop: Shop, lanes: Lanes, machine: int, first: int, resume: int, new: Ints, count: int) -> Trial:
    """Time the machine as if `new[:count]` replaced its positions from `first` up to, but not including, `resume`."""
    before, end, worked = (
        lanes.jobs[machine, first - 1],
        lanes.end[machine, first - 1],
        lanes.worked[machine, first - 1],
    )
    summed, tardiest = lanes.summed[machine, first - 1], lanes.tardiest[machine, first - 1]
    for index in range(count + (resume <= lanes.length[machine])):
        job = new[index] if index < count else lanes.jobs[machine, resume]
        if shop.processing[job, machine] == CANNOT_RUN:
            return Trial(resume, end, worked, NEVER, tardiest, False)
        end, cost = _follow(shop, machine, before, job, end, worked)
        summed += cost
        tardiest = max(tardiest, end - shop.due[job])
        worked += normal_time(shop, job, machine)
        before = job
    return Trial(resume, end, worked, summed, tardiest, before == NO_JOB)


@inlined
def least_change(lanes: Lanes, machine: int, trial: Trial) -> int:
    """A lower bound, in O(1), on what a trial adds to the summed cost. Valid only for `convex` lanes."""
    at = min(trial.position, lanes.length[machine])
    shift = trial.end - lanes.end[machine, at] if at < lanes.length[machine] else 0
    return int(trial.summed - lanes.summed[machine, at] + shift * lanes.slope[machine, at])


@subroutine
def complete_trial(shop: Shop, lanes: Lanes, machine: int, trial: Trial) -> tuple[Totals, int]:
    """Time the jobs after a trial until they are back in step. Returns the totals, and how many jobs that took."""
    at, length = trial.position, lanes.length[machine]
    end, worked, summed, tardiest = trial.end, trial.worked, trial.summed, trial.tardiest
    while at < length:
        if end == lanes.end[machine, at] and worked == lanes.worked[machine, at]:
            summed += lanes.summed[machine, length] - lanes.summed[machine, at]
            tardiest, end = max(tardiest, lanes.tardiest_after[machine, at + 1]), lanes.end[machine, length]
            break
        at += 1
        job = lanes.jobs[machine, at]
        end, cost = _follow(shop, machine, lanes.jobs[machine, at - 1], job, end, worked)
        summed += cost
        tardiest = max(tardiest, end - shop.due[job])
        worked += normal_time(shop, job, machine)
    return Totals(summed, 0 if trial.empty else end, tardiest), at - trial.position


@subroutine
def make_change(shop: Shop, lanes: Lanes, machine: int, first: int, resume: int, new: Ints, count: int) -> None:
    jobs, length, growth = lanes.jobs[machine], lanes.length[machine], count - (resume - first)
    if growth:
        for index in range(length + 2 - resume):
            at = length + 1 - index if growth > 0 else resume + index
            jobs[at + growth] = jobs[at]
    for index in range(count):
        jobs[first + index] = new[index]
    lanes.length[machine] += growth
    retime(shop, lanes, machine, first)
