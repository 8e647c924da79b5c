"""The bound for one machine with precedences and time windows, alone, against a search through every order."""

import itertools
import random

import numpy as np
import pytest

from cpsched import InputError, Problem
from cpsched.models.sequence import bound_by_cuts
from cpsched_heuristics.bounds.sequence.cuts import Separation
from cpsched_heuristics.bounds.sequence.graph import END, START, graph_of, is_one_sequence
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import untimed_plan
from cpsched_heuristics.core.plant.timing import is_plan, time_plan
from cpsched_heuristics.core.stopping import StoppingRules
from tests.support.copies import shuffled
from tests.support.exhaustive_rules import best_goals
from tests.support.plants import job, plant
from tests.support.tables import to_plant

GOALS = ["total_setup", "makespan", {"total_setup": 3, "makespan": 1, "weighted_completion": 1}]

pytestmark = pytest.mark.filterwarnings("error")


def drawn(seed, jobs):
    """Zeros, forbidden changeovers, and setups that break the triangle inequality."""
    rng, names = random.Random(seed), [f"J{number}" for number in range(jobs)]

    def some(share, **fields):
        return fields if rng.random() < share else {}

    def setups():
        return [rng.choice([0, 1, rng.randint(0, 20), rng.randint(0, 20)] * 4 + [None]) for _ in names]

    def order(number):
        release = rng.choice([0, rng.randint(0, 6 * jobs)])
        after = [{"job": name, "lag": rng.choice([0, 0, 3])} for name in names[:number] if rng.random() < 0.2]
        own = {"id": names[number], "processing": rng.randint(0, 5), "release": release, "after": after}
        return own | some(0.5, deadline=release + rng.randint(15, 12 * jobs))

    return (
        {"version": 1, "objective": GOALS[seed % 3], "machines": [{"id": "M"} | some(0.3, available=4)]}
        | {"jobs": [*map(order, range(jobs))]}
        | {"setups": [{"keys": names, "times": [setups() for _ in names], "initial": setups()}]}
        | some(0.3, setup_starts="after_arrival")
        | some(0.3, calendars=[{"open": [[0, 20]], "repeat": 24}])
        | some(0.15, fixed=[{"job": names[0], "machine": "M", "start": 30}])
    )


def timed_orders(tables):
    """Those that keep the rules, the best first."""
    options = np.arange(len(tables.options))
    plans = (untimed_plan(np.array(order), options) for order in itertools.permutations(options))
    timings = (time_plan(tables, plan) for plan in plans if is_plan(tables, plan))
    return sorted((each for each in timings if not each.score[0]), key=lambda each: each.score)


def bound_from(tables, plan):
    run = PlantRun(tables, StoppingRules(time_limit=600))
    run.offer(plan, "start")
    bound_by_cuts(run)
    return run.bound


def possible(seed, jobs):
    """The first document from this seed on that has a plan."""
    for each in itertools.count(seed, 3000):
        try:
            tables, scale = to_plant(Problem.model_validate(document := drawn(each, jobs)))
        except InputError:
            continue
        if orders := timed_orders(tables):
            return document, tables, scale, orders
    raise AssertionError


@pytest.mark.parametrize("seed", range(18))
def test_no_order_beats_the_bound(seed):
    document, tables, scale, orders = possible(seed, 4 + seed % 2)
    least = best_goals(document)[0]
    assert scale.value(bound_from(tables, orders[-1].plan)) <= least
    assert scale.value(bound_from(tables, orders[0].plan)) <= least


@pytest.mark.parametrize("seed", range(0, 18, 3))
def test_every_order_keeps_its_arcs_and_crosses_every_cut(seed):
    _, tables, _, orders = possible(seed, 5)
    graph = graph_of(tables, 0, orders[0].score[1])
    tails, heads = np.nonzero(np.isfinite(graph.cost))
    cuts = Separation(graph).cuts(tails, heads, np.random.default_rng(seed).random(len(tails)) / 3)
    assert len(cuts.tails)
    for timing in orders:
        path = np.array([START, *timing.plan.order, END])
        assert graph.cost[path[:-1], path[1:]].sum() == timing.score[1]
        assert (cuts.tails[:, path[:-1]] & cuts.heads[:, path[1:]]).any(axis=1).all()


@pytest.mark.parametrize("seed", range(3))
def test_it_holds_on_shuffled_and_rescaled_copies(seed):
    document, _, _, orders = possible(seed, 5)
    tables, _ = to_plant(Problem.model_validate(shuffled(document, seed)))
    assert bound_from(tables, timed_orders(tables)[-1].plan) <= orders[0].score[1]
    dearer = tables._replace(goals=tables.goals.copy(), job_costs=tables.job_costs.copy())
    dearer.goals.view(np.int64)[:] *= 10**9 + 7
    dearer.job_costs.view(np.int64)[:] *= 10**9 + 7
    assert bound_from(dearer, timed_orders(tables)[-1].plan) <= (10**9 + 7) * orders[0].score[1]


@pytest.mark.parametrize("rule", [{"after": ["A"]}, {"release": 30}])
def test_a_rule_that_forces_the_long_changeover(rule):
    """From B to A takes 1, but A must come first, and from there it takes 9."""
    setups = [{"times": [[0, 9], [1, 0]]}]
    tables, _ = to_plant(plant(A=job(1, deadline=20), B=job(1, **rule), setups=setups, objective="total_setup"))
    assert is_one_sequence(tables)
    assert bound_from(tables, timed_orders(tables)[0].plan) == 9
