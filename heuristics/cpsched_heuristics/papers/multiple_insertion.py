"""Multiple insertion: each job in turn goes to the place where its machine ends earliest."""

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Shop, machine_count
from cpsched_heuristics.jit.decorators import kernel
from cpsched_heuristics.papers.frontier import must_give_up
from cpsched_heuristics.papers.sequences import Sequences, as_orders, best_place, empty_sequences, insert


def multiple_insertion(run: ShopRun) -> None:
    sequences = empty_sequences(run.shop)
    for job in longest_first(run.shop).tolist():
        if must_give_up(run):
            return
        insert_at_best_place(run.shop, sequences, job)
    run.offer(as_orders(sequences), "multiple-insertion")


def longest_first(shop: Shop) -> Ints:
    """The jobs, by their time on their fastest machine."""
    return np.argsort(-np.where(shop.processing == CANNOT_RUN, NEVER, shop.processing).min(axis=1), kind="stable")


@kernel
def insert_at_best_place(shop: Shop, sequences: Sequences, job: int) -> None:
    """Ties go to the first machine, then to the first position."""
    least, best_machine, best_position = NEVER, 0, 0
    for machine in range(machine_count(shop)):
        if shop.processing[job, machine] != CANNOT_RUN:
            load, position = best_place(shop, sequences, machine, job)
            if load < least:
                least, best_machine, best_position = load, machine, position
    insert(shop, sequences, best_machine, best_position, job)
