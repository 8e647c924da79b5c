"""Tabu search: move one operation of a critical path, to the place where heads and tails promise the most."""

from cpsched_heuristics.core.plant.tables import NONE
from cpsched_heuristics.core.randomness import Stream, random_below
from cpsched_heuristics.core.records import Row, Table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.references import by_reference
from cpsched_heuristics.search.routes.graph import (
    Graph,
    closes_no_cycle,
    may_go_after,
    may_go_before,
    move,
    setup_between,
    start_after,
)
from cpsched_heuristics.search.routes.memory import FINE, REACH, Memory, ban_ends, consider, pair
from cpsched_heuristics.search.routes.network import Network
from cpsched_heuristics.search.routes.reinsertion import forbid_return, judge_path

_ORDER_BAN = 7  # the least iterations for which two operations do not trade places again
_RETURN_BAN, _LEAVING_BAN = 8, 6  # the same for going back to a machine, and for leaving the new one


@kernel
def walk(network: Network, graph: Graph, memory: Memory, stream: Stream, iterations: int, work: int) -> None:
    """Go on from the graph as it is, for so many iterations or so much work, and keep the best plan in `memory`."""
    network, graph, memory = by_reference(network), by_reference(graph), by_reference(memory)
    state, nodes = memory.state[0], graph.nodes
    last_iteration, state.work = state.iteration + iterations, 0
    while True:
        if state.cost < state.best_cost:
            state.best_cost, state.improved_at = state.cost, state.iteration
            for index in range(len(graph.order)):
                memory.best_order[index], memory.best_option[index] = graph.order[index], nodes[index].option
        if state.iteration >= last_iteration or state.work >= work:
            return
        state.iteration, state.work = state.iteration + 1, state.work + len(nodes)
        state.score, state.operation = NEVER, NONE
        for ring in range(len(memory.cursors)):
            head = len(graph.order) + ring
            memory.cursors[ring] = nodes[head].before if ring < len(network.machines) else graph.grips[head].before
        last = _end_of_path(network, nodes, state.cost, stream)
        if network.hands:
            judge_path(network, graph, memory, stream, last)
        while last != NONE and not network.hands:  # back along a random critical path, block by block
            first, size = last, 1
            while waits_for_machine(network, nodes, nodes[first], stream):
                first, size = nodes[first].before, size + 1
            _judge_block(network, nodes, memory, stream, first, last, size)
            last = awaited(network, nodes, first)
        if state.operation != NONE:
            if network.hands:
                forbid_return(graph, memory, stream)
            else:
                _forbid_return(nodes, memory, stream, len(graph.order))
            state.cost = move(network, graph, state.operation, state.option, state.before, state.held)


@inlined
def _end_of_path(network: Network, nodes: Table, cost: int, stream: Stream) -> int:
    last, ties = NONE, 0
    for operation in network.lasts:
        if nodes[operation].end + nodes[operation].delivery == cost:
            ties += 1
            last = operation if ties == 1 or random_below(stream, ties) == 0 else last
    return last


@inlined
def waits_for_machine(network: Network, nodes: Table, node: Row, stream: Stream) -> bool:
    if node.before >= len(network.steps) or nodes[node.before].end + node.setup + node.time != node.end:
        return False
    return start_after(network, -NEVER, node.arrival, node.setup) + node.time < node.end or random_below(stream, 2) == 0


@inlined
def awaited(network: Network, nodes: Table, operation: int) -> int:
    """The linked operation that sets this one's start, or NONE."""
    node, step, awaited = nodes[operation], network.steps[operation], NONE
    for index in range(step.first_link, step.end_link):
        link = network.links[index]
        if start_after(network, -NEVER, nodes[link.operation].end + link.lag, node.setup) + node.time == node.end:
            awaited = link.operation
    return awaited


@inlined
def _judge_block(
    network: Network, nodes: Table, memory: Memory, stream: Stream, first: int, last: int, size: int
) -> None:
    """Without setups, a new order in a block can gain only by giving it another first or last operation."""
    opening, operation, anywhere = nodes[first], first, network.has_setups
    new_first = opening.before < len(network.steps) or opening.arrival > nodes[opening.before].end
    new_last = nodes[last].rest > 0
    for place in range(size):
        ahead = size - 1 - place
        if ahead and (anywhere or (place == 0 and new_first)):
            _judge_later_places(network, nodes, memory, stream, operation, 1, min(ahead + anywhere, REACH))
        elif ahead and (new_last or place == 0) and ahead <= REACH:
            _judge_later_places(network, nodes, memory, stream, operation, ahead, ahead)
        if place and (anywhere or (ahead == 0 and new_last)):
            _judge_earlier_places(network, nodes, memory, stream, operation, 2, min(place + anywhere, REACH))
        elif place > 1 and new_first and place <= REACH:
            _judge_earlier_places(network, nodes, memory, stream, operation, place, place)
        step = network.steps[operation]
        if step.end_option - step.first_option > 1:
            _judge_other_machines(network, nodes, memory, stream, operation)
        operation = nodes[operation].after


@inlined
def _judge_later_places(
    network: Network, nodes: Table, memory: Memory, stream: Stream, operation: int, nearest: int, farthest: int
) -> None:
    """Estimate the longest path through the operation and those that it passes, for each distance in the range."""
    state, node = memory.state[0], nodes[operation]
    free, row, other, longest, tabu = int(nodes[node.before].end), nodes[node.before].row, node.after, 0, False
    for distance in range(1, farthest + 1):
        if other >= len(network.steps) or not may_go_after(network, nodes, operation, other):
            break
        passed = nodes[other]
        free = (
            start_after(network, free, passed.arrival, setup_between(network, row, other, passed.column)) + passed.time
        )
        row, longest, state.work = passed.row, max(longest, free + passed.rest), state.work + 4
        if FINE * longest > state.score:
            break
        tabu |= memory.pair_until[pair(other, operation)] > state.iteration
        if distance >= nearest:
            start = start_after(network, free, node.arrival, setup_between(network, row, operation, node.column))
            onward = nodes[passed.after].tail + setup_between(
                network, node.row, passed.after, nodes[passed.after].column
            )
            estimate = max(longest, start + node.time + max(node.rest, onward))
            consider(state, stream, estimate, 0, tabu, operation, node.option, other)
        other = passed.after


@inlined
def _judge_earlier_places(
    network: Network, nodes: Table, memory: Memory, stream: Stream, operation: int, nearest: int, farthest: int
) -> None:
    state, node = memory.state[0], nodes[operation]
    tail, following, other, longest, tabu = int(nodes[node.after].tail), node.after, node.before, 0, False
    for distance in range(1, farthest + 1):
        if other >= len(network.steps) or not may_go_before(network, nodes, operation, other):
            break
        passed = nodes[other]
        tail = (
            max(tail + setup_between(network, passed.row, following, nodes[following].column), passed.rest)
            + passed.time
        )
        longest, state.work = max(longest, passed.arrival + tail), state.work + 4
        if FINE * longest > state.score:
            break
        tabu |= memory.pair_until[pair(operation, other)] > state.iteration
        if distance >= nearest:
            before = nodes[passed.before]
            start = start_after(
                network, before.end, node.arrival, setup_between(network, before.row, operation, node.column)
            )
            onward = tail + setup_between(network, node.row, other, passed.column)
            estimate = max(longest, start + node.time + max(node.rest, onward))
            consider(state, stream, estimate, 0, tabu, operation, node.option, passed.before)
        following, other = other, passed.before


@inlined
def _judge_other_machines(network: Network, nodes: Table, memory: Memory, stream: Stream, operation: int) -> None:
    """Try the places from the last that does not delay its start to the first that adds nothing to its tail."""
    state, node, step, count = memory.state[0], nodes[operation], network.steps[operation], len(network.steps)
    linked = 0
    for index in range(step.first_link, step.end_link):
        linked = max(linked, nodes[network.links[index].operation].end + network.links[index].lag)
    closed_up = nodes[node.before].end + nodes[node.after].tail
    closed_up += setup_between(network, nodes[node.before].row, node.after, nodes[node.after].column)
    for option in range(step.first_option, step.end_option):
        mode = network.modes[option]
        arrival, extra = max(linked, mode.release), state.thrift * (mode.time - node.time)
        if option == node.option or FINE * max(closed_up, arrival + mode.time + node.rest) + extra > state.score:
            continue
        before = memory.cursors[mode.machine]
        while before < count and nodes[before].end > arrival:
            before = nodes[before].before
        while nodes[before].after < count and nodes[nodes[before].after].end <= arrival:
            before = nodes[before].after
        memory.cursors[mode.machine] = before
        tabu = max(memory.option_until[option], memory.option_until[node.option]) > state.iteration
        for _ in range(REACH):
            after, state.work = nodes[before].after, state.work + 6
            setup = setup_between(network, nodes[before].row, operation, mode.column)
            onward = nodes[after].tail + setup_between(network, mode.row, after, nodes[after].column)
            end = start_after(network, nodes[before].end, arrival, setup) + mode.time
            estimate = max(closed_up, end + max(node.rest, onward))
            if FINE * estimate + extra <= state.score and closes_no_cycle(network, nodes, operation, before, after):
                consider(state, stream, estimate, extra, tabu, operation, option, before)
            if after >= count or onward <= node.rest:
                break
            before = after


@inlined
def _forbid_return(nodes: Table, memory: Memory, stream: Stream, count: int) -> None:
    state = memory.state[0]
    operation, node = state.operation, nodes[state.operation]
    if state.option != node.option:
        memory.option_until[node.option] = ban_ends(state, stream, _RETURN_BAN)
        memory.option_until[state.option] = ban_ends(state, stream, _LEAVING_BAN)
        return
    until, other = ban_ends(state, stream, _ORDER_BAN), operation
    if state.before < count and nodes[state.before].rank > node.rank:
        while other != state.before:
            other = nodes[other].after
            memory.pair_until[pair(operation, other)] = until
    else:
        while nodes[other].before != state.before:
            other = nodes[other].before
            memory.pair_until[pair(other, operation)] = until
