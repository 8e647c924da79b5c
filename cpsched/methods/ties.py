"""Under a due-date goal most schedules tie. Once it is proven, a short search cuts their changeovers."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from cpsched.data.problem import Problem
from cpsched.engine.options import Options
from cpsched.limits import MAX_GOALS
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import Orders

if TYPE_CHECKING:
    from cpsched_heuristics.plant.run import PlantRun
    from cpsched_heuristics.plant.tables import Plant

ROUNDING_TOLERANCE = 5e-7  # of a cost, for a proof in rounded ticks

_DUE_DATE_GOALS = {"weighted_tardiness", "max_tardiness", "tardy_jobs"}
_LONGEST_POLISHING = 2.0  # seconds
_POLISHING_PER_OPERATION = 0.01
_FEW_OPERATIONS = 100
_LEAST_MOVES = 100  # per operation


def breaks_ties(problem: Problem) -> bool:
    named = {name for goal in problem.goals for name, weight in goal.items() if weight}
    return named <= _DUE_DATE_GOALS and problem.has_setups and len(problem.goals) < MAX_GOALS


def with_tie_break(problem: Problem) -> Problem:
    """With changeovers as one more goal, where they break ties."""
    if not breaks_ties(problem):
        return problem
    return problem.model_copy(update={"objective": (*problem.goals, "total_setup")})


def polishing_seconds(plant: "Plant", options: Options) -> float:
    """Where a seed must fix the schedule, the search counts its moves instead."""
    if options.iterations is not None and options.worker_count == 1:
        return math.inf
    return min(_LONGEST_POLISHING, _POLISHING_PER_OPERATION * len(plant.operations))


def finish_polishing(run: "PlantRun") -> None:
    """Loading the search can use up all of a small problem's time for ties, so it gets some moves in any case."""
    from cpsched_heuristics.plant.search import PlantSearchers

    size = len(run.plant.operations)
    if run.settled and size < _FEW_OPERATIONS and run.rules.iterations is None:
        part = run.polishing_by_count(_LEAST_MOVES * size, _LONGEST_POLISHING - _POLISHING_PER_OPERATION * size)
        if not part.stopped():
            PlantSearchers(part).search(part)


def with_fewer_changeovers(run: Run, problem: Problem, options: Options) -> Orders:
    """The run's proven schedule after that search, which is the one for ranked goals. Rounding may hide a loss."""
    from cpsched.engine.plant.building import to_plant
    from cpsched.engine.plant.relaxing import orders_of_plan, plan_of_orders
    from cpsched_heuristics.plant.bounds import quick_bounds
    from cpsched_heuristics.plant.run import SIMPLE_BOUND, PlantRun
    from cpsched_heuristics.plant.search import PlantSearchers

    assert run.incumbent is not None
    plant, scale = to_plant(with_tie_break(problem), None)
    ranked = PlantRun(
        plant,
        replace(run.rules, gap=0.0, stall=None),
        seed=run.seed,
        clock=run.clock,
        stated=1,
        polishing=polishing_seconds(plant, options),
        tolerance=0.0 if scale.exact else ROUNDING_TOLERANCE,
    ).within(run)
    ranked.offer(plan_of_orders(plant, run.shop, run.incumbent.orders), run.incumbent.source)
    assert ranked.incumbent is not None
    ranked.raise_bound(0, ranked.incumbent.score[1], run.bound_source)
    ranked.raise_bound(1, quick_bounds(plant)[1], SIMPLE_BOUND)
    if not ranked.stopped():
        PlantSearchers(ranked).search(ranked)
    finish_polishing(ranked)
    return orders_of_plan(plant, ranked.incumbent.plan)
