"""A solve that meets a kernel which is not compiled."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

from cpsched.engine.options import Options
from cpsched.engine.supervisor import Supervisor
from cpsched_heuristics.core.clock import Clock
from cpsched_heuristics.core.stopping import Stoppable, StoppingRules
from cpsched_heuristics.jit import ahead, record
from cpsched_heuristics.jit.kernels import Variant

pytestmark = pytest.mark.usefixtures("no_processes")


class Answered(Stoppable):
    def improved_at(self):
        return 0.0

    def _good_enough(self):
        return None


@pytest.fixture
def time(monkeypatch):
    """It moves only while a kernel is compiled, by an hour each."""
    time, compile_variant = SimpleNamespace(now=0.0), Variant.compile

    def slowly(variant):
        time.now += 3600 * (not variant.ready)
        compile_variant(variant)

    monkeypatch.setattr(Variant, "compile", slowly)
    return time


def test_all_that_it_needs_is_compiled_at_once_and_outside_the_time_limit(load, time, monkeypatch):
    add_up, double, heard, sums = load(), load("double"), [], []
    monkeypatch.setattr(record, "recorded_variants", lambda kernels: [Variant(each, '["int64"]') for each in kernels])
    run = Answered(StoppingRules(10), 0, 1, Clock(lambda: time.now))
    options = Options(on_compile=lambda: heard.append("begun"), on_compile_progress=heard.append)
    Supervisor(options, run.clock).supervise(
        run, lambda: sums.append(add_up(np.zeros(1, np.int64), 3)), engines=lambda: [double]
    )
    assert (sums, time.now, run.remaining()) == ([3], 7200, 10)
    assert Variant(double, '["int64"]').saved
    assert (len(heard), heard[:2], heard[-1]) == (4, ["begun", 0], 1)


def test_an_interruption_does_not_wait_for_the_compiler(load, monkeypatch):
    add_up, sums, cancel = load(), [], threading.Event()

    def compile_for_ever(variants, processes, on_progress, stopped):
        cancel.set()
        while not stopped():
            threading.Event().wait(0.01)

    monkeypatch.setattr(ahead, "compile_all", compile_for_ever)
    run = Answered(StoppingRules(10), 0, 1, None)
    Supervisor(Options(cancel=cancel, on_compile=list), run.clock).supervise(
        run, lambda: sums.append(add_up(np.zeros(1, np.int64), 3))
    )
    assert (sums, add_up.signatures, run.stop_reason()) == ([], [], "interrupt")


def test_other_threads_leave_the_cores_to_the_compiler():
    run = Answered(StoppingRules(10), 0, 1, None)
    other = threading.Thread(target=run.stopped)
    with run.clock.paused():
        other.start()
        other.join(0.05)
        assert other.is_alive()
    other.join()
