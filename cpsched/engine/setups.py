"""All of a problem's setup tables as one array, which every option points into: directly, or through a key."""

import zlib
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from cpsched.data.changeovers import NO_STATE, Table, first_keys, tables_by_machine
from cpsched.data.decimals import common_denominator
from cpsched.data.problem import Problem
from cpsched.data.records import Setups
from cpsched.engine.layout import Layout, numbered
from cpsched.limits import check_size
from cpsched_heuristics.core import records
from cpsched_heuristics.core.plant.tables import NONE, SETUP_KEY, SETUP_PART
from cpsched_heuristics.core.records import Floats, Ints

_MOST_FLAT_CELLS = 4_000_000  # into which tables by attribute are multiplied out


class _Group(NamedTuple):
    """Machines that the same tables cover. A *kind* of operation has one place in each table."""

    tables: list[Table]
    machines: Ints
    options: Ints
    kind: Ints  # [one of `options`]
    places: Ints  # [kind, table]; the first states of the machines come after the kinds of operation
    kinds: int
    state: Ints  # [one of `machines`]: its row of `places`
    alone: Ints  # the kinds of just one operation


class _Block(NamedTuple):
    offset: int
    width: int
    tables: list[Table]
    rows: Ints  # [row, table]: places
    columns: Ints


class SetupLayout(NamedTuple):
    times: Floats  # entry 0 is a zero, where machines without setups point
    costs: Floats  # beside them, if any changeover has a cost
    row: Ints  # [option]
    column: Ints  # [option]
    longest_into: Floats  # [option]
    first_row: Ints  # [machine]
    zeros: Ints  # [machine]: a column
    longest_first: float
    parts: tuple[Floats, ...]  # each time is a sum of numbers from these
    blocks: list[_Block]
    keys: records.Table  # as in a Plant, but for `own`
    key_parts: records.Table
    own: Floats  # [key]

    def changeover(self, entry: int) -> tuple[Setups, str | None, str]:
        """The table that forbids one of `times`, and its two keys."""
        block = next(block for block in reversed(self.blocks) if block.offset <= entry)
        before, after = divmod(entry - block.offset, block.width)
        sides = zip(block.tables, block.rows[before], block.columns[after], strict=True)
        table, row, column = max(sides, key=lambda each: each[0].times(np.array(each[1:2]), np.array(each[2:]))[0])
        names = [*table.places]
        return table.record, None if row == NO_STATE else names[row], names[column]


def fit_one_table(problem: Problem) -> bool:
    """Whether the kinds of operation that its attributes make are few enough to stand in for families."""
    if not any(record.by or record.change is not None for record in problem.setups):
        return True
    groups, cells = {tuple(each) for each in tables_by_machine(problem).values()}, 0
    steps = [(job, step) for job in problem.jobs for step in job.route or [None]]
    for tables in groups:
        kinds = {(*(table.key(job, step) for table in tables),) for job, step in steps}
        cells += len(kinds) * (len(steps) if problem.has_own_setups else len(kinds))
    return cells <= _MOST_FLAT_CELLS


def lay_out_setups(layout: Layout, flat: bool) -> SetupLayout:
    builder = _Builder(layout)
    for group in _groups(layout):
        (builder.add_flat if flat else builder.add_keys)(group)
    return builder.finished()


def _groups(layout: Layout) -> Iterator[_Group]:
    options, covering = layout.options, tables_by_machine(layout.problem)
    machines_by_tables: dict[tuple[Table, ...], list[int]] = {}
    for number, machine in enumerate(layout.machines):
        if not machine.unlimited:
            machines_by_tables.setdefault(tuple(covering[machine.id]), []).append(number)
    known: dict[object, Ints] = {}

    def places_of_tasks(table: Table) -> Ints:
        name = table if table.record.change is not None else (table.by, table.record.keys)
        if name not in known:
            keys = (table.key(task.job, task.own) for task in layout.tasks)
            known[name] = np.fromiter(map(table.place, keys), np.int64, len(layout.tasks))
        return known[name]

    for tables, numbers in machines_by_tables.items():
        machines = np.array(numbers)
        if not len(here := np.flatnonzero(np.isin(options.kind, layout.kind_of[machines], kind="table"))):
            continue
        is_here = np.bincount(options.operation[here]) > 0
        tasks = np.flatnonzero(is_here)
        places = np.array([places_of_tasks(table)[tasks] for table in tables], np.int64).reshape(-1, len(tasks)).T
        places, kind = _distinct(places)
        firsts = [tuple(map(Table.place, tables, first_keys(layout.machines[each], [*tables]))) for each in numbers]
        states = numbered(firsts)
        rows = np.concatenate([places, np.array([*states], np.int64).reshape(len(states), -1)])
        state, alone = len(places) + np.array([states[each] for each in firsts]), np.flatnonzero(np.bincount(kind) == 1)
        kind = kind[(np.cumsum(is_here) - 1)[options.operation[here]]]
        yield _Group([*tables], machines, here, kind, rows, len(places), state, alone)


def _distinct(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and which each one is. Column by column is far quicker than sorting rows."""
    which = np.zeros(len(rows), np.int64)
    for column in rows.T:
        which = np.unique(which * (column.max() + 2) + column + 1, return_inverse=True)[1]
    examples = np.zeros(which.max() + 1, np.int64)
    examples[which] = np.arange(len(rows))
    return rows[examples], which


def _entries(look_up: Callable[[Ints, Ints], Floats], rows: Ints, columns: Ints) -> Floats:
    """Row by row, as a large table's temporary arrays would take far more room than it does."""
    block, step = np.empty((len(rows), len(columns))), max(1, 2**16 // len(columns))
    for first in range(0, len(rows), step):
        block[first : first + step] = look_up(rows[first : first + step, None], columns)
    return block


class _Builder:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._own, count = layout, _own_setups(layout), len(layout.options.kind)
        self._priced = "setup_cost" in layout.problem.costs
        self._combine = np.maximum if layout.problem.setups_combine == "max" else np.add
        self._times, self._costs, self._size = [np.zeros(1)], [np.zeros(int(self._priced))], 1
        self._changeovers: list[Floats] = []
        self._stored: dict[int, tuple[int, Floats]] = {}
        self._blocks: list[_Block] = []
        self._row, self._column, self._longest_into = (
            np.zeros(count, np.int64),
            np.zeros(count, np.int64),
            np.zeros(count),
        )
        self._first_row, self._zeros = np.zeros((2, len(layout.machines)), np.int64)
        self._longest_first = 0.0
        self._keys, self._parts, self._own_of_keys = (
            [records.table(0, SETUP_KEY)],
            [records.table(0, SETUP_PART)],
            [np.zeros(0)],
        )

    def _store(self, times: Floats, costs: Floats | None, tables: list[Table], rows: Ints, columns: Ints) -> int:
        """Equal tables are stored once, which shows that their machines are interchangeable."""
        offset, twin = self._stored.setdefault(zlib.crc32(times.data), (self._size, times))
        if (
            twin is times
            or self._priced
            or any(each.record.forbids for each in tables)
            or not np.array_equal(twin, times)
        ):
            offset, self._size = self._size, self._size + times.size
            self._times.append(times.ravel())
            self._costs += [] if costs is None else [np.where(np.isinf(times), 0, costs).ravel()]
            self._blocks.append(_Block(offset, times.shape[1], tables, rows, columns))
        return offset

    def add_flat(self, group: _Group) -> None:
        """A row for each kind and then for each first state; a column for each kind, and a last one of zeros."""
        if not group.tables and self._own is None:
            return
        here, columns, column = group.options, np.arange(group.kinds), group.kind
        times, costs = self._combined(group, Table.times, self._combine), None
        times[group.alone, group.alone] = 0  # an operation never follows itself
        if self._own is not None:  # a table of families then grows with the number of jobs, and not with its square
            self._changeovers.append(times.ravel())
            lengths, length = np.unique(self._own[here], return_inverse=True)
            pairs, column = np.unique(group.kind * len(lengths) + length, return_inverse=True)
            check_size(0, 0, self._size + len(times) * len(pairs))
            columns, length = np.divmod(pairs, len(lengths))
            times = times.take(columns, axis=1) + lengths[length]
        times = np.pad(times, ((0, 0), (0, 1)))
        if self._priced:
            costs = np.pad(self._combined(group, Table.costs, np.add).take(columns, axis=1), ((0, 0), (0, 1)))
        offset, width = self._store(times, costs, group.tables, group.places, group.places[columns]), times.shape[1]
        allowed = np.where(np.isinf(times), 0, times) if any(each.record.forbids for each in group.tables) else times
        self._row[here], self._column[here] = offset + width * group.kind, column
        self._longest_into[here] = allowed.max(axis=0)[column]
        self._first_row[group.machines], self._zeros[group.machines] = offset + width * group.state, width - 1
        self._longest_first = max(self._longest_first, allowed[group.kinds :].max())

    @staticmethod
    def _combined(group: _Group, look_up: Callable[[Table, Ints, Ints], Floats], combine: np.ufunc) -> Floats:
        each_table = zip(group.tables, group.places.T, strict=True)
        blocks = [_entries(partial(look_up, table), places, places[: group.kinds]) for table, places in each_table]
        if combine is np.add and len(blocks) > 1:  # 0.1 + 0.2 must still be seen as three tenths
            return _exact_sum(blocks)
        return reduce(combine, blocks) if blocks else np.zeros((len(group.places), group.kinds))

    def add_keys(self, group: _Group) -> None:
        """A key for each kind with each own setup, family and step with lots; and one for each first state."""
        layout, here, width = self._layout, group.options, len(group.tables)
        parts, longest = records.table(len(group.places) * width, SETUP_PART), np.zeros(group.kinds)
        for number, table in enumerate(group.tables):
            longest += self._add_parts(table, group.places[:, number], group.kinds, parts[number::width])
        operations, own = layout.options.operation[here], np.zeros(len(here)) if self._own is None else self._own[here]
        in_load = np.array([each.capacity is not None for each in layout.kinds])[layout.options.kind[here]]
        families = numbered(task.family for task in layout.tasks)
        traits = [
            (layout.numbers[task.job.id, task.step] if task.job.lots > 1 else NONE, families[task.family])
            for task in layout.tasks
        ]
        lots_of, family = np.array(traits)[operations].T
        lengths, length = np.unique(own, return_inverse=True)
        found, key = _distinct(
            np.stack([group.kind, length, np.where(in_load, NONE, lots_of), family * in_load], axis=1)
        )
        if len(self._keys) == 1:
            self._add_key_rows(np.zeros(1, int), 0, NONE, 0, np.zeros(1))  # for machines that have no setups at all
        first_part = sum(map(len, self._parts))
        self._parts.append(parts)
        kind, family = found[:, 0], found[:, 3] * group.kinds + found[:, 0]
        first = self._add_key_rows(first_part + width * kind, width, found[:, 2], family, lengths[found[:, 1]])
        self._row[here] = self._column[here] = first + key
        states = self._add_key_rows(first_part + width * group.state, width, NONE, 0, np.zeros(len(group.state)))
        self._first_row[group.machines] = states + np.arange(len(group.state))
        self._longest_into[here] = longest[group.kind] + own

    def _add_key_rows(self, first_part: Ints, width: int, lots_of: Ints | int, family: Ints | int, own: Floats) -> int:
        keys = records.table(len(first_part), SETUP_KEY)
        keys.first_part, keys.end_part, keys.lots_of = first_part, first_part + width, lots_of
        keys.family = np.unique(np.broadcast_to(family, len(keys)), return_inverse=True)[1]
        self._keys.append(keys)
        self._own_of_keys.append(own)
        return sum(map(len, self._keys[:-1]))

    def _add_parts(self, table: Table, places: Ints, kinds: int, parts: records.Table) -> Floats:
        """Returns the longest changeover into each kind."""
        if (change := table.record.change) is not None:
            costs, pair = np.array([[table.record.cost or 0.0]]) if self._priced else None, np.array([[0], [1]])
            parts.change = self._store(np.array([[change]], float), costs, [table], pair[:1], pair[1:])
            parts.row = parts.column = places
            return np.full(kinds, change)
        used, place = np.unique(places, return_inverse=True)
        columns = np.maximum(used, 0)
        times, costs = (
            _entries(table.times, used, columns),
            _entries(table.costs, used, columns) if self._priced else None,
        )
        offset = self._store(times, costs, [table], used[:, None], columns[:, None])
        parts.row, parts.column = offset + len(used) * place, place
        return np.asarray(np.where(np.isinf(times), 0, times).max(axis=0)[place[:kinds]])

    def finished(self) -> SetupLayout:
        times, own = np.concatenate(self._times), np.concatenate(self._own_of_keys)
        parts = (times, own) if self._own is None or len(own) else (*self._changeovers, self._own)
        mounts = np.array([resource.mount or 0 for resource in self._layout.problem.resources], float)
        keys, key_parts = (
            np.concatenate(each, dtype=each[0].dtype).view(np.recarray) for each in (self._keys, self._parts)
        )
        return SetupLayout(
            times, np.concatenate(self._costs), self._row, self._column, self._longest_into + mounts.max(initial=0),
            self._first_row, self._zeros, self._longest_first, (*parts, mounts), self._blocks, keys, key_parts, own,
        )  # fmt: skip


def _exact_sum(blocks: list[Floats]) -> Floats:
    denominator = common_denominator(np.concatenate([np.unique(each[np.isfinite(each)]) for each in blocks]))
    if denominator is None:
        return np.asarray(sum(blocks))
    return np.asarray(sum(np.rint(each * denominator) for each in blocks) / denominator)


def _own_setups(layout: Layout) -> Floats | None:
    """[option]"""
    if not layout.problem.has_own_setups:
        return None
    options, setups = layout.options, [task.setup or 0.0 for task in layout.tasks]
    own = np.array([0.0 if isinstance(setup, dict) else setup for setup in setups])[options.operation]
    by_machine = np.flatnonzero(np.array([isinstance(setup, dict) for setup in setups])[options.operation])
    pairs = zip(options.operation[by_machine].tolist(), options.kind[by_machine].tolist(), strict=True)
    own[by_machine] = [layout.tasks[number].setup_on(layout.kinds[machine]) for number, machine in pairs]
    return own
