"""What one worker of the general search holds.

Every operation on the working plan has a *key*. Keys rise along every machine and every link, so they are an order in
which to time the plan, and the order in which resources serve. Between moves, a key follows its operation's start.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.heap import new_heap
from cpsched_heuristics.core.plant.placement import SLOT, WorkingPlan
from cpsched_heuristics.core.plant.tables import Plant
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Floats, Ints, Table, record, table

KEY_SHIFT = 18  # a key is a start, shifted to leave room for operations that start together
KEY_GAP = 16
FROZEN = 1 << 60  # is added to the keys of the operations beyond a window
MOST_UNITS = 128  # in one move
STACK_SIZE = 512

PRICES = record(real="violation setup load change part excess lateness urgency", wide="makespan max_tardiness")
"""Energy per tick, or per change. `load` is paid for setups and processing alike. `excess` is paid by each machine that
ends after `makespan`, and `lateness` by each job that is later than `max_tardiness`. `urgency` only guides an
insertion that cannot see the job's end yet."""

SETTINGS = record(real="temperature", narrow="span outwards")
"""A move tries `span` places on each side of an operation. With `outwards`, it starts only from one that is new,
changed or troubled."""

JOB_PRICE = record(real="rate late_rate late_fee early_rate")

STATUS = record(
    real="delta time_total unseen threshold",
    wide="work exchange_work setups changes parts makespan max_tardiness best_makespan best_max_tardiness",
    narrow="journaled hopes unsaved troubled units timed charged focused frozen",
)
"""`delta` is the move's energy so far, and `unseen` the cost of times that it may still save. `hopes` counts the queued
operations that may get earlier. Without `timed`, no time has a price, and without `charged`, no option or
changeover has one of its own. `focused` and `frozen` count the operations in
and beyond the window, if there is one."""

SAVED = record(wide="option setup_start start key")

UNIT = record(wide="centre", narrow="first last option before")
"""Some steps of one job, which a move takes off and puts back. The first gets `option`, after the slot `before`; if
those are NONE, it goes to its cheapest place around the key `centre`, as the later ones always do."""


class State(NamedTuple):
    working: WorkingPlan
    stream: Stream
    status: Table  # one row
    settings: Table  # one row
    prices: Table  # one row
    job_prices: Table
    level_prices: Floats  # of the violation, and then of each goal
    journal: Table  # the slots that the move has touched, as they were
    journaled: Ints  # their numbers
    former: Table  # one slot, as it was before it was last timed
    heap: Table  # the operations to time again
    stack: Ints
    units: Table
    script: Table  # if it has rows, each is the one unit of a move, and no move is chosen
    needed_by: Ints  # [operation]
    focuses: Ints  # the operations that moves start from
    troubled: Ints  # operations whose times cost something
    sums: Ints  # [level]: the part of the score that is a sum over operations or jobs
    score: Ints  # [level]
    best_score: Ints
    kept_up: Ints  # [level]: the iterations in which it was no worse than the best
    best: Table  # [operation]
    unsaved: Ints  # the operations that may differ from `best`


def new_state(plant: Plant, working: WorkingPlan, stream: Stream, needed_by: Ints) -> State:
    count, slots, levels = len(plant.operations), len(plant.operations) + len(plant.machines), 1 + len(plant.goals)
    longest_job = int((plant.jobs.last - plant.jobs.first).max()) + 1

    def ints(length: int) -> Ints:
        return np.zeros(length, np.int64)

    return State(
        working=working,
        stream=stream,
        status=table(1, STATUS),
        settings=table(1, SETTINGS),
        prices=table(1, PRICES),
        job_prices=table(len(plant.jobs), JOB_PRICE),
        level_prices=np.zeros(levels),
        journal=table(slots, SLOT),
        former=table(1, SLOT),
        journaled=ints(slots),
        heap=new_heap(count + 2 * min(count, MOST_UNITS * longest_job)),
        stack=ints(STACK_SIZE),
        units=table(MOST_UNITS, UNIT),
        script=table(0, UNIT),
        needed_by=needed_by,
        focuses=np.arange(count),
        troubled=ints(count),
        sums=ints(levels),
        score=ints(levels),
        best_score=ints(levels),
        kept_up=ints(levels),
        best=table(count, SAVED),
        unsaved=ints(count),
    )
