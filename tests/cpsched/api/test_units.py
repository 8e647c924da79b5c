"""A problem means the same in every unit, and however its numbers fill a float."""

import math
import threading
from pathlib import Path

import pytest

import cpsched
from tests.support.against_exhaustive import disagreement
from tests.support.copies import in_unit
from tests.support.plants import job, plant, spans
from tests.support.tiny_plants import tiny_plant

FAULTS = Path(__file__).parents[2] / "cases" / "faults"
RULES = "open repeat closed extra deadline after lag fixed None route min_wait max_wait resources pauses release"
SEEDS = range(11)


def test_the_seeds_draw_every_rule():
    text = str([tiny_plant(seed, further=True) for seed in SEEDS])
    assert [rule for rule in RULES.split() if rule not in text] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_every_rule_in_another_unit(seed):
    document = tiny_plant(seed, further=True)
    assert disagreement(document, in_unit(document, ("hour", "day")[seed % 2], (17, 17, 15)[seed % 3])) is None


@pytest.mark.parametrize("rule", [{}, {"deadline": 5}])
def test_three_times_1_40_end_at_5_00(rule):
    jobs = {name: job(100 / 60, due=number * 100 / 60, **rule) for number, name in enumerate("ABC", 1)}
    result = cpsched.solve(plant(**jobs, objective="tardy_jobs"))
    assert (result.status, result.objective, result.metrics["makespan"]) == ("optimal", 0, 5)


@pytest.mark.parametrize("hours", [100 / 60, math.sqrt(2)])
def test_a_wait_is_kept_by_starting_a_minute_later(hours):
    # From 13:00, step 1 would end with the shift, and step 2 wait all night. From 13:01 it pauses until 06:01.
    document = cpsched.read(FAULTS / "wait-in-hours.json").to_dict()
    document["jobs"][0]["processing"]["b"] = hours
    result = cpsched.solve(cpsched.Problem(**document))
    assert (result.status, result.violations) == ("optimal", ())
    assert 24 < spans(result)["J"][0][2] <= 24 + 1 / 60


@pytest.mark.parametrize("weight", [1 / 60, math.pi / 200])
def test_cp_sat_takes_large_weights_on_many_arcs(weight):
    problem = cpsched.read(FAULTS / "a-sixtieth.json").with_objective({"total_setup": 1, "makespan": weight})
    found = threading.Event()
    result = cpsched.solve(
        problem, method="cp", cancel=found, on_progress=lambda news: news.source == "interval model" and found.set()
    )
    assert "interval model" in (result.found_by, result.proved_by)
