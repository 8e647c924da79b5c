"""Which shops the search in layers takes, and how its time is shared: prices first, then ever wider passes."""

from cpsched_heuristics.bounds.ends.pricing import priced_tables
from cpsched_heuristics.bounds.ends.tables import NO_TABLES, Tables
from cpsched_heuristics.bounds.quick import other_terms_bound
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Shop, job_count, machine_count
from cpsched_heuristics.core.shop.timing import time_orders
from cpsched_heuristics.exact.flow.layers import Pass, bytes_per_state, explore
from cpsched_heuristics.exact.flow.states import LATE, MACHINE_BITS, MOST_JOBS, layout_of
from cpsched_heuristics.exact.paths.network import takes_time

SOURCE = "layered search"

_MOST_COST = 2**50  # so that floating point holds it
_MOST_BYTES = 300_000_000  # for the states
_FIRST_WIDTH, _WIDENING = 200, 4
_SCHEDULE_SHARE = 0.3  # of the time left: the most for a pass that also seeks schedules
_BOUND_PASS_COST = 0.4  # of a pass that also seeks schedules
_LAST_PASS_SHARE = 0.8


def suits_layers(shop: Shop) -> bool:
    small = job_count(shop) <= MOST_JOBS and machine_count(shop) <= 1 << MACHINE_BITS
    per_tick = int(shop.job_costs.rate.sum() + shop.job_costs.late_rate.sum())
    dearest = per_tick * (shop.horizon - min(int(shop.due.min()), 0)) + int(shop.job_costs.late_fee.sum())
    return small and 2 * shop.horizon < LATE and dearest < _MOST_COST and takes_time(shop)


def prove_by_layers(run: ShopRun) -> None:
    if (tables := priced_tables(run)) is not NO_TABLES:
        search_in_layers(run, tables)


def search_in_layers(run: ShopRun, tables: Tables, width: int = _FIRST_WIDTH) -> None:
    """Widen the passes until one drops nothing. Where a leap has let a false schedule through, ask a longer lead."""
    shop, layout, others, lead, for_bound = run.shop, layout_of(run.shop), other_terms_bound(run.shop), 0, False
    sums = shop._replace(makespan_weight=0, max_tardiness_weight=0, setup_weight=0)
    best_pass = (0, 0)  # its bound and its lead. Leaps that bar a proof may still raise the bound soonest
    while not run.stopped():
        began = run.clock.elapsed()
        outcome = explore(run, layout, tables, Pass(run.best_cost - others, width, lead, for_bound))
        best_pass = max(best_pass, (outcome.bound, lead))
        if outcome.orders:
            run.offer(outcome.orders, SOURCE)
        run.raise_bound(outcome.bound + others, SOURCE)
        if outcome.orders and outcome.cost < min(time_orders(sums, outcome.orders).cost, run.best_cost - others):
            lead += lead // 2 + 1 + int(time_orders(shop, outcome.orders).ends.max()) // (2 * job_count(shop))
            continue
        if outcome.bound == outcome.cost:
            return
        affordable = run.remaining() / max(run.clock.elapsed() - began, 1e-6)  # in passes like this one
        if not for_bound and _SCHEDULE_SHARE * affordable < 2:
            for_bound, affordable, lead = True, affordable / _BOUND_PASS_COST, best_pass[1]
        if for_bound:
            growth = _WIDENING if affordable > 4 * _WIDENING else _LAST_PASS_SHARE * affordable
        else:
            growth = min(_WIDENING, _SCHEDULE_SHARE * affordable)
        wider = int(min(growth * width, _MOST_BYTES // bytes_per_state(layout)))
        if wider <= 1.2 * width:
            return
        width = wider
