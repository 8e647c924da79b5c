"""The parts of a problem that state plant rules."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PrivateAttr, StrictBool, model_validator

from cpsched.data.decimals import Exact
from cpsched.data.document import Record
from cpsched.data.fields import (
    Amount,
    Attributes,
    Count,
    Name,
    OptionalNames,
    Quantities,
    Records,
    Share,
    Takes,
    Text,
    default,
)
from cpsched.data.shifts import parse_shift
from cpsched.data.times import (
    AnySpans,
    Delivery,
    Edge,
    Length,
    Lengths,
    OptionalLength,
    OptionalLengths,
    OptionalTime,
    Span,
)
from cpsched.limits import MAX_MODES, MAX_SKILLS, MAX_SPANS, MIN_POSITIVE

if TYPE_CHECKING:
    from cpsched.data.records import Machine

Activity = Literal["setup", "processing"]
During = Literal["both", "processing", "setup"]
Settled = tuple[tuple[str, Exact, Exact], ...]  # a machine, and a span
Needs = dict[Text, Count]
Spans = Annotated[tuple[Span, ...], Field(max_length=MAX_SPANS)]


def _readable_shift(text: str) -> str:
    parse_shift(text)
    return text


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


Skills = Annotated[tuple[Name, ...], Field(max_length=MAX_SKILLS), BeforeValidator(_listed)]
Shifts = Annotated[tuple[Annotated[Text, AfterValidator(_readable_shift)], ...], Field(min_length=1, max_length=1000)]


class Mode(Record):
    """One way to do an operation."""

    processing: Lengths
    """The stages and machines that can run it, read as a job's processing is."""
    needs: Needs | None = None
    """Units by resource or skill, beside those of its job or step."""
    cost: Amount = 0
    """It is added once to the running cost."""


Modes = Takes[
    Annotated[tuple[Mode, ...], Field(min_length=1, max_length=MAX_MODES)] | None,
    Sequence[Mode | Mapping[str, Any]] | None,
]


class Step(Record):
    """One operation of a route. What it leaves out is taken from its job."""

    processing: OptionalLengths = default(None)
    """The stages and machines that can run it, read as a job's processing is."""
    modes: Modes = default(None)
    """In place of `processing`: the ways to do it, of which a plan picks one."""
    family: Name | None = None
    """Its key in setup tables."""
    setup: OptionalLengths = default(None)
    """It adds to the changeover before it."""
    pauses: StrictBool | None = None
    """Whether it may stop while time is closed. It may not if its job says so."""
    needs: Needs | None = None
    """Units by resource or skill."""
    min_wait: OptionalLength = default(None)
    """The least time from the end of the step before to this one's start."""
    max_wait: OptionalLength = default(None)
    """The most such time; 0 is no wait."""
    attributes: Attributes | None = None
    """Those in which it differs from its job."""
    size: Amount | None = None
    """The room that it takes in a load."""
    max_processing: OptionalLength = default(None)
    """The longest that a load with it may last."""
    transfer: Share | None = None
    """The share of the job that is passed on to this step at a time, so that it overlaps with the step before."""
    consumes: Quantities | None = None
    """By material, what is taken when its processing starts."""
    produces: Quantities | None = None
    """By material, what is added when it ends."""


class Predecessor(Record):
    """A job that must be complete some time before another arrives."""

    job: Name
    lag: Length = default(0)
    """Elapsed time from that job's completion to this one's arrival."""


class Overtime(Record):
    """A span that a plan may buy: whole, and for one machine at a time."""

    model_config = ConfigDict(populate_by_name=True)

    from_: Annotated[Edge, Field(alias="from")]
    """When it begins. Python reserves the word "from", so there it is `from_`."""
    to: Edge
    cost: Amount
    """Of the whole span, for one machine."""


class Calendar(Record):
    """When something can work. It works only while every calendar that covers it is open."""

    on: OptionalNames = default(None)
    """The stages, machines and resources that it covers; all machines, if absent."""
    open: Takes[Spans | None, AnySpans | None] = default(None)
    """Spans of (from, to). With neither this nor `weekly`, it is always open."""
    repeat: OptionalLength = default(None)
    """The period with which the spans of `open` come again."""
    weekly: Takes[Annotated[Shifts, BeforeValidator(_listed)] | None, str | Sequence[str] | None] = default(None)
    """Shifts such as "Mon-Fri 06:00-22:00"."""
    extra: Takes[Spans, AnySpans] = default(())
    """Further open spans, such as overtime that is settled."""
    overtime: Annotated[Records[Overtime], Field(max_length=MAX_SPANS)] = default(())
    """Spans that a plan may buy. One that is bought counts as `extra`, for the work on that machine."""
    closed: Takes[Spans, AnySpans] = default(())
    """Holidays and downtime. They win over everything else."""
    during: During = "both"
    """The activities that it restricts."""
    _settled: Settled = PrivateAttr(default=())

    @property
    def settled(self) -> Settled:
        """In what a replan has left to plan, the overtime that stays bought."""
        return self._settled

    def with_settled(self, spans: Settled) -> Self:
        copy = self.model_copy()
        copy._settled = spans
        return copy

    @model_validator(mode="after")
    def _check_pattern(self) -> Self:
        if self.open is not None and self.weekly is not None:
            raise ValueError('it has both "open" and "weekly". Keep one, and list overtime under "extra".')
        if self.repeat is not None and self.open is None:
            raise ValueError('it has "repeat", but no "open" spans to repeat. Add them, or remove "repeat".')
        period: float | timedelta | None = self.repeat
        if period is not None and (period.total_seconds() if isinstance(period, timedelta) else period) < MIN_POSITIVE:
            raise ValueError('its "repeat" is too small. Give a period above 0.')
        return self


class Resource(Record):
    """A crew or a tool that operations share."""

    id: Name
    capacity: Annotated[Count, Field(ge=1)] = 1
    """How many units there are."""
    during: During = "processing"
    """When it is held; "both" is from the start of the setup to the end of processing, as it is with `mount`."""
    on: OptionalNames = default(None)
    """The stages and machines where it is used; all, if absent."""
    each: Count = 0
    """The units that any operation there takes, unless its `needs` say otherwise."""
    mount: OptionalLength = default(None)
    """For a single tool: a setup is at least this long if the tool was last used on another machine."""
    skills: Takes[Skills, str | Sequence[str]] = default(())
    """`needs` may ask for 1 of a skill, and a plan then picks one resource that has it."""

    @model_validator(mode="after")
    def _check_mount(self) -> Self:
        if self.mount is not None:
            if self.capacity != 1:
                raise ValueError('"mount" is for a single tool. Give each one its own id, and all a common skill.')
            if self.during != "both" and "during" in self.model_fields_set:
                raise ValueError('a tool is held from its "mount" on. Set "during" to "both", or leave that out.')
            vars(self)["during"] = "both"
        return self

    def is_used_on(self, machine: "Machine") -> bool:
        return self.on is None or machine.id in self.on or machine.stage in self.on


class Material(Record):
    """Something that operations consume and produce. Its stock may never be negative."""

    id: Name
    stock: Amount = 0
    """At time 0."""
    deliveries: Takes[tuple[Delivery, ...], AnySpans] = default(())
    """Pairs of (time, quantity)."""


class Fixed(Record):
    """An operation that is pinned to a machine, and perhaps to a time."""

    job: Name
    machine: Name
    start: OptionalTime = default(None)
    """Exactly when its processing begins."""
    step: Annotated[Count, Field(ge=1)] | None = None
    """Which of the job's operations, from 1; the first that the machine can run, if absent."""
