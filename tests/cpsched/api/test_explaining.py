"""Chains that are short enough to follow by hand."""

import pytest

from cpsched import InputError, check, explain
from cpsched.checking.timetable import time_drafts
from tests.support import workshop
from tests.support.plants import COLOURS, DAYS, job, plant, rows, steps
from tests.support.random_plans import random_drafts, random_plant


def parts(problem, plan, name="B", **options):
    found = explain(problem, rows(plan) if isinstance(plan, str) else plan, name, **options)
    return {part.kind + (f" {part.name}" if part.name else ""): part.time for part in found.parts}


def test_an_order_behind_another_with_a_changeover_and_a_night():
    # A runs 1-8. The changeover takes 8-10 and 20-24, and B 24-27. Alone, B would end at 3.
    problem = plant(A=job(7, "black", release=1), B=job(3, "white", due=9), setups=COLOURS, calendars=DAYS)
    assert parts(problem, {"M": ["A", "B"]}) == {"release A": 1, "ahead": 7, "changeover": 6, "closed": 10, "work B": 3}
    [found] = explain(problem, {"M": ["A", "B"]})
    assert (found.late_by, found.verdict, found.alone, found.bottleneck) == (18, "gives_way", 3, "M")
    assert found.ahead == ("A",)
    assert str(found).startswith("B ends at 27, 18 after its due date of 9.\nIt gives way to other jobs")


@pytest.mark.parametrize(
    ("fields", "alone"),
    [
        ({"B": job(3, due=6, release=4)}, 7),
        ({"B": job({"M": 9, "N": 7}, due=6)}, 7),
        ({"B": job(3, due=6, release=8), "calendars": DAYS}, 21),
        ({"B": job(3, due=6, release=8, pauses=False), "calendars": DAYS}, 23),
        ({"B": job(3, due=6, after=[{"job": "A", "lag": 2}])}, 7),
        ({"B": steps(("M", 3), ("N", 3, {"min_wait": 1}), due=6)}, 7),
        ({"B": job(3, due=6), "fixed": [{"job": "B", "machine": "M", "start": 5}]}, 8),
        ({"B": job(3, due=6), "setups": [{"times": [[0, 0], [0, 0]], "initial": [4, 4]}]}, 7),
        ({"B": job(3, due=4), "setups": [{"times": [[0, 0], [0, 0]], "initial": [0, 4]}]}, 5),  # behind A
    ],
)
def test_what_cannot_be_on_time_even_alone(fields, alone):
    problem = plant("M N", A=2, **fields)
    found = explain(
        problem,
        {"M": ["A", "B"], "N": ["B"] if problem.jobs[1].route else []}
        if "setups" not in fields
        else rows("A M 0, B M 9"),
        "B",
    )
    assert (found.verdict, found.alone) == ("late_even_alone", alone)


@pytest.mark.parametrize(("first", "verdict", "alone"), [(10, "gives_way", 110), (55, "late_even_alone", 125)])
def test_another_job_may_pay_the_changeover_before_this_one_arrives(first, verdict, alone):
    # The changeover takes 60, and waits for its job. X can have it over, and be done, by 60 + first.
    fields = {"setups": [{"keys": ["a", "b"], "times": [[0, 60], [60, 0]]}], "setup_starts": "after_arrival"}
    problem = plant([{"id": "M", "state": "a"}], X=job(first, "b"), Y=job(10, "b", release=100, due=120), **fields)
    found = explain(problem, rows("Y M 160, X M 170"), "Y")
    assert (found.verdict, found.alone) == (verdict, alone)


def test_no_plan_ends_a_job_before_its_bound():
    for seed in range(25):
        problem = random_plant(seed, jobs=4, most_steps=2, soft=False)
        plans = [time_drafts(problem, random_drafts(problem, each)).operations for each in range(12)]
        for each in problem.jobs:
            soonest = min(max(op.end for op in plan if op.job == each.id) for plan in plans)
            assert explain(problem, plans[0], each.id).alone <= soonest, seed


def test_only_the_time_since_its_own_release_is_explained():
    # A runs 0-4, and C 4-10 and 20-22. B comes at 7, and runs 22-25.
    problem = plant(A=4, C=8, B=job(3, release=7, due=22), calendars=DAYS)
    found = explain(problem, {"M": ["A", "C", "B"]}, "B")
    assert parts(problem, {"M": ["A", "C", "B"]}) == {"release B": 7, "ahead": 5, "closed": 10, "work B": 3}
    assert found.ahead == ("C",)
    assert "from its release at 7 until then goes to:\n   5  1 job ahead" in found.text


def test_late_material_is_not_blamed_on_the_machine():
    found = explain(plant(A=52, B=job(3, release=50, due=10)), {"M": ["A", "B"]}, "B")
    assert (found.verdict, found.bottleneck) == ("late_even_alone", None)
    assert "it is released at 50, 40 after its due date, and at best it ends at 53.\n" in found.text


def test_the_chain_follows_the_predecessor_and_not_the_machine():
    problem = plant("M N", A=4, P=5, C=2, B=job(1, after=[{"job": "P", "lag": 3}], due=12))
    plan = {"M": ["A", "P"], "N": ["C", "B"]}
    assert parts(problem, plan) == {"predecessor P": 5, "ahead": 4, "wait": 3, "work B": 1}
    assert explain(problem, plan, "B").bottleneck == "M"


def test_the_bottleneck_is_the_stage_with_the_queue():
    # B is cut from 1 to 2, but A has the press until 9.
    problem = plant("cut press", A=steps(("cut", 1), ("press", 8)), B=steps(("cut", 1), ("press", 2), due=5))
    found = explain(problem, {"cut": ["A", "B"], "press": ["A", "B"]}, "B")
    assert ([(part.kind, part.time) for part in found.parts], found.bottleneck) == (
        [("ahead", 9), ("work", 2)],
        "press",
    )


def test_a_job_s_own_earlier_step_is_not_work_ahead():
    problem = plant(A=4, B=steps(("M", 1), ("M", 2)))
    assert parts(problem, {"M": ["B", "A", "B"]}) == {"ahead": 4, "work B": 3}


def test_waiting_for_a_crew():
    machines, fitter = [{"id": name, "state": "black"} for name in "MN"], {"id": "fitter", "each": 1, "during": "setup"}
    problem = plant(machines, A=job(1, "white"), B=job(2, "white", due=8), setups=COLOURS, resources=[fitter])
    assert parts(problem, "A M 6, B N 12") == {"changeover": 6, "resource fitter": 6, "work B": 2}
    assert parts(problem, "A M 6, B N 15") == {"changeover": 6, "resource fitter": 6, "idle": 3, "work B": 2}
    assert explain(problem, rows("A M 6, B N 12"), "B").bottleneck == "fitter"


def test_a_setup_that_runs_before_the_release_costs_nothing():
    problem = plant(A=job(1, "white"), B=job(1, "black", release=9), setups=COLOURS)
    assert parts(problem, "A M 0, B M 9") == {"release B": 9, "work B": 1}
    late_setups = problem.model_copy(update={"setup_starts": "after_arrival"})
    assert parts(late_setups, "A M 0, B M 11") == {"release B": 9, "changeover": 2, "work B": 1}


def test_each_kind_of_waiting_has_its_name():
    unbroken = plant(A=7, B=job(5, pauses=False), calendars=DAYS)
    assert parts(unbroken, "A M 0, B M 20") == {"ahead": 7, "closed": 10, "no_pause": 3, "work B": 5}
    pinned = plant([{"id": "M", "available": 2}], A=1, B=1, fixed=[{"job": "A", "machine": "M", "start": 6}])
    assert parts(pinned, "A M 6, B M 7") == {"available M": 2, "ahead": 1, "fixed A": 4, "work B": 1}
    fresh = plant("M N", C=job({"N": 9}), A=steps(("M", 2), ("N", 1), max_wait=0), B=1)
    assert parts(fresh, "C N 0, A M 7, A N 9, B M 9") == {"ahead": 2, "max_wait": 7, "work B": 1}


def test_after_a_replan_nothing_could_start_before_now():
    problem = plant(A=2, B=job(3, due=6))
    assert explain(problem, rows("A M 0, B M 5"), "B").verdict == "gives_way"
    assert parts(problem, "A M 0, B M 5", now=5) == {"now": 5, "work B": 3}
    assert explain(problem, rows("A M 0, B M 5"), "B", now=5).verdict == "late_even_alone"


@pytest.mark.parametrize(("now", "words"), [(6, "It has begun, so no plan ends it sooner."), (8, "It is done.")])
def test_work_that_has_begun_is_not_blamed_on_its_own_length(now, words):
    found = explain(plant(A=5, B=job(3, due=6)), rows("A M 0, B M 5"), "B", now=now)
    assert (found.verdict, found.text.splitlines()[1]) == ("begun", words)


def test_an_overdue_order_has_its_true_due_date_and_a_missed_deadline_is_told():
    assert "It was due on Wed 2027-03-24, before" in str(explain(workshop.problem(), workshop.plan(), workshop.RUSH))
    assert "It misses its deadline of 6 by 2." in str(explain(plant(A=5, B=job(3, deadline=6)), {"M": ["A", "B"]}, "B"))


@pytest.mark.parametrize("unit", [1, 100 / 3])
def test_the_parts_add_up_and_no_plan_beats_a_job_alone(unit):
    for seed in range(40):
        problem = random_plant(seed, unit=unit)
        operations = [*time_drafts(problem, random_drafts(problem, seed)).operations]
        found = explain(problem, operations)
        assert sum(each.late_by for each in found) == pytest.approx(
            check(problem, operations).metrics["weighted_tardiness"]
        )
        for each in found:
            assert sum(part.time for part in each.parts) == pytest.approx(each.completion), seed
            assert min(part.time for part in each.parts) > 0, seed
            assert (each.alone or 0) <= each.completion * (1 + 1e-12), seed


def test_a_job_that_is_unknown_or_unplanned():
    with pytest.raises(InputError, match='Did you mean "B"'):
        explain(plant(A=1, B=1), {"M": ["A", "B"]}, "b")
    with pytest.raises(InputError, match="no proper place"):
        explain(plant(A=1, B=1), {"M": ["A"]}, "B")
