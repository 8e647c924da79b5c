"""The machines' orders as a graph of starts, and its longest paths.

An operation waits for the step before it, and for its *source*: the operation before it on its machine or, if that one
blocks, that one's next step. A circle of sources with no delay is a swap. Any other circle is a deadlock.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.setups import setup_between
from cpsched_heuristics.core.plant.tables import FORBIDDEN, UNTIL_END, Plant
from cpsched_heuristics.core.records import Floats, Ints, Table, table
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import signed
from cpsched_heuristics.jit.vectors import LANES, add, greatest, load, new_rows, splat, store

NO_PATH, DEADLOCK = -np.inf, -1
BAND = 8  # vectors of distances for each event; it knows so many times 16 events before it
_VOID, _FIRST_ROW = LANES, LANES + BAND  # rows of `distances`, after one for each lane with 0 in it
_FORBIDDEN_LENGTH = 20  # typical operations
_UNTIMED, _WAITING = -1, -2  # in place of an event

NODE = np.dtype(
    [(name, np.int64) for name in ("time", "setup", "delay", "lead", "floor")]
    + [(name, np.uint32) for name in ("option", "before", "after", "source", "row")]
    + [(name, np.bool_) for name in ("first", "last", "present")]
    + [("blocks", np.uint8)],
    align=True,
)
"""It starts no sooner than `delay` after its source, `lead` after the step before, and `floor`. Each machine's
operations are a ring through a node for the machine, which "starts" at 0 and takes until the machine is available."""


class Graph(NamedTuple):
    nodes: Table
    order: Ints  # of the operations that are present
    events: Ints  # [node]: its rank in time, which those of a swap share; 0 for machines
    starts: Ints  # [event]
    tails: Floats  # [event]: the longest path from it to the end
    rates: Floats  # [event]: about what a tick of delay to it costs, once that is not free
    distances: Table  # see `distance`
    queue: Ints
    has_setups: bool
    forbidden: int  # the setup that stands for a forbidden changeover
    fine: float  # for each tick by which a rule is broken


def has_setups(plant: Plant) -> bool:
    return bool(len(plant.setup_keys) or plant.setup_times.any())


def forbidden_setup(plant: Plant) -> int:
    """Longer than any true one."""
    keys, most = plant.setup_keys, int(plant.setup_times.max())
    most = int((keys.own + most * (keys.end_part - keys.first_part).astype(np.int64)).max(initial=most))
    return most + _FORBIDDEN_LENGTH * plant.typical


def new_graph(plant: Plant, fine: float) -> Graph:
    count, size = len(plant.operations), len(plant.operations) + len(plant.machines)
    nodes = table(size, NODE)
    nodes.first[plant.jobs.first] = nodes.last[plant.jobs.last] = True
    nodes.time[count:], nodes.row[count:] = plant.machines.available, plant.machines.first_row
    nodes.before = nodes.after = np.arange(size)
    distances = new_rows(_FIRST_ROW + (count + 1) * BAND).view(np.float32)
    distances[:] = NO_PATH
    np.fill_diagonal(distances[:LANES], 0)
    order, events, starts, queue = (np.zeros(length, np.int64) for length in (count, size, size, 2 * count + 1))
    return Graph(
        nodes,
        order,
        events,
        starts,
        np.zeros(size),
        np.zeros(size),
        distances,
        queue,
        has_setups(plant),
        forbidden_setup(plant),
        fine,
    )


@inlined
def setup_for(plant: Plant, graph: Graph, row: int, option: int) -> int:
    setup = setup_between(plant, row, plant.options[option].column) if graph.has_setups else 0
    return graph.forbidden if setup == FORBIDDEN else setup


@inlined
def leaving(graph: Graph, node: int) -> tuple[int, int]:
    """Its machine is free so long after the start of which node."""
    blocks = graph.nodes[node].blocks
    source = signed(node) + (blocks != 0)
    return source, 0 if blocks and blocks != UNTIL_END else graph.nodes[source].time


@subroutine
def _connect(plant: Plant, graph: Graph, operation: int) -> None:
    if operation >= len(graph.order):
        return
    node = graph.nodes[operation]
    mode, before = plant.options[node.option], graph.nodes[node.before]
    node.setup = setup_for(plant, graph, before.row, node.option)
    source, held = leaving(graph, node.before)
    if source == operation:  # the job stays
        source, held = operation - 1, before.time
    node.source, node.delay = source, held + node.setup
    late_setup = node.setup if plant.setup_after_arrival else 0
    node.lead = 0 if node.first else graph.nodes[operation - 1].time + mode.min_wait + late_setup
    node.floor = max(mode.release + late_setup, plant.operations[operation].not_before)


@inlined
def link(plant: Plant, graph: Graph, operation: int, option: int, after: int) -> None:
    """Put it in front of the node `after`. Once its whole job is linked, call `connect_job`."""
    node, mode = graph.nodes[operation], plant.options[option]
    node.option, node.time, node.row, node.present = option, mode.time, mode.row, True
    node.blocks = 0 if node.last else plant.machines[mode.machine].blocks
    node.before, node.after = graph.nodes[after].before, after
    graph.nodes[node.before].after = graph.nodes[after].before = operation


@inlined
def connect_job(plant: Plant, graph: Graph, job: int) -> None:
    for operation in range(plant.jobs[job].first, plant.jobs[job].last + 1):
        _connect(plant, graph, operation)
        _connect(plant, graph, signed(graph.nodes[operation].after))


@inlined
def remove_job(plant: Plant, graph: Graph, job: int) -> None:
    for operation in range(plant.jobs[job].first, plant.jobs[job].last + 1):
        node = graph.nodes[operation]
        graph.nodes[node.before].after, graph.nodes[node.after].before, node.present = node.after, node.before, False
        _connect(plant, graph, signed(node.after))


@inlined
def _arrival(graph: Graph, operation: int) -> int:
    node = graph.nodes[operation]
    return signed(node.floor if node.first else max(node.floor, graph.starts[graph.events[operation - 1]] + node.lead))


@subroutine
def time_graph(plant: Plant, graph: Graph) -> int:
    """Returns how many operations are in `order`, or DEADLOCK."""
    nodes, events, queue = graph.nodes, graph.events, graph.queue
    read = queued = timed = event = wanted = 0
    for operation in range(len(graph.order)):
        events[operation] = _UNTIMED
    for job in plant.jobs:
        if nodes[job.first].present:
            queue[queued], queued, wanted = job.first, queued + 1, wanted + job.last + 1 - job.first
    while read < queued:
        operation, read = queue[read], read + 1
        start, member, members = _arrival(graph, operation), signed(nodes[operation].source), 1
        if events[member] >= 0:
            start = max(start, graph.starts[events[member]] + nodes[operation].delay)
        else:
            while events[member] == _WAITING and not nodes[member].delay:
                start, member, members = max(start, _arrival(graph, member)), signed(nodes[member].source), members + 1
            if member != operation or nodes[operation].delay:
                events[operation] = _WAITING
                continue
        event += 1
        graph.starts[event] = start
        for _ in range(members):
            events[operation], graph.order[timed], timed = event, operation, timed + 1
            operation = signed(nodes[operation].source)
        for index in range(timed - members, timed):
            operation = graph.order[index]
            queue[queued], queued = operation + 1, queued + (not nodes[operation].last)
            for holder in range(operation - (not nodes[operation].first), operation + 1):
                behind = nodes[holder].after
                if events[behind] == _WAITING and nodes[behind].source == operation:
                    events[behind], queue[queued], queued = _UNTIMED, behind, queued + 1
    return timed if timed == wanted else DEADLOCK


@inlined
def _row(event: int, earlier: int, vector: int) -> int:
    """The row of an earlier event that has the same columns as this vector of `event`."""
    own = vector - (event >> 4) + (earlier >> 4)
    return _FIRST_ROW + earlier * BAND + own if own >= 0 else _VOID


@subroutine
def measure_paths(graph: Graph, count: int) -> None:
    """Fill `distances`, and lengthen `tails`, which come with the paths that end at once."""
    nodes, events, rows, previous = graph.nodes, graph.events, graph.distances, 0
    for index in range(count):
        operation = graph.order[index]
        node, event = nodes[operation], events[operation]
        step, source = 0 if node.first else events[operation - 1], events[node.source]
        source = 0 if source == event else source
        lead, delay = splat(np.float32(node.lead)), splat(np.float32(node.delay))
        for vector in range(BAND):
            row = _FIRST_ROW + event * BAND + vector
            known = row if event == previous else _VOID if vector else event & 15
            by_job = add(load(rows, _row(event, step, vector)), lead)
            by_machine = add(load(rows, _row(event, source, vector)), delay)
            store(rows, row, greatest(load(rows, known), greatest(by_job, by_machine)))
        previous = event
    tails = graph.tails
    for index in range(count - 1, -1, -1):
        operation = graph.order[index]
        node, tail = nodes[operation], tails[events[operation]]
        step, source = 0 if node.first else events[operation - 1], events[node.source]
        tails[step] = max(tails[step], tail + node.lead)
        tails[source] = max(tails[source], tail + node.delay)


@inlined
def distance(graph: Graph, one: int, another: int, if_far: float) -> float:
    """The longest path from one event to another, neither of them a machine's."""
    if one > another:
        return NO_PATH
    vector = (another >> 4) - (one >> 4)
    return np.float64(graph.distances[_FIRST_ROW + another * BAND + vector, one & 15]) if vector < BAND else if_far
