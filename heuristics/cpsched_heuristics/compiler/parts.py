"""Compiles a function that only kernels call as far as LLVM's code, and leaves the rest to each kernel.

Numba would optimise it and make machine code of it, with all that it calls, and again at each level of callers.
"""

from collections.abc import Callable, Mapping
from typing import Any

from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import infer_global

_parts: list["_Part"] = []  # Numba holds them only weakly


def register_part(function: Callable[..., Any], options: Mapping[str, Any]) -> Callable[..., Any]:
    """The function itself, which compiled code can call from now on."""
    _parts.append(_Part(function, locals={}, targetoptions=dict(options), pipeline_class=_PartCompiler))
    infer_global(function, types.Dispatcher(_parts[-1]))
    return function


class _Part(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """One compilation serves whole numbers of every width, and constants."""
        plain = [types.unliteral(each) for each in arguments]
        wide = [types.int64 if isinstance(each, types.Integer) and each.bitwidth < 64 else each for each in plain]
        return super().get_call_template(tuple(wide), keywords)


class _NoEngine:
    """A code generator that has not loaded the function, so has nothing to tell it about Python."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: object) -> None:
        pass


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> _NoEngine:
        return _NoEngine(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, target_context: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing_context, target_context, _PartLibrary(target_context.codegen(), "part"), *rest)
