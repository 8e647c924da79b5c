"""Schedules and replans machines with changeovers, from parallel machines to plants with people, material and costs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpsched.errors import Fault, InputError, NoScheduleError
from cpsched.questions import Answer, Question

if TYPE_CHECKING:
    from cpsched.api.checking import check, compare
    from cpsched.api.explaining import explain
    from cpsched.api.modelling import build_model
    from cpsched.api.replanning import replan
    from cpsched.api.solving import solve
    from cpsched.data.problem import Problem
    from cpsched.data.records import Job, Machine, Setups
    from cpsched.data.result import Operation, Progress, Result
    from cpsched.data.rules import Calendar, Fixed, Material, Mode, Overtime, Predecessor, Resource, Step
    from cpsched.formats import read
    from cpsched.studies.benchmark import bench, solve_many
    from cpsched.studies.generators import generate

__all__ = [
    "Answer",
    "Calendar",
    "Fault",
    "Fixed",
    "InputError",
    "Job",
    "Machine",
    "Material",
    "Mode",
    "NoScheduleError",
    "Operation",
    "Overtime",
    "Predecessor",
    "Problem",
    "Progress",
    "Question",
    "Resource",
    "Result",
    "Setups",
    "Step",
    "bench",
    "build_model",
    "check",
    "compare",
    "explain",
    "generate",
    "read",
    "replan",
    "solve",
    "solve_many",
]

# Names load on first use, so that `cpsched --help` does not wait for Numba and OR-Tools.
_MODULES = {
    **dict.fromkeys(["Job", "Machine", "Setups"], "data.records"),
    **dict.fromkeys(
        ["Calendar", "Fixed", "Material", "Mode", "Overtime", "Predecessor", "Resource", "Step"], "data.rules"
    ),
    "Operation": "data.result",
    "Problem": "data.problem",
    "Progress": "data.result",
    "Result": "data.result",
    "bench": "studies.benchmark",
    "build_model": "api.modelling",
    "check": "api.checking",
    "compare": "api.checking",
    "explain": "api.explaining",
    "generate": "studies.generators",
    "read": "formats",
    "replan": "api.replanning",
    "solve": "api.solving",
    "solve_many": "studies.benchmark",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'cpsched' has no attribute {name!r}")
        return getattr(import_module(f"cpsched.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
