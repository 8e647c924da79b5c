import numba
import numpy as np
import pytest

from cpsched_heuristics.compiler import ahead
from cpsched_heuristics.compiler.signatures import argument_types, signature_text
from cpsched_heuristics.plant.tables import record, table
from tests.support.command import run

SIGNATURE = '["int64 1 C","int64"]'


def test_the_record_has_every_kernel_as_the_tests_call_it():
    recorded = set(ahead.recorded_variants())
    unrecorded = [
        kernel.name
        for kernel in ahead.all_kernels()
        if not any(variant.kernel is kernel for variant in recorded)
        or not recorded >= {(kernel, signature) for signature in kernel.cache.saved_signatures()}
    ]
    assert not unrecorded, "after the tests, run scripts/record_signatures.py"


def test_a_signature_with_a_table_of_records_comes_back_from_its_text():
    kinds = (numba.typeof(table(3, record(wide="start", real="cost", narrow="job"))), numba.int64)
    assert argument_types(signature_text(kinds)) == kinds


def test_after_the_command_nothing_is_compiled(load, monkeypatch):
    monkeypatch.setattr(ahead, "recorded_variants", lambda: [ahead.Variant(load(), SIGNATURE)])
    first, second = run("compile"), run("compile")
    assert (first.status, second.status, second.err) == (0, 0, "")
    assert "1/1 scratch.sums:add_up" in first.err
    assert "1 kernel in " in second.out
    add_up = load()
    assert add_up(np.zeros(1, np.int64), 3) == 3
    assert not add_up.stats.cache_misses


@pytest.mark.usefixtures("no_helper")
def test_the_command_fails_if_nothing_can_be_saved(load, cache_folder, monkeypatch):
    cache_folder.parent.touch()
    monkeypatch.setattr(ahead, "recorded_variants", lambda: [ahead.Variant(load(), SIGNATURE)])
    status, _, err = run("compile", "--quiet")
    assert status == 2
    assert "NUMBA_CACHE_DIR" in err


@pytest.mark.usefixtures("no_helper")
def test_a_signature_that_no_longer_fits_costs_no_other(load):
    stale, sound = (ahead.Variant(load(), signature) for signature in ('["int64","int64"]', SIGNATURE))
    assert list(ahead.compile_all([stale, sound], 1)) == [sound]
