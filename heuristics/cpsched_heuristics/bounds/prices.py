"""A Lagrangian bound on the makespan of parallel machines.

Give each job a price. If the prices sum to more than the machines together can collect by a deadline, no schedule
ends by it. Subgradient steps on a core of the arcs look for such prices, for ever later deadlines; their running
average is then valued on all arcs, and only that counts.
"""

import numpy as np

from cpsched_heuristics.bounds.soft_flow import SoftFlow, suits_soft_flow
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Shop, job_count, machine_classes
from cpsched_heuristics.exact.walks import Walks

SOURCE = "job prices"
_MAX_JOBS = 500
_MAX_ARCS = 4_000_000
_MIN_ROWS, _MAX_ROWS = 400, 2_500
_CELLS_PER_STEP = 2_000_000
_ARCS_PER_FILL = 100_000_000  # rows × arcs of one class, so that the clock is read often enough
_STEPS = 300
_STEPS_PER_CORE = 25
_CORE_BREADTH, _CORE_ARCS_PER_JOB = 5, 6
_FIRST_STRIDE, _LAST_STRIDE = 0.04, 0.002  # of the mean price
_MOMENTUM = 0.5
_AVERAGING = 0.1
_FLOW_ENTROPIES = (2.0,) * 6 + (1.2,) * 10  # round by round


def prices_fit(shop: Shop) -> bool:
    """Whether an arc for every pair of jobs and every class of machines stays within the memory cap."""
    return job_count(shop) <= _MAX_JOBS and job_count(shop) ** 2 * len(machine_classes(shop)) <= _MAX_ARCS


def bound_by_prices(run: ShopRun) -> None:
    """Raise the bound until the prices settle or the run stops."""
    if not run.stopped() and prices_fit(run.shop):
        raise_prices(run, new_walks(run), _STEPS)


def new_walks(run: ShopRun) -> Walks:
    """A table that reaches the incumbent's makespan, as fine as the size of the shop allows."""
    cells_per_row = job_count(run.shop) * len(machine_classes(run.shop))
    rows = min(max(_CELLS_PER_STEP // cells_per_row, _MIN_ROWS), _MAX_ROWS, _ARCS_PER_FILL // job_count(run.shop) ** 2)
    return Walks(run.shop, min(run.best_cost, run.shop.horizon), rows)


def raise_prices(run: ShopRun, walks: Walks, steps: int) -> Floats:
    """Take `steps` ever shorter steps, report each better bound, and return the prices reached."""
    prices = _first_prices(run, walks)
    average, direction = prices.copy(), np.zeros(walks.jobs)
    aim = _confirm(run, walks, prices, min(run.best_cost - 1, walks.latest))
    for first in range(0, steps, _STEPS_PER_CORE):
        core = walks.core(average, aim, _CORE_BREADTH, _CORE_ARCS_PER_JOB)
        for step in range(first, first + _STEPS_PER_CORE):
            if run.stopped():
                return average
            visits = _visits(core, prices, aim)
            direction += (visits.mean() - visits - direction) * (1 - _MOMENTUM)
            prices += direction * _FIRST_STRIDE * (_LAST_STRIDE / _FIRST_STRIDE) ** (step / steps)
            average += (prices - average) * _AVERAGING
        # The aim is the bound of these prices, not the run's: a better one from elsewhere may be out of reach.
        aim = max(aim, _confirm(run, walks, average, min(run.best_cost - 1, walks.latest, aim + aim // 8 + 2)))
    return average


def _visits(core: Walks, prices: Floats, deadline: int) -> Ints:
    """[job]: how often the machines' best walks run it."""
    whole, visits = core.whole_prices(prices), np.zeros(core.jobs, np.int64)
    for kind, eligible in enumerate(core.eligible):
        core.fill(kind, whole, eligible, deadline)
        core.count_visits(kind, deadline, visits)
    return visits


def _confirm(run: ShopRun, walks: Walks, prices: Floats, deadline: int) -> int:
    """Report the bound that `prices` give on all arcs. Returns the next deadline to refute, at most `deadline`."""
    deadline = max(deadline, 0)
    slacks = slack_by_row(run, walks, prices, deadline)
    return 0 if run.stopped() else min(int(np.searchsorted(slacks, 0)) * walks.grain, deadline)


def slack_by_row(run: ShopRun, walks: Walks, prices: Floats, deadline: int) -> Ints:
    """What the machines can collect by each row, less the whole prices; and the bound that follows is reported.

    If the run stops meanwhile, every entry is negative, and means nothing.
    """
    whole = walks.whole_prices(prices)
    slacks = np.full(deadline // walks.grain + 1, -whole.sum())
    for kind, count in enumerate(walks.counts):
        if run.stopped():
            return np.full_like(slacks, -1)
        slacks += count * walks.fill(kind, whole, walks.eligible[kind], deadline)
    run.raise_bound(int(np.searchsorted(slacks, 0)) * walks.grain, SOURCE)  # every earlier row falls short
    return slacks


def _first_prices(run: ShopRun, walks: Walks) -> Floats:
    """Those of the soft flow, or else each job's time on its best machine with a short setup; scaled to a mean of 1."""
    if suits_soft_flow(run.shop):
        flow = SoftFlow(run.shop)
        for entropy in _FLOW_ENTROPIES:
            if not run.stopped():
                flow.refine(entropy)
        if 0 < flow.prices.mean() < np.inf:
            return np.asarray(flow.prices / flow.prices.mean())
    rank = min(int(walks.counts.sum()) // 2, walks.jobs // 4)
    longest = walks.latest  # also stands in for an arc that does not exist
    times = [arcs.processing + arcs.setup[:, rank].clip(max=longest) for arcs in walks.arcs]
    prices = np.where(walks.eligible, times, np.inf).min(axis=0) + 1e-9
    return np.asarray(prices / prices.mean())
