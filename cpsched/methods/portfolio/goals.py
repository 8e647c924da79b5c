"""A whole solve: the first goal of a Shop goes to its specialists, and the later ones to the engines of a Plant."""

import math
from functools import partial
from typing import Any

from cpsched.engine.scale import Scale
from cpsched.methods import engines
from cpsched.methods.portfolio.plant import PlantPortfolio, raise_simple_bounds, use_intervals
from cpsched.methods.portfolio.sharing import Provers, is_counted
from cpsched.methods.portfolio.shop import shop_engines, solve_shop
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.of_shop import ShopAsPlant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.run import Run
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.ranked import SecondGoal, can_weigh_goals
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.search.general.cycles import GeneralSearch

_FIRST_GOAL_SHARE = 0.75  # of the time, at most, where many schedules tie in it
_LONGEST_POLISHING, _POLISHING_PER_OPERATION = 2.0, 0.01  # seconds
_TINY_POLISHING = 0.3
_REPLAN_POLISHING = 5  # times as long: a needless change is more of a nuisance than a changeover
_SECONDS_TO_BEGIN = 2e-6  # for each pair of a job and a machine, to make a Plant of a Shop
_MOST_PAIRS = 2_000_000  # beyond them, that takes too much memory


def polishing_seconds(run: Run[Any], operations: int) -> float:
    """For ties, once the user's goals are proven. Where a seed must fix the schedule, moves are counted instead."""
    seconds = math.inf if is_counted(run) else min(_LONGEST_POLISHING, _POLISHING_PER_OPERATION * operations)
    return seconds * (_REPLAN_POLISHING if run.features & Feature.REPLANNING else 1)


def search_and_prove(provers: Provers, run: Run[Any], scale: Scale) -> None:
    if isinstance(run, PlantRun):
        PlantPortfolio(run, provers, scale).solve(run)
        return
    assert isinstance(run, ShopRun)
    # Few schedules tie in a sum of times, so there the later goals wait for a proof.
    shares_time = run.stated > 1 and not run.features & (Feature.TARDINESS | Feature.COMPLETIONS) and _has_later(run)
    timed = shares_time and run.rules.iterations is None
    solve_shop(run.part(_FIRST_GOAL_SHARE * run.remaining()) if timed else run, provers)
    if shares_time or run.is_good_enough(0):
        _turn_to_later_goals(run, provers)


def solve_by_intervals(run: Run[Any], scale: Scale) -> None:
    if isinstance(run, PlantRun):
        use_intervals("solve_by_intervals", scale, run)
        return
    assert isinstance(run, ShopRun)
    if run.incumbent is None:
        run.offer(dispatch(run.shop), "dispatch")
    ShopAsPlant(run).solve(run, partial(use_intervals, "solve_by_intervals", None))
    if run.settled():
        _turn_to_later_goals(run, Provers.NONE)


def engines_of(provers: Provers, run: Run[Any], scale: Scale) -> list[object]:
    if isinstance(run, PlantRun):
        return PlantPortfolio(run, provers, scale).engines()
    assert isinstance(run, ShopRun)
    later = [GeneralSearch, raise_simple_bounds] if _has_later(run) and not _is_tiny(run, provers) else []
    return [*(engine.load() for engine in shop_engines(run, provers)), *later]


def _has_later(run: ShopRun) -> bool:
    return run.goals > 1 and not run.shop.deterioration and run.shop.processing.size <= _MOST_PAIRS


def _is_tiny(run: ShopRun, provers: Provers) -> bool:
    return provers is Provers.ALL and not is_counted(run) and engines.BRANCHING.suits(run.features, run.shop)


def _turn_to_later_goals(run: ShopRun, provers: Provers) -> None:
    if _is_tiny(run, provers) and can_weigh_goals(run):
        seconds = run.remaining() / 2 if run.stated > 1 else _TINY_POLISHING
        SecondGoal(run).solve(run.part(seconds), partial(solve_shop, provers=provers))
        if run.stated == 1:
            return
    if _has_later(run) and not run.stopped() and run.remaining() > _SECONDS_TO_BEGIN * run.shop.processing.size:
        view = ShopAsPlant(run, polishing=polishing_seconds(run, len(run.best.end)))
        view.solve(run, partial(_solve_later_goals, provers if run.stated > 1 else Provers.NONE))


def _solve_later_goals(provers: Provers, run: PlantRun) -> None:
    raise_simple_bounds(run)
    PlantPortfolio(run, provers, None).solve(run)
