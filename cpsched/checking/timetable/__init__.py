"""Times the final plan from the user's own numbers, without rounding."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

from cpsched.checking.operations import Columns, operations_of
from cpsched.checking.overtime import purchases_of
from cpsched.checking.run_lists import RunLists
from cpsched.checking.timetable.activities import Activities
from cpsched.checking.timetable.exact_times import ExactTimes
from cpsched.checking.timetable.layout import History, lay_out
from cpsched.checking.timetable.metrics import exact_metrics
from cpsched.checking.timetable.settled import settled_times
from cpsched.data.calendars import Offer
from cpsched.data.decimals import Exact, exact_number
from cpsched.data.problem import Machine, Problem
from cpsched.data.replanning import Draft, LotName
from cpsched.data.result import Operation, Purchase


class Timetable(NamedTuple):
    operations: tuple[Operation, ...]
    metrics: dict[str, Exact]
    goals: tuple[Exact, ...]
    """The value of each of the problem's goals."""
    rejected: tuple[str, ...]
    overtime: tuple[Purchase, ...]

    @property
    def objective(self) -> Exact:
        return self.goals[0]


def timetable(
    problem: Problem,
    machines: Sequence[Machine],
    orders: Sequence[Sequence[int]],
    not_before: Sequence[Fraction] | None = None,
) -> Timetable:
    """For a problem without rules: start everything as early as it can, but not before its entry in `not_before`.

    `machines` come stage by stage, `orders` has the numbers of each one's jobs, and `not_before` follows `orders`.
    """
    numbers, visits, steps = [*chain.from_iterable(orders)], [0] * len(problem.jobs), []
    for number in numbers:
        visits[number] += 1
        steps.append(visits[number])
    lists = RunLists(problem, machines, [*map(len, orders)], numbers, steps)
    times = ExactTimes(lists, {floor.denominator for floor in not_before or ()})
    floors = [*map(times.ticks, not_before)] if not_before else [0] * len(lists)
    completion: list[Exact] = [0] * len(problem.jobs)
    starts, ends, early = [], [], problem.setup_starts == "early"
    columns = (numbers, steps, times.releases, times.setups, times.lengths, floors)
    for free, span in zip(times.available, lists.spans, strict=True):
        for number, step, release, setup, length, floor in zip(*(column[span] for column in columns), strict=True):
            arrival = release if step == 1 else completion[number]
            start = max(free + setup, arrival if early else arrival + setup, floor)
            completion[number] = free = start + length
            starts.append(start)
            ends.append(free)
    setup_starts = [start - setup for start, setup in zip(starts, times.setups, strict=True)]
    return _table(lists, times, setup_starts, starts, ends)


def time_drafts(problem: Problem, drafts: Sequence[Draft], overtime: Sequence[Offer] = ()) -> Timetable:
    """Start everything as early as the rules and its floors allow; setups that take no resource come just in time.

    Each draft follows all that it waits for, and a machine runs its drafts in their order. A resource serves them in
    the order of their floors, and then in theirs. So a plan that keeps the hard rules keeps its starts, and one that
    was timed in rounded ticks moves by a hair. Without floors, work is also held back for fixed starts, `max_wait` and
    material.

    An optional job without drafts is left out. `overtime` is what the plan buys, of `Calendars.offers`. Orders
    in which blocked machines wait for each other in a circle are an InputError.
    """
    hold_back = not any(each.start or each.setup_start for each in drafts)
    layout = lay_out(problem, drafts, None, overtime)
    lists, times = layout.lists, layout.times
    may_be_settled = not hold_back and lists.is_plain and not problem.uses("max_early")
    if may_be_settled and (settled := settled_times(lists, times, layout.drafts)):
        return _table(lists, times, settled[0], settled[1], settled[2])
    return table_of(Activities(layout).time(hold_back))


def table_of(activities: Activities) -> Timetable:
    columns = (activities.setup_starts, activities.starts, activities.ends)
    return _table(activities.lists, activities.times, *columns, activities)


def timed_activities(
    problem: Problem,
    drafts: Sequence[Draft],
    hold_back: bool,
    history: History = None,
    overtime: Sequence[Offer] = (),
    *,
    turns: Mapping[LotName, Draft] | None = None,
) -> Activities:
    """The drafts may be only a part of a plan. One that `history` reports as begun starts at its floor."""
    return Activities(lay_out(problem, drafts, history, overtime, turns)).time(hold_back, turns)


def _table(
    lists: RunLists,
    times: ExactTimes,
    setup_starts: list[Exact],
    starts: list[Exact],
    ends: list[Exact],
    activities: Activities | None = None,
) -> Timetable:
    problem, leaves = lists.problem, activities.leaves() if activities and not lists.is_plain else []
    columns = Columns(*map(times.floats, (times.setups, setup_starts, starts, ends, leaves)))
    operations = operations_of(lists, columns, lambda row: bool(activities and activities.runs_on(row)))
    metrics = exact_metrics(lists, times, ends)
    goals = (sum(exact_number(weight) * metrics[name] for name, weight in goal.items()) for goal in problem.goals)
    rejected, overtime = tuple(job.id for job in lists.left_out()), purchases_of(problem, lists.choices.overtime)
    return Timetable(tuple(operations), metrics, tuple(goals), rejected, overtime)
