import numpy as np
import pytest

from cpsched_heuristics.core.plant.tables import untimed_plan
from cpsched_heuristics.core.plant.timing import is_plan, time_plan
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.search.routes.annealing import SweepAnnealing
from cpsched_heuristics.search.routes.graph import load, new_graph
from cpsched_heuristics.search.routes.memory import new_memory
from cpsched_heuristics.search.routes.network import loses_nothing, to_network
from cpsched_heuristics.search.routes.population import Start
from cpsched_heuristics.search.routes.tabu import walk
from cpsched_heuristics.search.routes.tabu_search import TabuSearch
from tests.support.random_routes import plant_of, random_routes, with_people

TWO_STEPS = {
    "machines": [{"id": "A"}, {"id": "B"}],
    "jobs": [{"id": "1", "route": [{"processing": {"A": 3}}, {"processing": {"B": 4}}]}],
}
SHIFT = {"open": [[0, 5]], "repeat": 10}


def job_by_job(plant):
    return np.arange(len(plant.operations)), plant.operations.first_option.astype(np.int64)


@pytest.mark.parametrize("seed", range(24))
def test_every_move_leaves_a_plan_with_true_heads_and_tails(seed):
    plant = plant_of(random_routes(seed, jobs=6, steps=4))
    network, stream, count = to_network(plant, 100), new_stream(seed), len(plant.operations)
    graph, fresh, memory = new_graph(network), new_graph(network), new_memory(network)
    memory.state.cost, memory.state.best_cost = load(network, graph, *job_by_job(plant)), NEVER
    for _ in range(25):
        walk(network, graph, memory, stream, 3, NEVER)
        plan = untimed_plan(graph.order.astype(np.int64), graph.nodes.option[:count].astype(np.int64))
        assert is_plan(plant, plan)
        assert np.array_equal(time_plan(plant, plan).end, graph.nodes.end[:count])
        assert load(network, fresh, plan.order, plan.option) == memory.state.cost[0]
        assert np.array_equal(fresh.nodes.tail, graph.nodes.tail)


@pytest.mark.parametrize("seed", range(24))
def test_moves_with_hands_promise_no_more_than_their_plans_keep(seed):
    plant = plant_of(with_people(random_routes(seed, jobs=6, steps=4), seed))
    network, stream, count = to_network(plant, 100), new_stream(seed), len(plant.operations)
    graph, fresh, memory = new_graph(network), new_graph(network), new_memory(network)
    memory.state.cost, memory.state.best_cost = load(network, graph, *job_by_job(plant)), NEVER
    assert network.hands == 2
    for _ in range(25):
        walk(network, graph, memory, stream, 3, NEVER)
        plan = untimed_plan(graph.order.astype(np.int64), graph.nodes.option[:count].astype(np.int64))
        assert is_plan(plant, plan)
        assert (time_plan(plant, plan).end <= graph.nodes.end[:count]).all()  # true timing also fills gaps
        assert load(network, fresh, plan.order, plan.option) == memory.state.cost[0]
        assert np.array_equal(fresh.nodes.tail, graph.nodes.tail)
        assert np.array_equal(fresh.grips, graph.grips)


@pytest.mark.parametrize("seed", range(12))
def test_a_sweep_promises_no_more_than_its_plan_keeps(seed):
    plant = plant_of(random_routes(seed, jobs=6, steps=4, resources=True))
    annealing = SweepAnnealing(plant, to_network(plant, 100), new_stream(seed))
    annealing.begin(Start(*job_by_job(plant), manner=0), effort=2000)
    while annealing.advance(NEVER):
        assert is_plan(plant, annealing.best_plan())
        assert time_plan(plant, annealing.best_plan()).score <= (0, annealing.best_cost())


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, True),
        ({"calendars": [SHIFT]}, True),
        ({"calendars": [SHIFT | {"on": ["A"]}]}, False),
        ({"calendars": [{"open": [[0, 50]]}]}, False),
        ({"calendars": [SHIFT], "jobs": [TWO_STEPS["jobs"][0] | {"pauses": False}]}, False),
        ({"calendars": [SHIFT], "jobs": [TWO_STEPS["jobs"][0] | {"min_wait": 1}]}, False),
        ({"jobs": [TWO_STEPS["jobs"][0] | {"deadline": 3}]}, False),
        ({"fixed": [{"job": "1", "machine": "A", "start": 1}]}, False),
    ],
)
def test_which_rules_the_network_holds_in_full(changes, expected):
    assert loses_nothing(plant_of(TWO_STEPS | changes)) == expected


def test_times_beyond_32_bits_keep_their_proportions():
    route = [{"processing": {"A": 3 * 10**10 + 1}}, {"processing": {"B": 10**10}}]
    times = to_network(plant_of(TWO_STEPS | {"jobs": [{"id": "1", "route": route}]}), 1).modes.time
    assert times[0] / times[1] == pytest.approx(3)
    assert 2**28 < times.sum() < 2**30


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("improver", [TabuSearch, SweepAnnealing])
def test_modes_beside_a_pool_and_an_unlimited_machine_give_plans(improver, seed):
    document = with_people(random_routes(4 * seed, jobs=6, steps=3), seed)
    document["machines"][2]["unlimited"], document["resources"][0]["capacity"] = True, 2 + 5 * seed
    plant = plant_of(document)
    search = improver(plant, to_network(plant, 100), new_stream(seed))
    search.begin(Start(*job_by_job(plant), manner=seed % improver.manners), effort=1000)
    while search.advance(100):
        assert is_plan(plant, search.best_plan())
    if improver is SweepAnnealing:  # tabu search overlooks a pool
        assert time_plan(plant, search.best_plan()).score <= (0, search.best_cost())
