"""Two shortcuts through numba's internals, which change no result.

numba optimises and compiles every function on its own, and again within each caller, and its
caller's caller. Only kernels call our helpers, so here a helper stays LLVM code until a kernel
links it. And numba loads its whole compiler before it reads a stored kernel, which needs none.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import codegen, compiler, runtime
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

from warpfit.numerics.cache import HealingCache


class _Unfinished(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _without_constants(kind: Any) -> Any:
    """Each constant in an argument's type would have the helper compiled anew."""
    if issubclass(type(kind), types.BaseNamedTuple):
        parts = [_without_constants(part) for part in kind]
        return types.BaseTuple.from_types(parts, kind.instance_class)
    return types.unliteral(kind)


def link_into_kernels(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let compiled code call the function, with positional arguments. `options` are numba's."""

    @functools.cache
    def lowered(arguments: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, {"nopython": True, **options})
        flags.no_compile = flags.no_cpython_wrapper = True
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unfinished(target.codegen(), function.__qualname__)
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)

    class Typing(templates.AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            plain = tuple(map(_without_constants, arguments))
            return None if keywords else lowered(plain).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        helper = lowered(signature.args)
        context.add_linking_libs([helper.library])
        return context.call_internal(builder, helper.fndesc, signature, arguments)

    templates.infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(call)


class LightCache(HealingCache):
    """Reads a kernel's machine code back without loading the compiler."""

    def read(self, signature: Any, context: Any) -> Any:
        """The stored code, or None."""
        runtime.rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
