"""A plant as routes that hold *pools* on their way: a pool is a resource, or machines that are alike.

A pool counts its own open time. In that time, the holds of a plan never exceed its capacity.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.capacity.steps import routes_and_steps
from cpsched_heuristics.bounds.plant.charges import least_charges
from cpsched_heuristics.bounds.plant.setups import least_setups, options_by_machine
from cpsched_heuristics.core.plant.open_time import open_before, united
from cpsched_heuristics.core.plant.tables import NONE, ORDINARY, SETUP, Plant, left_out, owners, ranges
from cpsched_heuristics.core.records import Ints, Table, record, table
from cpsched_heuristics.core.shop.tables import NEVER

MODE = record(wide="time floor passes", real="charge", narrow="first_stretch pauses first_hold end_hold")
"""The job is passed on as it ends, or at the earliest `passes` after it starts."""

HOLD = record(wide="before", real="units", narrow="pool")
"""It begins `before` the start, and lasts until the mode's `time` after it."""

POOL = record(wide="origin", real="capacity", narrow="first_stretch end_stretch")
"""Prices begin when it has had `origin` of open time. A usual hold takes one unit."""


class Network(NamedTuple):
    routes: Table
    steps: Table
    modes: Table
    holds: Table
    pools: Table
    stretches: Table


def network_of(plant: Plant, goal: int) -> Network:
    options, owner, least, charges = plant.options, owners(plant), least_setups(plant), least_charges(plant, goal)
    routes, steps = routes_and_steps(plant, goal, least, charges)
    # A setup that has other hours than its operation need not fall into the pool's open time.
    before = np.where(options.setup_calendar == options.calendar, least.following, 0)
    pool_of = _alike_machines(plant, np.column_stack([owner, before, least.anywhere, charges]))
    pooled, leaders = np.unique(pool_of, return_index=True)
    leaders, numbers = leaders[pooled != NONE], np.arange(len(options))
    alone = (pool_of[options.machine] == NONE) & (
        ~left_out(plant, numbers) | (numbers == plant.operations.first_option[owner])
    )
    used = np.flatnonzero(np.isin(options.machine, leaders) | alone)

    modes, transfer = table(len(used), MODE), np.append(plant.operations.transfer, 0)[owner[used] + 1]
    modes.time, modes.pauses, modes.charge = options.time[used], options.pauses[used], charges[used]
    modes.floor = np.maximum(options.release, plant.machines.available[options.machine] + least.anywhere)[used]
    modes.first_stretch = plant.calendars.first[options.calendar[used]]
    modes.passes = np.where(transfer > 0, (modes.time * transfer).astype(np.int64), NEVER)
    steps.first_mode, steps.end_mode = ranges(owner[used], len(steps))

    holder, holds = _holds(plant, used, pool_of, before)
    modes.first_hold, modes.end_hold = ranges(holder, len(modes))
    pools, stretches = table(len(leaders) + len(plant.resources), POOL), [plant.stretches]
    sizes = np.bincount(pool_of[pool_of != NONE], minlength=len(leaders)) * plant.machines.capacity[leaders].clip(1)
    usual = np.bincount(holds.pool, holds.units, len(pools)).clip(1) / np.bincount(holds.pool, None, len(pools)).clip(1)
    pools.capacity, holds.units = np.append(sizes, plant.resources.capacity) / usual, holds.units / usual[holds.pool]
    pairs = np.unique(holds.pool.astype(np.int64) << 32 | options.calendar[used[holder]])
    for number, (first, end) in enumerate(zip(*ranges(pairs >> 32, len(pools)), strict=True)):
        stretches.append(united(plant, pairs[first:end] & 0xFFFFFFFF if first < end else np.zeros(1, np.int64)))
        if number < len(leaders):
            pools.origin[number] = open_before(stretches[-1], plant.machines.available[leaders[number]])
    ends = np.cumsum([len(each) for each in stretches])
    pools.first_stretch, pools.end_stretch = ends[:-1], ends[1:]
    joined = np.concatenate(stretches, dtype=plant.stretches.dtype).view(np.recarray)
    return Network(routes, steps, modes, holds, pools, joined)


def _alike_machines(plant: Plant, traits: Ints) -> Ints:
    """[machine]: its pool; NONE if it belongs to one operation. `traits` are by option."""
    options, machines, pool_of = plant.options, plant.machines, np.full(len(plant.machines), NONE)
    rows = np.column_stack([traits, options.time, options.release, options.calendar, options.pauses])
    pools: dict[tuple[object, ...], int] = {}
    for machine, own in enumerate(options_by_machine(plant)):
        if machines.kind[machine] == ORDINARY:
            demander, demands = _demands(plant, own)
            parts = (rows[own], demander, np.array(demands.resource), np.array(demands.units))
            key = (machines.available[machine], machines.capacity[machine], *(each.tobytes() for each in parts))
            pool_of[machine] = pools.setdefault(key, len(pools))
    return pool_of


def _holds(plant: Plant, used: Ints, pool_of: Ints, before: Ints) -> tuple[Ints, Table]:
    """Of these options, each with its option's place among them, in that order."""
    facts, machine = plant.operations[owners(plant)[used]], plant.options.machine[used]
    loaded = plant.machines.capacity[machine] > 0
    # Kept work may have run while its machine was closed. The jobs of a load share what they need.
    running, needing = (
        np.flatnonzero(~facts.kept.astype(bool) & (pool_of[machine] != NONE)),
        np.flatnonzero((facts.kept == 0) & ~loaded),
    )
    demander, demands = _demands(plant, used[needing])
    holder = np.append(running, needing[demander])
    holds = table(len(holder), HOLD)
    holds.pool = np.append(pool_of[machine[running]], pool_of.max() + 1 + demands.resource)
    holds.units = np.append(np.where(loaded, facts.bulk, 1)[running], demands.units)
    holds.before[: len(running)] = before[used[running]]
    order = np.argsort(holder, kind="stable")
    return holder[order], holds[order]


def _demands(plant: Plant, options: Ints) -> tuple[Ints, Table]:
    """What these options hold while they process, each with its option's place among them."""
    firsts = plant.options.first_demand[options]
    counts = plant.options.end_demand[options] - firsts
    places = np.repeat(np.arange(len(options)), counts)
    demands = plant.demands[firsts[places] + np.arange(len(places)) - (np.cumsum(counts) - counts)[places]]
    held = plant.resources.during[demands.resource] != SETUP
    return places[held], demands[held]
