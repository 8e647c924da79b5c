"""Turns what users pass into data."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from fractions import Fraction
from numbers import Real
from os import PathLike
from typing import Any, Protocol, cast

from cpsched.checking.orders import time_orders, with_states_in_place
from cpsched.data.decimals import Exact, simplest
from cpsched.data.entries import Plan, plan_from
from cpsched.data.problem import Problem
from cpsched.data.result import Placements, Result
from cpsched.errors import InputError, quoted
from cpsched.files import AnyPath, Readable
from cpsched.limits import MAX_NUMBER


class Frame(Protocol):
    """A data frame, of pandas or polars."""

    @property
    def columns(self) -> Any: ...


AnySchedule = Result | Mapping[str, Any] | Sequence[Any] | PathLike[str] | Readable | Frame
AnyMoment = float | date | str
AnyLength = float | timedelta | str


def as_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"problem: {quoted(problem)} is not a Problem. Use cpsched.read or Problem.model_validate.")
    return problem


def as_plan(schedule: AnySchedule, problem: Problem, now: AnyMoment | None = None) -> Plan:
    """From a Result, its document, a list, a map of machines to jobs, a frame or a file. `now` replaces its own."""
    if isinstance(schedule, str | PathLike) or hasattr(schedule, "read"):
        from cpsched.formats import read_schedule

        plan = read_schedule(cast(AnyPath | Readable, schedule), problem)
    elif hasattr(schedule, "columns"):
        from cpsched.sheets import plan_from_frame

        plan = plan_from_frame(schedule, problem)
    else:
        plan = plan_from(schedule, problem)
    plan = with_states_in_place(plan)
    if now is not None:
        plan.now = float(as_moment("now", now, problem))
    return plan


def as_hint(hint: AnySchedule | str | None, problem: Problem) -> Placements | str | None:
    """Text names a method; a file must be a path object."""
    if hint is None or isinstance(hint, str):
        return hint
    if (plan := as_plan(hint, problem)).is_timed:
        return plan.placements()
    return time_orders(problem, plan).operations


def as_moment(name: str, value: AnyMoment, problem: Problem, dates: str | None = None) -> Exact:
    """A number in the problem's unit, a date, or the text of either; or "now", by this computer's clock."""
    if isinstance(value, str) and value.strip().lower() == "now":
        value = datetime.now(problem.moment(0).tzinfo if problem.start else None).replace(second=0, microsecond=0)
    elif isinstance(value, str):
        from cpsched.sheets import typed_moment

        value = typed_moment(name, value, dates)
    if not isinstance(value, date):
        return as_amount(name, value, "a number from 0 up, or a date")
    if problem.start is None:
        raise InputError(f'{name}: it is a date, but the problem has no "start". Give a number, or add a start.')
    moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    if moment.tzinfo and problem.moment(0).tzinfo is None:
        raise InputError(f"{name}: it has a time zone, but the problem has none. Give both one, or neither.")
    if (time := problem.time_of(moment)) < 0:
        fault = f"{moment:%Y-%m-%d %H:%M} is before the problem's start, {problem.moment(0):%Y-%m-%d %H:%M}"
        raise InputError(f"{name}: {fault}. Give a later date.")
    return time


def as_length(name: str, value: AnyLength, problem: Problem) -> Exact:
    """A number in the problem's unit, a timedelta, or text such as "90", "2 h" or "1:30"."""
    if isinstance(value, str):
        from cpsched.sheets import typed_length

        value = typed_length(name, value)
    if not isinstance(value, timedelta) or value < timedelta():
        return as_amount(name, value, "a length of time from 0 up")
    if problem.start is None and problem.time_unit is None:
        raise InputError(f'{name}: it has a unit, but the problem has no "time_unit". Give a plain number.')
    return Fraction(value // timedelta(microseconds=1), problem.unit_seconds * 10**6)


def as_amount(name: str, value: object, cure: str = "a number from 0 up") -> Exact:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or math.isnan(value)
        or not 0 <= float(value) <= MAX_NUMBER
    ):
        raise InputError(f"{name}: {quoted(value)} will not do. Give {cure}.")
    return simplest(float(value))
