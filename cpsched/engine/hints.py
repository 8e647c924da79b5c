"""Turns an earlier schedule into job orders, even when the problem has changed since."""

from collections.abc import Sequence

import numpy as np

from cpsched.data.result import Operation, Placement
from cpsched.engine.layout import Layout
from cpsched.errors import InputError
from cpsched_heuristics.dispatch import dispatch
from cpsched_heuristics.shop import Orders, Shop, orders_as_lists, orders_from_lists, stage_count, stage_machines
from cpsched_heuristics.timing import time_orders


def orders_from_hint(layout: Layout, shop: Shop, hint: Sequence[Placement | Operation]) -> Orders:
    """Operations that no longer fit are dropped. Those that the hint lacks go where a plain dispatch would put them."""
    jobs = {job.id: number for number, job in enumerate(layout.problem.jobs)}
    machines = {machine.id: number for number, machine in enumerate(layout.machines)}
    stage_of = [stage for stage in range(stage_count(shop)) for _ in stage_machines(shop, stage)]
    known = [(op.start, jobs[op.job], machines[op.machine]) for op in hint if op.job in jobs and op.machine in machines]
    if not known:
        raise InputError("hint: none of its jobs and machines are in this problem. Give a schedule of this problem.")

    lists: list[list[int]] = [[] for _ in layout.machines]
    placed: set[tuple[int, int]] = set()
    for _, job, machine in sorted(known, key=lambda each: (each[0], bool(layout.work[each[1], each[2]]))):
        if layout.eligible[job, machine] and (job, stage_of[machine]) not in placed:
            placed.add((job, stage_of[machine]))
            lists[machine].append(job)

    plain = dispatch(shop)
    plain_ends = time_orders(shop, plain).ends
    for machine, plain_jobs in enumerate(orders_as_lists(plain)):
        ends = plain_ends[plain.starts[machine] : plain.starts[machine + 1]]
        for job, end in zip(plain_jobs, ends, strict=True):
            if (job, stage_of[machine]) not in placed:
                lists[machine].insert(int(np.searchsorted(ends, end)), job)
    return orders_from_lists([lists[0]] * len(lists) if shop.permutation else lists)
