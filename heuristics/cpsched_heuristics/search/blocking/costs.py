"""What a timed graph costs, and about what a delay to it would."""

from cpsched_heuristics.core.costs import MOST_COST, cost_at
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.placement import overrun
from cpsched_heuristics.core.plant.tables import Plant
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.blocking.graph import NO_PATH, Graph

_FORBIDDEN = int(Feature.FORBIDDEN)
_FELT = 0.5  # of the longest delay to any job, by each job that ends later


@inlined
def _end(graph: Graph, operation: int) -> int:
    return int(graph.starts[graph.events[operation]] + graph.nodes[operation].time)


@inlined
def job_cost(plant: Plant, graph: Graph, job: int, end: int) -> int:
    """With the fine for a missed deadline."""
    fine = min(graph.fine * overrun(plant, end - plant.jobs[job].deadline), MOST_COST / len(plant.jobs))
    return cost_at(plant.job_costs[0, job], plant.jobs[job].due, end) + int(fine)


@subroutine
def cost_of(plant: Plant, graph: Graph) -> tuple[int, int, int]:
    """The first goal, with fines, for the jobs that are present, their makespan and longest delay."""
    goal, cost, makespan, max_tardiness, forbidden = plant.goals[0], 0, 0, 0, 0
    for number, job in enumerate(plant.jobs):
        if graph.nodes[job.last].present:
            end = _end(graph, job.last)
            cost += job_cost(plant, graph, number, end)
            makespan, max_tardiness = max(makespan, end), max(max_tardiness, end - job.due)
            for operation in range(job.first, job.last + 1 if goal.setup or plant.features & _FORBIDDEN else 0):
                cost += goal.setup * graph.nodes[operation].setup
                forbidden += graph.nodes[operation].setup == graph.forbidden
    cost += int(min(graph.fine * plant.typical * forbidden, MOST_COST))
    return cost + goal.makespan * makespan + goal.max_tardiness * max_tardiness, makespan, max_tardiness


@inlined
def free_until(plant: Plant, job: int, makespan: int, max_tardiness: int) -> int:
    """The latest end of a job that raises neither of the goal's maxima."""
    goal, end = plant.goals[0], plant.jobs[job].due + max_tardiness if plant.goals[0].max_tardiness else plant.horizon
    return int(min(end, makespan) if goal.makespan else end)


@inlined
def price_delays(plant: Plant, graph: Graph, count: int, makespan: int, max_tardiness: int) -> None:
    """Begin the `tails`, so that a start plus its tail is the delay past what is free, and fill the `rates`."""
    for event in range(count + 1):
        graph.tails[event], graph.rates[event] = NO_PATH, 0
    for number, job in enumerate(plant.jobs):
        if graph.nodes[job.last].present:
            cost, end, event = plant.job_costs[0, number], _end(graph, job.last), graph.events[job.last]
            free, late = free_until(plant, number, makespan, max_tardiness), end > job.due
            if cost.rate or (cost.late_rate and late):
                free = end
            elif cost.late_rate + cost.late_fee and not late:
                free = min(free, job.due)
            free = min(free, max(end, job.deadline))
            graph.tails[event] = max(graph.tails[event], graph.nodes[job.last].time - free)
            nearness = plant.typical / (plant.typical + free - end)
            graph.rates[event] += (
                _FELT * nearness * (cost.rate + cost.late_rate + cost.late_fee / plant.typical * (not late))
            )
    rate = float(plant.goals[0].makespan + plant.goals[0].max_tardiness)
    for event in range(count, 0, -1):
        rate += graph.rates[event]
        graph.rates[event] = rate
