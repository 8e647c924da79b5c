"""Cools one plan at a time by sweeps, as an improver for the evolution."""

import numpy as np

from cpsched_heuristics.core.driver import Searchers
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import SETUP, Plan, Plant, untimed_plan
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.search.routes.evolution import evolution
from cpsched_heuristics.search.routes.network import Network, fits_network, takes_hands
from cpsched_heuristics.search.routes.population import Member, Start
from cpsched_heuristics.search.routes.sweep import MOST_LANES, front_size, make_passes, new_sweep
from cpsched_heuristics.search.routes.tabu_search import suits_tabu

_MOST_FRONT_CELLS = 4_000_000
_LONGEST_STRIDE = 40
_TRIALS_A_PLACE = 3
_ITERATION_WORK = 500
_CHILDREN = 40
_THRIFT = 0.15
_LEAST_EFFORT = 3000  # trials for each operation
_RANDOM_START_HEAT, _CHILD_HEAT, _LAST_HEAT, _LAST_MARGIN = 0.3, 0.12, 0.02, 0.4  # typical operations
_MANNERS = ((1, 5), (0.3, 8), (0.12, 10))
"""Heat, and strides in a window. Shops with few lanes like it warm, and crowded projects cool and wide."""
_FEWEST_SLICES = 50  # so that cooling is smooth
_SLICE_WORK = 400_000  # operations timed


def suits_sweeps(plant: Plant) -> bool:
    resources = plant.resources
    if not len(plant.demands) or SETUP in resources.during or resources.capacity.sum() > MOST_LANES:
        return False
    if takes_hands(plant) and suits_tabu(plant):
        return False
    return fits_network(plant) and front_size(plant) * len(plant.operations) <= _MOST_FRONT_CELLS


def sweep_searchers(run: PlantRun) -> Searchers[Plan]:
    return evolution(run, SweepAnnealing)


class SweepAnnealing:
    """An iteration is one trial move."""

    manners, generations = len(_MANNERS), 6

    def __init__(self, plant: Plant, network: Network, stream: Stream) -> None:
        self.iteration_work = _ITERATION_WORK
        self._network, self._stream, self._sweep = network, stream, new_sweep(plant, network)
        self._state = self._sweep.state[0]
        self._effort = self._done = self._manner = 0
        self._first_heat = self._warmth = 0.0

    def effort(self, iterations: float) -> int:
        return 1 + int(min(max(_LEAST_EFFORT * len(self._network.steps), iterations / _CHILDREN), iterations / 4))

    def begin(self, start: Start, effort: int) -> None:
        sweep, state = self._sweep, self._state
        sweep.order[:], sweep.tasks.option = start.order, start.option
        state.backwards, state.trials, state.best_cost, state.window, state.stride = 0, 0, NEVER, 1, 1
        make_passes(self._network, sweep, self._stream, 2)
        at_once = sweep.tasks.time.sum() / max(1, state.cost)
        state.stride = np.clip(at_once, 2, _LONGEST_STRIDE)
        self._manner, (self._warmth, strides) = start.manner, _MANNERS[start.manner]
        state.window, state.trials = strides * state.stride, _TRIALS_A_PLACE * state.stride
        self._effort, self._done, state.thrift = effort, 0, _THRIFT
        self._first_heat = _RANDOM_START_HEAT if start.is_random else _CHILD_HEAT

    def advance(self, iterations: int) -> int:
        state, each_pass = self._state, _TRIALS_A_PLACE * len(self._network.steps)
        if self._done >= self._effort:
            return 0
        passes = 1 + min(_SLICE_WORK // int(state.window), self._effort // _FEWEST_SLICES, iterations) // each_pass
        progress, typical = self._done / self._effort, self._network.typical
        heat = self._first_heat * (_LAST_HEAT / self._first_heat) ** progress
        state.heat = typical * self._warmth * heat
        state.margin = max(1, typical * _LAST_MARGIN**progress)
        make_passes(self._network, self._sweep, self._stream, passes)
        self._done += passes * each_pass
        return passes * each_pass

    def best_cost(self) -> int:
        return int(self._state.best_cost)

    def best_plan(self) -> Plan:
        order, starts = self._sweep.best_order, self._sweep.best_start
        return untimed_plan(order[np.argsort(starts[order], kind="stable")], self._sweep.best_option.copy())

    def finish(self) -> Member:
        return Member.of(self._network, self.best_cost(), self.best_plan(), self._manner)
