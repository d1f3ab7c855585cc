"""Lets compiled code call a Python function, which is optimised only as part of its caller.

Numba's own `register_jitable` makes machine code for a function and for all that it calls, so a
kernel five calls deep is optimised and assembled five times. Avoiding that takes private methods
of Numba. A version without them gets an ordinary library for each function, and compiles more slowly.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from numba.core import codegen, compiler, types
from numba.core.registry import cpu_target
from numba.extending import lower_builtin

from hsgen.runtime.vector.binding import declare
from hsgen.runtime.vector.format import Format, current

Function = TypeVar("Function", bound=Callable[..., Any])


PRIVATE_METHODS = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")


@cache
def _draft_library() -> type | None:
    """The kind of library that only holds instructions for another to link, if this Numba allows one."""
    base: Any = getattr(codegen, "JITCodeLibrary", None)
    if not all(hasattr(base, name) for name in (*PRIVATE_METHODS, "_finalized")):
        logging.getLogger("hsgen").warning(
            "this version of Numba lacks methods that hsgen uses, so compiling is slower"
        )
        return None

    class Draft(base):
        def _optimize_functions(self, _: Any) -> None:
            pass

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    return Draft


@cache
def _draft(function: Callable[..., Any], kinds: tuple[types.Type, ...], _: Format) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = True
    flags.nrt, flags.error_model = False, "numpy"
    typing, target = cpu_target.typing_context, cpu_target.target_context
    kind = _draft_library()
    library = kind(target.codegen(), function.__name__) if kind else None
    return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)


def jitable(function: Function) -> Function:
    """Leaves a function as it is for Python, and lets compiled code call it with positional arguments."""

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        draft = _draft(function, sig.args, current())
        context.add_linking_libs([draft.library])
        return context.call_internal(builder, draft.fndesc, sig, values)

    declare(function, lambda *kinds: _draft(function, kinds, current()).signature.return_type)
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function
