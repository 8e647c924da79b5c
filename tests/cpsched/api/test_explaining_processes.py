"""What holds a job up under costs and processes, in plans that are short enough to follow by hand."""

import pytest

from cpsched import explain
from cpsched.api.explaining import reasons_for
from tests.support.plants import job, plant, rows, steps
from tests.support.random_plans import random_judgements

OVEN, TANK = [{"id": "M", "capacity": 2}], [{"id": "M", "blocks_until": "next_start"}, {"id": "N"}]
WELDS, DIE = {"needs": {"welding": 1}}, {"needs": {"die": 1}}
RESIN = [{"id": "resin", "stock": 1, "deliveries": [[6, 5]]}]
EARLINESS = {"objective": {"weighted_earliness": 1, "weighted_tardiness": 1}}


@pytest.mark.parametrize(
    ("problem", "plan", "parts"),
    [
        (plant(OVEN, A=job(5, release=4), B=2), "A M 4, B M 4", {"load A": 4, "long_load": 3, "work B": 2}),
        (plant(OVEN, A=5, C=3, B=2), "A M 0, C M 0, B M 5", {"ahead": 5, "work B": 2}),
        (
            plant(TANK, A=steps(("M", 1), ("N", 1)), C=job({"N": 6}), B=job({"M": 2})),
            "A M 0, C N 0, A N 6, B M 6",
            {"ahead": 1, "blocked M": 5, "work B": 2},
        ),
        (
            plant("M N", A=job(2, **DIE), B=job(1, **DIE), resources=[{"id": "die", "mount": 3}]),
            "A M 0, B N 5",
            {"mount die": 3, "resource die": 2, "work B": 1},
        ),
        (
            plant("M N", A=job(4, **WELDS), B=job(1, **WELDS), resources=[{"id": "Ann", "skills": "welding"}]),
            "A M 0, B N 4",
            {"skill welding": 4, "work B": 1},
        ),
        (plant(B=job(1, consumes={"resin": 2}), materials=RESIN), "B M 6", {"material resin": 6, "work B": 1}),
        (
            plant(B=job(1, consumes={"resin": 2}), materials=RESIN),
            "B M 8",
            {"material resin": 6, "idle": 2, "work B": 1},
        ),
        (plant(B=job(1, consumes={"resin": 1}), materials=RESIN), "B M 6", {"idle": 6, "work B": 1}),
        (plant(B=job(2, due=9, early_weight=1), **EARLINESS), "B M 7", {"early B": 7, "work B": 2}),
        (plant(B=job(2, due=9, early_weight=1), objective="makespan"), "B M 7", {"idle": 7, "work B": 2}),
        (plant(B=job(2, due=9, max_early=3)), "B M 4", {"max_early B": 4, "work B": 2}),
        (plant("M N", B=steps(("M", 8), ("N", 4), transfer=0.25)), "B M 0, B N 5", {"work B": 12, "transfer": -3}),
        (plant("M N", B=steps(("M", 8), ("N", 4), transfer=0.25)), "B M 0, B N 9", {"work B": 12, "idle": 1}),
        (plant([{"id": "M", "unlimited": True}], A=5, B=2), "A M 0, B M 0", {"work B": 2}),
    ],
)
def test_each_cause_is_named(problem, plan, parts):
    found = explain(problem, rows(plan), "B")
    assert {f"{part.kind} {part.name or ''}".strip(): part.time for part in found.parts} == parts


OVERTIME = [{"open": [[0, 4]], "repeat": 20, "overtime": [{"from": 4, "to": 8, "cost": 1}]}]


@pytest.mark.parametrize(
    ("problem", "plan", "alone"),
    [
        (plant(B=job(6), calendars=OVERTIME), "B M 0", 6),
        (plant("M N", B=job(12, lots=3)), "B M 0", 8),
        (plant("M N", B=steps(("M", 8), ("N", 4), transfer=0.25)), "B M 0, B N 8", 9),
        (plant(B=job(1, consumes={"resin": 2}), materials=RESIN), "B M 9", 7),
    ],
)
def test_alone_it_may_buy_overtime_split_and_overlap(problem, plan, alone):
    assert explain(problem, rows(plan), "B").alone == alone


@pytest.mark.parametrize(
    ("fields", "verdict", "reason"),
    [
        ({"B": job(5, deadline=4, rejection=3)}, "impossible", "even alone it ends at 5, after its deadline of 4"),
        (
            {"B": job(1, consumes={"resin": 7}, rejection=3), "materials": RESIN},
            "impossible",
            "needs 7 of resin, and 6",
        ),
        ({"B": job(5, due=1, rejection=3)}, "left_out", "Even alone it would be at least 4 late"),
        ({"C": job(9, rejection=1), "B": job(1, after="C", rejection=3)}, "left_out", "after C, which is left out"),
    ],
)
def test_why_a_job_is_left_out(fields, verdict, reason):
    found = explain(plant(A=2, **fields), rows("A M 0"))[-1]
    assert (found.job, found.completion, found.verdict) == ("B", None, verdict)
    assert found.text.startswith("B is left out, which costs 3.")
    assert reason in found.text


def test_reasons_add_up_and_no_plan_beats_alone():
    for problem, plans in random_judgements(range(12), plans=4):
        reasons = reasons_for(plans[0])
        for found in (reasons.explain(each.id) for each in problem.jobs):
            assert sum(part.time for part in found.parts) == pytest.approx(found.completion or 0)
            for plan in (plan for plan in plans if plan.ok and found.job not in plan.result.rejected):
                assert found.verdict != "impossible"
                assert found.alone <= max(op.end for op in plan.placements if op.job == found.job) + 1e-9


def test_what_it_costs_to_take_a_job():
    # One of the two would be 3 late, at 2 a unit. That is 6 against 5 for leaving B out.
    problem = plant(A=job(4, due=4, weight=2), B=job(3, due=4, weight=2, rejection=5), objective="weighted_tardiness")
    found = explain(problem, {"M": ["A"]}, "B", iterations=50, workers=1)
    assert (found.taken.figures["cost"], found.taken.taken) == ((5, 6), ("B",))
    assert "is 1 worse in its objective. It would pay if leaving B out cost over 6." in found.text


def test_a_job_can_be_taken_where_only_leaving_it_out_has_a_price():
    problem = plant(A=2, B=job(3, rejection=5), objective="rejection_cost")
    assert explain(problem, {"M": ["A"]}, "B", iterations=50, workers=1).taken.figures["objective"] == (5, 0)


def test_an_optional_job_is_not_put_on_time_by_leaving_it_out():
    # B first makes A 3 late, at 2 a unit; leaving B out would cost only 5.
    problem = plant(A=job(4, due=4, weight=2), B=job(3, due=4, rejection=5), objective="weighted_tardiness")
    found = explain(problem, {"M": ["A", "B"]}, "B", on_time=True, iterations=50, workers=1)
    assert (found.on_time.second.rejected, found.on_time.figures["cost"]) == ((), (3, 6))
