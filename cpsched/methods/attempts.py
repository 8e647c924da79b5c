"""Chooses the engine for a problem."""

from cpsched.data.problem import Problem
from cpsched.data.replanning import Commitments
from cpsched.data.result import Placements
from cpsched.engine.attempt import Attempt, Report
from cpsched.engine.clock import SolveClock
from cpsched.engine.options import Options
from cpsched.methods.shop_attempt import ShopAttempt


def new_attempt(
    problem: Problem,
    hint: Placements | str | None,
    options: Options,
    clock: SolveClock,
    report: Report,
    commitments: Commitments | None = None,
) -> Attempt:
    return ShopAttempt(problem, hint, options, clock, report)
