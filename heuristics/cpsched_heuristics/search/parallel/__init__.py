"""The search's parts for one stage of parallel machines."""

from cpsched_heuristics.randomness import Stream
from cpsched_heuristics.search.part import Part
from cpsched_heuristics.shop import Shop, minimises_makespan


def parallel_part(shop: Shop, stream: Stream, worker: int) -> Part:
    if minimises_makespan(shop) and not shop.deterioration:
        from cpsched_heuristics.search.parallel.makespan import MakespanPart

        return MakespanPart(shop, stream)
    from cpsched_heuristics.search.parallel.general import GeneralPart

    return GeneralPart(shop, stream)
