"""Annealing for sums over jobs: move one operation on the critical path of a job that costs something."""

import numpy as np

from cpsched_heuristics.compiled import inlined, kernel
from cpsched_heuristics.driver import Searchers
from cpsched_heuristics.plant.routes.evolution import evolution
from cpsched_heuristics.plant.routes.graph import Graph, load, may_go_after, may_go_before, move, new_graph
from cpsched_heuristics.plant.routes.network import Network, keeps_time, network_times
from cpsched_heuristics.plant.routes.population import Member, Start
from cpsched_heuristics.plant.routes.tabu import awaited, closes_no_cycle, waits_for_machine
from cpsched_heuristics.plant.run import PlantRun
from cpsched_heuristics.plant.tables import NONE, Plan, Plant, untimed_plan
from cpsched_heuristics.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.records import Ints, Table, record, table
from cpsched_heuristics.references import by_reference
from cpsched_heuristics.search.parallel.thermostat import adjusted, allowance, cooling
from cpsched_heuristics.shop import NEVER

_ITERATION_WORK = 5  # for each operation
_MOST_OPERATIONS = 1000  # as every move retimes the plan
_DRAWS_FOR_COSTLY_JOB = 8
_FARTHEST = 6  # places on its own machine
_CHILDREN, _LEAST_EFFORT = 16, 100  # the latter in moves for each operation
_UPHILL_SHARES = (0.15, 0.02)  # of the moves, as a child begins and ends
_FEWEST_SLICES, _SLICE_WORK = 50, 1_000_000  # the latter in operations timed

PRICE = record(real="rate late_rate due")
STATE = record(real="cost best_cost temperature uphill_share")


def suits_sums(plant: Plant) -> bool:
    on_routes = len(plant.jobs) < len(plant.operations) <= _MOST_OPERATIONS
    return on_routes and plant.options.max_wait.min() >= NEVER and keeps_time(plant)


def sum_searchers(run: PlantRun) -> Searchers[Plan]:
    return evolution(run, SumAnnealing)


class SumAnnealing:
    """An improver for the evolution. An iteration is one trial move."""

    manners, generations = 1, 8

    def __init__(self, plant: Plant, network: Network, stream: Stream) -> None:
        self.iteration_work = _ITERATION_WORK * len(network.steps)
        self._network, self._stream, self._graph, self._spare = network, stream, new_graph(network), new_graph(network)
        self._prices = prices = table(len(plant.jobs), PRICE)
        prices.rate, prices.late_rate = plant.job_costs[0].rate, plant.job_costs[0].late_rate
        prices.due = network_times(plant, network, plant.jobs.due)
        self._state, self._best = table(1, STATE), np.zeros((2, len(network.steps)), np.int64)
        self._effort = self._done = 0
        self._state.temperature = network.typical * np.mean(prices.rate + prices.late_rate)

    def effort(self, iterations: float) -> int:
        return int(max(_LEAST_EFFORT * len(self._network.steps), iterations / _CHILDREN))

    def begin(self, start: Start, effort: int) -> None:
        load(self._network, self._graph, start.order, start.option)
        self._state.best_cost, self._effort, self._done = np.inf, effort, 0
        self._try(0)

    def advance(self, iterations: int) -> int:
        most = min(_SLICE_WORK // len(self._network.steps), 1 + self._effort // _FEWEST_SLICES)
        moves = min(iterations, most, self._effort - self._done)
        self._state.uphill_share = cooling(*_UPHILL_SHARES, self._done / self._effort)
        self._done += moves
        self._try(moves)
        return moves

    def _try(self, moves: int) -> None:
        try_moves(self._network, self._graph, self._prices, self._state, self._best, self._stream, moves)

    def best_cost(self) -> int:
        return int(self._state[0].best_cost)

    def best_plan(self) -> Plan:
        load(self._network, self._spare, *self._best)
        nodes = self._spare.nodes[: len(self._spare.order)]
        return untimed_plan(np.lexsort((nodes.rank, nodes.end - nodes.time)), self._best[1].copy())

    def finish(self) -> Member:
        return Member.of(self._network, self.best_cost(), self.best_plan(), 0)


@kernel
def try_moves(
    network: Network, graph: Graph, prices: Table, states: Table, best: Ints, stream: Stream, moves: int
) -> None:
    """`best` holds the order and the options of the best plan."""
    network, graph = by_reference(network), by_reference(graph)
    state, nodes = states[0], graph.nodes
    state.cost = _cost(network, nodes, prices)
    for done in range(moves + 1):
        if state.cost < state.best_cost:
            state.best_cost = state.cost
            for index in range(len(graph.order)):
                best[0, index], best[1, index] = graph.order[index], nodes[index].option
        operation, option, before = _choose_move(network, nodes, _critical(network, nodes, prices, stream), stream)
        if done == moves or before == NONE:
            continue
        old_option, old_before = nodes[operation].option, nodes[operation].before
        for undoing in range(2):
            move(network, graph, operation, old_option if undoing else option, old_before if undoing else before)
            cost = _cost(network, nodes, prices)
            if cost <= state.cost + allowance(stream, state.temperature):
                state.temperature = adjusted(state.temperature, state.uphill_share, cost > state.cost)
                state.cost = cost
                break


@inlined
def _cost(network: Network, nodes: Table, prices: Table) -> float:
    cost = 0.0
    for job in range(len(prices)):
        end = nodes[network.lasts[job]].end
        cost += prices[job].rate * end + prices[job].late_rate * max(0.0, end - prices[job].due)
    return cost


@inlined
def _critical(network: Network, nodes: Table, prices: Table, stream: Stream) -> int:
    """A random operation on a costly job's critical path, that waits for its machine or has a choice of them."""
    for _ in range(_DRAWS_FOR_COSTLY_JOB):
        job = random_below(stream, len(prices))
        if prices[job].rate or nodes[network.lasts[job]].end > prices[job].due:
            break
    chosen = operation = int(network.lasts[job])
    seen = 0
    while operation != NONE:
        queues, step = waits_for_machine(network, nodes, nodes[operation], stream), network.steps[operation]
        if queues or step.end_option - step.first_option > 1:
            seen += 1
            chosen = operation if random_below(stream, seen) == 0 else chosen
        operation = nodes[operation].before if queues else awaited(network, nodes, operation)
    return chosen


@inlined
def _choose_move(network: Network, nodes: Table, operation: int, stream: Stream) -> tuple[int, int, int]:
    """An operation, its option, and the node to follow, which is NONE if there is no such move."""
    node, step, count = nodes[operation], network.steps[operation], len(network.steps)
    option = step.first_option + random_below(stream, step.end_option - step.first_option)
    if option != node.option and random_below(stream, 3):
        before = count + network.ways[option].machine
        moment = node.arrival + random_below(stream, 1 + node.end - node.arrival)
        while nodes[before].after < count and nodes[nodes[before].after].end <= moment:
            before = nodes[before].after
        return (
            operation,
            option,
            before if closes_no_cycle(network, nodes, operation, before, nodes[before].after) else NONE,
        )
    # It goes ahead of some of those before it, or the one before it goes behind it and some more.
    ahead, blocker, before = random_below(stream, 2), int(node.before), NONE
    other = blocker if ahead else operation
    for _ in range(int(_FARTHEST ** (random_fraction(stream) ** 2)) * (blocker < count)):
        if other >= count:
            break
        if ahead and may_go_before(network, nodes, operation, other):
            before = other = nodes[other].before
        elif not ahead and may_go_after(network, nodes, blocker, other):
            before, other = other, nodes[other].after
    moved = operation if ahead else blocker
    return moved, int(nodes[moved].option), before
