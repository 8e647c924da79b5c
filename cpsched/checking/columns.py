"""Open time and resources for whole columns of operations at once. It is what keeps long plans quick."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cpsched.checking.open_hours import Conditions, OpenHours, Plant
from cpsched.checking.run_lists import Floats, Ints, RunLists
from cpsched.data.rules import Activity

Flags = NDArray[np.bool_]


class Stretches:
    """OpenHours over arrays, for work that takes up to `length` from moments up to `moment`."""

    def __init__(self, hours: OpenHours, moment: float, length: float) -> None:
        self.closes_at = float(hours.closes_at)
        self._begins, self._ends, self._before = (np.array(each, np.float64) for each in hours.table(moment, length))

    @property
    def are_whole(self) -> bool:
        return not (np.any(self._begins % 1) or np.any(self._ends % 1))

    def begin(self, moments: Floats) -> Floats:
        return np.maximum(moments, self._begins[np.searchsorted(self._ends, moments, "right")])

    def finish(self, starts: Floats, lengths: Floats, slack: Floats | float = 0) -> Floats:
        first = np.searchsorted(self._ends, starts, "right")
        totals = self._before[first] + np.maximum(0, starts - self._begins[first]) + lengths
        last = np.maximum(first, np.searchsorted(self._before, totals - slack) - 1)
        unbroken = (lengths == 0) | ((starts >= self._begins[first]) & (starts + lengths <= self._ends[first]))
        return np.where(unbroken, starts + lengths, self._begins[last] + (totals - self._before[last]))

    def latest_start(self, ends: Floats, lengths: Floats) -> Floats:
        last = np.searchsorted(self._ends, ends, "right")
        totals = np.maximum(0, self._before[last] + np.maximum(0, ends - self._begins[last]) - lengths)
        first = np.searchsorted(self._before, totals, "right") - 1
        starts: Floats = self._begins[first] + (totals - self._before[first])
        return starts


class RowConditions:
    """The conditions of every row. Rows that meet the same ones are of one kind."""

    def __init__(self, lists: RunLists, plant: Plant) -> None:
        self._resources = lists.problem.resources
        _, examples, self._kinds = np.unique(lists.kinds(), return_index=True, return_inverse=True)
        self._distinct = [plant.conditions(lists.task(row), lists.machine_of[row]) for row in examples.tolist()]
        self.by_row: list[Conditions] = [*map(self._distinct.__getitem__, self._kinds.tolist())]
        self.pauses: Flags = np.array([each.pauses for each in self._distinct], np.bool_)[self._kinds]
        takes = [each.setup_takes_resources for each in self._distinct]
        self.setup_takes_resources: Flags = np.array(takes, np.bool_)[self._kinds]

    def under_hours(self, activity: Activity, moments: Floats, lengths: Floats) -> Iterator[tuple[Stretches, Ints]]:
        """The rows that share each open time, without those that are always open."""
        numbers: dict[OpenHours | None, int] = {}
        own = (each.setup_hours if activity == "setup" else each.hours for each in self._distinct)
        groups = np.array([numbers.setdefault(each, len(numbers)) for each in own], np.int64)[self._kinds]
        order = np.argsort(groups, kind="stable")
        parts = np.split(order, np.cumsum(np.bincount(groups))[:-1])
        for hours, rows in zip(numbers, parts, strict=False):
            if hours:
                yield Stretches(hours, float(moments[rows].max()), float(lengths[rows].max())), rows

    def overloads(self, setup_starts: Floats, setup_ends: Floats, starts: Floats, ends: Floats) -> bool:
        """Whether more units of some resource are held at once than there are."""
        units: dict[str, Ints] = {each.id: np.zeros(len(self._distinct), np.int64) for each in self._resources}
        for kind, conditions in enumerate(self._distinct):
            for resource, count in conditions.demands:
                units[resource.id][kind] = count
        for resource in self._resources:
            begins = starts if resource.during == "processing" else setup_starts
            overs, held = setup_ends if resource.during == "setup" else ends, units[resource.id][self._kinds]
            rows = np.flatnonzero((held > 0) & (overs > begins))
            order = np.argsort(np.append(overs[rows], begins[rows]), kind="stable")
            if np.append(-held[rows], held[rows])[order].cumsum().max(initial=0) > resource.capacity:
                return True
        return False
