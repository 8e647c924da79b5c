"""Searches and provers that are faster than the general ones, for the plants that they understand."""

from cpsched_heuristics.plant.run import PlantRun


def follow_fast_path(run: PlantRun) -> None:
    """Use as much of the run as a fast path deserves, on all its workers. The general search takes what is left."""
