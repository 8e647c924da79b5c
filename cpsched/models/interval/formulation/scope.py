"""What one model decides: which operations, on which machines, between which times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpsched.models.interval.formulation.facts import Facts, Way, share_of
from cpsched.models.interval.formulation.placed import Placed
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
    ways: dict[int, list[Way]]  # by operation, each after all that it waits for
    horizon: int
    soft: bool = False  # whether rules may be broken, at their price
    chains: dict[int, list[int]] = field(default_factory=dict)  # by machine
    joined: dict[int, int] = field(default_factory=dict)  # the leaders of those that stay in their loads
    sealed: set[int] = field(default_factory=set)  # in a chain, with nothing new directly before them
    pinned: set[int] = field(default_factory=set)  # they keep their starts
    closed: set[int] = field(default_factory=set)  # machines with nothing after their chains
    entries: dict[int, Entry] = field(default_factory=dict)
    earlier: Ints | None = None  # in a window, the operations before it and after it, in order
    later: Ints | None = None
    confined: dict[int, tuple[int, int]] = field(default_factory=dict)  # a least start and a most end
    optional: dict[int, int] = field(default_factory=dict)  # the option that leaves an operation out
    earliest: dict[int, int] = field(default_factory=dict)  # start, by option
    earliest_end: dict[int, int] = field(default_factory=dict)
    latest: dict[int, int] = field(default_factory=dict)  # end
    tail: dict[int, int] = field(default_factory=dict)  # the least time from its end to the plan's

    @property
    def is_window(self) -> bool:
        return self.earlier is not None

    def entry(self, machine: int) -> Entry:
        if machine not in self.entries:
            row = self.facts.machines[machine]
            self.entries[machine] = Entry(row.available, row.first_row)
        return self.entries[machine]

    @cached_property
    def chained(self) -> set[int]:
        return {operation for chain in self.chains.values() for operation in chain} | self.joined.keys()

    def keep_in_order(self, operation: int) -> bool:
        """Put it at the end of its machine's chain, or into its leader's load. True for the former."""
        placed = self.placed
        self.ways[operation], leader = [placed.way(operation)], int(placed.leader[operation])
        if leader == operation:
            self.chains.setdefault(self.ways[operation][0].machine, []).append(operation)
        else:
            self.joined[operation] = leader
        return leader == operation

    def confine_chains(self, reach: int) -> None:
        """Under calendars, keep chained operations within so many places of their times, to meet few closures."""
        for chain in self.chains.values() if len(self.facts.plant.calendars) > 1 else ():
            starts, ends = self.placed.start[chain].tolist(), self.placed.end[chain].tolist()
            self.confined |= zip(
                chain, zip([0] * reach + starts, ends[reach:] + [NEVER] * reach, strict=False), strict=False
            )

    def tighten(self, caps: Sequence[int] = ()) -> "Scope":
        """Work out each operation's range, given the most that the first goals may cost, and drop ways that miss it.

        A range holds if the operation is done. Leaving it out moves from `ways` to `optional`.
        """
        for operation, ways in self.ways.items():
            if self.facts.leaves_out(ways[-1]):
                self.ways[operation], self.optional[operation] = ways[:-1], ways[-1].option
        self._find_earliest()
        self._find_latest(_latest_completions(self, caps) if caps else {})
        for operation, ways in self.ways.items():
            fitting = [way for way in ways if self.earliest[way.option] + way.time <= self.latest[operation]]
            if operation in self.optional:
                self.ways[operation] = fitting if self.earliest_end[operation] <= self.latest[operation] else []
            else:
                self.ways[operation] = fitting or ways[:1]
        return self

    def _find_earliest(self) -> None:
        facts, ends = self.facts, self.earliest_end
        before = {later: earlier for chain in self.chains.values() for earlier, later in pairwise(chain)}
        for operation, ways in self.ways.items():
            own = facts.operations[operation]
            floor = max(own.not_before, ends.get(before.get(operation, NONE), 0))
            floor = max(floor, self.confined.get(operation, (0, NEVER))[0])
            if operation in self.pinned:
                floor = int(self.placed.start[operation])
            ready = -NEVER
            for other, lag, _ in facts.links(operation):
                ready = max(ready, lag + self._passed_on(other, own.transfer))
            for way in ways:
                self.earliest[way.option] = max(floor, self.entry(way.machine).free, way.release, ready + way.min_wait)
            end = min((self._end_from(way, self.earliest[way.option]) for way in ways), default=0)
            ends[operation] = max(end, own.end_not_before)

    def _passed_on(self, operation: int, transfer: float) -> int:
        """The earliest moment at which the next step can have its first share, or all."""
        if operation not in self.ways:
            return int((self.placed.start if transfer else self.placed.end)[operation])
        if not transfer:
            return self.earliest_end[operation]
        return min(
            (self.earliest[way.option] + share_of(way.time, transfer) for way in self.ways[operation]), default=0
        )

    def _end_from(self, way: Way, start: int) -> int:
        if way.calendar == ALWAYS_OPEN:
            return start + way.time
        return self.facts.hours(way.calendar).end_of(start, way.time)

    def _latest_end_from(self, way: Way, start: int) -> int:
        if self.facts.machines[way.machine].capacity or self.facts.hours(way.calendar).overtime:
            return NEVER
        return self._end_from(way, start)

    def _find_latest(self, completions: Mapping[int, int]) -> None:
        facts, placed = self.facts, self.placed
        after = {earlier: later for chain in self.chains.values() for earlier, later in pairwise(chain)}
        for operation, ways in reversed(self.ways.items()):
            own, tail, latest = facts.operations[operation], 0, self.horizon
            if operation in self.pinned:  # when kept work ends may yet depend on overtime
                end = int(placed.end[operation])
                latest = max(latest, end) if len(facts.plant.offers) and not self.is_window else end
            latest = min(latest, self.confined.get(operation, (0, NEVER))[1])
            if operation == facts.jobs[own.job].last:
                latest = min(
                    latest, completions.get(own.job, NEVER), NEVER if self.soft else facts.jobs[own.job].deadline
                )
            if own.fixed_start < NEVER and not self.soft:
                latest = min(latest, max((self._latest_end_from(way, own.fixed_start) for way in ways), default=0))
            gaps = {after[operation]: self.ways[after[operation]][0].time} if operation in after else {}
            for other, lag, within in facts.followers(operation):
                transfer = facts.operations[other].transfer
                if other in self.ways:
                    if self.ways[other] and (within or other not in self.optional):
                        last = (
                            way.min_wait + (share_of(way.time, transfer) if transfer else way.time)
                            for way in self.ways[other]
                        )
                        gaps[other] = lag + min(last)
                elif not placed.left_out[other]:
                    begins = placed.setup_start if facts.plant.setup_after_arrival else placed.start
                    latest = min(
                        latest, int((placed.end if transfer else begins)[other]) - lag - placed.way(other).min_wait
                    )
            for other, gap in gaps.items():
                latest, tail = min(latest, self.latest[other] - gap), max(tail, gap + self.tail[other])
            self.latest[operation], self.tail[operation] = latest, tail


def whole_scope(facts: Facts, placed: Placed, horizon: int, soft: bool = False) -> Scope:
    """All the plans that end by `horizon`."""
    scope = Scope(facts, placed, {each: facts.ways(each) for each in placed.plan.order.tolist()}, horizon, soft)
    for operation in facts.plant.kept.tolist():
        scope.keep_in_order(operation)
        scope.sealed.add(operation)
        scope.pinned.add(operation)
    return scope


def _latest_completions(scope: Scope, caps: Sequence[int]) -> dict[int, int]:
    """Each job's latest completion within the caps, when all the other jobs complete as early as they can.

    Earliness, optional jobs and all that is not a matter of time count as free.
    """
    plant = scope.facts.plant
    ends, counts = scope.placed.end.copy(), ~scope.placed.left_out
    ends[list(scope.earliest_end)], counts[list(scope.ways)] = list(scope.earliest_end.values()), True
    ends[list(scope.optional)] = counts[list(scope.optional)] = 0
    earliest = ends[plant.jobs.last].clip(max=plant.horizon)
    due, latest = plant.jobs.due, np.full(len(earliest), NEVER)
    lateness = np.maximum(earliest - due, 0) * counts[plant.jobs.last]
    for cap, goal, weights in zip(caps, plant.goals, plant.job_costs, strict=False):
        least = weights.rate @ earliest + weights.late_rate @ lateness + weights.late_fee @ (lateness > 0)
        slack = cap - least - goal.makespan * earliest.max() - goal.max_tardiness * lateness.max()
        latest = np.minimum(latest, np.where((weights.late_fee > slack) & (lateness == 0), due, NEVER))
        for weight, free_until in (
            (goal.makespan, earliest.max()),
            (weights.rate, earliest),
            (weights.late_rate + weights.rate, np.maximum(due, earliest)),
            (goal.max_tardiness, due + lateness.max()),
        ):
            latest = np.minimum(latest, np.where(weight > 0, free_until + slack // np.maximum(weight, 1), NEVER))
    return dict(enumerate(latest.tolist()))
