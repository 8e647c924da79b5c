"""Annealing cycles that aim just under the best makespan, each from the best plan known."""

import itertools

import numpy as np

from cpsched_heuristics.plant.dispatch import list_schedule
from cpsched_heuristics.plant.routes.network import Network, keeps_time, network_times, to_network
from cpsched_heuristics.plant.run import PlantRun
from cpsched_heuristics.plant.tables import Plant
from cpsched_heuristics.plant.warp.lanes import FAR, new_lanes
from cpsched_heuristics.plant.warp.steps import MOST_REMOVED, anneal, load
from cpsched_heuristics.randomness import Stream, new_stream
from cpsched_heuristics.search.parallel.thermostat import cooling
from cpsched_heuristics.shop import NEVER, Floats, Ints

SOURCE = "search with time warp"
_FEWEST_JOBS, _MOST_JOBS_A_MACHINE, _MOST_PAIRS = 30, 40, 500_000
_MOST_LINKS_A_JOB = 0.5
_SLICE_WORK, _FEWEST_SLICES = 1_000_000, 40
_FIRST_CYCLE_SECONDS, _CYCLE_GROWTH = 1e-3, 5  # the former for each job
_EARLY_CYCLE_SHARE = 0.08  # of the time left; a longer cycle takes it all
_UPHILL_SHARES = (0.018, 0.001)  # of the steps, at the start and the end of a cycle
_TARGET_DEPTH = 0.7  # temperatures under the best makespan
_FIRST_STRICTNESS, _STRICTNESS_STEP, _STRICTNESS_RANGE = 3.0, 1.1, (0.1, 1e4)
_UNWARPED_SHARE = 0.03  # of the steps, that strictness aims for
_RESPONSE = 0.05  # the most that a toll's logarithm moves in one slice
_PULL, _MEMORY = 0.08, 0.02  # of a toll towards its long-run value, and of that towards the toll
_LEEWAY = 1.0  # of its logarithm


def suits_warp(plant: Plant) -> bool:
    jobs, machines, goal, weights = len(plant.jobs), len(plant.machines), plant.goals[0], plant.job_weights[0]
    others = goal.max_tardiness or goal.setup or goal.change or any(weights[name].any() for name in weights.dtype.names)
    if others or not goal.makespan or len(plant.operations) > jobs or len(plant.demands) or len(plant.kept):
        return False
    fits = machines > 1 and _FEWEST_JOBS <= jobs <= min(_MOST_JOBS_A_MACHINE * machines, _MOST_PAIRS // machines)
    waits_to_set_up = plant.setup_after_arrival and plant.setup_times.any()
    return fits and len(plant.links) <= _MOST_LINKS_A_JOB * jobs and not waits_to_set_up and keeps_time(plant)


class WarpSearch:
    def __init__(self, plant: Plant) -> None:
        self._network, self._streams = to_network(plant, plant.horizon), itertools.count()

    def search(self, run: PlantRun) -> None:
        """Until `run` stops or the iterations are spent. A call may join others that are under way."""
        run.in_parallel([lambda: self._work(run)] * run.workers)

    def _work(self, run: PlantRun) -> None:
        worker = _Worker(run.plant, self._network, new_stream(run.seed, next(self._streams)))
        if run.rules.iterations is not None:
            worker.counted_cycle(run, run.rules.iterations)
            return
        seconds = _FIRST_CYCLE_SECONDS * len(run.plant.jobs)
        while not run.stopped():
            seconds = seconds if seconds < _EARLY_CYCLE_SHARE * run.remaining() else run.remaining()
            worker.timed_cycle(run, min(seconds, (run.rules.stall or np.inf) / 2))
            seconds *= _CYCLE_GROWTH


class _Worker:
    def __init__(self, plant: Plant, network: Network, stream: Stream) -> None:
        self._plant, self._network, self._stream = plant, network, stream
        fixed_ends = self._ticks(plant.operations.fixed_start) + network.ways.time[network.steps.first_option]
        self._lanes = new_lanes(network, np.minimum(self._ticks(plant.jobs.deadline), fixed_ends), MOST_REMOVED)
        self._state = self._lanes.state[0]
        self._state.temperature, self._state.strictness = network.typical / 10, _FIRST_STRICTNESS
        self._long_run = np.zeros(len(plant.machines))

    def _ticks(self, moments: Ints) -> Ints:
        ticks = np.floor(network_times(self._plant, self._network, moments)).clip(0, FAR)
        return np.where(moments < NEVER, ticks, FAR).astype(np.int64)

    def timed_cycle(self, run: PlantRun, seconds: float) -> None:
        self._restart(run)
        began = run.clock.elapsed()
        while (elapsed := run.clock.elapsed() - began) < seconds and not run.stopped():
            self._advance(run, elapsed / seconds, NEVER)

    def counted_cycle(self, run: PlantRun, iterations: int) -> None:
        self._restart(run)
        done = 0
        while done < iterations and not run.stopped():
            done += self._advance(run, done / iterations, min(iterations - done, 1 + iterations // _FEWEST_SLICES))

    def _restart(self, run: PlantRun) -> None:
        best = run.incumbent
        assert best is not None
        ends = self._ticks(best.end)
        load(self._network, self._lanes, best.plan.order, best.plan.option, ends)
        self._state.target, self._state.best_makespan = ends.max(), ends.max() if best.keeps_rules else FAR

    def _advance(self, run: PlantRun, progress: float, iterations: int) -> int:
        lanes, state, best = self._lanes.lanes, self._state, int(self._state.best_makespan)
        state.uphill_share, lanes.overran = cooling(*_UPHILL_SHARES, progress), 0
        state.depth = 1 + _TARGET_DEPTH * min(state.temperature, self._network.typical)
        if best < FAR:
            state.target = best - state.depth
        done = anneal(self._network, self._lanes, self._stream, iterations, _SLICE_WORK)
        self._set_tolls(lanes.overran * len(lanes) / done)
        factor = _STRICTNESS_STEP ** (-0.5 if state.unwarped >= _UNWARPED_SHARE * done else 1)
        state.strictness = np.clip(state.strictness * factor, *_STRICTNESS_RANGE)
        if state.best_makespan < best:
            run.offer(list_schedule(self._plant, self._lanes.best.end, self._lanes.best.option), SOURCE)
        return done

    def _set_tolls(self, overran: Floats) -> None:
        """A machine that keeps overrunning grows dearer, so work drifts away from it."""
        pressure = np.clip((overran - overran.mean()) / (overran.mean() + 0.05), -1, 1)
        logs = np.log(self._lanes.lanes.toll) + _RESPONSE * pressure
        logs += _PULL * (self._long_run - logs)
        logs = np.clip(logs - logs.mean(), -_LEEWAY, _LEEWAY)
        self._long_run += _MEMORY * (logs - self._long_run)
        self._lanes.lanes.toll = np.exp(logs)
