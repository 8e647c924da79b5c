"""A problem with plant rules as tables of whole ticks, and a schedule of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.costs import terms_of
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.records import Ints, Table, record, table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined

NONE = -1  # no operation, job or machine
GONE = -2  # a former machine or job that the problem no longer has
FORBIDDEN = -1  # in `Plant.setup_times`
ALWAYS_OPEN = 0  # a calendar
SETUP, PROCESSING, BOTH = 1, 2, 3  # when a resource is held
UNTIL_START, UNTIL_END = 1, 2  # of its job's next step, an operation blocks its machine
KEPT_IN_LOAD = 2
ORDINARY, UNLIMITED, LEFT_OUT, COMPLETION = range(4)  # kinds of machine


JOB = record(wide="due deadline", narrow="first last")
"""`due` and `deadline` may be NEVER. Its operations are `first` to `last`, inclusive. Each lot is a job of its own,
with no due date, deadline or cost. Those are borne by one more job, whose only operation waits for all the lots on a
machine of the kind COMPLETION."""

OPERATION = record(
    wide="not_before setup_not_before fixed_start end_not_before bulk max_time",
    real="transfer",
    narrow="job first_option end_option first_link end_link first_follower end_follower kept "
    "former_machine former_before first_flow end_flow",
)
"""`not_before` is a floor for its start, which includes a `fixed_start` (else NEVER). It waits for the operations in
`links[first_link:end_link]`, and those in `followers[first_follower:end_follower]` wait for it; both include its job's
own neighbouring steps. In a replan, `former_machine` (else NONE) and the job `former_before` say what is a change.

`kept` is KEPT_IN_LOAD if it is in one load with the kept operation before it.
`end_not_before` stands for `max_early`. `bulk`, which is its size, and `max_time`, which may be NEVER, count in a load.
With a `transfer` above 0 it overlaps the step before, unless either runs in a load or on an unlimited machine;
`share_of` gives the ticks."""

LINK = record(wide="lag", narrow="operation within")
"""If the earlier operation is left out, so is the later. `within` one of the user's jobs, the reverse holds too."""

OPTION = record(
    wide="time release min_wait max_wait",
    narrow="machine row column calendar setup_calendar pauses first_demand end_demand",
)
"""One way to run an operation. They are sorted by machine, and modes and skills put several on one. The waits are since
the end of the job's step before, and `max_wait` may be NEVER. `row` and `column` are for `setups.setup_between`."""

MACHINE = record(wide="available capacity", narrow="first_row zeros stage blocks kind")
"""`first_row` stands for `before.row` before its first operation. `zeros` is a column of flat setups. With a `capacity`
it runs loads.

One that is not ORDINARY belongs to a single operation, has no setups, and comes after those that are:
- UNLIMITED stands for a machine that takes any number of jobs.
- LEFT_OUT has the last option of each operation of an optional job. It takes no time, breaks no rule, and its times
  count for nothing.
- COMPLETION takes no time, and ends exactly as the last that it waits for does."""

CALENDAR = record(wide="closes_at longest_later", narrow="first end first_piece end_piece")
"""Its stretches are `stretches[first:end]`. The last goes on to NEVER, but work after `closes_at` is a violation. If
`longest_later` is 0, the calendar truly ends there. If not, it was only not worked out any further, and has stretches
of up to that length for ever: a proof must then let work that could use them run after `closes_at`, as if open.

The stretches are those with all overtime bought. If overtime bears on it, they are also cut into `pieces`."""

PIECE = record(wide="begin end", narrow="first_need end_need")
"""In order, and the last goes on to NEVER. It is open if the plan buys an offer of each `group` among its needs."""

NEED = record(narrow="offer group")
OFFER = record(wide="begin end", narrow="machine")
"""A span of overtime. Its `machine` is the first that stands for the buyer."""

STRETCH = record(wide="begin end open_before")
RESOURCE = record(wide="capacity mount", narrow="during first_user end_user mounted_on")
"""`mounted_on` is 1 more than the machine that a tool is on at the start of a replan; 0 if that is not known."""

DEMAND = record(wide="units", narrow="resource")

SETUP_KEY = record(wide="own", narrow="first_part end_part lots_of family")
"""Where setups are not flat, `row` and `column` are rows of this table. Lots of one step have the same `lots_of`, which
is else NONE, as it is in loads. Options of a machine can share a load if they have the same `family`."""

SETUP_PART = record(wide="row column change")
"""A key in one of its machine's tables. The entry of `setup_times` is `before.row + after.column`. In a table with one
time for any change it is `change` if those two differ and the row is not NONE, and else 0."""

MATERIAL = record(wide="usual", narrow="first_delivery end_delivery")
"""Quantities are whole numbers, of which an operation usually takes `usual`. The stock is a delivery at 0."""

DELIVERY = record(wide="time amount")
FLOW = record(wide="consumed produced", narrow="material")

_NO_INTS, _NO_COSTS = np.zeros(0, np.int64), np.zeros((0, 0), np.int64)


class Plant(NamedTuple):
    """Treat the tables as read-only: threads share them. Operations are numbered job by job, step by step.

    Deadlines, fixed starts, longest waits, forbidden changeovers, shortages and the ends of calendars are soft: a plan
    may break them, and is then worse than any that does not. It keeps every other rule.
    """

    jobs: Table
    operations: Table
    options: Table
    machines: Table  # stage by stage
    links: Table
    followers: Table
    setup_times: Ints  # a FORBIDDEN changeover that is made anyway takes no time
    calendars: Table
    stretches: Table
    resources: Table
    demands: Table
    users: Ints  # the machines on which each resource can be held
    kept: Ints  # operations that have one option, stay at their floors, and come first, in this order
    goals: Table  # the most important first; none costs over 2⁵⁸ by the horizon
    job_costs: Table  # [goal, job]
    features: int  # the problem's shape and rules
    setup_after_arrival: bool
    permutation: bool
    horizon: int  # if any plan keeps the rules, a best one ends by then; at most 2⁴⁰
    typical: int  # the length of a usual operation with its setup; breaking a rule at all counts as this many ticks
    attached: bool = False  # setups end as processing starts
    longest_setup_counts: bool = False  # of a machine's tables; else their sum does
    setup_keys: Table = table(0, SETUP_KEY)  # empty if setups are flat
    setup_parts: Table = table(0, SETUP_PART)
    materials: Table = table(0, MATERIAL)
    deliveries: Table = table(0, DELIVERY)  # in order of time, for each material
    flows: Table = table(0, FLOW)
    offers: Table = table(0, OFFER)
    pieces: Table = table(0, PIECE)
    needs: Table = table(0, NEED)
    # Costs by [goal, row]. Each has no rows at all if no goal has such a cost.
    option_costs: Ints = _NO_COSTS  # paid once: for a mode, or for leaving a job out
    machine_costs: Ints = _NO_COSTS  # for each tick of processing; a load counts once
    setup_costs: Ints = _NO_COSTS  # beside `setup_times`
    offer_costs: Ints = _NO_COSTS
    extended: bool | None = None
    """True with any rule of costs, processes or quantities. Else, kernels are compiled without what they guard by
    it."""


class Plan(NamedTuple):
    """A schedule. As an offer, its times are only floors, and may be 0."""

    order: Ints  # every operation, after all that it waits for; machines run theirs, and resources serve, in this order
    option: Ints  # [operation]: a row of `Plant.options`
    setup_start: Ints  # [operation]
    start: Ints  # [operation]
    joins: Ints = _NO_INTS  # [operation]: 1 if it is in one load with the one before it in `order`; empty without loads
    bought: Ints = _NO_INTS  # [offer]: 1 or 0; if empty, none is


def plant_features(plant: Plant, goal: int) -> Feature:
    """With the terms of one goal."""
    return Feature(plant.features) | terms_of(plant.goals[goal : goal + 1], plant.job_costs[goal])


def ranges(owner: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each owner's rows begin and end, in a table sorted by owner."""
    ends = np.cumsum(np.bincount(owner, minlength=count))
    return np.append(0, ends)[:-1], ends


def owners(plant: Plant) -> Ints:
    """[option]: its operation."""
    return np.repeat(np.arange(len(plant.operations)), plant.operations.end_option - plant.operations.first_option)


def ordinary_machines(plant: Plant) -> int:
    return max(1, int(np.count_nonzero(plant.machines.kind == ORDINARY)))


def left_out(plant: Plant, option: Ints) -> NDArray[np.bool_]:
    return np.asarray(plant.machines.kind[plant.options.machine[option]] == LEFT_OUT)


def linked_operations(
    job: Ints, owner: Ints, earlier: Ints, later: Ints, lags: Ints, within: Ints | None = None
) -> tuple[Table, Table, Table]:
    """The operations, links and followers, from each operation's job, each option's operation, and the links."""
    count = len(job)
    operations, links, followers = table(count, OPERATION), table(len(lags), LINK), table(len(lags), LINK)
    operations.job, operations.fixed_start, operations.former_machine = job, NEVER, NONE
    operations.max_time, within = NEVER, job[earlier] == job[later] if within is None else within
    operations.first_option, operations.end_option = ranges(owner, count)
    operations.first_link, operations.end_link = ranges(later, count)
    operations.first_follower, operations.end_follower = ranges(earlier, count)
    for rows, own, other in ((links, later, earlier), (followers, earlier, later)):
        order = np.argsort(own, kind="stable")
        rows.operation, rows.lag, rows.within = other[order], lags[order], within[order]
    return operations, links, followers


def typical_length(operations: Table, times: Ints, setup_times: Ints) -> int:
    """From the times of the options, where NEVER does not count."""
    times = np.minimum.reduceat(times, operations.first_option)
    shortest = times[times < NEVER].sum(dtype=float) / max(1, np.count_nonzero(times < NEVER))
    return max(1, round(shortest + np.maximum(setup_times, 0).mean() / 3))


def untimed_plan(order: Ints, option: Ints) -> Plan:
    return Plan(order, option, np.zeros_like(option), np.zeros_like(option))


@inlined
def option_on(plant: Plant, operation: int, machine: int) -> int:
    """The first option that runs `operation` on `machine`, or NONE."""
    low, high = int(plant.operations[operation].first_option), plant.operations[operation].end_option - 1
    while low < high:
        middle = (low + high) >> 1
        if plant.options[middle].machine < machine:
            low = middle + 1
        else:
            high = middle
    return low if plant.options[low].machine == machine else NONE


def options_on(plant: Plant, operations: Ints, machines: Ints) -> Ints:
    """`option_on` for many at once. A machine may be NONE."""
    counts, width = plant.operations.end_option - plant.operations.first_option, len(plant.machines) + 1
    pairs = np.repeat(np.arange(len(counts)), counts) * width + plant.options.machine
    wanted = operations * width + machines
    found = np.minimum(np.searchsorted(pairs, wanted), len(pairs) - 1)
    return np.where(pairs[found] == wanted, found, NONE)


@inlined
def share_of(time: int, share: float) -> int:
    """Rounded down. Exact ticks divide it."""
    return int(time * share + 1e-3)
