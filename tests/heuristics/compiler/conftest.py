import sys
from importlib import import_module, invalidate_caches

import pytest
from numba.core import config

from cpsched_heuristics.compiler import helpers
from cpsched_heuristics.compiler.cache import source_digest

SOURCE = """
from cpsched_heuristics.compiled import kernel

@kernel
def add_up(counts, times):
    for _ in range(times):
        counts[0] += {step}
    return counts[0]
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

    def load(step=1, package="scratch"):
        (tmp_path / package).mkdir(exist_ok=True)
        (tmp_path / package / "sums.py").write_text(SOURCE.format(step=step))
        for name in (package, f"{package}.sums"):
            sys.modules.pop(name, None)
        invalidate_caches()
        source_digest.cache_clear()
        return import_module(f"{package}.sums").add_up

    return load


@pytest.fixture
def no_helper(monkeypatch):
    def refuse(*_):
        raise OSError("no process is to be had")

    monkeypatch.setattr(helpers.Helper, "_send", refuse)
