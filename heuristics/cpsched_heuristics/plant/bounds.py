"""Lower bounds that take one pass over a plant's tables."""

from cpsched_heuristics.plant.tables import Plant


def quick_bounds(plant: Plant) -> list[int]:
    """For each goal, a cost that no plan which keeps the rules beats."""
    return [0] * len(plant.goals)
