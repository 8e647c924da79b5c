"""The best way to put a whole job into a graph, by branch and bound over a gap for each of its steps.

The distances between events tell which gaps would close a circle, and how a delay that one step causes comes back to
hold up a later one. So the cost of an insertion is known without timing it.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.costs import cost_at
from cpsched_heuristics.core.plant.tables import UNTIL_END, Plant
from cpsched_heuristics.core.records import Ints, Row, Table, record, table
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import signed
from cpsched_heuristics.search.blocking.graph import NO_PATH, Graph, connect_job, distance, leaving, link, setup_for

_MOST_WAITS = 3  # gaps for which a job waits in a buffer

CHOICE = record(
    real="start end freed harm setups rest",
    wide="option gap blocks waits source latest pushed setup_behind best_option best_gap",
)
"""A step goes in front of the node `gap`, whose event is `pushed` and can then start at `freed`. It follows the event
`source`, and `latest` is the last such event so far. `harm` is the cost of the worst delay so far, `setups` that of
the setups added, and `rest` the least work after this step."""

LABEL = record(real="end cost", wide="stamp")


class Inserter(NamedTuple):
    choices: Table  # [step]
    labels: Table  # [node]: the last visit to the gap in front of it
    cursors: Ints  # [machine]: near the gap that is wanted next
    counts: Ints  # stamps given out, and gaps tried


def new_inserter(plant: Plant) -> Inserter:
    steps, machines = int((plant.jobs.last - plant.jobs.first).max()) + 1, len(plant.machines)
    labels = table(len(plant.operations) + machines, LABEL)
    return Inserter(table(steps, CHOICE), labels, np.zeros(machines, np.int64), np.zeros(2, np.int64))


@inlined
def _is_past(graph: Graph, choices: Table, step: int, node: int) -> bool:
    """Whether the steps before this one already wait for the node."""
    event, earlier = graph.events[node], step - 1
    while event and earlier >= 0 and choices[earlier].latest >= event:
        if distance(graph, event, choices[earlier].source, 0.0) >= 0:
            return True
        earlier -= 1
    return False


@inlined
def _first_gap(graph: Graph, inserter: Inserter, step: int, machine: int) -> int:
    nodes, head, gap = graph.nodes, len(graph.order) + machine, inserter.cursors[machine]
    if not step:
        return signed(nodes[head].after)
    if _is_past(graph, inserter.choices, step, gap):
        gap = signed(nodes[gap].after)
        while _is_past(graph, inserter.choices, step, gap):
            gap = signed(nodes[gap].after)
    else:
        while nodes[gap].before != head and not _is_past(graph, inserter.choices, step, nodes[gap].before):
            gap = signed(nodes[gap].before)
    inserter.cursors[machine] = gap
    return signed(gap)


@inlined
def _harm(graph: Graph, choice: Row) -> float:
    return np.float64(
        graph.rates[choice.pushed] * (choice.freed + graph.tails[choice.pushed]) if choice.pushed else NO_PATH
    )


@inlined
def _try_gap(plant: Plant, graph: Graph, choices: Table, step: int, is_last: bool) -> tuple[bool, bool]:
    """Time a choice. Returns whether it is free of deadlock, and whether later gaps are worth trying."""
    choice, prior = choices[step], choices[max(step - 1, 0)]
    mode, behind = plant.options[choice.option], graph.nodes[choice.gap]
    node, held = leaving(graph, behind.before)
    source, pushed = graph.events[node], graph.events[choice.gap]
    if pushed and distance(graph, pushed, source, 0.0) >= 0:
        return False, True
    setup = setup_for(plant, graph, graph.nodes[behind.before].row, choice.option)
    left, arrival, harm, setups = np.float64(graph.starts[source]), np.float64(mode.release), NO_PATH, 0.0
    holds = step > 0 and prior.blocks != 0
    if holds and prior.pushed:
        circle = distance(graph, prior.pushed, source, 1.0) + held + setup + prior.setup_behind
        if circle + (mode.time if prior.blocks == UNTIL_END else 0) > 0:
            return False, circle <= setup
    for earlier in range(step - holds):
        other = choices[earlier]
        if other.pushed and other.freed > graph.starts[other.pushed]:
            left = max(left, other.freed + distance(graph, other.pushed, source, NO_PATH))
    if step:
        arrival, harm, setups = max(arrival, prior.end + mode.min_wait), prior.harm, prior.setups
    choice.start = max(left + held + setup, arrival + (setup if plant.setup_after_arrival else 0))
    choice.end, choice.source, choice.pushed = choice.start + mode.time, source, pushed
    choice.latest = max(source, prior.latest) if step else source
    if holds:
        prior.freed = (choice.end if prior.blocks == UNTIL_END else choice.start) + prior.setup_behind
        harm = max(harm, _harm(graph, prior))
    choice.blocks = 0 if is_last else plant.machines[mode.machine].blocks
    choice.setup_behind = setup_for(plant, graph, mode.row, behind.option) if pushed else 0
    choice.freed = choice.end + choice.setup_behind
    choice.harm = max(harm, _harm(graph, choice))
    choice.setups = setups + plant.goals[0].setup * np.float64(setup + choice.setup_behind - behind.setup)
    choice.waits += step > 0 and not holds and left + held > arrival
    return True, choice.waits < _MOST_WAITS


@subroutine
def insert_job(
    plant: Plant, graph: Graph, inserter: Inserter, job: int, free: int, least: float, limit: float, banned: int
) -> bool:
    """Where it adds least to the cost, if that is under `limit`. The paths must be measured.

    It may end at `free` without raising a maximum. With a `least` harm below 0, slack counts as a gain.
    The operation `banned` may not go back in front of the node that it was taken from.
    """
    choices, first, steps = inserter.choices, plant.jobs[job].first, plant.jobs[job].last + 1 - plant.jobs[job].first
    rest, stamp, found = 0, inserter.counts[0] + 1, False
    rate = plant.goals[0].makespan + plant.goals[0].max_tardiness
    inserter.counts[0] += steps
    for step in range(steps - 1, -1, -1):
        facts, choices[step].rest = plant.operations[first + step], rest
        shortest = plant.options[facts.first_option].time
        for option in range(facts.first_option, facts.end_option):
            machine, shortest = plant.options[option].machine, min(shortest, plant.options[option].time)
            inserter.cursors[machine] = graph.nodes[len(graph.order) + machine].after
        rest += shortest
    step, goes_on, choices[0].option = 0, False, plant.operations[first].first_option - 1
    while step >= 0:
        choice = choices[step]
        if goes_on and choice.gap < len(graph.order):
            choice.gap = graph.nodes[choice.gap].after
        elif choice.option + 1 < plant.operations[first + step].end_option:
            choice.option, choice.waits = choice.option + 1, 0
            choice.gap = _first_gap(graph, inserter, step, plant.options[choice.option].machine)
        else:
            step, goes_on = step - 1, True
            continue
        inserter.counts[1] += 1
        fits, goes_on = _try_gap(plant, graph, choices, step, step == steps - 1)
        if not fits or (first + step == banned and choice.gap == graph.nodes[banned].after):
            continue
        end, label = choice.end + choice.rest, inserter.labels[choice.gap]
        cost = max(least, choice.harm, rate * (end - free)) + choice.setups
        cost += cost_at(plant.job_costs[0, job], plant.jobs[job].due, signed(end))
        if cost >= limit or (label.stamp == stamp + step and label.end <= end and label.cost <= cost):
            continue
        label.stamp, label.end, label.cost = stamp + step, end, cost
        if step < steps - 1:
            step, goes_on = step + 1, False
            choices[step].option = plant.operations[first + step].first_option - 1
        else:
            limit, found = cost, True
            for each in choices[:steps]:
                each.best_option, each.best_gap = each.option, each.gap
    if found:
        for step in range(steps):
            link(plant, graph, first + step, choices[step].best_option, choices[step].best_gap)
        connect_job(plant, graph, job)
    return found
