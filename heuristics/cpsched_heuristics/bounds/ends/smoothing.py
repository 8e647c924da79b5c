"""Finds prices at which jobs and machines agree on when each operation ends.

A job pays the price of each (kind of machine, end) that it uses, and a machine is paid it. With soft minima in place of
minima, both sides choose at random, and the price that makes their two chances equal has a closed form. A sweep through
time sets every price so. Momentum speeds that up, and the softness falls as it goes. Nothing here has to be exact: any
prices give a true bound.

A job's ends that are closer than its shortest span do not depend on each other, so a sweep takes them as one vector.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.ends.grid import Grid
from cpsched_heuristics.bounds.ends.soft_minima import FAR, Vector, chance, running_soft_least, soft_least, softened
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.vectors import (
    LANES,
    add,
    first_lane,
    greatest,
    least,
    load,
    multiply,
    splat,
    store,
    subtract,
)

Singles = NDArray[np.float32]

_MOMENTUM = 0.99
_FORWARD, _BACKWARD = range(2)


class _Messages(NamedTuple):
    """The last axis is time. It has a margin on either side, which vectors may reach into and spoil."""

    zero: int  # the index of time 0
    usable: Singles  # [kind, job, end]: 1 or 0
    alone: Singles  # [direction, kind, job, end]: 0 if the operation needs no neighbour on that side, or else FAR
    excess: Singles  # [direction, kind, job, end]: what the machine pays on that side of the operation, less the job
    prices: Singles  # [kind, job, end]
    on_machine: Singles  # [direction, (job, end)]: the soft least of the paths up to, or on from, that job by that end
    in_chain: Singles  # [direction, stage + 1, job, time]: the same for chains
    machine_value: Floats  # [kind]
    job_value: Floats  # [job]
    offsets: Ints  # [direction, kind, job, other]: where in `on_machine` a neighbour is found
    firsts: Ints  # [kind, job]: and where the machine's first job is
    strides: Ints  # [kind, job]: the ends that one vector settles; a multiple of the kind's least


def _new_messages(grid: Grid) -> _Messages:
    (kinds, jobs), last = grid.processing.shape, len(grid.job_costs) - 1
    zero, spans = last + 3 * LANES, grid.spans
    strides = spans.min(axis=1).clip(1, LANES)
    times = np.arange(-zero, last + zero + 1)
    shape, period = (kinds, jobs, len(times)), slice(zero, zero + last)
    messages = _Messages(
        zero=zero,
        usable=((times >= grid.first_end[..., None]) & (times < last)).astype(np.float32),
        alone=np.zeros((2, *shape), np.float32),
        excess=np.zeros((2, *shape), np.float32),
        prices=np.zeros(shape, np.float32),
        on_machine=np.full((2, jobs * len(times)), FAR, np.float32),
        in_chain=np.zeros((2, len(grid.overdue) + 1, *shape[1:]), np.float32),
        machine_value=np.zeros(kinds),
        job_value=np.zeros(jobs),
        offsets=np.ascontiguousarray(np.array([-spans.transpose(0, 2, 1), spans]) + len(times) * np.arange(jobs)),
        firsts=grid.as_first + len(times) * np.arange(jobs),
        strides=strides - strides % strides.min(axis=1, keepdims=True),
    )
    messages.alone[_FORWARD][times < grid.as_first[..., None]] = FAR
    messages.in_chain[_BACKWARD, -1, :, period] = grid.job_costs[:last].T
    return messages


class Smoothing:
    def __init__(self, grid: Grid, softness: float) -> None:
        self._grid, self._messages = grid, (messages := _new_messages(grid))
        self._period = slice(messages.zero, messages.zero + len(grid.job_costs) - 1)
        excess = messages.excess[_BACKWARD, ..., self._period]
        self._state: tuple[NDArray[Any], ...] = (excess, messages.machine_value, messages.job_value)
        _sweep(grid, messages, _BACKWARD, softness, False)
        self._before = [each.copy() for each in self._state]
        self._rounds = 0

    @property
    def prices(self) -> Floats:
        """[kind, job, end]; they mean nothing before `grid.first_end`."""
        return np.ascontiguousarray(self._messages.prices[..., self._period], np.float64)

    def improve(self, softness: float) -> None:
        self._rounds += 1
        for now, before in zip(self._state, self._before, strict=True):
            step = now - before
            before[:] = now
            step *= min(_MOMENTUM, (self._rounds - 1) / (self._rounds + 2))
            now[:] += step
        for direction in (_FORWARD, _BACKWARD):
            _sweep(self._grid, self._messages, direction, softness, True)


@kernel
def _sweep(grid: Grid, messages: _Messages, direction: int, softness: float, repricing: bool) -> None:
    """Kind by kind, in the direction of the stages. A machine's messages are exact as each price is set."""
    (count, jobs), last, backward = grid.overdue.shape, len(grid.job_costs) - 1, direction == _BACKWARD
    zero = messages.zero
    for step in range(count):
        stage = count - 1 - step if backward else step
        for job in range(jobs):
            chain = messages.in_chain[direction, stage, job]
            for time in range(zero - LANES, zero + last + LANES, LANES):
                store(chain, time, splat(FAR))
        for kind in range(len(grid.stage)):
            if grid.stage[kind] == stage:
                _sweep_machine(grid, messages, direction, softness, repricing, kind)
                _extend_chains(grid, messages, direction, softness, kind)
        for job in range(jobs):
            chain = messages.in_chain[direction, stage, job]
            chain[zero + last] = grid.overdue[stage, job]
            for done in range(0, last, LANES):
                at = _block(zero, last, done, backward)
                _accumulate(chain, at, load(chain, at), backward, softness)
    for job in range(jobs if backward else 0):
        messages.job_value[job] = messages.in_chain[direction, grid.first_stage[job], job, zero]


@inlined
def _block(zero: int, last: int, done: int, backward: bool) -> int:
    """Where the next vector of a sweep begins."""
    return zero + (last - done - LANES if backward else done)


@inlined
def _accumulate(row: Singles, at: int, values: Vector, backward: bool, softness: float) -> None:
    """Waiting is free, so each time takes in all that come before it in the sweep."""
    store(row, at, running_soft_least(values, row[at + LANES if backward else at - 1], backward, softness))


@inlined
def _where_usable(usable: Vector, costs: Vector) -> Vector:
    return greatest(costs, multiply(subtract(splat(0.5), usable), splat(2 * FAR)))


@inlined
def _chain_cost(grid: Grid, messages: _Messages, direction: int, kind: int, job: int, at: int) -> Vector:
    """Of the job's other operations on that side of this one."""
    neighbour = grid.neighbour[direction, grid.stage[kind], job]
    lead = grid.processing[kind, job] * (direction == _FORWARD)
    return load(messages.in_chain[direction, neighbour, job], at - lead)


@inlined
def _best_neighbour(on_machine: Singles, offsets: Ints, at: int, without: Vector, softness: float) -> Vector:
    """The soft least over all jobs that could be next to this one, and `without` for none."""
    minimum = without
    for offset in offsets:
        minimum = least(minimum, load(on_machine, at + offset))
    chances = chance(subtract(without, minimum), softness)
    for offset in offsets:
        chances = add(chances, chance(subtract(load(on_machine, at + offset), minimum), softness))
    return softened(minimum, chances, softness)


@inlined
def _sweep_machine(
    grid: Grid, messages: _Messages, direction: int, softness: float, repricing: bool, kind: int
) -> None:
    (_, jobs, width), last, backward = messages.prices.shape, len(grid.job_costs) - 1, direction == _BACKWARD
    value = messages.machine_value[kind] + softness * math.log2(grid.counts[kind])
    paths, strides, shortest = messages.on_machine[direction], messages.strides[kind], LANES
    for stride in strides:
        shortest = min(shortest, stride)
    for done in range(0, last + LANES * backward, shortest):
        for job in range(jobs):
            if done % strides[job]:
                continue
            at = _block(messages.zero, last, done, backward) + strides[job] * backward  # backwards, starts keep pace
            usable, alone = load(messages.usable[kind, job], at), load(messages.alone[direction, kind, job], at)
            machine = _best_neighbour(paths, messages.offsets[direction, kind, job], at, alone, softness)
            excess = multiply(usable, subtract(machine, _chain_cost(grid, messages, direction, kind, job, at)))
            store(messages.excess[direction, kind, job], at, excess)
            if repricing and grid.priced[kind, job]:
                both_sides = add(excess, load(messages.excess[1 - direction, kind, job], at))
                price = multiply(add(both_sides, splat(messages.job_value[job] - value)), splat(0.5))
                store(messages.prices[kind, job], at, price)
            costs = _where_usable(usable, subtract(machine, load(messages.prices[kind, job], at)))
            _accumulate(paths, job * width + at, costs, backward, softness)
    if backward:
        whole = _best_neighbour(paths, messages.firsts[kind], messages.zero, splat(0.0), softness)
        messages.machine_value[kind] = first_lane(whole)


@inlined
def _extend_chains(grid: Grid, messages: _Messages, direction: int, softness: float, kind: int) -> None:
    """A chain notes an operation at its end, or going backwards at its start."""
    for job in range(len(grid.first_stage)):
        chain = messages.in_chain[direction, grid.stage[kind], job]
        lead = grid.processing[kind, job] * (direction == _BACKWARD)
        for end in range(grid.first_end[kind, job], len(grid.job_costs) - 1, LANES):
            at = messages.zero + end
            costs = add(_chain_cost(grid, messages, direction, kind, job, at), load(messages.prices[kind, job], at))
            costs = _where_usable(load(messages.usable[kind, job], at), costs)
            store(chain, at - lead, soft_least(load(chain, at - lead), costs, softness))
