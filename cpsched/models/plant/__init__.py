"""The interval model of a plant."""

from cpsched.engine.plant.building import PlantScale
from cpsched_heuristics.plant.run import PlantRun


def solve_by_intervals(run: PlantRun, scale: PlantScale) -> None:
    """The whole of `cp`."""


def prove_beside_search(run: PlantRun, scale: PlantScale) -> None:
    """CP-SAT's turn while the search runs on the other workers. It returns when it has nothing more to give."""
