"""Annealing over each stage's queue, with forward and backward passes after every move, for identical machines.

A pass gives each job in a queue to the machine that is free first. Read backwards, the order in which jobs end is a
queue for the mirrored shop, whose pass is never longer and often shorter. So a few passes repair most of the harm
that a move does, and they exchange the machines' tails for free. Queues can express an optimal schedule of any shop.
"""

import math
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.search.flow.moves import place_of, shift, stages_to_change

_REGISTERS = 5  # machines whose keys stay in local variables
_FARTHEST = 8  # places that a job moves
_SWAP_SHARE = 0.2
_MOST_PASSES = 4


class StageTimes(NamedTuple):
    times: Ints  # [stage, job], shifted by `bits`: as in `ramps`, a key is `end << bits | job`
    machines: Ints  # [stage]
    bits: int
    arrival: Ints  # scratch: [job], as keys
    busy: Ints  # scratch: one stage's keys, sorted


class Walk(NamedTuple):
    makespan: int
    mirrored: bool  # whether the current queues are those of the mirrored shop
    best_makespan: int
    best_mirrored: bool


def new_stages(times: Ints, machines: Ints) -> StageTimes:
    jobs = times.shape[1]
    bits = (jobs - 1).bit_length()
    busy = np.zeros(max(_REGISTERS, machines.max()), np.int64)
    return StageTimes(times << bits, machines, bits, np.zeros(jobs, np.int64), busy)


@inlined
def _pass_stage(stages: StageTimes, stage: int, queue: Ints, mirrored_queue: Ints) -> int:
    """Run one stage, fill `mirrored_queue` with its jobs from the last to end to the first, and return its end."""
    times, machines, arrival, busy = stages.times[stage], stages.machines[stage], stages.arrival, stages.busy
    jobs, job_bits = len(queue), (1 << stages.bits) - 1
    for machine in range(len(busy)):
        busy[machine] = 0 if machine < machines else NEVER
    first, second, third, fourth, fifth = busy[0], busy[1], busy[2], busy[3], busy[4]
    for place in range(jobs):
        job = np.uint64(queue[place])  # unsigned, to spare the test for a negative index
        if place >= machines:
            mirrored_queue[np.uint64(jobs - 1 - place + machines)] = first & job_bits
        key = arrival[job] = max(arrival[job], first & ~job_bits | queue[place]) + times[job]
        first, key = min(key, second), max(key, second)
        second, key = min(key, third), max(key, third)
        third, key = min(key, fourth), max(key, fourth)
        fourth, fifth = min(key, fifth), max(key, fifth)
        if machines > _REGISTERS:
            fifth, key = min(fifth, busy[_REGISTERS]), max(fifth, busy[_REGISTERS])
            for machine in range(_REGISTERS + 1, machines):
                busy[machine - 1], key = min(key, busy[machine]), max(key, busy[machine])
            busy[machines - 1] = key
    busy[0], busy[1], busy[2], busy[3], busy[4] = first, second, third, fourth, fifth
    for machine in range(machines):
        mirrored_queue[machines - 1 - machine] = busy[machine] & job_bits
    return int(busy[machines - 1] >> stages.bits)


@inlined
def _pass(stages: StageTimes, queues: Ints, mirrored: bool, mirrored_queues: Ints) -> int:
    for job in range(len(stages.arrival)):
        stages.arrival[job] = 0
    end = 0
    for step in range(len(queues)):
        stage = len(queues) - 1 - step if mirrored else step
        end = _pass_stage(stages, stage, queues[stage], mirrored_queues[stage])
    return end


@inlined
def _change_queues(stream: Stream, queues: Ints) -> None:
    """Over a stretch of stages, swap two jobs or move one by the same number of places."""
    jobs = queues.shape[1]
    first, last = stages_to_change(stream, len(queues))
    place = random_below(stream, jobs)
    distance = (1 + int(random_fraction(stream) ** 2 * _FARTHEST)) * (2 * random_below(stream, 2) - 1)
    job, other = queues[first, place], queues[first, min(jobs - 1, max(0, place + distance))]
    swaps = random_fraction(stream) < _SWAP_SHARE
    for stage in range(first, last + 1):
        queue = queues[stage]
        place = place_of(queue, job)
        if swaps:
            queue[place_of(queue, other)], queue[place] = job, other
        else:
            shift(queue, place, min(jobs - 1, max(0, place + distance)))


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for stage in range(source.shape[0]):
        for place in range(source.shape[1]):
            target[stage, place] = source[stage, place]


@kernel
def anneal_queues(
    stages: StageTimes,
    stream: Stream,
    queues: Ints,
    best: Ints,
    walk: Walk,
    temperature: float,
    count: int,
) -> Walk:
    """`queues[0]` is [stage, place] and current; two more are scratch. A makespan of NEVER means not yet passed."""
    makespan, mirrored, best_makespan, best_mirrored = walk
    for _ in range(count):
        trial, spare, trial_mirrored = queues[1], queues[2], mirrored
        _copy(queues[0], trial)
        if makespan != NEVER:
            _change_queues(stream, trial)
        limit, before = makespan - temperature * math.log(random_fraction(stream)), NEVER
        for passes in range(_MOST_PASSES):
            end = _pass(stages, trial, trial_mirrored, spare)
            if end < best_makespan:
                best_makespan, best_mirrored = end, trial_mirrored
                _copy(trial, best)
            trial, spare, trial_mirrored = spare, trial, not trial_mirrored
            if end <= limit:
                makespan, mirrored = end, trial_mirrored
                _copy(trial, queues[0])
                break
            if passes and end - 2 * (before - end) > limit:  # not closing in fast enough
                break
            before = end
    return Walk(makespan, mirrored, best_makespan, best_mirrored)


@kernel
def assign_machines(times: Ints, queue: Ints, free: Ints, arrival: Ints, machine: Ints) -> None:
    """One stage of a pass, in plain ticks, that also notes each job's machine. Arrivals become ends."""
    for place in range(len(queue)):
        job, first = queue[place], 0
        for other in range(len(free)):
            if free[other] < free[first]:
                first = other
        free[first] = arrival[job] = max(free[first], arrival[job]) + times[job]
        machine[job] = first
