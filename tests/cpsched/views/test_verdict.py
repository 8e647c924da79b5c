import pytest

from cpsched import Problem, Result
from cpsched.cli.summary import describe_result
from cpsched.views.plan import PlanView
from cpsched.views.verdict import standings, verdict
from tests.support import workshop


def one_job(objective, value, bound, weight=1):
    """It ends at 200, twenty minutes late."""
    jobs = [{"id": "A", "processing": 200, "due": 180, "weight": weight}]
    problem = Problem(version=1, objective=objective, time_unit="minute", machines=[{"id": "M"}], jobs=jobs)
    operations = [{"job": "A", "stage": None, "machine": "M", "setup": 0, "start": 0, "end": 200}]
    figures = {"objective": value, "bound": bound, "gap": 1 - bound / value, "seconds": 0, "metrics": {}}
    return Result(status="feasible", method="hand", operations=operations, **figures), problem


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (("makespan", 200, 50), "No plan ends more than 2 h 30 min sooner."),
        (("weighted_tardiness", 20, 1), "A better plan could cut the lateness by at most 19 minutes."),
        (("tardy_jobs", 1, 0), "It is not known whether a plan with nothing late exists."),
        (("max_tardiness", 20, 20), "The worst lateness is the least possible."),
        (
            ("weighted_tardiness", 60, 15, 3),
            "The weighted lateness is 60 minutes; a better plan could save at most 45 minutes of that.",
        ),
    ],
)
def test_the_gap_in_words(figures, words):
    _, lateness, *_, last = verdict(PlanView(*one_job(*figures)))
    assert (lateness, last) == ("1 of 1 job is late, by 20 minutes.", words)


def test_a_goal_that_ignores_due_dates_is_pointed_out():
    assert "ignores due dates" in verdict(PlanView(*one_job("makespan", 200, 50)))[2]
    assert "ignores due dates" not in str(verdict(PlanView(*one_job("max_tardiness", 20, 1))))


def test_nothing_is_called_proven_that_is_not():
    result, problem = one_job(["max_tardiness", "makespan"], 20, 10)
    goals = [{"objective": 20, "bound": 10}, {"objective": 200, "bound": 200}]
    ranked = Result.model_validate(result.to_dict() | {"goals": goals})
    assert [(each.bound, each.is_proven) for each in standings(PlanView(ranked, problem))] == [
        (10, False),
        (None, False),
    ]
    assert not standings(PlanView(*one_job("makespan", 200, 199.99999)))[0].is_proven


def test_the_terminal_gives_no_percentage_where_it_misleads():
    assert "%" not in describe_result(*one_job("weighted_tardiness", 20, 1)[::-1])
    assert "gap 75.00%" in describe_result(*one_job("makespan", 200, 50)[::-1])


def test_the_terminal_tells_of_lateness_changes_and_broken_rules():
    result = workshop.plan()
    lines = [" ".join(line.split()) for line in describe_result(workshop.problem(), result).splitlines()]
    assert {
        "then 60 (total_setup)",
        f"saw 2027-03-29 07:10 {workshop.RUSH} [1], B-200 [1]",
        f"{workshop.RUSH} Wed 2027-03-24 3 h",
        f"C-300 Moves from saw to {workshop.PRESS}, after {workshop.RUSH}; starts 60 minutes later.",
        "2 of 3 jobs are late, by 4 h 30 min in all and 3 h at most.",
        "Replanned from Fri 2027-03-26 07:40: 1 change, 1 to another machine.",
        result.violations[0].message,
        workshop.CONFLICT,
    } <= set(lines)
