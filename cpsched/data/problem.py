"""The problem, as users describe it."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from os import PathLike
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag, model_validator

from cpsched.data.consistency import find_faults
from cpsched.data.document import Document, Record, check_version
from cpsched.data.fields import (
    MAP_TAG,
    NUMBER_TAG,
    Amount,
    AmountOrMap,
    Moment,
    Name,
    TimeList,
    TimeMatrix,
    number_or_map,
)
from cpsched.errors import InputError, quoted, suggestion
from cpsched.limits import MAX_DETERIORATION, MIN_POSITIVE, check_size

ObjectiveName = Literal[
    "makespan", "weighted_completion", "weighted_tardiness", "max_tardiness", "tardy_jobs", "total_setup"
]
OBJECTIVES: tuple[ObjectiveName, ...] = get_args(ObjectiveName)
SECONDS_PER_UNIT = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


def _known_objectives(objective: object) -> object:
    for name in objective if isinstance(objective, Mapping) else [objective]:
        if name not in OBJECTIVES:
            raise ValueError(f"there is no objective {quoted(name)}. {suggestion(name, OBJECTIVES)}")
    return objective


Objective = Annotated[
    Annotated[ObjectiveName, Tag(NUMBER_TAG)] | Annotated[dict[ObjectiveName, Amount], Tag(MAP_TAG)],
    Discriminator(number_or_map),
    BeforeValidator(_known_objectives),
]


class Machine(Record):
    id: Name
    stage: Name | None = None
    speed: Annotated[Amount, Field(ge=MIN_POSITIVE)] = 1
    available: Amount = 0
    """No setup or job starts before this time."""
    state: Name | None = None
    """The key, usually a family, that it is set up for at the start."""


class Job(Record):
    id: Name
    processing: AmountOrMap
    """The work at every stage; or a map of stages to work, and of machines to their own times."""
    family: Name | None = None
    release: AmountOrMap = 0
    """When it reaches its first stage; or a map by machine, where a missing machine means 0."""
    due: Amount | None = None
    weight: Amount = 1


class SetupTable(Record):
    on: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """The stages and machines that it covers; all, if absent."""
    keys: tuple[Name, ...] | None = None
    """The job ids or families that rows and columns stand for; all jobs in order, if absent."""
    times: TimeMatrix
    """times[before][after]."""
    initial: TimeList | None = None
    """The setup before a machine's first job, by key."""

    def covers(self, machine: Machine) -> bool:
        return self.on is None or machine.id in self.on or machine.stage in self.on

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SetupTable) and all(
            np.array_equal(value, getattr(other, field)) for field, value in self
        )


class Problem(Document):
    """Jobs, machines, setups and an objective."""

    _item_types: ClassVar = {"machines": Machine, "jobs": Job, "setups": SetupTable}

    version: Literal[1]
    name: Annotated[str, Field(strict=True, max_length=10_000)] | None = None
    objective: Objective = "makespan"
    """One objective, or a map of objectives to weights for their weighted sum."""
    stages: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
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
    time_unit: Literal["second", "minute", "hour", "day"] | None = None
    """What 1 is, for reading and showing dates; a minute, if absent."""

    @model_validator(mode="before")
    @classmethod
    def _check_version_and_size(cls, document: Any) -> Any:
        check_version(document, "problem")
        if isinstance(document, Mapping):
            lists = (document.get("jobs"), document.get("machines"))
            check_size(*(len(items) if isinstance(items, list | tuple) else 0 for items in lists))
        return document

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        check_size(len(self.jobs), len(self.machines), sum(table.times.size for table in self.setups))
        if faults := find_faults(self):
            raise InputError(*faults)
        return self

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
        document = self.model_dump(mode="json", exclude_defaults=True, exclude={"setups"})
        if self.setups:
            document["setups"] = [table.model_dump(mode="json", exclude_none=True) for table in self.setups]
        return document

    def write(self, path: str | PathLike[str]) -> None:
        """Save as JSON or a workbook, by the suffix."""
        from cpsched.formats import write_problem

        write_problem(self, path)

    def with_objective(self, objective: str | Mapping[str, float] | None) -> Self:
        """The same problem with another objective; itself for None."""
        return self if objective is None else self.model_validate(dict(self) | {"objective": objective})

    @property
    def objective_weights(self) -> dict[str, float]:
        weights = {self.objective: 1.0} if isinstance(self.objective, str) else self.objective
        return {str(name): weight for name, weight in weights.items()}

    def moment(self, time: float) -> datetime:
        """The date and time that `time` stands for."""
        if self.start is None:
            raise InputError('start: the problem has none, so its times are not dates. Add "start".')
        try:
            passed = timedelta(seconds=time * SECONDS_PER_UNIT[self.time_unit or "minute"])
            if self.start.tzinfo is None:
                return self.start + passed
            return (self.start.astimezone(UTC) + passed).astimezone(self.start.tzinfo)
        except OverflowError:
            raise InputError(f'time {time:g} lies beyond the year 9999. Check "start" and "time_unit".') from None

    def __repr__(self) -> str:
        name = f" {quoted(self.name)}" if self.name else ""
        return f"<Problem{name}: {len(self.jobs)} jobs, {len(self.machines)} machines, objective {self.objective}>"

    __str__ = __repr__
