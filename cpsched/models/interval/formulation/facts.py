"""A plant's tables as Python values, read only as far as a model needs them."""

from collections.abc import Callable
from functools import cache, cached_property, partial, reduce
from typing import Any, NamedTuple, Protocol

import numpy as np
from ortools.sat.python.cp_model import CpModel

from cpsched.models.interval.formulation.calendars import ANY_HOURS, Calendar, Hours, hours_of, shared_calendar
from cpsched_heuristics.core.plant.setups import setups_between
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, LEFT_OUT, NONE, ORDINARY, PROCESSING, Plan, Plant
from cpsched_heuristics.core.plant.timing import Timing, time_plan
from cpsched_heuristics.core.records import Ints, Table
from cpsched_heuristics.core.shop.tables import NEVER

_PAIRS_AT_ONCE, _MOST_KEYED_PAIRS = 50_000, 2_000_000


class Way(NamedTuple):
    """A row of `Plant.options`. An operation's ways on one machine differ only in time, calendars and demands."""

    option: int
    machine: int
    time: int
    release: int
    min_wait: int
    max_wait: int
    row: int
    column: int
    calendar: Calendar
    setup_calendar: Calendar
    pauses: int
    first_demand: int
    end_demand: int

    def in_load_with(self, other: "Way") -> "Way":
        return self._replace(
            calendar=shared_calendar(self.calendar, other.calendar),
            setup_calendar=shared_calendar(self.setup_calendar, other.setup_calendar),
            pauses=min(self.pauses, other.pauses),
        )


class Operation(NamedTuple):
    job: int
    not_before: int
    setup_not_before: int
    fixed_start: int
    end_not_before: int
    bulk: int
    max_time: int
    transfer: float
    kept: int
    former_machine: int
    former_before: int
    first_option: int
    end_option: int
    first_link: int
    end_link: int
    first_follower: int
    end_follower: int
    first_flow: int
    end_flow: int


class JobRow(NamedTuple):
    first: int
    last: int
    due: int
    deadline: int


class MachineRow(NamedTuple):
    available: int
    first_row: int
    stage: int
    capacity: int
    blocks: int
    kind: int

    @property
    def takes_many(self) -> bool:
        return self.capacity > 0 or self.kind != ORDINARY


def rows(table: Table, fields: tuple[str, ...]) -> list[Any]:
    return np.asarray(table)[list(fields)].tolist()  # type: ignore[no-any-return]


def ranges(first: Ints, end: Ints) -> Ints:
    """All the numbers from each `first` up to its `end`."""
    counts = end - first
    return np.asarray(np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts))


def share_of(time: int, share: float) -> int:
    """As the plant's own, which would have to be compiled."""
    return int(time * share + 1e-3)


def has_setups(plant: Plant, befores: Ints, afters: Ints) -> bool:
    """Whether some pair of these rows and columns takes time, has a cost or is forbidden."""
    befores, afters, keys = np.unique(befores), np.unique(afters), plant.setup_keys
    if len(keys) and len(befores) * len(afters) > _MOST_KEYED_PAIRS:
        return bool(keys.own[afters].any() or plant.setup_times.any() or plant.setup_costs.any())
    step = 1 + _PAIRS_AT_ONCE // (1 + len(afters))
    return any(
        setups_between(plant, befores[first : first + step, None], afters, goal).any()
        for goal in (NONE, *range(len(plant.setup_costs)))
        for first in range(0, len(befores), step)
    )


def untimed(plan: Plan) -> Plan:
    return plan._replace(setup_start=np.zeros_like(plan.start), start=np.zeros_like(plan.start))


def without_waiting(plant: Plant, plan: Plan) -> Timing:
    """The plan with everything as early as its order allows, unless that is worse."""
    return min(time_plan(plant, untimed(plan)), time_plan(plant, plan), key=lambda timing: timing.score)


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
        self.machines = [*map(MachineRow._make, rows(plant.machines, MachineRow._fields))]
        self.during: list[int] = plant.resources.during.tolist()
        self.mounts: list[int] = plant.resources.mount.tolist()
        self.mounted_on: list[int] = (plant.resources.mounted_on - 1).tolist()
        self._options = np.asarray(plant.options)[list(Way._fields[1:])]
        self._links, self._followers = (
            rows(each, ("operation", "lag", "within")) for each in (plant.links, plant.followers)
        )
        self._demands = rows(plant.demands, ("resource", "units"))
        self._flows = rows(plant.flows, ("material", "consumed", "produced"))
        self.hours: Callable[[Calendar], Hours] = cache(self._hours)

    def _hours(self, calendar: Calendar) -> Hours:
        if isinstance(calendar, frozenset):
            return reduce(Hours.shared_with, map(self.hours, calendar))
        return hours_of(self.plant, ALWAYS_OPEN if calendar == ANY_HOURS else calendar)

    def ways(self, operation: int) -> list[Way]:
        first, end = self.operations[operation].first_option, self.operations[operation].end_option
        return [Way(option, *row) for option, row in enumerate(self._options[first:end].tolist(), first)]

    def way(self, option: int) -> Way:
        return Way(option, *self._options[option].item())

    def leaves_out(self, way: Way) -> bool:
        return self.machines[way.machine].kind == LEFT_OUT

    def links(self, operation: int) -> list[tuple[int, int, int]]:
        """Each operation that it waits for, with the lag, and whether both belong to one of the user's jobs."""
        return self._links[self.operations[operation].first_link : self.operations[operation].end_link]

    def followers(self, operation: int) -> list[tuple[int, int, int]]:
        return self._followers[self.operations[operation].first_follower : self.operations[operation].end_follower]

    def whole_job(self, operation: int) -> set[int]:
        """The operations of the user's job that it belongs to, in all its lots."""
        found, new = set[int](), {operation}
        while new:
            found |= new
            new = {
                other for each in new for other, _, within in self.links(each) + self.followers(each) if within
            } - found
        return found

    def step(self, operation: int) -> int:
        return operation - self.jobs[self.operations[operation].job].first

    def is_last(self, operation: int) -> bool:
        return operation == self.jobs[self.operations[operation].job].last

    def demands(self, way: Way) -> list[tuple[int, int]]:
        """Each resource that it takes, with the units."""
        return self._demands[way.first_demand : way.end_demand]

    def flows(self, operation: int) -> list[tuple[int, int, int]]:
        """Each material, with what it consumes and produces."""
        return self._flows[self.operations[operation].first_flow : self.operations[operation].end_flow]

    def times_its_setup(self, way: Way) -> bool:
        """Whether it matters when the setup runs. If not, it runs just before processing."""
        held = (self.during[resource] != PROCESSING for resource, _ in self.demands(way))
        return way.setup_calendar != ALWAYS_OPEN or any(held)

    @cached_property
    def worked_out_until(self) -> int:
        """After it, some calendar that goes on has no stretches in the tables."""
        calendars = self.plant.calendars
        return int(calendars.closes_at[calendars.longest_later > 0].min(initial=NEVER))

    @cached_property
    def has_optional_jobs(self) -> bool:
        return any(machine.kind == LEFT_OUT for machine in self.machines)

    @cached_property
    def minds_earliness(self) -> bool:
        return bool(self.plant.job_costs.early_rate.any())

    @cached_property
    def may_gain_by_waiting(self) -> bool:
        return bool(self.minds_earliness or self.plant.goals.part.any() or len(self.plant.offers))

    @cached_property
    def offer_calendars(self) -> list[list[int]]:
        """[offer]: the calendars that it bears on."""
        plant, found = self.plant, [list[int]() for _ in range(len(self.plant.offers))]
        for number, (first, end) in enumerate(rows(plant.calendars, ("first_piece", "end_piece"))):
            pieces = plant.pieces[first:end]
            for offer in np.unique(plant.needs.offer[ranges(pieces.first_need, pieces.end_need)]):
                found[offer].append(number)
        return found
