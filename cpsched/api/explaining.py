"""Says why jobs are late or left out, and what it would cost to take one, or to have it on time."""

from dataclasses import replace
from typing import Any, overload

from cpsched.api.arguments import AnyMoment, AnySchedule, as_plan, as_problem
from cpsched.checking.checker import Check
from cpsched.checking.judging import Judgement, judge
from cpsched.data.entries import Plan
from cpsched.data.problem import Problem
from cpsched.data.result import Result
from cpsched.errors import InputError, quoted
from cpsched.views.comparison import price_in_words, side_by_side, taking_in_words
from cpsched.views.reasons import Explanation, Reasons

_STALL = 2  # seconds; a question that was not asked for a search should not take its whole time limit
_OF_A_REPLAN = ("freeze", "change_cost", "on_note")


@overload
def explain(
    problem: Problem, plan: AnySchedule, job: None = None, *, now: AnyMoment | None = None
) -> list[Explanation]: ...
@overload
def explain(
    problem: Problem,
    plan: AnySchedule,
    job: str,
    *,
    now: AnyMoment | None = None,
    on_time: bool = False,
    **options: Any,
) -> Explanation: ...
def explain(
    problem: Problem,
    plan: AnySchedule,
    job: str | None = None,
    *,
    now: AnyMoment | None = None,
    on_time: bool = False,
    **options: Any,
) -> Explanation | list[Explanation]:
    """Why `job` ends when it does; without one, why each late job does, the latest first, and why any is left out.

    `now` is the moment before which nothing new can start; by default that of the replan which made `plan`. With
    `on_time`, it also replans with the job's due date as a deadline, and says which other jobs then pay. For a
    `job` that is left out, it always searches for a plan that takes it. `options` are those of `replan`.
    """
    problem = as_problem(problem)
    rows = as_plan(plan, problem, now)
    judged = judge(problem, rows)
    reasons = reasons_for(judged)
    if options and not on_time and (job is None or str(job) not in reasons.check.left_out):
        raise InputError(f"{next(iter(options))}: this option is for on_time=True. Add that, or remove it.")
    if job is not None:
        found = reasons.explain(str(job))
        return with_price(found, judged, rows, on_time, **options) if takes_a_search(found, on_time) else found
    if on_time:
        raise InputError("on_time: it needs a job. Name the one that should be on time.")
    return [*map(reasons.explain, reasons.notable_jobs())]


def reasons_for(judged: Judgement) -> Reasons:
    return Reasons(Check(judged.problem, judged.placements, judged.overtime), judged.now, judged.left_in)


def takes_a_search(found: Explanation, on_time: bool) -> bool:
    if on_time and found.due is None:
        raise InputError(f"job {quoted(found.job)} has no due date. Give it one, or ask about another job.")
    return found.verdict == "left_out" or (on_time and found.verdict not in ("on_time", "impossible"))


def with_price(found: Explanation, judged: Judgement, plan: Plan, on_time: bool, **options: Any) -> Explanation:
    """Adds what it takes to have the job in the plan, or on time."""
    problem, previous = judged.problem, plan if plan.is_timed else judged.result
    if not on_time and options.get("stall") is None and options.get("iterations") is None:
        options["stall"] = _STALL
    stays_close = bool(on_time or plan.now or options.get("freeze") or options.get("change_cost"))
    result = _search(_insisting(problem, found.job, on_time), previous, plan.now, stays_close, options)
    comparison = side_by_side(problem, judged.result, result, ("as planned", "on time" if on_time else "taken"))
    if on_time:
        return replace(
            found, on_time=comparison, text=f"{found.text}\n\n{price_in_words(problem, found.job, comparison)}"
        )
    return replace(found, taken=comparison, text=f"{found.text}\n\n{taking_in_words(problem, found.job, comparison)}")


def _insisting(problem: Problem, name: str, on_time: bool) -> Problem:
    """The job may not be left out; and `on_time`, its due date is a deadline."""
    job, news = next(job for job in problem.jobs if job.id == name), dict[str, Any](rejection=None)
    if on_time:
        news["deadline"] = min(time for time in (job.due, job.deadline) if time is not None)
    jobs = tuple(each.model_copy(update=news) if each is job else each for each in problem.jobs)
    changed = problem.model_copy(update={"jobs": jobs})
    goals = [goal for goal in changed.goals if any(goal.values())]  # it may have been the only job with a price
    return (
        changed
        if len(goals) == len(problem.goals)
        else changed.model_copy(update={"objective": tuple(goals) or "makespan"})
    )


def _search(
    problem: Problem, plan: Plan | Result, now: float | None, stays_close: bool, options: dict[str, Any]
) -> Result:
    from cpsched.api.replanning import replan, solve_options
    from cpsched.api.solving import solve

    if stays_close:
        return replan(problem, plan, now or 0, **options)
    solve_options(options := {name: each for name, each in options.items() if name not in _OF_A_REPLAN})
    return solve(problem, hint=plan, **options)
