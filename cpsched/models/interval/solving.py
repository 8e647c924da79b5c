"""What every solve of an interval model shares: its size, and CP-SAT's settings."""

import math

import numpy as np
from ortools.sat.python import cp_model

from cpsched.models.runner import new_solver
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, NONE, Plant
from cpsched_heuristics.core.stopping import Stoppable

SOURCE = "interval model"
_MOST_ARCS = 120_000  # about 1 GB with two workers
_ARCS_A_SECOND = 10_000  # with more for the time left, building and presolve would use it all
_ARCS_AN_OPTION, _ARCS_A_CALENDAR = 3, 20


def least_size(options: int) -> int:
    return _ARCS_AN_OPTION * options


def model_size(plant: Plant) -> int:
    """The number of arcs in the whole model, or of what takes as long to build and solve."""
    options = plant.options
    size = least_size(len(options)) + _ARCS_A_CALENDAR * int(np.count_nonzero(options.calendar != ALWAYS_OPEN))
    if size > 100 * _MOST_ARCS:  # even to look for setups would take long
        return size
    free = np.delete(np.asarray(options), plant.operations.first_option[plant.kept])
    in_circuits = plant.permutation or (plant.operations.former_machine != NONE).any()
    for machine, first_row in enumerate(plant.machines.first_row):
        own = free[free["machine"] == machine]
        rows, columns = np.unique(np.append(own["row"], first_row)), np.unique(own["column"])
        circuit = in_circuits or any(plant.setup_times[row + columns].any() for row in rows)
        size += len(own) ** 2 // (1 if circuit else 50)
    return size


def fits(run: Stoppable, size: int) -> bool:
    memory = _MOST_ARCS * min(1.0, 3 / (1 + run.workers))  # every worker loads its own copy
    return size <= min(memory, _ARCS_A_SECOND * max(run.remaining(), 0.2))


def new_interval_solver(run: Stoppable) -> cp_model.CpSolver:
    solver = new_solver(run)
    solver.parameters.max_presolve_iterations = 1
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    return solver


def whole_bound(bound: float) -> int:
    """CP-SAT reports a whole-number bound as a double, which above 2⁵³ may have been rounded up."""
    if not math.isfinite(bound):
        return 0
    return round(bound) if abs(bound) < 2**50 else math.floor(bound * (1 - 2**-48))
