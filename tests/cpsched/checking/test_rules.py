"""Each plant rule, with a plan that just keeps it and plans that just do not."""

import pytest

from cpsched import check
from tests.support.plants import COLOURS, DAYS, job, kinds, plant, rows, steps


def end(problem, text):
    report = check(problem, rows(text))
    assert report.ok, report.violations
    return report.metrics["makespan"]


@pytest.mark.parametrize(("start", "expected"), [(0, 8), (2, 10), (3, 21), (9.5, 27.5), (20, 28)])
def test_work_pauses_while_time_is_closed(start, expected):
    assert end(plant(A=8, calendars=DAYS), f"A M {start}") == expected


def test_work_begins_in_open_time_even_if_it_takes_none():
    assert [kinds(plant(A=length, calendars=DAYS), "A M 10") for length in (8, 0)] == ["closed", "closed"]


def test_a_pause_keeps_the_machine():
    problem = plant(A=12, B=1, calendars=DAYS)
    assert (kinds(problem, "A M 0, B M 21"), kinds(problem, "A M 0, B M 22")) == ("overlap", "")


def test_every_calendar_must_be_open_and_closed_time_wins():
    # Open 0-10 with overtime to 14, but down from 4 to 6 and from 12 to 13: 12 of work end at 21.
    calendars = [DAYS[0] | {"extra": [[10, 14]], "closed": [[12, 13]]}, {"on": ["M"], "closed": [[4, 6]]}]
    problem = plant("M N", A=12, calendars=calendars)
    assert (end(problem, "A M 0"), end(problem, "A N 0")) == (21, 12)


@pytest.mark.parametrize(
    "problem",
    [
        plant(A=job(8, pauses=False), calendars=DAYS),
        plant(A=steps(("M", 8, {"pauses": False})), calendars=DAYS),
        plant([{"id": "M", "pauses": False}], A=8, calendars=DAYS),
    ],
)
def test_work_that_may_not_pause_fits_one_stretch(problem):
    assert (kinds(problem, "A M 2"), kinds(problem, "A M 3")) == ("", "pauses")


def test_stretches_that_touch_are_one():
    assert end(plant(A=job(8, pauses=False), calendars=[{"open": [[0, 5], [5, 9]]}]), "A M 1") == 9


def test_a_calendar_may_end():
    problem = plant(A=8, calendars=[{"open": [[0, 10]]}])
    assert (kinds(problem, "A M 2"), kinds(problem, "A M 3")) == ("", "calendar_end")


@pytest.mark.parametrize(("during", "earliest"), [("both", 24), ("processing", 20), ("setup", 24)])
def test_a_calendar_restricts_what_during_says(during, earliest):
    # A ends at 8, and the changeover of 6 has 2 by day. At night it is over by 14; else it takes 4 more from 20.
    problem = plant(A=job(8, "black"), B=job(1, "white"), setups=COLOURS, calendars=[DAYS[0] | {"during": during}])
    assert kinds(problem, f"A M 0, B M {earliest}") == ""
    assert kinds(problem, f"A M 0, B M {earliest - 1}") == ("closed" if during == "processing" else "setup")


def test_a_stated_setup_start_is_checked():
    problem = plant(A=job(8, "black"), B=job(1, "white"), setups=COLOURS, calendars=DAYS)
    found = [kinds(problem, "A M 0, B M 26", B={"setup_start": time}) for time in (7, 8, 15, 20, 21)]
    assert found == ["setup", "", "closed", "", "setup"]


def test_a_deadline_is_a_rule_and_a_due_date_a_wish():
    problem = plant(A=job(5, due=1, deadline=7))
    assert (kinds(problem, "A M 2"), kinds(problem, "A M 2.001")) == ("", "deadline")


def test_a_lag_is_elapsed_time_after_the_predecessor_is_complete():
    problem = plant("M N", A=steps(("M", 3), ("M", 6)), B=job(1, after=[{"job": "A", "lag": 12}]), calendars=DAYS)
    assert (kinds(problem, "A M 0, A M 3, B N 21"), kinds(problem, "A M 0, A M 3, B N 20")) == ("", "after")


def test_with_after_arrival_a_setup_waits_for_the_predecessor():
    machines = [{"id": "M"}, {"id": "N", "state": "white"}]
    fields = {"A": job(5, "white"), "B": job(1, "black", after="A"), "setups": COLOURS}
    assert kinds(plant(machines, **fields), "A M 0, B N 5") == ""
    waiting = plant(machines, setup_starts="after_arrival", **fields)
    assert (kinds(waiting, "A M 0, B N 6"), kinds(waiting, "A M 0, B N 7")) == ("setup", "")


def test_a_fixed_operation():
    problem = plant("M N", A=2, B=2, fixed=[{"job": "A", "machine": "M", "start": 5}])
    plans = ("B M 0, A M 5", "B M 0, A M 4", "B M 0, A N 5")
    assert [kinds(problem, text) for text in plans] == ["", "fixed_start", "fixed_machine"]


def test_a_fixed_entry_may_name_its_step():
    problem = plant(A=steps(("M", 1), ("M", 1)), fixed=[{"job": "A", "machine": "M", "start": 5, "step": 2}])
    assert (kinds(problem, "A M 0, A M 5"), kinds(problem, "A M 5, A M 6")) == ("", "fixed_start")


def test_forbidden_changeovers():
    table = {"keys": ["white", "black"], "times": [[0, 0], [None, 0]], "initial": [0, None]}
    problem = plant("M N", A=job(1, "white"), B=job(1, "black"), C=job(1, "white"), setups=[table])
    plans = ("A M 0, B M 1, C N 0", "A M 0, B M 1, C M 2", "A M 0, C M 1, B N 0")
    assert [kinds(problem, text) for text in plans] == ["", "forbidden_changeover", "forbidden_changeover"]


def test_ranked_goals_are_each_reported():
    problem = plant(A=job(4, due=3, weight=2), objective=["tardy_jobs", {"makespan": 0.5}])
    assert check(problem, rows("A M 1")).goals == (2, 2.5)


def test_a_route_may_return_and_change_its_family():
    route = steps(("M", 3), ("N", 2), ("M", 1, {"family": "white"}), family="black")
    problem = plant("M N", A=route, setups=[COLOURS[0] | {"on": ["M"]}])
    plans = ("A M 0, A N 3, A M 9", "A M 0, A N 3, A M 8", "A M 0, A N 2, A M 9", "A M 0, A N 3")
    assert [kinds(problem, text) for text in plans] == ["", "setup", "precedence", "missing"]


@pytest.mark.parametrize(("start", "expected"), [(4, "min_wait"), (5, ""), (7, ""), (7.5, "max_wait")])
def test_waits_between_steps(start, expected):
    machines = [{"id": "M", "stage": "mix"}, {"id": "N", "stage": "fill"}]
    by_stage = plant(machines, A=job(3, min_wait={"fill": 2}, max_wait=4), stages=["mix", "fill"])
    by_step = plant("M N", A=steps(("M", 3), ("N", 3, {"min_wait": 2, "max_wait": 4}), max_wait=0))
    assert [kinds(problem, f"A M 0, A N {start}") for problem in (by_stage, by_step)] == [expected] * 2


@pytest.mark.parametrize(("during", "earliest"), [("processing", 7), ("setup", 4), ("both", 9)])
def test_a_resource_is_held_for_what_during_says(during, earliest):
    # A is set up from 0 to 2 and runs until 7. B's setup takes 2 as well.
    machines = [{"id": name, "state": "white"} for name in "MN"]
    resources = [{"id": "crew", "each": 1, "during": during}]
    problem = plant(machines, A=job(5, "black"), B=job(5, "black"), setups=COLOURS, resources=resources)
    assert [kinds(problem, f"A M 2, B N {start}") for start in (earliest, earliest - 1)] == ["", "resource"]


def test_needs_replace_each_and_count_only_where_the_resource_is_used():
    resources = [{"id": "hands", "capacity": 3, "each": 1, "on": ["M", "N", "O"]}]
    problem = plant("M N O P", A=job(5, needs={"hands": 2}), B=5, C=5, resources=resources)
    assert (kinds(problem, "A M 0, B N 0, C P 0"), kinds(problem, "A M 0, B N 0, C O 4")) == ("", "resource")


def test_a_resource_is_held_through_a_pause():
    fields = {"resources": [{"id": "mould", "each": 1}], "calendars": [DAYS[0] | {"on": ["M"]}]}
    problem = plant("M N", A=12, B=3, **fields)
    assert (kinds(problem, "A M 0, B N 12"), kinds(problem, "A M 0, B N 22")) == ("resource", "")


def test_a_resource_s_calendar_binds_only_the_activity_that_takes_it():
    resources, calendars = [{"id": "fitters", "each": 1, "during": "setup"}], [DAYS[0] | {"on": ["fitters"]}]
    problem = plant(A=job(15, "black"), B=job(9, "white"), setups=COLOURS, resources=resources, calendars=calendars)
    assert (end(problem, "A M 0, B M 26"), kinds(problem, "A M 0, B M 25")) == (35, "setup")


def test_setups_whose_start_is_not_stated_may_take_turns():
    # Both start at 12, so one fitter must do one changeover from 0 and the other from 6.
    machines, fitter = [{"id": name, "state": "black"} for name in "MN"], {"id": "fitter", "each": 1, "during": "setup"}
    problem = plant(machines, A=job(1, "white"), B=job(1, "white"), setups=COLOURS, resources=[fitter])
    assert (kinds(problem, "A M 12, B N 12"), kinds(problem, "A M 11, B N 11")) == ("", "resource")
    assert kinds(problem, "A M 12, B N 12", A={"setup_start": 6}, B={"setup_start": 6}) == "resource"


def test_a_night_shift_is_an_hour_shorter_when_the_clocks_go_forward():
    # On 28 March 2027, 22:00 to 06:00 has 7 hours. The eighth hour of work waits for Sunday 22:00, 23 hours on.
    fields = {"start": "2027-03-27T22:00", "time_unit": "hour", "calendars": [{"weekly": "Sat,Sun 22:00-06:00"}]}
    assert (end(plant(A=8, **fields), "A M 0"), end(plant(A=8, time_zone="Europe/Berlin", **fields), "A M 0")) == (
        8,
        24,
    )


def test_reported_work_is_taken_as_true_but_the_rest_must_fit_it():
    problem = plant(A=job(5, release=3, deadline=12), B=1, calendars=DAYS)
    report = {"actual_start": 1, "actual_end": 12}  # too early, too long, and into the night
    assert kinds(problem, "A M 3, B M 20", A=report) == ""
    assert kinds(problem, "A M 3, B M 9", A=report) == "overlap"
    assert kinds(problem, "A M 3, B M 20", A=report | {"actual_end": 13}) == "deadline"


def test_a_revised_duration_and_the_state_that_a_deleted_job_left():
    problem = plant(A=job(5, "white"), setups=COLOURS)
    assert check(problem, rows("A M 0", A={"duration": 7})).objective == 7
    assert [kinds(problem, f"A M {start}", A={"setup_from": "black"}) for start in (5, 6)] == ["setup", ""]


def test_edges_that_are_equal_as_fractions_leave_no_stretch_between_them():
    # 6 × 400 + 266.6666666666667 and 2666.6666666666665 are both 8000 / 3. It opens again at 2800.
    calendars = [{"open": [[0, 266.6666666666667]], "repeat": 400}, {"closed": [[0, 2666.6666666666665]]}]
    problem = plant(A=100, calendars=calendars)
    assert [kinds(problem, f"A M {start}") for start in (2666.6666666666665, 2800)] == ["closed", ""]
