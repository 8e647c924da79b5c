"""Runs a kernel as plain Python. That is hundreds of times slower, and still far better than no search."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.compiler.waiting import Condition

_MOST_BYTES = 16 << 20  # of arguments, which are copied for each call
_LINES_BETWEEN_LOOKS = 2000
_WRAPS_ON_PURPOSE = "cpsched_heuristics.randomness"

interpreting: ContextVar[bool] = ContextVar("interpreting", default=False)


class CutShortError(Exception):
    """The call did not finish, and its arguments are as they were."""


class UnfitError(CutShortError):
    """Python cannot stand in for this kernel."""


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...], enough: Condition) -> Any:
    """The function's value, unless `enough()` holds first."""
    arrays = list({id(array): array for array in _arrays(arguments) if array.flags.writeable}.values())
    if sum(array.nbytes for array in arrays) > _MOST_BYTES:
        raise CutShortError
    before = [array.copy() for array in arrays]
    lines = count(1)

    def on_line(*_: object) -> Any:
        if next(lines) % _LINES_BETWEEN_LOOKS == 0 and enough():
            raise CutShortError
        return on_line

    tracer, token = sys.gettrace(), interpreting.set(True)
    try:
        with np.errstate(all="ignore", over="call", call=_refuse_overflow):
            sys.settrace(on_line)
            try:
                value = function(*arguments)
            finally:
                sys.settrace(tracer)
        return _plain(value)
    except Exception as error:
        for array, copy in zip(arrays, before, strict=True):
            if array.tobytes() != copy.tobytes():  # other threads may be reading the rest
                array[...] = copy
        raise (error if isinstance(error, CutShortError) else UnfitError()) from None
    finally:
        interpreting.reset(token)


def _arrays(values: Iterable[Any]) -> Iterator[NDArray[Any]]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from _arrays(value)


def _refuse_overflow(*_: object) -> None:
    """Compiled code widens small integers where NumPy does not."""
    if sys._getframe(1).f_globals["__name__"] != _WRAPS_ON_PURPOSE:
        raise OverflowError


def _plain(value: Any) -> Any:
    """Compiled code returns Python's numbers, not NumPy's."""
    if type(value) is tuple:
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value
