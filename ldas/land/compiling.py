"""How numba compiles the land model: with fused multiply-adds, once, and anew after any change."""

import hashlib
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import caching, codegen, compiler, compiler_machinery, lowering, typed_passes

from .lanes import Vectors, broadcast, call_llvm, lanes_type, packed, unpacked

Function = TypeVar("Function", bound=Callable[..., Any])

_NOT_COMPILED = {
    "arguments",
    "ensemble",
    "land_cover",
    "model",
    "output",
    "parameters",
    "pedotransfer",
    "profiles",
    "spin_up",
    "state",
    "variables",
    "windows",
}
_FILES = [path for path in sorted(Path(__file__).parent.glob("*.py")) if path.stem not in _NOT_COMPILED]
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _FILES)).hexdigest()


def _is_unnamed_product(variable: Any, vectors: Vectors) -> bool:
    return bool(variable.is_temp) and getattr(vectors[0], "opname", None) == "fmul"


class _FusingLower(lowering.Lower):
    """On Lanes, `a * b + c` is one instruction with one rounding, and `a / 3.0` is `a * (1 / 3.0)`.

    A product that has been given a name is rounded. So the source alone decides what is fused; if the
    optimizer did, fresh and cached code would differ in their last bits.
    """

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        if resty != lanes_type:
            return super().lower_binop(resty, expr, op)
        builder = self.builder
        left, right = (unpacked(builder, self._as(lanes_type, one)) for one in (expr.lhs, expr.rhs))
        if op is operator.truediv and self.typeof(expr.rhs.name) != lanes_type:
            divisor = self._as(types.float32, expr.rhs)
            reciprocal = broadcast(builder, builder.fdiv(divisor.type(1), divisor))
            return packed(builder, list(map(builder.fmul, left, unpacked(builder, reciprocal))))
        if op in (operator.add, operator.sub):
            signed = builder.fneg if op is operator.sub else lambda vector: vector
            if _is_unnamed_product(expr.rhs, right):
                terms = [(signed(b.operands[0]), b.operands[1], a) for a, b in zip(left, right, strict=True)]
                return packed(builder, [call_llvm(builder, "fma", *three) for three in terms])
            if _is_unnamed_product(expr.lhs, left):
                terms = [(*a.operands, signed(b)) for a, b in zip(left, right, strict=True)]
                return packed(builder, [call_llvm(builder, "fma", *three) for three in terms])
        return super().lower_binop(resty, expr, op)

    def _as(self, kind: Any, variable: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), kind)


class _LibraryForLinking(codegen.JITCodeLibrary):
    """Code that is only optimized and translated as part of an entry point.

    Numba would do both for each function, and again for each function that calls it.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _LowerForLinking(typed_passes.NativeLowering):
    _name = "soil_ldas_lower_for_linking"
    lowering_class = _FusingLower

    def run_pass(self, state: Any) -> bool:
        state.library = _LibraryForLinking(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags.no_compile = True
        super().run_pass(state)
        # Numba files a function under the built-in that Python would call. This one is new, and just fails.
        key = list[Any]().remove
        state.targetctx.insert_user_function(key, state.cr.fndesc, [state.library])
        state.cr = state.cr._replace(cfunc=key)
        return True


class _InnerCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_LowerForLinking if one is typed_passes.NativeLowering else one, description)
            for one, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


class _CacheOfAllFiles(caching.FunctionCache):
    """Numba's own watches only the file of the entry point."""

    def _index_key(self, *arguments: Any) -> Any:
        return (*super()._index_key(*arguments), _DIGEST)


# The compiled code allocates nothing, and so need not count references to arrays.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_INNER_OPTIONS = _OPTIONS | {"pipeline_class": _InnerCompiler, "no_cpython_wrapper": True}


def _for_any_integers(dispatcher: Any) -> Any:
    """Numba would compile a function anew for each constant that it is called with."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: resolve(tuple(map(types.unliteral, kinds)), named)
    return dispatcher


def pointwise(function: Function) -> Function:
    """Compile a small function of Lanes, to be inlined where it is called."""
    return cast(Function, njit(function, forceinline=True, **_INNER_OPTIONS))


def process(function: Function) -> Function:
    """Compile a function that works on a block or on arrays, for other compiled code to call."""
    return cast(Function, _for_any_integers(njit(function, **_INNER_OPTIONS)))


def entry_point(function: Function) -> Function:
    """Compile a function for Python to call, free of the interpreter lock. Its code is kept on disk."""
    dispatcher = njit(function, nogil=True, **_OPTIONS)
    dispatcher._cache = _CacheOfAllFiles(function)
    return cast(Function, dispatcher)
