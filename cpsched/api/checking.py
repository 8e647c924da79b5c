"""Checks a schedule from any source, and sets two side by side."""

from cpsched.api.arguments import AnyMoment, AnySchedule, as_plan, as_problem
from cpsched.checking.book_order import in_book_order
from cpsched.checking.judging import Judgement, judge
from cpsched.data.entries import Plan
from cpsched.data.problem import Problem
from cpsched.views.comparison import Comparison, side_by_side


def check(problem: Problem, schedule: AnySchedule, *, retime: bool = False, now: AnyMoment | None = None) -> Judgement:
    """List every violation, and recompute the metrics. The report's `result` can be saved and charted.

    `schedule` is a Result, its document, file or frame, a list of operations with at least job and machine, or a map
    of machines to their jobs in order. Where a start is missing, or with `retime`, only the orders count, and all work
    starts as early as it can; but what has begun by `now` stays, and nothing else starts before it.
    """
    problem = as_problem(problem)
    return judge(problem, as_plan(schedule, problem, now), retime)


def compare(
    problem: Problem, first: AnySchedule, second: AnySchedule | None = None, *, retime: bool = False
) -> Comparison:
    """Set two plans side by side; or one plan beside the jobs run in the order in which the problem lists them.

    Both are checked against `problem`. With `retime`, each is first timed afresh from its orders.
    """
    problem = as_problem(problem)
    plans = [("plan", first)] if second is None else [("first", first), ("second", second)]
    return compare_plans(problem, [(name, as_plan(plan, problem)) for name, plan in plans], retime)


def compare_plans(problem: Problem, plans: list[tuple[str, Plan]], retime: bool) -> Comparison:
    """One or two plans, with their names."""
    (name, plan), (other_name, other) = plans if plans[1:] else [("order of the rows", in_book_order(problem)), *plans]
    first, second = (judge(problem, each, retime).result for each in (plan, other))
    return side_by_side(problem, first, second, (name, other_name))
