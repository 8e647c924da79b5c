"""The beam: layer by layer, the partial job orders that promise the least cost.

An order's *promise* is its cost so far, plus the price of the time up to which each machine is taken, plus the prices
of the jobs that are left. Only a *pool* of jobs is on offer at a time. Each has a slot, and gives it up to the next job
in line once every order of the layer has it. The slots are priced 16 at a time, in single precision.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats, Ints, Table, record, table
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NO_JOB,
    Shop,
    has_setups,
    job_count,
    machine_count,
    stage_count,
)
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.vectors import (
    LANES,
    add,
    greatest,
    lanes_below,
    least,
    load,
    look_up,
    multiply,
    splat,
    store,
    subtract,
    where_below,
)
from cpsched_heuristics.search.flow.beam.passage import BEST_FIT, Passages, new_passages, pass_job

Singles = NDArray[np.float32]

_FAR = 1e30
_CHILD = record(wide="key", real="promise", narrow="parent slot")
_PRICE, _DUE, _RATE, _LATE_RATE, _LATE_FEE, _SUMS = range(6)


class Guide(NamedTuple):
    line: Ints  # the jobs, in the order in which they join the pool
    time_price: Floats  # [depth + 1, machine]: of a tick
    job_price: Singles  # [knot, job]: of a job that is still to come
    knot: Ints  # [depth + 1]
    thrift: Floats  # [machine]; see `pass_job`


class Tables(NamedTuple):
    """What all beams in a shop share."""

    setup_times: Singles
    keys: Ints  # [2, job]: random; they hash a set of jobs, and the last one
    is_plain: bool  # one machine a stage, no skips and no setups


def tables_of(shop: Shop, random: np.random.Generator) -> Tables:
    keys, setups = random.integers(0, 1 << 62, (2, job_count(shop))), has_setups(shop)
    plain = not setups and machine_count(shop) == stage_count(shop) and bool(np.all(shop.processing != CANNOT_RUN))
    return Tables(shop.setup_times[: None if setups else 0].astype(np.float32), keys if setups else keys[[0, 0]], plain)


class _Pool(NamedTuple):
    job: Ints  # [slot], or NO_JOB
    processing: Singles  # [block, machine, lane], flat
    release: Singles  # likewise
    column: NDArray[np.int32]  # likewise
    skip: Singles  # [block, stage, lane], flat: 0 where the job skips the stage
    costs: Singles  # [_PRICE and so on, slot], flat


class _Nodes(NamedTuple):
    """Two layers. That of depth d starts at row `d % 2 * width`."""

    free: Ints  # [node, machine]
    last: Ints  # [node, machine]
    left: Singles  # [node, slot], flat: 1 if the order does not have the slot's job, else 0
    cost: Ints  # [node]
    key: Ints  # [node]


class Beam:
    def __init__(self, shop: Shop, tables: Tables, guide: Guide, width: int, slots: int) -> None:
        jobs, machines = shop.processing.shape
        slots = -(-min(slots, jobs) // LANES) * LANES
        pool = _Pool(
            np.full(slots, NO_JOB),
            np.zeros(slots * machines, np.float32),
            np.zeros(slots * machines, np.float32),
            np.zeros(slots * machines, np.int32),
            np.zeros(slots * stage_count(shop), np.float32),
            np.zeros((_SUMS + 1) * slots, np.float32),
        )
        nodes = _Nodes(
            np.tile(shop.available, (2 * width, 1)),
            np.full((2 * width, machines), NO_JOB),
            np.zeros(2 * width * slots, np.float32),
            *np.zeros((2, 2 * width), np.int64),
        )
        self._history = np.empty((jobs, width, 2), np.int32)  # the parent, and the job
        self._heap, seen = table(width + 1, _CHILD), table(1 << (8 * width).bit_length(), _CHILD)
        self._state = shop, tables, guide, pool, nodes, seen, self._history, new_passages(shop, 1)
        self._singles = np.zeros(4 * machines + LANES, np.float32)
        self.depth, self._count, self._joined = 0, 1, 0

    def deepen(self, layers: int, width: int) -> None:
        """`width` is at most the one that it was made with."""
        end, scratch = min(self.depth + layers, len(self._history)), (self._heap[: width + 1], self._singles)
        self._count, self._joined = _deepen(*self._state, *scratch, self.depth, end, self._count, self._joined)
        self.depth = end

    def best_order(self) -> Ints:
        """Once it is at full depth."""
        shop, nodes = self._state[0], self._state[4]
        layer = slice(first := self.depth % 2 * self._history.shape[1], first + self._count)
        makespan = nodes.free[layer].max(axis=1, where=nodes.last[layer] != NO_JOB, initial=0)
        order, node = (
            np.empty(self.depth, np.int64),
            int((nodes.cost[layer] + shop.makespan_weight * makespan).argmin()),
        )
        for depth in range(self.depth - 1, -1, -1):
            node, order[depth] = self._history[depth, node].tolist()
        return order


@inlined
def _seat(shop: Shop, pool: _Pool, slot: int, job: int) -> None:
    block, lane, slots = slot // LANES, slot % LANES, len(pool.job)
    for stage in range(stage_count(shop)):
        skip = 0.0
        for machine in range(shop.stage_starts[stage], shop.stage_starts[stage + 1]):
            cell, able = (
                (block * machine_count(shop) + machine) * LANES + lane,
                shop.processing[job, machine] != CANNOT_RUN,
            )
            pool.processing[cell] = shop.processing[job, machine] if able else _FAR
            pool.release[cell], pool.column[cell] = shop.release[job, machine], shop.setup_column[machine, job]
            skip = _FAR if able else skip
        pool.skip[(block * stage_count(shop) + stage) * LANES + lane] = skip
    cost = shop.job_costs[job]
    pool.costs[_DUE * slots + slot], pool.costs[_RATE * slots + slot] = shop.due[job], cost.rate
    pool.costs[_LATE_RATE * slots + slot], pool.costs[_LATE_FEE * slots + slot] = cost.late_rate, cost.late_fee


@inlined
def _refill(shop: Shop, guide: Guide, pool: _Pool, left: Singles, first: int, count: int, joined: int) -> int:
    """Give away the slots whose jobs all orders have. Returns how many jobs have now joined the pool."""
    slots = len(pool.job)
    for slot in range(0, slots, LANES):
        wanted = splat(0.0)
        for node in range(first, first + count):
            wanted = add(wanted, load(left, node * slots + slot))
        store(pool.costs, _SUMS * slots + slot, wanted)
    for slot in range(slots):
        if pool.costs[_SUMS * slots + slot] == 0 and joined < job_count(shop):
            pool.job[slot] = guide.line[joined]
            _seat(shop, pool, slot, guide.line[joined])
            joined += 1
            for node in range(first, first + count):
                left[node * slots + slot] = 1
    return joined


@inlined
def _rises(shop: Shop, tables: Tables, pool: _Pool, last: Ints, singles: Singles, slot: int):  # type: ignore[no-untyped-def]
    """For 16 slots, what appending the job adds to a promise. `singles` has four figures for each machine."""
    machines, slots, zero = machine_count(shop), len(pool.job), splat(0.0)
    cells, rise, end = slot * machines, zero, zero
    if tables.is_plain:
        end = load(pool.release, cells)
        for machine in range(machines):
            free = splat(singles[np.uint64(machine)])
            end = add(greatest(end, free), load(pool.processing, cells + machine * LANES))
            rise = add(rise, multiply(splat(singles[np.uint64(machines + machine)]), subtract(end, free)))
    else:
        for stage in range(stage_count(shop)):
            arrival, paid = end, zero
            best = add(end, load(pool.skip, slot * stage_count(shop) + stage * LANES))
            for machine in range(shop.stage_starts[stage], shop.stage_starts[stage + 1]):
                cell, free, setup = cells + machine * LANES, splat(singles[machine]), zero
                if len(tables.setup_times):
                    setup = look_up(
                        tables.setup_times[shop.setup_row[machine, last[machine]] :], load(pool.column, cell)
                    )
                ready = greatest(arrival, load(pool.release, cell))
                start = greatest(add(free, setup), add(ready, setup) if shop.setup_after_arrival else ready)
                here = add(start, load(pool.processing, cell))
                used = subtract(here, free)
                score = add(here, multiply(splat(singles[2 * machines + machine]), add(setup, subtract(here, start))))
                score = add(score, multiply(splat(BEST_FIT), used))
                taken = greatest(subtract(here, splat(singles[3 * machines + machine])), zero)
                price = multiply(splat(singles[machines + machine]), taken)
                price = add(price, multiply(splat(float(shop.setup_weight)), setup))
                end, paid = where_below(score, best, here, end), where_below(score, best, price, paid)
                best = least(score, best)
            rise = add(rise, paid)
    late = greatest(subtract(end, load(pool.costs, _DUE * slots + slot)), zero)
    rise = add(subtract(rise, load(pool.costs, slot)), multiply(end, load(pool.costs, _RATE * slots + slot)))
    rise = add(rise, multiply(late, load(pool.costs, _LATE_RATE * slots + slot)))
    return add(rise, multiply(least(late, splat(1.0)), load(pool.costs, _LATE_FEE * slots + slot)))


@subroutine
def _sift(heap: Table, size: int, source: int) -> None:
    """Put the entry at `source`, which lies outside the heap, in place of the worst."""
    hole, child = 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1].promise > heap[child].promise
        if heap[child].promise <= heap[source].promise:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = heap[source]


@inlined
def _choose_children(
    shop: Shop,
    tables: Tables,
    pool: _Pool,
    nodes: _Nodes,
    heap: Table,
    seen: Table,
    singles: Singles,
    first: int,
    count: int,
) -> None:
    """Fill `heap` with the best children, the worst on top. `seen` has the best of those with the same jobs."""
    machines, slots, width, lanes = machine_count(shop), len(pool.job), len(heap) - 1, len(singles) - LANES
    for place in range(width):
        heap[place].promise = _FAR
    for node in range(first, first + count):
        promise, to_come = float(nodes.cost[node]), splat(0.0)
        fed_from = 0.0
        for stage in range(stage_count(shop)):
            summed = 0.0
            for machine in range(shop.stage_starts[stage], shop.stage_starts[stage + 1]):
                # A machine that lags behind the stage before has lost that time. Else it would pay never to use it.
                spent = max(float(nodes.free[node, machine]), fed_from)
                singles[machine], singles[3 * machines + machine] = nodes.free[node, machine], spent
                promise, summed = promise + singles[machines + machine] * spent, summed + spent
            fed_from = summed / (shop.stage_starts[stage + 1] - shop.stage_starts[stage])
        for slot in range(0, slots, LANES):
            to_come = add(to_come, multiply(load(nodes.left, node * slots + slot), load(pool.costs, slot)))
        store(singles, lanes, to_come)
        for lane in range(LANES):
            promise += singles[lanes + lane]
        for slot in range(0, slots, LANES):
            wanted = lanes_below(splat(0.0), load(nodes.left, node * slots + slot))
            if not wanted:
                continue
            rises = _rises(shop, tables, pool, nodes.last[node], singles, slot)
            wanted &= lanes_below(rises, splat(heap[0].promise - promise))
            store(singles, lanes, rises)
            lane = 0
            while wanted:
                if wanted & 1 and promise + singles[lanes + lane] < heap[0].promise:
                    child, job = heap[width], pool.job[slot + lane]
                    child.promise, child.parent, child.slot = promise + singles[lanes + lane], node, slot + lane
                    child.key = nodes.key[node] ^ tables.keys[1, job]
                    twin = child.key & (len(seen) - 1)
                    if seen[twin].key != child.key or child.promise < seen[twin].promise:
                        seen[twin] = child
                        _sift(heap, width, width)
                wanted, lane = wanted >> 1, lane + 1


@kernel
def _deepen(
    shop: Shop,
    tables: Tables,
    guide: Guide,
    pool: _Pool,
    nodes: _Nodes,
    seen: Table,
    history: NDArray[np.int32],
    passages: Passages,
    heap: Table,
    singles: Singles,
    from_depth: int,
    to_depth: int,
    count: int,
    joined: int,
) -> tuple[int, int]:
    """Returns the number of orders in the last layer, the best first, and of the jobs that have joined the pool."""
    machines, slots, width = machine_count(shop), len(pool.job), len(heap) - 1
    for depth in range(from_depth, to_depth):
        first, following = depth % 2 * history.shape[1], (depth + 1) % 2 * history.shape[1]
        if joined < job_count(shop):
            if joined - depth < slots // 8:  # the orders differ in so many jobs that few are left to choose from
                count = 1
            joined = _refill(shop, guide, pool, nodes.left, first, count, joined)
        for slot in range(slots):
            pool.costs[slot] = guide.job_price[guide.knot[depth + 1], pool.job[slot]]
        for machine in range(machines):
            singles[machines + machine] = guide.time_price[depth + 1, machine]
            singles[2 * machines + machine] = guide.thrift[machine]
        _choose_children(shop, tables, pool, nodes, heap, seen, singles, first, count)
        for size in range(width - 1, 0, -1):
            heap[width] = heap[size]
            heap[size] = heap[0]
            _sift(heap, size, width)
        count = 0
        for place in range(width):
            child, node = heap[place], following + count
            if child.promise >= _FAR:
                break
            twin = seen[child.key & (len(seen) - 1)]
            if twin.key == child.key and twin.promise < child.promise:
                continue
            parent, job = child.parent, pool.job[child.slot]
            for machine in range(machines):
                nodes.free[node, machine], nodes.last[node, machine] = (
                    nodes.free[parent, machine],
                    nodes.last[parent, machine],
                )
            for slot in range(0, slots, LANES):
                store(nodes.left, node * slots + slot, load(nodes.left, parent * slots + slot))
            nodes.left[node * slots + child.slot], nodes.key[node] = 0, nodes.key[parent] ^ tables.keys[0, job]
            cost = pass_job(shop, job, guide.thrift, nodes.free[node], nodes.last[node], passages, 0)
            nodes.cost[node] = nodes.cost[parent] + cost
            history[depth, count, 0], history[depth, count, 1] = parent - first, job
            count += 1
    return count, joined
