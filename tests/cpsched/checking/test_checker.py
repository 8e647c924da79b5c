import pytest

from cpsched import InputError, Problem, check

SHOP = {
    "version": 1,
    "stages": ["cut", "sew"],
    "machines": [
        {"id": "saw", "stage": "cut", "speed": 2, "available": 1},
        {"id": "laser", "stage": "cut"},
        {"id": "needle", "stage": "sew"},
    ],
    "jobs": [
        {"id": "A", "processing": {"saw": 3, "sew": 4}, "release": 4, "due": 10, "weight": 2},
        {"id": "B", "processing": {"cut": 4, "sew": 1}, "due": 20},
    ],
    "setups": [{"times": [[0, 2], [1, 0]], "initial": [1, 2]}],
}
# On the saw, A runs 4–7 and B, after a setup of 2, 9–11. On the needle, A runs 7–11 and B 13–14.
STARTS = {("A", "saw"): 4, ("B", "saw"): 9, ("A", "needle"): 7, ("B", "needle"): 13}


def plan(starts=STARTS):
    return [{"job": job, "machine": machine, "start": start} for (job, machine), start in starts.items()]


def kinds(operations, **fields):
    return sorted(violation.kind for violation in check(Problem(**SHOP | fields), operations).violations)


def test_metrics_of_a_sound_schedule():
    report = check(Problem(**SHOP, objective={"makespan": 1, "total_setup": 0.5}), plan()[::-1])
    assert report.ok
    assert report.metrics == {
        "makespan": 14,
        "weighted_completion": 2 * 11 + 14,
        "weighted_tardiness": 2,
        "max_tardiness": 1,
        "tardy_jobs": 2,
        "total_setup": 1 + 2 + 1 + 2,
        **dict.fromkeys(["weighted_earliness", "rejection_cost", "running_cost", "setup_cost", "overtime_cost"], 0),
    }
    assert report.objective == 17


@pytest.mark.parametrize(
    ("moved", "expected"),
    [
        ({("A", "saw"): 3.999}, ["release"]),
        ({("B", "saw"): 8}, ["setup"]),
        ({("B", "saw"): 6}, ["overlap"]),
        ({("B", "saw"): 0, ("A", "saw"): 4}, ["unavailable"]),
        ({("A", "needle"): 6}, ["precedence"]),
        ({("B", "laser"): 2}, ["duplicate"]),
        ({("A", "laser"): 50}, ["ineligible"]),
        ({("C", "saw"): 50, ("A", "drill"): 0}, ["unknown_job", "unknown_machine"]),
    ],
)
def test_each_kind_of_broken_schedule(moved, expected):
    assert kinds(plan(STARTS | moved)) == expected


@pytest.mark.parametrize(
    ("field", "value", "kind"), [("end", 8, "duration"), ("setup", 0, "wrong_setup"), ("stage", "sew", "wrong_stage")]
)
def test_stored_figures_are_not_trusted(field, value, kind):
    first, *rest = plan()
    assert kinds({"objective": 0, "operations": [first | {field: value}, *rest]}) == [kind]


def test_every_missing_operation_is_listed():
    assert kinds([]) == ["missing"] * 4


def test_a_setup_may_have_to_wait_for_its_job():
    # A starts as it arrives, at both stages; B is there in time for its setups.
    assert kinds(plan(), setup_starts="after_arrival") == ["setup", "setup"]


def test_a_permutation_shop_keeps_one_order():
    swapped = plan(STARTS | {("B", "needle"): 11, ("A", "needle"): 13})
    assert kinds(swapped, machines=SHOP["machines"][::2]) == []
    assert kinds(swapped, machines=SHOP["machines"][::2], permutation=True) == ["permutation"]


def test_deterioration_slows_the_second_job():
    # After 3 units of work, 5 take 5 × √(1 + 3) = 10.
    report = check(Problem.from_arrays([3, 5], deterioration=0.5), plan({("1", "M1"): 0, ("2", "M1"): 3}))
    assert (report.ok, report.objective) == (True, 13)


def test_a_job_of_length_zero_runs_before_one_with_the_same_start():
    assert check(Problem.from_arrays([5, 0]), plan({("1", "M1"): 0, ("2", "M1"): 0})).ok


@pytest.mark.parametrize(("time", "length"), [(1_790_000_000, 0.5), (0, 1e-9)])
def test_the_tolerance_suits_large_and_small_times(time, length):
    problem = Problem.from_arrays([length, length])
    assert check(problem, plan({("1", "M1"): time, ("2", "M1"): time + length})).ok
    assert not check(problem, plan({("1", "M1"): time, ("2", "M1"): time + length * 0.99})).ok


def test_messages_show_dates_when_the_problem_has_them():
    report = check(Problem(**SHOP, start="2027-03-04T06:00"), plan(STARTS | {("A", "saw"): 3}))
    assert "2027-03-04 06:03" in report.violations[0].message


@pytest.mark.parametrize(
    "schedule", [None, {}, [{"job": "A"}], [{"job": "A", "machine": "saw", "start": float("nan")}]]
)
def test_what_is_no_schedule_is_bad_input(schedule):
    with pytest.raises(InputError):
        check(Problem(**SHOP), schedule)
