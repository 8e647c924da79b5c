"""Turns a problem into a Plant, with a scale for the way back."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cpsched.data.calendars import FOR_EVER, OpenTime, Stretch
from cpsched.data.decimals import Exact
from cpsched.data.problem import Problem
from cpsched.data.replanning import Commitments, Draft
from cpsched.engine.layout import Floats, Ints
from cpsched.engine.plant.layout import PlantLayout, SetupLayout, lay_out_plant, lay_out_setups, numbered
from cpsched.engine.plant.ticks import UP, Ticks, choose_ticks, find_horizon, goal_weights
from cpsched_heuristics.plant import tables
from cpsched_heuristics.plant.tables import FORBIDDEN, GONE, NONE, Plan, Plant, Table, table
from cpsched_heuristics.shop import NEVER

_DURING = {"setup": tables.SETUP, "processing": tables.PROCESSING, "both": tables.BOTH}
_ROUNDED_WAIT_SLACK = 2  # ticks: both ends of a wait are rounded


@dataclass(frozen=True)
class PlantScale:
    """The way back: time = tick × ticks, and a goal's value = its unit × its cost."""

    layout: PlantLayout  # its tasks are the operations, and its machines the machines
    setups: SetupLayout
    tick: Fraction
    units: tuple[Fraction, ...]
    exact: bool  # if not, a cost is a little under the value that it stands for
    best_by: int  # if any plan keeps the rules, a best one ends by this tick

    def time(self, ticks: int) -> Exact:
        return ticks * self.tick.numerator if self.tick.denominator == 1 else ticks * self.tick

    def drafts(self, plan: Plan) -> list[Draft]:
        tasks, machines = self.layout.tasks, self.layout.machines
        columns = (self.layout.ways.machine[plan.option], plan.setup_start, plan.start)
        rows = zip(plan.order.tolist(), *(column[plan.order].tolist() for column in columns), strict=True)
        return [
            Draft(tasks[number].job.id, tasks[number].step, machines[machine].id, self.time(begin), self.time(start))
            for number, machine, begin, start in rows
        ]


def to_plant(
    problem: Problem, commitments: Commitments | None = None, resolution: Fraction = Fraction(0), waiting: float = 0
) -> tuple[Plant, PlantScale]:
    """A replan gains a last goal, the number of changes.

    For outside constraints: the tick divides `resolution` if it can, and `waiting` extends the horizon.
    """
    layout = lay_out_plant(problem, commitments)
    setups, links = lay_out_setups(layout), _links(layout)
    open_times = numbered(each for usage in layout.usages for each in usage[1:3] if not each.always_open)
    kept = commitments.kept if commitments else ()
    moments = [commitments.now if commitments else 0, *(time for each in kept for time in each[3:])]
    until, horizon, best_by = find_horizon(layout, setups, list(open_times), float(max(moments)) + waiting)
    stretches = [each.stretches(until) for each in open_times]
    limits = np.array([(job.due, job.deadline) for job in problem.jobs], float)
    limits[np.isnan(limits)] = np.inf
    available = np.array([machine.available for machine in layout.machines], float)
    columns = [*setups.parts, layout.release, layout.min_wait, layout.max_wait, links[2], limits, available]
    columns.append(np.array([*layout.fixed_starts.values()], float))
    others = {resolution, *moments, *(edge for each in stretches for span in each for edge in span if edge != until)}
    others |= {each.settled for each in open_times if each.settled <= until}  # it may open or close for good just then
    if stretches and np.isfinite(layout.max_wait).any():
        others.add(problem.minute)  # a start just after some moment can be best here, so the tick matters
    goals = [problem.model_copy(update={"objective": goal}) for goal in problem.goals]
    ticks = choose_ticks(layout, goals, horizon, columns, others)

    operations, link_table, followers = _operations(layout, links, ticks)
    options = _options(layout, setups, ticks, open_times)
    machines, jobs = table(len(layout.machines), tables.MACHINE), table(len(problem.jobs), tables.JOB)
    machines.available, machines.first_row = ticks.of(available), setups.first_row
    machines.stage = np.cumsum(
        [a.stage != b.stage for a, b in zip(layout.machines, layout.machines[:1] + layout.machines, strict=False)]
    )
    jobs.due, jobs.deadline = ticks.of(limits, UP).T
    jobs.first = np.searchsorted(operations.job, np.arange(len(jobs)))
    jobs.last = np.append(jobs.first[1:], len(operations)) - 1
    if commitments:
        _commit(operations, layout, commitments, ticks)
    goal_table, job_weights, units, exact_goals = _goals(goals, ticks, commitments, len(operations))
    setup_times = np.where(np.isinf(setups.times), FORBIDDEN, ticks.of(setups.times))
    plant = Plant(
        jobs, operations, options, machines, link_table, followers, setup_times,
        *_calendars(list(open_times), stretches, until, ticks),
        *_resources(layout, options),
        kept=np.array([layout.numbers[each.job, each.step] for each in kept], np.int64),
        goals=goal_table,
        job_weights=job_weights,
        setup_after_arrival=problem.setup_starts == "after_arrival",
        permutation=problem.permutation and len(machines) > 1,
        horizon=int(ticks.of(horizon)) + 1,
        typical=_typical(operations, options, setup_times),
    )  # fmt: skip
    return plant, PlantScale(layout, setups, ticks.tick, units, ticks.exact and exact_goals, int(ticks.of(best_by, UP)))


def _links(layout: PlantLayout) -> tuple[Ints, Ints, Floats]:
    """Each earlier operation, the later one that waits for it, and the lag."""
    last = {task.job.id: number for number, task in enumerate(layout.tasks)}
    links = [(number - 1, number, 0.0) for number, task in enumerate(layout.tasks) if task.step > 1]
    for job in (job for job in layout.problem.jobs if job.after):
        links += [(last[each.job], layout.numbers[job.id, 1], each.lag) for each in job.predecessors]
    earlier, later, lags = np.array(links, float).reshape(-1, 3).T
    return earlier.astype(np.int64), later.astype(np.int64), lags


def _ranges(owners: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each owner's rows begin and end, in a table sorted by owner."""
    ends = np.cumsum(np.bincount(owners, minlength=count))
    return np.append(0, ends)[:-1], ends


def _operations(layout: PlantLayout, links: tuple[Ints, Ints, Floats], ticks: Ticks) -> tuple[Table, Table, Table]:
    count, (earlier, later, lags) = len(layout.tasks), links
    operations, link_table, followers = table(count, tables.OPERATION), *(table(len(lags), tables.LINK) for _ in "ab")
    operations.job = np.cumsum([task.step == 1 for task in layout.tasks]) - 1
    operations.first_option, operations.end_option = _ranges(layout.ways.operation, count)
    operations.first_link, operations.end_link = _ranges(later, count)
    operations.first_follower, operations.end_follower = _ranges(earlier, count)
    for rows, owner, other in ((link_table, later, earlier), (followers, earlier, later)):
        order = np.argsort(owner, kind="stable")
        rows.operation, rows.lag = other[order], ticks.of(lags[order])
    fixed, starts = list(layout.fixed_starts), list(layout.fixed_starts.values())
    operations.fixed_start, operations.former_machine = NEVER, NONE
    operations.not_before[fixed] = operations.fixed_start[fixed] = ticks.of(starts)
    return operations, link_table, followers


def _options(layout: PlantLayout, setups: SetupLayout, ticks: Ticks, open_times: dict[OpenTime, int]) -> Table:
    options = table(len(layout.time), tables.OPTION)
    options.machine, options.pauses = layout.ways.machine, layout.pauses
    options.row, options.column = setups.row, setups.column
    options.time, options.release, options.min_wait = map(ticks.of, (layout.time, layout.release, layout.min_wait))
    options.max_wait = np.minimum(ticks.of(layout.max_wait, UP) + (0 if ticks.exact else _ROUNDED_WAIT_SLACK), NEVER)
    calendars = np.array([[1 + open_times.get(each, -1) for each in usage[1:3]] for usage in layout.usages])
    options.setup_calendar, options.calendar = calendars[layout.usage].T
    return options


def _calendars(
    open_times: Sequence[OpenTime], stretches: Sequence[list[Stretch]], until: int, ticks: Ticks
) -> tuple[Table, Table]:
    calendars, blocks = table(1 + len(open_times), tables.CALENDAR), [np.array([[0, NEVER, 0]])]
    calendars.closes_at = calendars.longest_later = NEVER
    for row, open_time, spans in zip(calendars[1:], open_times, stretches, strict=True):
        edges = np.array(spans, float).reshape(-1, 2)
        tail = int(ticks.of(float(min(until, open_time.closes_at)), UP))
        begins, ends = np.append(ticks.of(edges[:, 0]), tail), np.append(ticks.of(edges[:, 1], UP), NEVER)
        apart = begins[1:] > ends[:-1]
        begins, ends = begins[np.append(True, apart)], ends[np.append(apart, True)]
        blocks.append(np.column_stack([begins, ends, np.append(0, np.cumsum((ends - begins)[:-1]))]))
        if open_time.period or open_time.closes_at < FOR_EVER or open_time.settled > until:
            longest = open_time.longest_after(until)
            row.closes_at, row.longest_later = tail, longest and max(1, int(ticks.of(float(longest), UP)))
    calendars.end = np.cumsum([len(block) for block in blocks])
    calendars.first[1:] = calendars.end[:-1]
    rows = table(calendars.end[-1], tables.STRETCH)
    rows.begin, rows.end, rows.open_before = np.concatenate(blocks).T
    return calendars, rows


def _resources(layout: PlantLayout, options: Table) -> tuple[Table, Table, Ints]:
    """It also points the options at their demands."""
    stated, numbers = layout.problem.resources, numbered(each.id for each in layout.problem.resources)
    rows = [
        (place, numbers[each.id], units) for place, usage in enumerate(layout.usages) for each, units in usage.demands
    ]
    usage, resource, units = np.array(rows, np.int64).reshape(-1, 3).T
    demands, resources = table(len(rows), tables.DEMAND), table(len(stated), tables.RESOURCE)
    demands.resource, demands.units = resource, units
    options.first_demand, options.end_demand = (each[layout.usage] for each in _ranges(usage, len(layout.usages)))
    machine_of_usage, machines = np.zeros(len(layout.usages), np.int64), len(layout.machines)
    machine_of_usage[layout.usage] = options.machine
    used, users = np.divmod(np.unique(resource * machines + machine_of_usage[usage]), machines)
    resources.capacity, resources.during = [each.capacity for each in stated], [_DURING[each.during] for each in stated]
    resources.first_user, resources.end_user = _ranges(used, len(stated))
    return resources, demands, users


def _commit(operations: Table, layout: PlantLayout, commitments: Commitments, ticks: Ticks) -> None:
    operations.setup_not_before = ticks.of(float(commitments.now))
    operations.not_before = np.maximum(operations.not_before, operations.setup_not_before)
    kept = [layout.numbers[draft.job, draft.step] for draft in commitments.kept]
    operations.kept[kept] = True
    operations.setup_not_before[kept] = ticks.of([float(draft.setup_start) for draft in commitments.kept])
    operations.not_before[kept] = ticks.of([float(draft.start) for draft in commitments.kept])
    machines, jobs = numbered(each.id for each in layout.machines), numbered(each.id for each in layout.problem.jobs)
    former = {layout.numbers[name]: each for name, each in commitments.former.items() if name in layout.numbers}
    operations.former_machine[list(former)] = [machines.get(each.machine, GONE) for each in former.values()]
    operations.former_before[list(former)] = [
        NONE if each.job_before is None else jobs.get(each.job_before, GONE) for each in former.values()
    ]


def _goals(
    goals: Sequence[Problem], ticks: Ticks, commitments: Commitments | None, operations: int
) -> tuple[Table, Table, tuple[Fraction, ...], bool]:
    count, jobs = len(goals) + bool(commitments), len(goals[0].jobs)
    rows, job_weights = table(count, tables.GOAL), table(count * jobs, tables.JOB_WEIGHT).reshape(count, jobs)
    rows.change[len(goals) :] = 1
    units, whole = [Fraction(1)] * count, True
    for number, goal in enumerate(goals):
        change_cost = commitments.change_cost if commitments and number == 0 else 0
        weights, rows.change[number] = goal_weights(goal, ticks, change_cost, operations)
        for name in ("makespan", "max_tardiness", "setup"):
            rows[name][number] = getattr(weights, name)
        for name in ("completion", "tardiness", "tardy"):
            job_weights[name][number] = getattr(weights, name)
        units[number], whole = weights.unit, whole and weights.exact
    return rows, job_weights, tuple(units), whole


def _typical(operations: Table, options: Table, setup_times: Ints) -> int:
    shortest = np.minimum.reduceat(options.time, operations.first_option).mean()
    return max(1, round(shortest + np.maximum(setup_times, 0).mean() / 3))
