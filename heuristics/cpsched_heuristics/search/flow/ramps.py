"""A job order for identical machines, grown from both ends so that the busiest stages idle least.

A stage ends after its work and its idle time. Most of that idle time arises while the shop fills and while it drains,
but a change to the first jobs reshuffles all later ones, and in the makespan that noise drowns the gain. So each end
of the order is judged alone: the first jobs in the shop itself, the last in the mirrored shop. Early choices cannot be
undone later, so the ends grow in a beam search: each step anneals many orders, and the next goes on from the best.

Sixteen neighbours are dispatched at once. An operation is a key, `end << bits | job`, and a stage's machines are a
sorted list of keys. Popping the least both frees a machine and emits the next stage's queue in order of arrival.
"""

import math
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.vectors import (
    LANES,
    Rows,
    add,
    bit_and,
    bit_or,
    greatest,
    least,
    load,
    look_up,
    new_rows,
    splat,
    store,
    subtract,
)
from cpsched_heuristics.search.flow.moves import shift

_LARGEST_KEY = 2**31 - 1
_LONGEST_RAMP = 120  # jobs
_STEPS = 16  # in which the ramps grow
_KEPT_SHARE = 0.25  # of a step's orders, which the next one grows
_WINDOW = 30  # only a ramp's newest places move
_HOT, _COLD = 0.05, 0.01  # times the mean operation
_TURN = 100  # iterations on one end before the other


class _Side(NamedTuple):
    """The shop as one end of the order sees it."""

    times: Rows  # [stage, job], shifted by `bits`
    machines: Ints  # [stage]
    bits: int


class _Scratch(NamedTuple):
    queue: Rows  # [place, lane]
    busy: Rows  # [machine + 1, lane]
    idle: Rows  # [stage, lane]
    moves: Ints  # [lane]: place, target, and whether they swap
    energy: Floats  # [lane]


class _Candidate(NamedTuple):
    order: Ints
    idle: Floats  # [side, stage as that side sees it]: per machine, until the ramp's jobs are done


class Ramps:
    def __init__(self, times: Ints, machines: Ints, stream: Stream) -> None:
        """`times` is [stage, job], and `machines` counts each stage's."""
        stages, jobs = times.shape
        self._stream = stream
        self._longest = min(jobs // 2, _LONGEST_RAMP)
        self._lengths = np.linspace(min(2 * machines.max(), self._longest), self._longest, _STEPS).astype(int)
        # Keys have 31 bits, so long times are coarsened. That only blurs the guidance: no cost is taken from here.
        bits = (jobs - 1).bit_length()
        most_idle = int(times.max()) * int(machines.max()) * (self._longest + stages)
        coarse = times // (1 + most_idle // (_LARGEST_KEY >> bits))
        keys = (coarse << bits).astype(np.int32)
        self._sides = [_Side(keys[::mode].copy(), machines[::mode].copy(), bits) for mode in (1, -1)]
        self._load, self._mean = coarse.sum(axis=1) / machines, float(coarse.mean())
        self._by_slope = np.argsort(np.linspace(1, -1, stages) @ (times / machines[:, None]), kind="stable")
        rows = new_rows(self._longest), new_rows(int(machines.max()) + 1), new_rows(stages)
        self._scratch = _Scratch(*rows, np.zeros((LANES, 3), np.int64), np.zeros(LANES))
        self._work_per_job = 4 * stages + int(machines.sum()) // 2
        self._step_ends = np.cumsum(self._lengths + 1) / np.sum(self._lengths + 1)

    def restart(self, reach: float) -> None:
        """Stages count if they end within `reach` mean operations of the latest one."""
        self._reach = reach * self._mean
        guessed_idle = np.tile(0.6 * self._mean * np.arange(len(self._load)), (2, 1))
        self._parents = [_Candidate(self._by_slope, guessed_idle)]
        self._children: list[_Candidate] = []
        self._step = 0

    def advance(self, progress: float, work: int, iterations: int) -> int:
        """Grow one of the last step's best orders. Each call adds one, so more time gives a wider beam."""
        step = min(int(np.searchsorted(self._step_ends, progress)), _STEPS - 1)
        if step != self._step:
            self._step, self._parents, self._children = step, self._fittest(), []
        length = int(self._lengths[step])
        count = max(1, min(iterations, work // (400 + length * self._work_per_job)))
        parent = self._parents[len(self._children) % len(self._parents)]
        child = _Candidate(parent.order.copy(), parent.idle.copy())
        turns = 2 * (1 + count // (2 * _TURN)) if length else 0
        for turn in range(turns):
            temperature = self._mean * _HOT * (_COLD / _HOT) ** (turn / (turns - 1))
            self._take_turn(child, turn % 2, length, temperature, 1 + count // turns)
        self._children.append(child)
        return count

    def halves(self) -> tuple[Ints, Ints]:
        """The jobs to dispatch from the start, and those to dispatch backwards from the end."""
        order = self._fittest()[0].order
        return order[: len(order) - self._longest].copy(), order[::-1][: self._longest].copy()

    def _fittest(self) -> list[_Candidate]:
        candidates = self._children or self._parents
        ends = np.array([self._load + idle[0] + idle[1, ::-1] for _, idle in candidates])
        energy = (np.maximum(0, ends - ends.max(axis=1).min() + self._reach) ** 2).sum(axis=1)
        return [candidates[k] for k in np.argsort(energy, kind="stable")[: math.ceil(_KEPT_SHARE * len(candidates))]]

    def _take_turn(self, candidate: _Candidate, side: int, length: int, temperature: float, count: int) -> None:
        mode, idle = -1 if side else 1, candidate.idle[side]
        rest = self._load[::mode] + candidate.idle[1 - side, ::-1]
        excess = rest - (rest + idle).max() + self._reach
        order = candidate.order[::mode].copy()
        _anneal(self._sides[side], self._scratch, self._stream, order, idle, length, excess, temperature, count)
        candidate.order[:] = order[::mode]


@inlined
def _dispatch_stage(side: _Side, stage: int, scratch: _Scratch, length: int) -> None:
    """Turn `scratch.queue` from this stage's arrivals into its ends, both sorted, and record the idle time."""
    queue, busy, times, machines = scratch.queue, scratch.busy, side.times[stage], side.machines[stage]
    job_bits, time_bits = splat((1 << side.bits) - 1), splat(-1 << side.bits)
    first_free = idle = splat(0)
    for machine in range(machines):
        store(busy, machine, first_free)
    store(busy, machines, splat(_LARGEST_KEY))
    for place in range(length):
        key = load(queue, place)
        if place >= machines:
            store(queue, place - machines, first_free)
        job = bit_and(key, job_bits)
        free = bit_or(bit_and(first_free, time_bits), job)
        start = greatest(key, free)
        idle = add(idle, subtract(start, free))
        key, other = add(start, look_up(times, job)), load(busy, 1)
        first_free, key = least(key, other), greatest(key, other)
        for machine in range(2, machines):
            other = load(busy, machine)
            store(busy, machine - 1, least(key, other))
            key = greatest(key, other)
        store(busy, machines - 1, key)
    store(busy, 0, first_free)
    for machine in range(max(0, machines - length), machines):
        store(queue, length - machines + machine, load(busy, machine))
    store(scratch.idle, stage, idle)


@inlined
def _draw_neighbour(stream: Stream, order: Ints, length: int, scratch: _Scratch, lane: int) -> None:
    """Trade one of the ramp's jobs for one that neither ramp has taken, or swap or move it within the ramp."""
    queue, pool, window = scratch.queue, len(order) - 2 * length, min(length, _WINDOW)
    place, swaps = length - 1 - random_below(stream, window), 1
    if pool and random_below(stream, 2):
        target = length + random_below(stream, pool)
    else:
        target, swaps = length - 1 - random_below(stream, window), random_below(stream, 2)
        queue[target, lane] = order[place]
    if swaps:
        queue[place, lane] = order[target]
    else:
        step = 1 if target > place else -1
        for between in range(place, target, step):
            queue[between, lane] = order[between + step]
    scratch.moves[lane, 0], scratch.moves[lane, 1], scratch.moves[lane, 2] = place, target, swaps


@kernel
def _anneal(
    side: _Side,
    scratch: _Scratch,
    stream: Stream,
    order: Ints,
    idle: Floats,
    length: int,
    excess: Floats,
    temperature: float,
    count: int,
) -> None:
    """The energy is a soft maximum over the stages: the norm of the positive parts of `excess` plus idle time."""
    energy = np.inf
    scratch.moves[0, 0] = scratch.moves[0, 1] = 0
    for iteration in range(count):
        for place in range(length):
            store(scratch.queue, place, splat(order[place]))
        for lane in range(LANES):
            scratch.energy[lane] = 0.0
            if iteration or lane:  # the very first lane measures the order as it is
                _draw_neighbour(stream, order, length, scratch, lane)
        for stage in range(len(excess)):
            _dispatch_stage(side, stage, scratch, length)
            per_machine = 1 / (side.machines[stage] << side.bits)
            for lane in range(LANES):
                scratch.energy[lane] += max(0.0, excess[stage] + scratch.idle[stage, lane] * per_machine) ** 2
        chosen = 0
        for lane in range(LANES):
            if scratch.energy[lane] <= scratch.energy[chosen]:
                chosen = lane
        if math.sqrt(scratch.energy[chosen]) <= energy - temperature * math.log(random_fraction(stream)):
            energy = math.sqrt(scratch.energy[chosen])
            place, target = scratch.moves[chosen, 0], scratch.moves[chosen, 1]
            if scratch.moves[chosen, 2]:
                order[place], order[target] = order[target], order[place]
            else:
                shift(order, place, target)
            for stage in range(len(excess)):
                idle[stage] = scratch.idle[stage, chosen] / (side.machines[stage] << side.bits)
