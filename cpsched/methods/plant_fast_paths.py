"""Searches and provers that are faster than the general ones, for the plants that they understand."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cpsched_heuristics.plant.routes.annealing import SweepAnnealing, suits_sweeps
from cpsched_heuristics.plant.routes.dispatching import RuleTuning, suits_dispatching
from cpsched_heuristics.plant.routes.evolution import SOURCE, Evolution
from cpsched_heuristics.plant.routes.network import fits_network, loses_nothing, to_network
from cpsched_heuristics.plant.routes.sums import SumAnnealing, suits_sums
from cpsched_heuristics.plant.routes.tabu_search import TabuSearch
from cpsched_heuristics.plant.routes.tour import is_line_with_short_waits, to_tour
from cpsched_heuristics.plant.run import PlantRun
from cpsched_heuristics.plant.warp.search import WarpSearch, suits_warp
from cpsched_heuristics.run import Incumbent, Run

_TRIAL_SHARE = 0.1  # of the time, for a fast path that leaves out some rule
_DISPATCHING_SHARE = 0.6  # at most; it ends when it stops gaining
_DOUBTING_SHARE = 0.3  # while no plan keeps the rules
_RANKED_SHARE = 0.6  # for the first of several goals
_OPENING_SHARE, _OPENING_SECONDS = 0.05, 2e-3  # the latter for each operation
_LONGEST_LEAD = 4e-4  # seconds, times the square of the operations: the provers wait meanwhile
_PROVABLE_OPERATIONS = 120
_LEAST_PROOF_SHARE = 0.1
_CARRYING_SHARE = 0.05  # of a thread's time


class FastPath:
    """For the first goal of one solve. `run` has a plan already, and `solve_shop` is a method for a Shop."""

    def __init__(self, run: PlantRun, solve_shop: Callable[[Run], None]) -> None:
        plant, self._solve_shop = run.plant, solve_shop
        self._tour = to_tour(plant) if is_line_with_short_waits(plant) else None
        self.is_tour = self._tour is not None
        self._on_routes = not self.is_tour and (fits_network(plant) or suits_sums(plant))
        self._exact = self._on_routes and loses_nothing(plant) and (suits_sweeps(plant) or not len(plant.demands))
        self._exact &= not (suits_sums(plant) and plant.setup_times.any())  # the general search batches better
        self._warps = suits_warp(plant)
        self._share = _RANKED_SHARE if run.stated > 1 else 1.0
        if not (self._tour.is_exact if self._tour else self._exact or self._warps):
            self._share = _TRIAL_SHARE
        self._search: Evolution | WarpSearch | None = None
        self._carried: Incumbent | None = None
        self._next_carry = 0.0

    def lead(self, run: PlantRun) -> None:
        """Its turn on all workers, before the provers and the general search."""
        if suits_dispatching(run.plant):
            RuleTuning().search(_share_of(run, _DISPATCHING_SHARE))
        part = _share_of(run, self._share)
        if part.stopped():
            return
        if self._tour:
            self._solve_tour(part)
        elif self._on_routes or self._warps:
            count, timed = len(run.plant.operations), run.rules.iterations is None
            if self._share < 1 and timed:
                part = part.part(_LONGEST_LEAD * count**2)
            self._search = WarpSearch(run.plant) if self._warps else _new_evolution(part)
            if self._share < 1:
                self._search.search(part)
            elif timed:
                self._search.search(part.part(min(_OPENING_SHARE * run.remaining(), _OPENING_SECONDS * count)))

    def follow(self, run: PlantRun) -> None:
        """Search in place of the general search, if nothing is lost by that. Calls may overlap."""
        if self._search is None or self._share < 1:
            return
        part = run.until(lambda: run.open_goal() > 0 or run.infeasible)
        if run.in_doubt() and run.rules.iterations is None:
            # Only the general search looks for the plan that breaks the rules least.
            gives_up_at = run.clock.elapsed() + _DOUBTING_SHARE * run.remaining()
            part = part.until(lambda: run.in_doubt() and run.clock.elapsed() > gives_up_at)
        self._search.search(part)

    def for_provers(self, run: PlantRun) -> PlantRun:
        """Beyond small plants, a proof comes soon or never, and the search makes better use of the workers."""
        if not isinstance(self._search, Evolution) or self._share < 1:
            return run
        share = max(_LEAST_PROOF_SHARE, (_PROVABLE_OPERATIONS / len(run.plant.operations)) ** 2)
        return run.part(share * run.remaining())

    def _solve_tour(self, run: PlantRun) -> None:
        assert self._tour is not None
        rules, on_change = replace(run.rules, gap=0.0, stall=None), partial(self._carry_over, run)
        inner = Run(self._tour.shop, rules, seed=run.seed, clock=run.clock, on_change=on_change)
        try:
            self._solve_shop(inner.within(run).until(run.stopped))
        finally:
            self._next_carry = 0.0
            self._carry_over(run, inner)

    def _carry_over(self, run: PlantRun, inner: Run) -> None:
        assert self._tour is not None
        best, began = inner.incumbent, run.clock.elapsed()
        if best is not None and best is not self._carried and began >= self._next_carry:
            self._carried = best
            run.offer(self._tour.plan(best.orders), SOURCE)
            self._next_carry = began + (run.clock.elapsed() - began) / _CARRYING_SHARE
        if self._tour.is_exact:
            run.raise_bound(0, inner.bound, inner.bound_source)


def _share_of(run: PlantRun, share: float) -> PlantRun:
    """Until the first goal is proven. Counted iterations are not cut short by the clock."""
    part = run.part() if run.rules.iterations is not None else run.part(share * run.remaining())
    return part.until(lambda: run.open_goal() > 0)


def _new_evolution(run: PlantRun) -> Evolution:
    plant, best = run.plant, run.incumbent
    assert best is not None
    network = to_network(plant, int(best.end.max()))
    if suits_sums(plant):
        return Evolution(run, partial(SumAnnealing, plant, network))
    if suits_sweeps(plant):
        return Evolution(run, partial(SweepAnnealing, plant, network))
    return Evolution(run, partial(TabuSearch, network))
