import pytest

import cpsched
from tests.support.plants import COLOURS, job, plant

DUE_DATE_GOALS = ["weighted_tardiness", "max_tardiness", "tardy_jobs"]


def colours(first_black_due=100, **fields):
    """By due date the colours alternate, which takes 2 + 6 + 2 + 6 + 2. All whites first takes 2."""
    dues = [99, first_black_due, 101, 102, 103, 104]
    jobs = {name: job(1, ["white", "black"][at % 2], due=dues[at]) for at, name in enumerate("ABCDEF")}
    return plant(setups=COLOURS, **jobs, **fields)


@pytest.mark.parametrize("rules", [{}, {"calendars": [{"closed": [[500, 600]]}]}], ids=["no rules", "rules"])
@pytest.mark.parametrize("objective", DUE_DATE_GOALS)
@pytest.mark.parametrize(("due", "setup"), [(100, 2), (1, 6)])  # due at 1, B goes first, and all blacks with it
def test_a_proven_due_date_goal_leaves_no_needless_changeover(objective, rules, due, setup):
    result = cpsched.solve(colours(due, objective=objective, **rules), iterations=10**9, workers=1)
    assert (result.status, result.objective, result.stopped_by) == ("optimal", 0, "proof")
    assert result.metrics["total_setup"] == setup
    assert result.goals is None


def test_rounded_times_do_not_trade_lateness_for_changeovers():
    # B is on time only if it runs first, and then only just.
    machines = [{"id": "M", "speed": 1.0000001}]
    problem = plant(
        machines,
        setups=COLOURS,
        objective="tardy_jobs",
        A=job(1e-6, "white", due=1e6),
        B=job(1000, "black", due=1000),
    )
    result = cpsched.solve(problem, iterations=1000, workers=1)
    assert (result.objective, result.metrics["total_setup"]) == (0, 6)
