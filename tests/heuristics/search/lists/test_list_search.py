"""The list search, and the general search under the rules of costs and processes, against exhaustive search."""

import itertools
import random

import numpy as np
import pytest

import cpsched
from cpsched.engine import setups
from cpsched.engine.plant import plant_of
from cpsched.engine.scale import Scale
from cpsched_heuristics.core.driver import Cycle
from cpsched_heuristics.core.plant.arrangement import arranged
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.tables import untimed_plan
from cpsched_heuristics.core.plant.timing import is_plan, time_plan
from cpsched_heuristics.core.randomness import new_stream
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.search.lists.annealing import ListSearch
from cpsched_heuristics.search.lists.sketch import _pegged
from tests.support.exhaustive_rules import best_goals
from tests.support.tiny_plants import KINDS, tiny_problem


def plant_from(document):
    return plant_of(Scale(cpsched.Problem.model_validate(document)))


def goals_of(result):
    return [goal.objective for goal in result.goals or [result]]


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_alone_nearly_always_finds_the_optimum_and_keeps_it_as_a_hint(kind):
    found = []
    for seed in range(12):
        if (best := best_goals(document := tiny_problem(seed, kind))) is not None:
            problem = cpsched.Problem.model_validate(document)
            result = cpsched.solve(problem, method="search", workers=1, iterations=3000)
            assert not result.violations
            assert goals_of(result) >= [*map(float, best)]
            assert goals_of(cpsched.solve(problem, time_limit=0, hint=result)) <= goals_of(result)
            found.append(goals_of(result) == [*map(float, best)])
    assert found.count(False) <= 1 < len(found)


@pytest.mark.parametrize("seed", range(12))
def test_its_scores_are_those_of_its_plans_under_all_rules_at_once(seed):
    document = tiny_problem(seed, "all", jobs=12)
    for job in document["jobs"]:
        job.setdefault("rejection", 50)  # else some are impossible on their face
    plant = plant_from(document)
    first, search = time_plan(plant, dispatch_plant(plant)), ListSearch(plant, new_stream(seed))
    search.begin(Incumbent(*first, "dispatch"), Cycle(1, 2000))
    for progress in (0, 0.3, 0.6, 0.9):
        search.advance(progress, 10**12, 500)
        assert is_plan(plant, search.best_schedule())
        assert time_plan(plant, search.best_schedule()).score <= search.best_score() <= first.score


@pytest.mark.parametrize("seed", range(20))
def test_idle_time_on_one_machine_is_placed_at_its_best(seed):
    rng = random.Random(seed)
    jobs = [
        {"id": f"J{number}", "processing": rng.randint(1, 3), "release": rng.randint(0, 6), "due": rng.randint(3, 14)}
        | {"weight": rng.randint(0, 5), "early_weight": rng.randint(1, 5)}
        for number in range(4)
    ]

    def cost(ends):
        pairs = [*zip(jobs, ends, (0, *ends), strict=False)]
        if any(end - job["processing"] < max(free, job["release"]) for job, end, free in pairs):
            return np.inf
        return sum(
            max((end - job["due"]) * job["weight"], (job["due"] - end) * job["early_weight"]) for job, end, _ in pairs
        )

    objective = {"weighted_tardiness": 1, "weighted_earliness": 1}
    scale = Scale(cpsched.Problem.model_validate({"machines": [{"id": "M"}], "jobs": jobs, "objective": objective}))
    plant = plant_of(scale)
    search = ListSearch(plant, new_stream(0))
    search.begin(Incumbent(*time_plan(plant, untimed_plan(np.arange(4), np.arange(4))), ""), Cycle(1, 1))
    search._search.status.first = 4  # no moves
    search.advance(0, 1, 1)
    assert scale.value(search.best_score()[1]) == min(map(cost, itertools.combinations(range(1, 24), 4)))


def test_setups_by_keys_give_what_flat_ones_do(monkeypatch):
    documents = (tiny_problem(seed, "machines") for seed in range(60))
    by_attribute = [each for each in documents if any("by" in table for table in each.get("setups", ()))][:8]
    monkeypatch.setattr(setups, "_MOST_FLAT_CELLS", 0)
    assert len(by_attribute) == 8
    for document in by_attribute:
        if (best := best_goals(document)) is not None:
            assert len(plant_from(document).setup_keys)
            assert goals_of(cpsched.solve(cpsched.Problem.model_validate(document))) == [*map(float, best)]


def test_a_long_book_with_attributes_gets_no_table_of_jobs_by_jobs():
    rng, values = random.Random(0), [f"v{number}" for number in range(20)]
    jobs = [
        {"id": f"J{n}", "processing": 9, "attributes": {by: rng.choice(values) for by in "abc"}} for n in range(3000)
    ]
    tables = [{"by": by, "keys": values, "times": 5 * (1 - np.eye(20))} for by in "abc"]
    assert len(plant_from({"machines": [{"id": "M"}], "jobs": jobs, "setups": tables}).setup_times) < 2000


def test_any_order_of_a_pegged_plant_has_its_material():
    rng = random.Random(1)
    jobs = [
        {"id": f"part {n}", "processing": rng.randint(1, 9), "consumes": {"raw": 2}, "produces": {"part": 3}}
        for n in range(6)
    ]
    jobs += [{"id": f"top {n}", "processing": rng.randint(1, 9), "consumes": {"part": 2}} for n in range(9)]
    materials = [{"id": "raw", "stock": 3, "deliveries": [[10, 4], [25, 5]]}, {"id": "part"}]
    plant = plant_from({"machines": [{"id": "A"}, {"id": "B"}], "jobs": jobs, "materials": materials})
    first = time_plan(plant, dispatch_plant(plant))
    pegged = _pegged(plant, Incumbent(*first, ""))
    for seed in range(10):
        order = np.random.default_rng(seed).permutation(len(jobs))
        timing = arranged(pegged, untimed_plan(order, first.plan.option))
        result = time_plan(plant, timing.plan._replace(order=np.argsort(timing.plan.start, kind="stable")))
        assert result.score == timing.score
        assert timing.score[0] == 0


def test_a_first_plan_leaves_out_what_cannot_be_on_time():
    # Only one of the three fits before the deadline.
    jobs = [cpsched.Job(id=name, processing=5, deadline=8, rejection=4) for name in "ABC"]
    result = cpsched.solve(cpsched.Problem(machines=[cpsched.Machine(id="M")], jobs=jobs), time_limit=0)
    assert (result.violations, result.objective) == ((), 8)


def test_orders_are_not_split_for_nothing():
    # Two machines share 40 equal orders evenly, so whole ones reach the least makespan.
    jobs = [cpsched.Job(id=f"J{number}", processing=8, lots=4) for number in range(40)]
    problem = cpsched.Problem(machines=[cpsched.Machine(id="A"), cpsched.Machine(id="B")], jobs=jobs)
    result = cpsched.solve(problem, stall=0.2, time_limit=10)
    assert (result.objective, len(result.operations)) == (160, 40)


def test_a_first_plan_fills_its_loads():
    # The press feeds 4 jobs in 4 minutes, and then the oven runs 10 full loads of 20 without a break.
    machines = [cpsched.Machine(id="press", stage="form"), cpsched.Machine(id="oven", stage="bake", capacity=4)]
    jobs = [cpsched.Job(id=f"J{number}", processing={"form": 1, "bake": 20}) for number in range(40)]
    assert (
        cpsched.solve(cpsched.Problem(stages=["form", "bake"], machines=machines, jobs=jobs), time_limit=0).objective
        == 204
    )


@pytest.mark.parametrize("seed", range(15))
def test_no_rule_is_broken_where_every_job_may_be_left_out(seed):
    document = tiny_problem(seed, "all", jobs=15)
    for job in document["jobs"]:
        job["rejection"] = 1000
    assert not cpsched.solve(cpsched.Problem.model_validate(document), time_limit=0).violations
