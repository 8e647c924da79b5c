"""A plant with only some of its jobs and rules. If that has no plan, the whole has none."""

from collections.abc import Collection
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.models.interval.formulation.facts import Facts, Placed
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, FORBIDDEN, NONE, PROCESSING, SETUP, Plan, Plant
from cpsched_heuristics.core.records import Floats, Ints, Table
from cpsched_heuristics.core.shop.tables import NEVER

_MOST_NAMED_CHANGEOVERS = 200  # more count as one rule
_MOST_WITH_SETUPS = 40  # operations; a larger part of a plant is there to show an overload
_MOST_BRIDGES = 100  # kinds of work among which shortest paths are worked out


class Kind(Enum):
    DEADLINE = auto()  # of a job
    FIXED_START = auto()  # of an operation
    MAX_WAIT = auto()  # before an operation
    FORBIDDEN = auto()  # an entry of `setup_times`, or NONE for all
    CALENDAR_END = auto()  # of a calendar
    PREDECESSOR = auto()  # a row of `links`


class Rule(NamedTuple):
    kind: Kind
    number: int


def ranges(first: Ints, end: Ints) -> Ints:
    """All the numbers from each `first` up to its `end`."""
    counts = end - first
    return np.asarray(np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts))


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
        own, modes = plant.operations[operations], plant.options[self._options]
        forbidden = np.flatnonzero(plant.setup_times == FORBIDDEN)
        later = plant.calendars.longest_later
        calendars = [modes.calendar[(modes.pauses == 0) & (modes.time > later[modes.calendar])]]
        calendars += [column[later[column] == 0] for column in (modes.calendar, modes.setup_calendar)]
        numbers = {
            Kind.DEADLINE: self.jobs[plant.jobs.deadline[self.jobs] < NEVER],
            Kind.FIXED_START: operations[own.fixed_start < NEVER],
            Kind.MAX_WAIT: np.unique(np.repeat(operations, own.end_option - own.first_option)[modes.max_wait < NEVER]),
            Kind.FORBIDDEN: forbidden if len(forbidden) <= _MOST_NAMED_CHANGEOVERS else np.array([NONE]),
            Kind.CALENDAR_END: np.unique(np.concatenate(calendars)),
            Kind.PREDECESSOR: self._links[
                own.job[self._waiting] != plant.operations.job[plant.links.operation[self._links]]
            ],
        }
        return [Rule(kind, number) for kind, each in numbers.items() for number in each.tolist()]

    def without(self, dropped: Collection[Rule]) -> tuple[Facts, Placed]:
        whole, placed, operations = self._facts.plant, self._placed, self._operations
        gone = {kind: np.array([rule.number for rule in dropped if rule.kind is kind], np.int64) for kind in Kind}
        plant = self._part(~np.isin(self._links, gone[Kind.PREDECESSOR]))
        own, calendars, ends = plant.operations, whole.calendars.copy(), gone[Kind.CALENDAR_END]
        plant.jobs.deadline[np.searchsorted(self.jobs, gone[Kind.DEADLINE])] = NEVER
        unpinned, waiting = self._numbers[gone[Kind.FIXED_START]], self._numbers[gone[Kind.MAX_WAIT]]
        own.fixed_start[unpinned], own.not_before[unpinned] = NEVER, own.setup_not_before[unpinned]
        plant.options.max_wait[ranges(own.first_option[waiting], own.end_option[waiting])] = NEVER
        latest_end = whole.horizon if calendars.longest_later[ends].any() else self._facts.latest_end
        calendars.longest_later[ends] = NEVER
        setup_times = np.maximum(whole.setup_times, 0) if NONE in gone[Kind.FORBIDDEN] else whole.setup_times.copy()
        setup_times[gone[Kind.FORBIDDEN][gone[Kind.FORBIDDEN] != NONE]] = 0
        plant = plant._replace(calendars=calendars, setup_times=setup_times)
        if len(self.jobs) < len(whole.jobs):
            plant = self._with_room_for_the_rest(plant)
        order = self._numbers[placed.plan.order]
        option = placed.plan.option[operations] - whole.operations.first_option[operations] + own.first_option
        plan = Plan(order[order != NONE], option, placed.setup_start[operations], placed.start[operations])
        return Facts(plant, latest_end), Placed(plant, plan, placed.end[operations])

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
        return whole._replace(**tables, options=whole.options[self._options], kept=kept[kept != NONE])

    def _with_room_for_the_rest(self, plant: Plant) -> Plant:
        """The jobs left out may run in between, so a setup becomes the least time between two operations."""
        modes, machines, resources = plant.options, plant.machines.copy(), plant.resources.copy()
        all_modes, blocks, size = np.asarray(self._facts.plant.options), [np.zeros(1, np.int64)], 1
        others = np.delete(all_modes, self._options)
        for machine in np.unique(modes.machine) if len(plant.operations) <= _MOST_WITH_SETUPS else ():
            here, rest = np.flatnonzero(modes.machine == machine), others[others["machine"] == machine]
            rows = np.append(modes.row[here], machines.first_row[machine])
            gaps = _least_gaps(plant.setup_times, rows, modes.column[here], rest)
            blocks.append(np.where(np.isinf(gaps), FORBIDDEN, gaps).astype(np.int64).ravel())
            modes.column[here], modes.row[here] = np.arange(len(here)), size + len(here) * np.arange(len(here))
            machines.first_row[machine], size = size + len(here) ** 2, size + gaps.size
            if len(np.unique([*modes.setup_calendar[here], *rest["calendar"], *rest["setup_calendar"]])) > 1:
                modes.setup_calendar[here] = ALWAYS_OPEN
        if size == 1:
            modes.row = modes.column = machines.first_row = 0
        resources.capacity[resources.during == SETUP] = plant.demands.units.sum() * len(plant.operations)
        resources.during = PROCESSING
        plant.operations.setup_not_before = plant.operations.kept = 0
        changed = {"machines": machines, "resources": resources, "setup_times": np.concatenate(blocks)}
        return plant._replace(**changed, setup_after_arrival=False, permutation=False)


def _least_gaps(setup_times: Ints, rows: Ints, columns: Ints, others: Table) -> Floats:
    """[row, column]: the setup itself, or the shortest way through other work with its setups."""

    def setups(befores: Ints, afters: Ints) -> Floats:
        stated = setup_times[befores[:, None] + afters]
        return np.where(stated == FORBIDDEN, np.inf, stated)

    if not len(others):
        return setups(rows, columns)
    others = others[np.argsort(others["time"], kind="stable")]
    bridges = others[np.unique(others["row"], return_index=True)[1]]
    reached, into = setups(rows, bridges["column"]) + bridges["time"], setups(bridges["row"], columns)
    if len(bridges) > _MOST_BRIDGES:
        return np.asarray(np.minimum(setups(rows, columns), reached.min(axis=1)[:, None] + into.min(axis=0)))
    steps = setups(bridges["row"], bridges["column"]) + bridges["time"]
    while ((further := (reached[:, :, None] + steps).min(axis=1)) < reached).any():
        reached = np.minimum(reached, further)
    return np.asarray(np.minimum(setups(rows, columns), (reached[:, :, None] + into).min(axis=1)))
