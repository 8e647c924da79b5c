"""Parts of a solve that fail, and solves inside another program."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest
from ortools.sat.python.cp_model import CpSolver

import cpsched
from cpsched import Problem, check, solve
from cpsched.engine import machine
from cpsched.errors import SolverFailureWarning
from cpsched_heuristics.core import driver
from tests.support.exhaustive import optimum
from tests.support.random_problems import random_problem


@pytest.fixture(scope="module")
def hard():
    return cpsched.generate("vallada", jobs=30, machines=3, seed=1)


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(("error", "words"), [(KeyError("bug"), "KeyError"), (MemoryError(), "lack of memory")])
def test_a_prover_that_fails_costs_only_its_proof(hard, monkeypatch, error, words):
    monkeypatch.setattr(CpSolver, "solve", raising(error))
    with pytest.warns(SolverFailureWarning, match=words):
        result = solve(hard, method="cp")
    assert (result.status, check(hard, result).ok) == ("feasible", True)


def test_a_prover_stops_before_memory_runs_out(hard, monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 1 << 20)
    with pytest.warns(SolverFailureWarning, match="lack of memory"):
        assert check(hard, solve(hard, method="cp")).ok


def test_a_search_that_fails_leaves_the_best_schedule_until_then(hard, monkeypatch):
    monkeypatch.setattr(driver, "new_stream", raising(KeyError("bug")))
    with pytest.warns(SolverFailureWarning, match="method search failed"):
        result = solve(hard, method="search")
    assert (result.stopped_by, check(hard, result).ok) == ("error", True)


def test_cancelling_one_solve_from_another_thread_leaves_its_neighbour_running(hard):
    cancels, begun = [threading.Event(), threading.Event()], threading.Semaphore(0)
    with ThreadPoolExecutor(2) as threads:
        first, second = (
            threads.submit(solve, hard, method="search", workers=1, cancel=each, on_progress=lambda _: begun.release())
            for each in cancels
        )
        begun.acquire()
        cancels[0].set()
        assert (first.result().stopped_by, second.done()) == ("interrupt", False)
        cancels[1].set()
    assert all(check(hard, each.result()).ok for each in (first, second))


def test_solves_on_four_threads_are_right_and_leave_nothing_behind():
    documents, problems = [random_problem(seed) for seed in range(24)], weakref.WeakValueDictionary()

    def objective(document):
        problems[id(document)] = problem = Problem(**document)
        return solve(problem, workers=2).objective

    before = set(threading.enumerate())
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(objective, documents)) == pytest.approx([float(optimum(each)) for each in documents])
    gc.collect()
    assert set(threading.enumerate()) <= before
    assert not problems


def test_other_solves_do_not_change_what_a_seed_gives(hard):
    def operations(_):
        return solve(hard, iterations=2000, workers=1, seed=3).operations

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(operations, range(4))) == [operations(None)] * 4
