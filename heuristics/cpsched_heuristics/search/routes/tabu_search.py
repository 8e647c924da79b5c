"""Improves one plan at a time by tabu search, for the evolution."""

import numpy as np

from cpsched_heuristics.core.driver import Searchers
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plan, Plant, untimed_plan
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.search.routes.evolution import evolution
from cpsched_heuristics.search.routes.graph import load, new_graph
from cpsched_heuristics.search.routes.memory import new_memory
from cpsched_heuristics.search.routes.network import Network, fits_network, takes_hands
from cpsched_heuristics.search.routes.population import Member, Start
from cpsched_heuristics.search.routes.tabu import walk

_THRIFTS = (0, 4, 16, 48)  # the quickest machines matter much in some shops, and mislead in others
_ITERATION_WORK = 50  # for each operation
_CHILDREN = 300
_LEAST_EFFORT = 10  # iterations for each operation
_LONGEST_BAN = 1000
_SLICE_WORK = 3_000_000


def suits_tabu(plant: Plant) -> bool:
    has_routes = len(plant.operations) > len(plant.jobs)
    return (has_routes or (takes_hands(plant) and not plant.setup_times.any())) and fits_network(plant)


def tabu_searchers(run: PlantRun) -> Searchers[Plan]:
    return evolution(run, TabuSearch)


class TabuSearch:
    """An iteration is one move. A walk ends when half its effort has gone by without a better plan."""

    manners, generations = len(_THRIFTS), 12

    def __init__(self, plant: Plant, network: Network, stream: Stream) -> None:
        self.iteration_work = _ITERATION_WORK * len(network.steps)
        self._network, self._stream = network, stream
        self._graph, self._spare, self._memory = new_graph(network), new_graph(network), new_memory(network)
        self._state = self._memory.state[0]
        self._patience = self._manner = 0

    def effort(self, iterations: float) -> int:
        return int(max(_LEAST_EFFORT * len(self._network.steps), iterations / _CHILDREN))

    def begin(self, start: Start, effort: int) -> None:
        state, self._patience, self._manner = self._state, effort // 2, start.manner
        state.cost, state.best_cost = load(self._network, self._graph, start.order, start.option), NEVER
        state.iteration, state.thrift = state.iteration + _LONGEST_BAN, _THRIFTS[start.manner]
        walk(self._network, self._graph, self._memory, self._stream, 0, 0)

    def advance(self, iterations: int) -> int:
        began = int(self._state.iteration)
        iterations = min(iterations, int(self._state.improved_at) + self._patience - began)
        walk(self._network, self._graph, self._memory, self._stream, iterations, _SLICE_WORK)
        return int(self._state.iteration) - began

    def best_cost(self) -> int:
        return int(self._state.best_cost)

    def best_plan(self) -> Plan:
        """By start, which is the order in which resources should serve."""
        memory, spare = self._memory, self._spare
        load(self._network, spare, memory.best_order, memory.best_option)
        nodes = spare.nodes[: len(spare.order)]
        return untimed_plan(np.lexsort((nodes.rank, nodes.end - nodes.time)), memory.best_option.copy())

    def finish(self) -> Member:
        plan, nodes = self.best_plan(), self._spare.nodes[: len(self._spare.order)]
        midway = np.lexsort((nodes.rank, nodes.end - nodes.time - nodes.tail))  # between earliest and latest starts
        return Member.of(self._network, self.best_cost(), plan._replace(order=midway), self._manner)
