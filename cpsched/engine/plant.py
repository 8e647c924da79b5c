"""The tables of a problem with rules."""

import numpy as np

from cpsched.data.calendars import FOR_EVER
from cpsched.data.replanning import Commitments
from cpsched.engine.layout import Layout, numbered
from cpsched.engine.scale import Scale
from cpsched.engine.ticks import UP, Ticks
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant import tables
from cpsched_heuristics.core.plant.open_time import new_stretches
from cpsched_heuristics.core.plant.tables import FORBIDDEN, GONE, NONE, Plant, linked_operations, ranges, typical_length
from cpsched_heuristics.core.records import Ints, Table, table
from cpsched_heuristics.core.shop.tables import NEVER

_DURING = {"setup": tables.SETUP, "processing": tables.PROCESSING, "both": tables.BOTH}
_ROUNDED_WAIT_SLACK = 2  # ticks: both ends of a wait are rounded


def plant_of(scale: Scale) -> Plant:
    layout, setups, ticks, problem = scale.layout, scale.setups, scale.ticks, scale.problem
    earlier, later, lags = layout.links
    operations, links, followers = linked_operations(
        layout.job, layout.options.operation, earlier, later, ticks.of(lags)
    )
    fixed = list(layout.fixed_starts)
    operations.not_before[fixed] = operations.fixed_start[fixed] = ticks.of([*layout.fixed_starts.values()])
    if scale.commitments:
        _commit(operations, layout, scale.commitments, ticks)
    machines, jobs = table(len(layout.machines), tables.MACHINE), table(len(problem.jobs), tables.JOB)
    machines.available, machines.first_row, machines.zeros = scale.available, setups.first_row, setups.zeros
    stages = numbered(machine.stage for machine in layout.machines)
    machines.stage = [stages[machine.stage] for machine in layout.machines]
    jobs.due, jobs.deadline = scale.due, scale.deadline
    jobs.first, ends = ranges(layout.job, len(jobs))
    jobs.last = ends - 1
    options, setup_times = _options(scale), np.where(np.isinf(setups.times), FORBIDDEN, ticks.of(setups.times))
    kept = scale.commitments.kept if scale.commitments else ()
    return Plant(
        jobs, operations, options, machines, links, followers, setup_times,
        *_calendars(scale),
        *_resources(layout, options),
        kept=np.array([layout.numbers[each.job, each.step] for each in kept], np.int64),
        goals=np.concatenate([each.goal for each in scale.costs]).view(np.recarray),
        job_costs=np.stack([each.jobs for each in scale.costs]).view(np.recarray),
        features=int(scale.features) & ~int(Feature.RANKED_GOALS),
        setup_after_arrival=problem.setup_starts == "after_arrival",
        permutation=problem.permutation and len(machines) > 1,
        horizon=scale.horizon,
        typical=typical_length(operations, options, setup_times),
    )  # fmt: skip


def _options(scale: Scale) -> Table:
    layout, ticks = scale.layout, scale.ticks
    options = table(len(layout.time), tables.OPTION)
    options.machine, options.pauses = layout.options.kind, layout.pauses
    options.row, options.column = scale.setups.row, scale.setups.column
    options.time, options.release, options.min_wait = ticks.of(layout.time), scale.release, ticks.of(layout.min_wait)
    options.max_wait = np.minimum(ticks.of(layout.max_wait, UP) + (0 if ticks.exact else _ROUNDED_WAIT_SLACK), NEVER)
    calendars = np.array([[1 + scale.open_times.get(each, -1) for each in usage[1:3]] for usage in layout.usages])
    options.setup_calendar, options.calendar = calendars[layout.usage].T
    return options


def _calendars(scale: Scale) -> tuple[Table, Table]:
    ticks, until = scale.ticks, scale.until
    calendars = table(1 + len(scale.open_times), tables.CALENDAR)
    calendars.closes_at = calendars.longest_later = NEVER
    blocks = [new_stretches(np.array([0]), np.array([NEVER]))]
    for row, open_time, spans in zip(calendars[1:], scale.open_times, scale.stretches, strict=True):
        edges = np.array(spans, float).reshape(-1, 2)
        tail = int(ticks.of(float(min(until, open_time.closes_at)), UP))
        blocks.append(
            new_stretches(np.append(ticks.of(edges[:, 0]), tail), np.append(ticks.of(edges[:, 1], UP), NEVER))
        )
        if open_time.period or open_time.closes_at < FOR_EVER or open_time.settled > until:
            longest = open_time.longest_after(until)
            row.closes_at, row.longest_later = tail, longest and max(1, int(ticks.of(float(longest), UP)))
    calendars.end = np.cumsum([len(block) for block in blocks])
    calendars.first[1:] = calendars.end[:-1]
    return calendars, np.concatenate(blocks).view(np.recarray)


def _resources(layout: Layout, options: Table) -> tuple[Table, Table, Ints]:
    """It also points the options at their demands."""
    stated, numbers = layout.problem.resources, numbered(each.id for each in layout.problem.resources)
    rows = [
        (place, numbers[each.id], units) for place, usage in enumerate(layout.usages) for each, units in usage.demands
    ]
    usage, resource, units = np.array(rows, np.int64).reshape(-1, 3).T
    demands, resources = table(len(rows), tables.DEMAND), table(len(stated), tables.RESOURCE)
    demands.resource, demands.units = resource, units
    options.first_demand, options.end_demand = (each[layout.usage] for each in ranges(usage, len(layout.usages)))
    machine_of_usage, machines = np.zeros(len(layout.usages), np.int64), len(layout.machines)
    machine_of_usage[layout.usage] = options.machine
    used, users = np.divmod(np.unique(resource * machines + machine_of_usage[usage]), machines)
    resources.capacity, resources.during = [each.capacity for each in stated], [_DURING[each.during] for each in stated]
    resources.first_user, resources.end_user = ranges(used, len(stated))
    return resources, demands, users


def _commit(operations: Table, layout: Layout, commitments: Commitments, ticks: Ticks) -> None:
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
