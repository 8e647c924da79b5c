import _thread
import subprocess
import sys
import threading

import numpy as np
import pytest

from cpsched import InputError, Problem, Result, check, solve
from cpsched.engine import clock
from cpsched.engine.options import Options
from tests.support.exhaustive import optimum
from tests.support.random_problems import random_problem


@pytest.fixture(scope="module")
def hard():
    """Far beyond a proof, so that only a stopping rule ends its solve."""
    rng = np.random.default_rng(1)
    return Problem.from_arrays(rng.integers(1, 100, (120, 8)), rng.integers(1, 125, (8, 120, 120)))


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_auto_proves_the_optimum_of_exhaustive_search(workers):
    for seed in range(workers * 100, workers * 100 + 15):
        document = random_problem(seed, deterioration=seed % 5 == 0)
        best, result = float(optimum(document)), solve(Problem(**document), workers=workers, time_limit=20)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6)), seed
        assert result.bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("method", ["auto", "hybrid", "cp", "search"])
def test_there_is_a_schedule_with_no_time_at_all(hard, method):
    result = solve(hard, method=method, time_limit=0)
    assert check(hard, result).ok
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert result.gap == (result.objective - result.bound) / result.objective


@pytest.mark.parametrize("objective", ["makespan", "weighted_completion"])
@pytest.mark.parametrize("method", ["auto", "search"])
def test_one_seed_gives_one_schedule(hard, method, objective):
    first, again, other = (
        solve(hard, method=method, objective=objective, iterations=5000, workers=1, seed=seed) for seed in (7, 7, 8)
    )
    assert first.operations == again.operations != other.operations
    assert first.stopped_by == "iterations"


def test_gap_and_stall_end_a_solve(hard):
    result = solve(hard, gap=0.6)
    assert (result.stopped_by, result.status) == ("gap", "feasible")
    assert result.gap <= 0.6
    assert solve(hard, method="search", stall=0.05).stopped_by == "stall"


def test_progress_only_gets_better_and_ends_at_the_result(hard):
    heard = []
    result = solve(hard, iterations=5000, on_progress=lambda p: heard.append((p, threading.current_thread())))
    reports, threads = zip(*heard, strict=True)
    assert set(threads) == {threading.current_thread()}
    assert len(reports) > 1
    steps = [(-report.objective, report.bound) for report in reports]
    assert steps == sorted(set(steps))
    assert (reports[-1].objective, reports[-1].bound) == (result.objective, result.bound)


def test_ctrl_c_returns_the_best_schedule_so_far(hard):
    pending = [_thread.interrupt_main]
    result = solve(hard, on_progress=lambda _: pending and pending.pop()())
    assert result.stopped_by == "interrupt"
    assert check(hard, result).ok


def test_an_error_in_the_callback_stops_the_solve_and_reaches_the_caller(hard):
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        solve(hard, on_progress=lambda _: 1 / 0)
    assert threading.active_count() <= before


def test_the_answer_is_never_worse_than_the_hint(hard):
    good = solve(hard, method="search", iterations=20_000, workers=1)
    assert solve(hard, method="sap-sl").objective > good.objective
    for hint in (good, good.to_dict()):
        for method in ("cp", "search", "sap-sl"):
            assert solve(hard, method=method, hint=hint, time_limit=0.05).objective <= good.objective


def test_a_hint_survives_added_and_removed_jobs():
    earlier = [{"job": job, "machine": "M1", "start": start} for start, job in enumerate(["3", "gone", "1"])]
    result = solve(Problem.from_arrays([5, 1, 2]), hint=earlier, time_limit=0)
    assert [op.job for op in result.operations if op.job != "2"] == ["3", "1"]
    assert len(result.operations) == 3


def test_a_saved_result_loads_as_it_was():
    result = solve(Problem.from_arrays([1, 2, 0.5]))
    assert Result.model_validate(result.to_dict()) == result


@pytest.mark.parametrize(
    ("option", "word"),
    [
        ({"method": "serch"}, 'Did you mean "search"'),
        ({"objective": "span"}, "objective"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"gap": 5}, "0.02 for 2%"),
        ({"stall": 0}, "stall"),
        ({"iterations": 1.5}, "iterations"),
        ({"workers": 0}, "workers"),
        ({"seed": -1}, "seed"),
        ({"hint": "nobody"}, "hint"),
        ({"hint": [{"job": "x", "machine": "y", "start": 0}]}, "hint"),
        ({"params": {"speed": 1}}, "no parameter"),
    ],
)
def test_bad_options_are_named(option, word):
    with pytest.raises(InputError, match=word):
        solve(Problem.from_arrays([1, 2]), **option)


def test_a_method_that_cannot_take_the_problem_names_those_that_can():
    with pytest.raises(InputError, match=r"cp does not handle deterioration.*auto, search"):
        solve(Problem.from_arrays([1, 2], deterioration=0.5), method="cp")


def test_importing_is_silent_and_loads_no_solver():
    code = "import sys, cpsched; cpsched.Problem; assert not {'numba', 'ortools'} & set(sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize(("limit", "kept"), [(60, 1.8), (3, 1.5), (2, 1.3)])
def test_the_time_kept_for_the_final_check_follows_the_machines_speed(monkeypatch, limit, kept):
    # 10,000 operations × 12 sums × 15 µs = 1.8 s. Over half the limit, up to 0.5 s of that may overrun.
    monkeypatch.setattr(clock, "_seconds_per_sum", lambda: 15e-6)
    assert clock.SolveClock(Options(time_limit=limit)).finishing_seconds(10_000) == pytest.approx(kept)
