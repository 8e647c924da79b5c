"""The tables of a problem with rules."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from cpsched.data.calendars import FOR_EVER, OpenTime
from cpsched.data.replanning import Commitments, Draft, Former, LotName
from cpsched.engine.layout import Layout, numbered
from cpsched.engine.quantities import fill_loads, materials_of
from cpsched.engine.scale import Scale, hours_of
from cpsched.engine.task_options import spread
from cpsched.engine.ticks import UP, Ticks
from cpsched_heuristics.core.features import COST_RULES, MACHINE_RULES, QUANTITY_RULES, Feature
from cpsched_heuristics.core.plant import tables
from cpsched_heuristics.core.plant.open_time import new_stretches
from cpsched_heuristics.core.plant.tables import FORBIDDEN, GONE, NONE, Plant, linked_operations, ranges, typical_length
from cpsched_heuristics.core.records import Ints, Table, table
from cpsched_heuristics.core.shop.tables import NEVER

_DURING = {"setup": tables.SETUP, "processing": tables.PROCESSING, "both": tables.BOTH}
_BLOCKS = {None: 0, "next_start": tables.UNTIL_START, "next_end": tables.UNTIL_END}
_ROUNDED_WAIT_SLACK = 2  # ticks: both ends of a wait are rounded


def plant_of(scale: Scale) -> Plant:
    layout, setups, ticks, problem = scale.layout, scale.setups, scale.ticks, scale.problem
    (earlier, later, lags), order = layout.links, layout.order[layout.job]
    within = order[earlier] == order[later]
    operations, links, followers = linked_operations(
        layout.job, layout.options.operation, earlier, later, ticks.of(lags), within
    )
    jobs, machines, options = _jobs(scale), _machines(scale), _options(scale)
    _limit_times(operations, scale)
    fill_loads(layout, operations, machines, ticks)
    kept = _commit(operations, layout, scale.commitments, ticks) if scale.commitments else np.zeros(0, np.int64)
    setup_times, keys = np.where(np.isinf(setups.times), FORBIDDEN, ticks.of(setups.times)), setups.keys.copy()
    keys.own, is_work = (
        ticks.of(setups.own),
        np.isin(machines.kind, (tables.ORDINARY, tables.UNLIMITED))[options.machine],
    )
    typical = typical_length(operations, np.where(is_work, options.time, NEVER), setup_times)
    _place_the_left_out(options, machines, jobs, layout, typical)
    calendars, stretches, overtime = _calendars(scale)
    return Plant(
        jobs, operations, options, machines, links, followers, setup_times, calendars, stretches,
        *_resources(layout, options, ticks, scale.commitments.tools if scale.commitments else {}),
        kept=kept,
        goals=np.concatenate([each.goal for each in scale.costs]).view(np.recarray),
        job_costs=np.stack([each.jobs for each in scale.costs]).view(np.recarray),
        features=int(scale.features) & ~int(Feature.RANKED_GOALS),
        setup_after_arrival=problem.setup_starts == "after_arrival",
        permutation=problem.permutation and len(problem.machines) > 1,
        horizon=scale.horizon,
        typical=typical,
        attached=problem.setup_starts == "attached",
        longest_setup_counts=problem.setups_combine == "max",
        setup_keys=keys,
        setup_parts=setups.key_parts,
        extended=bool(scale.features & (COST_RULES | MACHINE_RULES | QUANTITY_RULES)) or None,
    )._replace(**overtime, **materials_of(layout, operations, ticks), **_charges(scale))  # fmt: skip


def _jobs(scale: Scale) -> Table:
    jobs = table(len(scale.layout.order), tables.JOB)
    jobs.due, jobs.deadline, jobs.last = scale.due, scale.deadline, scale.layout.last_steps
    jobs.first[1:] = jobs.last[:-1] + 1
    return jobs


def _machines(scale: Scale) -> Table:
    stated, setups = scale.layout.machines, scale.setups
    machines, stages = table(len(stated), tables.MACHINE), numbered(machine.stage for machine in stated)
    machines.available, machines.first_row, machines.zeros = scale.available, setups.first_row, setups.zeros
    machines.stage, machines.kind = [stages[machine.stage] for machine in stated], scale.layout.machine_kinds
    machines.blocks = [_BLOCKS[machine.blocks_until] for machine in stated]
    return machines


def _limit_times(operations: Table, scale: Scale) -> None:
    """A step's lots are alike, so the first stands for the earliest, which has the fixed start."""
    layout = scale.layout
    fixed = list(layout.fixed_starts)
    operations.not_before[fixed] = scale.ticks.of([*layout.fixed_starts.values()])
    firsts = [each for each in fixed if each == layout.numbers[layout.tasks[each].job.id, layout.tasks[each].step]]
    operations.fixed_start[firsts] = operations.not_before[firsts]
    if len(scale.end_not_before):
        operations.end_not_before[layout.last_steps[layout.bearers]] = scale.end_not_before
    if scale.features & Feature.TRANSFERS:
        operations.transfer = layout.transfers


def _place_the_left_out(options: Table, machines: Table, jobs: Table, layout: Layout, typical: int) -> None:
    """Their times count for nothing, but tell a search near which work they might fit in."""
    if len(rows := np.flatnonzero(machines.kind[options.machine] == tables.LEFT_OUT)):
        operations = layout.options.operation[rows]
        limit = np.minimum(jobs.due, jobs.deadline)[layout.bearers[layout.order[layout.job[operations]]]]
        release = options.release[layout.first_options[operations]]
        options.release[rows] = np.where(limit < NEVER, np.maximum(release, limit - 2 * typical), release)


def _charges(scale: Scale) -> dict[str, Table]:
    found = {name: column for each in scale.costs for name, column in each.charges.items() if column.any()}
    return {name: np.stack([each.charges.get(name, 0 * found[name]) for each in scale.costs]) for name in found}


def _options(scale: Scale) -> Table:
    layout, ticks = scale.layout, scale.ticks
    options = table(len(layout.time), tables.OPTION)
    options.machine, options.pauses = layout.options.kind, layout.pauses
    options.row, options.column = scale.setups.row, scale.setups.column
    options.time, options.release, options.min_wait = ticks.of(layout.time), scale.release, ticks.of(layout.min_wait)
    options.max_wait = np.minimum(ticks.of(layout.max_wait, UP) + (0 if ticks.exact else _ROUNDED_WAIT_SLACK), NEVER)
    calendars = np.array([[1 + scale.hours.get(each, -1) for each in hours_of(usage)] for usage in layout.usages])
    options.setup_calendar, options.calendar = calendars[layout.usage].T
    return options


def _calendars(scale: Scale) -> tuple[Table, Table, dict[str, Table]]:
    ticks, until = scale.ticks, scale.until
    calendars = table(1 + len(scale.hours), tables.CALENDAR)
    calendars.closes_at = calendars.longest_later = NEVER
    blocks = [new_stretches(np.array([0]), np.array([NEVER]))]
    for row, (open_time, _), spans in zip(calendars[1:], scale.hours, scale.stretches, strict=True):
        edges = np.array(spans, float).reshape(-1, 2)
        tail = _tail(scale, open_time)
        blocks.append(
            new_stretches(np.append(ticks.of(edges[:, 0]), tail), np.append(ticks.of(edges[:, 1], UP), NEVER))
        )
        if open_time.period or open_time.closes_at < FOR_EVER or open_time.settled > until:
            longest = open_time.longest_after(until)
            row.closes_at, row.longest_later = tail, longest and max(1, int(ticks.of(float(longest), UP)))
    lengths = np.array([*map(len, blocks)])
    room = np.maximum(lengths, [0, *(len(each) + 1 for each in scale.pieces)])
    calendars.first = np.cumsum(room) - room
    calendars.end, stretches = calendars.first + lengths, table(int(room.sum()), tables.STRETCH)
    stretches[spread(calendars.first, lengths)] = np.concatenate(blocks)
    return calendars, stretches, _overtime(scale, calendars) if scale.offers else {}


def _overtime(scale: Scale, calendars: Table) -> dict[str, Table]:
    """It also points the calendars at their pieces."""
    ticks, rows, needs = scale.ticks, list[tuple[int, int, int, int]](), list[tuple[int, int]]()
    for calendar, pieces, (open_time, offered) in zip(calendars[1:], scale.pieces, scale.hours, strict=True):
        edges, calendar.first_piece = np.array([each[:2] for each in pieces], float).reshape(-1, 2), len(rows)
        for piece, begin, end in zip(pieces, ticks.of(edges[:, 0]), ticks.of(edges[:, 1], UP), strict=True):
            own = [(scale.offers[offer], group) for group, each in enumerate(piece.needs) for offer in each]
            rows.append((begin, end, len(needs), len(needs) + len(own)))
            needs += own
        rows += [(_tail(scale, open_time), NEVER, 0, 0)] * bool(offered)
        calendar.end_piece = len(rows)
    offers, machines = table(len(scale.offers), tables.OFFER), [each.id for each in scale.layout.machines]
    offers.begin, offers.end = ticks.of(np.maximum(np.array([each[2:4] for each in scale.offers], float).T, 0))
    offers.machine = [*map(cache(machines.index), (each.machine for each in scale.offers))]
    pieces_and_needs = (
        np.array(each, kind).view(np.recarray) for each, kind in ((rows, tables.PIECE), (needs, tables.NEED))
    )
    return dict(zip(("offers", "pieces", "needs"), (offers, *pieces_and_needs), strict=True))


def _tail(scale: Scale, open_time: OpenTime) -> int:
    return int(scale.ticks.of(float(min(scale.until, open_time.closes_at)), UP))


def _resources(layout: Layout, options: Table, ticks: Ticks, mounted: Mapping[str, str]) -> tuple[Table, Table, Ints]:
    """It also points the options at their demands."""
    stated, numbers = layout.problem.resources, numbered(each.id for each in layout.problem.resources)
    rows = [
        (place, numbers[each.id], units) for place, usage in enumerate(layout.usages) for each, units in usage.demands
    ]
    usage, resource, units = np.array(rows, np.int64).reshape(-1, 3).T
    demands, resources = table(len(rows), tables.DEMAND), table(len(stated), tables.RESOURCE)
    demands.resource, demands.units = resource, units
    options.first_demand, options.end_demand = (each[layout.usage] for each in ranges(usage, len(layout.usages)))
    machines, takers = len(layout.machines), np.flatnonzero(options.end_demand > options.first_demand)
    takers = takers[np.unique(layout.usage[takers] * machines + options.machine[takers], return_index=True)[1]]
    counts = (options.end_demand - options.first_demand)[takers]
    pairs = resource[spread(options.first_demand[takers], counts)] * machines + np.repeat(
        options.machine[takers], counts
    )
    used, users = np.divmod(np.unique(pairs), machines)
    resources.mount = ticks.of([each.mount or 0 for each in stated])
    places = {each.id: 1 + number for number, each in enumerate(layout.machines[: len(layout.problem.machines)])}
    resources.mounted_on = [places.get(mounted[each.id], GONE) if each.id in mounted else 0 for each in stated]
    resources.capacity, resources.during = [each.capacity for each in stated], [_DURING[each.during] for each in stated]
    resources.first_user, resources.end_user = ranges(used, len(stated))
    return resources, demands, users


def _commit(operations: Table, layout: Layout, commitments: Commitments, ticks: Ticks) -> Ints:
    """Returns the kept operations."""
    operations.setup_not_before[: len(layout.steps)] = ticks.of(float(commitments.now))
    operations.not_before = np.maximum(operations.not_before, operations.setup_not_before)
    loads: dict[object, list[Draft]] = {}
    for number, draft in enumerate(commitments.kept):
        name = (draft.machine, draft.load) if draft.load else number
        loads[name] = [*loads.pop(name, ()), draft]
    drafts = [draft for load in loads.values() for draft in load]
    kept = np.array([layout.number_of(each.name) for each in drafts], np.int64)
    operations.kept[kept] = [
        tables.KEPT_IN_LOAD if place else 1 for load in loads.values() for place in range(len(load))
    ]
    operations.setup_not_before[kept] = ticks.of([float(draft.setup_start) for draft in drafts])
    operations.not_before[kept], operations.end_not_before[kept] = ticks.of([float(draft.start) for draft in drafts]), 0
    _note_former_places(operations, layout, commitments.former)
    return kept


def _note_former_places(operations: Table, layout: Layout, places: Mapping[LotName, Former]) -> None:
    machines = {each.id: number for number, each in enumerate(layout.machines[: len(layout.problem.machines)])}
    copies = layout.options.only(layout.machine_kinds[layout.options.kind] == tables.UNLIMITED)
    own = {(number, layout.machines[copy].id): copy for number, copy in zip(copies.operation, copies.kind, strict=True)}
    jobs = {
        (job.id, lot): int(layout.job[layout.number_of((job.id, 1, lot))])
        for job in layout.problem.jobs
        for lot in range(1, job.lots + 1)
    }
    former = {layout.number_of(name): each for name, each in places.items()}
    operations.former_machine[list(former)] = [
        own.get((number, each.machine), machines.get(each.machine, GONE)) for number, each in former.items()
    ]
    operations.former_before[list(former)] = [
        NONE if each.job_before is None else jobs.get((each.job_before, each.lot_before), GONE)
        for each in former.values()
    ]
