"""The type of a problem's objective."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag

from cpsched.data.fields import LIST_TAG, MAP_TAG, NUMBER_TAG, Amount, number_or_map
from cpsched.errors import quoted, suggestion
from cpsched.limits import MAX_GOALS

ObjectiveName = Literal[
    "makespan",
    "weighted_completion",
    "weighted_tardiness",
    "max_tardiness",
    "tardy_jobs",
    "total_setup",
    "weighted_earliness",
    "rejection_cost",
    "running_cost",
    "setup_cost",
    "overtime_cost",
]
OBJECTIVES: tuple[ObjectiveName, ...] = get_args(ObjectiveName)
DUE_DATE_GOALS: tuple[ObjectiveName, ...] = ("weighted_tardiness", "max_tardiness", "tardy_jobs")
COSTS: dict[ObjectiveName, str] = {
    "weighted_earliness": 'a job a "due" and an "early_weight"',
    "rejection_cost": 'a job a "rejection"',
    "running_cost": 'a machine or a mode a "cost"',
    "setup_cost": 'a setup table "costs"',
    "overtime_cost": 'a calendar "overtime"',
}
"""The objectives that are 0 unless the problem gives a price, and what gives one."""


def _known_objectives(objective: object) -> object:
    for name in objective if isinstance(objective, Mapping) else [objective]:
        if name not in OBJECTIVES:
            raise ValueError(f"there is no objective {quoted(name)}. {suggestion(name, OBJECTIVES)}")
    return objective


def _one_or_ranked(objective: object) -> str:
    return LIST_TAG if isinstance(objective, list | tuple) else MAP_TAG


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
