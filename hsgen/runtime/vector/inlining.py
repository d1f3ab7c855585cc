"""Lets compiled code call a Python function, which is optimised only as part of its caller.

Numba's own `register_jitable` makes machine code for a function and for all that it calls, so a
kernel five calls deep is optimised and assembled five times.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from hsgen.runtime.vector.format import Format, current

Function = TypeVar("Function", bound=Callable[..., Any])


class _Draft(JITCodeLibrary):
    """Holds instructions for another library to link."""

    def _optimize_functions(self, _: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def _draft(function: Callable[..., Any], kinds: tuple[types.Type, ...], _: Format) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = True
    flags.nrt, flags.error_model = False, "numpy"
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _Draft(target.codegen(), function.__name__)
    return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)


def jitable(function: Function) -> Function:
    """Leaves a function as it is for Python, and lets compiled code call it with positional arguments."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kinds = tuple(types.unliteral(kind) for kind in arguments)
            return signature(_draft(function, kinds, current()).signature.return_type, *kinds)

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        draft = _draft(function, sig.args, current())
        context.add_linking_libs([draft.library])
        return context.call_internal(builder, draft.fndesc, sig, values)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function
