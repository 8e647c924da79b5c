"""A plan as a planner keeps it: perhaps without times, perhaps with reports from the shop floor."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeVar, cast

from pydantic import ConfigDict, StrictBool

from cpsched.data.decimals import Exact, simplest
from cpsched.data.document import Record
from cpsched.data.fields import Amount, Moment, Name, State
from cpsched.data.problem import Problem
from cpsched.data.result import Claim, Number, Operation, Placements, Purchase, Result
from cpsched.data.timeline import SECONDS_PER_UNIT, TimeUnit
from cpsched.data.versions import check_version
from cpsched.errors import InputError, quoted

_TIMES = ("start", "end", "setup_start", "actual_start", "actual_end", "leave", "from_", "to")
_LENGTHS = ("setup", "planned_setup", "duration", "time_left")
_WITH_STEP = re.compile(r"(.+?) ?\[([1-9][0-9]{0,5})\]")  # as the summary of a solve lists it


class Entry(Claim):
    start: Number | None = None
    """Without one, it follows the entry before it on its machine."""
    time_left: Amount | None = None
    """Of its processing, at the moment of a replan."""
    share_left: Amount | None = None
    """The same, as a fraction of its normal time."""
    not_started: StrictBool = False
    planned_setup: Number | None = None
    """Unlike `setup`, it is no claim: it only tells when the setup was to begin."""


Row = Entry | Operation
Timed = TypeVar("Timed", bound=Record)


class Plan(list[Row]):
    def __init__(self, rows: Iterable[Row], now: float | None = None, overtime: Sequence[Purchase] = ()) -> None:
        super().__init__(rows)
        self.overtime = overtime
        self.now = now
        """The moment from which it was replanned."""
        self.left_in: Mapping[str, State] = {}
        self.tools_at: Mapping[str, str] = {}
        """Both as in a Result."""
        self.figures: tuple[float, int] | None = None
        """The weighted completion and the number of violations that it was saved with. An edit changes them."""

    def with_rows(self, rows: Iterable[Row]) -> "Plan":
        plan = Plan(rows)
        vars(plan).update(vars(self))
        return plan

    @property
    def is_timed(self) -> bool:
        return all(row.start is not None or row.actual_start is not None for row in self)

    def placements(self) -> Placements:
        """Of a plan that `is_timed`. An actual start takes the place of the planned one."""
        rows = (row if row.actual_start is None else row.model_copy(update={"start": row.actual_start}) for row in self)
        return cast(Placements, self.with_rows(rows))

    def shifted(self, by: Exact | float, factor: Exact = 1) -> "Plan":
        """For a problem in which the plan's time 0 is `by`, and whose unit fits `factor` times into the plan's."""
        shift = simplest(by) if isinstance(by, float) else by
        if factor == 1 and not shift:
            return self
        shifts = dict.fromkeys(_TIMES, shift) | dict.fromkeys(_LENGTHS, 0)

        def moved(row: Timed) -> Timed:
            times = ((name, time) for name in shifts if (time := getattr(row, name, None)) is not None)
            return row.model_copy(update={name: float(simplest(time) * factor + shifts[name]) for name, time in times})

        plan = self.with_rows(map(moved, self))
        plan.overtime = [*map(moved, self.overtime)]
        plan.now = None if self.now is None else float(simplest(self.now) * factor + shift)
        return plan


class _Document(Record):
    """A result or a plan, whose stored figures are not trusted."""

    model_config = ConfigDict(extra="ignore")

    operations: tuple[Entry, ...]
    overtime: tuple[Purchase, ...] = ()
    now: Number | None = None
    start: Moment | None = None
    time_unit: TimeUnit | None = None
    left_in: dict[Name, State] | None = None
    tools_at: dict[Name, Name] | None = None
    metrics: Any = None
    violations: Any = None


def plan_from(source: object, problem: Problem) -> Plan:
    """From a Result, its document, a list of operations, or a map of machines to their jobs in order."""
    if isinstance(source, Plan):
        return source
    if _holds_orders(source, problem):
        source = _listed_orders(cast(Mapping[Any, Any], source), problem)
    if not isinstance(source, Result):
        check_version(source, "result")
        source = _Document.model_validate(source if isinstance(source, Mapping) else {"operations": source})
    plan = Plan(source.operations, source.now, source.overtime)
    plan.left_in, plan.tools_at = source.left_in or {}, source.tools_at or {}
    with suppress(TypeError, ValueError, KeyError):
        plan.figures = float(source.metrics["weighted_completion"]), len(source.violations)
    unit = SECONDS_PER_UNIT[source.time_unit] if source.time_unit and problem.known_unit else problem.unit_seconds
    shift = problem.time_of(source.start) if source.start and problem.start else 0
    return plan.shifted(shift, Fraction(unit, problem.unit_seconds))


def job_and_step(name: str, jobs: Mapping[str, object]) -> tuple[str, int | None]:
    """Reads "A [2]" as step 2 of job A."""
    match = None if name in jobs else _WITH_STEP.fullmatch(name)
    return (match[1], int(match[2])) if match and match[1] in jobs else (name, None)


def _holds_orders(source: object, problem: Problem) -> bool:
    if not isinstance(source, Mapping) or not source:
        return False
    machines = {machine.id for machine in problem.machines}
    return "operations" not in source or machines.issuperset(source)


def _listed_orders(orders: Mapping[Any, Any], problem: Problem) -> list[Any]:
    jobs, rows = dict.fromkeys(job.id for job in problem.jobs), []
    for machine, listed in orders.items():
        listed = listed.tolist() if hasattr(listed, "tolist") else listed
        if isinstance(listed, str) or not isinstance(listed, Sequence):
            cure = 'Give each machine a list of jobs, or give a result with its "operations".'
            raise InputError(f"{quoted(machine)}: {quoted(listed)} is not a list of jobs. {cure}")
        for item in listed:
            job, step = job_and_step(item, jobs) if isinstance(item, str) else (item, None)
            rows.append({**(item if isinstance(item, Mapping) else {"job": job, "step": step}), "machine": machine})
    return rows
