"""An engine that was not told of a feature stands down, so a new rule cannot cause a false bound."""

from typing import get_args

import pytest
from pydantic import BaseModel

import cpsched
from cpsched.engine import scale
from cpsched.engine.features import FIELDS, features_of
from cpsched.methods.portfolio import all_engines
from cpsched_heuristics.core.costs import GOAL, JOB_COST, terms_of
from cpsched_heuristics.core.engines import Engine
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.records import table
from tests.support.random_problems import random_problem
from tests.support.random_routes import random_routes

MADE_UP = Feature(1 << 60)


def records_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        inner = (field.annotation for field in annotation.model_fields.values())
        return {annotation}.union(*map(records_in, inner))
    return set().union(*map(records_in, get_args(annotation)))


def test_every_field_of_a_problem_belongs_to_a_feature():
    assert {each: set(FIELDS[each]) for each in FIELDS} == {
        each: set(each.model_fields) for each in records_in(cpsched.Problem)
    }


def test_every_column_of_the_costs_is_a_feature_of_its_own():
    found = []
    for row in (GOAL, JOB_COST):
        for name in row.names:
            (costs := table(1, row))[name] = 1
            found.append(terms_of(costs))
    assert all(found)
    assert len(set(found)) == len(found)


def test_no_engine_takes_a_feature_that_it_has_not_named():
    assert len(all_engines()) > 20
    assert not [engine.name for engine in all_engines() if engine.suits(engine.takes | MADE_UP, None)]


@pytest.mark.parametrize(
    "document",
    [
        random_problem(1, jobs=5, stages=1, objective="makespan", setups=True),
        random_problem(2, jobs=4, stages=2, objective="weighted_completion"),
        {"version": 1} | random_routes(1, 3, 2),
    ],
)
def test_with_a_made_up_feature_only_the_general_search_and_the_interval_model_work(document, monkeypatch):
    problem, used, load = cpsched.Problem(**document), [], Engine.load
    monkeypatch.setattr(Engine, "load", lambda engine: used.append(engine.name) or load(engine))
    usual = cpsched.solve(problem, workers=2)
    assert used
    used.clear()
    monkeypatch.setattr(scale, "features_of", lambda problem: features_of(problem) | MADE_UP)
    result = cpsched.solve(problem, workers=2)
    assert (used, result.status, result.proved_by) == ([], "optimal", "interval model")
    assert result.objective == usual.objective
