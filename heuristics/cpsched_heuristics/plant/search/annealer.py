"""One worker's annealing: it sets the prices and the temperature between slices of compiled work."""

import os

import numpy as np

from cpsched_heuristics.plant.search.annealing import STUCK, adopt, anneal
from cpsched_heuristics.plant.search.state import new_search
from cpsched_heuristics.plant.tables import Plan, Plant
from cpsched_heuristics.plant.timing import fill_board
from cpsched_heuristics.randomness import Stream
from cpsched_heuristics.shop import NEVER, Floats, Ints


def _tuned(name: str, value: float) -> float:
    return float(os.environ.get("T_" + name, value))


_COLD = _tuned("COLD", 0.05)
_EXCHANGE_SHARE = _tuned("SHARE", 0.5)
_PLACES = _tuned("PLACES", 160)  # that an insertion tries, on all its machines together
_SHORTEST_SPAN, _LONGEST_SPAN = 6, int(_tuned("SPAN", 24))
_FIRST_PRICE, _LOWEST_PRICE, _HIGHEST_PRICE = _tuned("FIRST", 3.0), _tuned("LOWEST", 0.1), 1e4  # of an earlier level
_PRICE_STEP = _tuned("STEP", 1.1)
_KEPT_UP_SHARE = _tuned("KEPT", 0.4)
_LATER_PRICE = _tuned("LATER", 0.1)
_LOAD_GUIDE = _tuned("LOAD", 0.1)
_EXCESS = 2.0  # times the price of load


class Annealer:
    """A *level* is a place in the score: the violation, and then each goal. A cycle works on one of them.

    Earlier levels cost whatever it takes to hold them at their best much of the time. Later ones cost little.
    """

    def __init__(self, plant: Plant, stream: Stream, needed_by: Ints) -> None:
        self._plant, self._stream, self._needed_by = plant, stream, needed_by
        options = len(plant.options) / len(plant.operations)
        self._span = int(np.clip(_PLACES / 2 / options, _SHORTEST_SPAN, _LONGEST_SPAN))
        count, machines = len(plant.operations), len(plant.machines)
        coupled = (len(plant.links) > count / 4 and machines > 1) or len(plant.resources) > 0
        width = int(max(120, _tuned("WIDTH", 12) * machines))
        self._width = width if not plant.permutation and count > (3 * width if coupled else 12 * width) else 0
        self._settings = (0.0, _EXCHANGE_SHARE, self._span, _tuned("FRESH", 40), _tuned("STEPS", 24))
        self._scales: Floats = np.ones(1 + len(plant.goals))
        self._swept = 0
        self._strictness = np.full(1 + len(plant.goals), _FIRST_PRICE)
        self._job_rates = {name: plant.job_weights[name].mean(axis=1) for name in ("completion", "tardiness", "tardy")}
        columns = (plant.jobs.deadline, plant.operations.fixed_start, plant.options.max_wait, plant.calendars.closes_at)
        self._has_time_limits = any(column.min() < NEVER for column in columns)

    def restart(self, plan: Plan, level: int, hot: float) -> None:
        """Begin a cycle from a timed plan."""
        self._load(plan, plan.order)
        self._level, self._hot, self._step = level, hot, 1

    def rebuild(self, plan: Plan, queue: Ints, level: int, hurry: float, thrift: float = 0) -> None:
        """Begin a new plan, in which each operation of `queue` takes its cheapest place. `plan` sets the scales."""
        self.restart(plan, level, 0.0)
        status, targets = self._search.status[0], self._search.prices.copy()
        targets.makespan, targets.max_tardiness, targets.hurry = 0.9 * status.makespan, 0, hurry / self._typical
        scales = self._scales
        self._load(plan, self._plant.kept, queue)
        self._scales, self._search.prices[:] = scales, targets
        self._set_prices(0.0)
        self._search.prices.setup += thrift / self._typical

    @property
    def building(self) -> bool:
        return bool(self._search.status[0].placed < len(self._search.queue))

    @property
    def best_score(self) -> tuple[int, ...]:
        return tuple(self._search.best_score.tolist())

    def best_plan(self) -> Plan:
        best = self._search.best
        return Plan(np.argsort(best.key), *(np.array(best[name]) for name in ("option", "setup_start", "start")))

    def expect(self, score: tuple[int, ...]) -> None:
        """What the best plan truly scores. Timed afresh, a plan with shared resources can differ a little."""
        self._search.best_score[:] = score

    def advance(self, progress: float, work: int, iterations: int) -> int:
        """Run until `work` (in rough nanoseconds) or `iterations` is spent; return the iterations, or STUCK."""
        search, window = self._search, (0, NEVER, NEVER)
        if not self.building:
            self._aim()
            self._set_prices(progress)
            search.settings[0].temperature = self._hot * (min(_COLD, self._hot / 4) / self._hot) ** progress
            window = self._next_window()
        search.kept_up[:] = 0
        done = anneal(self._plant, search, *window, work, iterations)
        if self._width:
            done_all = self._swept == 0
            search.kept_up[:] = done * (search.score <= search.best_score)
            if not done_all:
                return done
        if done not in (0, STUCK):
            held = search.kept_up[: self._level] >= _KEPT_UP_SHARE * done
            self._strictness[: self._level] *= np.where(held, _PRICE_STEP**-0.5, _PRICE_STEP)
            np.clip(self._strictness, _LOWEST_PRICE, _HIGHEST_PRICE, out=self._strictness)
        return done

    def _next_window(self) -> tuple[int, int, int]:
        """Keys: moves start between the first two, and stay before the third. Windows sweep forwards in time."""
        keys = self._search.board.slots.key[: len(self._plant.operations)]
        if not self._width:
            return 0, NEVER, NEVER
        keys = np.append(np.sort(keys[keys >= 0]), NEVER)
        places = self._swept + np.array([0, self._width, int(_tuned("FENCE", 1.5) * self._width)])
        self._swept = 0 if places[1] >= len(keys) - 1 else self._swept + self._width // 2
        low, high, fence = keys[np.minimum(places, len(keys) - 1)].tolist()
        return low, max(high, low + 1), max(fence, low + 1)

    def _load(self, plan: Plan, order: Ints, queue: Ints | None = None) -> None:
        plant, count = self._plant, len(self._plant.operations)
        search = new_search(plant, self._stream, self._needed_by)
        self._search = search = search if queue is None else search._replace(queue=queue)
        slots = search.board.slots[:count]
        fill_board(plant, search.board, plan._replace(order=order), np.zeros_like(search.score))
        slots.option, slots.setup_floor, slots.removed[search.queue] = plan.option, 0, True
        slots.floor *= np.append(plant.options.max_wait[plan.option][1:] < NEVER, False)
        search.best_score[:], search.settings[0], self._swept = NEVER, self._settings, 0
        adopt(plant, search, order)
        if queue is None:
            self._scales = self._find_scales(slots.setup, plant.options.time[plan.option])
            search.prices.makespan, search.prices.max_tardiness = search.status.makespan, search.status.max_tardiness

    def _find_scales(self, setups: Ints, times: Ints) -> Floats:
        """For each level, about what one misplaced operation costs."""
        goals, rates = self._plant.goals, self._job_rates
        self._typical = typical = max(1.0, setups.mean() + times.mean())
        usual_setup = setups[setups > 0].mean() if setups.any() else typical / 4
        scales = goals.setup * usual_setup + rates["tardy"] / 2 + goals.makespan * typical / self._sharers
        scales += (rates["completion"] + rates["tardiness"] + goals.max_tardiness) * typical / 2
        by_changes = 0.6 * goals.change
        scales = np.where((by_changes > 0) & ((by_changes < scales) | (scales == 0)), by_changes, scales)
        return np.append(self._plant.typical, np.where(scales > 0, scales, 1.0))

    @property
    def _sharers(self) -> float:
        """A makespan's price is shared among every machine's load, and the excess of the last."""
        return len(self._plant.machines) + _EXCESS

    def _aim(self) -> None:
        """Aim a little under the best makespan and the best greatest tardiness, where the active goal has them."""
        search, goals = self._search, self._plant.goals
        prices, status = search.prices[0], search.status[0]
        reached = (int(status.best_makespan), int(status.best_max_tardiness))
        lowering = [self._level > 0 and goals[name][self._level - 1] > 0 for name in ("makespan", "max_tardiness")]
        aims = (prices.makespan, prices.max_tardiness)
        met = any(lower and now <= aim for lower, now, aim in zip(lowering, reached, aims, strict=True))
        self._step = max(1, int(self._typical / 100), 2 * self._step if met else self._step // 2)
        prices.makespan, prices.max_tardiness = (
            max(0, now - self._step * lower) for lower, now in zip(lowering, reached, strict=True)
        )

    def _set_prices(self, progress: float) -> None:
        search, goals, rates, level = self._search, self._plant.goals, self._job_rates, self._level
        weights = np.concatenate([self._strictness[:level], [1.0], _LATER_PRICE * 0.3 ** np.arange(len(goals) - level)])
        search.level_prices[:] = weights / self._scales
        prices, by_goal = search.prices[0], search.level_prices[1:]
        prices.violation = search.level_prices[0]
        prices.setup, prices.change = by_goal @ goals.setup, by_goal @ goals.change
        by_load = by_goal * goals.makespan / self._sharers
        prices.excess, prices.lateness = _EXCESS * by_load.sum(), by_goal @ goals.max_tardiness
        due_rate = by_goal @ (rates["tardiness"] + rates["tardy"] / self._typical) + prices.lateness
        prices.urgency = max(due_rate, prices.violation * self._has_time_limits / 4)
        timed = self._has_time_limits or due_rate or prices.excess or by_goal @ rates["completion"]
        search.status[0].timed = bool(timed)
        # Time that a machine saves is of use to all that wait for it, though no cost may show that yet.
        guide = _LOAD_GUIDE * (1 - progress) / self._typical if timed else 0.0
        prices.load = max(by_load[max(level - 1, 0) :].sum(), guide)
