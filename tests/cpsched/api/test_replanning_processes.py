"""Replans under costs and processes: by hand, and seeded against what must be kept."""

import os

import pytest

import cpsched
from cpsched import InputError, Problem, check
from cpsched.checking.changes import count_changes
from cpsched.checking.findings import SOFT_KINDS
from cpsched.views.changes import changes_in_words
from cpsched.views.plan import PlanView
from tests.support import under_way as seeded
from tests.support.plants import DAYS, job, rows, shop, spans, steps
from tests.support.process_weeks import faults_of_week

SEEDS = range(int(os.environ.get("CPSCHED_TEST_SEEDS", 6)))


def replan(problem, previous, now, **options):
    result = cpsched.replan(problem, previous, now, **{"change_cost": 0, "workers": 1, "on_note": len} | options)
    assert check(problem, result.to_dict())
    assert result.status == "optimal"
    return result


def test_begun_work_is_never_left_out_and_the_summary_counts_money():
    # Without B, R is on time: 3 is paid in place of 40. Leaving A out for 1 would be cheaper still.
    problem = shop(A=job(4, rejection=1), B=job(4, due=8, weight=5, rejection=3), R=job(4, due=8, weight=10))
    result = replan(problem, rows("A M 0, B M 4"), 1)
    assert (spans(result), result.dropped, result.objective) == ({"A": ("M", 0, 4), "R": ("M", 4, 8)}, ("B",), 3)
    assert "1 job that had a place is now left out." in changes_in_words(PlanView(result, problem))


@pytest.mark.parametrize(("now", "bought", "cost"), [(9, [], 0), (11, [10], 7)])
def test_overtime_that_has_been_worked_stays_bought(now, bought, cost):
    problem = shop(A=8, B=job(4, due=99), calendars=[DAYS[0] | {"overtime": [{"from": 10, "to": 14, "cost": 7}]}])
    plan = {"operations": rows("A M 0, B M 10"), "overtime": [{"machine": "M", "from": 10, "to": 14}]}
    result = replan(problem, plan, now)
    assert ([each.from_ for each in result.overtime], result.objective) == (bought, cost)


def test_overtime_can_be_bought_for_work_under_way_but_not_in_the_past():
    offers = [{"from": 10, "to": 14, "cost": 1}, {"from": 14, "to": 18, "cost": 2}]
    result = replan(shop(A=job(14, due=14), calendars=[DAYS[0] | {"overtime": offers}]), rows("A M 0"), 11)
    assert (spans(result), result.objective) == ({"A": ("M", 0, 18)}, 4 + 2)


def test_a_load_that_has_begun_stays_whole_and_one_report_holds_for_all_of_it():
    problem = shop([{"id": "M", "capacity": 3}], A=6, B=6, C=6, R=6)
    result = replan(problem, rows("A M 0, B M 0, C M 6", B={"time_left": 7}), 1)
    assert spans(result) == {"A": ("M", 0, 8), "B": ("M", 0, 8), "C": ("M", 8, 14), "R": ("M", 8, 14)}


def test_a_frozen_load_that_no_longer_fits_is_planned_anew():
    problem = shop([{"id": "M", "capacity": 2}], A=job(3, size=2), B=3)
    assert replan(problem, rows("A M 2, B M 2"), 1, freeze=5).objective == 1 + 3 + 3


def test_a_blocked_machine_stays_blocked():
    machines = [{"id": "M", "blocks_until": "next_start"}, {"id": "N"}]
    problem = shop(machines, X=steps(("N", 4)), A=steps(("M", 2), ("N", 1)), B=steps(("M", 2)))
    plan = rows("X N 0, A M 0, A N 4, B M 4", X={"time_left": 4})
    assert spans(replan(problem, plan, 5))["B"] == ("M", 9, 11)
    plan[-1]["actual_start"] = 4
    with pytest.raises(InputError, match='job "A" has not left the machine'):
        replan(problem, plan, 5)


def test_cp_sat_counts_no_change_for_work_that_stays_in_a_load_or_outside():
    machines = [{"id": "M", "capacity": 2}, {"id": "N", "unlimited": True}]
    problem = shop(machines, A=job({"M": 4}), B=job({"M": 4}), C=job({"N": 1}), R=job({"M": 3}))
    result = replan(problem, rows("A M 0, B M 0, C N 0"), 0, change_cost=5, method="cp")
    assert (result.objective, result.changes) == (4 + 3, ())


def test_a_subcontractor_s_jobs_do_not_wait_for_each_other():
    result = replan(shop([{"id": "M", "unlimited": True}], A=9, B=2, R=2), rows("A M 0, B M 1", B={"time_left": 5}), 2)
    assert (spans(result), result.changes) == ({"A": ("M", 0, 9), "B": ("M", 1, 7), "R": ("M", 2, 4)}, ())


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx", "plan.csv"])
def test_deleted_jobs_leave_attributes_and_tools_through_two_replans(name, tmp_path):
    def moulding(**jobs):
        tables = [{"by": "colour", "change": 3}, {"by": "resin", "keys": ["x", "y"], "times": [[0, 5], [7, 0]]}]
        return shop("M N", setups=tables, resources=[{"id": "mould", "mount": 20}], **jobs)

    def order(machine, colour, resin, moulds=0):
        return job({machine: 2}, attributes={"colour": colour, "resin": resin}, needs={"mould": moulds})

    other, path = order("N", "red", "x"), tmp_path / name
    check(moulding(A=order("M", "red", "y", 1), B=other), {"M": ["A"], "N": ["B"]}).result.write(path)
    replan(moulding(B=other), path, 10).write(path)
    result = replan(moulding(B=other, C=order("M", "blue", "x"), D=order("N", "red", "x", 1)), path, 30)
    assert {op.job: op.setup for op in result.operations} == {"B": 0, "C": 3 + 7, "D": 20}


def test_begun_work_keeps_its_mode_and_its_person():
    people = [{"id": "ann", "skills": "weld"}, {"id": "bob", "skills": "weld"}]
    modes = [{"processing": {"M": 2}}, {"processing": {"M": 8}, "needs": {"weld": 1}, "cost": 5}]
    problem = shop("M N", A={"modes": modes}, R=job({"N": 1}, needs={"bob": 1}), resources=people)
    result = replan(problem, rows("A M 0", A={"mode": 2, "resources": {"bob": 1}}), 1)
    assert (spans(result), result.objective) == ({"A": ("M", 0, 8), "R": ("N", 8, 9)}, 5)
    with pytest.raises(InputError, match="it has begun, and the plan does not say how"):
        replan(problem, rows("A M 0"), 1)


def test_material_that_is_consumed_is_gone_and_what_is_under_way_comes_at_its_end():
    uses = {"consumes": {"resin": 1}}
    jobs = {"A": job({"M": 2}, **uses), "P": job({"M": 2}, produces={"resin": 1}), "R": job({"N": 1}, **uses)}
    problem = shop("M N", materials=[{"id": "resin", "stock": 1}], **jobs)
    assert spans(replan(problem, rows("A M 0, P M 2", P={"time_left": 4}), 3))["R"] == ("N", 7, 8)


def test_a_late_delivery_frees_frozen_work_but_does_not_undo_begun_work():
    problem = shop(A=job(4, consumes={"resin": 1}), B=3, materials=[{"id": "resin", "deliveries": [[5, 1]]}])
    assert spans(replan(problem, rows("A M 3, B M 9"), 2, freeze=2)) == {"B": ("M", 2, 5), "A": ("M", 5, 9)}
    with pytest.raises(InputError, match='it has begun, but there was not enough "resin"'):
        replan(problem, rows("A M 1, B M 5"), 2)
    assert replan(problem, rows("A M 1, B M 5", A={"not_started": True}), 2).objective == 9


@pytest.mark.parametrize("report", [{"time_left": 25}, {"share_left": 0.625}])
def test_the_progress_of_a_part(report):
    # Of four lots of 10, one and a half are done by 30. The last two need a setup of 2 on N, and none on M.
    result = replan(shop("M N", A=job(40, lots=4, setup=2)), rows("A M 2", A=report), 30)
    assert (result.objective, count_changes(result.changes)) == (45, 1)
    assert [(op.machine, op.setup, op.end, op.share) for op in result.operations[1:]] == [
        ("M", 0, 35, 0.25),
        ("M", 0, 45, 0.25),
        ("N", 2, 42, 0.25),
    ]


def test_a_slow_part_does_not_undo_what_its_first_lots_have_fed():
    problem = shop("M N", A=steps(("M", 30), ("N", 30), lots=3))
    plan = [{"job": "A", "machine": "M", "start": 0, "actual_end": 41}, {"job": "A", "machine": "N", "start": 10}]
    assert spans(replan(problem, plan, 42))["A"][3:] == [("N", 10, 30), ("N", 41, 51)]


def test_a_job_that_is_split_anew():
    previous = [{"job": "A", "machine": name, "start": 5, "share": 0.5} for name in "MN"]
    assert replan(shop("M N", A=job(9, lots=3)), previous, 1).objective == 7
    with pytest.raises(InputError, match="not whole lots"):
        replan(shop("M N", A=job(9, lots=3)), previous, 6)


def test_running_work_passes_on_its_first_share_when_that_is_done():
    # By 4, the first half is through. The second step's last half may not begin before 8.
    problem = shop("M N", A=steps(("M", 8), ("N", 20), transfer=0.5))
    assert spans(replan(problem, rows("A M 0, A N 9"), 3))["A"] == [("M", 0, 8), ("N", 4, 24)]


def test_the_default_cost_of_a_change_is_in_money():
    # Half of a changeover's cost, and of a tenth of what 10 units of time cost on the machine.
    problem = shop([{"id": "M", "cost": 4}], A=10, setups=[{"change": 1, "cost": 30}])
    assert replan(problem, rows("A M 0"), 1, change_cost=None).change_cost == (30 + 4) / 2


def test_retiming_keeps_loads_lots_and_the_wait_for_a_due_date():
    oven = shop([{"id": "M", "capacity": 2}], A=3, B=2, C=1)
    assert spans(check(oven, rows("A M 4, B M 4, C M 5"), retime=True).result)["C"] == ("M", 3, 4)
    split = shop("M N", A=job(9, lots=3))
    parts = [{"job": "A", "machine": "M", "share": 2 / 3}, {"job": "A", "machine": "N", "share": 1 / 3}]
    assert spans(check(split, parts).result)["A"] == [("M", 0, 6), ("N", 0, 3)]
    timely = shop(A=job(2, due=20, early_weight=1), B=3)
    assert spans(check(timely, rows("A M 18, B M 19"), retime=True).result) == {"A": ("M", 18, 20), "B": ("M", 20, 23)}


def test_without_news_the_past_stays_and_nothing_gets_worse():
    for seed in SEEDS:
        document, previous, now, rng = seeded.under_way(seed)
        problem = Problem.model_validate(document)
        assert check(problem, previous, retime=True).result.operations == previous.operations, seed
        plan = rng.choice([previous, seeded.reported(previous, now)])
        result = seeded.quick_replan(problem, plan, now, freeze=rng.choice([0, 4]))
        assert [*seeded.faults_of(problem, previous, result, now), *result.violations] == [], seed
        assert result.objective + result.change_cost * count_changes(result.changes) <= previous.objective + 1e-9, seed


def test_whatever_happened_the_replan_passes_the_check():
    planned = 0
    for seed in SEEDS:
        document, previous, now, rng = seeded.under_way(seed)
        try:
            problem, plan = seeded.with_news(document, previous, now, rng)
            result = seeded.quick_replan(problem, plan, now)
        except InputError:
            continue
        planned += 1
        assert {each.kind for each in check(problem, result.to_dict()).violations} <= SOFT_KINDS, seed
    assert planned > len(SEEDS) / 2


def test_a_week_of_news_agrees_with_an_account_of_what_has_run(tmp_path):
    assert faults_of_week(0, tmp_path, replans=4) == []
