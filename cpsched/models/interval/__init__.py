"""The CP-SAT interval model, which takes every rule: a prover, a way to improve plans, and a source of conflicts."""

from cpsched.engine.plant.building import PlantScale
from cpsched.models.interval.formulation.facts import Facts
from cpsched.models.interval.shops import ShopAsPlant, could_fit
from cpsched.models.interval.strategy import Strategy
from cpsched_heuristics.dispatch import dispatch
from cpsched_heuristics.plant.dispatch import dispatch_plant
from cpsched_heuristics.plant.run import PlantRun
from cpsched_heuristics.run import Run


def solve_by_intervals(run: PlantRun, scale: PlantScale) -> None:
    """The whole of `cp` on a plant."""
    _on_plant(run, scale).solve()


def prove_beside_search(run: PlantRun, scale: PlantScale) -> None:
    """CP-SAT's turn while the search runs on the other workers. It returns when it has nothing more to give."""
    _on_plant(run, scale).solve_beside_search()


def look_for_conflict(run: PlantRun, scale: PlantScale) -> None:
    """Try to prove, around the rules that the incumbent breaks, that every plan breaks one."""
    if run.in_doubt():
        _on_plant(run, scale).look_for_conflict()


def solve_shop_by_intervals(run: Run) -> None:
    """The whole of `cp` on a problem without plant rules."""
    _on_shop(run).solve()


def prove_by_intervals(run: Run) -> None:
    """Offer schedules and bounds until a proof or the end of the run. A model that is too large is never built."""
    if not (run.stopped() or run.shop.deterioration) and could_fit(run):
        _on_shop(run).prove()


def _on_plant(run: PlantRun, scale: PlantScale) -> Strategy:
    if run.incumbent is None:
        run.offer(dispatch_plant(run.plant), "dispatch")
    return Strategy(run, Facts(run.plant, scale.best_by), scale)


def _on_shop(run: Run) -> Strategy:
    if run.incumbent is None:
        run.offer(dispatch(run.shop), "dispatch")
    view = ShopAsPlant(run)
    return Strategy(view.within(run), Facts(view.plant, settle=view.timed))
