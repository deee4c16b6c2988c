"""Numba's own pipeline, except that LLVM leaves loops as they are written.

Our loops run over a handful of objectives, and what needs SIMD has it explicitly. Unrolling and
vectorising them all gains nothing measurable, and adds a quarter to the time of the first run.
"""

from typing import Any

from llvmlite import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _LoopHints(ir.MDValue):
    """LLVM wants this node to name itself, which llvmlite's own hash cannot bear."""

    __hash__ = object.__hash__


class _PlainLoops(Lower):
    def post_lower(self) -> None:
        super().post_lower()
        module, one = self.module, ir.IntType(32)(1)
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
class _PlainLoopLowering(NativeLowering):
    _name = "idea_plain_loop_lowering"
    lowering_class = _PlainLoops


class PlainLoopCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_PlainLoopLowering if stage is NativeLowering else stage, description)
            for stage, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
