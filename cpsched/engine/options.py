"""The options that steer a solve, checked as they are made."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Protocol

from cpsched.data.result import Progress, Result
from cpsched.engine.machine import available_cores
from cpsched.errors import InputError, quoted
from cpsched.limits import MAX_WORKERS

CALLBACKS = ("on_progress", "on_compile", "on_compile_progress", "on_checkpoint")


class Flag(Protocol):
    """Such as a `threading.Event`."""

    def is_set(self) -> bool: ...


def _within(value: object, kind: type, lowest: float, highest: float = math.inf) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool) and lowest <= value < highest  # type: ignore[operator]


_REQUIREMENTS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "time_limit": (lambda value: _within(value, Real, 0), "a finite number of seconds, from 0 up"),
    "gap": (lambda value: _within(value, Real, 0, math.nextafter(1, 2)), "a fraction from 0 to 1, such as 0.02 for 2%"),
    "stall": (lambda value: value is None or (_within(value, Real, 0) and value > 0), "a number of seconds above 0"),
    "iterations": (lambda value: value is None or _within(value, Integral, 0, 2**62), "a whole number from 0 up"),
    "workers": (
        lambda value: value is None or _within(value, Integral, 1, MAX_WORKERS + 1),
        f"a whole number from 1 to {MAX_WORKERS}",
    ),
    "seed": (lambda value: _within(value, Integral, 0), "a whole number from 0 up"),
    "cancel": (lambda value: value is None or callable(getattr(value, "is_set", None)), "a threading.Event"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    method: str = "auto"
    time_limit: float = 60
    gap: float = 0
    stall: float | None = None
    iterations: int | None = None
    workers: int | None = None
    seed: int = 0
    params: Mapping[str, Any] | None = None
    on_progress: Callable[[Progress], object] | None = None
    on_compile: Callable[[], object] | None = None
    on_compile_progress: Callable[[float], object] | None = None
    on_checkpoint: Callable[[Result], object] | None = None
    cancel: Flag | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.params or {}, Mapping):
            raise InputError(f"params: {quoted(self.params)} is not a map. Give names and values in a dict.")
        for name in CALLBACKS:
            if (callback := getattr(self, name)) is not None and not callable(callback):
                raise InputError(f"{name}: {quoted(callback)} cannot be called. Give a function.")
        if faults := [
            f"{name}: {quoted(getattr(self, name))} will not do. Give {cure}."
            for name, (fits, cure) in _REQUIREMENTS.items()
            if not fits(getattr(self, name))
        ]:
            raise InputError(*faults)

    @property
    def worker_count(self) -> int:
        return int(self.workers or available_cores())
