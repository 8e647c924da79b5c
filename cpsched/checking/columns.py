"""Open time and resources for whole columns of operations at once. It is what keeps long plans quick."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cpsched.checking.open_hours import Conditions, OpenHours, Workplaces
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

    def __init__(self, lists: RunLists, plant: Workplaces) -> None:
        self._resources = lists.problem.resources
        _, examples, self._kinds = np.unique(lists.kinds(), return_index=True, return_inverse=True)
        self._distinct = [plant.conditions(lists.task(row), lists.machine_of[row]) for row in examples.tolist()]
        for rows in (each for each in lists.loads() if len(each) > 1):
            members = [self._distinct[kind] for kind in set(self._kinds[rows].tolist())]
            load = plant.of_load(members, lists.machine_of[rows[0]])
            self._kinds[rows], self._kinds[rows[0]] = len(self._distinct) + 1, len(self._distinct)
            self._distinct += [load, load._replace(demands=())]  # its first row holds what it takes
        self.by_row: list[Conditions] = [*map(self._distinct.__getitem__, self._kinds.tolist())]
        self.pauses: Flags = np.array([each.pauses for each in self._distinct], np.bool_)[self._kinds]
        takes = [each.setup_takes_resources for each in self._distinct]
        self.setup_takes_resources: Flags = np.array(takes, np.bool_)[self._kinds]

    def under_hours(self, activity: Activity, moments: Floats, lengths: Floats) -> Iterator[tuple[Stretches, Ints]]:
        """The rows that share each open time, without those that are always open."""
        numbers: dict[OpenHours | None, int] = {}
        own = (each.setup_hours if activity == "setup" else each.hours for each in self._distinct)
        groups = np.array([numbers.setdefault(each, len(numbers)) for each in own], np.int64)[self._kinds]
        for hours, rows in zip(numbers, _rows_by_group(groups), strict=False):
            if hours and len(rows):  # a kind may occur only within loads
                yield Stretches(hours, float(moments[rows].max()), float(lengths[rows].max())), rows

    def overloads(self, setup_starts: Floats, setup_ends: Floats, starts: Floats, ends: Floats) -> bool:
        """Whether more units of some resource are held at once than there are."""
        demands: dict[str, list[tuple[Ints, int]]] = {each.id: [] for each in self._resources}
        for conditions, rows in zip(self._distinct, _rows_by_group(self._kinds), strict=False):
            for resource, units in conditions.demands:
                demands[resource.id].append((rows, units))
        for resource in (each for each in self._resources if demands[each.id]):
            parts, counts = zip(*demands[resource.id], strict=True)
            rows, held = np.concatenate(parts), np.repeat(counts, [*map(len, parts)])
            begins = (starts if resource.during == "processing" else setup_starts)[rows]
            overs = (setup_ends if resource.during == "setup" else ends)[rows]
            held[overs <= begins] = 0
            order = np.argsort(np.append(overs, begins), kind="stable")
            if np.append(-held, held)[order].cumsum().max() > resource.capacity:
                return True
        return False


def _rows_by_group(groups: Ints) -> list[Ints]:
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
