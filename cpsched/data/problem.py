"""The problem, as users describe it."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from fractions import Fraction
from functools import partial
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field, StrictBool, ValidationInfo, model_validator

from cpsched.data import editing
from cpsched.data.consistency import check_rule_sizes, find_faults
from cpsched.data.dating import in_numbers
from cpsched.data.decimals import Exact, exact_number
from cpsched.data.document import Record, fields_given
from cpsched.data.fields import Amount, Moment, OptionalNames, Records, Takes, Text, default
from cpsched.data.goals import COSTS, DUE_DATE_GOALS, OBJECTIVES, AnyObjective, Objective, ObjectiveName
from cpsched.data.records import Job, Machine, Setups
from cpsched.data.rules import Calendar, Fixed, Material, Mode, Resource
from cpsched.data.timeline import SECONDS_PER_UNIT, Timeline, TimeUnit, known_zone
from cpsched.data.versions import VERSION, Version, check_version, migration
from cpsched.errors import InputError, quoted
from cpsched.files import AnyPath, Writable
from cpsched.limits import MAX_CALENDARS, MAX_DETERIORATION, MAX_MATERIALS, MAX_OPERATIONS, MAX_RESOURCES, check_size

__all__ = ["OBJECTIVES", "SECONDS_PER_UNIT", "AnyObjective", "Job", "Machine", "Problem", "known_zone"]

Part = Job | Machine | Setups | Calendar | Resource | Material | Fixed


class Problem(Record):
    """Jobs, machines, setups and an objective. It is checked as it is made, and cannot be altered."""

    version: Version = VERSION
    """Of the format; the newest, if absent. An older one is brought up to date."""
    name: Annotated[str, Field(strict=True, max_length=10_000)] | None = None
    objective: Takes[Objective, AnyObjective | None] = default("makespan")
    """One objective, or a map of objectives to weights for their weighted sum; or a list of those, as ranked goals.

    If absent: the sum of lateness and all costs that are given; then total_setup, or makespan without setups.
    """
    stages: OptionalNames = default(None)
    """In the order that jobs visit them; one stage, if absent."""
    machines: Annotated[Records[Machine], Field(min_length=1)]
    jobs: Annotated[Records[Job], Field(min_length=1)]
    setups: Records[Setups] = default(())
    """The tables that cover one machine must differ in `by`."""
    setups_combine: Literal["sum", "max"] = "sum"
    """How the times of a machine's tables make one changeover. Their costs always add."""
    setup_starts: Literal["early", "after_arrival", "attached"] = "early"
    """Whether a setup may run before its job arrives. An attached one may, and ends just as processing starts."""
    permutation: StrictBool = False
    """Whether every stage runs the jobs in one order."""
    deterioration: Annotated[Amount, Field(le=MAX_DETERIORATION)] = 0
    """A job takes p × (1 + the normal times of the jobs before it on its machine) to this power."""
    start: Takes[Moment | None, date | str | None] = default(None)
    """The date of time 0. Its ZoneInfo, if it has one, is the `time_zone`."""
    time_unit: TimeUnit | None = None
    """What 1 is, for reading and showing dates; a minute, if absent."""
    time_zone: Annotated[Text, AfterValidator(known_zone)] | None = None
    """An IANA name. Shifts and dates follow its clock, and times stay elapsed time."""
    calendars: Annotated[Records[Calendar], Field(max_length=MAX_CALENDARS)] = default(())
    resources: Annotated[Records[Resource], Field(max_length=MAX_RESOURCES)] = default(())
    materials: Annotated[Records[Material], Field(max_length=MAX_MATERIALS)] = default(())
    fixed: Annotated[Records[Fixed], Field(max_length=MAX_OPERATIONS)] = default(())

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
    def _settle_and_check(self, info: ValidationInfo) -> Self:
        sound = info.context if isinstance(info.context, editing.Sound) else editing.Sound()
        for settle in (migration, partial(in_numbers, sound=sound)):
            vars(self).update(changed := settle(self))
            self.model_fields_set.update(changed)
        if not self.states_objective:
            vars(self)["objective"] = self._usual_objective()
        matrices = (each for table in self.setups for each in (table.times, table.costs) if each is not None)
        check_size(len(self.jobs), len(self.machines), sum(each.size for each in matrices))
        if faults := find_faults(self, [each for each in enumerate(self.jobs) if id(each[1]) not in sound]):
            raise InputError(*faults)
        return self

    def _usual_objective(self) -> Objective:
        """First all that the problem prices."""
        priced: list[ObjectiveName] = ["weighted_tardiness", *self.costs] if self.uses("due") else self.costs
        if not priced:
            return "makespan"
        first = dict.fromkeys(priced, 1.0) if priced[1:] else priced[0]
        if self.deterioration:  # no method ranks goals under it
            return first
        return first, "total_setup" if self.has_setups else "makespan"

    @classmethod
    def from_arrays(
        cls,
        processing: ArrayLike,
        setups: ArrayLike | None = None,
        *,
        machines: int | Sequence[int] | None = None,
        speed: ArrayLike | None = None,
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

        With a list of counts as `machines`, it is a flow shop of stages S1… with machines S1M1…, and `processing`,
        `setups` and `initial` go by stage. `speed` is [machine].
        """
        from cpsched.data.arrays import document_from_arrays

        by_job = {"release": release, "due": due, "weight": weight}
        return cls(**document_from_arrays(processing, setups, machines, initial, speed, **by_job) | fields)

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
        document |= self.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude={"objective", "setups"})
        if self.setups:
            document["setups"] = [
                table.model_dump(mode="json", exclude_none=True, exclude=None if table.times.size else {"times"})
                for table in self.setups
            ]
        return document

    def write(self, path: AnyPath | Writable, format: Literal["json", "xlsx"] | None = None) -> None:
        """Save as JSON or a workbook, by the suffix. A binary file object gets `format`, by default JSON."""
        from cpsched.formats import write_problem

        write_problem(self, path, format)

    def with_objective(self, objective: AnyObjective | None) -> Self:
        """The same problem with another objective; itself for None."""
        return self if objective is None else self.change(objective=objective)

    def add(self, *records: Part) -> Self:
        """A new problem that also has these records: jobs, machines, or those of any of its other lists."""
        return self._with(editing.added(self, records))

    def remove(self, *records: str | Part) -> Self:
        """A new problem without these records, or those with these ids, and without what refers to them."""
        return self._with(editing.removed(self, records))

    def change(self, record: str | Part | None = None, /, **fields: Any) -> Self:
        """A new problem in which this record, or the one with this id, has these fields; without one, the problem's."""
        return self._with(editing.changed(self, record, fields))

    def _with(self, fields: Mapping[str, Any]) -> Self:
        document = {name: getattr(self, name) for name in self.model_fields_set} | dict(fields)
        return self.model_validate(document, context=editing.still_sound(self, fields))

    @property
    def states_objective(self) -> bool:
        """If not, `objective` holds the one that was chosen for it."""
        return "objective" in self.model_fields_set

    @property
    def has_setups(self) -> bool:
        arrays = (times for table in self.setups for times in (table.times, table.initial) if times is not None)
        single = (*(table.change for table in self.setups), *(resource.mount for resource in self.resources))
        return any(times.any() for times in arrays) or any(single) or self.has_own_setups

    @property
    def has_own_setups(self) -> bool:
        """Whether any job or step has one."""
        return self.uses("setup") and any(job.setup or any(step.setup for step in job.route or ()) for job in self.jobs)

    def uses(self, *fields: str) -> bool:
        """Whether any job or step gives one of these fields another value than its default."""
        jobs, used = vars(self).get("_used", (None, None))
        if jobs is not self.jobs:  # a copy with other jobs takes the memo along
            used = _fields_used(self.jobs)
            if "route" in used:
                used |= _fields_used([step for job in self.jobs for step in job.route or ()])
            vars(self)["_used"] = self.jobs, used
        return not used.isdisjoint(fields)

    @property
    def all_modes(self) -> Iterator[Mode]:
        for job in self.jobs if self.uses("modes") else ():
            yield from job.modes or (mode for step in job.route or () for mode in step.modes or ())

    @property
    def has_choices(self) -> bool:
        """Whether an operation may have a mode or a resource to pick."""
        return self.uses("modes") or any(resource.skills for resource in self.resources)

    @property
    def costs(self) -> list[ObjectiveName]:
        """The objectives of cost to which it gives a price."""
        given = {
            "weighted_earliness": self.uses("early_weight")
            and any(job.early_weight and job.due is not None for job in self.jobs),
            "rejection_cost": self.uses("rejection"),
            "running_cost": any(machine.cost for machine in self.machines) or any(mode.cost for mode in self.all_modes),
            "setup_cost": any(table.costs is not None or table.cost for table in self.setups),
            "overtime_cost": any(calendar.overtime for calendar in self.calendars),
        }
        return [name for name in COSTS if given[name]]

    @property
    def unpriced(self) -> set[ObjectiveName]:
        """The objectives that are 0 in every plan, for want of a price or a due date."""
        return {*COSTS, *(() if self.uses("due") else DUE_DATE_GOALS)} - {*self.costs}

    @property
    def goals(self) -> list[dict[str, float]]:
        """The weight of each objective in each goal, the most important goal first.

        Costs that nothing prices are left out. Where no goal names `rejection_cost`, it joins the first.
        """
        goals, unpriced = self.stated_goals, COSTS.keys() - self.costs
        if not any("rejection_cost" in goal for goal in goals):
            goals[0]["rejection_cost"] = 1.0
        return [{name: weight for name, weight in goal.items() if name not in unpriced} for goal in goals]

    @property
    def stated_goals(self) -> list[dict[str, float]]:
        """The `objective` in one form."""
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
    def timeline(self) -> Timeline:
        return Timeline(self.start, self.time_unit, self.time_zone)

    @property
    def unit_seconds(self) -> int:
        return SECONDS_PER_UNIT[self.time_unit or "minute"]

    @property
    def minute(self) -> Fraction:
        """In the problem's unit. Where work has to start just after some moment, it waits no longer than this."""
        return Fraction(60, self.unit_seconds)

    def moment(self, time: float) -> datetime:
        """The date and time that `time` stands for."""
        return self.timeline.moment(time)

    def time_of(self, moment: datetime | float) -> Exact:
        """The exact time that a date stands for, by the local clock unless it has an offset. A number is itself."""
        return self.timeline.time_of(moment) if isinstance(moment, datetime) else exact_number(moment)

    def _repr_html_(self) -> str:
        from cpsched.views.notebook import problem_tables

        return problem_tables(self)

    def __repr__(self) -> str:
        name = f" {quoted(self.name)}" if self.name else ""
        return f"<Problem{name}: {len(self.jobs)} jobs, {len(self.machines)} machines, objective {self.objective}>"

    __str__ = __repr__


def _fields_used(records: Sequence[Record]) -> set[str]:
    defaults = {name: type(records[0]).model_fields[name].default for name in fields_given(records)}
    return {name for name, usual in defaults.items() if any(each != usual for each in map(attrgetter(name), records))}
