"""The search's parts for shops with more than one stage."""

from cpsched_heuristics.randomness import Stream
from cpsched_heuristics.search.flow.condensed import CondensedPart, suits_condensing
from cpsched_heuristics.search.flow.general import GeneralPart
from cpsched_heuristics.search.flow.identical import IdenticalPart, suits_identical_part
from cpsched_heuristics.search.flow.permutation import PermutationPart, suits_permutation_part
from cpsched_heuristics.search.flow.priorities import setup_families
from cpsched_heuristics.search.flow.stagewise import StagewisePart, suits_stagewise
from cpsched_heuristics.search.part import Part
from cpsched_heuristics.shop import Shop

__all__ = ["flow_part"]


def flow_part(shop: Shop, stream: Stream, worker: int) -> Part:
    """The fastest part that covers every feature of `shop`."""
    if suits_identical_part(shop):
        return IdenticalPart(shop, stream, worker)
    family = setup_families(shop)
    if suits_permutation_part(shop, family):
        return PermutationPart(shop, stream, family)
    if suits_condensing(shop, family):
        return CondensedPart(shop, stream, family, worker)
    if suits_stagewise(shop):
        return StagewisePart(shop, stream, family)
    return GeneralPart(shop, stream, family, worker)
