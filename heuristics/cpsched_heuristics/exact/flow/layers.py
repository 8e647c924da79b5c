"""One pass over the partial schedules, in layers with one more operation each."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.ends.tables import Tables
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NEVER, NO_JOB, Orders, Shop, orders_from_lists, setup, stage_machines
from cpsched_heuristics.core.shop.timing import earliest_start
from cpsched_heuristics.exact.flow.moves import BOUND, COST, FIGURES, NO_STATE, ORIGIN, Layer, expand, relink
from cpsched_heuristics.exact.flow.outlook import new_outlook
from cpsched_heuristics.exact.flow.states import PROCESSING, STAGE, StateLayout, first_row


class Pass(NamedTuple):
    cutoff: int  # only schedules whose sums over jobs cost less are of interest
    width: int  # the most states that a layer keeps
    lead: int  # in ticks: stages that are so far ahead of a later one may be relaxed
    for_bound: bool  # whether to spare the states that can no longer raise the bound


class Outcome(NamedTuple):
    bound: int  # on the sums over jobs, and at most the cutoff
    cost: int  # of the best complete state, or NEVER; after a leap, its orders may cost more
    orders: Orders | None


def bytes_per_state(layout: StateLayout) -> int:
    """Of a pass's width: the parents, the room for children, a copy, and each layer's origins."""
    return 4 * (4 * layout.width + 8 * FIGURES) + 8 * int(np.bitwise_count(layout.visitors).sum())


def explore(run: ShopRun, layout: StateLayout, tables: Tables, plan: Pass) -> Outcome:
    shop, outlooks = run.shop, (new_outlook(layout), new_outlook(layout))
    moves = shop.processing.size
    room = plan.width + plan.width // 2 + 2 * moves + 2
    rows, figures = np.empty((room, layout.width), np.int32), np.empty((room, FIGURES), np.int64)
    parents = Layer(first_row(shop, layout)[None], np.zeros((1, FIGURES), np.int64), np.zeros(0, np.int32))
    origins: list[Ints] = []
    bound = plan.cutoff
    for _ in range(int(np.bitwise_count(layout.visitors).sum())):
        limit, done, count = bound if plan.for_bound else plan.cutoff, 0, 0
        children = Layer(rows, figures, np.full(1 << (8 * len(parents.rows)).bit_length(), NO_STATE, np.int32))
        while done < len(parents.rows):
            if run.stopped():
                return Outcome(min(bound, int(parents.figures[:, BOUND].min())), NEVER, None)
            done, count = expand(shop, layout, tables, *outlooks, parents, children, done, count, limit, plan.lead)
            if count + moves >= room or done == len(parents.rows):
                kept, least_dropped = _best(figures[:count, BOUND], plan.width)
                bound, limit = min(bound, least_dropped), min(limit, least_dropped)
                if done < len(parents.rows):
                    count, rows[: len(kept)], figures[: len(kept)] = len(kept), rows[kept], figures[kept]
                    relink(layout, children, count)
        if not len(kept):
            return Outcome(bound, NEVER, None)
        parents = Layer(rows[kept], figures[kept], parents.buckets)
        origins.append(parents.figures[:, ORIGIN].copy())
    best = int(parents.figures[:, COST].argmin())
    cost = int(parents.figures[best, COST])
    return Outcome(min(bound, cost), cost, _orders(shop, layout, origins, best))


def _best(bounds: Ints, width: int) -> tuple[Ints, int]:
    """The states to keep, best first, and the least bound of the others."""
    order = np.argsort(bounds)[: np.count_nonzero(bounds < NEVER)]
    return order[:width], int(bounds[order[width]]) if len(order) > width else NEVER


def _orders(shop: Shop, layout: StateLayout, origins: list[Ints], state: int) -> Orders:
    """An operation that a leap left out goes where it ends first, when its job is wanted further on."""
    (jobs, machines), moves = shop.processing.shape, []
    for layer in reversed(origins):
        state, move = divmod(int(layer[state]), jobs * machines + 1)
        moves += [divmod(move, jobs)] * (move < jobs * machines)
    lists = [[NO_JOB] for _ in range(machines)]
    free, ready, passed = shop.available.copy(), np.zeros(jobs, np.int64), [0] * jobs

    def end_on(machine: int, job: int) -> int:
        arrival = max(ready[job], shop.release[job, machine])
        start = earliest_start(shop, free[machine], arrival, setup(shop, machine, lists[machine][-1], job))
        return int(start + layout.times[PROCESSING, machine, job])

    for machine, job in reversed(moves):
        stage = layout.traits[machine, STAGE]
        for each in range(passed[job], stage + 1):
            if layout.visitors[each] >> job & 1:
                options = [machine] if each == stage else stage_machines(shop, each)
                ready[job], chosen = min((end_on(option, job), option) for option in options)
                free[chosen] = ready[job]
                lists[chosen].append(job)
        passed[job] = stage + 1
    return orders_from_lists(each[1:] for each in lists)
