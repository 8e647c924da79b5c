"""Annealing cycles that aim just under the best makespan, each from the best plan known."""

from functools import partial

import numpy as np

from cpsched_heuristics.core.driver import Cycle, Search, Searchers
from cpsched_heuristics.core.plant.dispatch import list_schedule
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plan, Plant
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.run import Incumbent, Score
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.search.parallel.thermostat import cooling
from cpsched_heuristics.search.parallel.time_warp.lanes import FAR, new_lanes
from cpsched_heuristics.search.parallel.time_warp.steps import MOST_REMOVED, anneal, load
from cpsched_heuristics.search.routes.network import Network, keeps_time, network_times, to_network

_FEWEST_JOBS, _MOST_JOBS_A_MACHINE, _MOST_PAIRS = 30, 40, 500_000
_MOST_LINKS_A_JOB = 0.5
_SLICE_WORK = 1_000_000
_FIRST_CYCLE_WORK = 500_000  # for each job
_UPHILL_SHARES = (0.018, 0.001)  # of the steps, at the start and the end of a cycle
_TARGET_DEPTH = 0.7  # temperatures under the best makespan
_FIRST_STRICTNESS, _STRICTNESS_STEP, _STRICTNESS_RANGE = 3.0, 1.1, (0.1, 1e4)
_UNWARPED_SHARE = 0.03  # of the steps, that strictness aims for
_RESPONSE = 0.05  # the most that a toll's logarithm moves in one slice
_PULL, _MEMORY = 0.08, 0.02  # of a toll towards its long-run value, and of that towards the toll
_LEEWAY = 1.0  # of its logarithm


def suits_warp(plant: Plant) -> bool:
    jobs, machines = len(plant.jobs), len(plant.machines)
    fits = machines > 1 and _FEWEST_JOBS <= jobs <= min(_MOST_JOBS_A_MACHINE * machines, _MOST_PAIRS // machines)
    waits_to_set_up = plant.setup_after_arrival and plant.setup_times.any()
    return fits and len(plant.links) <= _MOST_LINKS_A_JOB * jobs and not waits_to_set_up and keeps_time(plant)


def warp_searchers(run: PlantRun) -> Searchers[Plan]:
    return Searchers(run, partial(WarpSearch, run.plant, to_network(run.plant, run.plant.horizon)))


class WarpSearch(Search[Plan]):
    source, slice_work = "search with time warp", _SLICE_WORK

    def __init__(self, plant: Plant, network: Network, stream: Stream, worker: int = 0) -> None:
        self._plant, self._network, self._stream = plant, network, stream
        self.first_cycle_work, self._offered = _FIRST_CYCLE_WORK * len(plant.jobs), FAR
        fixed_ends = self._ticks(plant.operations.fixed_start) + network.modes.time[network.steps.first_option]
        self._lanes = new_lanes(network, np.minimum(self._ticks(plant.jobs.deadline), fixed_ends), MOST_REMOVED)
        self._state = self._lanes.state[0]
        self._state.temperature, self._state.strictness = network.typical / 10, _FIRST_STRICTNESS
        self._long_run = np.zeros(len(plant.machines))

    def _ticks(self, moments: Ints) -> Ints:
        ticks = np.floor(network_times(self._plant, self._network, moments)).clip(0, FAR)
        return np.where(moments < NEVER, ticks, FAR).astype(np.int64)

    def begin(self, best: Incumbent[Plan], cycle: Cycle) -> None:
        ends = self._ticks(best.end)
        load(self._network, self._lanes, best.schedule.order, best.schedule.option, ends)
        self._state.target, self._state.best_makespan = ends.max(), ends.max() if best.keeps_rules else FAR
        self._offered = int(self._state.best_makespan)

    def advance(self, progress: float, work: int, iterations: int) -> int:
        lanes, state, best = self._lanes.lanes, self._state, int(self._state.best_makespan)
        state.uphill_share, lanes.overran = cooling(*_UPHILL_SHARES, progress), 0
        state.depth = 1 + _TARGET_DEPTH * min(state.temperature, self._network.typical)
        if best < FAR:
            state.target = best - state.depth
        done = anneal(self._network, self._lanes, self._stream, iterations, work)
        self._set_tolls(lanes.overran * len(lanes) / done)
        factor = _STRICTNESS_STEP ** (-0.5 if state.unwarped >= _UNWARPED_SHARE * done else 1)
        state.strictness = np.clip(state.strictness * factor, *_STRICTNESS_RANGE)
        return done

    def best_score(self) -> Score:
        return NEVER, NEVER  # its ticks are not the plant's

    def has_news(self, known: Score) -> bool:
        return bool(self._state.best_makespan < self._offered)

    def best_schedule(self) -> Plan:
        return list_schedule(self._plant, self._lanes.best.end, self._lanes.best.option)

    def note_offer(self, known: Score) -> None:
        self._offered = int(self._state.best_makespan)

    def _set_tolls(self, overran: Floats) -> None:
        """A machine that keeps overrunning grows dearer, so work drifts away from it."""
        pressure = np.clip((overran - overran.mean()) / (overran.mean() + 0.05), -1, 1)
        logs = np.log(self._lanes.lanes.toll) + _RESPONSE * pressure
        logs += _PULL * (self._long_run - logs)
        logs = np.clip(logs - logs.mean(), -_LEEWAY, _LEEWAY)
        self._long_run += _MEMORY * (logs - self._long_run)
        self._lanes.lanes.toll = np.exp(logs)
