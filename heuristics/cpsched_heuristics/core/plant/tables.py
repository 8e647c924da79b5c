"""A problem with plant rules as tables of whole ticks, and a schedule of it."""

from typing import NamedTuple

import numpy as np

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


JOB = record(wide="due deadline", narrow="first last")
"""`due` and `deadline` may be NEVER. Its operations are `first` to `last`, inclusive."""

OPERATION = record(
    wide="not_before setup_not_before fixed_start",
    narrow="job first_option end_option first_link end_link first_follower end_follower kept "
    "former_machine former_before",
)
"""`not_before` is a floor for its start, which includes a `fixed_start` (else NEVER). It waits for the operations in
`links[first_link:end_link]`, and those in `followers[first_follower:end_follower]` wait for it; both include its job's
own neighbouring steps. In a replan, `former_machine` (else NONE) and the job `former_before` say what is a change."""

LINK = record(wide="lag", narrow="operation")

OPTION = record(
    wide="time release min_wait max_wait",
    narrow="machine row column calendar setup_calendar pauses first_demand end_demand",
)
"""One way to run an operation; they are sorted by machine. The waits are since the end of the job's step before, and
`max_wait` may be NEVER. The setup between two options of a machine is `setup_times[before.row + after.column]`."""

MACHINE = record(wide="available", narrow="first_row zeros stage")
"""`first_row` stands for `before.row` before its first operation. `zeros` is a column of its setups."""

CALENDAR = record(wide="closes_at longest_later", narrow="first end")
"""Its stretches are `stretches[first:end]`. The last goes on to NEVER, but work after `closes_at` is a violation. If
`longest_later` is 0, the calendar truly ends there. If not, it was only not worked out any further, and has stretches
of up to that length for ever: a proof must then let work that could use them run after `closes_at`, as if open."""

STRETCH = record(wide="begin end open_before")
RESOURCE = record(wide="capacity", narrow="during first_user end_user")
DEMAND = record(wide="units", narrow="resource")


class Plant(NamedTuple):
    """Treat the tables as read-only: threads share them. Operations are numbered job by job, step by step.

    Deadlines, fixed starts, longest waits, forbidden changeovers and the ends of calendars are soft: a plan may break
    them, and is then worse than any that does not. It keeps every other rule.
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


class Plan(NamedTuple):
    """A schedule. As an offer, its times are only floors, and may be 0."""

    order: Ints  # every operation, after all that it waits for; machines run theirs, and resources serve, in this order
    option: Ints  # [operation]: a row of `Plant.options`
    setup_start: Ints  # [operation]
    start: Ints  # [operation]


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


def linked_operations(job: Ints, owner: Ints, earlier: Ints, later: Ints, lags: Ints) -> tuple[Table, Table, Table]:
    """The operations, links and followers, from each operation's job, each option's operation, and the links."""
    count = len(job)
    operations, links, followers = table(count, OPERATION), table(len(lags), LINK), table(len(lags), LINK)
    operations.job, operations.fixed_start, operations.former_machine = job, NEVER, NONE
    operations.first_option, operations.end_option = ranges(owner, count)
    operations.first_link, operations.end_link = ranges(later, count)
    operations.first_follower, operations.end_follower = ranges(earlier, count)
    for rows, own, other in ((links, later, earlier), (followers, earlier, later)):
        order = np.argsort(own, kind="stable")
        rows.operation, rows.lag = other[order], lags[order]
    return operations, links, followers


def typical_length(operations: Table, options: Table, setup_times: Ints) -> int:
    shortest = np.minimum.reduceat(options.time, operations.first_option).mean()
    return max(1, round(shortest + np.maximum(setup_times, 0).mean() / 3))


def untimed_plan(order: Ints, option: Ints) -> Plan:
    return Plan(order, option, np.zeros_like(option), np.zeros_like(option))


@inlined
def option_on(plant: Plant, operation: int, machine: int) -> int:
    """The option that runs `operation` on `machine`, or NONE."""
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
