"""How a search and the provers share the workers and the time."""

from collections.abc import Callable
from enum import Enum, auto
from typing import TypeVar

from cpsched_heuristics.core.stopping import Stoppable

AnyRun = TypeVar("AnyRun", bound=Stoppable)

_OPENING_SHARE = 0.1  # of the time, at most, before the provers start
_OPENING_SECONDS_PER_PAIR = 2e-4  # of an operation and a machine
_LONGEST_OPENING = 0.3
_LONE_WORKER_SEARCH_SHARE = 0.15
_LONE_WORKER_SEARCH_SECONDS = 1.0
_LONE_WORKER_PROOF_SHARE = 0.5


class Provers(Enum):
    NONE = auto()
    INTERVAL_MODEL = auto()
    ALL = auto()


def is_counted(run: Stoppable) -> bool:
    """Whether the seed must fix the schedule. No prover has a turn then, as that would depend on the clock."""
    return run.rules.iterations is not None and run.workers == 1


def opening(run: AnyRun, pairs: int) -> AnyRun:
    """The search's first turn. Provers size their work by the incumbent, so it should be a fair one from the start."""
    seconds = min(_OPENING_SECONDS_PER_PAIR * pairs, _LONGEST_OPENING)
    if run.workers == 1:
        seconds *= _LONE_WORKER_SEARCH_SECONDS / _LONGEST_OPENING
    return run.part(min(seconds, (_LONE_WORKER_SEARCH_SHARE if run.workers == 1 else _OPENING_SHARE) * run.remaining()))


def search_beside(run: AnyRun, search: Callable[[AnyRun, range], None], prove: Callable[[AnyRun], None]) -> None:
    """Half the workers prove, and join the search when they have nothing more to give."""
    if run.workers == 1:
        prove(run.part(_LONE_WORKER_PROOF_SHARE * run.remaining()))
        search(run, range(1))
        return
    together, provers = run.part(), run.workers // 2

    def search_throughout() -> None:
        search(together, range(run.workers - provers))
        together.cancel()  # the iterations are spent

    def prove_then_search() -> None:
        prove(together.part(workers=provers))
        search(together, range(run.workers - provers, run.workers))

    together.in_parallel([search_throughout, prove_then_search])
