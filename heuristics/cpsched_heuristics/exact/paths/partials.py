"""Partial schedules in a priced network, one path for each machine, and the step from one layer of them to the next.

The machine that is free first follows an arc to a job that is left, or stops. Two partial schedules with the same jobs
left and the same states of the machines can be finished in the same ways, so the dearer is in no best schedule.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NO_JOB, Shop, setup
from cpsched_heuristics.core.shop.timing import job_cost
from cpsched_heuristics.exact.paths.labels import BEST, avoiding, priced_bound, toll
from cpsched_heuristics.exact.paths.network import PathCosts, PathNetwork
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.integers import signed

# A machine's *place* is its state × 2³² + its node. A state is an end, a kind and a row of setups, numbered in order of
# time. A machine that has stopped comes last, and keeps its state: overdue jobs may follow it.
NODE, STOPPED = (1 << 32) - 1, 1 << 62
STOP = -1  # in place of a next node


class Guide(NamedTuple):
    """What the multipliers say about a network. Sets of jobs are words of bits."""

    labels: Floats
    onward: Floats  # [node]: its best label without its own cost
    place: Ints  # [node]
    kind: Ints  # [node]
    ahead: Ints  # [node, word]: the jobs that can still come after it, or be overdue
    forfeit: Floats  # [job]: what being overdue adds to the bound
    regret: NDArray[np.float32]  # [time, job]
    machine: Ints  # [kind]: one of them
    haste: Ints  # [kind, job]: the weight of its end where costs tie
    regard: float = 1.0  # the weight of regrets


class Layer(NamedTuple):
    places: Ints  # [schedule, machine], ascending
    left: Ints  # [schedule, word]
    bound: Floats
    cost: Ints  # of the jobs and setups so far
    tie: Ints
    move: Ints  # by which it was made


class Moves(NamedTuple):
    parent: NDArray[np.int32]
    head: NDArray[np.int32]
    bound: Floats
    promise: Floats


@inlined
def _holds(sets: Ints, row: int, job: int) -> int:
    return int(sets[row, job >> 6] >> (job & 63) & 1)


@kernel
def look_ahead(network: PathNetwork, costs: PathCosts, multipliers: Floats, labels: Floats, ahead: Ints) -> float:
    """Fill `labels`, add to `ahead`, and return the network's bound."""
    for node in range(len(network.job) - 1, -1, -1):
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            head = network.head[arc]
            job = signed(network.job[head])
            ahead[node, job >> 6] |= 1 << (job & 63)
            for word in range(ahead.shape[1]):
                ahead[node, word] |= ahead[head, word]
    return priced_bound(network, costs, multipliers, labels)


@kernel
def list_moves(
    network: PathNetwork,
    costs: PathCosts,
    guide: Guide,
    layer: Layer,
    first: int,
    ceiling: float,
    moves: Moves,
    count: int,
) -> tuple[int, int]:
    """Add those of the schedules from `first` on, while there is room. Returns the next schedule, and the new count."""
    jobs, machines = len(network.overdue), layer.places.shape[1]
    for parent in range(first, len(layer.bound)):
        if count + jobs >= len(moves.bound):
            return parent, count
        node = layer.places[parent, 0] & NODE
        job, now = network.job[node], network.end[node]
        rest, regret = layer.bound[parent] - guide.onward[node], np.float32(0)
        for each in range(jobs):
            regret += guide.regret[now, each] * np.float32(_holds(layer.left, parent, each))
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            head = signed(network.head[arc])
            after = signed(network.job[head])
            if _holds(layer.left, parent, after):
                paid = rest + toll(costs, guide.kind[node], job, after)
                if paid + avoiding(guide.labels, head, float(job)) <= ceiling and _covers(
                    guide, layer, parent, head, after
                ):
                    bound = paid + guide.labels[head, BEST]
                    count = _note(moves, count, parent, head, bound, guide.regard * (regret - guide.regret[now, after]))
        bound = rest + costs.stopping[now]
        if bound <= ceiling and _covers(guide, layer, parent, STOP, NO_JOB):
            if machines == 1 or layer.places[parent, 1] >= STOPPED:
                for each in range(jobs):
                    bound += guide.forfeit[each] if _holds(layer.left, parent, each) else 0.0
            if bound <= ceiling:
                count = _note(moves, count, parent, STOP, bound, guide.regard * float(regret))
    return len(layer.bound), count


@inlined
def _covers(guide: Guide, layer: Layer, parent: int, head: int, job: int) -> bool:
    """Whether each job that the move leaves can still come on some machine. The last row of `ahead` is for none."""
    for word in range(layer.left.shape[1]):
        missed = layer.left[parent, word] & ~guide.ahead[head, word] & ~((job >> 6 == word) << (job & 63))
        for machine in range(1, layer.places.shape[1]):
            if layer.places[parent, machine] < STOPPED:
                missed &= ~guide.ahead[layer.places[parent, machine] & NODE, word]
        if missed:
            return False
    return True


@inlined
def _note(moves: Moves, count: int, parent: int, head: int, bound: float, regret: float) -> int:
    moves.parent[count], moves.head[count] = parent, head
    moves.bound[count], moves.promise[count] = bound, bound + regret
    return count + 1


@kernel
def make_moves(
    shop: Shop, network: PathNetwork, guide: Guide, old: Layer, moves: Moves, slots: NDArray[np.int32], new: Layer
) -> int:
    """Fill `new`, but for the dominated, and return its size. `slots` is an empty hash table, a power of two long."""
    size, machines, words = 0, old.places.shape[1], old.left.shape[1]
    for move in range(len(moves.bound)):
        parent, head = moves.parent[move], moves.head[move]
        _copy(old, parent, new, size)
        place = old.places[parent, 0] + STOPPED
        if head != STOP:
            place, kind = guide.place[head], guide.kind[head]
            job, end = signed(network.job[head]), signed(network.end[head])
            changeover = setup(shop, guide.machine[kind], network.job[old.places[parent, 0] & NODE], job)
            new.left[size, job >> 6] ^= 1 << (job & 63)
            new.cost[size] += job_cost(shop, job, end) + shop.setup_weight * changeover
            new.tie[size] += guide.haste[kind, job] * end
        machine = 0
        while machine + 1 < machines and new.places[size, machine + 1] < place:
            new.places[size, machine] = new.places[size, machine + 1]
            machine += 1
        new.places[size, machine], new.bound[size], new.move[size] = place, moves.bound[move], move

        mixed = 0
        for index in range(words + machines):
            mixed += new.left[size, index] if index < words else new.places[size, index - words] >> 32
            mixed = (mixed ^ mixed >> 29) * 0x5851F42D4C957F2D
        slot = mixed >> 32 & len(slots) - 1
        while slots[slot] >= 0 and not _merged(new, slots[slot], size):
            slot = slot + 1 & len(slots) - 1
        if slots[slot] < 0:
            slots[slot] = size
            size += 1
    return size


@inlined
def _merged(layer: Layer, known: int, fresh: int) -> bool:
    """Whether one of the two can stand for both. It is then left in the row `known`.

    Ties go the way of the network's rule for neighbours. Those that remain may have different arcs, and so both stay.
    """
    differences = 0
    for word in range(layer.left.shape[1]):
        if layer.left[known, word] != layer.left[fresh, word]:
            return False
    for machine in range(layer.places.shape[1]):
        differences |= layer.places[known, machine] ^ layer.places[fresh, machine]
    saving = layer.cost[known] - layer.cost[fresh] or layer.tie[known] - layer.tie[fresh]
    if differences > NODE or (differences and not saving):
        return False
    if saving > 0:
        _copy(layer, fresh, layer, known)
    return True


@inlined
def _copy(source: Layer, row: int, target: Layer, to: int) -> None:
    for machine in range(source.places.shape[1]):
        target.places[to, machine] = source.places[row, machine]
    for word in range(source.left.shape[1]):
        target.left[to, word] = source.left[row, word]
    target.bound[to], target.cost[to] = source.bound[row], source.cost[row]
    target.tie[to], target.move[to] = source.tie[row], source.move[row]
