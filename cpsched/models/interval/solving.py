"""What every solve of an interval model shares: its size, and CP-SAT's settings."""

import math

import numpy as np
from ortools.sat.python import cp_model

from cpsched.models.interval.formulation.facts import has_setups, ranges
from cpsched.models.runner import new_solver
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, NONE, ORDINARY, Plant, owners
from cpsched_heuristics.core.records import Ints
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
    operation, free = owners(plant), np.ones(len(options), bool)
    free[plant.operations.first_option[plant.kept]] = False
    free[1:] &= (operation[1:] != operation[:-1]) | (options.machine[1:] != options.machine[:-1])
    tools = plant.resources.mount[plant.demands.resource] > 0
    tools_before = np.append(0, np.cumsum(tools))
    mounted = set(options.machine[tools_before[options.end_demand] > tools_before[options.first_demand]].tolist())
    in_circuits = plant.permutation or (plant.operations.former_machine != NONE).any()
    for number in np.flatnonzero(plant.machines.kind == ORDINARY).tolist():
        machine, here = plant.machines[number], np.flatnonzero(free & (options.machine == number))
        columns = options.column[here]
        unclear = machine.blocks and (not options.time[here].all() or (np.diff(operation[here]) == 1).any())
        circuit = (
            in_circuits
            or unclear
            or number in mounted
            or has_setups(plant, np.append(options.row[here], machine.first_row), columns)
        )
        size += len(here) ** 2 // (1 if circuit else 50)
        if machine.capacity:
            size += _sum_of_squares(plant.setup_keys.family[columns]) * (2 if len(plant.resources) else 1)
    if mounted:
        resource = plant.demands.resource[ranges(options.first_demand, options.end_demand)].astype(np.int64)
        uses = resource * len(plant.operations) + np.repeat(operation, options.end_demand - options.first_demand)
        size += 2 * _sum_of_squares(np.unique(uses[plant.resources.mount[resource] > 0]) // len(plant.operations))
    if len(plant.setup_keys):
        lots_of = plant.setup_keys.lots_of[options.column].astype(np.int64)
        size += _sum_of_squares((lots_of * len(plant.machines) + options.machine)[lots_of != NONE])
    return size + _ARCS_AN_OPTION * len(plant.flows) + _sum_of_squares(plant.flows.material) // 50 + _clock_size(plant)


def _sum_of_squares(groups: Ints) -> int:
    return int(np.square(np.unique(groups, return_counts=True)[1]).sum())


def _clock_size(plant: Plant) -> int:
    """A moment that is read off a clock has a literal for each piece of its calendar."""
    calendars, options = plant.calendars, plant.options
    pieces = calendars.end_piece - calendars.first_piece
    size = 2 * int(pieces[options.calendar].sum()) + 2 * int(pieces[options.setup_calendar].sum()) * bool(
        len(plant.setup_times) > 1
    )
    if plant.attached:
        apart = (options.calendar != options.setup_calendar) & (
            np.minimum(options.calendar, options.setup_calendar) != ALWAYS_OPEN
        )
        size += 4 * sum(
            int((calendars.end - calendars.first)[each[apart]].sum())
            for each in (options.calendar, options.setup_calendar)
        )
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
