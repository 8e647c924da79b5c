"""What one worker of the list search holds."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.arrangement import Arranger, new_arranger
from cpsched_heuristics.core.plant.tables import Plan, Plant
from cpsched_heuristics.core.plant.timeline import Timeline, new_timeline
from cpsched_heuristics.core.plant.timing import completed
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Floats, Ints, Table, record, table
from cpsched_heuristics.search.lists.idling import Idler, new_idler

_SAMPLES = 400

STATUS = record(
    real="temperature guide end_price strain trial_strain", wide="losses", narrow="level first marked bought_anew"
)
"""`guide` is the weight of a plan's `strain`, in which each end has its `end_price`. Moves stay from the place `first`
on. While `bought_anew`, the calendars are not those of the current plan."""

NOTE = record(wide="start end", narrow="place machine marked")
"""An operation in the current plan."""


class State(NamedTuple):
    current: Plan  # without floors
    trial: Plan
    best: Plan
    wish: Ints  # the trial's order, before it is arranged
    notes: Table
    marked: Ints  # the operations that a move has taken up
    favoured: Ints  # [job]: 1 for late ones that the cycle tries harder to have on time
    timeline: Timeline
    arranger: Arranger
    idler: Idler
    stream: Stream
    status: Table  # one row
    score: Ints
    trial_score: Ints
    idle_score: Ints
    best_score: Ints
    losses: Floats  # of the latest moves that would lose; they set the temperature


def new_state(plant: Plant, plan: Plan, stream: Stream) -> State:
    count, scores = len(plant.operations), np.zeros((4, 1 + len(plant.goals)), np.int64)
    return State(
        current=completed(plant, plan),
        trial=completed(plant, plan),
        best=completed(plant, plan),
        wish=np.zeros(count, np.int64),
        notes=table(count, NOTE),
        marked=np.zeros(count, np.int64),
        favoured=np.zeros(len(plant.jobs), np.int64),
        timeline=new_timeline(plant),
        arranger=new_arranger(plant),
        idler=new_idler(plant),
        stream=stream,
        status=table(1, STATUS),
        score=scores[0],
        trial_score=scores[1],
        idle_score=scores[2],
        best_score=scores[3],
        losses=np.zeros(_SAMPLES),
    )
