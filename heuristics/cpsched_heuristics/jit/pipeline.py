"""Numba's compiler, less the steps that these kernels do not need.

They have no closures, array expressions or reference counts. A subroutine is compiled only as far as LLVM's code:
Numba would optimise it and make machine code of it, with all that it calls, and again at each level of callers.
"""

from collections.abc import Callable
from typing import Any

from numba.core import ir, typed_passes, types, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import infer_global

from cpsched_heuristics.jit.lowering import LeanLowering

OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

_NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
    typed_passes.InlineOverloads,  # only `bool(None)` needs it, and it then drops assignments that are still in use
)

subroutines: dict[Callable[..., Any], "_Subroutine"] = {}  # Numba holds them only weakly


def register_subroutine(function: Callable[..., Any], inline: bool) -> None:
    """Compiled code can call it from now on."""
    options = OPTIONS | {"no_cpython_wrapper": True, "forceinline": inline}
    subroutines[function] = _Subroutine(function, locals={}, targetoptions=options, pipeline_class=_SubroutineCompiler)
    infer_global(function, types.Dispatcher(subroutines[function]))


class _Subroutine(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """One compilation serves whole numbers of every width, and constants."""
        plain = [types.unliteral(each) for each in arguments]
        wide = [types.int64 if isinstance(each, types.Integer) and each.bitwidth < 64 else each for each in plain]
        return super().get_call_template(tuple(wide), keywords)


class _RememberingTypes:
    """A typing context that works out each operator's types once. Numba tries all its templates at every use."""

    _known: dict[object, Any] = {}  # noqa: RUF012

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or isinstance(function, types.Dispatcher):
            return self._context.resolve_function_type(function, arguments, keywords)
        if (key := (function, *arguments)) not in self._known:
            self._known[key] = self._context.resolve_function_type(function, arguments, keywords)
        return self._known[key]


class _NoEngine:
    """A code generator that has not loaded the function, so has nothing to tell it about Python."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: object) -> None:
        pass


class _SubroutineLibrary(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> _NoEngine:
        return _NoEngine(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=False, analysis_only=False)
class _FoldAbsentFields(FunctionPass):  # type: ignore[misc]
    """An argument's field that is None becomes the constant False. Numba then drops the branches that it guards."""

    _name = "cpsched_fold_absent_fields"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        tuples = dict(zip(state.func_ir.arg_names, (getattr(each, "target", each) for each in state.args), strict=True))
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(ir.Assign):
                value = statement.value
                if isinstance(value, ir.Expr) and value.op == "getattr":
                    owner = tuples.get(value.value.unversioned_name)  # a kernel rebinds it `by_reference`
                    if (
                        isinstance(owner, types.BaseNamedTuple)
                        and dict(zip(owner.fields, owner, strict=True)).get(value.attr) == types.none
                    ):
                        statement.value = ir.Const(False, value.loc)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class KernelCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, *rest: Any) -> None:
        super().__init__(_RememberingTypes(typing_context), *rest)

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (LeanLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
            if step not in _NEEDLESS_PASSES
        ]
        manager.add_pass_after(_FoldAbsentFields, untyped_passes.IRProcessing)
        manager.finalize()
        return [manager]


class _SubroutineCompiler(KernelCompiler):
    def __init__(self, typing_context: Any, target_context: Any, library: Any, *rest: Any) -> None:
        library = _SubroutineLibrary(target_context.codegen(), "subroutine")
        super().__init__(typing_context, target_context, library, *rest)
