"""A Numba function that, when it is not compiled yet, does what the solve's policy asks."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from numba.core import config
from numba.core.registry import CPUDispatcher

from cpsched_heuristics.compiler.cache import KernelCache
from cpsched_heuristics.compiler.helpers import Helper, Order
from cpsched_heuristics.compiler.interpreter import CutShortError, UnfitError, interpret, interpreting
from cpsched_heuristics.compiler.signatures import argument_types, signature_text
from cpsched_heuristics.compiler.waiting import Abandoned, Policy, current_policy, following, has_policy

# Python's arithmetic differs from compiled code's in corners. A schedule is timed and checked anew; a proof is not.
_PROVING_PACKAGES = {"bounds", "exact"}
_GRACE_SECONDS = 0.2  # for a call at the end of a run, which may be handing in its best schedule
_POLL_SECONDS = 0.02
_REST_SECONDS = 0.01

_search_helper, _proof_helper = Helper(), Helper()


def new_kernel(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    return function if config.DISABLE_JIT else Kernel(function, options)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        super().__init__(function, locals={}, targetoptions=dict(options))
        self.name = f"{function.__module__}:{function.__name__}"
        self.cache = self._cache = KernelCache(function)
        proves = not _PROVING_PACKAGES.isdisjoint(function.__module__.split("."))
        self._helper = _proof_helper if proves else _search_helper
        self._interpretable = not proves

    def build(self, signature: str, entry_name: str) -> bytes | None:
        """The cache entry for another process, unless that has other source or settings."""
        if entry_name != self.cache.entry_name(signature):
            return None
        self.compile(argument_types(signature))
        return self.cache.entry(signature)

    def _compile_for_args(self, *arguments: Any) -> Any:
        """Numba calls this for arguments that no loaded code takes, and then calls what it returns."""
        if interpreting.get():
            return self.py_func
        signature, policy = signature_text(map(self.typeof_pyval, arguments)), current_policy()
        if self.cache.entry(signature):
            return super()._compile_for_args(*arguments)
        policy.announce()
        entry_name = self.cache.entry_name(signature)
        # A thread outside any solve's context, such as one of CP-SAT's, may meet a kernel that a solve has ordered.
        if policy.waits and (has_policy() or not self._helper.has_order(entry_name)):
            return self._compile_here(policy, arguments)
        return partial(self._stand_in, policy, self._helper.order(self.name, signature, entry_name))

    def _compile_here(self, policy: Policy, arguments: tuple[Any, ...]) -> Any:
        with policy.clock.paused():
            return super()._compile_for_args(*arguments)

    def _stand_in(self, policy: Policy, order: Order, *arguments: Any) -> Any:
        began = time.monotonic()

        def over() -> bool:
            policy.clock.note_hindrance()
            return order.done.is_set() or (time.monotonic() - began > _GRACE_SECONDS and policy.gives_up())

        def over_after_a_rest() -> bool:
            if giving_way := policy.proof_first and _proof_helper.busy:
                _search_helper.give_way()
            time.sleep(_REST_SECONDS if giving_way else 0)  # even 0 spares other threads a wait of 5 ms for the GIL
            return over()

        if self._interpretable and not over():
            try:
                return interpret(self.py_func, arguments, over_after_a_rest)
            except CutShortError as error:
                self._interpretable = not isinstance(error, UnfitError)
        if policy.meanwhile and not over():
            with following(replace(policy, meanwhile=None)):
                policy.meanwhile(over)
        while not over():
            order.done.wait(_POLL_SECONDS)
        if not order.done.is_set():
            raise Abandoned
        if order.entry:
            self.cache.unsaved[order.signature] = order.entry
            return super()._compile_for_args(*arguments)(*arguments)
        return self._compile_here(policy, arguments)(*arguments)
