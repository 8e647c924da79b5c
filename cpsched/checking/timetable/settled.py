"""A solver in exact ticks hands over times that need no change. Seeing that takes a fraction of timing them again."""

from collections.abc import Sequence

import numpy as np

from cpsched.checking.columns import RowConditions
from cpsched.checking.open_hours import Workplaces
from cpsched.checking.run_lists import Floats, RunLists
from cpsched.checking.timetable.exact_times import ExactTimes
from cpsched.data.decimals import Exact
from cpsched.data.replanning import Draft

_FINEST_SCALE = 10**6
_MOST_TICKS = 2**50  # whole numbers up to here, and their sums, are exact in floating point


def settled_times(lists: RunLists, times: ExactTimes, drafts: Sequence[Draft]) -> list[list[Exact]] | None:
    """The setup starts, starts and ends of a whole plan, in ticks; None unless every row can begin at its floors."""
    if (scale := times.scale) > _FINEST_SCALE:
        return None
    floors = [float(each.setup_start * scale) for each in drafts], [float(each.start * scale) for each in drafts]
    begins, starts, setups, lengths = (np.array(each, np.float64) for each in (*floors, times.setups, times.lengths))
    if max(begins.max(), starts.max()) + setups.sum() + lengths.sum() > _MOST_TICKS:
        return None
    begins, conditions = (
        np.where(setups > 0, begins, starts),
        RowConditions(lists, Workplaces(lists.problem, times.ticks, lists.choices.overtime)),
    )
    set_up, ends, latest = begins + setups, starts + lengths, starts - setups
    for hours, rows in conditions.under_hours("processing", starts, lengths):
        ends[rows] = hours.finish(starts[rows], lengths[rows])
        if not hours.are_whole or np.any(hours.begin(starts[rows]) != starts[rows]):
            return None
    for hours, rows in conditions.under_hours("setup", np.maximum(begins, starts), setups):
        rows = rows[setups[rows] > 0]
        set_up[rows] = hours.finish(begins[rows], setups[rows])
        by = np.where(set_up[rows] <= hours.closes_at, np.minimum(starts[rows], hours.closes_at), starts[rows])
        latest[rows] = hours.latest_start(by, setups[rows])
        if not hours.are_whole or np.any(hours.begin(begins[rows]) != begins[rows]):
            return None
    free = np.roll(ends, 1)
    for span, available in zip(lists.spans, times.available, strict=True):
        free[span][:1] = available
    needs_job = begins if lists.problem.setup_starts == "after_arrival" else starts
    if (
        np.any((begins < free) | (starts < set_up) | (needs_job < _arrivals(lists, times, ends)) | (ends > _MOST_TICKS))
        or np.any(~conditions.pauses & (ends != starts + lengths))
        or conditions.overloads(begins, set_up, starts, ends)
    ):
        return None
    begins = np.where(conditions.setup_takes_resources, begins, np.maximum(begins, latest))
    return [each.astype(np.int64).tolist() for each in (begins, starts, ends)]


def _arrivals(lists: RunLists, times: ExactTimes, ends: Floats) -> Floats:
    numbers, steps = np.array(lists.numbers), np.array(lists.steps)
    order, before = np.lexsort((steps, numbers)), np.zeros_like(steps)
    before[order] = np.roll(order, 1)
    waited = ends[before] + np.rint(lists.waits()[0] * times.scale)
    arrivals = np.where(steps == 1, np.array(times.releases, np.float64), waited)
    completions = np.zeros(len(lists.problem.jobs))
    np.maximum.at(completions, numbers, ends)
    rows, earlier, lags = lists.links(np.flatnonzero(steps == 1))
    np.maximum.at(arrivals, rows, completions[earlier] + np.rint(lags * times.scale))
    return arrivals
