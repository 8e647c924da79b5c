"""What one model decides: which operations, on which machines, between which times."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpsched.models.interval.formulation.facts import Facts, Mode, Placed
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, NONE
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER


class Entry(NamedTuple):
    """A machine's state before the model's first operation on it."""

    free: int
    row: int
    operation: int = NONE
    job: int = NONE


@dataclass
class Scope:
    """An operation is free, or it is in a machine's chain and keeps its place in that order.

    The operations outside a window stay as they are in `placed`.
    """

    facts: Facts
    placed: Placed
    modes: dict[int, list[Mode]]  # by operation, each after all that it waits for
    horizon: int
    soft: bool = False  # whether rules may be broken, at their price
    chains: dict[int, list[int]] = field(default_factory=dict)  # by machine
    sealed: set[int] = field(default_factory=set)  # in a chain, with nothing new directly before them
    pinned: set[int] = field(default_factory=set)  # they keep their starts
    closed: set[int] = field(default_factory=set)  # machines with nothing after their chains
    entries: dict[int, Entry] = field(default_factory=dict)
    earlier: Ints | None = None  # in a window, the operations before it and after it, in order
    later: Ints | None = None
    confined: dict[int, tuple[int, int]] = field(default_factory=dict)  # a least start and a most end
    earliest: dict[int, int] = field(default_factory=dict)  # start, by option
    earliest_end: dict[int, int] = field(default_factory=dict)
    latest: dict[int, int] = field(default_factory=dict)  # end
    tail: dict[int, int] = field(default_factory=dict)  # the least time from its end to the plan's

    @property
    def is_window(self) -> bool:
        return self.earlier is not None

    def entry(self, machine: int) -> Entry:
        if machine not in self.entries:
            row = self.facts.plant.machines[machine]
            self.entries[machine] = Entry(int(row.available), int(row.first_row))
        return self.entries[machine]

    @cached_property
    def chained(self) -> set[int]:
        return {operation for chain in self.chains.values() for operation in chain}

    def on_machines(self) -> dict[int, dict[int, Mode]]:
        """By machine, and then by operation."""
        found: dict[int, dict[int, Mode]] = defaultdict(dict)
        for operation, modes in self.modes.items():
            for mode in modes:
                found[mode.machine][operation] = mode
        return found

    def confine_chains(self, reach: int) -> None:
        """Under calendars, keep chained operations within so many places of their times, to meet few closures."""
        for chain in self.chains.values() if len(self.facts.plant.calendars) > 1 else ():
            starts, ends = self.placed.start[chain].tolist(), self.placed.end[chain].tolist()
            self.confined |= zip(
                chain, zip([0] * reach + starts, ends[reach:] + [NEVER] * reach, strict=False), strict=False
            )

    def tighten(self, caps: Sequence[int] = ()) -> "Scope":
        """Work out each operation's range, given the most that the first goals may cost, and drop ways that miss it."""
        self._find_earliest()
        self._find_latest(_latest_completions(self, caps) if caps else {})
        for operation, modes in self.modes.items():
            fitting = [mode for mode in modes if self.earliest[mode.option] + mode.time <= self.latest[operation]]
            self.modes[operation] = fitting or modes[:1]
        return self

    def _find_earliest(self) -> None:
        facts, ends = self.facts, self.earliest_end
        before = {later: earlier for chain in self.chains.values() for earlier, later in pairwise(chain)}
        for operation, modes in self.modes.items():
            floor = max(facts.operations[operation].not_before, ends.get(before.get(operation, NONE), 0))
            floor = max(floor, self.confined.get(operation, (0, NEVER))[0])
            if operation in self.pinned:
                floor = int(self.placed.start[operation])
            ready = -NEVER
            for other, lag in facts.links(operation):
                ready = max(ready, lag + (ends[other] if other in ends else int(self.placed.end[other])))
            for mode in modes:
                self.earliest[mode.option] = max(
                    floor, self.entry(mode.machine).free, mode.release, ready + mode.min_wait
                )
            ends[operation] = min(self._end_from(mode, self.earliest[mode.option]) for mode in modes)

    def _end_from(self, mode: Mode, start: int) -> int:
        return (
            start + mode.time
            if mode.calendar == ALWAYS_OPEN
            else self.facts.hours(mode.calendar).end_of(start, mode.time)
        )

    def _find_latest(self, completions: Mapping[int, int]) -> None:
        facts, placed = self.facts, self.placed
        after = {earlier: later for chain in self.chains.values() for earlier, later in pairwise(chain)}
        for operation, modes in reversed(self.modes.items()):
            own, tail = facts.operations[operation], 0
            latest = int(placed.end[operation]) if operation in self.pinned else self.horizon
            latest = min(latest, self.confined.get(operation, (0, NEVER))[1])
            if operation == facts.jobs[own.job].last:
                latest = min(
                    latest, completions.get(own.job, NEVER), NEVER if self.soft else facts.jobs[own.job].deadline
                )
            if own.fixed_start < NEVER and not self.soft:
                latest = min(latest, max(self._end_from(mode, own.fixed_start) for mode in modes))
            gaps = {after[operation]: self.modes[after[operation]][0].time} if operation in after else {}
            for other, lag in facts.followers(operation):
                if other in self.modes:
                    gaps[other] = lag + min(mode.min_wait + mode.time for mode in self.modes[other])
                else:
                    begins = placed.setup_start if facts.plant.setup_after_arrival else placed.start
                    latest = min(latest, int(begins[other]) - lag - facts.mode(int(placed.plan.option[other])).min_wait)
            for other, gap in gaps.items():
                latest, tail = min(latest, self.latest[other] - gap), max(tail, gap + self.tail[other])
            self.latest[operation], self.tail[operation] = latest, tail


def whole_scope(facts: Facts, placed: Placed, horizon: int, soft: bool = False) -> Scope:
    """All the plans that end by `horizon`."""
    scope = Scope(facts, placed, {each: facts.modes(each) for each in placed.plan.order.tolist()}, horizon, soft)
    for operation in facts.plant.kept.tolist():
        scope.chains.setdefault(scope.modes[operation][0].machine, []).append(operation)
        scope.sealed.add(operation)
        scope.pinned.add(operation)
    return scope


def _latest_completions(scope: Scope, caps: Sequence[int]) -> dict[int, int]:
    """Each job's latest completion within the caps, when all the other jobs complete as early as they can."""
    plant = scope.facts.plant
    ends = scope.placed.end.copy()
    ends[list(scope.earliest_end)] = list(scope.earliest_end.values())
    earliest = ends[plant.jobs.last].clip(max=plant.horizon)
    due, latest = plant.jobs.due, np.full(len(earliest), NEVER)
    lateness = np.maximum(earliest - due, 0)
    for cap, goal, weights in zip(caps, plant.goals, plant.job_costs, strict=False):
        least = weights.rate @ earliest + weights.late_rate @ lateness + weights.late_fee @ (lateness > 0)
        slack = cap - least - goal.makespan * earliest.max() - goal.max_tardiness * lateness.max()
        latest = np.minimum(latest, np.where((weights.late_fee > slack) & (lateness == 0), due, NEVER))
        for weight, free_until in (
            (goal.makespan, earliest.max()),
            (weights.rate, earliest),
            (weights.late_rate + weights.rate, due + lateness),
            (goal.max_tardiness, due + lateness.max()),
        ):
            latest = np.minimum(latest, np.where(weight > 0, free_until + slack // np.maximum(weight, 1), NEVER))
    return dict(enumerate(latest.tolist()))
