import errno
import hashlib
from pathlib import Path

import numba
import numpy as np
import pytest

from cpsched_heuristics.core.shop.tables import Orders
from cpsched_heuristics.jit import cache, fingerprints
from cpsched_heuristics.jit.signatures import signature_text


def compiles(kernel):
    """Whether its first call, which must give the right sum, had to compile it."""
    assert kernel(np.zeros(1, np.int64), 3) == 3
    return bool(kernel.stats.cache_misses)


def test_a_second_process_loads_what_the_first_compiled(load):
    assert [compiles(load()), compiles(load())] == [True, False]


@pytest.mark.parametrize("frozen", [False, True], ids=["with source", "without"])
def test_an_edit_to_a_constant_or_a_subroutine_leaves_no_stale_code(load, frozen):
    compiles(load(frozen=frozen))
    assert load(step=2, frozen=frozen)(np.zeros(1, np.int64), 3) == 6
    assert load(factor=5, frozen=frozen)(np.zeros(1, np.int64), 3) == 15


def test_fields_that_change_places_get_an_entry_of_their_own(load, monkeypatch):
    signature = signature_text([numba.typeof(Orders(np.zeros(1), np.zeros(1)))])
    before = load().cache.entry_name(signature)
    monkeypatch.setattr(Orders, "_fields", Orders._fields[::-1])
    assert load().cache.entry_name(signature) != before


def test_another_processor_gets_an_entry_of_its_own(load, cache_folder, monkeypatch):
    compiles(load())
    monkeypatch.setattr(fingerprints, "platform", lambda: "another")
    assert compiles(load())
    assert len(list(cache_folder.iterdir())) == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-99] + bytes([data[-99] ^ 1]) + data[-98:],
        lambda data: hashlib.sha256(b"[]\nno pickle").digest() + b"[]\nno pickle",
    ],
    ids=["empty", "cut off", "one bit", "nonsense"],
)
def test_a_damaged_entry_is_replaced(load, cache_folder, damage):
    compiles(load())
    (entry,) = cache_folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [compiles(load()), compiles(load())] == [True, False]


def test_a_full_disk_leaves_no_draft(load, cache_folder, monkeypatch):
    def fail(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    assert compiles(load())
    assert list(cache_folder.iterdir()) == []


def test_a_folder_that_takes_nothing_gives_way_to_the_next(load, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path / "file" / "kernels", tmp_path / "home"])
    assert [compiles(load()), compiles(load())] == [True, False]
