"""What the solve on this thread wants done about a kernel that is not compiled yet."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace

from cpsched_heuristics.clock import Clock

Condition = Callable[[], bool]


class Abandoned(BaseException):
    """Raised in place of a kernel's call, when its run has ended before the compiler did."""


@dataclass(frozen=True)
class Policy:
    clock: Clock
    waits: bool = True
    """Compile on the spot with the clock stopped, rather than in a helper process while the solve goes on."""
    announce: Callable[[], object] = lambda: None
    proof_first: bool = False
    """A proof will end the solve soon, so the search gives way while a prover is being compiled."""
    gives_up: Condition = lambda: False
    meanwhile: Callable[[Condition], None] | None = None
    """Work for a thread that would be idle. It should return soon after the condition holds."""


_policy: ContextVar[Policy | None] = ContextVar("policy", default=None)


def has_policy() -> bool:
    return _policy.get() is not None


def current_policy() -> Policy:
    return _policy.get() or Policy(Clock())


@contextmanager
def following(policy: Policy) -> Iterator[None]:
    """It holds on this thread, and on those that `Stoppable.in_parallel` starts from it."""
    token = _policy.set(policy)
    try:
        yield
    finally:
        _policy.reset(token)


@contextmanager
def giving_up_when(condition: Condition, meanwhile: Callable[[Condition], None] | None = None) -> Iterator[None]:
    """Leave the block quietly if `condition` holds while a kernel in it is held up by the compiler."""
    with suppress(Abandoned), following(replace(current_policy(), gives_up=condition, meanwhile=meanwhile)):
        yield
