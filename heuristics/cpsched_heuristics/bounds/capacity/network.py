"""A plant as jobs that each hold *pools* on their way: a pool is a resource, or machines that are alike.

A pool counts its own open time. In that time, the holds of a plan never exceed its capacity.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.plant.setups import LeastSetups, least_setups, options_by_machine
from cpsched_heuristics.bounds.plant.windows import find_heads
from cpsched_heuristics.core.plant.open_time import open_before, united
from cpsched_heuristics.core.plant.tables import SETUP, Plant, owners, ranges
from cpsched_heuristics.core.records import Ints, Table, record, table

STEP = record(wide="head lag", narrow="first_mode end_mode")
"""An operation starts from `head` on, `lag` or more after the end of its job's step before."""

MODE = record(wide="time floor", narrow="first_stretch pauses first_hold end_hold")

HOLD = record(wide="before units", narrow="pool")
"""It begins `before` the start, and lasts until the mode's `time` after it."""

POOL = record(wide="origin capacity", narrow="first_stretch end_stretch")
"""Prices begin when it has had `origin` of open time."""


class Network(NamedTuple):
    jobs: Table
    costs: Table  # [job]
    steps: Table
    modes: Table
    holds: Table
    pools: Table
    stretches: Table


def network_of(plant: Plant, goal: int) -> Network:
    least = least_setups(plant)
    options, owner, heads = plant.options, owners(plant), find_heads(plant, least.anywhere)
    kept = np.isin(owner, plant.kept)  # their calendars may be open when the machine is not
    # A setup that has other hours than its operation need not fall into the pool's open time.
    before = np.where(options.setup_calendar == options.calendar, least.following, 0)
    leaders, pool_of, sizes = _alike_machines(plant, owner, before, least)
    used = np.flatnonzero(np.isin(options.machine, leaders))

    modes, steps = table(len(used), MODE), table(len(plant.operations), STEP)
    modes.time, modes.pauses = options.time[used], options.pauses[used]
    modes.floor = np.maximum(options.release, plant.machines.available[options.machine] + least.anywhere)[used]
    modes.first_stretch = plant.calendars.first[options.calendar[used]]
    steps.first_mode, steps.end_mode = ranges(owner[used], len(steps))
    waits = options.min_wait + least.anywhere * plant.setup_after_arrival
    steps.head, steps.lag = heads.start, np.minimum.reduceat(waits, plant.operations.first_option)

    holding = np.flatnonzero(~kept[used])
    demander, demands = _demands(plant, used[holding])
    holder = np.append(holding, holding[demander])
    holds = table(len(holder), HOLD)
    holds.pool = np.append(pool_of[options.machine[used[holding]]], len(leaders) + demands.resource)
    holds.units = np.append(np.ones_like(holding), demands.units)
    holds.before[: len(holding)] = before[used[holding]]
    modes.first_hold, modes.end_hold = ranges(holder, len(modes))

    pools, stretches = table(len(leaders) + len(plant.resources), POOL), [plant.stretches]
    pools.capacity = np.append(sizes, plant.resources.capacity)
    pairs = np.unique(holds.pool.astype(np.int64) << 32 | options.calendar[used[holder]])
    for number, (first, end) in enumerate(zip(*ranges(pairs >> 32, len(pools)), strict=True)):
        stretches.append(united(plant, pairs[first:end] & 0xFFFFFFFF if first < end else np.zeros(1, np.int64)))
        if number < len(leaders):
            pools.origin[number] = open_before(stretches[-1], plant.machines.available[leaders[number]])
    ends = np.cumsum([len(each) for each in stretches])
    pools.first_stretch, pools.end_stretch = ends[:-1], ends[1:]
    holds = holds[np.argsort(holder, kind="stable")]
    joined = np.concatenate(stretches, dtype=plant.stretches.dtype).view(np.recarray)
    return Network(plant.jobs, plant.job_costs[goal], steps, modes, holds, pools, joined)


def _alike_machines(plant: Plant, owner: Ints, before: Ints, least: LeastSetups) -> tuple[Ints, Ints, Ints]:
    """The first machine of each pool, each machine's pool, and the pools' sizes."""
    options = plant.options
    pools: dict[tuple[object, ...], int] = {}
    traits = [owner, before, least.anywhere, options.time, options.release, options.calendar, options.pauses]
    rows, numbers = np.column_stack(traits), []
    for machine, own in enumerate(options_by_machine(plant)):
        demander, demands = _demands(plant, own)
        parts = (rows[own], demander, np.array(demands.resource), np.array(demands.units))
        key = (int(plant.machines.available[machine]), *(each.tobytes() for each in parts))
        numbers.append(pools.setdefault(key, len(pools)))
    _, leaders, pool_of, sizes = np.unique(numbers, True, True, True)
    return leaders, pool_of, sizes


def _demands(plant: Plant, options: Ints) -> tuple[Ints, Table]:
    """What these options hold while they process, each with its option's place among them."""
    firsts, counts = (
        plant.options.first_demand[options],
        (plant.options.end_demand - plant.options.first_demand)[options],
    )
    places = np.repeat(np.arange(len(options)), counts)
    demands = plant.demands[firsts[places] + np.arange(len(places)) - (np.cumsum(counts) - counts)[places]]
    held = plant.resources.during[demands.resource] != SETUP
    return places[held], demands[held]
