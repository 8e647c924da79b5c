"""The CP-SAT interval model, which takes every rule: a prover, a way to improve plans, and a source of conflicts."""

import numpy as np

from cpsched.engine.scale import Scale
from cpsched.models.interval.formulation.facts import Facts
from cpsched.models.interval.solving import fits, least_size
from cpsched.models.interval.strategy import Strategy
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.of_shop import ShopAsPlant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN


def solve_by_intervals(run: PlantRun, scale: Scale | None) -> None:
    """The whole of `cp`. A plant that is a Shop's has no `scale`."""
    _strategy(run, scale).solve()


def prove_beside_search(run: PlantRun, scale: Scale | None) -> None:
    """CP-SAT's turn while the search runs on the other workers. It returns when it has nothing more to give."""
    _strategy(run, scale).solve_beside_search()


def look_for_conflict(run: PlantRun, scale: Scale | None) -> None:
    """Try to prove, around the rules that the incumbent breaks, that every plan breaks one."""
    if run.in_doubt():
        _strategy(run, scale).look_for_conflict()


def prove_by_intervals(run: ShopRun) -> None:
    """Offer schedules and bounds until a proof or the end of the run. A model that is too large is never built."""
    if (
        run.incumbent is not None
        and not run.stopped()
        and fits(run, least_size(int(np.count_nonzero(run.shop.processing != CANNOT_RUN))))
    ):
        ShopAsPlant(run).solve(run, lambda part: _strategy(part, None).prove())


def _strategy(run: PlantRun, scale: Scale | None) -> Strategy:
    if run.incumbent is None:
        run.offer(dispatch_plant(run.plant), "dispatch")
    return Strategy(run, Facts(run.plant, scale.best_by if scale else None), scale)
