"""Chooses a window: a slice of the plan that may shift in time, and a few operations in it that may move."""

import random
from collections.abc import Callable, Collection, Mapping

import numpy as np

from cpsched.models.interval.formulation.facts import Facts, Way, ranges
from cpsched.models.interval.formulation.placed import Placed
from cpsched.models.interval.formulation.scope import Entry, Scope
from cpsched_heuristics.core.plant.tables import COMPLETION, NONE, ORDINARY, Plant
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER

_SLICE, _SLICE_WITH_CALENDARS = 400, 40  # operations, at least
_SLICE_A_FREE_OPERATION = 4
_SLICE_WITH_EARLINESS = 1.25  # for each free operation
_MOST_WAYS = 4
_OPERATIONS_A_MACHINE = 8  # that are freed, before another machine joins
_MOST_TAKEN_IN = 200  # operations of a job that is left out, with those that it comes after
_ROOM_AFTER_DUE = 3  # typical operations
_FOCUS = 0.75  # the share of windows that lie where the cost is


class Neighbourhood:
    """Around one operation, the centre. Each `by_` method frees about `size` operations."""

    def __init__(self, facts: Facts, placed: Placed, centre: int, rng: random.Random, length: int) -> None:
        self._facts, self._placed, self._rng = facts, placed, rng
        order, fixed = _in_time_order(facts, placed)
        self._wanted = [centre] if placed.left_out[centre] else []
        if self._wanted and len(order):  # then the centre is some work that it could run beside
            begin, end = (int(each[0]) for each in _times_to_fit(facts, np.array(self._wanted)))
            moment = rng.uniform(begin, min(end, int(placed.end.max())))
            centre = int(order[np.abs(placed.start[order] - moment).argmin()])
        self._centre = centre
        length = len(order) if len(order) - fixed < 1.5 * length else length
        # What holds an operation up lies before it.
        first = int(np.flatnonzero(order == centre).sum() - rng.uniform(0.4, 0.95) * length)
        first = max(fixed, min(first, len(order) - length))
        whole = (facts.plant.operations.job if facts.plant.permutation else placed.leader)[order]
        cuts = np.flatnonzero(np.diff(whole, prepend=NONE, append=NONE - 1))
        first, end = (
            cuts[np.searchsorted(cuts, first, side="right") - 1],
            cuts[np.searchsorted(cuts, min(first + length, len(order)))],
        )
        self._earlier, self._later = order[:first], order[end:]
        self.inside: list[int] = order[first:end].tolist()

    def choose(self, kind: "Kind", size: int) -> tuple[dict[int, list[Way]], bool]:
        """What a kind frees, and a few jobs that are left out and could fit there."""
        facts, placed = self._facts, self._placed
        free, anywhere = kind(self, size) if self.inside else ({}, True)
        left_out, chosen = np.flatnonzero(placed.left_out), self._wanted
        if len(left_out):
            near = self.inside if anywhere else list(free)
            begin, end = _times_to_fit(facts, left_out)
            if near:
                left_out = left_out[(begin <= placed.end[near].max()) & (end >= placed.start[near].min())]
            count = self._rng.randint(0, 1 + size * len(facts.jobs) // (2 * len(facts.operations)))
            chosen = chosen + self._rng.sample(left_out.tolist(), min(count, len(left_out)))
        return free | {each: self._some_ways(each) for each in chosen}, anywhere

    def by_time(self, size: int) -> tuple[dict[int, list[Way]], bool]:
        """The free operations with their ways, and whether they may go anywhere in the slice."""
        return {each: self._some_ways(each) for each in self._nearest(self.inside, size)}, False

    def by_machines(self, size: int) -> tuple[dict[int, list[Way]], bool]:
        machine_of, machines = self._placed.machine, {int(self._placed.machine[self._centre])}
        for _ in range(self._rng.randint(0, 1 + size // _OPERATIONS_A_MACHINE)):
            here = [each for each in self.inside if machine_of[each] in machines] or self.inside
            others = {way.machine for way in self._some_ways(self._rng.choice(here))} - machines
            others = {machine for machine in others if self._facts.machines[machine].kind == ORDINARY}
            machines.add(self._rng.choice(sorted(others) or machine_of[self.inside]))
        free = self._nearest([each for each in self.inside if machine_of[each] in machines], size)
        kinds = self._facts.machines
        ways = {
            each: [way for way in self._facts.ways(each) if way.machine in machines or kinds[way.machine].kind]
            for each in free
        }
        return ways, False

    def by_jobs(self, size: int) -> tuple[dict[int, list[Way]], bool]:
        """A job, some that could trade places with it, and some others."""
        operations, machine_of = self._facts.operations, self._placed.machine
        machines = {way.machine for way in self._some_ways(self._centre)}
        rivals = [each for each in self.inside if machine_of[each] in machines] or self.inside
        own = self._facts.jobs[operations[self._centre].job]
        picks = range(size // (2 * (own.last - own.first + 1)))
        chosen = [self._centre, *(self._rng.choice(self._rng.choice([rivals, self.inside])) for _ in picks)]
        chosen += self._facts.whole_job(self._centre)
        return self.of_jobs({operations[each].job for each in chosen}), True

    def by_chains(self, size: int) -> tuple[dict[int, list[Way]], bool]:
        """The centre and a neighbour on its machine, each with the work that is linked to it, the nearest first."""
        facts, inside, machine_of = self._facts, set(self.inside), self._placed.machine
        here = [each for each in self.inside if machine_of[each] == machine_of[self._centre]] or self.inside
        nearest = self._nearest(here, 4)
        found = [nearest[0], self._rng.choice(nearest)]
        for each in found:  # the list grows
            if len(found) < size:
                found += [
                    other
                    for other, *_ in facts.links(each) + facts.followers(each)
                    if other in inside and other not in found
                ]
        return {each: self._some_ways(each) for each in found}, True

    def of_jobs(self, jobs: Collection[int]) -> dict[int, list[Way]]:
        operations = [*self.inside, *np.flatnonzero(self._placed.left_out).tolist()]
        return {each: self._some_ways(each) for each in operations if self._facts.operations[each].job in jobs}

    def _nearest(self, operations: list[int], size: int) -> list[int]:
        distance = np.abs(self._placed.start[operations] - self._placed.start[self._centre])
        return [operations[place] for place in np.argsort(distance, kind="stable")[:size]]

    def _some_ways(self, operation: int) -> list[Way]:
        """Its own, and others that tend to be quick. Leaving it out is always one."""
        own, ways = self._placed.plan.option[operation], self._facts.ways(operation)
        out = [ways.pop()] if self._facts.leaves_out(ways[-1]) else []
        ways.sort(
            key=lambda way: (
                way.option != own,
                (way.time + self._facts.plant.typical / 2) * (1 + self._rng.random()),
            )
        )
        return sorted(ways[:_MOST_WAYS]) + out

    def scope(self, free: Mapping[int, list[Way]], anywhere: bool, horizon: int, soft: bool) -> Scope:
        facts, placed = self._facts, self._placed
        if facts.plant.permutation:
            free = self.of_jobs({facts.operations[each].job for each in free})
        scope = Scope(facts, placed, {}, horizon, soft, earlier=self._earlier, later=self._later)
        earlier, later = (each[placed.kind[each] == ORDINARY] for each in (self._earlier[::-1], self._later))
        machines, firsts = np.unique(placed.machine[later], return_index=True)
        closing = [each for first in later[np.sort(firsts)].tolist() for each in placed.load_of(first)]
        scope.closed, scope.pinned = set(machines.tolist()), set(closing)
        for operation in placed.leader[earlier[np.unique(placed.machine[earlier], return_index=True)[1]]].tolist():
            way = placed.way(operation)
            scope.entries[way.machine] = Entry(
                placed.leave(operation), way.row, operation, facts.operations[operation].job
            )
        scope.sealed, taken_in = self._staying(scope), self._taken_in([each for each in free if placed.left_out[each]])
        loads = (
            placed.load_of(each) for each in free if not (placed.left_out[each] or placed.leader[each] in scope.sealed)
        )
        moving = [*dict.fromkeys(each for load in loads for each in load)]
        free = {each: free.get(each) or self._some_ways(each) for each in (*moving, *taken_in)}
        begin, end = (
            (0, NEVER) if anywhere or not moving else (placed.setup_start[moving].min(), placed.end[moving].max())
        )
        for operation in (*self.inside, *taken_in, *closing):
            if operation in free:
                scope.ways[operation] = free[operation]
            elif scope.keep_in_order(operation):
                before = placed.before[operation]
                if placed.start[operation] < begin or (
                    before != NONE and before not in free and placed.end[before] > end
                ):
                    scope.sealed.add(operation)
        return scope

    def _staying(self, scope: Scope) -> set[int]:
        """The leaders that must come first on their machines, as a job that is still there goes on in their loads."""
        facts, placed = self._facts, self._placed
        held = (
            placed.load_of(entry.operation)
            for machine, entry in scope.entries.items()
            if facts.machines[machine].blocks
        )
        steps = [each + 1 for load in held for each in load if not facts.is_last(each)]
        return {int(placed.leader[step]) for step in steps if placed.before[step] == placed.leader[step - 1]}

    def _taken_in(self, operations: list[int]) -> list[int]:
        """Their whole jobs, with the left-out ones that they come after; but none that waits for later work."""
        facts, placed, taken = self._facts, self._placed, set[int]()
        for operation in operations:
            found, new = set[int](), {operation}
            while (
                new := {other for each in new if placed.left_out[each] for other in facts.whole_job(each)} - found
            ) and len(found) < _MOST_TAKEN_IN:
                found |= new
                new = {other for each in new for other, *_ in facts.links(each)}
            if not (new or np.isin([other for each in found for other, *_ in facts.links(each)], self._later).any()):
                taken |= found
        return sorted(taken, key=placed.place.__getitem__)


Kind = Callable[[Neighbourhood, int], tuple[dict[int, list[Way]], bool]]


def kinds_for(facts: Facts) -> tuple[Kind, ...]:
    if facts.minds_earliness and len(facts.plant.links):
        return Neighbourhood.by_time, Neighbourhood.by_chains
    return Neighbourhood.by_time, Neighbourhood.by_machines, Neighbourhood.by_jobs


def slice_length(plant: Plant, size: float, kind: Kind) -> int:
    if plant.job_costs.early_rate.any():  # CP-SAT is slow to time operations that may gain by waiting
        return round(size * (_SLICE_A_FREE_OPERATION if kind is Neighbourhood.by_chains else _SLICE_WITH_EARLINESS))
    least = _SLICE_WITH_CALENDARS if len(plant.calendars) > 1 or len(plant.resources) else _SLICE
    return max(least, round(_SLICE_A_FREE_OPERATION * size))


def _in_time_order(facts: Facts, placed: Placed) -> tuple[Ints, int]:
    """Every operation that is done, after all that it waits for, and how many of the first cannot move."""
    plant, kept = facts.plant, facts.plant.operations.kept
    order, job = placed.plan.order[~placed.left_out[placed.plan.order]], plant.operations.job
    turn = placed.place[plant.jobs.first][job] if plant.permutation else placed.start.copy()
    if len(completions := np.flatnonzero(placed.kind == COMPLETION)):  # each goes with its last lot
        first, end = plant.operations.first_link[completions], plant.operations.end_link[completions]
        turn[completions] = np.maximum.reduceat(
            turn[plant.links.operation[ranges(first, end)]], np.cumsum(end - first) - (end - first)
        )
    if not plant.permutation:
        return order[np.lexsort((placed.end[order], turn[order], kept[order] == 0))], len(plant.kept)
    order = order[np.lexsort((order, turn[order]))]
    return order, int(np.flatnonzero(kept[plant.jobs.first][job[order]]).max(initial=-1)) + 1


def _times_to_fit(facts: Facts, operations: Ints) -> tuple[Ints, Ints]:
    """Between which moments their jobs would be worth doing."""
    plant = facts.plant
    jobs = plant.jobs[plant.operations.job[operations]]
    begin = plant.options.release[plant.operations.first_option[jobs.first]]
    return begin, np.maximum(begin, np.minimum(jobs.deadline, jobs.due + _ROOM_AFTER_DUE * plant.typical))


def choose_centre(facts: Facts, placed: Placed, goal: int | None, rng: random.Random) -> int:
    """Mostly an operation that adds to the goal's cost, or that breaks a rule if there is no goal."""
    plant, last = facts.plant, facts.plant.jobs.last
    if goal is None:
        costly = [placed.breaking_rules()]
    else:
        weights, job_costs = plant.goals[goal], plant.job_costs[goal]
        lateness = np.where(placed.left_out[last], 0, placed.end[last] - plant.jobs.due)
        costly = [
            last[(lateness > 0) & (job_costs.late_rate + job_costs.late_fee > 0)],
            last[(lateness < 0) & (job_costs.early_rate > 0)],
            np.flatnonzero(placed.left_out),
            last[(lateness == lateness.max()) & (weights.max_tardiness > 0)],
            np.flatnonzero((placed.machine == placed.machine[placed.end.argmax()]) & (weights.makespan > 0)),
            np.flatnonzero((placed.setup > placed.setup.mean()) & (weights.setup > 0)),
        ]
    costly = [each for each in costly if len(each)]
    return int(rng.choice(rng.choice(costly))) if costly and rng.random() < _FOCUS else rng.randrange(len(placed.end))
