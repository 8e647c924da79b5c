"""First plans that run families in batches, which local moves would take too long to find in a long order book.

Whenever a machine comes free, it takes the waiting operation for which the time lost to the setup and to idling, plus
a share of the slack, is least. The smaller that share, the longer the batches, and the likelier that something is late.
What is late counts as more urgent in the next round (Joslin and Clements's squeaky wheel).
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.features import CHOOSING
from cpsched_heuristics.core.plant.dispatch import (
    append_in_time,
    last_ends,
    list_schedule,
    needed_by,
    plan_so_far,
    soonest_option,
    with_unseen_rules,
)
from cpsched_heuristics.core.plant.open_time import open_time_before
from cpsched_heuristics.core.plant.placement import FORBIDDEN_WEIGHT, WorkingPlan, arrival_of, new_working_plan
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.setups import setup_between
from cpsched_heuristics.core.plant.tables import FORBIDDEN, NONE, Plan, Plant, owners
from cpsched_heuristics.core.plant.timing import Timing, time_plan
from cpsched_heuristics.core.records import Ints, Table, record, table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.references import by_reference

_FEWEST_OPERATIONS = 40
_HASTES = (0.01, 0.004, 0.03, 0.0015, 0.2)
_ROUNDS = 25  # of each
_MOST_LOOKED_AT = 400  # operations, for one decision
_IDLE_PRICE, _WASTE_PRICE = 1.5, 0.4  # times that of a setup; the latter for the time lost on a slower machine
_LONGEST_ADVANCE = 5  # typical operations, from one round to the next
_OVERDUE_PRICE = 4  # times that of slack

_ENTRY = record(wide="needed_by waste", narrow="operation option next next_pin")
"""An operation in the queue of one machine that can run it. `needed_by` is its last start there, in open time."""

_QUEUE = record(wide="awake", narrow="first first_pin")
"""A machine's entries, the most urgent first, and those of them with a fixed start. It decides next at `awake`."""


class _Floor(NamedTuple):
    working: WorkingPlan
    entries: Table
    queues: Table
    waiting: Ints  # [operation]: how many it still waits for; -1 once it is placed
    order: Ints
    wanted: Ints  # [operation]: its option


def suits_batching(plant: Plant) -> bool:
    return len(plant.operations) - len(plant.kept) >= _FEWEST_OPERATIONS


def start_in_batches(run: PlantRun) -> None:
    """The workers share out the hastes, and each haste gets an equal share of the time."""
    iterations = run.rules.iterations
    rounds = _ROUNDS if iterations is None else min(_ROUNDS, 1 + iterations // run.size)

    def try_hastes(hastes: Sequence[float]) -> None:
        batching = Batching(run.plant)
        for place, haste in enumerate(hastes):
            part = run.part(run.remaining() / (len(hastes) - place) if iterations is None else np.inf)
            for timing in islice(batching.rounds(haste), 0 if part.stopped() else rounds):
                if timing.score < run.best.score:
                    run.offer(timing.plan, "batching")
                if part.stopped():
                    break

    run.in_parallel(
        [partial(try_hastes, _HASTES[each :: run.workers]) for each in range(min(run.workers, len(_HASTES)))]
    )


class Batching:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        operations, options = plant.operations, plant.options
        owner = owners(plant)
        release = np.minimum.reduceat(options.release, operations.first_option)[plant.jobs.first][operations.job]
        # In this order no operation comes before one that it waits for, so some machine can always go on.
        place = np.argsort(list_schedule(plant, np.argsort(np.lexsort((release, needed_by(plant))))).order)
        option = np.lexsort((options.time, place[owner], options.machine))
        option = option[np.append(True, np.diff(owner[option]) | np.diff(options.machine[option])) != 0]  # the quickest
        self._entries, self._queues = table(len(option), _ENTRY), table(len(plant.machines), _QUEUE)
        self._entries.option, self._entries.operation = option, owner[option]
        self._entries.waste = (options.time - np.minimum.reduceat(options.time, operations.first_option)[owner])[option]
        machine, starts = options.machine[option], operations.fixed_start[owner[option]]
        pins = np.flatnonzero(starts < NEVER)
        self._chain(np.arange(len(option)), machine, "first", "next")
        self._chain(pins[np.lexsort((starts[pins], machine[pins]))], machine, "first_pin", "next_pin")
        self._queues.awake = plant.machines.available

    def _chain(self, entries: Ints, machine: Ints, first: str, following: str) -> None:
        """Link entries that are sorted by machine into one list for each."""
        owners = machine[entries]
        self._queues[first], self._entries[following] = NONE, NONE
        self._queues[first][owners[::-1]] = entries[::-1]
        self._entries[following][entries[:-1]] = np.where(owners[:-1] == owners[1:], entries[1:], NONE)

    def rounds(self, haste: float) -> Iterator[Timing]:
        """Plans, until one has nothing late. A tick of slack costs `haste` times a tick of setup."""
        plant, allowed = self._plant, last_ends(self._plant)
        aims = allowed.copy()
        while True:
            yield (timing := time_plan(plant, self._plan(needed_by(plant, aims), haste)))
            late = timing.end - allowed
            if late.max() <= 0:
                return
            aims -= (late > 0) * np.clip(late + plant.typical, 0, _LONGEST_ADVANCE * plant.typical)

    def _plan(self, aims: Ints, haste: float) -> Plan:
        plant, count = self._plant, len(self._plant.operations)
        waiting = np.array(plant.operations.end_link - plant.operations.first_link, np.int64)
        order, wanted = np.zeros(count, np.int64), np.full(count, NONE)
        floor = _Floor(new_working_plan(plant), self._entries.copy(), self._queues.copy(), waiting, order, wanted)
        _fill(plant, floor, aims, haste)
        return with_unseen_rules(plant, plan_so_far(floor.working, floor.order))


@kernel
def _fill(plant: Plant, floor: _Floor, aims: Ints, haste: float) -> None:
    plant, floor = by_reference(plant), by_reference(floor)
    for entry in floor.entries:
        mode, limit = plant.options[entry.option], min(aims[entry.operation], plant.horizon)
        entry.needed_by = open_time_before(plant, mode.calendar, limit) - mode.time
    placed = 0
    while placed < len(floor.order):
        if placed < len(plant.kept):
            operation = int(plant.kept[placed])
            option = int(plant.operations[operation].first_option)
        else:
            operation, option = _next_decision(plant, floor, haste)
            if plant.extended and plant.features & CHOOSING and operation != NONE:
                option = soonest_option(plant, floor.working, operation, plant.options[option].machine)
        while operation != NONE:
            floor.order[placed], floor.waiting[operation], floor.wanted[operation] = operation, -1, option
            append_in_time(plant, floor.working, floor.order, placed, floor.wanted)
            placed += 1
            facts = plant.operations[operation]
            for index in range(facts.first_follower, facts.end_follower):
                floor.waiting[plant.followers[index].operation] -= 1
            goes_on = placed > len(plant.kept) and _cannot_wait_after(plant, floor, operation)
            operation, option = operation + 1 if goes_on else NONE, NONE


@inlined
def _cannot_wait_after(plant: Plant, floor: _Floor, operation: int) -> bool:
    if operation == plant.jobs[plant.operations[operation].job].last or floor.waiting[operation + 1]:
        return False
    return bool(plant.options[plant.operations[operation + 1].first_option].max_wait < NEVER)


@inlined
def _next_decision(plant: Plant, floor: _Floor, haste: float) -> tuple[int, int]:
    """The operation and option that the first machine to be awake takes; NONE if it goes back to sleep."""
    machine, now = 0, NEVER
    for other in range(len(floor.queues)):
        awake = max(floor.queues[other].awake, floor.working.slots[floor.working.cursors[other]].end)
        if awake < now:
            machine, now = other, awake
    queue, before = floor.queues[machine], floor.working.slots[floor.working.cursors[machine]]
    chosen, arrival = _best_entry(plant, floor, machine, now, haste)
    while queue.first_pin != NONE and floor.waiting[floor.entries[queue.first_pin].operation] < 0:
        queue.first_pin = floor.entries[queue.first_pin].next_pin
    if chosen != NONE and queue.first_pin != NONE and not floor.waiting[floor.entries[queue.first_pin].operation]:
        pin = floor.entries[queue.first_pin]
        mode, pinned = plant.options[floor.entries[chosen].option], plant.options[pin.option]
        needed = mode.time + _setup(plant, before.row, mode.column) + _setup(plant, mode.row, pinned.column)
        room = open_time_before(plant, mode.calendar, plant.operations[pin.operation].fixed_start)
        if open_time_before(plant, mode.calendar, max(now, arrival)) + needed > room:
            return pin.operation, pin.option
    if chosen == NONE or arrival > now + plant.typical:  # something better may come meanwhile
        nap = plant.typical // 2 + 1 + (now - before.end) // 8
        queue.awake = NEVER if queue.first == NONE else now + nap if chosen == NONE else min(now + nap, arrival)
        return NONE, NONE
    return floor.entries[chosen].operation, floor.entries[chosen].option


@inlined
def _setup(plant: Plant, row: int, column: int) -> int:
    stated = setup_between(plant, row, column)
    return int(4 * FORBIDDEN_WEIGHT * plant.typical if stated == FORBIDDEN else stated)


@inlined
def _best_entry(plant: Plant, floor: _Floor, machine: int, now: int, haste: float) -> tuple[int, int]:
    """With its operation's arrival. Entries of operations that have been placed leave the queue on the way."""
    queue, row = floor.queues[machine], floor.working.slots[floor.working.cursors[machine]].row
    number, previous, left = int(queue.first), NONE, _MOST_LOOKED_AT
    chosen, chosen_arrival, least, calendar, worked = NONE, NEVER, np.inf, NONE, 0
    while number != NONE and left:
        entry = floor.entries[number]
        if floor.waiting[entry.operation] < 0:
            if previous == NONE:
                queue.first = entry.next
            else:
                floor.entries[previous].next = entry.next
        else:
            previous, left = number, left - 1
        if not floor.waiting[entry.operation]:
            mode = plant.options[entry.option]
            if mode.calendar != calendar:
                calendar, worked = int(mode.calendar), open_time_before(plant, mode.calendar, now)
            slack, setup = entry.needed_by - worked, _setup(plant, row, mode.column)
            cost = setup + _WASTE_PRICE * entry.waste + haste * (slack + _OVERDUE_PRICE * min(slack, 0))
            if cost < least:
                arrival = arrival_of(plant, floor.working, entry.operation, mode)
                arrival = max(arrival, plant.operations[entry.operation].not_before)
                if arrival > now:
                    idle = open_time_before(plant, calendar, arrival) - worked
                    cost += (_IDLE_PRICE + haste) * max(0, idle - setup * (not plant.setup_after_arrival))
                if cost < least:
                    chosen, chosen_arrival, least = number, arrival, cost
        number = int(entry.next)
    return chosen, chosen_arrival
