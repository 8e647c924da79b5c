"""A beam search for the job order of a line of single machines. It keeps the beginnings that waste least time."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.setups import setups_between
from cpsched_heuristics.core.plant.tables import FORBIDDEN, UNTIL_END, UNTIL_START, Plant, untimed_plan
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.integers import signed
from cpsched_heuristics.jit.vectors import LANES, add, greatest, lanes_below, load, new_rows, splat, store, subtract
from cpsched_heuristics.search.blocking.graph import forbidden_setup, has_setups

Singles = NDArray[np.float32]

_MOST_PAIRS, _MOST_SETUPS = 10**9, 10**7  # of jobs, times the stages
_NARROW, _NARROW_TURNS = 8, 20
_WIDTH_FOR_A_PAIR, _MOST_BEGINNINGS = 2, 10**7  # of jobs; and in all the layers of one beam
_PRICE_STEP = 0.02  # of a job's mean work


class Line(NamedTuple):
    """Each row has 16 jobs, a *group*, in its lanes."""

    times: Singles  # [group and stage]
    waits: Singles  # the same: the release at the first stage, else the least wait
    setups: Singles  # [job before, or -1 for none; group and stage]; only for none, if there are no setups
    blocks: Ints  # [stage]
    available: Singles  # [stage]
    setup_after_arrival: bool
    jobs: int


class Beam(NamedTuple):
    """Beginnings of orders, all of one length."""

    free: Singles  # [beginning, stage]: when the machine is left
    waiting: NDArray[np.uint16]  # [beginning, group]: a bit for each job
    last: Ints
    credit: Singles  # the prices of its jobs


def is_line(plant: Plant) -> bool:
    """Whether all jobs visit the same machines, once each and in the same order."""
    steps = plant.jobs.last + 1 - plant.jobs.first
    if len(plant.options) > len(plant.operations) or steps.min() < steps.max():
        return False
    routes = plant.options.machine.reshape(len(steps), -1)
    return bool((routes == routes[0]).all()) and len(set(routes[0])) == steps[0]


def suits_beam(plant: Plant) -> bool:
    most = _MOST_SETUPS if has_setups(plant) else _MOST_PAIRS
    return bool(plant.goals[0].makespan) and len(plant.jobs) * len(plant.operations) <= most and is_line(plant)


def to_line(plant: Plant) -> Line:
    jobs = len(plant.jobs)
    options = plant.options.reshape(jobs, -1)
    machines = plant.machines[options.machine[0]]
    rows = np.vstack([options.row, machines.first_row])
    setups = setups_between(plant, rows[0 if has_setups(plant) else -1 :, None], options.column)
    setups = np.where(setups == FORBIDDEN, forbidden_setup(plant), setups)
    waits = np.column_stack([options.release[:, 0], options.min_wait[:, 1:]])
    return Line(
        _in_lanes(options.time),
        _in_lanes(waits),
        _in_lanes(setups),
        machines.blocks.astype(np.int64),
        machines.available.astype(np.float32),
        plant.setup_after_arrival,
        jobs,
    )


def _in_lanes(values: Ints | Floats) -> Singles:
    """From [..., job, stage]."""
    *_, jobs, stages = values.shape
    padded = np.pad(values.reshape(-1, jobs, stages), [(0, 0), (0, -jobs % LANES), (0, 0)])
    rows = new_rows(padded.size // LANES).view(np.float32)
    rows[:] = padded.reshape(-1, LANES, stages).swapaxes(1, 2).reshape(-1, LANES)
    return rows


@inlined
def _append(line: Line, beam: Beam, beginning: int, group: int, left: Singles) -> Any:
    """When each job of a group would leave each machine if it came next. Returns the sums."""
    stages = len(line.blocks)
    setups = (beam.last[beginning] * len(line.times)) % len(line.setups)
    end = total = splat(np.float32(0))
    for stage in range(stages):
        row, free = group * stages + stage, splat(beam.free[beginning, stage])
        arrival, setup = add(end, load(line.waits, row)), load(line.setups, setups + row)
        start = add(greatest(free, arrival), setup) if line.setup_after_arrival else greatest(add(free, setup), arrival)
        leave, end = end, add(start, load(line.times, row))
        if stage:
            blocks = line.blocks[stage - 1]
            leave = start if blocks == UNTIL_START else end if blocks == UNTIL_END else leave
            store(left, stage - 1, leave)
            total = add(total, leave)
    store(left, stages - 1, end)
    return add(total, end)


@kernel
def _branch(
    line: Line, beam: Beam, prices: Singles, first: int, limit: float, left: Singles, wastes: Singles, children: Ints
) -> tuple[int, int]:
    """List the children that waste less than `limit`, while there is room. Returns where to go on, and the count."""
    count = 0
    for beginning in range(first, len(beam.last)):
        if count + line.jobs > len(children):
            return beginning, count
        for group in range(len(prices)):
            waiting = signed(beam.waiting[beginning, group])
            if not waiting:
                continue
            credit = add(load(prices, group), splat(beam.credit[beginning]))
            waste = subtract(_append(line, beam, beginning, group, left), credit)
            lanes = lanes_below(waste, splat(np.float32(limit))) & waiting
            store(left, 0, waste)
            for lane in range(LANES if lanes else 0):
                wastes[count], children[count] = left[0, lane], beginning * line.jobs + group * LANES + lane
                count += lanes >> lane & 1
    return len(beam.last), count


@kernel
def _grow(line: Line, beam: Beam, parents: Ints, jobs: Ints, left: Singles, free: Singles) -> None:
    for child in range(len(jobs)):
        _append(line, beam, parents[child], jobs[child] // LANES, left)
        for stage in range(len(line.blocks)):
            free[child, stage] = left[stage, jobs[child] % LANES]


def _best_children(line: Line, beam: Beam, prices: Singles, count: int, left: Singles) -> tuple[Ints, Ints]:
    """Their parents and jobs, from the least waste on."""
    room = 2 * count + line.jobs + LANES
    wastes, children = np.empty(room, np.float32), np.empty(room, np.int64)
    done, kept, limit = 0, 0, np.inf
    while done < len(beam.last):
        done, found = _branch(line, beam, prices, done, limit, left, wastes[kept:], children[kept:-LANES])
        if (kept := kept + found) > count:
            best = np.argpartition(wastes[:kept], count - 1)[:count]
            wastes[:count], children[:count] = wastes[best], children[best]
            kept, limit = count, float(wastes[count - 1])
    return np.divmod(children[np.argsort(wastes[:kept])], line.jobs)


def search_beam(line: Line, prices: Floats, width: int, stopped: Callable[[], bool]) -> Ints | None:
    """An order, unless stopped. Of the beginnings with the same jobs and the same last one, only the best is kept."""
    left, in_lanes = new_rows(len(line.blocks)).view(np.float32), _in_lanes(prices[:, None])
    waiting = np.packbits(np.arange(len(in_lanes) * LANES) < line.jobs, bitorder="little").view("<u2")
    beam = Beam(line.available[None], waiting[None], np.full(1, -1), np.zeros(1, np.float32))
    marks, last_marks = np.random.default_rng(0).integers(1 << 40, size=(2, line.jobs))
    sets, history = np.zeros(1, np.int64), []
    for length in range(line.jobs):
        if stopped():
            return None
        parents, jobs = _best_children(line, beam, in_lanes, width, left)
        if length < line.jobs - 1:  # whole orders are judged by their makespans
            kept = np.sort(np.unique(sets[parents] + last_marks[jobs], return_index=True)[1])
            parents, jobs = parents[kept], jobs[kept]
        free, waiting = np.empty((len(jobs), len(line.blocks)), np.float32), beam.waiting[parents]
        _grow(line, beam, parents, jobs, left, free)
        waiting[np.arange(len(jobs)), jobs // LANES] ^= (1 << jobs % LANES).astype(np.uint16)
        beam = Beam(free, waiting, jobs, (beam.credit[parents] + prices[jobs]).astype(np.float32))
        sets = sets[parents] + marks[jobs]
        history.append((parents * line.jobs + jobs).astype(np.int32))
    order, place = np.zeros(line.jobs, np.int64), beam.free[:, -1].argmin()
    for length in reversed(range(line.jobs)):
        place, order[length] = divmod(history[length][place], line.jobs)
    return order


def order_line(run: PlantRun) -> None:
    line = to_line(run.plant)
    run.in_parallel([partial(_widen, run, line, _PRICE_STEP * (1 + worker % 4)) for worker in range(run.workers)])


def _widen(run: PlantRun, line: Line, price_step: float) -> None:
    """A beam puts awkward jobs off to the end, so after each one the jobs that came late are made more attractive."""
    plant, operations = run.plant, np.arange(run.size)
    prices = plant.options.time.reshape(line.jobs, -1).sum(axis=1, dtype=float)
    widest = min(_WIDTH_FOR_A_PAIR * line.jobs**2, min(_MOST_BEGINNINGS, run.rules.iterations or NEVER) // line.jobs)
    price_step *= prices.mean()
    for turn in itertools.count():
        width, began = _NARROW << max(0, turn - _NARROW_TURNS), run.clock.elapsed()
        if width > max(widest, _NARROW) or (order := search_beam(line, prices, width, run.stopped)) is None:
            return
        run.offer(untimed_plan(operations.reshape(line.jobs, -1)[order].ravel(), operations), "line beam")
        if 2 * (run.clock.elapsed() - began) > run.remaining():
            return
        prices[order] += price_step / (1 + turn / 5) * np.linspace(-0.5, 0.5, line.jobs)
