"""What a problem may ask of a method. Each value is the feature's name in a refusal."""

from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from cpsched_heuristics.shop import Shop


class Feature(Enum):
    STAGES = "several stages"
    OBJECTIVES = "objectives other than makespan"
    RELEASES = "release dates"
    SETUPS = "setups"
    DETERIORATION = "deterioration"
    PERMUTATION = "one order for all stages"


class Traits(NamedTuple):
    """All that decides whether a method takes a problem."""

    features: frozenset[Feature]
    jobs: int
    machines: int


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
