import numba
import numpy as np
import psutil
import pytest

from cpsched_heuristics.core.records import record, table
from cpsched_heuristics.jit import ahead
from cpsched_heuristics.jit.kernels import Variant
from cpsched_heuristics.jit.record import all_kernels, called_variants, kernels_behind, recorded_variants
from cpsched_heuristics.jit.signatures import argument_types, signature_text
from tests.support.command import run

RECORDED = "cpsched_heuristics.jit.record.recorded_variants"
SIGNATURE = '["int64 1 C","int64"]'


def test_the_record_has_every_kernel_as_the_tests_call_it():
    kernels = all_kernels()
    recorded = set(recorded_variants(kernels))
    unrecorded = {*kernels} - {each.kernel for each in recorded} | {
        each.kernel for each in {*called_variants(kernels)} - recorded
    }
    assert not unrecorded, "after the tests, run scripts/record_signatures.py"


def test_a_signature_with_a_table_of_records_comes_back_from_its_text():
    kinds = (numba.typeof(table(3, record(wide="start", real="cost", narrow="job"))), numba.int64)
    assert argument_types(signature_text(kinds)) == kinds


def test_the_kernels_behind_a_function_are_those_that_it_can_reach():
    from cpsched_heuristics.core.shop.dispatch import dispatch

    assert [kernel.__name__ for kernel in kernels_behind([dispatch])] == ["_dispatch_stage"]


def workers():
    return [each for each in psutil.Process().children() if "LokyProcess" in " ".join(each.cmdline())]


def test_the_command_compiles_elsewhere_though_a_process_prints_as_it_starts(load, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    variants = [Variant(load(), SIGNATURE), Variant(load("double"), '["int64"]')]
    monkeypatch.setattr(RECORDED, lambda _: variants)
    others = workers()
    first, second = run("compile", "--workers", "1"), run("compile")
    assert (first.status, second.status, second.err) == (0, 0, "")
    assert "2 kernels in " in second.out
    assert workers() == others
    add_up, double = (each.kernel for each in variants)
    assert (add_up(np.zeros(1, np.int64), 3), double(4)) == (3, 8)
    assert add_up.stats.cache_misses == double.stats.cache_misses == {}


def test_the_command_fails_if_nothing_can_be_saved(load, cache_folder, monkeypatch):
    cache_folder.parent.touch()
    monkeypatch.setattr(RECORDED, lambda _: [Variant(load(), SIGNATURE)])
    status, _, err = run("compile", "--quiet")
    assert status == 2
    assert "NUMBA_CACHE_DIR" in err


@pytest.mark.usefixtures("no_processes")
def test_a_signature_that_no_longer_fits_costs_no_other(load):
    stale, sound = (Variant(load(), signature) for signature in ('["int64","int64"]', SIGNATURE))
    ahead.compile_all([stale, sound], 1)
    assert (stale.saved, sound.saved) == (False, True)
