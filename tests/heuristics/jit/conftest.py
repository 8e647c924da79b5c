import py_compile
import sys
from importlib import import_module, invalidate_caches

import pytest
from numba.core import config

from cpsched_heuristics.jit import ahead

SOURCE = """
from cpsched_heuristics.jit.decorators import inlined, kernel

STEP = {step}

@inlined
def step():
    return STEP * {factor}

@kernel
def add_up(counts, times):
    for _ in range(times):
        counts[0] += step()
    return counts[0]

@kernel
def double(count):
    return 2 * count
"""


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "cpsched"


@pytest.fixture
def load(tmp_path, monkeypatch, cache_folder):
    """Imports a kernel anew, as another process would, with a cache that starts empty."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(name="add_up", step=1, factor=1, frozen=False):
        source = tmp_path / "scratch_sums.py"
        source.write_text(SOURCE.format(step=step, factor=factor))
        if frozen:
            py_compile.compile(source, tmp_path / "scratch_sums.pyc")
            source.unlink()
        sys.modules.pop("scratch_sums", None)
        invalidate_caches()
        return getattr(import_module("scratch_sums"), name)

    return load


@pytest.fixture
def no_processes(monkeypatch):
    def refuse(_):
        raise OSError("no process is to be had")

    monkeypatch.setattr(ahead, "process_pool", refuse)
