"""Each job's cheapest way along its route, when it pays for the time that it holds.

A step's starts are cut into *periods*, counted from its head. The last period stands for all later starts, and is free.
Without softness, each period costs no more than any start in it, so the result is a bound. With softness, it is an
estimate that is smooth in the prices: values between periods are interpolated, and a job mixes choices that are close.
"""

from typing import NamedTuple

from cpsched_heuristics.bounds.capacity.network import Network
from cpsched_heuristics.core.records import Floats, Ints, Row
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.integers import signed, unsigned

_NEGLIGIBLE = 1e-6  # chance


class Grid(NamedTuple):
    period_bits: int  # a period has 2 to this power of ticks
    bucket_bits: int  # likewise; a price holds for a bucket, which is no shorter than a period
    horizon: int
    softness: float
    penalty: float  # for a missed deadline


class Prices(NamedTuple):
    """By [pool, bucket]. The first and the last bucket stand for all earlier and later times, and are free."""

    rate: Floats  # for a tick
    total: Floats  # for all buckets before


class Scratch(NamedTuple):
    """For one route, by [its step or its mode, period]."""

    value: Floats  # of a step: the cost from there on, and later the chance of being ready there
    starting: Floats  # of a step: the chance of starting rather than waiting
    share: Floats  # of a mode: its chance against the step's earlier modes
    start: Ints  # of a mode
    end: Ints  # of a mode


@kernel
def price_routes(
    network: Network, grid: Grid, prices: Prices, scratch: Scratch, slopes: Prices, first: int, end: int
) -> float:
    """What these routes pay. With softness, `slopes` gains how that changes with each entry of the prices."""
    paid = 0.0
    for route in range(first, end):
        for step in range(network.routes[route].last, network.routes[route].first - 1, -1):
            _fill_step(network, grid, prices, scratch, route, step)
        hardness = 0.5 / grid.softness if grid.softness else 0.0
        cost, chance = _soft_least(scratch.value[0, 0], network.routes[route].rejection, grid.softness, hardness)
        paid += cost
        if grid.softness and chance:
            _follow(network, grid, scratch, slopes, route, chance)
    return paid


@inlined
def _periods(grid: Grid, step: Row) -> int:
    return int((max(grid.horizon - step.head, 0) >> grid.period_bits) + 2)


@inlined
def _soft_least(one: float, other: float, softness: float, hardness: float) -> tuple[float, float]:
    """Their minimum, rounded off by a parabola where they differ by less than `softness`, and the share of `one`."""
    if one <= other - softness:
        return one, 1.0
    if one >= other + softness:
        return other, 0.0
    share = (other + softness - one) * hardness
    return other - softness * share * share, share


@inlined
def _fill_step(network: Network, grid: Grid, prices: Prices, scratch: Scratch, route: int, number: int) -> None:
    step, first = network.steps[number], network.routes[route].first
    count, softness = _periods(grid, step), grid.softness
    value, starting = scratch.value[number - first], scratch.starting[number - first]
    hardness = 0.5 / softness if softness else 0.0
    for index in range(step.first_mode, step.end_mode):
        mode, row = network.modes[index], index - network.steps[first].first_mode
        start, end, cost = (
            scratch.start[row],
            scratch.end[row],
            value if index == step.first_mode else scratch.share[row],
        )
        _time_mode(network, grid, step, mode, start, end)
        if number == network.routes[route].last:
            for period in range(unsigned(count)):
                cost[period] = mode.charge
        else:
            following, onward = network.steps[number + 1], scratch.value[number + 1 - first]
            for period in range(unsigned(count)):
                whole, part = _place(grid, following, end[period])
                cost[period] = mode.charge + onward[whole] + part * (onward[whole + unsigned(1)] - onward[whole])
        if step.completes:
            _add_completion(grid, step, end[:count], cost)
        for hold in range(mode.first_hold, mode.end_hold):
            _add_hold(network, grid, prices, mode, network.holds[hold], start[: count - 1], cost)
        for period in range(unsigned(count if index > step.first_mode else 0)):
            value[period], cost[period] = _soft_least(cost[period], value[period], softness, hardness)
    later, starting[count - 1] = value[count - 1], 1.0
    value[count] = later
    for period in range(count - 2, -1, -1):
        later, starting[unsigned(period)] = _soft_least(value[unsigned(period)], later, softness, hardness)
        value[unsigned(period)] = later


@inlined
def _time_mode(network: Network, grid: Grid, step: Row, mode: Row, start: Ints, end: Ints) -> None:
    """`open_span` from the beginning of each period."""
    stretches, index, time, floor, passes = network.stretches, mode.first_stretch, mode.time, mode.floor, mode.passes
    moment, begin, closes, begun, ended = step.head, stretches[index].begin, stretches[index].end, -1, -1
    for period in range(unsigned(_periods(grid, step))):
        if moment > begun:
            begun = max(moment, floor, begin)
            ended = begun + time
            if ended >= closes:
                while stretches[index].end <= begun:
                    index += 1
                begin, closes = stretches[index].begin, stretches[index].end
                begun = resumed = max(begun, begin)
                rest, ahead = time, index
                while resumed + rest > stretches[ahead].end:
                    rest -= (stretches[ahead].end - resumed) * (mode.pauses != 0)
                    ahead += 1
                    resumed = stretches[ahead].begin
                begun, ended = begun if mode.pauses else resumed, resumed + rest
        start[period], end[period] = begun, min(ended, begun + passes)
        moment += 1 << grid.period_bits


@inlined
def _place(grid: Grid, step: Row, arrival: int) -> tuple[int, float]:
    """The period in which the step is ready, and with softness, how far into it."""
    ticks = min(max(arrival + step.lag - step.head, 0), _periods(grid, step) - 1 << grid.period_bits)
    scale = 1.0 / (1 << grid.period_bits) if grid.softness else 0.0
    return unsigned(ticks >> grid.period_bits), (ticks & (1 << grid.period_bits) - 1) * scale


@inlined
def _add_completion(grid: Grid, step: Row, end: Ints, cost: Floats) -> None:
    """Where being early costs more than time does, a later start in the period may be cheaper."""
    for period in range(len(end)):
        moment = max(end[unsigned(period)], step.end_floor)
        if step.early_rate > step.rate and moment < step.due:
            spread = grid.period_bits > 0 and not grid.softness
            moment = step.due if period + 1 == len(end) else min(step.due, max(moment, end[period + spread]))
        late = moment - step.due
        price = step.rate * moment + (step.late_rate * late + step.late_fee if late > 0 else -step.early_rate * late)
        cost[unsigned(period)] += price + grid.penalty * (end[unsigned(period)] > step.deadline)


@inlined
def _add_hold(network: Network, grid: Grid, prices: Prices, mode: Row, hold: Row, start: Ints, cost: Floats) -> None:
    pool, bits, rate, total = (
        network.pools[hold.pool],
        grid.bucket_bits,
        prices.rate[hold.pool],
        prices.total[hold.pool],
    )
    mask, last, slack = (1 << bits) - 1, len(rate) - 1 << bits, 0 if grid.softness else (1 << grid.period_bits) - 1
    index, closes, shift, before, time, units = pool.first_stretch - 1, -1, 0, hold.before, mode.time, float(hold.units)
    for period in range(unsigned(len(start))):
        while start[period] >= closes:
            index += 1
            stretch = network.stretches[index]
            closes, shift = stretch.end, stretch.open_before - stretch.begin - pool.origin + mask + 1
        low, high = start[period] + shift - before, start[period] + shift + time
        begin, end = min(max(low, 0), last), min(max(high, 0), last)
        first, final = unsigned(begin >> bits), unsigned(end >> bits)
        price = total[final] - total[first] + rate[final] * (end & mask) - rate[first] * (begin & mask)
        if slack:  # a later start in the period gives up some ticks at the front, and takes as many at the back
            gained = max(rate[first], rate[unsigned(min(max(low + slack, 0), last) >> bits)])
            lost = min(rate[final], rate[unsigned(min(max(high + slack, 0), last) >> bits)])
            price -= slack * max(gained - lost, 0.0)
        cost[period] += units * price


@inlined
def _follow(network: Network, grid: Grid, scratch: Scratch, slopes: Prices, route: int, taken: float) -> None:
    """Pass the job's chances along its route."""
    first, last = network.routes[route].first, network.routes[route].last
    low = high = 0  # the periods in which it may become ready
    for period in range(_periods(grid, network.steps[first])):
        scratch.value[0, period] = taken * (period == 0)
    for number in range(first, last + 1):
        step, following = network.steps[number], network.steps[min(number + 1, last)]
        ready, starting, onward = (
            scratch.value[number - first],
            scratch.starting[number - first],
            scratch.value[number + 1 - first],
        )
        for period in range(unsigned(_periods(grid, following) + 1)):
            onward[period] = 0.0
        waiting, count, next_low, next_high = 0.0, _periods(grid, step), len(onward), 0
        for period in range(low, count):
            waiting += ready[unsigned(period)]
            if period > high and waiting < _NEGLIGIBLE:
                break
            left = waiting * starting[unsigned(period)]
            if left < _NEGLIGIBLE:
                continue
            waiting -= left
            for index in range(step.end_mode - 1, step.first_mode - 1, -1):
                mode, row = network.modes[index], index - network.steps[first].first_mode
                chance = left * scratch.share[row, period] if index > step.first_mode else left
                if chance > 0:
                    left -= chance
                    whole, part = _place(grid, following, scratch.end[row, period])
                    onward[whole] += chance * (1 - part)
                    onward[whole + unsigned(1)] += chance * part
                    next_low, next_high = min(next_low, signed(whole)), max(next_high, signed(whole) + 1)
                    for hold in range(mode.first_hold, mode.end_hold if period < count - 1 else 0):
                        _note_hold(network, grid, slopes, mode, network.holds[hold], scratch.start[row, period], chance)
        low, high = next_low, next_high


@inlined
def _note_hold(network: Network, grid: Grid, slopes: Prices, mode: Row, hold: Row, start: int, chance: float) -> None:
    pool, bits = network.pools[hold.pool], grid.bucket_bits
    index, end = int(pool.first_stretch), pool.end_stretch - 1
    while index < end:
        middle = (index + end) >> 1
        index, end = (middle + 1, end) if network.stretches[middle].end <= start else (index, middle)
    moment = start + network.stretches[index].open_before - network.stretches[index].begin - pool.origin + (1 << bits)
    for edge, weight in ((moment - hold.before, -chance * hold.units), (moment + mode.time, chance * hold.units)):
        ticks = min(max(edge, 0), slopes.rate.shape[1] - 1 << bits)
        slopes.total[hold.pool, unsigned(ticks >> bits)] += weight
        slopes.rate[hold.pool, unsigned(ticks >> bits)] += weight * (ticks & (1 << bits) - 1)
