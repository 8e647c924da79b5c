"""A run on the tables of a plant, whose schedules are plans."""

from typing import Any

from cpsched_heuristics.core.plant.tables import Plan, Plant, plant_features
from cpsched_heuristics.core.plant.timing import Timing, is_plan, time_plan
from cpsched_heuristics.core.run import Run
from cpsched_heuristics.core.stopping import StoppingRules


class PlantRun(Run[Plan]):
    def __init__(self, plant: Plant, rules: StoppingRules, **options: Any) -> None:
        super().__init__(len(plant.goals), plant_features(plant, 0), len(plant.operations), rules, **options)
        self.plant = plant

    def _timed(self, schedule: Plan) -> Timing | None:
        return time_plan(self.plant, schedule) if is_plan(self.plant, schedule) else None
