"""A Numba function with a safe cache, which tells the solve when it has to be compiled."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import Any, NamedTuple

from numba.core import types
from numba.core.registry import CPUDispatcher

from cpsched_heuristics.jit.cache import KernelCache
from cpsched_heuristics.jit.pipeline import OPTIONS, KernelCompiler
from cpsched_heuristics.jit.signatures import argument_types, signature_text


class Variant(NamedTuple):
    """A kernel for arguments of these types."""

    kernel: "Kernel"
    signature: str

    @property
    def ready(self) -> bool:
        return self.kernel.cache.entry(self.signature) is not None

    @property
    def saved(self) -> bool:
        return self.kernel.cache.saved_entry(self.signature) is not None

    @property
    def size(self) -> int:
        return self.kernel.cache.fingerprint.size

    @property
    def is_extended(self) -> bool | None:
        """Whether it is for tables with all their fields, or for those whose last is None. None if it takes no such."""
        for each in argument_types(self.signature):
            if isinstance(each, types.BaseNamedTuple) and each.fields[-1] == "extended":
                return bool(each[-1] != types.none)
        return None

    def compile(self) -> None:
        self.kernel.compile(argument_types(self.signature))


on_missing: ContextVar[Callable[[Variant], AbstractContextManager[None]] | None] = ContextVar(
    "on_missing", default=None
)
"""A kernel is compiled within it, unless it has seen to that itself."""


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, locals={}, targetoptions=OPTIONS | {"nogil": True}, pipeline_class=KernelCompiler)
        self.name = f"{function.__module__}:{function.__name__}"
        self.cache = self._cache = KernelCache(function)

    def _compile_for_args(self, *arguments: Any) -> Any:
        """Numba calls this for arguments that no loaded code takes."""
        variant = Variant(self, signature_text(map(self.typeof_pyval, arguments)))
        provide = on_missing.get()
        with provide(variant) if provide and not variant.ready else nullcontext():
            return super()._compile_for_args(*arguments)
