"""SAP-SL (Rabadi, Moraga and Al-Salem): the shortest adjusted processing time goes to the smallest load."""

import numpy as np

from cpsched_heuristics.core.randomness import Stream, new_stream, random_below
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Shop, job_count, machine_count
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.papers.frontier import must_give_up
from cpsched_heuristics.papers.sequences import Sequences, as_orders, empty_sequences, insert, link


def sap_sl(run: ShopRun) -> None:
    sequences, waiting = empty_sequences(run.shop), np.arange(job_count(run.shop))
    unused = new_stream(0)
    for count in range(len(waiting), 0, -1):
        if must_give_up(run):
            return
        assign_next(run.shop, sequences, waiting, count, False, 0.0, unused)
    run.offer(as_orders(sequences), "sap-sl")


@kernel
def assign_next(
    shop: Shop, sequences: Sequences, waiting: Ints, count: int, at_random: bool, restriction: float, stream: Stream
) -> None:
    """Steps 1 to 4, on the first `count` waiting jobs. Ties go to the first machine, then to the first job.

    `at_random` is Meta-RaPS's step 2': any pair will do whose time is in the lowest `restriction` of their range.
    """
    load = _smallest_load(shop, sequences, waiting, count)
    shortest, longest, chosen_machine, chosen = NEVER, 0, 0, 0
    for machine in range(machine_count(shop)):
        for index in range(count if sequences.loads[machine] == load else 0):
            time = _adjusted_time(shop, sequences, machine, waiting[index])
            if time < shortest:
                shortest, chosen_machine, chosen = time, machine, index
            if longest < time < NEVER:
                longest = time
    if at_random:
        limit, seen = shortest + int((longest - shortest) * restriction), 0
        for machine in range(machine_count(shop)):
            for index in range(count if sequences.loads[machine] == load else 0):
                if _adjusted_time(shop, sequences, machine, waiting[index]) <= limit:
                    seen += 1
                    if random_below(stream, seen) == 0:
                        chosen_machine, chosen = machine, index
    insert(shop, sequences, chosen_machine, sequences.lengths[chosen_machine] + 1, waiting[chosen])
    for index in range(chosen, count - 1):
        waiting[index] = waiting[index + 1]


@inlined
def _adjusted_time(shop: Shop, sequences: Sequences, machine: int, job: int) -> int:
    if shop.processing[job, machine] == CANNOT_RUN:
        return NEVER
    last = sequences.rows[machine, sequences.lengths[machine]]
    return link(shop, machine, last, job) + int(shop.processing[job, machine])


@subroutine
def _smallest_load(shop: Shop, sequences: Sequences, waiting: Ints, count: int) -> int:
    """Among the machines that can run a waiting job."""
    smallest = NEVER
    for machine in range(machine_count(shop)):
        for index in range(count if sequences.loads[machine] < smallest else 0):
            if shop.processing[waiting[index], machine] != CANNOT_RUN:
                smallest = sequences.loads[machine]
                break
    return smallest
