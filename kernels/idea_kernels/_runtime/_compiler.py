"""Numba's own pipeline, with two changes to how kernels are lowered.

Indices are never negative. Numba otherwise tests each one at every read and write, in order to
count from the end. NUMBA_BOUNDSCHECK=1 reports a negative one as out of bounds.

LLVM leaves loops as they are written. Ours run over a handful of objectives, and what needs SIMD
has it explicitly: to unroll and vectorise them all only adds a quarter to the first run's time.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

before_compiling: list[Callable[[], None]] = []  # called when a kernel is not in the cache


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


class _PlainLower(Lower):
    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        return Lower.lower_getitem(self, resty, expr, value, index, _unsigned(signature))

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        return Lower.lower_setitem(self, target_var, index_var, value_var, _unsigned(signature))

    def post_lower(self) -> None:
        Lower.post_lower(self)
        module, one = self.module, ir.IntType(32)(1)
        for call in ("memcpy", "memmove"):  # dearer than copying a short row in place
            set.add(self.function.attributes, f'"no-builtin-{call}"')
        hints = [
            module.add_metadata(["llvm.loop.unroll.runtime.disable"]),
            module.add_metadata(["llvm.loop.vectorize.width", one]),
            module.add_metadata(["llvm.loop.interleave.count", one]),
        ]
        loop = _LoopHints(module, [], name=str(len(module.metadata)))
        loop.operands = (loop, *hints)
        for block in self.function.blocks:
            if block.terminator is not None and block.terminator.opname == "br":
                block.terminator.set_metadata("llvm.loop", loop)  # read only where a loop closes


@register_pass(mutates_CFG=True, analysis_only=False)
class _PlainLowering(NativeLowering):
    _name = "idea_plain_lowering"
    lowering_class = _PlainLower


class PlainCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        for hook in before_compiling:
            hook()
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_PlainLowering if stage is NativeLowering else stage, description)
            for stage, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
