"""Chooses a window: a slice of the plan that may shift in time, and a few operations in it that may move."""

import random
from collections.abc import Callable, Collection, Mapping

import numpy as np

from cpsched.models.interval.formulation.facts import Facts, Mode, Placed
from cpsched.models.interval.formulation.scope import Entry, Scope
from cpsched_heuristics.core.plant.tables import NONE, Plant
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER

_SLICE, _SLICE_WITH_CALENDARS = 400, 40  # operations, at least
_SLICE_A_FREE_OPERATION = 4
_MOST_WAYS = 4
_OPERATIONS_A_MACHINE = 8  # that are freed, before another machine joins
_FOCUS = 0.75  # the share of windows that lie where the cost is


class Neighbourhood:
    """Around one operation, the centre. Each `by_` method frees about `size` operations."""

    def __init__(self, facts: Facts, placed: Placed, centre: int, rng: random.Random, length: int) -> None:
        self._facts, self._placed, self._centre, self._rng = facts, placed, centre, rng
        plant = facts.plant
        order, fixed = _in_time_order(facts, placed)
        length = len(order) if len(order) - fixed < 1.5 * length else length
        # What holds an operation up lies before it.
        first = int(np.flatnonzero(order == centre)[0] - rng.uniform(0.4, 0.95) * length)
        first = max(fixed, min(first, len(order) - length))
        whole_job = len(plant.machines) if plant.permutation else 1
        first, end = first - first % whole_job, -(-(first + length) // whole_job) * whole_job
        self._earlier, self._later = order[:first], order[end:]
        self.inside: list[int] = order[first:end].tolist()

    def by_time(self, size: int) -> tuple[dict[int, list[Mode]], bool]:
        """The free operations with their ways, and whether they may go anywhere in the slice."""
        return {each: self._some_ways(each) for each in self._nearest(self.inside, size)}, False

    def by_machines(self, size: int) -> tuple[dict[int, list[Mode]], bool]:
        machine_of, machines = self._placed.machine, {int(self._placed.machine[self._centre])}
        for _ in range(self._rng.randint(0, 1 + size // _OPERATIONS_A_MACHINE)):
            here = [each for each in self.inside if machine_of[each] in machines] or self.inside
            others = {mode.machine for mode in self._some_ways(self._rng.choice(here))} - machines
            machines.add(self._rng.choice(sorted(others) or machine_of[self.inside]))
        free = self._nearest([each for each in self.inside if machine_of[each] in machines], size)
        return {each: [mode for mode in self._facts.modes(each) if mode.machine in machines] for each in free}, False

    def by_jobs(self, size: int) -> tuple[dict[int, list[Mode]], bool]:
        """A job, some that could trade places with it, and some others."""
        operations, machine_of = self._facts.operations, self._placed.machine
        machines = {mode.machine for mode in self._some_ways(self._centre)}
        rivals = [each for each in self.inside if machine_of[each] in machines] or self.inside
        own = self._facts.jobs[operations[self._centre].job]
        picks = range(size // (2 * (own.last - own.first + 1)))
        chosen = [self._centre, *(self._rng.choice(self._rng.choice([rivals, self.inside])) for _ in picks)]
        return self.of_jobs({operations[each].job for each in chosen}), True

    def of_jobs(self, jobs: Collection[int]) -> dict[int, list[Mode]]:
        return {each: self._some_ways(each) for each in self.inside if self._facts.operations[each].job in jobs}

    def _nearest(self, operations: list[int], size: int) -> list[int]:
        distance = np.abs(self._placed.start[operations] - self._placed.start[self._centre])
        return [operations[place] for place in np.argsort(distance, kind="stable")[:size]]

    def _some_ways(self, operation: int) -> list[Mode]:
        """Its own, and others that tend to be quick."""
        own, modes = self._placed.plan.option[operation], self._facts.modes(operation)
        modes.sort(
            key=lambda mode: (
                mode.option != own,
                (mode.time + self._facts.plant.typical / 2) * (1 + self._rng.random()),
            )
        )
        return sorted(modes[:_MOST_WAYS])

    def scope(self, free: Mapping[int, list[Mode]], anywhere: bool, horizon: int, soft: bool) -> Scope:
        facts, placed = self._facts, self._placed
        if facts.plant.permutation:
            free = self.of_jobs({facts.operations[each].job for each in free})
        scope = Scope(facts, placed, {}, horizon, soft, earlier=self._earlier, later=self._later)
        machines, firsts = np.unique(placed.machine[self._later], return_index=True)
        closing: list[int] = self._later[np.sort(firsts)].tolist()
        scope.closed, scope.pinned = set(machines.tolist()), set(closing)
        for operation in self._earlier[::-1][np.unique(placed.machine[self._earlier[::-1]], return_index=True)[1]]:
            mode = facts.mode(int(placed.plan.option[operation]))
            scope.entries[mode.machine] = Entry(
                int(placed.end[operation]), mode.row, operation, facts.operations[operation].job
            )
        begin, end = (0, NEVER) if anywhere else (placed.setup_start[list(free)].min(), placed.end[list(free)].max())
        for operation in (*self.inside, *closing):
            scope.modes[operation] = free.get(operation) or [facts.mode(int(placed.plan.option[operation]))]
            if operation not in free:
                scope.chains.setdefault(scope.modes[operation][0].machine, []).append(operation)
                before = placed.before[operation]
                if placed.start[operation] < begin or (
                    before != NONE and before not in free and placed.end[before] > end
                ):
                    scope.sealed.add(operation)
        return scope


Kind = Callable[[Neighbourhood, int], tuple[dict[int, list[Mode]], bool]]
KINDS: tuple[Kind, ...] = (Neighbourhood.by_time, Neighbourhood.by_machines, Neighbourhood.by_jobs)


def slice_length(plant: Plant, size: float) -> int:
    least = _SLICE_WITH_CALENDARS if len(plant.calendars) > 1 or len(plant.resources) else _SLICE
    return max(least, round(_SLICE_A_FREE_OPERATION * size))


def _in_time_order(facts: Facts, placed: Placed) -> tuple[Ints, int]:
    """Every operation after all that it waits for, and how many of the first cannot move."""
    plant, kept = facts.plant, facts.plant.operations.kept
    if not plant.permutation:
        return np.lexsort((placed.place, placed.end, placed.start, kept == 0)), len(plant.kept)
    job, begun = plant.operations.job, int(kept[plant.jobs.first].sum())
    return np.argsort(placed.place[plant.jobs.first][job], kind="stable"), begun * len(plant.machines)


def choose_centre(facts: Facts, placed: Placed, goal: int | None, rng: random.Random) -> int:
    """Mostly an operation that adds to the goal's cost, or that breaks a rule if there is no goal."""
    plant, last = facts.plant, facts.plant.jobs.last
    if goal is None:
        costly = [placed.breaking_rules()]
    else:
        weights, job_costs, lateness = plant.goals[goal], plant.job_costs[goal], placed.end[last] - plant.jobs.due
        costly = [
            last[(lateness > 0) & (job_costs.late_rate + job_costs.late_fee > 0)],
            last[(lateness == lateness.max()) & (weights.max_tardiness > 0)],
            np.flatnonzero((placed.machine == placed.machine[placed.end.argmax()]) & (weights.makespan > 0)),
            np.flatnonzero((placed.setup > placed.setup.mean()) & (weights.setup > 0)),
        ]
    costly = [each for each in costly if len(each)]
    return int(rng.choice(rng.choice(costly))) if costly and rng.random() < _FOCUS else rng.randrange(len(placed.end))
