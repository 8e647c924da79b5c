"""The search's parts for one stage of parallel machines."""

from cpsched_heuristics.bounds.soft_flow import suits_soft_flow
from cpsched_heuristics.bounds.tour import is_tour
from cpsched_heuristics.randomness import Stream
from cpsched_heuristics.search.part import Part
from cpsched_heuristics.shop import Shop, has_releases, has_setups, job_count, minimises_makespan

_MOST_JOBS_TO_ASSIGN = 3000  # each of that part's steps looks at every job


def parallel_part(shop: Shop, stream: Stream, worker: int) -> Part:
    if is_tour(shop):
        from cpsched_heuristics.search.parallel.makespan.tours import TourPart

        return TourPart(shop, stream)
    if minimises_makespan(shop) and not shop.deterioration:
        from cpsched_heuristics.search.parallel.makespan.part import MakespanPart
        from cpsched_heuristics.search.parallel.makespan.pieces import PiecesPart, suits_pieces
        from cpsched_heuristics.search.parallel.makespan.relinking import RelinkingPart

        if suits_soft_flow(shop):
            return RelinkingPart(shop, stream)
        return PiecesPart(shop, stream) if suits_pieces(shop) else MakespanPart(shop, stream)
    if (
        minimises_makespan(shop)
        and not (has_setups(shop) or has_releases(shop))
        and job_count(shop) <= _MOST_JOBS_TO_ASSIGN
    ):
        from cpsched_heuristics.search.parallel.deteriorating import DeterioratingPart

        return DeterioratingPart(shop, stream)
    from cpsched_heuristics.search.single.population import PopulationPart, suits_population

    return PopulationPart(shop, stream) if suits_population(shop) else annealing_part(shop, stream)


def annealing_part(shop: Shop, stream: Stream) -> Part:
    """For any objective. Unlike a population, it gains from its first steps on."""
    from cpsched_heuristics.search.parallel.families import FamilyPart, families_for_setups
    from cpsched_heuristics.search.parallel.general import GeneralPart
    from cpsched_heuristics.search.parallel.stretches import StretchPart, suits_stretches

    if (family := families_for_setups(shop)) is not None:
        return FamilyPart(shop, stream, family)
    return StretchPart(shop, stream) if suits_stretches(shop) else GeneralPart(shop, stream)
