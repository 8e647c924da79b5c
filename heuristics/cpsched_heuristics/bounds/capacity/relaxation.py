"""What the jobs pay, less what all capacity is worth: a lower bound at any prices that are not negative."""

from collections.abc import Callable

import numpy as np

from cpsched_heuristics.bounds.capacity.network import Network
from cpsched_heuristics.bounds.capacity.paths import Grid, Prices, Scratch, price_routes
from cpsched_heuristics.bounds.quick import round_up_safely
from cpsched_heuristics.core.records import Floats, Ints

_CELLS_PER_SLICE = 3_000_000


def cells_by_route(network: Network, period_bits: int, horizon: int) -> Ints:
    """The work of one pass."""
    steps = network.steps
    periods = (np.maximum(horizon - steps.head, 0) >> period_bits) + 2
    return np.add.reduceat(periods * (steps.end_mode - steps.first_mode), network.routes.first)


def scratch_rows(network: Network) -> int:
    return int((network.steps.end_mode[network.routes.last] - network.steps.first_mode[network.routes.first]).max()) + 1


class PricedCapacity:
    """On one grid. Rates are by [pool, bucket], for one unit and one tick."""

    def __init__(self, network: Network, grid: Grid, stopped: Callable[[], bool]) -> None:
        self._network, self._grid, self._stopped = network, grid, stopped
        shape = (scratch_rows(network), (grid.horizon >> grid.period_bits) + 3)
        self._scratch = Scratch(*(np.zeros(shape, kind) for kind in (float, float, float, np.int64, np.int64)))
        slices = np.cumsum(cells_by_route(network, grid.period_bits, grid.horizon)) // _CELLS_PER_SLICE
        self._firsts = [0, *(np.flatnonzero(np.diff(slices)) + 1).tolist(), len(slices)]
        self._supply = network.pools.capacity[:, None] * float(1 << grid.bucket_bits)

    def bound(self, rates: Floats) -> int:
        """For a grid without softness; 0 if stopped."""
        rates = np.maximum(rates, 0)
        paid, worth = self._paid(rates)[0], (self._supply * rates).sum()
        size = abs(paid) + worth * len(self._network.steps)  # a hold's price is the difference of two large totals
        return round_up_safely(paid - worth, size) if np.isfinite(size) else 0

    def estimate(self, rates: Floats, idle_width: float) -> tuple[float, Floats]:
        """With its slope. Rates may be negative: idle time sets in at 0, and takes all capacity at -`idle_width`."""
        paid, demand = self._paid(rates)
        busy = np.clip(1 + rates / idle_width, 0, 1)
        worth = np.maximum(rates, 0) + idle_width * (busy * busy - 1) / 2
        return paid - (self._supply * worth).sum(), demand - self._supply * busy

    def _paid(self, rates: Floats) -> tuple[float, Floats]:
        rate, bucket = np.zeros((len(rates), rates.shape[1] + 2)), float(1 << self._grid.bucket_bits)
        prices, slopes = Prices(rate, np.zeros_like(rate)), Prices(np.zeros_like(rate), np.zeros_like(rate))
        rate[:, 1:-1] = rates
        prices.total[:, 2:] = bucket * rates.cumsum(axis=1)
        paid = 0.0
        for first, end in zip(self._firsts, self._firsts[1:], strict=False):
            if self._stopped():
                return -np.inf, np.zeros_like(rates)
            paid += price_routes(self._network, self._grid, prices, self._scratch, slopes, first, end)
        return paid, slopes.rate[:, 1:-1] - bucket * slopes.total.cumsum(axis=1)[:, 1:-1]
