"""Schedules jobs on parallel machines and in flow shops, with sequence-dependent setups and release dates."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.benchmark import bench, solve_many
    from cpsched.checker import check
    from cpsched.formats import read
    from cpsched.generators import generate
    from cpsched.models.interval import build_model
    from cpsched.problem import Problem
    from cpsched.result import Progress, Result
    from cpsched.solving import solve

__all__ = [
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "bench",
    "build_model",
    "check",
    "generate",
    "read",
    "solve",
    "solve_many",
]

# Names load on first use, so that `cpsched --help` does not wait for Numba and OR-Tools.
_MODULES = {
    "Problem": "problem",
    "Progress": "result",
    "Result": "result",
    "bench": "benchmark",
    "build_model": "models.interval",
    "check": "checker",
    "generate": "generators",
    "read": "formats",
    "solve": "solving",
    "solve_many": "benchmark",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'cpsched' has no attribute {name!r}")
        return getattr(import_module(f"cpsched.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
