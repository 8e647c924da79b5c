"""What a check finds, and how finely it looks."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cpsched.data.problem import Problem
from cpsched.errors import InputError, quoted

SOFT_KINDS = frozenset({"deadline", "fixed_start", "max_wait", "forbidden_changeover", "calendar_end", "material"})
"""The rules that can make a problem impossible. They are the only ones that a solver's nearest plan may break."""

_FLOAT_NOISE = 2e-14  # of a time; spreadsheets keep 15 digits


@dataclass(frozen=True)
class Violation:
    kind: str
    message: str
    job: str | None = None
    machine: str | None = None

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Report:
    """Every violation, and the metrics as recomputed from the operations. It is true when there is no violation."""

    violations: tuple[Violation, ...]
    metrics: dict[str, float]
    objective: float
    goals: tuple[float, ...] = ()
    """The value of each goal; `objective` is the first."""

    @property
    def ok(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok


class Findings:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.violations: list[Violation] = []
        self.slack = 0.0

    def flag(self, kind: str, job: str | None, machine: str | None, fault: str) -> None:
        names = [f"{noun} {quoted(name)}" for noun, name in (("job", job), ("machine", machine)) if name is not None]
        self.violations.append(Violation(kind, f"{' on '.join(names)}: {fault}", job, machine))

    def when(self, time: float) -> str:
        if self.problem.start is not None:
            with suppress(InputError):
                return f"{self.problem.moment(float(time) + 1e-9):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
        return f"{time:.12g}"

    def tolerance(self, time: Any) -> Any:
        return self.slack + _FLOAT_NOISE * abs(time)

    def precedes(self, time: Any, limit: Any) -> Any:
        """For numbers or arrays. Nothing precedes NaN, or follows it."""
        return limit - time > self.slack + _FLOAT_NOISE * abs(limit)

    def differs(self, claimed: Any, true: Any) -> Any:
        return abs(claimed - true) > self.slack + _FLOAT_NOISE * abs(true)
