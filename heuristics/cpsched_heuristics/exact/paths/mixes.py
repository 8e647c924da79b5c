"""What a mix of paths suggests: ways to branch, and a schedule."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NO_JOB,
    Orders,
    Shop,
    job_count,
    machine_classes,
    machine_count,
    orders_from_lists,
    setup,
)
from cpsched_heuristics.core.shop.timing import earliest_start
from cpsched_heuristics.exact.paths.choices import (
    Choice,
    EndsBy,
    Follows,
    MakespanWithin,
    Option,
    RunsOn,
    TardinessWithin,
)
from cpsched_heuristics.exact.paths.master import Paths
from cpsched_heuristics.exact.paths.network import PathCosts

_UNPAID_SHARE = 0.5  # of the room; a maximum that is undercharged by more is split first
_TICK = 1e-6  # in cost; a job whose ends all cost the same is split last
_WHOLE = 0.01  # a share this close to 0 or 1 is not worth a branch


class Mix:
    """Each visit of a path to a job, with the path's amount. What the paths leave of a job is overdue."""

    def __init__(self, paths: Paths, amounts: Floats, costs: PathCosts, overdue: Floats) -> None:
        self._costs = costs
        path, position = np.nonzero(np.arange(paths.jobs.shape[1]) < paths.length[:, None])
        job, end = (each[path, position].astype(np.int64) for each in (paths.jobs, paths.ends))
        left = 1 - np.bincount(job, amounts[path], len(overdue))
        missing = np.flatnonzero((left > _WHOLE) & np.isfinite(overdue))
        self._before = np.where(position > 0, np.roll(job, 1), NO_JOB)
        self._job = np.concatenate([job, missing])
        self._end = np.concatenate([end, np.full(len(missing), len(costs.ending) - 1)])
        self._kind = np.concatenate([paths.kind[path], np.full(len(missing), len(costs.counts))])
        self._share = np.concatenate([amounts[path], left[missing]])
        self._by_kind = np.zeros((len(overdue), len(costs.counts) + 1))
        np.add.at(self._by_kind, (self._job, self._kind), self._share)
        self._total = np.maximum(self._by_kind.sum(axis=1), 1e-9)
        self._mean_end = self._mean(self._end)

    def options(self, shop: Shop, multipliers: Floats, room: float) -> list[Option]:
        """Ways to split the mix, whose bound is `room` short; none if it is one schedule."""
        peak, unpaid = self._peak(shop)
        peaks = [Option(peak, (1.0, 1.0))] if peak else []
        if unpaid > _UNPAID_SHARE * room:
            return peaks
        by_time = self._by_time() if self._costs.ending[-1].any() else []
        return self._by_machine(multipliers) or by_time or peaks or self._by_neighbour()

    def _peak(self, shop: Shop) -> tuple[Choice | None, float]:
        """The maximum that the mix is charged too little for, and by how much."""
        used, costs = self._share > _WHOLE, self._costs
        jobs, ends, options = self._job[used], self._end[used], []
        for choice, weight, least, values in (
            (MakespanWithin, shop.makespan_weight * (machine_count(shop) > 1), costs.least_makespan, ends),
            (TardinessWithin, shop.max_tardiness_weight, costs.least_max_tardiness, ends - shop.due[jobs]),
        ):
            if weight and (most := int(values.max(initial=0))) > least:
                options.append((choice((least + most) // 2), float(weight * (most - least))))
        return max(options, key=lambda option: option[1], default=(None, -np.inf))

    def _by_machine(self, multipliers: Floats) -> list[Option]:
        shares = self._by_kind / self._total[:, None]
        worth = abs(multipliers[:-1] - self._mean(self._costs.ending[self._end, self._job]))
        return [_option(RunsOn(job, kind), shares[job, kind], worth[job]) for job, kind in _fractional(shares)]

    def _by_time(self) -> list[Option]:
        """The job whose cost varies most, where it costs its mean: for one that is seldom late, near its due date."""
        values = self._costs.ending[self._end, self._job] + _TICK * self._end
        means = self._mean(values)
        early = self._mean(values <= means[self._job]) * (self._total > _WHOLE)
        if not (jobs := [job for (job,) in _fractional(early)]):
            return []
        job = max(jobs, key=self._mean(abs(values - means[self._job])).__getitem__)
        by_end = self._costs.ending[:, job] + _TICK * np.arange(len(self._costs.ending))
        return [Option(EndsBy(job, int(np.searchsorted(by_end, means[job], side="right")) - 1), (1.0, 1.0))]

    def _by_neighbour(self) -> list[Option]:
        shares = self._follows() / self._total
        return [_option(Follows(job, before), shares[before, job], 1.0) for before, job in _fractional(shares)]

    def _mean(self, values: NDArray[Any]) -> Floats:
        """By job, over its visits."""
        return np.asarray(np.bincount(self._job, self._share * values, len(self._total)) / self._total)

    def _follows(self) -> Floats:
        """[before, after]: the amount of each pair of neighbours."""
        follows, visits = np.zeros((len(self._total) + 1, len(self._total))), len(self._before)
        np.add.at(follows, (self._before, self._job[:visits]), self._share[:visits])
        return follows

    def has_overdue(self) -> bool:
        return len(self._job) > len(self._before)

    def rounded(self, shop: Shop) -> Orders:
        """Jobs in order of their mean start, each on its main kind, and there after its main predecessor if in time."""
        kinds, jobs, follows = machine_classes(shop), job_count(shop), self._follows()
        main = self._by_kind.argmax(axis=1)
        options = [
            kinds[kind]
            if kind < len(kinds) and self._by_kind[job, kind] > 0
            else np.flatnonzero(shop.processing[job] != CANNOT_RUN).tolist()
            for job, kind in enumerate(main)
        ]
        starts = self._mean_end - shop.processing[np.arange(jobs), [machines[0] for machines in options]]
        starts[main == len(kinds)] = np.inf
        lists: list[list[int]] = [[NO_JOB] for _ in range(machine_count(shop))]
        free = shop.available.tolist()
        for job in np.lexsort((self._mean_end, starts.round(3))).tolist():
            places = []
            for machine in options[job]:
                before = lists[machine][-1]
                setup_time = setup(shop, machine, before, job)
                start = earliest_start(shop, free[machine], shop.release[job, machine], setup_time)
                end = start + shop.processing[job, machine]
                places.append((end > self._mean_end[job] + 0.5, -follows[before, job], end, machine))
            *_, end, machine = min(places)
            lists[machine].append(job)
            free[machine] = end
        return orders_from_lists(each[1:] for each in lists)


def _fractional(shares: Floats) -> list[list[int]]:
    return list(np.argwhere(np.minimum(shares, 1 - shares) > _WHOLE).tolist())


def _option(choice: Choice, share: float, worth: float) -> Option:
    return Option(choice, (float(worth * share), float(worth * (1 - share))))
