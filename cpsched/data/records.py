"""Machines, jobs and the setups between them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag, model_validator

from cpsched.data.document import Record
from cpsched.data.fields import (
    FORBIDDEN,
    MAP_TAG,
    NUMBER_TAG,
    Amount,
    Attributes,
    Count,
    Label,
    Name,
    OptionalNames,
    Positive,
    Quantities,
    Share,
    State,
    Takes,
    Text,
    default,
)
from cpsched.data.matrices import AnyRow, CostMatrix, TimeList, TimeMatrix
from cpsched.data.rules import Modes, Needs, Predecessor, Step
from cpsched.data.times import Deadline, DueDate, OptionalLength, OptionalLengths, Time, Times
from cpsched.limits import MAX_LABELS, MAX_LOTS, MAX_STEPS


def _id_or_link(value: object) -> str:
    return MAP_TAG if isinstance(value, Mapping | Predecessor) else NUMBER_TAG


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int | Mapping | Predecessor) else value


Link = Annotated[Annotated[Name, Tag(NUMBER_TAG)] | Annotated[Predecessor, Tag(MAP_TAG)], Discriminator(_id_or_link)]
Links = Annotated[tuple[Link, ...], BeforeValidator(_listed)]
Route = Annotated[tuple[Step, ...], Field(min_length=1, max_length=MAX_STEPS)]


class Machine(Record):
    """It runs one job at a time, unless it has a `capacity` or is `unlimited`."""

    id: Name
    stage: Name | None = None
    """One of the problem's `stages`, if it has any."""
    speed: Positive = 1
    """It divides a job's work, unless the job gives this machine's own time."""
    available: Time = default(0)
    """No setup or job starts before this time."""
    state: State | None = None
    """The key, usually a family, that it is set up for at the start; or a map of them by attribute."""
    pauses: StrictBool = True
    """Whether its work may stop while time is closed."""
    cost: Amount = 0
    """For each unit of time that it processes. Setups and closed time are free."""
    blocks_until: Literal["next_start", "next_end"] | None = None
    """With no buffer behind it, a job holds it until the job's next operation starts, or until that ends."""
    capacity: Positive | None = None
    """It runs loads, as an oven does: jobs of one family whose sizes sum to at most this."""
    unlimited: StrictBool = False
    """It takes any number of jobs at once, as a subcontractor does. It has no setups, and only its own calendars."""

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        for field in ("capacity", "blocks_until", "state") if self.unlimited else ():
            if getattr(self, field) is not None:
                raise ValueError(f'it is "unlimited", and so "{field}" has no meaning. Keep one of them.')
        return self

    @property
    def takes_many(self) -> bool:
        """Whether it can run several jobs at once."""
        return self.unlimited or self.capacity is not None

    @property
    def state_key(self) -> str | None:
        """Its state, for a reader that knows no attributes."""
        return self.state.get("family") if isinstance(self.state, dict) else self.state


class Job(Record):
    """An order, which visits the stages in turn or has its own route.

    Times are numbers in the problem's unit, or dates and durations. In a problem's own jobs they are all numbers.
    """

    id: Name
    processing: OptionalLengths = default(None)
    """The work at every stage; or a map of stages to work, and of machines to their own times."""
    modes: Modes = default(None)
    """In place of `processing`: the ways to do it, of which a plan picks one for each operation."""
    family: Name | None = None
    """Its key in setup tables that do not list its id."""
    release: Times = default(0)
    """When it reaches its first stage; or a map by machine, where a missing machine means 0."""
    setup: OptionalLengths = default(None)
    """It adds to the changeover before each of its operations; or a map by stage or machine. No speed divides it."""
    due: DueDate = default(None)
    """Lateness counts from it, even if it lies before time 0. A date without a time means the end of that day."""
    weight: Amount = 1
    """It multiplies its completion or its lateness in the objective."""
    early_weight: Amount = 0
    """The cost of each unit of time that it is complete before `due`."""
    max_early: OptionalLength = default(None)
    """It may not be complete more than this before `due`."""
    rejection: Amount | None = None
    """With it the job is optional, and leaving it out costs this much."""
    deadline: Deadline = default(None)
    """It must be complete by then; `due` is only a wish."""
    after: Takes[Links, str | Predecessor | Sequence[str | Predecessor | Mapping[str, Any]]] = default(())
    """The jobs that must be complete before it arrives."""
    pauses: StrictBool | None = None
    """Whether its processing may stop while time is closed. If absent it may, except after a `max_wait`."""
    route: Takes[Route | None, Sequence[Step | Mapping[str, Any]] | None] = default(None)
    """Its own steps, in place of `processing`."""
    min_wait: OptionalLengths = default(None)
    """The least time from the end of an operation to the start of its next; or a map by the stage waited for."""
    max_wait: OptionalLengths = default(None)
    """The most such time; 0 is no wait."""
    needs: Needs | None = None
    """Units by resource, in place of the resource's `each`; or 1 of a skill."""
    attributes: Attributes | None = None
    """Texts that changeovers depend on, such as {"colour": "red"}."""
    size: Amount = 1
    """The room that it takes in a load."""
    max_processing: OptionalLength = default(None)
    """The longest that a load with it may last."""
    lots: Annotated[Count, Field(ge=1, le=MAX_LOTS)] = 1
    """Its work comes in this many equal lots, each of which follows its route on its own."""
    transfer: Share | None = None
    """The share of it that is passed on from step to step at a time, so that they overlap."""
    consumes: Quantities | None = None
    """By material, what is taken when its first operation starts."""
    produces: Quantities | None = None
    """By material, what is added when its last operation ends."""
    labels: Annotated[dict[Text, Label], Field(max_length=MAX_LABELS)] | None = None
    """Texts for plans and charts, such as the customer. Solvers ignore them."""

    @property
    def predecessors(self) -> list[Predecessor]:
        return [Predecessor(job=each) if isinstance(each, str) else each for each in self.after]

    @property
    def with_steps(self) -> "tuple[Job | Step, ...]":
        return self, *(self.route or ())

    @property
    def limits_waits(self) -> bool:
        return self.max_wait is not None or any(step.max_wait is not None for step in self.route or ())


class Setups(Record):
    """A table of changeover times, which depend on the job directly before."""

    on: OptionalNames = default(None)
    """The stages and machines that it covers; all, if absent."""
    by: Text | None = None
    """The attribute whose values are its keys. Tables that differ in this may cover one machine."""
    keys: Takes[tuple[Name, ...] | None, Sequence[str] | None] = default(None)
    """The job ids or families that rows and columns stand for; all jobs in order, if absent."""
    times: Takes[TimeMatrix, Sequence[AnyRow] | NDArray[Any]] = default(Field(default_factory=lambda: np.zeros((0, 0))))
    """times[before][after]. Null forbids the changeover; in an array it is infinity."""
    initial: Takes[TimeList | None, AnyRow | None] = default(None)
    """The setup before a machine's first job, by key."""
    costs: Takes[CostMatrix | None, Sequence[Sequence[float | None]] | NDArray[Any] | None] = default(None)
    """costs[before][after]. A machine's first job costs by its `state`, and else nothing."""
    change: OptionalLength = default(None)
    """In place of `keys` and `times`: one time for any change of the attribute, or without `by` of the family."""
    cost: Amount | None = None
    """With `change`, what any change costs."""

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if self.change is not None:
            for field in ("keys", "times", "initial", "costs"):
                if getattr(self, field) is not None and len(getattr(self, field)):
                    cure = 'Give one "cost" instead.' if field == "costs" else "Keep one of them."
                    raise ValueError(f'it has both "change" and "{field}". {cure}')
        elif not self.times.size:
            raise ValueError('the field "times" is missing. Add it, or one time for any "change".')
        elif self.cost is not None:
            raise ValueError('it has a "cost", but no "change". Beside "times", give a matrix of "costs".')
        elif self.by is not None and self.keys is None:
            raise ValueError('it has "by", but no "keys". List the values that its rows stand for.')
        return self

    def covers(self, machine: Machine) -> bool:
        return (self.on is None or machine.id in self.on or machine.stage in self.on) and not machine.unlimited

    @property
    def forbids(self) -> bool:
        """Whether any changeover is forbidden."""
        return any(times is not None and times.max(initial=0) == FORBIDDEN for times in (self.times, self.initial))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Setups) and all(np.array_equal(value, getattr(other, field)) for field, value in self)
