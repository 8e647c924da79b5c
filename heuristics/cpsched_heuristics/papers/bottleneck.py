"""Ramírez Polo's bottleneck heuristic for flexible flow shops."""

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, Shop, stage_count, stage_machines, visits
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.papers.frontier import Frontier, must_give_up


def bottleneck(run: ShopRun, speeds: str) -> None:
    """Schedule up to the busiest stage, then the rest in two ways, and keep the one that ends first."""
    shop, greedy = run.shop, Frontier(run.shop)
    busiest = busiest_stage(shop, divide_by_speed=speeds == "divide")
    visiting = [np.flatnonzero(column) for column in visits(shop).T]
    sequence: list[int] = []
    for stage, jobs in enumerate(visiting[: busiest + 1]):
        sequence = _open_stage(greedy, stage, jobs) if stage == 0 or stage < busiest else []
        sequence += _earliest_end_first(run, greedy, stage, np.setdiff1d(jobs, sequence))
    following = greedy.fork()
    rank = np.full(len(greedy.completion), len(sequence))  # jobs that skip the bottleneck come last
    rank[sequence] = np.arange(len(sequence))
    for stage, jobs in enumerate(visiting[busiest + 1 :], busiest + 1):
        _in_sequence(run, following, stage, jobs[np.argsort(rank[jobs], kind="stable")])
        _earliest_end_first(run, greedy, stage, jobs)
    if not must_give_up(run):
        # Step 5 chooses by makespan, whatever the objective. Step 6, the evaluation, is the run's.
        best = min(following, greedy, key=lambda each: (each.completion.max(), time_orders(shop, each.orders()).cost))
        run.offer(best.orders(), "bottleneck")


def busiest_stage(shop: Shop, divide_by_speed: bool) -> int:
    """Step 1: the most work × total speed / machines, as published, or the most work / total speed."""
    scores = []
    for stage in range(stage_count(shop)):
        machines = stage_machines(shop, stage)
        times, speeds = shop.processing[:, machines], shop.speed[machines]
        eligible = times != CANNOT_RUN
        work = ((times * speeds).sum(axis=1, where=eligible) / np.maximum(1, eligible.sum(axis=1))).sum()
        scores.append(work / speeds.sum() if divide_by_speed else work * speeds.sum() / len(machines))
    return int(np.isclose(scores, max(scores), rtol=1e-12, atol=0).argmax())


def _open_stage(frontier: Frontier, stage: int, jobs: Ints) -> list[int]:
    """Step 2: the first job to arrive, or the heaviest of those, goes to its fastest machine."""
    if not len(jobs):
        return []
    shop, machines = frontier.shop, stage_machines(frontier.shop, stage)
    eligible = shop.processing[jobs][:, machines] != CANNOT_RUN
    arrivals = np.where(eligible, np.column_stack([frontier.arrivals(machine, jobs) for machine in machines]), NEVER)
    first = np.lexsort((-shop.job_costs.rate[jobs], arrivals.min(axis=1)))[0]
    job = int(jobs[first])
    frontier.append(machines[np.where(eligible[first], shop.processing[job, machines], NEVER).argmin()], job)
    return [job]


def _earliest_end_first(run: ShopRun, frontier: Frontier, stage: int, jobs: Ints) -> list[int]:
    """Step 3: always the job and machine that end first, with ties to the heavier job. Returns the jobs in turn."""
    sequence: list[int] = []
    machines = stage_machines(run.shop, stage)
    jobs = jobs[np.argsort(-run.shop.job_costs.rate[jobs], kind="stable")]
    ends = np.column_stack([frontier.ends(machine, jobs) for machine in machines])
    waiting = np.ones(len(jobs), bool)
    while len(sequence) < len(jobs) and not must_give_up(run):
        row, column = divmod(int(ends.argmin()), len(machines))
        frontier.append(machines[column], jobs[row])
        sequence.append(int(jobs[row]))
        waiting[row], ends[row] = False, NEVER
        ends[waiting, column] = frontier.ends(machines[column], jobs[waiting])
    return sequence


def _in_sequence(run: ShopRun, frontier: Frontier, stage: int, jobs: Ints) -> None:
    """Step 4: in the bottleneck's sequence, each job to the machine where it ends first."""
    for job in jobs:
        if must_give_up(run):
            return
        ends = {machine: frontier.ends(machine, np.array([job]))[0] for machine in stage_machines(run.shop, stage)}
        frontier.append(min(ends, key=ends.__getitem__), job)
