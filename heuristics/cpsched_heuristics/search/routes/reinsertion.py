"""Estimates for operations that need a machine and a hand: one move chooses both, and a place with each."""

from cpsched_heuristics.core.plant.tables import NONE
from cpsched_heuristics.core.randomness import Stream, random_below
from cpsched_heuristics.core.records import Table
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.routes.graph import (
    Graph,
    closes_no_cycle,
    end_with_hand,
    may_lead_to,
    setup_between,
    start_after,
    tail_for_hand,
)
from cpsched_heuristics.search.routes.memory import FINE, REACH, TABU, Memory, ban_ends, consider, pair
from cpsched_heuristics.search.routes.network import Network

# The least iterations before parted neighbours meet again, an operation moves again, or it returns to an option.
_NEIGHBOUR_BAN, _MOVING_BAN, _OPTION_BAN = 20, 2, 40


@subroutine
def judge_path(network: Network, graph: Graph, memory: Memory, stream: Stream, operation: int) -> None:
    """Back along a random critical path from its last operation."""
    nodes, count = graph.nodes, len(graph.order)
    while operation != NONE:
        node, grip, linked, awaited, ties = nodes[operation], graph.grips[operation], 0, NONE, 0
        start = node.end - node.time
        for index in range(network.steps[operation].first_link, network.steps[operation].end_link):
            link = network.links[index]
            linked = max(linked, nodes[link.operation].end + link.lag)
            if start_after(network, -TABU, nodes[link.operation].end + link.lag, node.setup) == start:
                awaited, ties = link.operation, 1
        if (
            memory.pair_until[pair(operation, operation)] <= memory.state[0].iteration
            or memory.state[0].operation == NONE
        ):
            _lift(network, graph, operation, True)
            _judge_options(network, graph, memory, stream, operation, linked)
            _lift(network, graph, operation, False)
        if node.before < count and nodes[node.before].end + node.setup == start:
            awaited, ties = node.before if random_below(stream, ties + 1) == 0 else awaited, ties + 1
        if grip.before < count and nodes[grip.before].end + node.setup * network.hands_set_up == start:
            awaited = grip.before if random_below(stream, ties + 1) == 0 else awaited
        operation = awaited


@inlined
def _lift(network: Network, graph: Graph, operation: int, out: bool) -> None:
    """Take it out of both rings, and note what its nearest neighbours gain by that; or undo all this."""
    nodes, grips, count = graph.nodes, graph.grips, len(graph.order)
    node, grip = nodes[operation], grips[operation]
    nodes[node.before].after, nodes[node.after].before = (node.after, node.before) if out else (operation, operation)
    if grip.before != len(nodes) - 1:
        grips[grip.before].after, grips[grip.after].before = (
            (grip.after, grip.before) if out else (operation, operation)
        )
    one, other = node.after, grip.after
    for _ in range(REACH):  # along both rings at once, by rank
        first = one if other >= count or (one < count and nodes[one].rank < nodes[other].rank) else other
        if first >= count:
            break
        own, gain = nodes[first], grips[first].sooner
        if out:
            setup = setup_between(network, nodes[own.before].row, first, own.column)
            free, hand_free = _end(graph, own.before), _end(graph, grips[first].before)
            gain = own.end - end_with_hand(network, free, hand_free, own.arrival, setup, own.time)
        grips[first].sooner, goes_on = gain * out, gain > 0 and own.tail > node.rest
        one = one if one != first else own.after if goes_on else count
        other = other if other != first else grips[first].after if goes_on else count
    one, other = node.before, grip.before
    for _ in range(REACH):
        last = one if other >= count or (one < count and nodes[one].rank > nodes[other].rank) else other
        if last >= count:
            break
        own, gain = nodes[last], grips[last].shorter
        if out:
            onward = _tail(graph, own.after) + setup_between(network, own.row, own.after, nodes[own.after].column)
            handed = tail_for_hand(network, nodes[grips[last].after]) - grips[grips[last].after].shorter
            gain = own.tail - own.time - max(own.rest, onward, handed)
        grips[last].shorter, goes_on = gain * out, gain > 0 and own.end > node.arrival
        one = one if one != last else own.before if goes_on else count
        other = other if other != last else grips[last].before if goes_on else count


@inlined
def _end(graph: Graph, number: int) -> int:
    return int(graph.nodes[number].end - graph.grips[number].sooner)


@inlined
def _tail(graph: Graph, number: int) -> int:
    return int(graph.nodes[number].tail - graph.grips[number].shorter)


@inlined
def _last_ended(graph: Graph, memory: Memory, rings: Table, ring: int, operation: int, moment: int) -> int:
    """The last node of a ring that ends by `moment`. Its cursor is near."""
    count, before = len(graph.order), memory.cursors[ring]
    before = rings[before].before if before == operation else before
    while before < count and _end(graph, before) > moment:
        before = rings[before].before
    while rings[before].after < count and _end(graph, rings[before].after) <= moment:
        before = rings[before].after
    memory.cursors[ring] = before
    return int(before)


@inlined
def _judge_options(network: Network, graph: Graph, memory: Memory, stream: Stream, operation: int, linked: int) -> None:
    """From the last places that do not delay its start, always past the neighbour that adds most to its tail."""
    nodes, grips, state = graph.nodes, graph.grips, memory.state[0]
    node, grip, step = nodes[operation], grips[operation], network.steps[operation]
    closed_up = nodes[node.before].end + nodes[node.after].tail
    closed_up += setup_between(network, nodes[node.before].row, node.after, nodes[node.after].column)
    closed_up = max(closed_up, nodes[grip.before].end + nodes[grip.after].tail)
    for index in range(step.first_option, step.end_option):
        option = network.modes[index].by_time
        mode = network.modes[option]
        arrival, extra = max(linked, mode.release), state.thrift * (mode.time - node.time)
        if FINE * max(closed_up, linked + mode.time + node.rest) + extra > state.score:
            break
        before = _last_ended(graph, memory, nodes, mode.machine, operation, arrival)
        held = _last_ended(graph, memory, grips, mode.hand, operation, arrival)
        for _ in range(REACH):
            after, next_held, state.work = nodes[before].after, grips[held].after, state.work + 12
            setup = setup_between(network, nodes[before].row, operation, mode.column)
            end = end_with_hand(network, _end(graph, before), _end(graph, held), arrival, setup, mode.time)
            onward = _tail(graph, after) + setup_between(network, mode.row, after, nodes[after].column)
            handed = tail_for_hand(network, nodes[next_held]) - grips[next_held].shorter
            estimate = max(closed_up, end + max(node.rest, onward, handed))
            if (
                FINE * estimate + extra <= state.score
                and (estimate != state.cost or mode.machine != network.modes[node.option].machine or extra < 0)
                and (option != node.option or before != node.before or held != grip.before)
                and _is_open(network, nodes, operation, before, after, held, next_held)
            ):
                tabu = _is_tabu(graph, memory, operation, option, before, held)
                if consider(state, stream, estimate, extra, tabu, operation, option, before):
                    state.held = held
            if max(onward, handed) <= node.rest or FINE * (end + node.rest) + extra > state.score:
                break
            before, held = (after, held) if onward >= handed else (before, next_held)


@inlined
def _is_open(
    network: Network, nodes: Table, operation: int, before: int, after: int, held: int, next_held: int
) -> bool:
    count = len(network.steps)
    return (
        closes_no_cycle(network, nodes, operation, before, after)
        and closes_no_cycle(network, nodes, operation, held, next_held)
        and (after >= count or held >= count or not may_lead_to(nodes[after], nodes[held]))
        and (next_held >= count or before >= count or not may_lead_to(nodes[next_held], nodes[before]))
    )


@inlined
def _is_tabu(graph: Graph, memory: Memory, operation: int, option: int, before: int, held: int) -> bool:
    """Whether it has just moved, or would bring together neighbours that have just been parted."""
    now, until = memory.state[0].iteration, memory.pair_until
    tabu = until[pair(operation, operation)] > now
    tabu |= option != graph.nodes[operation].option and memory.option_until[option] > now
    return bool(
        tabu or _rejoins(graph.nodes, memory, operation, before) or _rejoins(graph.grips, memory, operation, held)
    )


@inlined
def _rejoins(rings: Table, memory: Memory, operation: int, before: int) -> bool:
    own, until = rings[operation], memory.pair_until
    latest = max(
        until[pair(before, operation)], until[pair(operation, rings[before].after)], until[pair(own.before, own.after)]
    )
    return bool(before != own.before and latest > memory.state[0].iteration)


@inlined
def forbid_return(graph: Graph, memory: Memory, stream: Stream) -> None:
    state = memory.state[0]
    operation = state.operation
    node, grip, until = graph.nodes[operation], graph.grips[operation], ban_ends(state, stream, _NEIGHBOUR_BAN)
    memory.pair_until[pair(operation, operation)] = ban_ends(state, stream, _MOVING_BAN)
    if state.option != node.option:
        memory.option_until[node.option] = ban_ends(state, stream, _OPTION_BAN)
    if state.before != node.before:
        memory.pair_until[pair(node.before, operation)] = memory.pair_until[pair(operation, node.after)] = until
    if state.held != grip.before:
        memory.pair_until[pair(grip.before, operation)] = memory.pair_until[pair(operation, grip.after)] = until
