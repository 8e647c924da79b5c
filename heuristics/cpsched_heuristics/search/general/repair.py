"""The plain repair of an earlier plan: its orders, with each new or displaced operation put in at its best place."""

import numpy as np

from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.tables import NONE, Plan, Plant
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.records import Floats, Ints, Table, table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.search.general.annealing import anneal
from cpsched_heuristics.search.general.cycles import GeneralSearch, suits_general_search
from cpsched_heuristics.search.general.state import KEY_SHIFT, UNIT

_WORK = 80_000_000  # for trying every place, and as much for the likely ones before that
_LESS_FOR_DISPLACED = 4  # times; only new work is promised its best place, and the search has better use for the time
_RANKING = 1e4  # the weight of a level, against the next
_ANY_COST = 1e300
_DELAYS = np.array([0, 12, 24, 48, 96])  # typical operations after it is needed: a tight plan has its first gaps late


def repaired(plant: Plant, starts: list[Plan], loose: Ints) -> Plan:
    """From the best of some timings of the earlier orders. It reads no clock, and takes a fraction of a second."""
    if not suits_general_search(plant._replace(features=plant.features & ~int(Feature.EARLINESS))):
        return min((time_plan(plant, plan) for plan in starts), key=lambda each: each.score).plan
    search = _Repair(plant, new_stream(0, 0))
    plans = [search.in_turn(time_plan(plant, plan).plan) for plan in starts]
    timings = [time_plan(plant, plan) for plan in (*plans, *starts)]
    plan = min(timings, key=lambda each: each.score).plan
    if len(loose):
        timings.append(time_plan(plant, search.with_best_places(plan, loose)))
    return min(timings, key=lambda each: each.score).plan


class _Repair(GeneralSearch):
    """Makes the moves that it is told to, and keeps each that costs no more."""

    def in_turn(self, plan: Plan) -> Plan:
        """In the order in which resources serve it. Putting back what waits too long holds back its step before."""
        self.restart(plan, 1, 0.0)
        slots = self._search.working.slots[: len(plan.order)]
        broken = plan.order[((slots.violation > 0) & (self._plant.operations.kept == 0))[plan.order]]
        self._follow(_units(broken, broken, slots.option[broken], slots.before[broken]), _WORK // 4)
        return self.best_schedule()

    def with_best_places(self, plan: Plan, loose: Ints) -> Plan:
        """Each takes the loose steps after it along. Estimates place them all, and then every place is timed."""
        plant = self._plant
        left = work = _WORK if (plant.operations.former_machine[loose] == NONE).any() else _WORK // _LESS_FOR_DISPLACED
        lasts = loose.copy()
        for at in reversed(range(len(loose) - 1)):
            if loose[at + 1] == loose[at] + 1 <= plant.jobs.last[plant.operations.job[loose[at]]]:
                lasts[at] = lasts[at + 1]
        runs = _units(loose, lasts)[np.argsort(self._needed_by[lasts], kind="stable")]
        whole = runs[~np.isin(runs.first - 1, loose[loose < lasts])]
        centres = np.clip(self._needed_by[whole.first, None] + plant.typical * _DELAYS, 0, plant.horizon)
        likely = np.repeat(whole, 1 + len(_DELAYS)).view(np.recarray)
        likely.centre = np.column_stack([np.zeros(len(whole), np.int64), centres]).ravel() << KEY_SHIFT
        self.restart(plan, 1, 0.0)
        self._follow(likely, work)
        # The energy only stands in for a greatest end or lateness. There each place is taken, and the best remembered.
        takes_all = bool(plant.goals.makespan[0] or plant.goals.max_tardiness[0])
        runs = whole if plant.permutation else runs
        for count, run in enumerate(runs):
            if takes_all:
                self.restart(self.best_schedule(), 1, 0.0)
            share = max(left // (len(runs) - count), min(left, work // 20))
            if (left := left - self._follow(self._places(run.first, run.last), share, takes_all)) <= 0:
                break
        return self.best_schedule()

    def _places(self, first: int, last: int) -> Table:
        """All that the first step could have, the nearest to its present one first."""
        plant, slots = self._plant, self._search.working.slots
        facts, option_of = plant.operations[first], np.full(len(plant.machines), NONE)
        options = np.arange(facts.first_option, facts.end_option)
        option_of[plant.options.machine[options]] = options
        is_open = (slots.key[slots.after] >= 0) | (slots.job[slots.after] == NONE)
        befores = np.flatnonzero((option_of[slots.machine] != NONE) & is_open)
        befores = befores[np.argsort(abs(slots.end[befores] - slots.start[first]), kind="stable")]
        return _units(np.full(len(befores), first), last, option_of[slots.machine[befores]], befores)

    def _follow(self, script: Table, work: int, takes_all: bool = False) -> int:
        """Returns the work that it took."""
        self._aim()
        self._set_prices(1.0)
        self._search.settings.temperature = _ANY_COST if takes_all else 0.0
        anneal(self._plant, self._search._replace(script=script), 0, NEVER, NEVER, work, len(script))
        return int(self._search.status[0].work) + 100 * len(self._needed_by)

    def _weights(self, progress: float) -> Floats:
        return _RANKING ** (1.0 - np.arange(1 + len(self._plant.goals)))


def _units(first: Ints, last: Ints | int, option: Ints | int = NONE, before: Ints | int = NONE) -> Table:
    units = table(len(first), UNIT)
    units.first, units.last, units.option, units.before = first, last, option, before
    return units
