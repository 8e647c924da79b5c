"""A blurred schedule for the makespan of parallel machines with setups: how likely each job is to follow each other.

It is the linear programme in which every job has one unit of flow through it and the machines' loads are even, with an
entropy term. Scaling rows and columns in turn (Sinkhorn's method) solves that far faster than a simplex method would.
Its figures guide the search and start the price bound. They prove nothing.
"""

import numpy as np

from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NO_JOB, Shop, has_releases, has_setups

_FEWEST_JOBS, _SHORTEST_ORDER = 60, 6
_JOBS_PER_FAMILY = 4  # from here on, most arcs tie
_BREADTH, _SPARE_MEMBERS = 4, 12  # a machine considers this many times its even share of the jobs, and a few more
_MOST_ARCS = 2_500_000
_SWEEPS = 8  # in a round
_LARGEST_EXPONENT = 150.0
_LEAST_BLUR = 0.25  # ticks; below this only ties are left to tell apart
_WEIGHT_RESPONSE = 0.3


def _member_count(shop: Shop) -> int:
    jobs, machines = shop.processing.shape
    return int(min(jobs, _BREADTH * jobs // machines + _SPARE_MEMBERS))


def suits_soft_flow(shop: Shop) -> bool:
    """Long orders without releases, in which each pair of jobs has its own setup."""
    jobs, machines = shop.processing.shape
    if jobs < max(_FEWEST_JOBS, _SHORTEST_ORDER * machines) or has_releases(shop) or not has_setups(shop):
        return False
    if shop.setup_column.max() * _JOBS_PER_FAMILY <= jobs:
        return False
    eligible = shop.processing != CANNOT_RUN
    members = max(_member_count(shop), int((1 / eligible.sum(axis=1) @ eligible).max()))
    return bool(machines * members**2 <= _MOST_ARCS)


class SoftFlow:
    """Tables are [machine, slot]. A slot holds one of the machine's `members`; the last is its start and its end."""

    def __init__(self, shop: Shop) -> None:
        jobs, machines = shop.processing.shape
        machine, able = np.arange(machines)[:, None], shop.processing.T != CANNOT_RUN
        entering = shop.setup_times[shop.setup_row[:, :-1] + np.roll(shop.setup_column[:, :-1], 1, axis=1)]
        mean_times = 1 + ((shop.processing.T + entering) * able).sum(axis=1) / np.maximum(1, able.sum(axis=1))
        self.weight: Floats = (1 / mean_times) / (1 / mean_times)[able.any(axis=1)].mean()
        """[machine]: what a tick is worth there."""
        times = np.where(able, shop.processing.T + np.random.default_rng(0).random(able.shape) / 2, np.inf)
        times *= self.weight[:, None]
        regret = times - times.min(axis=0)
        count = max(_member_count(shop), int((regret == 0).sum(axis=1).max()))
        self.members = np.pad(np.argsort(regret, axis=1)[:, :count], ((0, 0), (0, 1)), constant_values=NO_JOB)
        self.usable = able[machine, self.members] | (self.members == NO_JOB)
        self.processing = shop.processing[self.members, machine].astype(float)
        self.processing[:, -1] = shop.available
        rows, columns = shop.setup_row[machine, self.members], shop.setup_column[machine, self.members]
        self.setups = shop.setup_times[rows[:, :, None] + columns[:, None, :]].astype(float)
        self._exists = self.usable[:, :, None] & self.usable[:, None, :] & ~np.eye(count + 1, dtype=bool)
        self._exists[:, -1, -1] = True  # an idle machine
        self._row = np.where(self.members == NO_JOB, jobs + machine, self.members)  # whose unit of flow a slot shares
        least = self.setups.min(axis=1, where=self._exists, initial=self.setups.max())
        self._leaving, self._entering = np.zeros(least.shape), least * self.weight[:, None]
        self._prices = np.full(jobs + machines, np.inf)
        costs = self.weight[:, None] * self.processing + self._entering
        np.minimum.at(self._prices, self._row[self.usable], costs[self.usable])
        self.blur = max(_LEAST_BLUR, float(np.median((self.setups - least[:, None, :])[self._exists])) / 8)
        """An arc that costs this much more is e times less likely."""
        self.flow = np.zeros(self.setups.shape)
        """[machine, slot before, slot after]"""
        self.setup_after, self.setup_before = np.zeros(least.shape), np.zeros(least.shape)
        """A likely setup is about the sum of one job's `setup_after` and the next job's `setup_before`."""

    @property
    def prices(self) -> Floats:
        """[job]: the weighted time that it is worth."""
        return self._prices[: -len(self.weight)]

    def refine(self, entropy: float) -> None:
        """One round, which also steers the blur to where a job's choice of the job before has this `entropy`."""
        weight, blur = self.weight[:, None], self.blur
        arcs = weight[:, :, None] * self.setups
        arcs -= self._leaving[:, :, None]
        arcs -= self._entering[:, None, :]
        arcs = _likelihood(arcs, blur)
        arcs *= self._exists
        passing = _likelihood(weight * self.processing + self._leaving + self._entering - self._prices[self._row], blur)
        passing *= self.usable
        leaving, entering, unusable = np.ones(passing.shape), np.ones(passing.shape), ~self.usable
        for _ in range(_SWEEPS):
            into = (leaving[:, None, :] @ arcs)[:, 0] + unusable
            out_of = (arcs @ entering[:, :, None])[:, :, 0] + unusable
            share = np.sqrt(passing * into * out_of)
            total = np.bincount(self._row.ravel(), share.ravel())
            share = share / total[self._row] + unusable
            leaving, entering = np.sqrt(leaving * share / out_of), np.sqrt(entering * share / into)
        self.setup_after = (self._leaving - blur * np.log(out_of)) / weight
        self.setup_before = (self._entering - blur * np.log(into)) / weight
        self._leaving += blur * np.log(leaving)
        self._entering += blur * np.log(entering)
        self._prices -= 2 * blur * np.log(total)
        arcs *= leaving[:, :, None]
        arcs *= entering[:, None, :]
        self.flow = arcs
        self._steer(entropy)

    def _steer(self, entropy: float) -> None:
        loads = 1 + np.einsum("kij,kij->k", self.flow, self.setups) + (self.flow.sum(axis=1) * self.processing).sum(1)
        self.weight = self.weight * np.clip(loads / loads.mean(), 0.5, 2) ** _WEIGHT_RESPONSE
        self.weight = np.maximum(self.weight / self.weight.mean(), 1e-3)
        likely = self.flow[self.flow > 1e-4]
        reached = max(1e-3, float(-likely @ np.log(likely)) / len(self._prices))
        self.blur = max(_LEAST_BLUR, self.blur * float(np.clip(entropy / reached, 0.6, 1.6)) ** 0.6)


def _likelihood(costs: Floats, blur: float) -> Floats:
    """Overwrites `costs`."""
    costs *= -1 / blur
    return np.exp(np.clip(costs, -_LARGEST_EXPONENT, _LARGEST_EXPONENT, out=costs), out=costs)
