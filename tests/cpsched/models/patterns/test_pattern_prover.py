import pytest

import cpsched
from cpsched.models.patterns import bound_by_patterns, prove_by_patterns, prover, relaxation
from cpsched.models.patterns.master import PatternMaster
from cpsched_heuristics.bounds import prices
from cpsched_heuristics.exact.subsets import prove_by_subsets
from tests.support.lone_runs import assert_proves_optimum, poor_start
from tests.support.random_problems import random_problem

# Small problems are settled at the first node, so each of these takes away an easy way out.
HANDICAPS = {
    "none": [],
    "branching": [(prover, "_SHORT_LIST", 0)],
    "dives": [(prover, "_MANY_JOBS", 0), (prover, "_FIRST_DIVE_AFTER", 0), (prover, "_SHORT_LIST", 0)],
    "cp-sat": [(prover, "_COVER_STEPS", 0), (prover, "_branching_pair", lambda *_: None)],
    "coarse table": [(prices, "_MAX_ROWS", 7)],
    "pricing cut short": [(relaxation, "_FIRST_PRICING_STEPS", 3), (relaxation, "_MAX_PRICING_STEPS", 10)],
    "programme cut short": [(relaxation, "_MOST_ROUNDS", 1)],
}


def medium_problem(seed):
    if seed % 3 == 0:
        return cpsched.generate(["vallada", "lopez"][seed % 2], jobs=10, machines=3, seed=seed).to_dict()
    return random_problem(seed, jobs=8, stages=1, machines=2 + seed % 4, objective="makespan")


def by_subsets(document):
    run = poor_start(document)
    prove_by_subsets(run)
    return run.best_cost


@pytest.mark.parametrize("seed", range(60))
def test_proves_the_optimum(seed):
    assert_proves_optimum(prove_by_patterns, random_problem(seed, stages=1, objective="makespan"))


@pytest.mark.parametrize("handicap", HANDICAPS)
@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_the_subset_table(seed, handicap, monkeypatch):
    for change in HANDICAPS[handicap]:
        monkeypatch.setattr(*change)
    document = medium_problem(seed)
    run = poor_start(document)
    prove_by_patterns(run)
    assert run.bound == run.best_cost == by_subsets(document)


@pytest.mark.parametrize("seed", range(0, 12, 3))
def test_dives_find_the_optimum_and_claim_no_bound(seed, monkeypatch):
    monkeypatch.setattr(prover, "_SHORT_LIST", 0)
    document = medium_problem(seed)
    run, least = poor_start(document), by_subsets(document)
    dives, bound = prover._Prover(run)._diving(), run.bound
    for _ in range(300):
        if run.best_cost > least:
            next(dives)
    assert (run.best_cost, run.bound) == (least, bound)


@pytest.mark.parametrize("seed", range(12))
def test_a_listing_cut_short_proves_nothing(seed, monkeypatch):
    monkeypatch.setattr(prover, "_SHORT_LIST", 1)
    monkeypatch.setattr(prover, "MAX_PATTERNS", 1)
    monkeypatch.setattr(PatternMaster, "weights", lambda _: {})
    document = medium_problem(seed)
    run = poor_start(document)
    prove_by_patterns(run)
    assert run.bound <= by_subsets(document)


@pytest.mark.parametrize("seed", range(6))
def test_the_programme_bounds_closely(seed):
    document = cpsched.generate("vallada", jobs=12, machines=4, seed=seed).to_dict()
    run, least = poor_start(document), by_subsets(document)
    bound_by_patterns(run)
    assert 0.9 * least <= run.bound <= least


def test_job_sets_longer_than_a_word():
    # Nine shops that share no machine: the makespan is that of the slowest.
    whole, optima = {"version": 1, "machines": [], "jobs": [], "setups": []}, []
    for seed in range(9):
        names = [f"{seed}-{letter}" for letter in "abc"]
        draw = cpsched.generate("vallada", jobs=8, machines=3, seed=seed).to_dict()
        times = [dict(zip(names, job["processing"].values(), strict=True)) for job in draw["jobs"]]
        jobs = [{"id": f"{seed}-{j}", "family": f"f{j}", "processing": each} for j, each in enumerate(times)]
        keys = [job["family"] for job in jobs]
        tables = [
            {"on": [name], "keys": keys, "times": each["times"]}
            for name, each in zip(names, draw["setups"], strict=True)
        ]
        part = {"machines": [{"id": name} for name in names], "jobs": jobs, "setups": tables}
        optima.append(cpsched.solve(cpsched.Problem.model_validate({"version": 1, **part}), workers=1).objective)
        for field, entries in part.items():
            whole[field] += entries
    run = poor_start(whole)
    prove_by_patterns(run)
    assert run.bound == run.best_cost == max(optima)
