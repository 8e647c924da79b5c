import numpy as np
import pytest

from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.exact.paths import deadlines, tree
from cpsched_heuristics.exact.paths.beam import NetworkBeam
from cpsched_heuristics.exact.paths.choices import Follows, RunsOn, impose
from cpsched_heuristics.exact.paths.deadlines import prove_by_deadlines
from cpsched_heuristics.exact.paths.narrowing import narrowed, no_restriction
from cpsched_heuristics.exact.paths.network import deadline_network
from cpsched_heuristics.exact.paths.prover import network_fits, suits_paths
from cpsched_heuristics.exact.subsets import prove_by_subsets
from tests.support.copies import rescaled, shuffled
from tests.support.lone_runs import assert_proves_optimum, poor_start
from tests.support.random_problems import random_problem


def fitting(documents):
    for document in documents:
        run = poor_start(document)
        if suits_paths(run.shop) and network_fits(run, 10 * run.best_cost):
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


def in_families(seed, jobs, machines):
    """Neighbours of one family can swap, so the network leaves out one of their orders."""
    document = like_machines(seed, jobs, machines)
    times = np.random.default_rng(seed).choice([1, 2, 9, 30], (3, 3)) * (1 - np.eye(3, dtype=int) * (seed % 4 > 0))
    for number, job in enumerate(document["jobs"]):
        job.update(family="abc"[number % 3], processing=job["processing"] + 1, release=job["release"] * (number % 2))
    return document | {"setups": [{"keys": list("abc"), "times": times.tolist()}]}


def proven(prove, document):
    run = poor_start(document)
    prove(run)
    assert run.bound == run.best_cost
    return run.best_cost


def test_proves_the_optimum():
    documents = list(fitting(random_problem(seed, stages=1, objective="makespan") for seed in range(90)))
    assert len(documents) > 50
    for document in [*documents, *(like_machines(seed, 6, 2) for seed in range(10))]:
        assert_proves_optimum(prove_by_deadlines, document)


@pytest.mark.parametrize("seed", range(16))
def test_agrees_with_the_subset_table(seed):
    unlike = random_problem(seed, jobs=11, stages=1, machines=2 + seed % 3, objective="makespan", decimals=False)
    for document in fitting([unlike, like_machines(seed, 14, 1 + seed % 4), in_families(seed, 12, 2 + seed % 3)]):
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
        monkeypatch.setattr(tree, "_MOST_ROUNDS", 0)
        monkeypatch.setattr(tree, "_ROUNDS_PER_SLICE", 1 + seed)
    else:
        monkeypatch.setattr(deadlines, "_MOST_ARCS", 10 + 10 * seed)
    document = like_machines(seed, 10, 3)
    run = poor_start(document)
    prove_by_deadlines(run)
    assert run.bound <= proven(prove_by_subsets, document)


def test_the_two_halves_of_any_choice_keep_every_schedule():
    document = like_machines(1, 7, 3)  # one machine starts late, so there are two kinds
    shop, least = poor_start(document).shop, proven(prove_by_subsets, document)
    (whole, costs), zeros = deadline_network(shop, least), np.zeros(8)

    def holds_a_schedule(choice, yes):
        rules = no_restriction(costs)
        half = narrowed(whole, impose(choice, yes, shop, costs, rules), zeros, 3 * least, rules)
        return NetworkBeam(shop, half, costs, zeros).search(10_000, 1, 1.0, 3 * least + 0.5, bool).found is not None

    choices = [Follows(job, before) for job in range(7) for before in range(8) if job != before]
    choices += [RunsOn(job, kind) for job in range(7) for kind in range(2)]
    answers = [(holds_a_schedule(choice, False), holds_a_schedule(choice, True)) for choice in choices[::3]]
    assert all(map(any, answers))
    assert not all(map(all, answers))
