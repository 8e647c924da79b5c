import threading

import pytest
from ortools.sat.python import cp_model

from cpsched.models import runner
from tests.support.lone_runs import poor_start
from tests.support.random_problems import random_problem


def least_of_three_to_nine():
    model = cp_model.CpModel()
    model.minimize(model.new_int_var(3, 9, ""))
    return model


def test_a_solver_that_does_not_stop_is_left_behind_and_heard_no_more(monkeypatch):
    monkeypatch.setattr(runner, "_PATIENCE_SECONDS", 0.02)
    run, released, ended, heard = poor_start(random_problem(0)), threading.Event(), threading.Event(), []

    class Deaf(cp_model.CpSolver):
        def solve(self, model, callback):
            run.interrupt()
            released.wait()
            callback.on_solution_callback()
            ended.set()
            return cp_model.OPTIMAL

    status = runner.run_solver(run, Deaf(), least_of_three_to_nine(), heard.append)
    released.set()
    ended.wait()
    assert (status, heard) == (cp_model.UNKNOWN, [])


def test_an_error_in_a_callback_reaches_the_caller():
    run = poor_start(random_problem(0))
    with pytest.raises(ZeroDivisionError):
        runner.run_solver(run, runner.new_solver(run), least_of_three_to_nine(), lambda _: 1 / 0)
