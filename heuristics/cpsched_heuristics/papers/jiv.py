"""JIV (López, Rozo, Saavedra and Paternina-Arboleda): a list rule for releases and setups."""

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, NO_JOB, Shop, machine_count
from cpsched_heuristics.papers.frontier import Frontier, must_give_up


def jiv(run: ShopRun) -> None:
    """The jobs released first open the machines."""
    schedule_from(run, by_release(run.shop), "jiv")


def by_release(shop: Shop) -> Ints:
    release = np.where(shop.processing == CANNOT_RUN, NEVER, shop.release).min(axis=1)
    return np.argsort(release, kind="stable")


def schedule_from(run: ShopRun, openers: Ints, source: str) -> None:
    """Each machine opens with the next of `openers`. Then the machine whose candidate ends first takes it."""
    shop, frontier, waiting = run.shop, Frontier(run.shop), by_release(run.shop)
    machines = range(machine_count(shop))
    for machine in machines:
        for job in openers[shop.processing[openers, machine] != CANNOT_RUN][:1]:
            frontier.append(machine, job)
            openers, waiting = openers[openers != job], waiting[waiting != job]
    candidates = [_candidate(frontier, machine, waiting) for machine in machines]
    while len(waiting):
        chosen = min(machines, key=lambda machine: candidates[machine][0])
        job = candidates[chosen][1]
        frontier.append(chosen, job)
        waiting = waiting[waiting != job]
        for machine in machines:
            if candidates[machine][1] == job:
                if must_give_up(run):
                    return
                candidates[machine] = _candidate(frontier, machine, waiting)
    run.offer(frontier.orders(), source)


def _candidate(frontier: Frontier, machine: int, waiting: Ints) -> tuple[int, int]:
    """(end, job): the earliest to end of the jobs that meet condition (1), or else of those released first."""
    shop = frontier.shop
    jobs = waiting[shop.processing[waiting, machine] != CANNOT_RUN]
    if not len(jobs):
        return NEVER, NO_JOB
    release = shop.release[jobs, machine]
    ready = frontier.free[machine] + (0 if shop.setup_after_arrival else frontier.setups(machine, jobs))
    no_wait = release <= ready
    jobs = jobs[no_wait if no_wait.any() else release == release.min()]
    ends = frontier.ends(machine, jobs)
    return int(ends.min()), int(jobs[ends.argmin()])
