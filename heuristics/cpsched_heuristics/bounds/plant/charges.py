"""What options cost whenever they run, and which jobs may be left out."""

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.plant.tables import Plant, left_out, owners
from cpsched_heuristics.core.records import Ints


def least_charges(plant: Plant, goal: int) -> Ints:
    """[option]. In a load, an operation pays for the share of the machine that it fills."""
    options, charges = plant.options, np.zeros(len(plant.options), np.int64)
    if len(plant.machine_costs):
        facts, capacity = plant.operations[owners(plant)], plant.machines.capacity[options.machine]
        charges += plant.machine_costs[goal, options.machine] * options.time
        shares = np.minimum(facts.bulk / capacity.clip(1), 1) * (facts.kept == 0) * (1 - 1e-12)
        charges = np.where(capacity > 0, (charges * shares).astype(np.int64), charges)
    return charges + plant.option_costs[goal] if len(plant.option_costs) else charges


def optional_operations(plant: Plant) -> NDArray[np.bool_]:
    return left_out(plant, plant.operations.end_option - 1)
