"""Turns an earlier schedule into one of the solver's, even when the problem has changed since.

Operations that no longer fit are dropped. Those that the hint lacks go where a plain dispatch would put them.
"""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cpsched.checking.lots import count_of
from cpsched.data import entries
from cpsched.data.replanning import Commitments, Draft
from cpsched.data.result import Operation, Placement, Placements
from cpsched.engine.layout import Layout, numbered
from cpsched.engine.scale import Scale
from cpsched.engine.task_options import Flags
from cpsched.errors import InputError
from cpsched_heuristics.core.plant.dispatch import dispatch_plant, list_schedule
from cpsched_heuristics.core.plant.tables import NONE, Plan, Plant, left_out, options_on
from cpsched_heuristics.core.plant.timing import timed_working_plan
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Orders, Shop, orders_as_lists, orders_from_lists
from cpsched_heuristics.core.shop.timing import time_orders

_MOST_SET_ASIDE = 20
_HAIR = 1e-12  # of a time, which was saved as a float


class _Match(NamedTuple):
    operation: int
    machine: int  # or NONE
    setup_start: float
    start: float
    row: Placement | Operation | Draft


def orders_from_hint(shop: Shop, scale: Scale, hint: Placements) -> Orders:
    lists: list[list[int]] = [[] for _ in scale.layout.machines]
    stage_of, placed = [machine.stage for machine in scale.layout.machines], set()
    rows = [(start, int(scale.layout.job[number]), machine) for number, machine, _, start, _ in _matches(scale, hint)]
    for _, job, machine in sorted(rows, key=lambda row: (row[0], shop.processing[row[1:]] > 0)):
        if machine != NONE and shop.processing[job, machine] != CANNOT_RUN and (job, stage_of[machine]) not in placed:
            placed.add((job, stage_of[machine]))
            lists[machine].append(job)
    plain = dispatch(shop)
    plain_ends = time_orders(shop, plain).ends
    for machine, plain_jobs in enumerate(orders_as_lists(plain)):
        ends = plain_ends[plain.starts[machine] : plain.starts[machine + 1]]
        for job, end in zip(plain_jobs, ends, strict=True):
            if (job, stage_of[machine]) not in placed:
                lists[machine].insert(int(np.searchsorted(ends, end)), job)
    return orders_from_lists([lists[0]] * len(lists) if shop.permutation else lists)


def plans_from_hint(plant: Plant, scale: Scale, hint: Placements) -> Iterator[Plan]:
    """The hint as early as can be, and at its own times."""
    if (hinted := _Hinted(plant, scale, hint)).known.any() or scale.layout.optional:
        yield from hinted.plans(hinted.among(None if hinted.known.all() else dispatch_plant(plant).start))


def starts_for_repair(plant: Plant, scale: Scale, commitments: Commitments) -> Iterator[tuple[list[Plan], Ints]]:
    """Timings of the earlier orders, with the new work last or in its turn; and the operations to find a place for.

    Displaced work is first left where it was. Then it is set aside, with whatever else makes other work break a rule.
    """
    hinted = _Hinted(plant, scale, commitments.orders)
    plans = [*hinted.plans(hinted.among(None))][::-1]  # of equal ones, that at the earlier times wins
    if not hinted.known.all():
        plans.append(next(hinted.plans(hinted.among(dispatch_plant(plant).start))))
    is_displaced, is_free = np.zeros(len(plant.operations), bool), plant.operations.kept == 0
    is_displaced[[*map(scale.layout.number_of, commitments.displaced)]] = True
    is_free[len(scale.layout.steps) :] = False
    yield plans, np.flatnonzero((is_displaced | (hinted.option == NONE)) & is_free)
    known = hinted.known.copy()
    hinted.set_aside(is_displaced)
    hinted.make_room()
    if (known != hinted.known).any():
        yield [*hinted.plans(hinted.among(None))], np.flatnonzero((~hinted.known | (hinted.option == NONE)) & is_free)


class _Hinted:
    def __init__(self, plant: Plant, scale: Scale, hint: Placements | Sequence[Draft]) -> None:
        self._plant, count, matches = plant, len(plant.operations), _matches(scale, hint)
        rows = np.array([each[:4] for each in matches]).reshape(-1, 4)
        operations, machines = rows[:, :2].T.astype(np.int64)
        self.option, self._floors, self._listed = np.full(count, NONE), np.zeros((2, count)), np.full(count, count)
        self.option[operations] = options_on(plant, operations, machines)
        if scale.layout.stand_ins or scale.problem.has_choices:
            self.option[operations] = [_option_of(plant, scale.layout, each) for each in matches]
        self._joins, self._bought = np.zeros(count, np.int64), _bought(scale, hint)
        self._joins[operations[1:]] = (rows[1:, 1] == rows[:-1, 1]) & (rows[1:, 3] == rows[:-1, 3])
        self._order = scale.layout.order[scale.layout.job]
        times = (rows[:, 2:].T * (1 + _HAIR) - float(scale.origin)) / float(scale.tick)
        self._floors[:, operations], self._listed[operations] = np.clip(times, 0, plant.horizon), np.arange(len(rows))
        by_machine = np.argsort(machines, kind="stable")
        self._neighbours = np.column_stack([operations[by_machine[:-1]], operations[by_machine[1:]]])
        self._neighbours = self._neighbours[np.diff(machines[by_machine]) == 0]
        self.known = self._listed < count
        self.known[len(scale.layout.steps) :] = True

    def set_aside(self, chosen: Flags) -> None:
        """Forget when these ran, and all that waits for them."""
        earlier, later = self._links()
        while (waiting := chosen[earlier] & ~chosen[later]).any():
            chosen[later[waiting]] = True
        self.known &= ~chosen | (self._plant.operations.kept > 0)
        # What comes next on a machine may need another changeover, and has the freed time for it.
        for earlier, later in self._neighbours[~self.known[self._neighbours[:, 0]]]:
            self._floors[0, later] = self._floors[0, earlier]

    def make_room(self) -> None:
        """While the known work breaks a rule, set aside the first of it that is pushed back."""
        plant, count = self._plant, len(self.known)
        for _ in range(_MOST_SET_ASIDE):
            slots = timed_working_plan(plant, [*self.plans(self.among(None))][-1])[0].slots[:count]
            delay = (slots.start - self._floors[1]) * (self.known & (plant.operations.kept == 0))
            if not (slots.violation * self.known).any() or delay.max() < 1:
                return
            pushed = delay >= min(delay.max(), plant.typical / 2)
            self.set_aside(np.arange(count) == np.where(pushed, self._floors[1], np.inf).argmin())

    def _links(self) -> tuple[Ints, Ints]:
        operations = self._plant.operations
        later = np.repeat(np.arange(len(operations)), operations.end_link - operations.first_link)
        return self._plant.links.operation, later

    def among(self, starts: Ints | None) -> Floats:
        """Its starts, with these for what it lacks. Without any, that comes last, but before what waits for it."""
        found = np.where(self.known, self._floors[1], np.inf if starts is None else starts)
        earlier, later = self._links()
        while starts is None and (behind := ~self.known[earlier] & (found[earlier] > found[later])).any():
            np.minimum.at(found, earlier[behind], found[later[behind]])
        return found

    def plans(self, starts: Floats) -> Iterator[Plan]:
        priority, floors = np.argsort(np.lexsort((self._listed, starts))), self._floors.astype(np.int64)
        plant, listed = self._plant, self._listed < len(starts)
        ways_out = plant.operations.end_option - 1
        absent = left_out(plant, ways_out) & ~np.isin(self._order, self._order[listed])
        for option in (self.option, np.where(absent, ways_out, self.option))[: 1 + absent.any()]:
            yield list_schedule(plant, priority, option, None, self._joins, self._bought)
            yield list_schedule(plant, priority, option, (floors[0], floors[1]), self._joins, self._bought)


def _option_of(plant: Plant, layout: Layout, match: _Match) -> int:
    facts, row = plant.operations[match.operation], match.row
    picks = row.picks if isinstance(row, Draft) else row.resources
    options = range(facts.first_option, facts.end_option - left_out(plant, facts.end_option - 1))
    there = [each for each in options if layout.machines[layout.options.kind[each]].id == row.machine]
    return next((each for each in there if layout.runs_as(each, row.mode, picks)), there[0] if there else NONE)


def _bought(scale: Scale, hint: object) -> Ints | None:
    """None if the hint does not say."""
    if scale.commitments and hint is scale.commitments.orders:
        return np.array([each in scale.commitments.overtime for each in scale.offers], np.int64)
    if not isinstance(hint, entries.Plan):
        return None
    spans = {(each.machine, round(each.from_, 6), round(each.to, 6), each.calendar) for each in hint.overtime}
    names = (
        ((each.machine, round(float(each.begin), 6), round(float(each.end), 6)), each.calendar) for each in scale.offers
    )
    return np.array([not spans.isdisjoint([(*name, None), (*name, number + 1)]) for name, number in names], np.int64)


def _matches(scale: Scale, hint: Placements | Sequence[Draft]) -> list[_Match]:
    """Each operation of the hint that the problem still has."""
    layout, found = scale.layout, dict[int, _Match]()
    machines, visits = numbered(each.id for each in layout.machines[: len(layout.problem.machines)]), Counter[str]()
    by_stage = {(task.job.id, task.stage): task.step for task in layout.steps if task.own is None}
    ovens = {each.id: each.id for each in layout.problem.machines if each.capacity}
    for each in sorted(
        hint, key=lambda each: (each.start, getattr(each, "end", None) != each.start, ovens.get(each.machine, ""))
    ):
        visits[each.job] += 1
        machine = machines.get(each.machine, NONE)
        step = None if machine == NONE else by_stage.get((each.job, layout.machines[machine].stage))
        if (name := (each.job, step or each.step or visits[each.job])) in layout.numbers:
            for number in _lots_meant(each, layout.lots_of(*name), found):
                found.setdefault(number, _Match(number, machine, float(each.setup_start or 0), float(each.start), each))
    if not (scale.commitments or (layout.optional and not hint)) and all(
        machine == NONE for _, machine, *_ in found.values()
    ):
        raise InputError("hint: none of its jobs and machines are in this problem. Give a schedule of this problem.")
    return list(found.values())


def _lots_meant(row: Placement | Operation | Draft, lots: range, taken: Container[int]) -> Sequence[int]:
    if len(lots) == 1:
        return lots
    if numbers := (row.lot,) if isinstance(row, Draft) else row.lots:
        return [lots[each - 1] for each in numbers if 0 < each <= len(lots)]
    assert not isinstance(row, Draft)
    return [each for each in lots if each not in taken][: count_of(row, len(lots))]
