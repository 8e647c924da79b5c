"""The problem, as users describe it."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Literal, Self, get_args
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, StrictBool, Tag, model_validator

from cpsched.data.consistency import check_rule_sizes, find_faults
from cpsched.data.decimals import Exact, exact_number
from cpsched.data.document import Document, Record
from cpsched.data.fields import (
    FORBIDDEN,
    LIST_TAG,
    MAP_TAG,
    NUMBER_TAG,
    Amount,
    AmountOrMap,
    Label,
    Moment,
    Name,
    Names,
    SignedAmount,
    Text,
    TimeList,
    TimeMatrix,
    number_or_map,
)
from cpsched.data.rules import Calendar, Fixed, Needs, Predecessor, Resource, Step
from cpsched.data.versions import VERSION, Version, check_version, migration
from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import AnyPath, Writable
from cpsched.limits import (
    MAX_CALENDARS,
    MAX_DETERIORATION,
    MAX_GOALS,
    MAX_LABELS,
    MAX_OPERATIONS,
    MAX_RESOURCES,
    MAX_STEPS,
    MIN_POSITIVE,
    check_size,
)

ObjectiveName = Literal[
    "makespan", "weighted_completion", "weighted_tardiness", "max_tardiness", "tardy_jobs", "total_setup"
]
OBJECTIVES: tuple[ObjectiveName, ...] = get_args(ObjectiveName)
TimeUnit = Literal["second", "minute", "hour", "day"]
SECONDS_PER_UNIT = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


def _known_objectives(objective: object) -> object:
    for name in objective if isinstance(objective, Mapping) else [objective]:
        if name not in OBJECTIVES:
            raise ValueError(f"there is no objective {quoted(name)}. {suggestion(name, OBJECTIVES)}")
    return objective


def _one_or_ranked(objective: object) -> str:
    return LIST_TAG if isinstance(objective, list | tuple) else MAP_TAG


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        near = suggestion(name, sorted(available_timezones()))
        cure = near if near.startswith("Did") else 'Give an IANA name, such as "Europe/Berlin".'
        raise ValueError(f"there is no time zone {quoted(name)}. {cure}") from None
    return name


def _id_or_link(value: object) -> str:
    return MAP_TAG if isinstance(value, Mapping | Predecessor) else NUMBER_TAG


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int | Mapping) else value


Goal = Annotated[
    Annotated[ObjectiveName, Tag(NUMBER_TAG)] | Annotated[dict[ObjectiveName, Amount], Tag(MAP_TAG)],
    Discriminator(number_or_map),
    BeforeValidator(_known_objectives),
]
Objective = Annotated[
    Annotated[Goal, Tag(MAP_TAG)]
    | Annotated[tuple[Goal, ...], Field(min_length=1, max_length=MAX_GOALS), Tag(LIST_TAG)],
    Discriminator(_one_or_ranked),
]
AnyObjective = str | Mapping[str, float] | Sequence[str | Mapping[str, float]]
Link = Annotated[Annotated[Name, Tag(NUMBER_TAG)] | Annotated[Predecessor, Tag(MAP_TAG)], Discriminator(_id_or_link)]


class Machine(Record):
    id: Name
    stage: Name | None = None
    speed: Annotated[Amount, Field(ge=MIN_POSITIVE)] = 1
    available: Amount = 0
    """No setup or job starts before this time."""
    state: Name | None = None
    """The key, usually a family, that it is set up for at the start."""
    pauses: StrictBool = True
    """Whether its work may stop while time is closed."""


class Job(Record):
    id: Name
    processing: AmountOrMap | None = None
    """The work at every stage; or a map of stages to work, and of machines to their own times."""
    family: Name | None = None
    release: AmountOrMap = 0
    """When it reaches its first stage; or a map by machine, where a missing machine means 0."""
    setup: AmountOrMap | None = None
    """It adds to the changeover before each of its operations; or a map by stage or machine. No speed divides it."""
    due: SignedAmount | None = None
    """Lateness counts from it, even if it lies before time 0."""
    weight: Amount = 1
    deadline: Amount | None = None
    """It must be complete by then; `due` is only a wish."""
    after: Annotated[tuple[Link, ...], BeforeValidator(_listed)] = ()
    """The jobs that must be complete before it arrives."""
    pauses: StrictBool | None = None
    """Whether its processing may stop while time is closed. If absent it may, except after a `max_wait`."""
    route: Annotated[tuple[Step, ...], Field(min_length=1, max_length=MAX_STEPS)] | None = None
    """Its own steps, in place of `processing`."""
    min_wait: AmountOrMap | None = None
    """The least time from the end of an operation to the start of its next; or a map by the stage waited for."""
    max_wait: AmountOrMap | None = None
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


class SetupTable(Record):
    on: Names | None = None
    """The stages and machines that it covers; all, if absent."""
    keys: tuple[Name, ...] | None = None
    """The job ids or families that rows and columns stand for; all jobs in order, if absent."""
    times: TimeMatrix
    """times[before][after]. Null forbids the changeover; in an array it is infinity."""
    initial: TimeList | None = None
    """The setup before a machine's first job, by key."""

    def covers(self, machine: Machine) -> bool:
        return self.on is None or machine.id in self.on or machine.stage in self.on

    @property
    def forbids(self) -> bool:
        """Whether any changeover is forbidden."""
        return any(times is not None and times.max(initial=0) == FORBIDDEN for times in (self.times, self.initial))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SetupTable) and all(
            np.array_equal(value, getattr(other, field)) for field, value in self
        )


class Problem(Document):
    """Jobs, machines, setups and an objective."""

    _item_types: ClassVar = {
        "machines": Machine,
        "jobs": Job,
        "setups": SetupTable,
        "route": Step,
        "after": Predecessor,
        "calendars": Calendar,
        "resources": Resource,
        "fixed": Fixed,
    }

    version: Version = VERSION
    """Of the format; the newest, if absent. An older one is brought up to date."""
    name: Annotated[str, Field(strict=True, max_length=10_000)] | None = None
    objective: Objective = "makespan"
    """One objective, or a map of objectives to weights for their weighted sum; or a list of those, as ranked goals.

    If absent: with due dates, weighted_tardiness and then total_setup, or makespan without setups; else makespan.
    """
    stages: Names | None = None
    """In the order that jobs visit them; one stage, if absent."""
    machines: Annotated[tuple[Machine, ...], Field(min_length=1)]
    jobs: Annotated[tuple[Job, ...], Field(min_length=1)]
    setups: tuple[SetupTable, ...] = ()
    setup_starts: Literal["early", "after_arrival"] = "early"
    """Whether a setup may run before its job arrives."""
    permutation: StrictBool = False
    """Whether every stage runs the jobs in one order."""
    deterioration: Annotated[Amount, Field(le=MAX_DETERIORATION)] = 0
    """A job takes p × (1 + the normal times of the jobs before it on its machine) to this power."""
    start: Moment | None = None
    """What time 0 is, for reading and showing dates."""
    time_unit: TimeUnit | None = None
    """What 1 is, for reading and showing dates; a minute, if absent."""
    time_zone: Annotated[Text, AfterValidator(known_zone)] | None = None
    """An IANA name. Shifts and dates follow its clock, and times stay elapsed time."""
    calendars: Annotated[tuple[Calendar, ...], Field(max_length=MAX_CALENDARS)] = ()
    resources: Annotated[tuple[Resource, ...], Field(max_length=MAX_RESOURCES)] = ()
    fixed: Annotated[tuple[Fixed, ...], Field(max_length=MAX_OPERATIONS)] = ()

    @model_validator(mode="before")
    @classmethod
    def _check_version_and_size(cls, document: Any) -> Any:
        check_version(document, "problem")
        if isinstance(document, Mapping):
            lists = (document.get("jobs"), document.get("machines"))
            check_size(*(len(items) if isinstance(items, list | tuple) else 0 for items in lists))
            check_rule_sizes(document)
            if document.get("objective", "") is None:
                return {name: value for name, value in document.items() if name != "objective"}
        return document

    @model_validator(mode="after")
    def _settle_and_check(self) -> Self:
        vars(self).update(changed := migration(self))
        self.model_fields_set.update(changed)
        if not self.states_objective:
            vars(self)["objective"] = self._usual_objective()
        check_size(len(self.jobs), len(self.machines), sum(table.times.size for table in self.setups))
        if faults := find_faults(self):
            raise InputError(*faults)
        return self

    def _usual_objective(self) -> Objective:
        """First all that the problem prices."""
        if all(job.due is None for job in self.jobs):
            return "makespan"
        if self.deterioration:  # no method ranks goals under it
            return "weighted_tardiness"
        return "weighted_tardiness", "total_setup" if self.has_setups else "makespan"

    @classmethod
    def from_arrays(
        cls,
        processing: ArrayLike,
        setups: ArrayLike | None = None,
        *,
        machines: int | None = None,
        initial: ArrayLike | None = None,
        release: ArrayLike | None = None,
        due: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        **fields: Any,
    ) -> Self:
        """Parallel machines M1… and jobs 1…n.

        `processing` is [job, machine], with infinity where a machine cannot run a job; or [job], with `machines`
        identical ones. `setups` is [machine, before, after] or one [before, after] for all; `initial` is [machine, job]
        or [job]; `release` is [job] or [job, machine]. `fields` are other fields of the problem, such as `objective`.
        """
        from cpsched.data.arrays import document_from_arrays

        return cls(**document_from_arrays(processing, setups, machines, initial, release, due, weight) | fields)

    @classmethod
    def from_tables(
        cls, jobs: Any, machines: Any = None, changeovers: Any = None, settings: Any = None, **options: Any
    ) -> "Problem":
        """A problem from data frames laid out like the sheets of a workbook."""
        from cpsched.sheets import problem_from_tables

        return problem_from_tables(jobs, machines, changeovers, settings, **options)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, without the fields that have their defaults."""
        head = {"version", "objective"} if self.states_objective else {"version"}
        document = self.model_dump(mode="json", include=head)
        document |= self.model_dump(mode="json", exclude_defaults=True, exclude={"objective", "setups"})
        if self.setups:
            document["setups"] = [table.model_dump(mode="json", exclude_none=True) for table in self.setups]
        return document

    def write(self, path: AnyPath | Writable, format: Literal["json", "xlsx"] | None = None) -> None:
        """Save as JSON or a workbook, by the suffix. A binary file object gets `format`, by default JSON."""
        from cpsched.formats import write_problem

        write_problem(self, path, format)

    def with_objective(self, objective: AnyObjective | None) -> Self:
        """The same problem with another objective; itself for None."""
        return self if objective is None else self.model_validate(dict(self) | {"objective": objective})

    @property
    def states_objective(self) -> bool:
        """If not, `objective` holds the one that was chosen for it."""
        return "objective" in self.model_fields_set

    @property
    def has_setups(self) -> bool:
        arrays = (times for table in self.setups for times in (table.times, table.initial) if times is not None)
        return any(times.any() for times in arrays) or self.has_own_setups

    @property
    def has_own_setups(self) -> bool:
        """Whether any job or step has one."""
        return any(job.setup or (job.route and any(step.setup for step in job.route)) for job in self.jobs)

    @property
    def goals(self) -> list[dict[str, float]]:
        """The weight of each objective in each goal, the most important goal first."""
        ranked = self.objective if isinstance(self.objective, tuple) else [self.objective]
        return [{goal: 1.0} if isinstance(goal, str) else {str(name): goal[name] for name in goal} for goal in ranked]

    @property
    def objective_weights(self) -> dict[str, float]:
        """Those of the first goal."""
        return self.goals[0]

    @property
    def known_unit(self) -> TimeUnit | None:
        """None where its times are bare numbers."""
        return self.time_unit or ("minute" if self.start else None)

    @property
    def unit_seconds(self) -> int:
        return SECONDS_PER_UNIT[self.time_unit or "minute"]

    @property
    def minute(self) -> Fraction:
        """In the problem's unit. Where work has to start just after some moment, it waits no longer than this."""
        return Fraction(60, self.unit_seconds)

    def moment(self, time: float) -> datetime:
        """The date and time that `time` stands for."""
        start = self._local_start()
        try:
            passed = timedelta(seconds=time * self.unit_seconds)
            return start + passed if start.tzinfo is None else (start.astimezone(UTC) + passed).astimezone(self._zone())
        except OverflowError:
            raise InputError(f'time {time:g} lies beyond the year 9999. Check "start" and "time_unit".') from None

    def time_of(self, moment: datetime | float) -> Exact:
        """The exact time that a date stands for, by the local clock unless it has an offset. A number is itself."""
        if not isinstance(moment, datetime):
            return exact_number(moment)
        start = self._local_start()
        passed = moment.replace(tzinfo=None) - start.replace(tzinfo=None)
        if start.tzinfo is not None:
            local = moment if moment.tzinfo else moment.replace(tzinfo=self._zone())
            passed += (start.utcoffset() or timedelta()) - (local.utcoffset() or timedelta())
        micros, per_unit = passed // timedelta(microseconds=1), self.unit_seconds * 10**6
        return Fraction(micros, per_unit) if micros % per_unit else micros // per_unit

    def _zone(self) -> tzinfo | None:
        return ZoneInfo(self.time_zone) if self.time_zone else getattr(self.start, "tzinfo", None)

    def _local_start(self) -> datetime:
        if self.start is None:
            raise InputError('start: the problem has none, so its times are not dates. Add "start".')
        return self.start if self.start.tzinfo else self.start.replace(tzinfo=self._zone())

    def __repr__(self) -> str:
        name = f" {quoted(self.name)}" if self.name else ""
        return f"<Problem{name}: {len(self.jobs)} jobs, {len(self.machines)} machines, objective {self.objective}>"

    __str__ = __repr__
