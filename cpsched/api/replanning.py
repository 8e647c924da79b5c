"""Repairs a plan that is under way."""

import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from itertools import chain, islice
from typing import Any

from cpsched.api.arguments import (
    AnyLength,
    AnyMoment,
    AnySchedule,
    as_amount,
    as_hint,
    as_length,
    as_moment,
    as_plan,
    as_problem,
)
from cpsched.api.solving import carry_out
from cpsched.checking.orders import time_orders
from cpsched.data.entries import Plan
from cpsched.data.problem import AnyObjective, Problem
from cpsched.data.result import Result, has_history
from cpsched.engine.clock import SolveClock
from cpsched.engine.features import features_of, refuse_unsolved
from cpsched.engine.options import Options
from cpsched.errors import InputError, quoted, suggestion
from cpsched.replanning.contest import Contest
from cpsched.replanning.interruptions import choices, interrupted
from cpsched.replanning.open_work import with_open_work, without_finished_steps
from cpsched.replanning.scenario import Scenario

_MOST_SCENARIOS = 16
_SIFTING = 0.3  # of the time limit, for repairing each scenario before the best one is searched


def replan(
    problem: Problem,
    previous: AnySchedule,
    now: AnyMoment = 0,
    freeze: AnyLength = 0,
    change_cost: float = 0,
    *,
    objective: AnyObjective | None = None,
    hint: AnySchedule | str | None = None,
    on_note: Callable[[str], object] | None = None,
    **options: Any,
) -> Result:
    """Plan today's `problem` from `now` on, and change little of the `previous` plan.

    Work that begins before `now + freeze` keeps its machine and its place, and nothing else starts before `now`. Each
    operation that gets another machine, or another job before it, adds `change_cost` to the first goal; the result's
    `changes` lists them. `previous` may report actual starts and ends, and the time left. Remarks go to `on_note`, and
    are warnings without it. `options` are those of `solve`.
    """
    settings = solve_options(options)
    clock, problem = SolveClock(settings), as_problem(problem).with_objective(objective)
    refuse_unsolved(features_of(problem))
    moment, frozen = as_moment("now", now, problem), as_length("freeze", freeze, problem)
    cost, notes = float(as_amount("change_cost", change_cost)), list[str]()
    plan = _timed(problem, without_finished_steps(problem, as_plan(previous, problem)))
    plan = with_open_work(problem, plan, moment, notes.append)
    waiting = Scenario(problem, plan, moment, frozen, cost)
    for note in dict.fromkeys([*notes, *waiting.notes]):
        on_note(note) if on_note else warnings.warn(note, stacklevel=2)
    start, shares = as_hint(hint, problem), interrupted(waiting.previous, waiting.kept)
    others = (Scenario(problem, plan, moment, frozen, cost, leaving) for leaving in choices(shares))
    contest = Contest(2 ** len(shares), cost)

    def solve(scenario: Scenario, time_limit: float) -> None:
        clock.time_limit, heard = time_limit, _translating(settings, scenario, contest, time_limit > 0 or not shares)
        result = carry_out(scenario.problem, start or scenario.hint(), heard, clock, scenario.commitments)
        contest.results[scenario] = scenario.result(result)

    if not shares:
        solve(waiting, settings.time_limit)
    for scenario in islice(chain([waiting], others), _MOST_SCENARIOS) if shares else ():
        solve(scenario, 0)
        if contest.was_interrupted or (scenario is not waiting and clock.elapsed() > _SIFTING * settings.time_limit):
            break
    for scenario in contest.contenders() if shares and settings.time_limit else ():
        solve(scenario, settings.time_limit)
    return contest.conclusion().model_copy(update={"seconds": clock.elapsed()})


def solve_options(given: dict[str, Any]) -> Options:
    known = [field.name for field in fields(Options)]
    if unknown := [name for name in given if name not in known]:
        raise InputError(*(f"there is no option {quoted(name)}. {suggestion(name, known)}" for name in unknown))
    return Options(**given)


def _timed(problem: Problem, plan: Plan) -> Plan:
    """Bare orders are taken to have run as early as they could."""
    has_times = any(row.start is not None or has_history(row) for row in plan)
    return plan if has_times or not plan else plan.with_rows(time_orders(problem, plan).operations or plan)


def _translating(options: Options, scenario: Scenario, contest: Contest, is_heard: bool) -> Options:
    """Callbacks hear of the true problem."""
    on_progress, on_checkpoint = (options.on_progress, options.on_checkpoint) if is_heard else (None, None)
    return replace(
        options,
        on_progress=on_progress and (lambda found: on_progress(contest.progress(scenario, scenario.progress(found)))),
        on_checkpoint=on_checkpoint
        and (lambda found: on_checkpoint(contest.checkpoint(scenario, scenario.result(found)))),
    )
