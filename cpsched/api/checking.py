"""Checks a schedule from any source."""

from cpsched.api.door import AnySchedule, as_problem, as_schedule
from cpsched.checking import checker
from cpsched.data.problem import Problem


def check(problem: Problem, schedule: AnySchedule) -> checker.Report:
    """Check a Result, its document or file, or a list of operations, each with at least job, machine and start."""
    problem = as_problem(problem)
    return checker.check(problem, as_schedule(schedule, problem))
