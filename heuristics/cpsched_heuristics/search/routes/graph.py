"""A schedule as a disjunctive graph, with each operation's head and tail kept up to date."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Ints, Row, Table, table
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.references import by_reference
from cpsched_heuristics.search.routes.network import Network, small_record

NODE = small_record(
    "before after earlier later rank row column option", "time setup release delivery arrival end rest tail"
)
"""One cache line. `before` and `after` link a machine's operations into a ring through its head. `earlier` and
`later` are its only links, or the node that stands for nobody. `rest` is the longest path from its end that does not
begin on its machine, and `tail` the longest of all from its start."""

GRIP = small_record("before after", "sooner shorter")
"""A second ring, of the operations of one hand; one without a hand lies between nobody and nobody. While an operation
is lifted out for an estimate, its neighbours end `sooner` or have a `shorter` tail."""


class Graph(NamedTuple):
    nodes: Table  # operations, the heads of machines and of hands, and nobody
    grips: Table  # [node]
    order: NDArray[np.uint32]  # topological; a node's `rank` is its place here
    held: NDArray[np.uint32]  # scratch
    marked: NDArray[np.bool_]  # scratch, all false between calls


def new_graph(network: Network) -> Graph:
    steps, count, machines = network.steps, len(network.steps), network.machines
    nodes = table(count + len(machines) + network.hands + 1, NODE)
    nodes.earlier = nodes.later = len(nodes) - 1
    if not network.has_lags_or_joins:
        linked, followed = steps.first_link < steps.end_link, steps.first_follower < steps.end_follower
        nodes.earlier[:count][linked] = network.links.operation
        nodes.later[:count][followed] = network.followers.operation
    nodes.delivery[:count] = steps.delivery
    heads = nodes[count : count + len(machines)]
    heads.end, heads.row = machines.available, machines.first_row
    return Graph(
        nodes,
        table(len(nodes), GRIP),
        np.zeros(count, np.uint32),
        np.zeros(count, np.uint32),
        np.zeros(len(nodes), bool),
    )


@inlined
def setup_between(network: Network, row: int, operation: int, column: int) -> int:
    """`operation` may be a head, which ends the machine's ring."""
    return int(network.setups[row + column]) if network.has_setups and operation < len(network.steps) else 0


@inlined
def start_after(network: Network, free: int, arrival: int, setup: int) -> int:
    return max(free + setup, arrival + setup if network.setup_after_arrival else arrival)


@inlined
def end_with_hand(network: Network, free: int, hand_free: int, arrival: int, setup: int, time: int) -> int:
    return max(start_after(network, free, arrival, setup), hand_free + setup * network.hands_set_up) + time


@inlined
def tail_for_hand(network: Network, node: Row) -> int:
    return int(node.tail + node.setup * network.hands_set_up)


@inlined
def _grip(grips: Table, operation: int, before: int) -> None:
    grip = grips[operation]
    grip.before, grip.after = before, grips[before].after
    if before != len(grips) - 1:
        grips[grip.after].before = grips[before].after = operation


@inlined
def _link(network: Network, nodes: Table, operation: int, option: int, before: int) -> None:
    node, mode = nodes[operation], network.modes[option]
    node.option, node.time, node.release, node.row, node.column = option, mode.time, mode.release, mode.row, mode.column
    node.before, node.after = before, nodes[before].after
    nodes[node.after].before = nodes[before].after = operation
    _renew_setup(network, nodes, operation)
    _renew_setup(network, nodes, node.after)


@inlined
def _renew_setup(network: Network, nodes: Table, operation: int) -> None:
    node = nodes[operation]
    node.setup = setup_between(network, nodes[node.before].row, operation, node.column)


@kernel
def load(network: Network, graph: Graph, order: Ints, option: Ints) -> int:
    """Make the graph that of a plan, and return its cost."""
    network, graph = by_reference(network), by_reference(graph)
    nodes, count = graph.nodes, len(order)
    for head in range(count, len(nodes)):
        nodes[head].before = nodes[head].after = graph.grips[head].before = graph.grips[head].after = head
    for rank in range(count):
        operation = graph.order[rank] = order[rank]
        nodes[operation].rank = rank
        _link(
            network, nodes, operation, option[operation], nodes[count + network.modes[option[operation]].machine].before
        )
        _grip(graph.grips, operation, graph.grips[count + network.modes[option[operation]].hand].before)
    return _retime(network, graph, count, count)


@subroutine
def _retime(network: Network, graph: Graph, heads: int, tails: int) -> int:
    """Renew the heads of so many last operations and the tails of so many first ones, and return the cost."""
    nodes, order, low, high = graph.nodes, graph.order, len(graph.order) - heads, tails - 1
    if network.has_setups or network.has_lags_or_joins:
        _retime_in_full(network, graph, low, high)
    else:
        for operation in order[low:]:
            node = nodes[operation]
            arrival = node.arrival = max(nodes[node.earlier].end, node.release)
            node.end = max(nodes[node.before].end, arrival) + node.time
        for rank in range(high, -1, -1):
            node = nodes[order[np.uint32(rank)]]
            rest = node.rest = max(nodes[node.later].tail, node.delivery)
            node.tail = max(nodes[node.after].tail, rest) + node.time
    cost = 0
    for operation in network.lasts:
        cost = max(cost, nodes[operation].end + nodes[operation].delivery)
    return cost


@inlined
def _retime_in_full(network: Network, graph: Graph, low: int, high: int) -> None:
    nodes = graph.nodes
    for operation in graph.order[low:]:
        node, step = nodes[operation], network.steps[operation]
        arrival = node.release
        for index in range(step.first_link, step.end_link):
            arrival = max(arrival, nodes[network.links[index].operation].end + network.links[index].lag)
        free, hand_free = nodes[node.before].end, nodes[graph.grips[operation].before].end if network.hands else 0
        node.arrival, node.end = arrival, end_with_hand(network, free, hand_free, arrival, node.setup, node.time)
    for rank in range(high, -1, -1):
        node, step = nodes[graph.order[rank]], network.steps[graph.order[rank]]
        rest = node.delivery
        for index in range(step.first_follower, step.end_follower):
            later = nodes[network.followers[index].operation]
            rest = max(rest, network.followers[index].lag + later.tail + later.setup * network.setup_after_arrival)
        handed = tail_for_hand(network, nodes[graph.grips[graph.order[rank]].after]) if network.hands else 0
        node.rest, node.tail = rest, max(nodes[node.after].tail + nodes[node.after].setup, handed, rest) + node.time


@inlined
def may_lead_to(one: Row, other: Row) -> bool:
    """False only if there is no path from one operation to the other."""
    fits = (one.end <= other.end - other.time) & (one.tail - one.time >= other.tail)
    return bool((one.rank == other.rank) | ((one.rank < other.rank) & fits))


@inlined
def may_go_after(network: Network, nodes: Table, operation: int, other: int) -> bool:
    """True only if nothing that waits for `operation` leads to the operation `other`."""
    if not network.has_lags_or_joins:
        later = nodes[operation].later
        return bool(later == len(nodes) - 1 or not may_lead_to(nodes[later], nodes[other]))
    clear = True
    for index in range(network.steps[operation].first_follower, network.steps[operation].end_follower):
        clear &= not may_lead_to(nodes[network.followers[index].operation], nodes[other])
    return clear


@inlined
def may_go_before(network: Network, nodes: Table, operation: int, other: int) -> bool:
    if not network.has_lags_or_joins:
        earlier = nodes[operation].earlier
        return bool(earlier == len(nodes) - 1 or not may_lead_to(nodes[other], nodes[earlier]))
    clear = True
    for index in range(network.steps[operation].first_link, network.steps[operation].end_link):
        clear &= not may_lead_to(nodes[other], nodes[network.links[index].operation])
    return clear


@inlined
def closes_no_cycle(network: Network, nodes: Table, operation: int, before: int, after: int) -> bool:
    count = len(network.steps)
    return (before >= count or may_go_after(network, nodes, operation, before)) and (
        after >= count or may_go_before(network, nodes, operation, after)
    )


@inlined
def move(network: Network, graph: Graph, operation: int, option: int, before: int, held: int) -> int:
    """Put an operation after the node `before`, and for its hand after `held`. That must close no cycle.

    Returns the new cost.
    """
    nodes, grips, count = graph.nodes, graph.grips, len(graph.order)
    node, grip = nodes[operation], grips[operation]
    left, low, high = node.after, int(node.rank), int(node.rank)
    nodes[node.before].after, nodes[left].before = left, node.before
    grips[grip.before].after, grips[grip.after].before = grip.after, grip.before
    grip.before = grip.after = len(nodes) - 1
    _renew_setup(network, nodes, left)
    _link(network, nodes, operation, option, before)
    for ring in range(2 if network.hands else 1):
        if ring:
            _grip(grips, operation, held)
        earlier, later = (grip.before, grip.after) if ring else (node.before, node.after)
        if earlier < count and nodes[earlier].rank > node.rank:
            high = max(high, nodes[earlier].rank)
            _reorder(network, graph, int(node.rank), int(nodes[earlier].rank), 1)
        elif later < count and nodes[later].rank < node.rank:
            low = min(low, nodes[later].rank)
            _reorder(network, graph, int(node.rank), int(nodes[later].rank), -1)
    if network.setup_after_arrival or network.hands_set_up:  # a new setup then lengthens the tails of what it waits for
        high = max(high, nodes[left].rank, nodes[node.after].rank)
    return _retime(network, graph, count - low, high + 1)


@inlined
def _reorder(network: Network, graph: Graph, origin: int, goal: int, direction: int) -> None:
    """Take the operation at rank `origin` past rank `goal`, with all between them that must stay beyond it."""
    nodes, order, marked, held, place = graph.nodes, graph.order, graph.marked, 0, origin
    for rank in range(origin, goal + direction, direction):
        operation = order[np.uint32(rank)]
        node = nodes[operation]
        dragged = (rank == origin) | marked[node.before if direction > 0 else node.after]
        if network.has_lags_or_joins:
            step, links = network.steps[operation], network.links if direction > 0 else network.followers
            first, end = (step.first_link, step.end_link) if direction > 0 else (step.first_follower, step.end_follower)
            dragged |= marked[graph.grips[operation].before if direction > 0 else graph.grips[operation].after]
            for index in range(first, end):
                dragged |= marked[links[index].operation]
        else:
            dragged |= marked[node.earlier if direction > 0 else node.later]
        marked[operation], node.rank = dragged, place
        graph.held[np.uint32(held)] = order[np.uint32(place)] = operation
        held, place = held + dragged, place + (0 if dragged else direction)
    for operation in graph.held[:held]:
        order[place], nodes[operation].rank, marked[operation] = operation, place, False
        place += direction
