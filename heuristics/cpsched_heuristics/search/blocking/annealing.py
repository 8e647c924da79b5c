"""Annealing whose move takes a few whole jobs out, and inserts each again at its best."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.costs import terms_of, urgency
from cpsched_heuristics.core.driver import Cycle, Search, Searchers
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import NONE, Plan, Plant
from cpsched_heuristics.core.randomness import Stream, random_below
from cpsched_heuristics.core.records import Floats, Ints, Table, record, table
from cpsched_heuristics.core.run import Incumbent, Score
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel
from cpsched_heuristics.jit.integers import signed
from cpsched_heuristics.jit.references import by_reference
from cpsched_heuristics.search.blocking.costs import cost_of, free_until, price_delays
from cpsched_heuristics.search.blocking.graph import (
    DEADLOCK,
    Graph,
    connect_job,
    link,
    measure_paths,
    new_graph,
    remove_job,
    time_graph,
)
from cpsched_heuristics.search.blocking.insertion import Inserter, insert_job, new_inserter
from cpsched_heuristics.search.blocking.line import is_line
from cpsched_heuristics.search.parallel.thermostat import adjusted, allowance, cooling

_HOT, _MILD = 0.25, 0.01  # shares of moves that go uphill as a cycle begins
_COOLING = 12
_MOVES_TO_RECOVER = 10_000  # for each job: a short cycle is hot in proportion
_CYCLE_WORK = 2_000_000  # for each pair of a job and an operation
_FIRST_TEMPERATURE = 0.03  # typical operations
_OPERATION_WORK, _GAP_WORK = 40, 30
_MOST_TAKEN = 3
_FINE = 10  # times the cost of delaying everything

_TIMES = record(wide="option event setup_start start")


class Walk(NamedTuple):
    graph: Graph
    inserter: Inserter
    current: Table  # nodes
    best: Table  # [operation]
    costs: Ints  # of those two
    temperature: Floats  # one
    taken: Ints  # jobs
    is_path: bool  # the goal is one maximum, so the cost of an insertion is exact


def insertion_searchers(run: PlantRun) -> Searchers[Plan]:
    return Searchers(run, partial(JobInsertion, run.plant))


def suits_job_insertion(plant: Plant) -> bool:
    """One order for all stages is kept only where no job can overtake."""
    if plant.options.max_wait.min() < NEVER:
        return False
    inner = np.delete(plant.options.machine, plant.jobs.last)
    return not plant.permutation or (is_line(plant) and bool(plant.machines.blocks[inner].all()))


class JobInsertion(Search[Plan]):
    source = "job insertion"

    def __init__(self, plant: Plant, stream: Stream, worker: int) -> None:
        goal, urgencies = plant.goals[0], urgency(plant.job_costs[0], plant.typical)
        rate = float(goal.makespan + goal.max_tardiness + goal.setup + urgencies.mean())
        self._plant, self._stream, graph = plant, stream, new_graph(plant, _FINE * (1 + rate + urgencies.sum()))
        self._hot, self._empty = _HOT, graph.nodes.copy()
        terms = terms_of(plant.goals[:1], plant.job_costs[0]) | plant.features & Feature.DEADLINES
        self.cycle_work = _CYCLE_WORK * len(plant.jobs) * len(plant.operations)
        self._walk = Walk(
            graph=graph,
            inserter=new_inserter(plant),
            current=graph.nodes.copy(),
            best=table(len(plant.operations), _TIMES),
            costs=np.full(2, NEVER),
            temperature=np.array([_FIRST_TEMPERATURE * plant.typical * rate]),
            taken=np.zeros(min(_MOST_TAKEN, len(plant.jobs)), np.int64),
            is_path=terms in (Feature.MAKESPAN, Feature.MAX_TARDINESS),
        )

    def begin(self, best: Incumbent[Plan], cycle: Cycle) -> None:
        """Steps that take no time can make circles that the graph cannot time. It then begins job by job."""
        self._hot = float(np.clip(cycle.iterations / len(self._plant.jobs) / _MOVES_TO_RECOVER, _MILD, _HOT))
        for order in (best.schedule.order, np.arange(len(best.end))):
            self._walk.graph.nodes[:] = self._empty
            if _load(self._plant, self._walk, order, best.schedule.option):
                break

    def advance(self, progress: float, work: int, iterations: int) -> int:
        return _anneal(
            self._plant, self._walk, self._stream, cooling(self._hot, self._hot / _COOLING, progress), work, iterations
        )

    def best_score(self) -> Score:
        """A broken rule shows as a high cost."""
        return 0, int(self._walk.costs[1])

    def best_schedule(self) -> Plan:
        best = self._walk.best
        return Plan(
            np.lexsort((best.event, best.start)), best.option.copy(), best.setup_start.copy(), best.start.copy()
        )


@kernel
def _load(plant: Plant, walk: Walk, order: Ints, option: Ints) -> bool:
    plant, walk = by_reference(plant), by_reference(walk)
    for operation in order:
        link(plant, walk.graph, operation, option[operation], len(order) + plant.options[option[operation]].machine)
    for job in range(len(plant.jobs)):
        connect_job(plant, walk.graph, job)
    if time_graph(plant, walk.graph) == DEADLOCK:
        return False
    _keep(walk, cost_of(plant, walk.graph)[0])
    return True


@inlined
def _copy(source: Table, target: Table) -> None:
    for node in range(len(source)):
        target[node] = source[node]


@inlined
def _keep(walk: Walk, cost: int) -> None:
    _copy(walk.graph.nodes, walk.current)
    walk.costs[0] = cost
    if cost < walk.costs[1]:
        walk.costs[1] = cost
        for operation, row in enumerate(walk.best):
            node, row.event = walk.graph.nodes[operation], walk.graph.events[operation]
            row.option, row.start = node.option, walk.graph.starts[row.event]
            row.setup_start = row.start - node.setup


@inlined
def _any_step(plant: Plant, stream: Stream, job: int) -> int:
    return signed(plant.jobs[job].first + random_below(stream, plant.jobs[job].last + 1 - plant.jobs[job].first))


@inlined
def _ruin(plant: Plant, walk: Walk, stream: Stream) -> int:
    """Take out jobs, each at even odds a neighbour of the one before. Returns how many."""
    nodes, count, operations = walk.graph.nodes, 0, len(plant.operations)
    operation, wanted = random_below(stream, operations), 1 + random_below(stream, len(walk.taken))
    while count < wanted:
        if operation < operations and nodes[operation].present:
            walk.taken[count], count = plant.operations[operation].job, count + 1
            remove_job(plant, walk.graph, plant.operations[operation].job)
            step = nodes[_any_step(plant, stream, plant.operations[operation].job)]
            operation = signed(step.before if random_below(stream, 2) else step.after)
            if random_below(stream, 2):
                continue
        operation = random_below(stream, operations)
    return count


@inlined
def _recreate(plant: Plant, walk: Walk, stream: Stream, taken: int, limit: float) -> int:
    """The new cost, or NEVER. A job that is out alone must change its place, and at times the first of several."""
    graph, task, cost = walk.graph, walk.inserter.task[0], NEVER
    for index in range(taken + 1):
        count = time_graph(plant, graph)
        if count == DEADLOCK:  # a setup between new neighbours can forbid their swap
            return NEVER
        cost, makespan, max_tardiness = cost_of(plant, graph)
        if index == taken or cost >= limit:
            break
        task.job, task.banned = walk.taken[index], NONE
        if not index and (taken == 1 or random_below(stream, 2)):
            task.banned = _any_step(plant, stream, task.job)
        price_delays(plant, graph, count, makespan, max_tardiness)
        measure_paths(graph, count)
        task.free = free_until(plant, task.job, makespan, max_tardiness)
        task.least, task.limit = (-np.inf, limit - cost) if walk.is_path else (0.0, np.inf)
        if not insert_job(plant, graph, walk.inserter):
            return NEVER
    return cost


@kernel
def _anneal(plant: Plant, walk: Walk, stream: Stream, uphill_share: float, work: int, iterations: int) -> int:
    plant, walk, done = by_reference(plant), by_reference(walk), 0
    walk.inserter.task[0].tries = 0
    while done < iterations and walk.inserter.task[0].tries * _GAP_WORK < work:
        taken, limit = _ruin(plant, walk, stream), min(walk.costs[0] + allowance(stream, walk.temperature[0]), NEVER)
        cost = _recreate(plant, walk, stream, taken, limit)
        walk.temperature[0] = adjusted(walk.temperature[0], uphill_share, walk.costs[0] < cost < limit)
        if cost < limit:
            _keep(walk, cost)
        else:
            _copy(walk.current, walk.graph.nodes)
        done, work = done + 1, work - (1 + taken) * len(plant.operations) * _OPERATION_WORK
    return done
