"""The interval model, for a user's own constraints."""

from cpsched.api.arguments import AnySchedule, as_hint, as_problem
from cpsched.api.solving import Solving
from cpsched.data.problem import Problem
from cpsched.data.result import Placements, Result
from cpsched.engine.clock import SolveClock
from cpsched.engine.features import features_of, rules_among
from cpsched.engine.options import Options
from cpsched.errors import InputError, quoted
from cpsched.models.interval.own.model import Model


def build_model(problem: Problem, *, horizon: float | None = None, resolution: float | None = None) -> Model:
    """The problem as a CP-SAT model, to which you add constraints of your own.

    Every job ends by `horizon`, which by default leaves ample room for waiting. The times that you pass to `ticks`
    must be multiples of `resolution`, by default 0.01.
    """
    if as_problem(problem).deterioration:
        raise InputError("deterioration: the interval model does not handle it. Set it to 0, or use cpsched.solve.")
    return Model(
        problem,
        horizon,
        resolution,
        _search,
        bool(rules_among(features_of(problem))) or len(problem.goals) > 1,
        _read_hint,
    )


def _search(options: Options, problem: Problem, hint: Placements | None) -> Result:
    return Solving(problem, hint, options, SolveClock(options)).result()


def _read_hint(hint: AnySchedule, problem: Problem) -> Placements:
    if (schedule := as_hint(hint, problem)) is None or isinstance(schedule, str):
        raise InputError(f"hint: {quoted(hint)} is not a schedule. Give a result, or a Path to a saved one.")
    return schedule
