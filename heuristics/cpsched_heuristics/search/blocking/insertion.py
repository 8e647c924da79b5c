"""The best way to put a whole job into a graph, by branch and bound over a gap for each of its steps.

The distances between events tell which gaps would close a circle, and how a delay that one step causes comes back to
hold up a later one. So the cost of an insertion is known without timing it.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.plant.tables import UNTIL_END, Plant
from cpsched_heuristics.core.records import Ints, Row, Table, record, table
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import signed
from cpsched_heuristics.search.blocking.costs import job_cost
from cpsched_heuristics.search.blocking.graph import NO_PATH, Graph, connect_job, distance, leaving, link, setup_for

_MOST_WAITS = 3  # gaps for which a job waits in a buffer
_MOST_TRIES = 5  # for each option and node of the plant; long, flexible routes would branch without end
_MOST_LABELS = 1 << 20
_COMPARED = 64  # branches, for the one to follow first

CHOICE = record(
    real="start end freed harm setups rest",
    wide="option gap blocks waits source latest pushed setup_behind best_option best_gap",
)
"""A step goes in front of the node `gap`, whose event is `pushed` and can then start at `freed`. It follows the event
`source`, and `latest` is the last such event so far. `harm` is the cost of the worst delay so far, `setups` that of
the setups added, and `rest` the least work after this step."""

LABEL = record(real="end cost", wide="stamp")
BRANCH = record(real="cost end", narrow="step option gap")

TASK = record(real="least limit", wide="job free banned stamp tries")
"""The job may end at `free` without raising a maximum. With a `least` harm below 0, slack counts as a gain. The
operation `banned` may not go back in front of the node that it was taken from."""


class Inserter(NamedTuple):
    choices: Table  # [step]
    labels: Table  # [step, node]: the last visit to the gap in front of it; in a huge plant, steps share rows
    cursors: Ints  # [machine]: near the gap that is wanted next
    stack: Table  # of branches
    task: Table  # one row


def new_inserter(plant: Plant) -> Inserter:
    steps, machines = int((plant.jobs.last - plant.jobs.first).max()) + 1, len(plant.machines)
    nodes = len(plant.operations) + machines
    rows = max(1, min(steps, _MOST_LABELS // nodes))
    labels = table(rows * nodes, LABEL).reshape(rows, nodes)
    stack = table(nodes + _COMPARED * steps, BRANCH)
    return Inserter(table(steps, CHOICE), labels, np.zeros(machines, np.int64), stack, table(1, TASK))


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


@subroutine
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


@inlined
def _branch(plant: Plant, graph: Graph, inserter: Inserter, step: int, top: int) -> int:
    """Stack the gaps for a step that may lead below the limit. Returns the new top."""
    task, choice, stack = inserter.task[0], inserter.choices[step], inserter.stack
    operation, rate = plant.jobs[task.job].first + step, plant.goals[0].makespan + plant.goals[0].max_tardiness
    for option in range(plant.operations[operation].first_option, plant.operations[operation].end_option):
        choice.option, choice.waits, goes_on = option, 0, True
        gap = _first_gap(graph, inserter, step, plant.options[option].machine)
        while goes_on and top < len(stack):
            choice.gap, task.tries = gap, task.tries + 1
            fits, goes_on = _try_gap(plant, graph, inserter.choices, step, graph.nodes[operation].last)
            if fits and not (operation == task.banned and gap == graph.nodes[operation].after):
                end, label = choice.end + choice.rest, inserter.labels[step % len(inserter.labels), gap]
                cost = max(task.least, choice.harm, rate * (end - task.free)) + choice.setups
                cost += job_cost(plant, graph, task.job, signed(end))
                if cost < task.limit and (label.stamp != task.stamp + step or end < label.end or cost < label.cost):
                    label.stamp, label.end, label.cost = task.stamp + step, end, cost
                    branch, top = stack[top], top + 1
                    branch.cost, branch.end, branch.step, branch.option, branch.gap = cost, end, step, option, gap
            goes_on, gap = goes_on and gap < len(graph.order), signed(graph.nodes[gap].after)
    return top


@inlined
def _best_branch(stack: Table, top: int) -> int:
    """Among the last few, of the latest step."""
    best = top - 1
    for index in range(top - 2, max(top - _COMPARED, -1), -1):
        if stack[index].step != stack[best].step:
            break
        if (stack[index].cost, stack[index].end) < (stack[best].cost, stack[best].end):
            best = index
    return best


@inlined
def _prepare(plant: Plant, graph: Graph, inserter: Inserter, first: int, steps: int) -> None:
    rest = 0
    for step in range(steps - 1, -1, -1):
        facts, inserter.choices[step].rest = plant.operations[first + step], rest
        shortest = plant.options[facts.first_option].time
        for option in range(facts.first_option, facts.end_option):
            machine, shortest = plant.options[option].machine, min(shortest, plant.options[option].time)
            inserter.cursors[machine] = graph.nodes[len(graph.order) + machine].after
        rest += shortest
    inserter.task[0].stamp += len(inserter.choices)


@subroutine
def insert_job(plant: Plant, graph: Graph, inserter: Inserter) -> bool:
    """Put the task's job where it adds least to the cost, if that is under the limit. The paths must be measured."""
    task, choices, stack = inserter.task[0], inserter.choices, inserter.stack
    first, steps = plant.jobs[task.job].first, plant.jobs[task.job].last + 1 - plant.jobs[task.job].first
    _prepare(plant, graph, inserter, first, steps)
    gives_up_at, top, step, found = task.tries + _MOST_TRIES * (len(plant.options) + len(graph.nodes)), 0, 0, False
    while task.tries < gives_up_at:
        if step < steps:
            top = _branch(plant, graph, inserter, step, top)
        if not top:
            break
        best = _best_branch(stack, top)
        branch, step = stack[best], steps
        if branch.cost < task.limit:
            choices[branch.step].option, choices[branch.step].gap, step = branch.option, branch.gap, branch.step + 1
            _try_gap(plant, graph, choices, branch.step, step == steps)
            if step == steps:
                task.limit, found = branch.cost, True
                for each in choices[:steps]:
                    each.best_option, each.best_gap = each.option, each.gap
        stack[best], top = stack[top - 1], top - 1
    if found:
        for step in range(steps):
            link(plant, graph, first + step, choices[step].best_option, choices[step].best_gap)
        connect_job(plant, graph, task.job)
    return found
