"""A plant with only some of its jobs and rules. If that has no plan, the whole has none."""

from collections.abc import Collection
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.models.interval.formulation.facts import Facts, ranges
from cpsched.models.interval.formulation.placed import Placed
from cpsched_heuristics.core.plant.setups import setups_between
from cpsched_heuristics.core.plant.tables import (
    ALWAYS_OPEN,
    COMPLETION,
    FORBIDDEN,
    NONE,
    PROCESSING,
    SETUP,
    SETUP_KEY,
    SETUP_PART,
    Plan,
    Plant,
)
from cpsched_heuristics.core.records import Floats, Ints, Table, table
from cpsched_heuristics.core.shop.tables import NEVER

_MOST_NAMED_CHANGEOVERS = 200  # more count as one rule
_MOST_WITH_SETUPS = 40  # operations; a larger part of a plant is there to show an overload
_MOST_BRIDGES = 100  # kinds of work among which shortest paths are worked out


class Kind(Enum):
    DEADLINE = auto()  # of a job
    MAX_EARLY = auto()  # of a job
    FIXED_START = auto()  # of an operation
    MAX_WAIT = auto()  # before an operation
    FORBIDDEN = auto()  # an entry of `setup_times`, or NONE for all
    CALENDAR_END = auto()  # of a calendar
    PREDECESSOR = auto()  # a row of `links`
    MATERIAL = auto()


class Rule(NamedTuple):
    kind: Kind
    number: int


class PartialPlant:
    def __init__(self, facts: Facts, placed: Placed, jobs: Collection[int]) -> None:
        self._facts, self._placed, plant = facts, placed, facts.plant
        self.jobs = np.array(sorted(jobs), np.int64)
        self._operations = ranges(plant.jobs.first[self.jobs], plant.jobs.last[self.jobs] + 1)
        own = plant.operations[self._operations]
        self._options, links = ranges(own.first_option, own.end_option), ranges(own.first_link, own.end_link)
        self._numbers = np.full(len(plant.operations), NONE)
        self._numbers[self._operations] = np.arange(len(own))
        inside = self._numbers[plant.links.operation[links]] != NONE
        self._links, self._waiting = (
            links[inside],
            np.repeat(np.arange(len(own)), own.end_link - own.first_link)[inside],
        )

    def rules(self) -> list[Rule]:
        """Those that a user could drop or move."""
        plant, operations = self._facts.plant, self._operations
        own, ways = plant.operations[operations], plant.options[self._options]
        forbidden = np.flatnonzero(plant.setup_times == FORBIDDEN)
        flows = plant.flows[ranges(own.first_flow, own.end_flow)]
        later = plant.calendars.longest_later
        calendars = [ways.calendar[(ways.pauses == 0) & ((ways.time > later[ways.calendar]) | plant.attached)]]
        calendars += [ways.setup_calendar[ways.pauses == 0]] if plant.attached else []
        calendars += [ways.calendar, ways.setup_calendar] if plant.machines.capacity.any() else []
        calendars += [column[later[column] == 0] for column in (ways.calendar, ways.setup_calendar)]
        numbers = {
            Kind.DEADLINE: self.jobs[plant.jobs.deadline[self.jobs] < NEVER],
            Kind.MAX_EARLY: self.jobs[plant.operations.end_not_before[plant.jobs.last[self.jobs]] > 0],
            Kind.FIXED_START: operations[own.fixed_start < NEVER],
            Kind.MAX_WAIT: np.unique(np.repeat(operations, own.end_option - own.first_option)[ways.max_wait < NEVER]),
            Kind.FORBIDDEN: forbidden if len(forbidden) <= _MOST_NAMED_CHANGEOVERS else np.array([NONE]),
            Kind.CALENDAR_END: np.setdiff1d(np.concatenate(calendars), [ALWAYS_OPEN]),
            Kind.PREDECESSOR: self._links[plant.links.within[self._links] == 0],
            Kind.MATERIAL: np.unique(flows.material[flows.consumed > 0]),
        }
        return [Rule(kind, number) for kind, each in numbers.items() for number in each.tolist()]

    def without(self, dropped: Collection[Rule]) -> tuple[Facts, Placed]:
        whole, placed, operations = self._facts.plant, self._placed, self._operations
        gone = {kind: np.array([rule.number for rule in dropped if rule.kind is kind], np.int64) for kind in Kind}
        plant = self._part(~np.isin(self._links, gone[Kind.PREDECESSOR]))
        own, calendars, ends = plant.operations, whole.calendars.copy(), gone[Kind.CALENDAR_END]
        plant.jobs.deadline[np.searchsorted(self.jobs, gone[Kind.DEADLINE])] = NEVER
        own.end_not_before[self._numbers[whole.jobs.last[gone[Kind.MAX_EARLY]]]] = 0
        flows = whole.flows.copy()
        flows.consumed[np.isin(flows.material, gone[Kind.MATERIAL])] = 0
        unpinned, waiting = self._numbers[self._in_all_lots(gone[Kind.FIXED_START])], self._numbers[gone[Kind.MAX_WAIT]]
        own.fixed_start[unpinned], own.not_before[unpinned] = NEVER, own.setup_not_before[unpinned]
        plant.options.max_wait[ranges(own.first_option[waiting], own.end_option[waiting])] = NEVER
        latest_end = whole.horizon if calendars.longest_later[ends].any() else self._facts.latest_end
        calendars.longest_later[ends] = NEVER
        setup_times = np.maximum(whole.setup_times, 0) if NONE in gone[Kind.FORBIDDEN] else whole.setup_times.copy()
        setup_times[gone[Kind.FORBIDDEN][gone[Kind.FORBIDDEN] != NONE]] = 0
        plant = plant._replace(calendars=calendars, setup_times=setup_times, flows=flows)
        if len(self.jobs) < len(whole.jobs):
            plant = self._with_room_for_the_rest(plant)
        order = placed.plan.order[self._numbers[placed.plan.order] != NONE]
        joins = np.zeros(len(order), np.int64)
        joins[self._numbers[order[1:]]] = np.diff(placed.leader[order]) == 0
        option = placed.plan.option[operations] - whole.operations.first_option[operations] + own.first_option
        times = placed.setup_start[operations], placed.start[operations]
        facts, plan = Facts(plant, latest_end), Plan(self._numbers[order], option, *times, joins, placed.plan.bought)
        return facts, Placed(facts, plan, placed.end[operations])

    def _in_all_lots(self, operations: Ints) -> list[int]:
        facts, kept = self._facts, self._facts.plant.operations.kept
        lots = ((each, other) for each in operations.tolist() for other in facts.whole_job(each))
        return [
            other
            for each, other in lots
            if other == each or (facts.step(other) == facts.step(each) and not kept[other])
        ]

    def _part(self, kept_links: NDArray[np.bool_]) -> Plant:
        whole = self._facts.plant
        jobs, own, links = (
            whole.jobs[self.jobs],
            whole.operations[self._operations],
            whole.links[self._links[kept_links]],
        )
        jobs.first, jobs.last = self._numbers[jobs.first], self._numbers[jobs.last]
        own.job, own.former_machine = np.searchsorted(self.jobs, own.job), NONE
        links.operation, waiting = self._numbers[links.operation], self._waiting[kept_links]
        by_earlier = np.argsort(links.operation, kind="stable")
        followers = links[by_earlier]
        followers.operation = waiting[by_earlier]
        for name, counts in (
            ("option", own.end_option - own.first_option),
            ("link", np.bincount(waiting, minlength=len(own))),
            ("follower", np.bincount(links.operation, minlength=len(own))),
        ):
            own[f"end_{name}"], own[f"first_{name}"] = np.cumsum(counts), np.cumsum(counts) - counts
        kept = self._numbers[whole.kept]
        tables = {"jobs": jobs, "operations": own, "links": links, "followers": followers}
        whole = whole._replace(
            option_costs=whole.option_costs[:0],
            machine_costs=whole.machine_costs[:0],
            setup_costs=whole.setup_costs[:0],
        )
        return whole._replace(**tables, options=whole.options[self._options], kept=kept[kept != NONE])

    def _with_room_for_the_rest(self, plant: Plant) -> Plant:
        """The jobs left out may run in between, make material in time, and lengthen a load."""
        resources, own, ways = plant.resources.copy(), plant.operations, plant.options
        resources.capacity[resources.during == SETUP] = plant.demands.units.sum() * len(own)
        resources.during, resources.mount = PROCESSING, 0
        own.setup_not_before = own.kept = 0
        if plant.machines.capacity.any():
            in_load = np.logical_or.reduceat(plant.machines.capacity[ways.machine] > 0, own.first_option)
            own.end_not_before[in_load | (plant.machines.kind[ways.machine[own.first_option]] == COMPLETION)] = 0
            ways.max_wait[np.repeat(np.roll(in_load, 1), own.end_option - own.first_option)] = NEVER
        whole, deliveries = self._facts.plant, plant.deliveries.copy()
        made = np.delete(np.asarray(whole.flows), ranges(own.first_flow, own.end_flow))
        np.add.at(deliveries.amount, whole.materials.first_delivery[made["material"]], made["produced"])
        plant = plant._replace(resources=resources, deliveries=deliveries)
        return self._with_least_setups(plant)._replace(setup_after_arrival=False, attached=False, permutation=False)

    def _with_least_setups(self, plant: Plant) -> Plant:
        """A setup becomes the least time between two operations. Loads need keys, for their families."""
        ways, machines, blocks, size = plant.options, plant.machines.copy(), [np.zeros(1, np.int64)], 1
        others = np.delete(np.asarray(self._facts.plant.options), self._options)
        parts = table(len(ways) + len(machines), SETUP_PART)
        for machine in np.unique(ways.machine) if len(plant.operations) <= _MOST_WITH_SETUPS else ():
            here, rest = np.flatnonzero(ways.machine == machine), others[others["machine"] == machine]
            rows = np.append(ways.row[here], machines.first_row[machine])
            gaps = _least_gaps(plant, rows, ways.column[here], rest)
            blocks.append(np.where(np.isinf(gaps), FORBIDDEN, gaps).astype(np.int64).ravel())
            parts.column[here] = np.arange(len(here))
            parts.row[[*here, len(ways) + machine]] = size + len(here) * np.arange(len(here) + 1)
            size += gaps.size
            if len(np.unique([*ways.setup_calendar[here], *rest["calendar"], *rest["setup_calendar"]])) > 1:
                ways.setup_calendar[here] = ALWAYS_OPEN
        plant = plant._replace(machines=machines, setup_times=np.concatenate(blocks))
        if not (machines.capacity.any() and len(plant.setup_keys)):  # an oven without work has none
            ways.row, ways.column, machines.first_row = (
                parts.row[: len(ways)],
                parts.column[: len(ways)],
                parts.row[len(ways) :],
            )
            return plant._replace(setup_keys=plant.setup_keys[:0])
        keys, numbers = table(len(parts), SETUP_KEY), np.arange(len(parts))
        keys.first_part, keys.end_part, keys.lots_of = numbers, numbers + 1, NONE
        keys.family[: len(ways)] = plant.setup_keys.family[ways.column]
        ways.row = ways.column = numbers[: len(ways)]
        machines.first_row = numbers[len(ways) :]
        return plant._replace(setup_keys=keys, setup_parts=parts)


def _least_gaps(plant: Plant, rows: Ints, columns: Ints, others: Table) -> Floats:
    """[row, column]: the setup itself, or the shortest way through other work with its setups."""

    def setups(befores: Ints, afters: Ints) -> Floats:
        stated = setups_between(plant, befores[:, None], afters)
        return np.where(stated == FORBIDDEN, np.inf, stated)

    if not len(others):
        return setups(rows, columns)
    others = others[np.argsort(others["time"], kind="stable")]
    bridges = others[np.unique([others["row"], others["column"]], axis=1, return_index=True)[1]]
    reached, into = setups(rows, bridges["column"]) + bridges["time"], setups(bridges["row"], columns)
    if len(bridges) > _MOST_BRIDGES:
        return np.asarray(np.minimum(setups(rows, columns), reached.min(axis=1)[:, None] + into.min(axis=0)))
    steps = setups(bridges["row"], bridges["column"]) + bridges["time"]
    while ((further := (reached[:, :, None] + steps).min(axis=1)) < reached).any():
        reached = np.minimum(reached, further)
    return np.asarray(np.minimum(setups(rows, columns), (reached[:, :, None] + into).min(axis=1)))
