"""Finds prices at which jobs and machines agree on when each operation ends.

A job pays the price of each (kind of machine, end) that it uses, and a machine is paid it. With soft minima in place of
minima, both sides choose at random, and the price that makes their two chances equal has a closed form. A sweep through
time sets every price so. Momentum speeds that up, and the softness falls as it goes. Nothing here has to be exact: any
prices give a true bound.
"""

import math
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.job_costs import job_costs
from cpsched_heuristics.bounds.time_grid import Grid
from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.compiled import inlined, kernel
from cpsched_heuristics.integers import unsigned
from cpsched_heuristics.shop import Floats, Ints, Shop, visits

_MOMENTUM = 0.96
_FAR = 1e30
_STEPS, _REACH = 256, 12  # the tables' entries for each unit of softness, and the units that they cover
_FORWARD, _BACKWARD = range(2)


class Stages(NamedTuple):
    """A shop on a grid, by kind of machine. A job's *chain* is its operations, one after another."""

    stage: Ints  # [kind]
    counts: Ints  # [kind]: its machines
    spans: Ints  # [kind, before, after], with NO_JOB last
    processing: Ints  # [kind, job]
    first_end: Ints  # [kind, job]
    as_first: Ints  # [kind, job]: its end as the machine's first job
    neighbour: Ints  # [direction, stage, job]: its stage before, and after; the number of stages for none
    first_stage: Ints  # [job]
    job_costs: Floats  # [end, job]
    overdue: Floats  # [stage, job]: its least cost if it ends that stage in the last period or later


def stages_of(shop: Shop, grid: Grid) -> Stages:
    lanes, visited = [grid.lanes[machines[0]] for machines in grid.classes], visits(shop).T
    numbers, none = np.arange(len(visited))[:, None], np.full((1, len(shop.due)), len(visited))
    latest = np.maximum.accumulate(np.where(visited, numbers, -1)) % (len(visited) + 1)
    soonest = np.minimum.accumulate(np.where(visited, numbers, len(visited))[::-1])[::-1]
    return Stages(
        stage=np.searchsorted(shop.stage_starts, [machines[0] for machines in grid.classes], side="right") - 1,
        counts=np.array([len(machines) for machines in grid.classes]),
        spans=np.array([lane.spans for lane in lanes], np.int64),
        processing=np.array([lane.processing for lane in lanes]),
        first_end=np.array([np.maximum(lane.first_end, lane.processing) for lane in lanes]),
        as_first=np.array([np.minimum(lane.opens + lane.spans[-1], grid.last) for lane in lanes], np.int64),
        neighbour=np.array([np.vstack([none, latest[:-1]]), np.vstack([soonest[1:], none])]),
        first_stage=soonest[0].copy(),
        job_costs=grid.job_costs,
        overdue=job_costs(shop, grid.last * grid.period + earliest_windows(shop).tail),
    )


class _Messages(NamedTuple):
    excess: Floats  # [direction, kind, end, job]: what the machine pays on that side of the operation, less the job
    machine_value: Floats  # [kind]
    job_value: Floats  # [job]
    prices: Floats  # [kind, end, job]
    on_machine: Floats  # [(end, job)], padded: the soft least of the paths up to, or on from, that job by that end
    in_chain: Floats  # [stage + 1, time, job]: the same for chains
    offsets: Ints  # [direction, kind, job, other]: where in `on_machine` a neighbour is found
    gathered: Floats  # [job]; scratch
    falling: Floats  # exp(−x)
    bonus: Floats  # log(1 + exp(−x))


class Smoothing:
    def __init__(self, stages: Stages, prices: Floats, softness: float) -> None:
        """`prices` are a first guess. Ends that no schedule can have are cut from `stages.first_end`."""
        self.stages = stages
        (kinds, jobs), last = stages.processing.shape, len(stages.job_costs) - 1
        spans, steps = stages.spans[:, :-1], (np.arange(_STEPS * _REACH + 1) + 0.5) / _STEPS
        self._messages = _Messages(
            excess=np.zeros((2, kinds, last, jobs)),
            machine_value=np.zeros(kinds),
            job_value=np.zeros(jobs),
            prices=prices,
            on_machine=np.full((3 * last + 2) * jobs, _FAR),
            in_chain=np.zeros((len(stages.overdue) + 1, last + 1, jobs)),
            offsets=np.ascontiguousarray(np.array([-spans.transpose(0, 2, 1), spans]) * jobs + np.arange(jobs)),
            gathered=np.zeros(jobs),
            falling=np.append(np.exp(-steps[:-1]), 0.0),
            bonus=np.append(np.log1p(np.exp(-steps[:-1])), 0.0),
        )
        self._state = (self._messages.excess[_BACKWARD], self._messages.machine_value, self._messages.job_value)
        _sweep(stages, self._messages, _BACKWARD, softness, False)
        self._before = [each.copy() for each in self._state]
        self._rounds = 0

    @property
    def prices(self) -> Floats:
        """[kind, end, job]; they mean nothing before `stages.first_end`."""
        return self._messages.prices

    def improve(self, softness: float) -> None:
        self._rounds += 1
        for now, before in zip(self._state, self._before, strict=True):
            step = now - before
            before[:] = now
            step *= min(_MOMENTUM, (self._rounds - 1) / (self._rounds + 2))
            now[:] += step
        for direction in (_FORWARD, _BACKWARD):
            _sweep(self.stages, self._messages, direction, softness, True)


@inlined
def _soft_min(messages: _Messages, softness: float, one: float, other: float) -> float:
    step = unsigned(min(abs(one - other) * (_STEPS / softness), _STEPS * _REACH))
    return min(one, other) - softness * float(messages.bonus[step])


@inlined
def _best_neighbour(messages: _Messages, softness: float, offsets: Ints, here: int, without: float) -> float:
    """The soft least over all jobs that could be next to this one, and `without` for none."""
    least = without
    for other in range(len(offsets)):
        cost = messages.gathered[other] = messages.on_machine[unsigned(here + offsets[other])]
        least = cost if cost < least else least
    scale = _STEPS / softness
    total = messages.falling[unsigned(np.int32(min((without - least) * scale, _STEPS * _REACH)))]
    for other in range(len(offsets)):
        step = (messages.gathered[other] - least) * scale
        total += messages.falling[unsigned(np.int32(step if step < _STEPS * _REACH else _STEPS * _REACH))]
    return least - softness * math.log(total)


@kernel
def _sweep(stages: Stages, messages: _Messages, direction: int, softness: float, repricing: bool) -> None:
    """Kind by kind, in the direction of the stages. A machine's messages are exact as each price is set."""
    kinds, last, jobs = messages.prices.shape
    count, backward, way = len(stages.overdue), direction == _BACKWARD, 1 - 2 * direction
    for stage in range(count - 1 if backward else 0, -1 if backward else count, way):
        chain = messages.in_chain[stage]
        for job in range(jobs):
            for time in range(last + 1):
                chain[time, job] = _FAR
            chain[last, job] = stages.overdue[stage, job] if backward else _FAR
        for kind in range(kinds):
            if stages.stage[kind] == stage:
                _sweep_kind(stages, messages, direction, softness, repricing, kind)
        for time in range(last - 1 if backward else 1, -1 if backward else last, way):
            for job in range(jobs):
                chain[time, job] = _soft_min(messages, softness, chain[time, job], chain[time - way, job])
    for job in range(jobs if backward else 0):
        messages.job_value[job] = messages.in_chain[stages.first_stage[job], 0, job]


@inlined
def _sweep_kind(
    stages: Stages, messages: _Messages, direction: int, softness: float, repricing: bool, kind: int
) -> None:
    _, last, jobs = messages.prices.shape
    stage, backward, way = stages.stage[kind], direction == _BACKWARD, 1 - 2 * direction
    value = messages.machine_value[kind] + softness * math.log(stages.counts[kind])
    for end in range(last - 1 if backward else 0, -1 if backward else last, way):
        here = (last + 1 + end) * jobs
        for job in range(jobs):
            so_far, start = messages.on_machine[here - way * jobs + job], end - stages.processing[kind, job]
            if end >= stages.first_end[kind, job]:
                alone = 0.0 if backward or end >= stages.as_first[kind, job] else _FAR
                machine = _best_neighbour(messages, softness, messages.offsets[direction, kind, job], here, alone)
                neighbour = stages.neighbour[direction, stage, job]
                chain = messages.in_chain[neighbour, end if backward else start, job]
                if backward and neighbour == len(stages.overdue):
                    chain = stages.job_costs[end, job]
                if max(machine, chain) > _FAR / 2:
                    stages.first_end[kind, job] = end + 1
                else:
                    messages.excess[direction, kind, end, job] = machine - chain
                    if repricing:
                        other_side = messages.excess[1 - direction, kind, end, job]
                        messages.prices[kind, end, job] = (
                            machine - chain + other_side + messages.job_value[job] - value
                        ) / 2
                    price, time = messages.prices[kind, end, job], start if backward else end
                    so_far = _soft_min(messages, softness, so_far, machine - price)
                    known = messages.in_chain[stage, time, job]
                    messages.in_chain[stage, time, job] = _soft_min(messages, softness, known, chain + price)
            messages.on_machine[here + job] = so_far
    if backward:
        value = 0.0
        for job in range(jobs):
            path = messages.on_machine[(last + 1 + stages.as_first[kind, job]) * jobs + job]
            value = _soft_min(messages, softness, value, path)
        messages.machine_value[kind] = value
