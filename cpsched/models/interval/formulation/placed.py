"""Where and when each operation runs in a plan. It gives a model its hint, and a window its surroundings."""

from functools import cached_property, reduce

import numpy as np

from cpsched.models.interval.formulation.calendars import Calendar, Hours
from cpsched.models.interval.formulation.facts import Facts, Way, ranges
from cpsched_heuristics.core.plant.setups import setups_between
from cpsched_heuristics.core.plant.tables import FORBIDDEN, LEFT_OUT, NONE, ORDINARY, UNTIL_END, Plan
from cpsched_heuristics.core.plant.timing import completed
from cpsched_heuristics.core.records import Ints


class Placed:
    """A load's `leader` is its longest operation, or the first-listed of those; any other operation leads itself.

    `before` is the leader before it on its machine. What is left out has times of 0.
    """

    def __init__(self, facts: Facts, plan: Plan, end: Ints) -> None:
        self._facts, plant = facts, facts.plant
        self.plan = plan = completed(plant, plan)
        order, option = plan.order, plan.option
        self.machine: Ints = plant.options.machine[option]
        self.kind: Ints = plant.machines.kind[self.machine]
        self.left_out = self.kind == LEFT_OUT
        self.setup_start, self.start, self.end = (each * ~self.left_out for each in (plan.setup_start, plan.start, end))
        self.place, self.leader, leaders = np.argsort(order), np.arange(len(order)), order
        self.members: dict[int, list[int]] = {}  # of the loads that have several, by leader
        self._hours: dict[Calendar, Hours] = {}
        column = plant.options.column[option]
        if plan.joins.any():
            leaders, column = self._find_loads(column)
        by_machine = leaders[np.argsort(self.machine[leaders], kind="stable")]
        follows, before = self.machine[by_machine[1:]] == self.machine[by_machine[:-1]], np.full(len(order), NONE)
        before[by_machine[1:]] = np.where(follows, by_machine[:-1], NONE)
        self.before: Ints = before[self.leader]
        row = np.where(
            self.before == NONE, plant.machines.first_row[self.machine], plant.options.row[option[self.before]]
        )
        self.stated_setup = setups_between(plant, row, column)
        self.setup: Ints = np.maximum(self.stated_setup, 0)
        if any(facts.mounts):
            tool, user = self.tool_uses
            is_first = np.diff(tool, prepend=NONE) != 0
            was = np.where(is_first, plant.resources.mounted_on[tool] - 1, np.roll(self.machine[user], 1))
            moved = (was != NONE) & (was != self.machine[user]) & (self.kind[user] == ORDINARY)
            np.maximum.at(self.setup, user, plant.resources.mount[tool] * moved)
            self.setup = self.setup[self.leader]

    def _find_loads(self, column: Ints) -> tuple[Ints, Ints]:
        """The leaders in order, and for each operation the column in its load that has the longest own setup."""
        plant, order = self._facts.plant, self.plan.order
        begins = self.plan.joins[order] == 0
        load, firsts = np.cumsum(begins) - 1, np.flatnonzero(begins)
        leaders = order[np.lexsort((order, -plant.options.time[self.plan.option[order]], load))[firsts]]
        slowest = order[np.lexsort((-plant.setup_keys.own[column[order]], load))[firsts]]
        self.leader[order], self.place[order], column[order] = leaders[load], firsts[load], column[slowest[load]]
        for operation in order[np.bincount(load)[load] > 1].tolist():
            self.members.setdefault(int(self.leader[operation]), []).append(operation)
        return leaders, column

    def load_of(self, operation: int) -> list[int]:
        return self.members.get(int(self.leader[operation]), [operation])

    def way(self, operation: int) -> Way:
        return self._facts.way(int(self.plan.option[operation]))

    def way_of_load(self, operation: int) -> Way:
        return reduce(Way.in_load_with, map(self.way, self.load_of(operation)), self.way(int(self.leader[operation])))

    def hours(self, calendar: Calendar) -> Hours:
        """With the overtime that the plan buys."""
        if calendar not in self._hours:
            self._hours[calendar] = self._facts.hours(calendar).given(self.plan.bought)
        return self._hours[calendar]

    def leave(self, leader: int) -> int:
        """When its machine is free again."""
        blocks = self._facts.machines[self.machine[leader]].blocks
        steps = [each + 1 for each in self.load_of(leader) if not self._facts.is_last(each)] if blocks else []
        moments = self.end if blocks == UNTIL_END else self.start
        return int(max([self.end[leader], *(moments[step] for step in steps if self.before[step] != leader)]))

    @cached_property
    def tool_uses(self) -> tuple[Ints, Ints]:
        """The resources with a mount and the leaders that use them, tool by tool in order of time."""
        plant, count = self._facts.plant, len(self.end)
        options = plant.options[self.plan.option]
        resource = plant.demands.resource[ranges(options.first_demand, options.end_demand)]
        user = np.repeat(self.leader, options.end_demand - options.first_demand)
        used = (plant.resources.mount[resource] > 0) & (options.time[user] > 0)
        tool, user = np.divmod(np.unique(resource[used].astype(np.int64) * count + user[used]), count)
        order = np.lexsort((self.place[user], self.start[user], tool))
        return tool[order], user[order]

    @cached_property
    def _flows(self) -> tuple[Ints, Ints, Ints]:
        """The rows of `Plant.flows` that happen and their operations, by material; and where each material's begin."""
        plant, done = self._facts.plant, np.flatnonzero(~self.left_out)
        first, end = plant.operations.first_flow[done], plant.operations.end_flow[done]
        flow, operation = ranges(first, end), np.repeat(done, end - first)
        order = np.argsort(plant.flows.material[flow], kind="stable")
        begins = np.searchsorted(plant.flows.material[flow[order]], np.arange(len(plant.materials) + 1))
        return flow[order], operation[order], begins

    def stock(self, material: int, without: Ints) -> tuple[Ints, Ints]:
        """The moments from -1 on at which its level changes, and the level from each on, but for some operations."""
        plant, (flow, operation, begins) = self._facts.plant, self._flows
        own, row = slice(*begins[material : material + 2]), plant.materials[material]
        counts = ~np.isin(operation[own], without)
        flows, operation = plant.flows[flow[own][counts]], operation[own][counts]
        deliveries = plant.deliveries[row.first_delivery : row.end_delivery]
        times = np.concatenate([[-1], deliveries.time, self.start[operation], self.end[operation]])
        order = np.argsort(times, kind="stable")
        levels = np.cumsum(np.concatenate([[0], deliveries.amount, -flows.consumed, flows.produced])[order])
        last = np.append(np.diff(times[order]) > 0, True)
        return times[order][last], levels[last]

    def breaking_rules(self) -> Ints:
        """The operations at which a rule is broken."""
        plant = self._facts.plant
        ways = plant.options[self.plan.option]
        broken = (self.stated_setup == FORBIDDEN) | (self.start > plant.operations.fixed_start)
        broken |= self.start - np.roll(self.end, 1) > ways.max_wait
        broken |= np.maximum(self.end, self.start + 1) > plant.calendars.closes_at[ways.calendar]
        broken |= (self.setup > 0) & (self.start > plant.calendars.closes_at[ways.setup_calendar])
        broken[plant.jobs.last] |= self.end[plant.jobs.last] > plant.jobs.deadline
        for material in range(len(plant.materials)):
            (times, levels), (flow, operation, begins) = self.stock(material, self.end[:0]), self._flows
            own = slice(*begins[material : material + 2])
            takers = operation[own][plant.flows.consumed[flow[own]] > 0]
            broken[takers] |= levels[np.searchsorted(times, self.start[takers])] < 0
        return np.flatnonzero(broken & ~self.left_out)
