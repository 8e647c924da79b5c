"""The interval model of a plant."""

from cpsched.engine.plant.building import PlantScale
from cpsched.models.plant.strategy import Strategy
from cpsched_heuristics.plant.run import PlantRun


def solve_by_intervals(run: PlantRun, scale: PlantScale) -> None:
    """The whole of `cp`. The run must have a plan."""
    Strategy(run, scale).solve()


def prove_beside_search(run: PlantRun, scale: PlantScale) -> None:
    """CP-SAT's turn while the search runs on the other workers. It returns when it has nothing more to give."""
    Strategy(run, scale).solve_beside_search()
