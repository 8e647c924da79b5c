"""Repairs a plan that is under way."""

import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, cast

from cpsched.api.door import (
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
from cpsched.data.replanning import Commitments
from cpsched.data.result import Placement, Placements, Progress, Result, has_history, relative_gap
from cpsched.engine.clock import SolveClock
from cpsched.engine.features import features_of, refuse_unsolved
from cpsched.engine.options import Options
from cpsched.errors import InputError, quoted, suggestion
from cpsched.replanning.kept import Keeping
from cpsched.replanning.open_work import with_open_work
from cpsched.replanning.previous import Previous
from cpsched.replanning.remainder import Remainder
from cpsched.replanning.restoring import restored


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
    plan = with_open_work(problem, _timed(problem, as_plan(previous, problem)), moment, notes.append)
    earlier = Previous(problem, plan, moment, notes.append)
    keeping = Keeping(earlier, frozen)
    for note in dict.fromkeys(notes):
        on_note(note) if on_note else warnings.warn(note, stacklevel=2)
    commitments = Commitments(moment, [each.draft for each in keeping.kept], earlier.former(), cost)
    if not keeping.left_in and not any(has_history(each.operation) for each in keeping.kept):
        return carry_out(
            problem, as_hint(hint, problem) or _as_hint(earlier, commitments), settings, clock, commitments
        )
    remainder = Remainder(problem, keeping.kept, keeping.left_in, moment)
    commitments = replace(commitments, kept=remainder.kept)
    start = as_hint(hint, problem) or _as_hint(earlier, commitments)
    result = carry_out(remainder.problem, start, _translating(settings, remainder, commitments), clock, commitments)
    return restored(result, remainder, commitments.former).model_copy(update={"seconds": clock.elapsed()})


def solve_options(given: dict[str, Any]) -> Options:
    known = [field.name for field in fields(Options)]
    if unknown := [name for name in given if name not in known]:
        raise InputError(*(f"there is no option {quoted(name)}. {suggestion(name, known)}" for name in unknown))
    return Options(**given)


def _timed(problem: Problem, plan: Plan) -> Plan:
    """Bare orders are taken to have run as early as they could."""
    has_times = any(row.start is not None or has_history(row) for row in plan)
    return plan if has_times or not plan else Plan(time_orders(problem, plan).operations or plan)


def _as_hint(previous: Previous, commitments: Commitments) -> Placements | None:
    kept = {draft[:2]: draft for draft in commitments.kept}
    hint = []
    for items in previous.lists.values():
        floor = 0.0  # keeps the machine's order, where kept work was pushed back
        for item in (item for item in items if item.task):
            draft, row = kept.get(item.name), item.row
            begin, start = map(float, draft[3:] if draft else (item.begin, item.start))
            floor = start if draft else max(start, floor)
            place = {"job": row.job, "machine": row.machine, "step": item.name[1]}
            hint.append(Placement.model_construct(**cast(Any, place), start=floor, setup_start=begin))
    return hint or None


def _translating(options: Options, remainder: Remainder, commitments: Commitments) -> Options:
    """Callbacks hear of the true problem."""
    on_progress, on_checkpoint = options.on_progress, options.on_checkpoint
    missing = remainder.original.objective_weights.get("total_setup", 0) * remainder.setup_done

    def whole(progress: Progress) -> Progress:
        objective, bound = progress.objective + missing, progress.bound + missing
        return replace(progress, objective=objective, bound=bound, gap=relative_gap(objective, bound))

    return replace(
        options,
        on_progress=on_progress and (lambda progress: on_progress(whole(progress))),
        on_checkpoint=on_checkpoint and (lambda result: on_checkpoint(restored(result, remainder, commitments.former))),
    )
