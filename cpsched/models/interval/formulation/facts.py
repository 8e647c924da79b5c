"""A plant's tables and a plan as Python values, read only as far as a model needs them."""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from ortools.sat.python.cp_model import CpModel

from cpsched.models.interval.formulation.calendars import Hours
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, FORBIDDEN, NONE, PROCESSING, Plan, Plant, untimed_plan
from cpsched_heuristics.core.plant.timing import Timing, time_plan
from cpsched_heuristics.core.records import Ints, Table
from cpsched_heuristics.core.shop.tables import NEVER


class Mode(NamedTuple):
    """A row of `Plant.options`."""

    option: int
    machine: int
    time: int
    release: int
    min_wait: int
    max_wait: int
    row: int
    column: int
    calendar: int
    setup_calendar: int
    pauses: int
    first_demand: int
    end_demand: int


class Operation(NamedTuple):
    job: int
    not_before: int
    setup_not_before: int
    fixed_start: int
    kept: int
    former_machine: int
    former_before: int
    first_option: int
    end_option: int
    first_link: int
    end_link: int
    first_follower: int
    end_follower: int


class JobRow(NamedTuple):
    first: int
    last: int
    due: int
    deadline: int


def rows(table: Table, fields: tuple[str, ...]) -> list[Any]:
    return np.asarray(table)[list(fields)].tolist()  # type: ignore[no-any-return]


def without_waiting(plant: Plant, plan: Plan) -> Timing:
    """The plan with everything as early as its order allows, unless that is worse."""
    early = time_plan(plant, untimed_plan(plan.order, plan.option))
    return min(early, time_plan(plant, plan), key=lambda timing: timing.score)


class Extension(Protocol):
    """Constraints from outside the problem."""

    def copy(self) -> CpModel:
        """A model that holds them, to build on."""

    def attach(self, model: Any) -> None:
        """Tie them to the interval model that was built on it."""


class Facts:
    """If any plan keeps the rules, a best one ends by `latest_end`.

    `settle` times a solution without the waiting that it does not need, if the plant's own timing is not to.
    """

    def __init__(
        self,
        plant: Plant,
        latest_end: int | None = None,
        settle: Callable[[Plan], Timing] | None = None,
        extension: Extension | None = None,
    ) -> None:
        self.plant, self.latest_end = plant, plant.horizon if latest_end is None else latest_end
        self.settle, self.extension = settle or partial(without_waiting, plant), extension
        self.operations = [*map(Operation._make, rows(plant.operations, Operation._fields))]
        self.jobs = [*map(JobRow._make, rows(plant.jobs, JobRow._fields))]
        self.during: list[int] = plant.resources.during.tolist()
        self._options = np.asarray(plant.options)[list(Mode._fields[1:])]
        self._links, self._followers = (rows(each, ("operation", "lag")) for each in (plant.links, plant.followers))
        self._demands = rows(plant.demands, ("resource", "units"))
        self.hours = cache(lambda calendar: Hours(plant, calendar))

    def modes(self, operation: int) -> list[Mode]:
        first, end = self.operations[operation].first_option, self.operations[operation].end_option
        return [Mode(option, *row) for option, row in enumerate(self._options[first:end].tolist(), first)]

    def mode(self, option: int) -> Mode:
        return Mode(option, *self._options[option].item())

    def links(self, operation: int) -> list[tuple[int, int]]:
        """Each operation that it waits for, with the lag."""
        return self._links[self.operations[operation].first_link : self.operations[operation].end_link]

    def followers(self, operation: int) -> list[tuple[int, int]]:
        return self._followers[self.operations[operation].first_follower : self.operations[operation].end_follower]

    def demands(self, mode: Mode) -> list[tuple[int, int]]:
        """Each resource that it takes, with the units."""
        return self._demands[mode.first_demand : mode.end_demand]

    def times_its_setup(self, mode: Mode) -> bool:
        """Whether it matters when the setup runs. If not, it runs just before processing."""
        held = (self.during[resource] != PROCESSING for resource, _ in self.demands(mode))
        return mode.setup_calendar != ALWAYS_OPEN or any(held)

    @cached_property
    def worked_out_until(self) -> int:
        """After it, some calendar that goes on has no stretches in the tables."""
        calendars = self.plant.calendars
        return int(calendars.closes_at[calendars.longest_later > 0].min(initial=NEVER))


class Placed:
    """Where and when each operation runs in a plan. It gives a model its hint, and a window its surroundings."""

    def __init__(self, plant: Plant, plan: Plan, end: Ints) -> None:
        self._plant, self.plan, self.end = plant, plan, end
        order, option, self.setup_start, self.start = plan[:4]
        self.machine: Ints = plant.options.machine[option]
        by_machine = order[np.argsort(self.machine[order], kind="stable")]
        self.before = np.full(len(order), NONE)
        follows = self.machine[by_machine[1:]] == self.machine[by_machine[:-1]]
        self.before[by_machine[1:]] = np.where(follows, by_machine[:-1], NONE)
        row = np.where(
            self.before == NONE, plant.machines.first_row[self.machine], plant.options.row[option[self.before]]
        )
        self.stated_setup: Ints = plant.setup_times[row + plant.options.column[option]]
        self.setup = np.maximum(self.stated_setup, 0)
        self.place = np.argsort(order)

    def breaking_rules(self) -> Ints:
        """The operations at which a rule is broken."""
        plant, modes = self._plant, self._plant.options[self.plan.option]
        broken = (self.stated_setup == FORBIDDEN) | (self.start > plant.operations.fixed_start)
        broken |= self.start - np.roll(self.end, 1) > modes.max_wait
        broken |= np.maximum(self.end, self.start + 1) > plant.calendars.closes_at[modes.calendar]
        broken |= (self.setup > 0) & (self.start > plant.calendars.closes_at[modes.setup_calendar])
        broken[plant.jobs.last] |= self.end[plant.jobs.last] > plant.jobs.deadline
        return np.flatnonzero(broken)
