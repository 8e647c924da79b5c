"""What a tick is worth on each machine. One that keeps finishing late grows dearer, so work drifts away from it."""

import numpy as np

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Shop, has_releases

_RESPONSE = 0.15  # the most that a price's logarithm moves in one slice
_PULL = 0.08  # back towards its long-run value, which damps the swings
_MEMORY = 0.02  # how fast the long-run value follows
_LEEWAY = 3.0  # how far a price's logarithm may stray from its first value
_LEEWAY_WITH_RELEASES = 0.5  # there, machines with time to spare would become free to overload
_CLEAR_SLOWNESS = 1.5  # a smaller ratio between machines is taken for chance
_SAMPLED_PAIRS = 1_000_000
_WORK_PER_RANKING = 300  # of each pair of a job and a machine


def slowness(shop: Shop) -> Floats:
    """[machine]: its mean time for a job, relative to that job's mean time."""
    sample = shop.processing[:: 1 + shop.processing.size // _SAMPLED_PAIRS]
    eligible = sample != CANNOT_RUN
    times = (sample + 1.0) * eligible
    relative = times * (eligible.sum(axis=1) / times.sum(axis=1))[:, None]
    return np.where(eligible.any(axis=0), relative.sum(axis=0) / np.maximum(1, eligible.sum(axis=0)), 1.0)


class Prices:
    def __init__(self, shop: Shop, stream: Stream, least_setup: int) -> None:
        self._times = np.where(shop.processing == CANNOT_RUN, np.inf, shop.processing + least_setup)
        self._times += np.random.default_rng(stream).random(self._times.shape) / 2  # breaks ties
        slow = slowness(shop)
        logs = -np.log(slow) * (slow.max() > _CLEAR_SLOWNESS * slow.min())
        self._first = logs - logs.mean()
        self._leeway = _LEEWAY_WITH_RELEASES if has_releases(shop) else _LEEWAY
        self._work_since_ranking = 0
        self.price = np.exp(logs) / np.exp(logs).mean()
        self._long_run = np.log(self.price)
        self.choices = np.argsort(self._times * self.price, axis=1).astype(np.int64)
        """[job, rank]: machines, cheapest first."""

    def respond(self, late_share: Floats, work: int) -> None:
        """`late_share` is how often each machine finished after the target, during `work`. Updates in place."""
        pressure = np.clip((late_share - late_share.mean()) / (late_share.mean() + 0.05), -1, 1)
        logs = np.log(self.price) + _RESPONSE * pressure
        logs += _PULL * (self._long_run - logs)
        self.price[:] = np.exp(np.clip(logs - logs.mean(), self._first - self._leeway, self._first + self._leeway))
        self.price /= self.price.mean()
        self._long_run += _MEMORY * (np.log(self.price) - self._long_run)
        self._work_since_ranking += work
        if self._work_since_ranking >= _WORK_PER_RANKING * self._times.size:
            self._work_since_ranking = 0
            self.choices[:] = np.argsort(self._times * self.price, axis=1)
