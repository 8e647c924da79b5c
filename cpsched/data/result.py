"""What a solve returns, and what it reports on the way."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self, overload

from pydantic import AfterValidator, ConfigDict, Field, PlainSerializer, PrivateAttr, model_validator

from cpsched.data.document import Record
from cpsched.data.fields import Amount, Attributes, Count, Moment, Name, State, Text, plain
from cpsched.data.problem import Machine, Problem
from cpsched.data.timeline import Timeline, TimeUnit, known_zone
from cpsched.data.versions import VERSION, Version, check_version
from cpsched.errors import InputError
from cpsched.files import AnyPath, Writable

if TYPE_CHECKING:
    from cpsched.charts import Page

Number = Annotated[float, Field(strict=True, allow_inf_nan=False), PlainSerializer(plain)]
_OPTIONAL = (
    "goals",
    "conflict",
    "now",
    "changes",
    "change_cost",
    "repair",
    "shifts",
    "added",
    "dropped",
    "start",
    "time_unit",
    "time_zone",
    "states",
    "left_in",
    "tools_at",
)
_ALWAYS_SAVED = dict.fromkeys(("job", "stage", "machine", "setup", "start", "end", "step", "setup_start"))
HISTORY = ("actual_start", "actual_end", "duration", "setup_from", "tools_from")
"""The fields of an operation that say what really happened. The problem cannot tell, so they are taken on trust."""


class Claim(Record):
    """An operation as someone claims it, perhaps by hand. What follows from the problem may be left out."""

    model_config = ConfigDict(from_attributes=True)

    job: Name
    machine: Name
    end: Number | None = None
    setup: Number | None = None
    stage: Name | None = None
    step: Count | None = None
    setup_start: Number | None = None
    family: Name | None = None
    actual_start: Number | None = None
    actual_end: Number | None = None
    duration: Amount | None = None
    setup_from: State | None = None
    tools_from: dict[Name, Name] | None = None
    attributes: Attributes | None = None
    leave: Number | None = None
    load: Count | None = None
    mode: Count | None = None
    resources: dict[Name, Count] | None = None
    share: Amount | None = None
    lots: tuple[Count, ...] | None = None


class Placement(Claim):
    start: Number


class Operation(Record):
    """One job's visit to one machine. Its times are numbers in the problem's unit."""

    job: Name
    stage: Name | None
    machine: Name
    setup: Number
    start: Number
    """When processing starts, after the setup."""
    end: Number
    step: Count | None = None
    """Which of its job's operations it is, from 1. Results of release 1 have none."""
    setup_start: Number | None = None
    """Equal to `start` with no setup. Results of release 1 have none."""
    family: Name | None = None
    actual_start: Number | None = None
    """If it was reported. Such work is not held to the rules of timing."""
    actual_end: Number | None = None
    duration: Amount | None = None
    """Its processing time, where a report of the work left has revised it, or where it is only the rest of the work."""
    setup_from: State | None = None
    """The state that its machine was left in, by a job that the problem no longer has."""
    tools_from: dict[Name, Name] | None = None
    """The machines on which such jobs left its tools."""
    attributes: Attributes | None = None
    """Those that its machine's changeovers go by."""
    leave: Number | None = None
    """On a machine that blocks, when the job leaves it."""
    load: Count | None = None
    """On a machine that runs loads, which one it is in, from 1. The setup stands on the load's first operation."""
    mode: Count | None = None
    """Which of its modes it runs in, from 1."""
    resources: dict[Name, Count] | None = None
    """The units that it takes by resource, in a problem with skills, modes or mounted tools."""
    share: Amount | None = None
    """Of a job with lots, the part that it does."""
    lots: tuple[Count, ...] | None = None
    """Which of the job's lots those are, from 1 and in running order."""


class DatedOperation(NamedTuple):
    """An operation whose times are dates."""

    job: str
    step: int | None
    machine: str
    setup_start: datetime
    start: datetime
    end: datetime


def has_history(op: Claim | Operation) -> bool:
    return bool(op.setup_from or op.tools_from) or not (op.actual_start is op.actual_end is op.duration is None)


def is_reported(op: Claim | Operation) -> bool:
    return op.actual_start is not None or op.actual_end is not None


def trusted_operations(machine: Machine, rows: Iterable[tuple[Any, ...]]) -> Iterator[Operation]:
    """From (job, setup, start, end, step, setup_start, family), unvalidated: `model_construct` is five times slower."""
    given = set(Operation.model_fields)
    blank: dict[str, Any] = {"machine": machine.id, "stage": machine.stage}
    blank = {name: blank.get(name) for name in Operation.model_fields}  # half the size of one from `dict.fromkeys`
    new, assign = object.__new__, object.__setattr__
    for job, setup, start, end, step, setup_start, family in rows:
        op = new(Operation)
        fields = blank.copy()
        fields["job"], fields["step"], fields["family"] = job, step, family
        fields["setup"], fields["setup_start"], fields["start"], fields["end"] = setup, setup_start, start, end
        assign(op, "__dict__", fields)
        assign(op, "__pydantic_fields_set__", given)
        assign(op, "__pydantic_extra__", None)
        assign(op, "__pydantic_private__", None)
        yield op


class Change(Record):
    """An operation of an earlier plan, as it was and as it is."""

    job: Name
    step: Count
    machine_before: Name
    machine_after: Name
    start_before: Number
    start_after: Number
    follows_before: Name | None = None
    """The job that ran before it on its machine."""
    follows_after: Name | None = None
    end_before: Number | None = None
    """None if the earlier plan did not say."""
    end_after: Number | None = None
    lots: tuple[Count, ...] | None = None
    """Of a job with lots, those that it is about. Each counts as one change."""


class Purchase(Record):
    """A span of overtime that a plan buys for one machine."""

    model_config = ConfigDict(populate_by_name=True)

    machine: Name
    from_: Annotated[Number, Field(alias="from")]
    to: Number
    calendar: Annotated[Count, Field(ge=1)] | None = None
    """Which one's, from 1, where several offer the machine this span. If absent, it is bought in all of them."""


class Repair(Record):
    """The previous orders timed afresh, with new and displaced work put in at its best place. A replan starts there."""

    objective: Number
    changes: Annotated[int, Field(ge=0)]
    keeps_rules: bool


class GoalResult(Record):
    objective: Number
    bound: Number | None
    """It holds among the schedules that are best in the goals before."""


class BrokenRule(Record):
    kind: str
    message: str
    job: Name | None = None
    machine: Name | None = None

    def __str__(self) -> str:
        return self.message


Placements = Sequence[Placement | Operation]


class Schedule(Record):
    """The operations of a result or of a plan, without the figures that were stored beside them."""

    model_config = ConfigDict(extra="ignore")

    operations: tuple[Placement, ...]


class Result(Record):
    """A checked schedule, and a proven bound on how far from the best it can be."""

    _problem: Problem | None = PrivateAttr(default=None)

    version: Version = VERSION
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    """The last two break a rule, with and without a proof that every schedule does."""
    objective: Number
    bound: Number | None
    gap: Number | None
    method: str
    seconds: Number
    found_by: str | None = None
    """The part of the method that found the schedule."""
    proved_by: str | None = None
    """The part of the method that proved the bound."""
    stopped_by: str | None = None
    """proof, gap, stall, time_limit, iterations, interrupt, or finished for a method that ran to its end."""
    metrics: dict[str, Number]
    operations: tuple[Operation, ...]
    """Machine by machine, in running order."""
    rejected: tuple[Name, ...] = ()
    """The optional jobs that are left out."""
    overtime: tuple[Purchase, ...] = ()
    goals: tuple[GoalResult, ...] | None = None
    """With ranked goals, each one's figures. Those above are the first goal's."""
    violations: tuple[BrokenRule, ...] = ()
    conflict: str | None = None
    """With `infeasible`, a few rules that cannot hold together."""
    now: Number | None = None
    """In a replan, the moment from which it was made."""
    changes: tuple[Change, ...] | None = None
    """In a replan, the operations that have another machine, or another job before them."""
    change_cost: Number | None = None
    """In a replan, what each change counted for in the first goal."""
    repair: Repair | None = None
    shifts: tuple[Change, ...] | None = None
    """In a replan, the operations that keep their place, but not their times."""
    added: tuple[Name, ...] | None = None
    """In a replan, the jobs that the previous plan did not have."""
    dropped: tuple[Name, ...] | None = None
    """In a replan, the optional jobs that the previous plan had, and that are now left out."""
    start: Moment | None = None
    """What time 0 is, if the problem has dates. A later problem may start elsewhere."""
    time_unit: TimeUnit | None = None
    """What 1 is, if the problem says. A later problem may count in another unit."""
    time_zone: Annotated[Text, AfterValidator(known_zone)] | None = None
    states: dict[Name, State] | None = None
    """By machine, the key of its setup table that the plan leaves it set up for; or a map of them by attribute."""
    left_in: dict[Name, State] | None = None
    """In a replan, the state that a machine is in at `now`, where work that is no longer listed left it so."""
    tools_at: dict[Name, Name] | None = None
    """Likewise the machine that a tool is mounted on."""

    @model_validator(mode="before")
    @classmethod
    def _check_version(cls, document: Any) -> Any:
        """A result of version 1 only lacks some optional fields."""
        check_version(document, "result")
        return {**document, "version": VERSION} if isinstance(document, Mapping) else document

    def for_problem(self, problem: Problem) -> Self:
        """This result tied to its problem, which charts and workbooks need and a saved result does not hold."""
        tied = self.model_copy()
        tied._problem = problem
        return tied

    def moment(self, time: float) -> datetime:
        """The date and time that one of its times stands for, such as `operation.start`."""
        own = Timeline(self.start, self.time_unit, self.time_zone)
        return (self._problem.timeline if self._problem else own).moment(time)

    def dated(self) -> list[DatedOperation]:
        """The operations, with dates for times."""
        rows = ((op, op.start - op.setup if op.setup_start is None else op.setup_start) for op in self.operations)
        return [
            DatedOperation(op.job, op.step, op.machine, *map(self.moment, (begin, op.start, op.end)))
            for op, begin in rows
        ]

    def to_dict(self) -> dict[str, Any]:
        absent = {name for name in _OPTIONAL if getattr(self, name) is None}
        document = self.model_copy(update={"operations": ()}).model_dump(mode="json", exclude=absent)
        operations = self.model_dump(mode="json", include={"operations"}, exclude_none=True)["operations"]
        document["operations"] = [_ALWAYS_SAVED | op for op in operations]
        document["overtime"] = [each.model_dump(by_alias=True, exclude_none=True) for each in self.overtime]
        return document

    def write(self, path: AnyPath | Writable, format: Literal["json", "xlsx", "csv"] | None = None) -> None:
        """Save as JSON, a workbook or CSV, by the suffix. A binary file object gets `format`, by default JSON."""
        from cpsched.formats import write_result

        write_result(self, self._problem, path, format)

    def to_frame(self) -> Any:
        """The operations as a pandas data frame."""
        from cpsched.sheets import plan_frame

        return plan_frame(self, self._problem)

    @overload
    def gantt(self, path: None = None, *, colour_by: str | None = None) -> "Page": ...
    @overload
    def gantt(self, path: AnyPath, *, colour_by: str | None = None) -> None: ...
    def gantt(self, path: AnyPath | None = None, *, colour_by: str | None = None) -> "Page | None":
        """A Gantt chart: a page that a notebook shows, or a file (html, png, svg or pdf)."""
        from cpsched.charts import gantt

        if self._problem is None:
            raise InputError("this result was loaded without its problem. Call result.for_problem(problem).gantt().")
        return gantt(self, self._problem, path, colour_by)

    def _repr_html_(self) -> str:
        from cpsched.views.notebook import result_tables

        return result_tables(self, self._problem)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and dict(self) == dict(other)

    def __repr__(self) -> str:
        figures = f"objective {self.objective:.10g}, "
        if self.bound is None or self.gap is None:
            figures += f"{len(self.violations)} violations"
        else:
            figures += f"bound {self.bound:.10g}, gap {self.gap:.2%}"
        return f"<Result: {self.status}, {figures}, {len(self.operations)} operations>"

    __str__ = __repr__


@dataclass(frozen=True)
class Progress:
    """The state of a solve, just after `source` bettered its objective or its bound."""

    seconds: float
    objective: float
    bound: float
    gap: float
    source: str
    keeps_rules: bool = True
    """False while the best schedule so far breaks a rule; its objective may then rise."""


def relative_gap(objective: float, bound: float) -> float:
    return max(0.0, (objective - bound) / objective) if objective else 0.0


def placements(schedule: object) -> Placements:
    """The operations of a Result, of its document, or of a list."""
    if isinstance(schedule, Result):
        return schedule.operations
    check_version(schedule, "result")
    document = schedule if isinstance(schedule, Mapping) else {"operations": schedule}
    return Schedule.model_validate(document).operations
