"""Lower bounds on the cost of every schedule that grows from a node."""

import math

from cpsched_heuristics.bounds.ends.tables import Tables, period_of
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, NO_JOB, Shop, job_count, setup, stage_count
from cpsched_heuristics.core.shop.timing import duration, earliest_start, job_cost
from cpsched_heuristics.exact.nodes import (
    COST,
    FREE,
    LAST,
    MACHINE,
    MAKESPAN,
    MAX_TARDINESS,
    REMAINING,
    NodeLayout,
    has_job,
)
from cpsched_heuristics.jit.decorators import inlined

# Rows of the scratch table. The first four are by job, the last by machine.
SCRATCH_ROWS = 5
_ARRIVAL, _END, _WORK, _SETUP, _ORIGIN = range(SCRATCH_ROWS)


@inlined
def _open_part(shop: Shop, layout: NodeLayout, node: Ints, stage: int) -> tuple[int, int, int]:
    """A stage's first open machine, that machine's last job, and the jobs that the stage has yet to run."""
    if shop.permutation or stage == layout.stage_of[node[MACHINE]]:
        return max(node[MACHINE], shop.stage_starts[stage]), node[LAST], node[REMAINING]
    return shop.stage_starts[stage], NO_JOB, layout.visitors[stage]


@inlined
def node_bound(
    shop: Shop, layout: NodeLayout, tables: Tables, node: Ints, worked: float, scratch: Ints, payments: Floats
) -> int:
    """Let each job pass the open machines alone, and share each stage's work evenly. Exact for a complete node.

    The node's makespan and maximum tardiness are raised to their bounds, which changes the cost of no completion and
    lets more nodes be compared. `worked` is that of the open machine. With tables, the jobs also cost no less than
    they must pay from their next stages on, less what the open machines can be paid.
    """
    for job in range(job_count(shop)):
        scratch[_ARRIVAL, job] = node[layout.ready + job]
    job_costs, setups, upstream, priced = 0, 0, 0, -tables.margin
    for stage in range(layout.stage_of[node[MACHINE]], stage_count(shop)):
        first, last, remaining = _open_part(shop, layout, node, stage)
        end = shop.stage_starts[stage + 1]
        for job in range(job_count(shop)):
            scratch[_END, job] = scratch[_WORK, job] = scratch[_SETUP, job] = NEVER
            payments[job] = math.inf
        for machine in range(first, end):
            free = node[FREE + stage] if machine == first else shop.available[machine]
            before = last if machine == first else NO_JOB
            slowed_by = worked if machine == node[MACHINE] else 0.0
            priced -= _try_machine(shop, layout, tables, machine, free, before, slowed_by, remaining, scratch, payments)
        work, tail, due = 0, NEVER, -NEVER
        for job in range(job_count(shop)):
            if has_job(remaining, job):
                leaves = scratch[_ARRIVAL, job] = scratch[_END, job]
                if leaves == NEVER:
                    return NEVER
                priced += payments[job] if len(tables.kind) and not has_job(upstream, job) else 0.0
                work += scratch[_WORK, job]
                setups += scratch[_SETUP, job]
                tail = min(tail, layout.tail[stage, job])
                due = max(due, shop.due[job] - layout.tail[stage, job])
                if stage == layout.last_stage[job]:
                    job_costs += job_cost(shop, job, leaves)
                    node[MAKESPAN] = max(node[MAKESPAN], leaves)
                    node[MAX_TARDINESS] = max(node[MAX_TARDINESS], leaves - shop.due[job])
        upstream |= remaining
        if remaining:
            level = _water_level(scratch, first, end, work)
            node[MAKESPAN] = max(node[MAKESPAN], level + tail)
            node[MAX_TARDINESS] = max(node[MAX_TARDINESS], level - due)
    maxima = shop.makespan_weight * node[MAKESPAN] + shop.max_tardiness_weight * node[MAX_TARDINESS]
    job_costs = max(job_costs, math.ceil(min(max(priced, 0.0), 2.0**59)))
    return int(node[COST] + job_costs + shop.setup_weight * setups + maxima)


@inlined
def _try_machine(
    shop: Shop,
    layout: NodeLayout,
    tables: Tables,
    machine: int,
    free: int,
    last: int,
    worked: float,
    remaining: int,
    scratch: Ints,
    payments: Floats,
) -> float:
    """Lower each remaining job's end, work, setup and payment to what `machine` offers. Returns its best income.

    A job's work counts its least setup from another remaining job. Whichever job comes next, the machine ends no
    earlier than its *origin* plus the work of the jobs that it takes.
    """
    origin, income, row = NEVER, 0.0, tables.first_row[remaining] - 1 if len(tables.first_row) else 0
    for job in range(job_count(shop)):
        row = row + has_job(remaining, job) if len(tables.first_row) else job
        if has_job(remaining, job) and shop.processing[job, machine] != CANNOT_RUN:
            if_next = if_later = setup(shop, machine, last, job)
            for rank in range(job_count(shop)):
                other = layout.predecessors[machine, job, rank]
                if other != job and has_job(remaining, other):
                    if_later = setup(shop, machine, other, job)
                    break
            least = min(if_next, if_later)
            arrival = max(scratch[_ARRIVAL, job], shop.release[job, machine])
            # A machine that has not worked needs no power taken.
            length = duration(shop, job, machine, worked) if worked else shop.processing[job, machine]
            end = earliest_start(shop, free, arrival, least) + length
            start = earliest_start(shop, free, arrival, if_next)
            scratch[_END, job] = min(scratch[_END, job], end)
            scratch[_WORK, job] = min(scratch[_WORK, job], if_later + length)
            scratch[_SETUP, job] = min(scratch[_SETUP, job], least)
            origin = min(origin, start - if_later)
            if len(tables.kind):
                kind = tables.kind[machine]
                payments[job] = min(payments[job], tables.onward[kind, job, period_of(tables, end)])
                income = max(income, tables.quantum[kind] * tables.income[kind, row, period_of(tables, start + length)])
    scratch[_ORIGIN, machine] = origin
    return income


@inlined
def _water_level(scratch: Ints, first: int, end: int, work: int) -> int:
    """The earliest time by which machines `first` up to `end`, each from its origin, can have done `work`."""
    level = NEVER
    while True:
        total, used = work, 0
        for machine in range(first, end):
            if scratch[_ORIGIN, machine] < level:
                total += scratch[_ORIGIN, machine]
                used += 1
        lower = -(-total // used) if used else level
        if lower >= level:
            return level
        level = lower
