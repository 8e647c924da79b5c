"""Which feature each field of a problem belongs to, and so which features a problem has."""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from pydantic import BaseModel

from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.records import Setups
from cpsched.data.rules import Calendar, Fixed, Material, Mode, Overtime, Predecessor, Resource, Step
from cpsched.errors import InputError
from cpsched_heuristics.core.features import SHOP_SHAPES, Feature


class _Field(NamedTuple):
    feature: Feature
    switches_on: Callable[[Any], object]


def _fields(feature: Feature, names: str, switches_on: Callable[[Any], object] = bool) -> dict[str, _Field]:
    return dict.fromkeys(names.split(), _Field(feature, switches_on))


def _details(feature: Feature, names: str) -> dict[str, _Field]:
    """They have an effect only where another field switches the feature on."""
    return _fields(feature, names, lambda _: False)


def _plain(names: str) -> dict[str, _Field]:
    """Every engine takes them, or they reach it only as costs, which are features of their own."""
    return _details(Feature.NONE, names)


def _given(value: object) -> bool:
    return value is not None


def _forbids(times: Any) -> bool:
    return times is not None and bool(times.max(initial=0) == float("inf"))


_OF_AN_OPERATION = (
    _plain("processing")
    | _details(Feature.SETUPS, "family")
    | _fields(Feature.SETUPS, "setup")
    | _details(Feature.CALENDARS, "pauses")
    | _details(Feature.RESOURCES, "needs")
    | _fields(Feature.WAITS, "min_wait")
    | _fields(Feature.WAITS, "max_wait", _given)
    | _details(Feature.ATTRIBUTES, "attributes")
    | _details(Feature.LOADS, "size max_processing")
    | _fields(Feature.MODES, "modes")
    | _fields(Feature.TRANSFERS, "transfer")
    | _details(Feature.MATERIALS, "consumes produces")
)
FIELDS: dict[type[BaseModel], dict[str, _Field]] = {
    Problem: _plain("version name machines jobs start time_unit time_zone")
    | _fields(Feature.RANKED_GOALS, "objective", lambda objective: isinstance(objective, tuple) and objective[1:])
    | _fields(Feature.STAGES, "stages", lambda stages: stages and stages[1:])
    | _fields(Feature.SETUPS, "setups")
    | _fields(Feature.ATTACHED_SETUPS, "setup_starts", lambda rule: rule == "attached")
    | _details(Feature.ATTRIBUTES, "setups_combine")
    | _fields(Feature.MATERIALS, "materials")
    | _fields(Feature.PERMUTATION, "permutation")
    | _fields(Feature.DETERIORATION, "deterioration")
    | _fields(Feature.CALENDARS, "calendars")
    | _fields(Feature.RESOURCES, "resources")
    | _fields(Feature.FIXED, "fixed"),
    Machine: _plain("id speed available")
    | _details(Feature.STAGES, "stage")
    | _fields(Feature.ATTRIBUTES, "state", lambda state: isinstance(state, dict))
    | _fields(Feature.BLOCKING, "blocks_until")
    | _fields(Feature.LOADS, "capacity")
    | _fields(Feature.UNLIMITED, "unlimited")
    | _details(Feature.CALENDARS, "pauses")
    | _fields(Feature.RUNNING_COSTS, "cost"),
    Job: _OF_AN_OPERATION
    | _plain("id due weight labels")
    | _fields(Feature.RELEASES, "release")
    | _fields(Feature.DEADLINES, "deadline", _given)
    | _fields(Feature.PREDECESSORS, "after")
    | _fields(Feature.ROUTES, "route")
    | _fields(Feature.EARLINESS, "early_weight")
    | _fields(Feature.MAX_EARLY, "max_early", _given)
    | _fields(Feature.OPTIONAL_JOBS, "rejection", _given)
    | _fields(Feature.LOTS, "lots", lambda lots: lots > 1),
    Step: _OF_AN_OPERATION,
    Mode: _details(Feature.MODES, "processing needs") | _fields(Feature.RUNNING_COSTS, "cost"),
    Setups: _details(Feature.SETUPS, "on keys")
    | _fields(Feature.FORBIDDEN, "times initial", _forbids)
    | _fields(Feature.SETUP_COSTS, "costs cost", _given)
    | _fields(Feature.ATTRIBUTES, "by change", _given),
    Predecessor: _details(Feature.PREDECESSORS, "job lag"),
    Calendar: _details(Feature.CALENDARS, "on open repeat weekly extra closed during")
    | _fields(Feature.OVERTIME, "overtime"),
    Overtime: _details(Feature.OVERTIME, "from_ to cost"),
    Resource: _details(Feature.RESOURCES, "id capacity during on each")
    | _fields(Feature.MOUNTS, "mount")
    | _fields(Feature.SKILLS, "skills"),
    Material: _details(Feature.MATERIALS, "id stock deliveries"),
    Fixed: _details(Feature.FIXED, "job machine start step"),
}

_LABELS = {
    Feature.STAGES: "several stages",
    Feature.MAX_TARDINESS: "objectives other than makespan",
    Feature.RELEASES: "release dates",
    Feature.SETUPS: "setups",
    Feature.DETERIORATION: "deterioration",
    Feature.PERMUTATION: "one order for all stages",
    Feature.CALENDARS: "calendars",
    Feature.DEADLINES: "deadlines",
    Feature.PREDECESSORS: "predecessors",
    Feature.FIXED: "fixed operations",
    Feature.FORBIDDEN: "forbidden changeovers",
    Feature.RANKED_GOALS: "ranked goals",
    Feature.ROUTES: "routes",
    Feature.WAITS: "waits between steps",
    Feature.RESOURCES: "shared resources",
    Feature.REPLANNING: "replanning",
    Feature.EARLINESS: "costs of earliness",
    Feature.MAX_EARLY: "limits on earliness",
    Feature.OPTIONAL_JOBS: "optional jobs",
    Feature.RUNNING_COSTS: "running costs",
    Feature.SETUP_COSTS: "changeover costs",
    Feature.OVERTIME: "overtime to buy",
    Feature.ATTRIBUTES: "changeovers by attribute",
    Feature.ATTACHED_SETUPS: "attached setups",
    Feature.MOUNTS: "tools to mount",
    Feature.BLOCKING: "machines that block",
    Feature.LOADS: "machines that run loads",
    Feature.UNLIMITED: "unlimited machines",
    Feature.MODES: "modes",
    Feature.SKILLS: "skills",
    Feature.LOTS: "lots",
    Feature.TRANSFERS: "overlapping steps",
    Feature.MATERIALS: "materials",
}
_LABELS |= dict.fromkeys(
    Feature.SETUP_TIME | Feature.COMPLETIONS | Feature.TARDINESS | Feature.LATE_FEES, _LABELS[Feature.MAX_TARDINESS]
)


def features_of(problem: Problem) -> Feature:
    """Its shape and its rules."""
    steps = [step for job in problem.jobs if job.route for step in job.route]
    records: Iterable[Sequence[BaseModel]] = (
        problem.machines,
        problem.jobs,
        steps,
        [*problem.all_modes],
        problem.setups,
        problem.calendars,
        problem.resources,
    )
    features = _switched_on([problem], Problem.model_fields)
    for each in filter(None, records):
        features |= _switched_on(each, set[str]().union(*(record.model_fields_set for record in each)))
    return features


def _switched_on(records: Sequence[BaseModel], names: Iterable[str]) -> Feature:
    fields, features = FIELDS[type(records[0])], Feature.NONE
    for name in names:
        feature, switches_on = fields[name]
        if feature and any(map(switches_on, map(attrgetter(name), records))):
            features |= feature
    return features


def rules_among(features: Feature) -> Feature:
    """Those that a Shop cannot hold."""
    return Feature(int(features) & ~int(SHOP_SHAPES | Feature.RANKED_GOALS))


def names_of(features: Feature) -> list[str]:
    """In the words of a refusal."""
    return [*dict.fromkeys(label for feature, label in _LABELS.items() if feature & features)]


def refuse(features: Feature, fault: str) -> None:
    """If there are any. Their names take the place of the braces in `fault`."""
    if features:
        raise InputError(fault.format(" or ".join(names_of(features))))
