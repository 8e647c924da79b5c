"""The parts of a problem that state plant rules."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from cpsched.data.document import Record
from cpsched.data.fields import Amount, AmountOrMap, Count, Name, Names, Span, Text
from cpsched.data.shifts import parse_shift
from cpsched.limits import MAX_SPANS, MIN_POSITIVE

Activity = Literal["setup", "processing"]
During = Literal["both", "processing", "setup"]
Needs = dict[Text, Count]
Spans = Annotated[tuple[Span, ...], Field(max_length=MAX_SPANS)]


def _readable_shift(text: str) -> str:
    parse_shift(text)
    return text


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


class Step(Record):
    """One operation of a route. What it leaves out is taken from its job."""

    processing: AmountOrMap
    """The stages and machines that can run it, read as a job's processing is."""
    family: Name | None = None
    setup: AmountOrMap | None = None
    pauses: StrictBool | None = None
    needs: Needs | None = None
    min_wait: Amount | None = None
    """The least time from the end of the step before to this one's start."""
    max_wait: Amount | None = None


class Predecessor(Record):
    job: Name
    lag: Amount = 0
    """Elapsed time from that job's completion to this one's arrival."""


class Calendar(Record):
    """When something can work. It works only while every calendar that covers it is open."""

    on: Names | None = None
    """The stages, machines and resources that it covers; all machines, if absent."""
    open: Spans | None = None
    """With neither this nor `weekly`, it is always open."""
    repeat: Annotated[Amount, Field(ge=MIN_POSITIVE)] | None = None
    """The period with which the spans of `open` come again."""
    weekly: (
        Annotated[
            tuple[Annotated[Text, AfterValidator(_readable_shift)], ...],
            Field(min_length=1, max_length=1000),
            BeforeValidator(_listed),
        ]
        | None
    ) = None
    """Shifts such as "Mon-Fri 06:00-22:00"."""
    extra: Spans = ()
    """Overtime."""
    closed: Spans = ()
    """Holidays and downtime. They win over everything else."""
    during: During = "both"
    """The activities that it restricts."""

    @model_validator(mode="after")
    def _check_pattern(self) -> Self:
        if self.open is not None and self.weekly is not None:
            raise ValueError('it has both "open" and "weekly". Keep one, and list overtime under "extra".')
        if self.repeat is not None and self.open is None:
            raise ValueError('it has "repeat", but no "open" spans to repeat. Add them, or remove "repeat".')
        return self


class Resource(Record):
    """A crew or a tool that operations share."""

    id: Name
    capacity: Annotated[Count, Field(ge=1)] = 1
    during: During = "processing"
    """When it is held; "both" is from the start of the setup to the end of processing."""
    on: Names | None = None
    """The stages and machines where it is used; all, if absent."""
    each: Count = 0
    """The units that any operation there takes, unless its `needs` say otherwise."""


class Fixed(Record):
    """An operation that is pinned to a machine, and perhaps to a time."""

    job: Name
    machine: Name
    start: Amount | None = None
    """Exactly when its processing begins."""
    step: Annotated[Count, Field(ge=1)] | None = None
    """Which of the job's operations, from 1; the first that the machine can run, if absent."""
