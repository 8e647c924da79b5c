"""The machines' job lists for any objective, and the price of changing a stretch of one."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, NO_JOB, Shop, machine_count, setup
from cpsched_heuristics.core.shop.timing import duration, earliest_start, job_cost, normal_time
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import unsigned

# The columns of a position. Its *train* is the jobs that follow it without a gap, and so move with it.
(
    END,
    SUMMED,  # up to here: the jobs' costs and the setups' cost
    BUSY,  # up to here: processing and setups
    TARDIEST,  # the greatest tardiness up to here
    TARDIEST_AFTER,
    SLOPE,  # what the train costs for each tick that it runs later
    TRAIN_LATENESS,  # its greatest
    TRAIN_FINISHES,  # whether it goes to the end of the list
) = range(8)


class Lanes(NamedTuple):
    """Machine k runs `jobs[k, 1 : length[k] + 1]`, with NO_JOB on either side."""

    jobs: Ints  # [machine, position]
    length: Ints
    figures: Ints  # [machine, position, column]
    worked: Floats  # [machine, position]: normal time up to here, for deterioration
    convex: bool  # whether the slope also bounds the gain from running earlier


class Totals(NamedTuple):
    """One machine's share in the objective."""

    summed: int
    busy: int
    finish: int
    tardiest: int


class Aim(NamedTuple):
    """What guides the search where the cost is flat: the schedule's present maxima, and a price for machine time."""

    finish: int
    tardiest: int
    time_price: float


def empty_lanes(shop: Shop) -> Lanes:
    jobs, machines = shop.processing.shape
    shape, convex = (machines, jobs + 2), not (shop.deterioration or shop.job_costs.late_fee.any())
    figures = np.zeros((*shape, TRAIN_FINISHES + 1), np.int64)
    return Lanes(np.zeros(shape, np.int64), np.zeros(machines, np.int64), figures, np.zeros(shape), convex)


@inlined
def figure(lanes: Lanes, machine: int, position: int, column: int) -> int:
    return int(lanes.figures[unsigned(machine), unsigned(position), column])


@inlined
def totals(lanes: Lanes, machine: int) -> Totals:
    length = lanes.length[machine]
    last = lanes.figures[machine, length]
    return Totals(last[SUMMED], last[BUSY], last[END] * (length > 0), last[TARDIEST])


@inlined
def position_at(lanes: Lanes, machine: int, time: int) -> int:
    """The last position that ends by `time`, or 0."""
    low, size = 0, lanes.length[machine] + 1
    while size > 1:
        half = size >> 1
        low += half * (figure(lanes, machine, low + half, END) <= time)
        size -= half
    return low


@inlined
def guided_change(shop: Shop, aim: Aim, before: Totals, after: Totals) -> float:
    change = after.summed - before.summed + aim.time_price * (after.busy - before.busy)
    if shop.makespan_weight:
        change += shop.makespan_weight * _peak_change(shop, before.finish, after.finish, aim.finish)
    if shop.max_tardiness_weight:
        change += shop.max_tardiness_weight * _peak_change(shop, before.tardiest, after.tardiest, aim.tardiest)
    return change


@inlined
def _peak_change(shop: Shop, before: int, after: int, peak: int) -> float:
    """A maximum is flat until the peak itself moves, so each machine also pays a little for its own value."""
    return max(after, peak - 1) - max(before, peak - 1) + (after - before) / machine_count(shop)


@inlined
def _follow(shop: Shop, machine: int, before: int, job: int, free: int, worked: float) -> tuple[int, int, int]:
    """When `job` ends, what it and its setup cost, and how long they take."""
    setup_time, at, on = setup(shop, machine, before, job), unsigned(job), unsigned(machine)
    length = duration(shop, at, on, worked)
    end = earliest_start(shop, free, shop.release[at, on], setup_time) + length
    return end, job_cost(shop, at, end) + shop.setup_weight * setup_time, setup_time + length


@subroutine
def retime(shop: Shop, lanes: Lanes, machine: int, first: int) -> None:
    """Bring a machine up to date after its list changed from position `first` on."""
    jobs, figures, length = lanes.jobs[machine], lanes.figures[machine], lanes.length[machine]
    figures[0, END] = shop.available[machine]
    end, summed, busy = figures[first - 1, END], figures[first - 1, SUMMED], figures[first - 1, BUSY]
    tardiest, worked = figures[first - 1, TARDIEST], lanes.worked[machine, first - 1]
    for position in range(first, length + 1):
        at = unsigned(position)
        job = jobs[at]
        end, cost, time = _follow(shop, machine, jobs[unsigned(position - 1)], job, end, worked)
        summed, busy, tardiest = summed + cost, busy + time, max(tardiest, end - shop.due[unsigned(job)])
        figures[at, END], figures[at, SUMMED], figures[at, BUSY], figures[at, TARDIEST] = end, summed, busy, tardiest
        if shop.deterioration:
            worked = lanes.worked[machine, at] = worked + normal_time(shop, job, machine)
    slope, tardiest, lateness, finishes = 0, 0, -NEVER, 1
    for position in range(length, -1, -1):
        at, before = unsigned(position), unsigned(max(position - 1, 0))
        figures[at, SLOPE], figures[at, TARDIEST_AFTER] = slope, tardiest
        figures[at, TRAIN_LATENESS], figures[at, TRAIN_FINISHES] = lateness, finishes
        job, end = unsigned(max(jobs[at], 0)), figures[at, END]
        late = end - shop.due[job]
        slope += shop.job_costs[job].rate + shop.job_costs[job].late_rate * (late > 0)
        tardiest, lateness = max(tardiest, late), max(lateness, late)
        if end - figures[before, END] > figures[at, BUSY] - figures[before, BUSY]:
            slope, lateness, finishes = 0, -NEVER, 0


class Trial(NamedTuple):
    """A machine timed through a change, up to and including the first unchanged job after it."""

    position: int  # of that job in the present list; the last position if there is none
    end: int
    worked: float
    summed: int  # NEVER if the machine cannot run the new jobs
    busy: int
    tardiest: int
    empty: bool


@subroutine
def try_change(shop: Shop, lanes: Lanes, machine: int, first: int, resume: int, new: Ints, count: int) -> Trial:
    """Time the machine as if `new[:count]` replaced its positions from `first` up to, but not including, `resume`."""
    known, length = lanes.figures[unsigned(machine), unsigned(first - 1)], lanes.length[machine]
    end, summed, busy, tardiest = known[END], known[SUMMED], known[BUSY], known[TARDIEST]
    before, worked = lanes.jobs[machine, first - 1], lanes.worked[machine, first - 1] if shop.deterioration else 0.0
    for index in range(count + (resume <= length)):
        job = new[index] if index < count else lanes.jobs[machine, resume]
        if shop.processing[unsigned(job), unsigned(machine)] == CANNOT_RUN:
            return Trial(length, end, worked, NEVER, busy, tardiest, False)
        end, cost, time = _follow(shop, machine, before, job, end, worked)
        summed, busy, tardiest = summed + cost, busy + time, max(tardiest, end - shop.due[unsigned(job)])
        worked += normal_time(shop, job, machine)
        before = job
    return Trial(min(resume, length), end, worked, summed, busy, tardiest, before == NO_JOB)


@inlined
def least_totals(lanes: Lanes, machine: int, trial: Trial) -> Totals:
    """Lower bounds, in O(1), on what `complete_trial` returns."""
    length = lanes.length[machine]
    here, last = lanes.figures[unsigned(machine), unsigned(trial.position)], lanes.figures[machine, length]
    if trial.position == length:
        return Totals(trial.summed, trial.busy, 0 if trial.empty else trial.end, trial.tardiest)
    shift = trial.end - here[END]
    if not _is_bounded(lanes, machine, trial.position, shift, trial.worked):
        return Totals(trial.summed, trial.busy, trial.end, trial.tardiest)
    return Totals(
        trial.summed + last[SUMMED] - here[SUMMED] + shift * here[SLOPE],
        trial.busy + last[BUSY] - here[BUSY],
        last[END] + shift * here[TRAIN_FINISHES],
        max(trial.tardiest, here[TARDIEST_AFTER] + min(shift, 0), here[TRAIN_LATENESS] + shift),
    )


@inlined
def _is_bounded(lanes: Lanes, machine: int, position: int, shift: int, worked: float) -> bool:
    return bool(lanes.convex or (shift >= 0 and worked >= lanes.worked[machine, position]))


@subroutine
def complete_trial(shop: Shop, lanes: Lanes, machine: int, trial: Trial, most: float) -> tuple[Totals, int]:
    """Time the jobs after a trial until they are back in step, or the summed cost must exceed `most`.

    Returns the totals, whose summed cost is NEVER in the second case, and how many jobs were timed.
    """
    at, length, jobs, figures = trial.position, lanes.length[machine], lanes.jobs[machine], lanes.figures[machine]
    end, worked, summed, busy, tardiest = trial.end, trial.worked, trial.summed, trial.busy, trial.tardiest
    while at < length:
        here = unsigned(at)
        shift = end - figures[here, END]
        least = summed + figures[length, SUMMED] - figures[here, SUMMED] + shift * figures[here, SLOPE]
        if least > most and _is_bounded(lanes, machine, at, shift, worked):
            return Totals(NEVER, busy, end, tardiest), at - trial.position
        if shift == 0 and (not shop.deterioration or worked == lanes.worked[machine, at]):
            summed, busy = least, busy + figures[length, BUSY] - figures[here, BUSY]
            tardiest, end = max(tardiest, figures[here, TARDIEST_AFTER]), figures[length, END]
            break
        at += 1
        job = jobs[unsigned(at)]
        end, cost, time = _follow(shop, machine, jobs[here], job, end, worked)
        summed, busy, tardiest = summed + cost, busy + time, max(tardiest, end - shop.due[unsigned(job)])
        worked += normal_time(shop, job, machine)
    return Totals(summed, busy, 0 if trial.empty else end, tardiest), at - trial.position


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
