"""Chooses the engine for a problem."""

from cpsched.data.problem import Problem
from cpsched.data.replanning import Commitments
from cpsched.data.result import Placements
from cpsched.engine.attempt import Attempt, Report
from cpsched.engine.clock import SolveClock
from cpsched.engine.options import Options
from cpsched.errors import InputError
from cpsched.methods import find_method
from cpsched.methods.features import Feature, Traits, names_of, rules_of
from cpsched.methods.shop_attempt import ShopAttempt


def _lateness_leads(problem: Problem, options: Options) -> bool:
    """Few schedules tie in lateness, so later goals can wait until it is proven. It then gets the tuned searches."""
    takes_ranked_goals = Feature.RANKED_GOALS in find_method(options.method).takes and not problem.deterioration
    return takes_ranked_goals and problem.objective_weights.keys() == {"weighted_tardiness"}


def new_attempt(
    problem: Problem,
    hint: Placements | str | None,
    options: Options,
    clock: SolveClock,
    report: Report,
    commitments: Commitments | None = None,
) -> Attempt:
    rules = rules_of(problem) | ({Feature.REPLANNING} if commitments else set())
    if not rules or (rules == {Feature.RANKED_GOALS} and _lateness_leads(problem, options)):
        return ShopAttempt(problem, hint, options, clock, report)
    if problem.deterioration:
        raise InputError(f"deterioration: no method handles it together with {names_of(rules)}. Remove one of them.")
    from cpsched.methods.plant_attempt import PlantAttempt  # a problem without rules pays nothing for them

    traits = Traits(rules, len(problem.jobs), len(problem.machines))
    return PlantAttempt(problem, traits, hint, options, clock, report, commitments)
