"""What a problem may ask of a method. Each value is the feature's name in a refusal."""

from collections.abc import Collection
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from cpsched.data.problem import Problem
    from cpsched_heuristics.shop import Shop


class Feature(Enum):
    STAGES = "several stages"
    OBJECTIVES = "objectives other than makespan"
    RELEASES = "release dates"
    SETUPS = "setups"
    DETERIORATION = "deterioration"
    PERMUTATION = "one order for all stages"
    CALENDARS = "calendars"
    DEADLINES = "deadlines"
    PREDECESSORS = "predecessors"
    FIXED = "fixed operations"
    FORBIDDEN = "forbidden changeovers"
    RANKED_GOALS = "ranked goals"
    ROUTES = "routes"
    WAITS = "waits between steps"
    RESOURCES = "shared resources"
    REPLANNING = "replanning"


def names_of(features: Collection[Feature]) -> str:
    return " or ".join(feature.value for feature in Feature if feature in features)


class Traits(NamedTuple):
    """All that decides whether a method takes a problem."""

    features: frozenset[Feature]
    jobs: int
    machines: int


def rules_of(problem: "Problem") -> frozenset[Feature]:
    """The features that a Shop cannot hold."""
    jobs, steps = problem.jobs, [step for job in problem.jobs for step in job.route or ()]
    present = {
        Feature.CALENDARS: bool(problem.calendars),
        Feature.DEADLINES: any(job.deadline is not None for job in jobs),
        Feature.PREDECESSORS: any(job.after for job in jobs),
        Feature.FIXED: bool(problem.fixed),
        Feature.FORBIDDEN: any(table.forbids for table in problem.setups),
        Feature.RANKED_GOALS: len(problem.goals) > 1,
        Feature.ROUTES: bool(steps),
        Feature.WAITS: any(each.min_wait or each.max_wait is not None for owners in (jobs, steps) for each in owners),
        Feature.RESOURCES: bool(problem.resources),
    }
    return frozenset(feature for feature in present if present[feature])


def shop_traits(shop: "Shop") -> Traits:
    """A feature without effect, such as a table of zeros, does not count."""
    from cpsched_heuristics.shop import has_releases, has_setups, minimises_makespan, stage_count

    present = {
        Feature.STAGES: stage_count(shop) > 1,
        Feature.OBJECTIVES: not minimises_makespan(shop),
        Feature.RELEASES: has_releases(shop),
        Feature.SETUPS: has_setups(shop),
        Feature.DETERIORATION: shop.deterioration > 0,
        Feature.PERMUTATION: shop.permutation,
    }
    return Traits(frozenset(feature for feature in present if present[feature]), *shop.processing.shape)
