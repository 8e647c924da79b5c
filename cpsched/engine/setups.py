"""All of a problem's setup tables as one flat array, which every option points into."""

import zlib
from typing import NamedTuple

import numpy as np

from cpsched.data.records import Setups
from cpsched.engine.layout import Layout, numbered
from cpsched.limits import check_size
from cpsched_heuristics.core.records import Floats, Ints


class _Block(NamedTuple):
    """One table: a row for each key in use and then for each first state, and a last column of zeros."""

    offset: int
    table: Setups
    rows: list[str | None]  # None for `initial`
    columns: list[str]


class SetupLayout(NamedTuple):
    times: Floats  # entry 0 is a zero, where machines without setups point
    row: Ints  # [option]
    column: Ints  # [option]
    longest_into: Floats  # [option]
    first_row: Ints  # [machine]
    zeros: Ints  # [machine]: a column
    longest_first: float
    parts: tuple[Floats, ...]  # each time is the sum of one number from each
    blocks: list[_Block]

    def changeover(self, entry: int) -> tuple[Setups, str | None, str]:
        """The table of one of `times`, and its two keys."""
        block = next(block for block in reversed(self.blocks) if block.offset <= entry)
        before, after = divmod(entry - block.offset, len(block.columns) + 1)
        return block.table, block.rows[before], block.columns[after]


def lay_out_setups(layout: Layout) -> SetupLayout:
    problem, options, own = layout.problem, layout.options, _own_setups(layout)
    arrays, size, blocks, changeovers, stored = [np.zeros(1)], 1, [], [], dict[int, tuple[int, Floats]]()
    row, column, longest_into = np.zeros_like(options.kind), np.zeros_like(options.kind), np.zeros(len(options.kind))
    first_row, zeros = np.zeros((2, len(layout.machines)), np.int64)
    keys_of_tasks: dict[object, tuple[dict[str, int], Ints]] = {}
    longest_first = 0.0
    for table in (*problem.setups, *_table_for_the_rest(layout, own)):
        machines = np.flatnonzero([table.covers(machine) for machine in layout.machines])
        if not len(here := np.flatnonzero(np.isin(options.kind, layout.kind_of[machines], kind="table"))):
            continue
        if table.keys not in keys_of_tasks:
            places = numbered(table.keys or (job.id for job in problem.jobs))
            keys = np.array([places.get(task.key_in(places) or "", 0) for task in layout.tasks])
            keys_of_tasks[table.keys] = (places, keys)
        (places, keys), names = keys_of_tasks[table.keys], list(keys_of_tasks[table.keys][0])
        users = np.bincount(keys[np.flatnonzero(np.bincount(options.operation[here]))], minlength=len(places))
        used, key = np.flatnonzero(users), (np.cumsum(users > 0) - 1)[keys[options.operation[here]]]
        states = numbered(layout.machines[number].state_key for number in machines)
        block = _used_part(table, used, [places.get(state or "") for state in states])
        alone = np.flatnonzero(users[used] == 1)
        block[alone, alone] = 0  # an operation never follows itself
        column[here], column_keys = key, np.arange(len(used))
        if own is not None:
            changeovers.append(block.ravel())
            block, column[here], column_keys = _with_own_setups(block, key, own[here], size)
        block = np.pad(block, ((0, 0), (0, 1)))
        # Equal tables are stored once, which shows that their machines are interchangeable.
        offset, twin = stored.setdefault(zlib.crc32(block.data), (size, block))
        if twin is block or table.forbids or not np.array_equal(twin, block):
            offset, size = size, size + block.size
            arrays.append(block.ravel())
            named = [names[each] for each in used.tolist()]
            blocks.append(_Block(offset, table, [*named, *states], [named[each] for each in column_keys.tolist()]))
        width, allowed = block.shape[1], np.where(np.isinf(block), 0, block) if table.forbids else block
        row[here], longest_into[here] = offset + width * key, allowed.max(axis=0)[column[here]]
        first_row[machines] = [
            offset + width * (len(used) + states[layout.machines[each].state_key]) for each in machines
        ]
        zeros[machines], longest_first = width - 1, max(longest_first, allowed[len(used) :].max())
    times = np.concatenate(arrays)
    parts = (times,) if own is None else (*changeovers, own)
    return SetupLayout(times, row, column, longest_into, first_row, zeros, longest_first, parts, blocks)


def _table_for_the_rest(layout: Layout, own: Floats | None) -> list[Setups]:
    """Own setups need a table on every machine."""
    bare = [each.id for each in layout.machines if not any(table.covers(each) for table in layout.problem.setups)]
    return [Setups(on=tuple(bare), keys=("any",), times=np.zeros((1, 1)))] if bare and own is not None else []


def _used_part(table: Setups, used: Ints, states: list[int | None]) -> Floats:
    block = np.zeros((len(used) + len(states), len(used)))
    block[: len(used)] = table.times if len(used) == len(table.times) else table.times[np.ix_(used, used)]
    for number, state in enumerate(states, len(used)):
        first = table.initial if state is None else table.times[state]
        block[number] = 0 if first is None else first[used]
    return block


def _with_own_setups(block: Floats, keys: Ints, own: Floats, cells_before: int) -> tuple[Floats, Ints, Ints]:
    """A column for each pair of a key and an own setup that occurs; the column of each; and the key of each column.

    The rows stay as they are, so a table of families grows only with the number of jobs, and not with its square.
    """
    lengths, length = np.unique(own, return_inverse=True)
    pairs, columns = np.unique(keys * len(lengths) + length, return_inverse=True)
    check_size(0, 0, cells_before + len(block) * len(pairs))
    keys, length = np.divmod(pairs, len(lengths))
    return block.take(keys, axis=1) + lengths[length], columns, keys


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
