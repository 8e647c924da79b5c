import numpy as np
import pytest

from cpsched import Problem
from cpsched.models.load import bound_by_loads, counting, prove_by_counting, prove_by_loads, prover, relaxation
from cpsched.models.load.arcs import arcs_among, sequence_arcs
from cpsched.models.load.model import solve_core
from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.exact.subsets import prove_by_subsets
from tests.support.lone_runs import assert_proves_optimum, least_cost, poor_start
from tests.support.random_problems import random_problem


def tiny(seed, **features):
    return random_problem(seed, **{"stages": 1, "objective": "makespan", "jobs": 4 + seed % 2} | features)


def similar_jobs(seed, jobs, machines, shortest=50, **fields):
    rng = np.random.default_rng(seed)
    times, setups = rng.integers(shortest, 100, (jobs, machines)), rng.integers(shortest, 100, (machines, jobs, jobs))
    return Problem.from_arrays(times, setups, initial=setups[:, 0], **fields).to_dict()


def assert_agrees_with_the_subset_table(prove, document):
    run, reference = poor_start(document), poor_start(document)
    prove(run)
    prove_by_subsets(reference)
    assert run.bound == run.best_cost == reference.bound == reference.best_cost


@pytest.mark.parametrize("seed", range(30))
def test_loads_prove_tiny_shops(seed):
    assert_proves_optimum(prove_by_loads, tiny(seed, setups=seed % 3 > 0))


@pytest.mark.parametrize("seed", range(60, 100))
def test_bounds_hold(seed):
    document = tiny(seed, deterioration=seed % 5 == 0)
    best = least_cost(document)
    for prove in (bound_by_loads, prove_by_counting):
        prove(run := poor_start(document))
        assert run.bound <= best


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("releases", [False, True])
def test_cores_that_leave_out_arcs_prove_only_what_they_can(seed, releases, monkeypatch):
    monkeypatch.setattr(prover, "_FIRST_ARCS_PER_JOB", 2)
    release = np.random.default_rng(seed).integers(0, 200, 9) * releases
    assert_agrees_with_the_subset_table(prove_by_loads, similar_jobs(seed, 9, 1 + seed % 3, 0, release=release))


@pytest.mark.parametrize(("jobs", "machines"), [(7, 3), (9, 2), (9, 4), (10, 4), (11, 3), (11, 4)])
def test_counting_proves_similar_jobs(jobs, machines):
    assert_agrees_with_the_subset_table(prove_by_counting, similar_jobs(jobs, jobs, machines))


@pytest.mark.parametrize("limit", ["_MOST_PARTIAL_ORDERS", "_MOST_CROWDS"])
def test_a_listing_cut_short_proves_nothing(limit, monkeypatch):
    monkeypatch.setattr(counting, limit, 3)
    prove_by_counting(run := poor_start(similar_jobs(0, 10, 4)))
    assert run.bound == 0


@pytest.mark.parametrize("seed", range(100, 130))
def test_a_few_jobs_alone_give_a_true_bound(seed):
    document = tiny(seed, setups=True, releases=True)
    run = poor_start(document)
    windows, limit = earliest_windows(run.shop), run.best_cost
    relaxed = arcs_among(run.shop, sequence_arcs(run.shop, windows, limit), np.arange(2 + seed % 2))
    assert solve_core(run, windows, relaxed, limit, relaxed=True)
    assert windows.completion[:2].max() <= run.bound <= least_cost(document)


@pytest.mark.parametrize("seed", range(130, 145))
def test_passing_on_tolls_keeps_proofs_true(seed, monkeypatch):
    monkeypatch.setattr(relaxation, "_MANY_ARCS", 0)
    assert_proves_optimum(prove_by_loads, tiny(seed, setups=True))


def test_counting_fills_like_machines_in_any_order():
    rng = np.random.default_rng(3)
    problem = Problem.from_arrays(rng.integers(50, 100, 7), rng.integers(50, 100, (7, 7)), machines=3)
    assert_agrees_with_the_subset_table(prove_by_counting, problem.to_dict())


def test_the_lp_knows_that_one_machine_cannot_take_all_that_it_is_best_at():
    # Nine jobs take 2 on the first machine and 4 on the second, and a tenth 9 and 1. With x of the nine on the first,
    # the loads 2x and 4(9 − x) + 1 meet at 12⅓.
    run = poor_start(Problem.from_arrays([[2, 4]] * 9 + [[9, 1]]).to_dict())
    bound_by_loads(run)
    assert run.bound == 13
