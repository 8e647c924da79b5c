"""Turns what users pass into data."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from cpsched.data.problem import Problem
from cpsched.data.result import Placements, Result, placements
from cpsched.errors import InputError, quoted

AnySchedule = Result | Mapping[str, Any] | Sequence[Any] | PathLike[str]


def as_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"problem: {quoted(problem)} is not a Problem. Use cpsched.read or Problem.model_validate.")
    return problem


def as_schedule(schedule: AnySchedule, problem: Problem) -> Placements:
    """The operations of a Result, of its document, of a list, or of a file that holds a schedule of `problem`."""
    if isinstance(schedule, str | PathLike):
        from cpsched.formats import read_schedule

        return tuple(read_schedule(schedule, problem))
    return placements(schedule)


def as_hint(hint: AnySchedule | str | None, problem: Problem) -> Placements | str | None:
    """Text names a method; a file must be a path object."""
    return hint if hint is None or isinstance(hint, str) else as_schedule(hint, problem)
