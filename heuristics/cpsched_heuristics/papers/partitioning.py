"""Al-Salem's Partitioning Heuristic: assign by estimated loads, balance them, and only then sequence."""

from functools import partial

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NO_JOB, Shop, job_count, machine_count, orders_from_lists
from cpsched_heuristics.papers.frontier import Frontier, must_give_up, setups_between

_ROUNDING = 1e-12  # a smaller relative gain in an estimate is none


def partitioning(run: ShopRun, ratio: float, theta: float) -> None:
    shop = run.shop
    processing = np.where(shop.processing == CANNOT_RUN, np.inf, shop.processing)
    setups = np.empty_like(processing)
    for machine in range(machine_count(shop)):
        if must_give_up(run):
            return
        setups[:, machine] = _mean_setups(shop, machine)
    estimates = processing + theta * setups
    assigned = _assign(shop, processing + setups, estimates, ratio)
    _balance(run, estimates, assigned)
    frontier = Frontier(shop)
    for machine in range(machine_count(shop)):
        _nearest_neighbour(frontier, machine, np.flatnonzero(assigned == machine))
    _interchange_neighbours(run, frontier.sequences)
    run.offer(orders_from_lists(frontier.sequences), "partitioning")


def _mean_setups(shop: Shop, machine: int) -> Floats:
    """Each job's mean setup over all that can come before it: another job, or the start."""
    columns = shop.setup_column[machine, :-1]
    rows, counts = np.unique(shop.setup_row[machine], return_counts=True)
    total = counts @ shop.setup_times[rows[:, None] + columns]
    return np.asarray((total - shop.setup_times[shop.setup_row[machine, :-1] + columns]) / job_count(shop))


def _assign(shop: Shop, times: Floats, estimates: Floats, ratio: float) -> Ints:
    """Phase 1: jobs with a clearly best machine go there; the rest, longest first, to the lowest estimate."""
    ranked = np.sort(np.column_stack([times, np.full(len(times), np.inf)]), axis=1)
    settled = ranked[:, 0] / np.maximum(ranked[:, 1], _ROUNDING) < ratio
    assigned = times.argmin(axis=1)
    loads = _estimated_loads(shop, estimates[settled], assigned[settled])
    by_length = np.argsort(-times.mean(axis=1, where=np.isfinite(times)), kind="stable")
    for job in by_length[~settled[by_length]]:
        assigned[job] = machine = (loads + estimates[job]).argmin()
        loads[machine] += estimates[job, machine]
    return np.asarray(assigned)


def _estimated_loads(shop: Shop, estimates: Floats, assigned: Ints) -> Floats:
    work = np.bincount(assigned, estimates[np.arange(len(assigned)), assigned], machine_count(shop))
    return (shop.available + work).astype(float)


def _balance(run: ShopRun, estimates: Floats, assigned: Ints) -> None:
    """Phase 2: the best moves off the largest estimate, then the best exchanges, in turn until neither helps."""
    exchanging, idle_stages = False, 0
    while idle_stages < 2 and not must_give_up(run):
        loads = _estimated_loads(run.shop, estimates, assigned)
        high = assigned[loads[assigned].argmax()]
        given, taken = np.flatnonzero(assigned == high), np.flatnonzero(assigned != high)
        targets = assigned[taken] if exchanging else np.delete(np.arange(len(loads)), high)
        here = loads[high] - estimates[given, high, None] + (estimates[taken, high] if exchanging else 0)
        there = loads[targets] + estimates[given][:, targets] - (estimates[taken, targets] if exchanging else 0)
        peaks = np.maximum(here, there)
        if peaks.min(initial=np.inf) < loads[high] * (1 - _ROUNDING):
            row, column = divmod(int(peaks.argmin()), len(targets))
            assigned[given[row]] = targets[column]
            if exchanging:
                assigned[taken[column]] = high
            idle_stages = 0
        else:
            exchanging, idle_stages = not exchanging, idle_stages + 1


def _nearest_neighbour(frontier: Frontier, machine: int, jobs: Ints) -> None:
    """Phase 3 begins: always the job with the least setup and processing."""
    while len(jobs):
        job = jobs[frontier.ends(machine, jobs).argmin()]
        frontier.append(machine, job)
        jobs = jobs[jobs != job]


def _interchange_neighbours(run: ShopRun, sequences: list[list[int]]) -> None:
    """Phase 3 ends: the best swap of two neighbours on the machine that ends last, while there is a gain."""
    shop, setups = run.shop, partial(setups_between, run.shop)

    def load(machine: int) -> int:
        path = np.array([NO_JOB, *sequences[machine]])
        work = setups(machine, path[:-1], path[1:]).sum() + shop.processing[path[1:], machine].sum()
        return int(shop.available[machine] + work) if sequences[machine] else 0

    loads = np.array([load(machine) for machine in range(len(sequences))])
    while not must_give_up(run):
        machine = int(loads.argmax())
        jobs = sequences[machine]
        path = np.array([NO_JOB, *jobs, NO_JOB])
        before, first, second, after = path[:-3], path[1:-2], path[2:-1], path[3:]
        gains = setups(machine, before, first) + setups(machine, first, second) + setups(machine, second, after)
        gains -= setups(machine, before, second) + setups(machine, second, first) + setups(machine, first, after)
        if gains.max(initial=0) == 0:
            return
        place = int(gains.argmax())
        jobs[place], jobs[place + 1] = jobs[place + 1], jobs[place]
        loads[machine] -= gains[place]
