"""Seeks prices in rounds, for ever shorter buckets of time, and turns each round's into a bound."""

from typing import Any

import numpy as np

from cpsched_heuristics.bounds.ascent import climb
from cpsched_heuristics.bounds.capacity.network import Network, network_of
from cpsched_heuristics.bounds.capacity.paths import Grid
from cpsched_heuristics.bounds.capacity.relaxation import PricedCapacity, cells_by_route, scratch_rows
from cpsched_heuristics.bounds.plant import SUMS, bound_without
from cpsched_heuristics.core.plant.of_shop import best_on_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plant
from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.run import Run
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NEVER, Shop

SOURCE = "priced capacity"

_MOST_OPTIONS = 200_000
_FIRST_PACE = 2e-8  # seconds for a mode in a period, until that is measured
_MOST_SCRATCH = 4_000_000  # cells of 40 bytes
_MOST_RATES = 100_000
_FIRST_BUCKETS, _MOST_BUCKETS_PER_OPERATION = 8, 16
_STEPS, _FEWEST_STEPS = 40, 15  # in a round
_SOFTNESS = 0.06  # of what a bucket of delay costs a mean job
_FINER_BITS = 3  # a true bound has so many more periods, as a power of two, if the time allows
_LEAST_GAIN = 0.015  # of the gap, for another round


def suits_capacity(tables: Shop | Plant) -> bool:
    return (len(tables.options) if isinstance(tables, Plant) else tables.processing.size) <= _MOST_OPTIONS


def bound_by_capacity(run: ShopRun | PlantRun) -> None:
    """For the first goal that is open. It returns when a round gains little, or when the next would take too long."""
    if run.best_cost == NEVER or (goal := run.open_goal()) >= run.goals:
        return
    plant, best = best_on_plant(run)
    network, others = network_of(plant, goal), bound_without(plant, goal, *SUMS)
    steps = network.steps[network.steps.completes > 0]
    rates_of_delay = steps.rate + steps.late_rate + steps.early_rate
    rejections = network.routes.rejection[np.isfinite(network.routes.rejection)]
    if not (rates_of_delay.any() or steps.late_fee.any() or rejections.any() or network.modes.charge.any()):
        return
    horizon = int(steps.due.max(where=steps.early_rate > 0, initial=best.end.max())) + plant.typical
    bits, reached, pace = (horizon // _FIRST_BUCKETS).bit_length(), -np.inf, _FIRST_PACE
    rates = np.zeros((len(network.pools), (horizon >> bits) + 1))
    while _passes(run, network, bits, horizon, pace) >= _FEWEST_STEPS and rates.size <= _MOST_RATES:
        cost = run.best.score[1 + goal]
        softness = (
            _SOFTNESS
            * max(float((rates_of_delay + steps.late_fee / horizon).mean()), max(cost, 1) / len(steps) / horizon)
            * (1 << bits)
        )
        grid = Grid(bits, bits, horizon, softness, float(cost))
        fine = grid._replace(period_bits=_finest_bits(run, network, grid, pace), softness=0.0)
        cells = cells_by_route(network, fine.period_bits, horizon).sum()
        rates = _climbed(run.part(run.remaining() - 2 * pace * cells), network, grid, rates, softness / plant.typical)
        began = run.clock.elapsed()
        bound = others + PricedCapacity(network, fine, run.stopped).bound(rates)
        pace = (run.clock.elapsed() - began + pace * cells) / (2 * cells)
        run.raise_rounded_bound(bound, SOURCE, goal)
        gain, reached = bound - reached, max(bound, reached)
        settled = gain <= _LEAST_GAIN * max(cost - bound, 0) or bound + 2 * gain < run.bounds[goal]
        if run.open_goal() > goal or run.stopped() or (settled and 1 << bits <= plant.typical):
            return
        if bits and _MOST_BUCKETS_PER_OPERATION << bits > 2 * plant.typical:
            bits -= 1
            rates = _halved(rates)[:, : (horizon >> bits) + 1]


def _passes(run: Run[Any], network: Network, period_bits: int, horizon: int, pace: float) -> float:
    """How many the time and the memory allow."""
    if scratch_rows(network) * (horizon >> period_bits) > _MOST_SCRATCH:
        return 0
    return float(run.remaining() / (pace * cells_by_route(network, period_bits, horizon).sum()))


def _finest_bits(run: Run[Any], network: Network, grid: Grid, pace: float) -> int:
    finer = range(max(grid.bucket_bits - _FINER_BITS, 0), grid.bucket_bits)
    return next((bits for bits in finer if _passes(run, network, bits, grid.horizon, pace) > 8), grid.bucket_bits)


def _climbed(run: Run[Any], network: Network, grid: Grid, rates: Floats, scale: float) -> Floats:
    """Prices that differ over a short time move much work, so slow waves get longer steps than quick ones."""
    relaxation, buckets = PricedCapacity(network, grid, run.stopped), rates.shape[1]
    gains = (np.pi * (np.arange(buckets + 1) + 0.5) / buckets) ** -0.5

    def filtered(values: Floats) -> Floats:
        rows = values.reshape(rates.shape)
        return np.fft.irfft(np.fft.rfft(np.hstack([rows, rows[:, ::-1]])) * gains)[:, :buckets]

    def estimate(change: Floats) -> tuple[float, Floats]:
        value, slope = relaxation.estimate(rates + filtered(change), scale)
        return value, filtered(slope).ravel()

    return rates + filtered(climb(estimate, np.zeros(rates.size), scale / buckets, _STEPS, run.stopped))


def _halved(rates: Floats) -> Floats:
    """For buckets of half the length."""
    rates = np.repeat(rates, 2, axis=1)
    rates[:, 1:-1] = (rates[:, :-2] + 2 * rates[:, 1:-1] + rates[:, 2:]) / 4
    return rates
