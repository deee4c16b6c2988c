"""Numba's own pipeline, with a few changes to how kernels are lowered.

Indices are never negative. Numba otherwise tests each one at every read and write, in order to
count from the end. NUMBA_BOUNDSCHECK=1 reports a negative one as out of bounds.

LLVM leaves loops as they are written. Ours run over a handful of objectives, and what needs SIMD
has it explicitly: to unroll and vectorise them all only adds a quarter to the first run's time.

A large `np.empty` asks Linux for huge pages, as NumPy's own does. Searches read their arrays all
over, and with small pages they would spend their time translating addresses.
"""

import gc
import mmap
import operator
import sys
from collections.abc import Callable
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel.models import PrimitiveModel
from numba.core.datamodel.packer import ArgPacker
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.extending import lower_builtin, type_callable

from ._types import Function

before_compiling: list[Callable[[str], None]] = []  # given the name of what is not in the cache


# Passes for what kernels never use: closures, `with`, array expressions, literals and inlining.
_NEEDLESS = {
    "WithLifting",
    "InlineClosureLikes",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "NopythonRewrites",
    "RewriteDynamicRaises",
}
_HUGE, _MADV_HUGEPAGE = 4 << 20, 14  # bytes; and Linux's number for that advice
_VECTORISED: set[CodeType] = set()


def vectorised(function: Function) -> Function:
    """Let LLVM use SIMD in this function's loops, which are long and simple."""
    _VECTORISED.add(function.__code__)
    return function


class _LoopHints(ir.MDValue):  # type: ignore[misc]
    """LLVM wants this node to name itself, which llvmlite's own hash cannot bear."""

    __hash__ = object.__hash__


def _unsigned(signature: Any) -> Any:
    array, index, *rest = signature.args
    if isinstance(array, types.Array):
        if isinstance(index, types.Integer):
            index = types.uintp
        elif isinstance(index, types.UniTuple) and isinstance(index.dtype, types.Integer):
            index = types.UniTuple(types.uintp, len(index))
    return signature.replace(args=(array, index, *rest))


def _ask_for_huge_pages(builder: Any, array: Any) -> None:
    word = cgutils.intp_t
    size = builder.mul(array.nitems, array.itemsize)
    with cgutils.if_unlikely(builder, builder.icmp_signed(">=", size, word(_HUGE))):
        kind = ir.FunctionType(cgutils.int32_t, [word, word, cgutils.int32_t])
        madvise = cgutils.get_or_insert_function(builder.module, kind, "madvise")
        page = builder.and_(builder.ptrtoint(array.data, word), word(-mmap.PAGESIZE))
        builder.call(madvise, [page, size, cgutils.int32_t(_MADV_HUGEPAGE)])


class _PlainLower(Lower):
    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        return Lower.lower_getitem(self, resty, expr, value, index, _unsigned(signature))

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        return Lower.lower_setitem(self, target_var, index_var, value_var, _unsigned(signature))

    def lower_call(self, resty: Any, expr: Any) -> Any:
        value = Lower.lower_call(self, resty, expr)
        callee = getattr(self.fndesc.typemap[expr.func.name], "typing_key", None)
        if callee is np.empty and sys.platform == "linux":
            _ask_for_huge_pages(
                self.builder, self.context.make_array(resty)(self.context, self.builder, value)
            )
        return value

    def post_lower(self) -> None:
        Lower.post_lower(self)
        module, one = self.module, ir.IntType(32)(1)
        hints = [
            module.add_metadata(["llvm.loop.unroll.runtime.disable"]),
            module.add_metadata(["llvm.loop.interleave.count", one]),
        ]
        if self.func_ir.func_id.code not in _VECTORISED:
            hints.append(module.add_metadata(["llvm.loop.vectorize.width", one]))
            for call in ("memcpy", "memmove"):  # dearer than copying a short row in place
                set.add(self.function.attributes, f'"no-builtin-{call}"')
        loop = _LoopHints(module, [], name=str(len(module.metadata)))
        loop.operands = (loop, *hints)
        for block in self.function.blocks:
            if block.terminator is not None and block.terminator.opname == "br":
                block.terminator.set_metadata("llvm.loop", loop)  # read only where a loop closes


@register_pass(mutates_CFG=True, analysis_only=False)
class _PlainLowering(NativeLowering):
    _name = "idea_plain_lowering"
    lowering_class = _PlainLower


def _plain(builtin: Callable[..., Any], comparison: Callable[..., Any]) -> Callable[..., Any]:
    """`min` or `max` of two numbers. Numba's own take it a tenth of all its time to look up."""

    def stand_in(a: Any, b: Any) -> Any:
        return builtin(a, b)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        a, b = (
            context.cast(builder, *typed, kind)
            for typed in zip(values, signature.args, strict=True)
        )
        beats = context.get_function(comparison, types.boolean(kind, kind))
        return builder.select(beats(builder, (b, a)), b, a)

    type_callable(stand_in)(lambda context: lambda a, b: context.unify_types(a, b))  # type: ignore[no-untyped-call]
    lower_builtin(stand_in, types.Any, types.Any)(emit)
    return stand_in


_STAND_INS = {"min": _plain(min, operator.lt), "max": _plain(max, operator.gt)}


class _WholeTuples:
    """Data models for calls, by which a named tuple is one argument and not a hundred words."""

    def __init__(self, models: Any) -> None:
        self._models = models

    def lookup(self, kind: Any) -> Any:
        model = self._models.lookup(kind)
        if isinstance(kind, types.BaseNamedTuple):
            return PrimitiveModel(self._models, kind, model.get_value_type())
        return model


class PlainCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        context = self.state.targetctx  # a copy, for this function alone
        context.to_load = self.state.reload_init  # which Numba calls before it loads from its cache
        context.get_arg_packer = partial(ArgPacker, _WholeTuples(context.data_model_manager))
        vars(context).pop("call_conv", None)  # which may remember the original
        for hook in before_compiling:
            hook(self.state.func_id.func.__name__)
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_PlainLowering if stage is NativeLowering else stage, description)
            for stage, description in pipeline.passes
            if stage.__name__ not in _NEEDLESS
        ]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        names = {**_STAND_INS, **function.__globals__}
        copy = FunctionType(function.__code__, names, function.__name__, None, function.__closure__)
        copy.__qualname__ = function.__qualname__
        # The collector would search Numba's ever more objects again and again: a tenth of the time.
        was_on = gc.isenabled()
        gc.disable()
        try:
            return CompilerBase.compile_extra(self, copy)
        finally:
            if was_on:
                gc.enable()
