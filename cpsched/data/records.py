"""Machines, jobs and the setups between them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag

from cpsched.data.document import Record
from cpsched.data.fields import FORBIDDEN, MAP_TAG, NUMBER_TAG, Amount, Label, Name, OptionalNames, Takes, Text, default
from cpsched.data.matrices import AnyRow, CostMatrix, TimeList, TimeMatrix
from cpsched.data.rules import Needs, Predecessor, Step
from cpsched.data.times import Deadline, DueDate, OptionalLength, OptionalLengths, Time, Times
from cpsched.limits import MAX_LABELS, MAX_STEPS, MIN_POSITIVE


def _id_or_link(value: object) -> str:
    return MAP_TAG if isinstance(value, Mapping | Predecessor) else NUMBER_TAG


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int | Mapping | Predecessor) else value


Link = Annotated[Annotated[Name, Tag(NUMBER_TAG)] | Annotated[Predecessor, Tag(MAP_TAG)], Discriminator(_id_or_link)]
Links = Annotated[tuple[Link, ...], BeforeValidator(_listed)]
Route = Annotated[tuple[Step, ...], Field(min_length=1, max_length=MAX_STEPS)]


class Machine(Record):
    """It runs one job at a time."""

    id: Name
    stage: Name | None = None
    """One of the problem's `stages`, if it has any."""
    speed: Annotated[Amount, Field(ge=MIN_POSITIVE)] = 1
    """It divides a job's work, unless the job gives this machine's own time."""
    available: Time = default(0)
    """No setup or job starts before this time."""
    state: Name | None = None
    """The key, usually a family, that it is set up for at the start."""
    pauses: StrictBool = True
    """Whether its work may stop while time is closed."""
    cost: Amount = 0
    """For each unit of time that it processes. Setups and closed time are free."""


class Job(Record):
    """An order, which visits the stages in turn or has its own route.

    Times are numbers in the problem's unit, or dates and durations. In a problem's own jobs they are all numbers.
    """

    id: Name
    processing: OptionalLengths = default(None)
    """The work at every stage; or a map of stages to work, and of machines to their own times."""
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
    """Units by resource, in place of the resource's `each`."""
    labels: Annotated[dict[Text, Label], Field(max_length=MAX_LABELS)] | None = None
    """Texts for plans and charts, such as the customer. Solvers ignore them."""

    @property
    def predecessors(self) -> list[Predecessor]:
        return [Predecessor(job=each) if isinstance(each, str) else each for each in self.after]

    @property
    def limits_waits(self) -> bool:
        return self.max_wait is not None or any(step.max_wait is not None for step in self.route or ())


class Setups(Record):
    """A table of changeover times, which depend on the job directly before."""

    on: OptionalNames = default(None)
    """The stages and machines that it covers; all, if absent."""
    keys: Takes[tuple[Name, ...] | None, Sequence[str] | None] = default(None)
    """The job ids or families that rows and columns stand for; all jobs in order, if absent."""
    times: Takes[TimeMatrix, Sequence[AnyRow] | NDArray[Any]]
    """times[before][after]. Null forbids the changeover; in an array it is infinity."""
    initial: Takes[TimeList | None, AnyRow | None] = default(None)
    """The setup before a machine's first job, by key."""
    costs: Takes[CostMatrix | None, Sequence[Sequence[float | None]] | NDArray[Any] | None] = default(None)
    """costs[before][after]. A machine's first job costs by its `state`, and else nothing."""

    def covers(self, machine: Machine) -> bool:
        return self.on is None or machine.id in self.on or machine.stage in self.on

    @property
    def forbids(self) -> bool:
        """Whether any changeover is forbidden."""
        return any(times is not None and times.max(initial=0) == FORBIDDEN for times in (self.times, self.initial))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Setups) and all(np.array_equal(value, getattr(other, field)) for field, value in self)
