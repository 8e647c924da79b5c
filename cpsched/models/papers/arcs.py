"""The binary variables of both models with setups: one job directly after another on a machine."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpsched.models.papers.mip import keep_building
from cpsched.models.runner import Solution
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NO_JOB,
    Orders,
    Shop,
    job_count,
    machine_count,
    orders_as_lists,
    orders_from_lists,
    setup_matrix,
)
from cpsched_heuristics.core.shop.timing import time_orders


class Arc(NamedTuple):
    machine: int
    before: int  # NO_JOB is the papers' dummy job 0
    after: int
    time: int  # the setup and processing of `after`; from the dummy, also the wait for the machine
    chosen: cp_model.IntVar


class Arcs:
    """`closed` adds arcs back to the dummy job: from a machine's last job, or from itself on an idle machine."""

    def __init__(self, run: ShopRun, model: cp_model.CpModel, hint: Orders, closed: bool) -> None:
        self._run, self._model = run, model
        self.into: dict[tuple[int, int], list[Arc]] = defaultdict(list)  # by (machine, job)
        self.out_of: dict[tuple[int, int], list[Arc]] = defaultdict(list)
        shop = run.shop
        for machine in range(machine_count(shop)):
            jobs = np.flatnonzero(shop.processing[:, machine] != CANNOT_RUN).tolist()
            times = setup_matrix(shop, machine) + np.append(shop.processing[:, machine], 0)
            times[NO_JOB, :-1] += shop.available[machine]
            for before in [NO_JOB, *jobs]:
                keep_building(run)
                for after in [NO_JOB, *jobs] if closed else jobs:
                    if before != after or before == NO_JOB:
                        arc = Arc(machine, before, after, int(times[before, after]), model.new_bool_var(""))
                        self.into[machine, after].append(arc)
                        self.out_of[machine, before].append(arc)
        self._forbid_instant_cycles()
        self._hint(hint)

    def __iter__(self) -> Iterator[Arc]:
        for arcs in list(self.out_of.values()):
            keep_building(self._run)
            yield from arcs

    def _forbid_instant_cycles(self) -> None:
        """Completion times rule out every cycle that takes time, and the papers have no others. Ranks do the rest."""
        instant = [arc for arc in self if arc.time == 0 and NO_JOB not in (arc.before, arc.after)]
        jobs = job_count(self._run.shop)
        ranks = [self._model.new_int_var(0, jobs, "") for _ in range(jobs if instant else 0)]
        for arc in instant:
            self._model.add(ranks[arc.after] > ranks[arc.before]).only_enforce_if(arc.chosen)

    def _hint(self, orders: Orders) -> None:
        lists = enumerate(orders_as_lists(orders))
        used = {(machine, *pair) for machine, jobs in lists for pair in pairwise([NO_JOB, *jobs, NO_JOB])}
        for arc in self:
            self._model.add_hint(arc.chosen, arc[:3] in used)

    def read(self, solution: Solution) -> Orders:
        lists: list[list[int]] = [[] for _ in range(machine_count(self._run.shop))]
        for machine, jobs in enumerate(lists):
            while True:
                leaving = self.out_of[machine, jobs[-1] if jobs else NO_JOB]
                job = next((arc.after for arc in leaving if solution.boolean_value(arc.chosen)), NO_JOB)
                if job == NO_JOB:
                    break
                jobs.append(job)
        return orders_from_lists(lists)


def chosen(arcs: list[Arc]) -> cp_model.LinearExpr:
    return cp_model.LinearExpr.sum([arc.chosen for arc in arcs])


def completions(shop: Shop, orders: Orders) -> dict[tuple[int, int], int]:
    """By (machine, job)."""
    completion = time_orders(shop, orders).completion.tolist()
    return {(machine, job): completion[job] for machine, jobs in enumerate(orders_as_lists(orders)) for job in jobs}
