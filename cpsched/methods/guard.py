"""Keeps a prover's troubles from the schedule: its errors and its hunger for memory."""

import warnings
from collections.abc import Callable
from typing import TypeVar

from cpsched.engine.machine import MemoryWatch
from cpsched.errors import SolverFailureWarning, warn_of_failure
from cpsched_heuristics.core.stopping import Stoppable

AnyRun = TypeVar("AnyRun", bound=Stoppable)


def prove_guarded(run: AnyRun, prove: Callable[[AnyRun], object]) -> None:
    """Give `prove` a part of `run`. If it fails or memory runs short, warn and return: only its proof is lost."""
    watch = MemoryWatch()
    watched = run.until(watch)
    try:
        if not watched.stopped():
            prove(watched)
    except MemoryError:
        watch.ran_short = True
    except Exception as error:
        warn_of_failure("a prover", error, "The schedule is sound, but its bound may be weaker")
    if watch.ran_short:
        message = "a prover was stopped for lack of memory. The schedule is sound, but its bound may be weaker."
        warnings.warn(message, SolverFailureWarning, stacklevel=2)
