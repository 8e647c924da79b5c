"""One worker's annealing: it sets the prices and the temperature between slices of compiled work."""

import math

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.costs import JOB_COST
from cpsched_heuristics.core.driver import Cycle, Search
from cpsched_heuristics.core.features import ALONG_THE_ORDER, Feature
from cpsched_heuristics.core.plant.compaction import compacted, is_punctual
from cpsched_heuristics.core.plant.dispatch import needed_by
from cpsched_heuristics.core.plant.setups import setups_between
from cpsched_heuristics.core.plant.tables import Plan, Plant, left_out, ordinary_machines
from cpsched_heuristics.core.plant.timing import has_charges, timed_working_plan
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Floats, Table
from cpsched_heuristics.core.run import Incumbent, Score
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.search.general.annealing import adopt, anneal
from cpsched_heuristics.search.general.state import new_state
from cpsched_heuristics.search.general.windows import WindowSweep, suits_windows

_SLICE_WORK = 5_000_000
_SLICE_WORK_PER_OPERATION = 3_000  # at least, as each slice begins with a pass over them all
_CYCLE_WORK = 300_000  # for each operation squared
_MOVES_FOR_HEAT = 1000  # for each operation; a shorter cycle could not mend what a hot start breaks
_LEAST_HEAT = 0.05
_COLD = 0.05  # at a temperature of 1, one misplaced operation is a usual loss
_PLACES = 160  # that an insertion tries, on all its machines together
_SHORTEST_SPAN, _LONGEST_SPAN = 6, 24
_FIRST_PRICE, _LOWEST_PRICE, _HIGHEST_PRICE = 3.0, 0.1, 1e4  # of an earlier level
_PRICE_STEP = 1.1
_KEPT_UP_SHARE = 0.4  # of the time, in which an earlier level should be at its best
_LATER_PRICE = 0.3  # times that of the level before, when a cycle begins
_LOAD_GUIDE = 0.5
_EXCESS = 2.0  # times the price of load
_NOT_LOCAL = ALONG_THE_ORDER | Feature.OVERTIME | Feature.EARLINESS  # it places idle time only roughly
_CHOICES = Feature.OPTIONAL_JOBS | Feature.MODES | Feature.SKILLS | Feature.LOTS
_PRICE_SHARE = 0.2  # where jobs are optional, a misplaced one costs at most a part of its price
_GREATEST_LOSS = 20  # times the temperature, from the work on one window


def suits_general_search(plant: Plant) -> bool:
    """Its moves time only what they disturb, so it takes the rules that tie an operation to its neighbours."""
    return not plant.features & (_NOT_LOCAL | _CHOICES if plant.permutation else _NOT_LOCAL)


class GeneralSearch(Search[Plan]):
    """A *level* is a place in the score: the violation, and then each goal. A cycle works on one of them.

    Earlier levels cost whatever it takes to hold them at their best much of the time. Later ones cost little.
    """

    ranks_goals = True

    def __init__(self, plant: Plant, stream: Stream, worker: int = 0) -> None:
        self._plant, self._stream, self._needed_by, count = plant, stream, needed_by(plant), len(plant.operations)
        self.slice_work, self.cycle_work = max(_SLICE_WORK, _SLICE_WORK_PER_OPERATION * count), _CYCLE_WORK * count**2
        self._suggested: Plan | None = None
        options = len(plant.options) / len(plant.operations)
        self._span = int(np.clip(_PLACES / 2 / options, _SHORTEST_SPAN, _LONGEST_SPAN))
        self._windows = WindowSweep(plant, stream) if suits_windows(plant) else None
        self._strictness = np.full(1 + len(plant.goals), _FIRST_PRICE)
        self._job_rates = {name: plant.job_costs[name].mean(axis=1) for name in JOB_COST.names or ()}
        columns = (plant.jobs.deadline, plant.operations.fixed_start, plant.options.max_wait, plant.calendars.closes_at)
        self._has_time_limits = any(column.min() < NEVER for column in columns)

    def suggest(self, plan: Plan) -> None:
        """A better start than the best plan, though it may break some rules. It gets a full, cool cycle."""
        self._suggested, self.first_cycle_work = plan, math.inf

    def begin(self, best: Incumbent[Plan], cycle: Cycle) -> None:
        suggested, self._suggested = self._suggested, None
        heat = 0.0 if suggested else min(1.0, math.sqrt(cycle.iterations / len(best.end) / _MOVES_FOR_HEAT))
        self.restart(
            suggested or compacted(self._plant, best.schedule, best.score), cycle.level, max(heat, _LEAST_HEAT)
        )

    def restart(self, plan: Plan, level: int, hot: float) -> None:
        """Begin a cycle from a timed plan."""
        plant, (working, timing) = self._plant, timed_working_plan(self._plant, plan)
        search = new_state(plant, working, self._stream, self._needed_by)
        self._search, self._level, self._hot, self._step = search, level, hot, 1
        slots = working.slots[: len(plant.operations)]
        slots.setup_floor = 0
        slots.floor *= np.append(plant.options.max_wait[plan.option][1:] < NEVER, False) | is_punctual(
            plant, timing.end
        )
        search.status.charged = has_charges(plant) or plant.goals.part.any()
        search.best_score[:], search.settings.span = NEVER, self._span
        adopt(plant, search, plan.order)
        self._typical = max(1.0, float(slots.setup.mean() + plant.options.time[plan.option].mean()))
        self._scales = self._find_scales(slots)
        search.prices.makespan, search.prices.max_tardiness = search.status.makespan, search.status.max_tardiness

    def best_score(self) -> tuple[int, ...]:
        return tuple(self._search.best_score.tolist())

    def best_schedule(self) -> Plan:
        best = self._search.best
        return Plan(np.argsort(best.key), *(np.array(best[name]) for name in ("option", "setup_start", "start")))

    def note_offer(self, known: Score) -> None:
        """Timed afresh, a plan with shared resources can differ a little."""
        self._search.best_score[:] = max(self.best_score(), known)

    def advance(self, progress: float, work: int, iterations: int) -> int:
        """Run until `work` (in rough nanoseconds) or `iterations` is spent; return the iterations."""
        search = self._search
        self._aim()
        self._set_prices(progress)
        search.settings.temperature = self._hot * (min(_COLD, self._hot / 4) / self._hot) ** progress
        if self._windows:
            done = self._anneal_window(self._windows.next(search.working.slots), work, iterations)
            if not self._windows.swept:
                self._adapt_strictness(search.score <= search.best_score)
        else:
            search.kept_up[:] = 0
            done = anneal(self._plant, search, 0, NEVER, NEVER, work, iterations)
            self._adapt_strictness(search.kept_up >= _KEPT_UP_SHARE * done)
        return done

    def _anneal_window(self, window: tuple[int, int, int], work: int, iterations: int) -> int:
        """What happens beyond the window is only estimated, so the work is undone if that proves far too hopeful."""
        search = self._search
        state = (search.working.slots, search.status, search.sums, search.score)
        saved, best = [each.copy() for each in state], self.best_score()
        done = anneal(self._plant, search, *window, work, iterations)
        loss = search.level_prices @ (search.score - saved[-1])
        if loss > _GREATEST_LOSS * search.settings[0].temperature and self.best_score() == best:
            for own, before in zip(state, saved, strict=True):
                own[:] = before
        return done

    def _adapt_strictness(self, held: NDArray[np.bool_]) -> None:
        self._strictness[: self._level] *= np.where(held[: self._level], _PRICE_STEP**-0.5, _PRICE_STEP)
        np.clip(self._strictness, _LOWEST_PRICE, _HIGHEST_PRICE, out=self._strictness)

    def _find_scales(self, slots: Table) -> Floats:
        """For each level, about what one misplaced operation costs."""
        goals, rates, typical, setups = self._plant.goals, self._job_rates, self._typical, slots.setup
        usual_setup = setups[setups > 0].mean() if setups.any() else typical / 4
        scales = goals.setup * usual_setup + rates["late_fee"] / 2 + goals.makespan * typical / self._sharers
        scales += (rates["rate"] + rates["late_rate"] + rates["early_rate"] / 2 + goals.max_tardiness) * typical / 2
        scales += goals.part / 2 + usual_charges(self._plant, slots)
        scales = np.minimum(scales, _PRICE_SHARE * _usual_prices(self._plant))
        by_changes = 0.6 * goals.change
        scales = np.where((by_changes > 0) & ((by_changes < scales) | (scales == 0)), by_changes, scales)
        return np.append(self._plant.typical, np.where(scales > 0, scales, 1.0))

    @property
    def _sharers(self) -> float:
        """A makespan's price is shared among every machine's load, and the excess of the last."""
        return ordinary_machines(self._plant) + _EXCESS

    def _aim(self) -> None:
        """Aim a little under the best makespan and the best greatest tardiness, where the active goal has them."""
        search, goals = self._search, self._plant.goals
        prices, status = search.prices[0], search.status[0]
        reached = (int(status.best_makespan), int(status.best_max_tardiness))
        lowering = [self._level > 0 and goals[name][self._level - 1] > 0 for name in ("makespan", "max_tardiness")]
        aims = (prices.makespan, prices.max_tardiness)
        met = any(lower and now <= aim for lower, now, aim in zip(lowering, reached, aims, strict=True))
        self._step = max(1, int(self._typical / 100), min(2 * self._step, max(reached)) if met else self._step // 2)
        prices.makespan, prices.max_tardiness = (
            max(0, now - self._step * lower) for lower, now in zip(lowering, reached, strict=True)
        )

    def _weights(self, progress: float) -> Floats:
        """Of each level, for what one misplaced operation costs there."""
        later = (1 - 0.8 * progress) * _LATER_PRICE ** np.arange(1, 1 + len(self._plant.goals) - self._level)
        return np.concatenate([self._strictness[: self._level], [1.0], later])

    def _set_prices(self, progress: float) -> None:
        search, goals, rates, level = self._search, self._plant.goals, self._job_rates, self._level
        weights = self._weights(progress)
        search.level_prices[:] = weights / self._scales
        prices, by_goal = search.prices[0], search.level_prices[1:]
        prices.violation = search.level_prices[0]
        prices.setup, prices.change = by_goal @ goals.setup, by_goal @ goals.change
        prices.part = by_goal @ goals.part
        by_load = by_goal * goals.makespan / self._sharers
        prices.excess, prices.lateness = _EXCESS * by_load.sum(), by_goal @ goals.max_tardiness
        due_rate = by_goal @ (rates["late_rate"] + rates["late_fee"] / self._typical) + prices.lateness
        prices.urgency = max(due_rate, prices.violation * self._has_time_limits / 4)
        timed = self._has_time_limits or due_rate or prices.excess or by_goal @ (rates["rate"] + rates["early_rate"])
        search.status[0].timed = bool(timed)
        # Time that a machine saves is of use to all that wait for it, though no cost may show that yet.
        guide = _LOAD_GUIDE * (1 - progress) / self._typical if timed else 0.0
        prices.load = max(by_load[max(level - 1, 0) :].sum(), guide)


def usual_charges(plant: Plant, slots: Table) -> Floats:
    """[goal]: about what a poor choice of option or of neighbour costs, beside time."""
    scales = np.zeros(len(plant.goals))
    for goal in range(len(scales)):
        if len(plant.setup_costs):
            costs = setups_between(plant, slots.row_before, slots.column, goal)
            scales[goal] += costs.sum(dtype=float) / max(1, np.count_nonzero(costs))
        if len(plant.machine_costs):
            scales[goal] += (plant.machine_costs[goal, slots.machine] * plant.options.time[slots.option]).mean() / 4
        if len(plant.option_costs):
            costs = plant.option_costs[goal]
            scales[goal] += costs.sum(dtype=float) / max(1, np.count_nonzero(costs)) / 8
    return scales


def _usual_prices(plant: Plant) -> Floats:
    """[goal]: of leaving a job out; infinity if most jobs must be done, or if that is free."""
    ways_out, prices = plant.operations.end_option[plant.jobs.last] - 1, np.full(len(plant.goals), np.inf)
    if len(plant.option_costs) and left_out(plant, ways_out).mean() > 0.5:
        costs = plant.option_costs[:, ways_out] * left_out(plant, ways_out)
        np.divide(costs.sum(axis=1, dtype=float), np.count_nonzero(costs, axis=1), out=prices, where=costs.any(axis=1))
    return prices
