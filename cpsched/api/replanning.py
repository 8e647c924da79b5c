"""Repairs a plan that is under way."""

import warnings
from collections.abc import Callable, Container
from dataclasses import fields, replace
from functools import partial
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
from cpsched.api.solving import Solving
from cpsched.checking.orders import time_orders
from cpsched.checking.pieces import in_pieces
from cpsched.data.entries import Plan
from cpsched.data.problem import AnyObjective, Problem
from cpsched.data.result import Progress, Result, has_history
from cpsched.engine.clock import SolveClock
from cpsched.engine.options import Options
from cpsched.errors import InputError, quoted, suggestion
from cpsched.replanning.contest import Contest
from cpsched.replanning.interruptions import choices, interrupted
from cpsched.replanning.open_work import with_open_work, without_finished_steps
from cpsched.replanning.scenario import Scenario
from cpsched.replanning.worth import default_change_cost

_MOST_SCENARIOS = 16
_SIFTING = 0.3  # of the time limit, for repairing each scenario before the best one is searched


def replan(
    problem: Problem,
    previous: AnySchedule,
    now: AnyMoment = 0,
    freeze: AnyLength = 0,
    change_cost: float | None = None,
    *,
    objective: AnyObjective | None = None,
    hint: AnySchedule | str | None = None,
    on_note: Callable[[str], object] | None = None,
    **options: Any,
) -> Result:
    """Plan today's `problem` from `now` on, and change little of the `previous` plan.

    Work that begins before `now + freeze` keeps its machine and its place, and nothing else starts before `now`. Each
    operation that gets another machine, or another job before it, adds `change_cost` to the first goal; the result's
    `changes` lists them. By default, the cost is half of what a typical operation is worth, and a large plan is changed
    only for the news. `previous` may report actual starts and ends, and the time left. Remarks go to `on_note`, and
    are warnings without it. `options` are those of `solve`.
    """
    settings = solve_options(options)
    clock, problem = SolveClock(settings), as_problem(problem).with_objective(objective)
    moment, frozen = as_moment("now", now, problem), as_length("freeze", freeze, problem)
    cost = default_change_cost(problem) if change_cost is None else float(as_amount("change_cost", change_cost))
    notes: list[str] = []
    plan = _timed(problem, without_finished_steps(problem, as_plan(previous, problem)))
    plan = with_open_work(problem, in_pieces(problem, plan, moment), moment, notes.append)
    scenario_for = partial(Scenario, problem, plan, moment, frozen, cost, change_cost is None)
    waiting = scenario_for()
    for note in dict.fromkeys([*notes, *waiting.notes]):
        on_note(note) if on_note else warnings.warn(note, stacklevel=2)
    start, shares = as_hint(hint, problem), interrupted(waiting.previous, waiting.kept)
    contest, solves = Contest(2 ** len(shares), cost), dict[Scenario, Solving]()
    for scenario in islice(chain([waiting], map(scenario_for, choices(shares))), _MOST_SCENARIOS):
        heard = _translating(settings, scenario, contest, solves)
        solving = Solving(scenario.problem, start, heard, clock, scenario)
        if shares:
            solving.repair()
        solves[scenario] = solving
        if solving.attempt.run.stop_reason() == "interrupt":
            for each in solves.values():
                each.attempt.run.interrupt()
            break
        if scenario is not waiting and clock.elapsed() > _SIFTING * settings.time_limit:
            break
    for scenario in sorted(solves, key=lambda each: each.rank(solves[each].attempt.repair_rank)):
        contest.results[scenario] = result = solves[scenario].result()
        if result.stopped_by != "proof":
            break
    repair = waiting.repair(solves[waiting].attempt.repair)
    return contest.conclusion().model_copy(update={"seconds": clock.elapsed(), "repair": repair})


def solve_options(given: dict[str, Any]) -> Options:
    known = [field.name for field in fields(Options)]
    if unknown := [name for name in given if name not in known]:
        raise InputError(*(f"there is no option {quoted(name)}. {suggestion(name, known)}" for name in unknown))
    return Options(**given)


def _timed(problem: Problem, plan: Plan) -> Plan:
    """Bare orders are taken to have run as early as they could."""
    has_times = any(row.start is not None or has_history(row) for row in plan)
    return plan if has_times or not plan else plan.with_rows(time_orders(problem, plan).operations or plan)


def _translating(options: Options, scenario: Scenario, contest: Contest, searched: Container[Scenario]) -> Options:
    """Callbacks hear of the true problem, and not of the repairs that only sift the scenarios."""
    on_progress, on_checkpoint = options.on_progress, options.on_checkpoint

    def report(found: Progress) -> None:
        if on_progress and scenario in searched:
            on_progress(contest.progress(scenario.progress(found)))

    def save(found: Result) -> None:
        if on_checkpoint:
            on_checkpoint(contest.checkpoint(scenario, found))

    return replace(options, on_progress=on_progress and report, on_checkpoint=on_checkpoint and save)
