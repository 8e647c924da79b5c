"""The search's parts for shops with more than one stage."""

from cpsched_heuristics.randomness import Stream
from cpsched_heuristics.search.flow.general import GeneralPart
from cpsched_heuristics.search.part import Part
from cpsched_heuristics.shop import Shop

__all__ = ["flow_part"]


def flow_part(shop: Shop, stream: Stream, worker: int) -> Part:
    """The fastest part that covers every feature of `shop`."""
    return GeneralPart(shop, stream)
