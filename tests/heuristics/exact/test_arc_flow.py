import numpy as np
import pytest

from cpsched_heuristics.bounds import prices
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact.arc_flow import branching, prover, relaxation
from cpsched_heuristics.exact.arc_flow.prover import deadlines_fit, prove_by_deadlines
from cpsched_heuristics.exact.subsets import prove_by_subsets
from tests.support.copies import rescaled, shuffled
from tests.support.lone_runs import assert_proves_optimum, poor_start
from tests.support.random_problems import random_problem


def fitting(documents):
    for document in documents:
        run = poor_start(document)
        if deadlines_fit(run.shop, run.best_cost):
            yield document


def like_machines(seed, jobs, machines):
    """Setups break the triangle inequality. Some are 0; or else some jobs take no time, and many take the same."""
    rng, names = np.random.default_rng(seed), [str(job) for job in range(jobs)]
    times, setups = ([0, 6, 6, 11], [1, 1, 2, 9, 30]) if seed % 5 > 2 else (range(1, 20), [0, 2, 3, 5, 9, 30])
    return {
        "version": 1,
        "machines": [{"id": f"M{number}", "available": 9 * (seed % 3 == number == 1)} for number in range(machines)],
        "jobs": [
            {"id": name, "processing": int(rng.choice(times)), "release": int(rng.integers(6 * jobs // machines))}
            for name in names
        ],
        "setups": [{"keys": names, "times": rng.choice(setups, (jobs, jobs)).tolist()}],
        "setup_starts": ["early", "after_arrival"][seed % 2],
    }


def proven(prove, document):
    run = poor_start(document)
    prove(run)
    assert run.bound == run.best_cost
    return run.best_cost


def test_proves_the_optimum():
    documents = list(fitting(random_problem(seed, stages=1, objective="makespan") for seed in range(150)))
    assert len(documents) > 90
    for document in [*documents, *(like_machines(seed, 6, 2) for seed in range(10))]:
        assert_proves_optimum(prove_by_deadlines, document)


@pytest.mark.parametrize("seed", range(16))
def test_agrees_with_the_subset_table(seed, monkeypatch):
    monkeypatch.setattr(prices, "_MAX_ROWS", [2500, 7, 2500][seed % 3])
    monkeypatch.setattr(prover, "_CORE_ARCS", [20_000, 20_000, 60][seed % 3])
    unlike = random_problem(seed, jobs=11, stages=1, machines=2 + seed % 3, objective="makespan", decimals=False)
    for document in fitting([unlike, like_machines(seed, 14, 1 + seed % 4)]):
        assert proven(prove_by_deadlines, document) == proven(prove_by_subsets, document)


@pytest.mark.parametrize("seed", range(6))
def test_shuffled_and_rescaled_copies_agree(seed):
    document = like_machines(seed, 24, 3 + seed % 4)
    other = poor_start(shuffled(document, seed))
    larger = ShopRun(rescaled(other.shop, 3), StoppingRules())
    larger.offer(other.incumbent.schedule, "poor start")
    prove_by_deadlines(larger)
    assert larger.bound == larger.best_cost == 3 * proven(prove_by_deadlines, document)


@pytest.mark.parametrize("seed", range(10))
def test_a_programme_or_a_network_cut_short_proves_nothing_false(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(relaxation, "_MOST_ROUNDS", 1)
        monkeypatch.setattr(relaxation, "_ROUNDS_PER_SLICE", 1 + seed)
    else:
        monkeypatch.setattr(prover, "_MOST_ARCS", 10 + 10 * seed)
        monkeypatch.setattr(prover, "_CORE_ARCS", 10)
    document = like_machines(seed, 10, 3)
    run = poor_start(document)
    prove_by_deadlines(run)
    assert run.bound <= proven(prove_by_subsets, document)


def test_the_two_halves_of_any_choice_keep_every_schedule():
    for seed in range(3):
        document = like_machines(1, 9, 3) | {"setup_starts": ["early", "after_arrival"][seed % 2]}
        run, least = poor_start(document), proven(prove_by_subsets, document)
        tree = prover._Prover(run)
        whole, _ = tree._builder.build(tree._prices, least, prover._ANY_LOSS, 100_000)
        brancher = branching.Brancher(9, len(tree._counts))
        choices = [row * 11 + column for row in range(13) for column in range(11 if row < 11 else 9)]
        for choice in choices[seed::3]:
            halves = [brancher._half(whole, choice, forced) for forced in (False, True)]
            assert any(relaxation.relax(half, tree._counts, tree._prices, tree._paths, bool) for half in halves), choice
