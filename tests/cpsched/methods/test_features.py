import pytest

import cpsched
from cpsched.methods import METHODS
from cpsched.methods.own import OWN_METHODS
from tests.support.plants import DAYS, job, plant, steps

WITH_RULE = {
    "calendars": plant(A=1, calendars=DAYS),
    "deadlines": plant(A=job(1, deadline=5)),
    "predecessors": plant(A=1, B=job(1, after=["A"])),
    "fixed operations": plant(A=1, fixed=[{"job": "A", "machine": "M"}]),
    "forbidden changeovers": plant(A=1, B=1, setups=[{"times": [[0, None], [1, 0]]}]),
    "ranked goals": plant(A=1, objective=["makespan", "total_setup"]),
    "routes": plant(A=steps(("M", 1), ("M", 2))),
    "waits between steps": plant(A=steps(("M", 1), ("M", 2), min_wait=1)),
    "shared resources": plant(A=1, resources=[{"id": "crew", "each": 1}]),
}


@pytest.mark.parametrize("rule", WITH_RULE)
def test_a_method_that_does_not_take_a_rule_refuses_it_by_name(rule):
    for method in METHODS.keys() - {each.name for each in OWN_METHODS}:
        for role in ("method", "hint"):
            with pytest.raises(cpsched.InputError, match=f"{role}: {method} .*{rule}.*auto, hybrid"):
                cpsched.solve(WITH_RULE[rule], **{role: method})


def test_deterioration_with_a_rule_is_refused():
    with pytest.raises(cpsched.InputError, match=r"deterioration.*calendars"):
        cpsched.solve(plant(A=1, calendars=DAYS, deterioration=0.5))
