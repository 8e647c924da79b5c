"""A simulation of the shop floor: whenever a machine falls free, a rule picks the next operation from its queue."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.tables import NONE
from cpsched_heuristics.core.records import Ints, Row, Table, record, table
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.references import by_reference
from cpsched_heuristics.search.routes.network import Network

RULE = record(real="slack overdue lateness backlog")
"""What an entry pays for each tick of slack above and below 0, for having none, and for the next machine's backlog."""

QUEUE = record(wide="free turn first end row", real="backlog setup idle")
"""One machine's: `entries[first:end]`. It chooses next at `turn`. `setup` and `idle` are the prices of a tick."""

ENTRY = record(wide="arrival", real="price latest", narrow="option operation column onward")
"""`price` is the fixed part of its cost; if infinite, it stays out. `onward` is a machine of the next step."""

VISIT = record(wide="waiting option start end")


class Floor(NamedTuple):
    rule: Table  # one row
    queues: Table  # [machine]
    tickets: Table  # [option]: the entry with which it joins a queue
    entries: Table
    visits: Table  # [operation]
    order: Ints  # in which they were picked


def new_floor(network: Network) -> Floor:
    steps, modes = network.steps, network.modes
    queues, tickets = table(len(network.machines), QUEUE), table(len(modes), ENTRY)
    counts = np.bincount(modes.machine, minlength=len(queues))
    queues.first = np.cumsum(counts) - counts
    tickets.option, tickets.column = np.arange(len(modes)), modes.column
    tickets.operation = np.repeat(np.arange(len(steps)), steps.end_option - steps.first_option)
    goes_on = np.append(steps.job[1:] == steps.job[:-1], False)
    onward = np.where(goes_on, modes.machine[np.roll(steps.first_option, -1)].astype(np.int64), NONE)
    tickets.onward = onward[tickets.operation]
    visits, order = table(len(steps), VISIT), np.zeros(len(steps), np.int64)
    return Floor(table(1, RULE), queues, tickets, tickets.copy(), visits, order)


@kernel
def simulate(network: Network, floor: Floor) -> None:
    network, floor = by_reference(network), by_reference(floor)
    for machine in range(len(floor.queues)):
        queue, station = floor.queues[machine], network.machines[machine]
        queue.free, queue.row, queue.end = station.available, station.first_row, queue.first
        queue.turn, queue.backlog = NEVER, 0.0
    for operation in range(len(floor.visits)):
        visit, step = floor.visits[operation], network.steps[operation]
        visit.option, visit.waiting = NONE, step.end_link - step.first_link
        if not visit.waiting:
            _join_queues(network, floor, operation)
    count = 0
    while count < len(floor.order):
        machine = 0
        for other in range(len(floor.queues)):
            machine = other if floor.queues[other].turn < floor.queues[machine].turn else machine
        picked = _pick(network, floor, floor.queues[machine])
        if picked != NONE:
            floor.order[count], count = floor.entries[picked].operation, count + 1
            _begin(network, floor, floor.queues[machine], floor.entries[picked])


@inlined
def _join_queues(network: Network, floor: Floor, operation: int) -> None:
    step, linked = network.steps[operation], 0
    for index in range(step.first_link, step.end_link):
        linked = max(linked, floor.visits[network.links[index].operation].end + network.links[index].lag)
    for option in range(step.first_option, step.end_option):
        if floor.tickets[option].price == np.inf:
            continue
        mode = network.modes[option]
        queue = floor.queues[mode.machine]
        floor.entries[queue.end] = floor.tickets[option]
        arrival = floor.entries[queue.end].arrival = max(linked, mode.release)
        queue.end, queue.turn = queue.end + 1, min(queue.turn, max(queue.free, arrival))


@inlined
def _pick(network: Network, floor: Floor, queue: Row) -> int:
    """The cheapest entry; or NONE, with a later turn, if other machines have taken all that had arrived."""
    rule, entries, now = floor.rule[0], floor.entries, queue.turn
    picked, least, index, first_arrival, backlog = NONE, np.inf, queue.first, NEVER, 0
    while index < queue.end:
        entry = entries[index]
        if floor.visits[entry.operation].option != NONE:
            queue.end -= 1
            entries[index] = entries[queue.end]
            continue
        setup, slack = network.setups[queue.row + entry.column], entry.latest - now
        idle = max(0, entry.arrival - now - (0 if network.setup_after_arrival else setup))
        cost = entry.price + queue.setup * setup + queue.idle * idle
        cost += rule.slack * slack if slack > 0 else rule.overdue * slack + rule.lateness
        if entry.onward != NONE:
            cost += rule.backlog * floor.queues[entry.onward].backlog
        if cost < least:
            picked, least = index, cost
        backlog += entry.arrival <= now
        index, first_arrival = index + 1, min(first_arrival, entry.arrival)
    queue.turn, queue.backlog = max(now, first_arrival), backlog / (backlog + 4)
    return picked if first_arrival <= now else NONE


@inlined
def _begin(network: Network, floor: Floor, queue: Row, entry: Row) -> None:
    visit, step, mode = floor.visits[entry.operation], network.steps[entry.operation], network.modes[entry.option]
    setup = network.setups[queue.row + entry.column]
    visit.option = entry.option
    visit.start = max(queue.free + setup, entry.arrival + (setup if network.setup_after_arrival else 0))
    queue.turn = queue.free = visit.end = visit.start + mode.time
    queue.row = mode.row
    for index in range(step.first_follower, step.end_follower):
        follower = network.followers[index].operation
        floor.visits[follower].waiting -= 1
        if not floor.visits[follower].waiting:
            _join_queues(network, floor, follower)
