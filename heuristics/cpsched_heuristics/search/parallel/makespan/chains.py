"""Annealing over broken schedules: each machine's order may have gaps, which wander until they meet and close.

Where setups are unrelated to each other, a whole job rarely fits well between two others, so moves from schedule to
schedule are dear. A step here makes just one link that the soft flow finds likely, and breaks those in its way. An open
end is charged the setup that it can expect, and a fee that keeps gaps few.

Nodes are the jobs, and then one for each machine, which is both its start and its end. Node v has the ends 2v (towards
the next node) and 2v + 1 (towards the one before). Times are in units of the flow's blur.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.soft_flow import SoftFlow
from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NO_JOB, Orders, Shop, orders_from_lists, setup
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine

_OPEN = -1
_OFFERS = 64  # links for each end; likelier ones are listed more often
_FLATTENING = 0.45  # the power of a link's flow that gives its chance
_CAUTION = 0.4  # added to the setup that an open end expects
_ANYWHERE, _CLOSING = 12, 80  # of 256 steps: those that start at any end, and those that join two open ends
_STEPS_PER_LOOK = 2000
_WORK_PER_LOOK, _ITERATIONS_PER_LOOK = 130_000, 25
_HEAT_BY_LENGTH, _COOLEST, _HOTTEST = 45.0, 1.5, 5.5  # in short orders, even loads matter more than short setups
_COOLING = 0.75
_PENALTIES = (1.1, 3.6)  # for each unit of lateness, at the start and the end
_GAPS = (4.0, 1.7)  # on average
_HEADROOM = 1.5  # over the mean load, before a machine is late
_RECORD_MEAN_WEIGHT = 0.2  # of the mean load, beside the makespan
_HIGHEST_FEE = 60.0
_FEE_RESPONSE, _WEIGHT_RESPONSE, _TARGET_RESPONSE = 1.002, 0.01, 0.01
_FEE, _TARGET, _RECORD = range(3)


class _Links(NamedTuple):
    """What stays fixed."""

    offers: NDArray[np.uint16]  # [end, offer]: a machine, and the node to link to
    surplus: NDArray[np.float32]  # [end, offer]: the link's setup, less what its two ends expect
    expected: Floats  # [machine, end]
    alone: Floats  # [machine, node]: its processing, and what both its ends expect
    blur: float


class _State(NamedTuple):
    machine: Ints  # [node]
    partner: Ints  # [end]: the node that it is linked to, or _OPEN
    surplus: Floats  # [end]: of its link, or 0
    open_ends: Ints  # the last entry counts them
    place: Ints  # [end], in `open_ends`
    load: Floats  # [machine]
    weight: Floats  # [machine]
    dials: Floats  # the fee for a gap, the load from which a machine is late, and the cost of `record`
    record: Ints  # `partner` in the best state without gaps


class Chains:
    def __init__(self, shop: Shop, flow: SoftFlow, stream: Stream) -> None:
        self._shop, self._stream, self._links = shop, stream, _likely_links(shop, flow)
        jobs, machines = shop.processing.shape
        self._heat = float(np.clip(_HEAT_BY_LENGTH * machines / jobs, _COOLEST, _HOTTEST))
        nodes, ends = np.arange(jobs + machines), np.arange(2 * (jobs + machines))
        machine = self._links.offers[::2, 0, 0].astype(np.int64)
        load = np.bincount(machine, self._links.alone[machine, nodes]).astype(float)
        self._state = _State(
            machine, np.full(len(ends), _OPEN), np.zeros(len(ends)), np.append(ends, len(ends)), ends, load,
            flow.weight.copy(), np.array([4.0, load.mean(), math.inf]), ends.copy(),
        )  # fmt: skip

    def wander(self, progress: float, work: int, iterations: int) -> int:
        """Lateness weighs ever more, and gaps grow fewer, as `progress` goes from 0 to 1."""
        looks = max(1, min(iterations // _ITERATIONS_PER_LOOK, work // _WORK_PER_LOOK))
        heat = self._heat * _COOLING**progress
        penalty, gaps = (first * (last / first) ** progress for first, last in (_PENALTIES, _GAPS))
        _wander(self._shop, self._links, self._state, self._stream, looks, heat, penalty, gaps)
        return min(iterations, looks * _ITERATIONS_PER_LOOK)

    def take_best(self) -> Orders:
        """The best schedule since the last call. If the gaps never all closed, the chains joined end to end."""
        state, jobs = self._state, len(self._shop.processing)
        partner = state.partner if state.dials[_RECORD] == math.inf else state.record
        state.dials[_RECORD] = math.inf
        following = partner[::2].tolist()
        firsts = [[node] for node in following[jobs:]]
        for node in np.flatnonzero(partner[1 : 2 * jobs : 2] == _OPEN).tolist():
            firsts[state.machine[node]].append(node)
        orders: list[list[int]] = [[] for _ in firsts]
        for order, nodes in zip(orders, firsts, strict=True):
            for node in nodes:
                while 0 <= node < jobs:
                    order.append(node)
                    node = following[node]
        return orders_from_lists(orders)


def _likely_links(shop: Shop, flow: SoftFlow) -> _Links:
    jobs, machines = shop.processing.shape
    nodes, rows = jobs + machines, np.arange(machines)[:, None]
    node = np.where(flow.members == NO_JOB, jobs + rows, flow.members)
    expected, alone = np.zeros((machines, nodes, 2)), np.zeros((machines, nodes))
    expected[rows, node] = np.stack([flow.setup_after, flow.setup_before], axis=2) / flow.blur + _CAUTION
    alone[rows, node] = flow.processing / flow.blur + expected[rows, node].sum(axis=2)
    offers, surplus = np.zeros((nodes, 2, _OFFERS, 2), np.uint16), np.zeros((nodes, 2, _OFFERS), np.float32)
    for side, flows in enumerate((flow.flow, flow.flow.transpose(0, 2, 1))):
        heaviest = np.zeros(nodes)
        np.maximum.at(heaviest, node, flows.max(axis=2))
        machine, own, other = np.nonzero(flows > 1e-6 * heaviest[node][:, :, None])
        chance, owner = flows[machine, own, other] ** _FLATTENING, node[machine, own]
        chance /= np.bincount(owner, chance)[owner]
        order = np.lexsort((-chance, owner))  # each node's chances sum to 1, so those of node v span v to v + 1
        drawn = order[np.searchsorted(np.cumsum(chance[order]), (np.arange(nodes * _OFFERS) + 0.5) / _OFFERS)]
        drawn = drawn.reshape(nodes, _OFFERS)
        machine, own, other = machine[drawn], own[drawn], other[drawn]
        before, after = (other, own) if side else (own, other)
        offers[:, side] = np.stack([machine, node[machine, other]], axis=2)
        ends = expected[machine, node[machine, before], 0] + expected[machine, node[machine, after], 1]
        surplus[:, side] = flow.setups[machine, before, after] / flow.blur - ends
    flat_offers, flat_surplus = offers.reshape(2 * nodes, _OFFERS, 2), surplus.reshape(2 * nodes, _OFFERS)
    return _Links(flat_offers, flat_surplus, expected.reshape(machines, 2 * nodes), alone, flow.blur)


@kernel
def _wander(
    shop: Shop, links: _Links, state: _State, stream: Stream, looks: int, heat: float, penalty: float, gaps: float
) -> None:
    jobs, ends = np.uint64(len(shop.processing)), len(state.partner)
    for _ in range(looks):
        open_ends = 0
        for _ in range(_STEPS_PER_LOOK):
            count, draw = state.open_ends[ends], random_below(stream, 1 << 30)
            open_ends += count
            kind, offer, pick = draw & 255, np.uint64((draw >> 8) % _OFFERS), draw >> 14
            anywhere = count == 0 or kind < _ANYWHERE
            end = np.uint64(pick * ends >> 16 if anywhere else state.open_ends[np.uint64(pick * count >> 16)])
            own, backwards = end >> np.uint64(1), end & np.uint64(1)
            machine, other = np.uint64(links.offers[end, offer, 0]), np.uint64(links.offers[end, offer, 1])
            surplus = float(links.surplus[end, offer])
            if not anywhere and kind < _ANYWHERE + _CLOSING:
                facing = np.uint64(state.open_ends[random_below(stream, count)])
                machine, other = np.uint64(state.machine[own]), facing >> np.uint64(1)
                if facing & np.uint64(1) == backwards or state.machine[other] != machine or other == own:
                    continue
                first, second = _signed(own) if own < jobs else NO_JOB, _signed(other) if other < jobs else NO_JOB
                time = setup(shop, _signed(machine), second if backwards else first, first if backwards else second)
                surplus = time / links.blur - links.expected[machine, end] - links.expected[machine, facing]
            before, after = (other, own) if backwards else (own, other)
            if state.partner[_out(before)] == after:
                continue
            change = _cost_of_link(links, state, machine, before, after, surplus, penalty)
            if change > 0 and (change > 8 * heat or random_fraction(stream) > math.exp(-change / heat)):
                continue
            if not _closes_ring(state, jobs, machine, before, after):
                _link(links, state, _signed(machine), _signed(before), _signed(after), surplus)
                if state.open_ends[ends] == 0:
                    _keep_if_best(state)
        _turn_dials(state, open_ends > 2 * gaps * _STEPS_PER_LOOK)


@inlined
def _signed(index: np.uint64) -> int:
    return int(np.int64(index))


@inlined
def _out(node: np.uint64) -> np.uint64:
    return node << np.uint64(1)


@inlined
def _in(node: np.uint64) -> np.uint64:
    return node << np.uint64(1) | np.uint64(1)


@inlined
def _cost_of_load(state: _State, machine: np.uint64, change: float, penalty: float) -> float:
    load, target = state.load[machine], state.dials[_TARGET]
    return float(state.weight[machine] * (change + penalty * (max(load + change, target) - max(load, target))))


@inlined
def _cost_of_link(
    links: _Links,
    state: _State,
    machine: np.uint64,
    before: np.uint64,
    after: np.uint64,
    surplus: float,
    penalty: float,
) -> float:
    """A node that changes machine loses both its links; one that stays loses only the link in the way."""
    left, right = np.uint64(state.machine[before]), np.uint64(state.machine[after])
    here, on_left, on_right = surplus, -state.surplus[_out(before)], -state.surplus[_in(after)]
    gaps = (state.partner[_out(before)] != _OPEN) + (state.partner[_in(after)] != _OPEN) - 1
    if left != machine:
        here += links.alone[machine, before]
        on_left -= links.alone[left, before] + state.surplus[_in(before)]
        gaps += state.partner[_in(before)] != _OPEN
    else:
        here, on_left = here + on_left, 0.0
    if right != machine:
        here += links.alone[machine, after]
        on_right -= links.alone[right, after] + state.surplus[_out(after)]
        gaps += state.partner[_out(after)] != _OPEN
    else:
        here, on_right = here + on_right, 0.0
    if left == right:
        on_left, on_right = on_left + on_right, 0.0
    cost = _cost_of_load(state, machine, here, penalty) + _cost_of_load(state, left, on_left, penalty)
    return float(cost + _cost_of_load(state, right, on_right, penalty) + state.dials[_FEE] * gaps)


@inlined
def _closes_ring(state: _State, jobs: np.uint64, machine: np.uint64, before: np.uint64, after: np.uint64) -> bool:
    """Whether the link would make a ring of jobs alone."""
    if before >= jobs or state.machine[before] != machine or state.machine[after] != machine:
        return False
    while after < jobs and after != before:  # _OPEN is the largest number when unsigned
        after = np.uint64(state.partner[_out(after)])
    return bool(after == before)


@subroutine
def _link(links: _Links, state: _State, machine: int, before: int, after: int, surplus: float) -> None:
    for end in (2 * before, 2 * after + 1):
        node = end >> 1
        _cut(state, end)
        if state.machine[node] != machine:
            _cut(state, end ^ 1)
            state.load[state.machine[node]] -= links.alone[state.machine[node], node]
            state.load[machine] += links.alone[machine, node]
            state.machine[node] = machine
    for end in (2 * before, 2 * after + 1):
        state.partner[end], state.surplus[end] = before if end & 1 else after, surplus
        state.open_ends[-1] -= 1
        last = state.open_ends[state.open_ends[-1]]
        state.open_ends[state.place[end]], state.place[last] = last, state.place[end]
    state.load[machine] += surplus


@inlined
def _cut(state: _State, end: int) -> None:
    if state.partner[end] != _OPEN:
        state.load[state.machine[end >> 1]] -= state.surplus[end]
        for freed in (end, 2 * state.partner[end] + 1 - (end & 1)):
            state.partner[freed], state.surplus[freed] = _OPEN, 0.0
            state.open_ends[state.open_ends[-1]], state.place[freed] = freed, state.open_ends[-1]
            state.open_ends[-1] += 1


@inlined
def _keep_if_best(state: _State) -> None:
    makespan = 0.0
    for load in state.load:
        makespan = max(makespan, load)
    cost = makespan + _RECORD_MEAN_WEIGHT * _mean_load(state)
    if cost < state.dials[_RECORD]:
        state.dials[_RECORD] = cost
        for end in range(len(state.partner)):
            state.record[end] = state.partner[end]


@inlined
def _mean_load(state: _State) -> float:
    total = weights = 0.0
    for machine in range(len(state.load)):
        total += state.weight[machine] * state.load[machine]
        weights += state.weight[machine]
    return total / weights


@inlined
def _turn_dials(state: _State, too_many_gaps: bool) -> None:
    """The fee holds the number of gaps, the target follows the mean load, and a busy machine grows dearer."""
    dials, mean, weights = state.dials, _mean_load(state), 0.0
    dials[_FEE] = min(_HIGHEST_FEE, dials[_FEE] * (_FEE_RESPONSE if too_many_gaps else 1 / _FEE_RESPONSE))
    dials[_TARGET] += _TARGET_RESPONSE * (mean + _HEADROOM - dials[_TARGET])
    for machine in range(len(state.load)):
        pressure = min(0.1, max(-0.1, (state.load[machine] - mean) / (abs(mean) + 1)))
        state.weight[machine] = max(1e-3, state.weight[machine] * (1 + _WEIGHT_RESPONSE * pressure))
        weights += state.weight[machine]
    for machine in range(len(state.load)):
        state.weight[machine] *= len(state.load) / weights
