"""What a kernel does while it is not compiled."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import cpsched
from cpsched_heuristics.clock import Clock
from cpsched_heuristics.compiler import helpers
from cpsched_heuristics.compiler.interpreter import CutShortError, UnfitError, interpret
from cpsched_heuristics.compiler.waiting import Policy, following, giving_up_when
from tests.support.exhaustive import optimum
from tests.support.random_problems import random_problem

# Solves in a process whose compiler never answers.
UNCOMPILED = """
import json, sys, cpsched
from cpsched_heuristics.compiler import helpers
helpers.Helper.order = lambda _, *order: helpers.Order(*order)
solves = json.load(sys.stdin)
print(json.dumps([cpsched.solve(cpsched.Problem(**document), **options).to_dict() for document, options in solves]))
"""


def beside_the_solve():
    return following(Policy(Clock(), waits=False))


@pytest.fixture
def slow_compiler(monkeypatch):
    monkeypatch.setattr(helpers.Helper, "order", lambda _, *order: helpers.Order(*order))


def test_a_call_that_python_cannot_finish_is_made_again_in_compiled_code(load, cache_folder):
    add_up, counts = load(), np.zeros(1, np.int64)
    with beside_the_solve():
        assert add_up(counts, 5) == 5
        assert add_up.signatures == []
        assert add_up(counts, 10**10) == 10**10 + 5  # so what Python had added was taken back
    assert not add_up.stats.cache_misses  # another process compiled it
    assert len(list(cache_folder.iterdir())) == 1


@pytest.mark.usefixtures("no_helper")
def test_without_a_helper_process_it_is_compiled_here(load):
    with beside_the_solve():
        assert load(step=3)(np.zeros(1, np.int64), 2) == 6


@pytest.mark.usefixtures("slow_compiler")
def test_python_never_stands_in_for_a_prover(load):
    counts, offered = np.zeros(1, np.int64), []
    with beside_the_solve(), giving_up_when(lambda: bool(offered), meanwhile=offered.append):
        load(package="exact")(counts, 1)
        pytest.fail("the call cannot have been made")
    assert (counts[0], len(offered)) == (0, 1)


def test_python_is_not_trusted_where_it_overflows():
    def double(small):
        small[1] = 7
        return small[0] * 2

    small = np.array([100, 0], np.int8)
    with pytest.raises(UnfitError):
        interpret(double, (small,), lambda: False)
    assert small.tolist() == [100, 0]


def test_a_loop_without_calls_can_be_cut_short():
    def spin():
        while True:
            pass

    with pytest.raises(CutShortError):
        interpret(spin, (), lambda: True)


def test_with_nothing_compiled_the_search_takes_the_same_path_and_cp_sat_proves(tmp_path):
    searching = {"method": "search", "iterations": 30, "workers": 1, "wait_for_compiler": False, "time_limit": 20}
    searches = [random_problem(seed, jobs=8, stages=1, objective="makespan") for seed in range(3)]
    tiny = random_problem(5, jobs=5, stages=1, objective="makespan", machines=2, setups=True)
    solves = [*((document, searching) for document in searches), (tiny, {"workers": 2, "time_limit": 20})]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "CPSCHED_WAIT_FOR_COMPILER": ""}
    command = [sys.executable, "-c", UNCOMPILED]
    printed = subprocess.run(command, input=json.dumps(solves), env=environment, capture_output=True, text=True)
    assert printed.returncode == 0, printed.stderr
    *searched, proven = json.loads(printed.stdout)
    for document, result in zip(searches, searched, strict=True):
        compiled = cpsched.solve(cpsched.Problem(**document), **searching | {"wait_for_compiler": True})
        assert result["operations"] == compiled.to_dict()["operations"]
    assert (proven["status"], proven["objective"]) == ("optimal", pytest.approx(float(optimum(tiny))))
    assert list(tmp_path.iterdir()) == []
