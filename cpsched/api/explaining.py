"""Says why jobs are late, and what it would cost to have one on time."""

from dataclasses import replace
from typing import Any, overload

from cpsched.api.arguments import AnyMoment, AnySchedule, as_plan, as_problem
from cpsched.checking.judging import Judgement, judge
from cpsched.data.entries import Plan
from cpsched.data.problem import Problem
from cpsched.errors import InputError, quoted
from cpsched.views.comparison import price_in_words, side_by_side
from cpsched.views.reasons import Explanation, Reasons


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
    """Why `job` ends when it does; without one, why each late job does, the latest first.

    `now` is the moment before which nothing new can start; by default that of the replan which made `plan`. With
    `on_time`, it also replans with the job's due date as a deadline, and says which other jobs then pay. `options`
    are those of `replan`.
    """
    problem = as_problem(problem)
    if options and not on_time:
        raise InputError(f"{next(iter(options))}: this option is for on_time=True. Add that, or remove it.")
    rows = as_plan(plan, problem, now)
    judged = judge(problem, rows)
    reasons = Reasons(problem, judged.placements, rows.now, rows.left_in)
    if job is not None:
        found = reasons.explain(str(job))
        return with_price(found, judged, rows, **options) if on_time else found
    if on_time:
        raise InputError("on_time: it needs a job. Name the one that should be on time.")
    return [*map(reasons.explain, reasons.late_jobs())]


def with_price(found: Explanation, judged: Judgement, plan: Plan, **options: Any) -> Explanation:
    """Adds what it takes to have the job on time."""
    if found.due is None:
        raise InputError(f"job {quoted(found.job)} has no due date. Give it one, or ask about another job.")
    if found.verdict == "on_time":
        return found
    from cpsched.api.replanning import replan

    problem, due = judged.problem, found.due
    jobs = tuple(
        job.model_copy(update={"deadline": due if job.deadline is None else min(due, job.deadline)})
        if job.id == found.job
        else job
        for job in problem.jobs
    )
    previous = plan if plan.is_timed else judged.result
    result = replan(problem.model_copy(update={"jobs": jobs}), previous, plan.now or 0, **options)
    comparison = side_by_side(problem, judged.result, result, ("as planned", "on time"))
    return replace(found, on_time=comparison, text=f"{found.text}\n\n{price_in_words(problem, found.job, comparison)}")
