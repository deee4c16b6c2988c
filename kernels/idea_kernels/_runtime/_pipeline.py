"""Our changes to Numba's pipeline. None changes an answer, and `_compiler.py` can do without them.

docs/internals.md says what each one earns.
"""

import gc
import mmap
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core import ir as numba_ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder, Flags, compile_extra
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NativeLowering
from numba.core.types import BaseTuple

from ._compiler import LEFT_OUT, VECTORISED, Options
from ._stack import new_tiles
from ._types import Kinds

_HUGE, _MADV_HUGEPAGE = 4 << 20, 14  # bytes; and Linux's number for that advice


def _unsign_index(signature: Any) -> Any:
    """Return an array access's signature with an unsigned index, to skip the negativity test."""
    array, index, *rest = signature.args
    if isinstance(array, types.Array) and "unsigned" not in LEFT_OUT:
        if isinstance(index, types.Integer):
            index = types.uintp
        elif isinstance(index, types.UniTuple) and isinstance(index.dtype, types.Integer):
            index = types.UniTuple(types.uintp, len(index))
    return signature.replace(args=(array, index, *rest))


def _ask_for_huge_pages(builder: Any, array: Any) -> None:
    """Emit advice to Linux to give a large array huge pages, as NumPy does."""
    word = cgutils.intp_t
    size = builder.mul(array.nitems, array.itemsize)
    with cgutils.if_unlikely(builder, builder.icmp_signed(">=", size, word(_HUGE))):
        kind = ir.FunctionType(cgutils.int32_t, [word, word, cgutils.int32_t])
        madvise = cgutils.get_or_insert_function(builder.module, kind, "madvise")
        page = builder.and_(builder.ptrtoint(array.data, word), word(-mmap.PAGESIZE))
        builder.call(madvise, [page, size, cgutils.int32_t(_MADV_HUGEPAGE)])


class _LoopHints(ir.MDValue):  # type: ignore[misc]
    """LLVM's metadata node for a loop. It must contain itself, so it is hashed by identity."""

    __hash__ = object.__hash__


def _keep_loops_plain(function: Any, *, may_vectorise: bool) -> None:
    """Tell LLVM not to unroll a function's loops, nor to vectorise them unless `may_vectorise`."""
    module, one = function.module, ir.IntType(32)(1)
    hints = [["llvm.loop.unroll.runtime.disable"], ["llvm.loop.interleave.count", one]]
    if not may_vectorise:
        hints.append(["llvm.loop.vectorize.width", one])
    nodes = [module.add_metadata(hint) for hint in hints]
    loop = _LoopHints(module, [], name=str(len(module.metadata)))
    loop.operands = (loop, *nodes)
    for block in function.blocks:
        if block.terminator is not None and block.terminator.opname == "br":
            block.terminator.set_metadata("llvm.loop", loop)  # It is read only where a loop closes.


def _borrowed_names(lower: Any) -> set[str]:
    """Return the variables that only ever hold an argument, or a part of a tuple that is one.

    The caller keeps those alive, so they need no count of references. Counting is atomic, and a
    tree alone has eleven arrays.
    """
    assigned = [a for block in lower.blocks.values() for a in block.find_insts(numba_ir.Assign)]
    uses, names = Counter(each.target.name for each in assigned), set[str]()
    for each in assigned:
        value = each.value
        if getattr(value, "op", None) in ("getattr", "static_getitem", "exhaust_iter"):
            value = value.value if isinstance(lower.typeof(value.value.name), BaseTuple) else None
        is_alias = isinstance(value, numba_ir.Var) and value.name in names
        if uses[each.target.name] == 1 and (is_alias or isinstance(value, numba_ir.Arg)):
            names.add(each.target.name)
    return names


class _PlainLower(Lower):
    def pre_lower(self) -> None:
        Lower.pre_lower(self)
        self._borrowed = set() if "borrowing" in LEFT_OUT else _borrowed_names(self)
        self._uncounted = self.context.subtarget(enable_nrt=False)

    def lower_inst(self, inst: Any) -> None:
        usual, name = self.context, inst.value if isinstance(inst, numba_ir.Del) else None
        if (inst.target.name if isinstance(inst, numba_ir.Assign) else name) in self._borrowed:
            self.context = self._uncounted
        Lower.lower_inst(self, inst)
        self.context = usual

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        return Lower.lower_getitem(self, resty, expr, value, index, _unsign_index(signature))

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        return Lower.lower_setitem(self, target_var, index_var, value_var, _unsign_index(signature))

    def lower_call(self, resty: Any, expr: Any) -> Any:
        value = Lower.lower_call(self, resty, expr)
        callee = getattr(self.fndesc.typemap[expr.func.name], "typing_key", None)
        if callee in (np.empty, new_tiles) and sys.platform == "linux" and "pages" not in LEFT_OUT:
            array = self.context.make_array(resty)(self.context, self.builder, value)
            _ask_for_huge_pages(self.builder, array)
        return value

    def post_lower(self) -> None:
        Lower.post_lower(self)
        if "loops" not in LEFT_OUT:
            _keep_loops_plain(self.function, may_vectorise=self.func_ir.func_id.code in VECTORISED)


@register_pass(mutates_CFG=True, analysis_only=False)
class _PlainLowering(NativeLowering):
    _name = "idea_plain_lowering"
    lowering_class = _PlainLower


class _Pipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        if "inlining" not in LEFT_OUT:
            # Numba compiles its own, such as `np.empty`, anew for each set of its caller's flags.
            for flag in ("no_compile", "no_cpython_wrapper", "release_gil", "forceinline"):
                ConfigStack().top().discard(flag)
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        place = [stage for stage, _ in pipeline.passes].index(NativeLowering)
        pipeline.passes[place] = _PlainLowering, "lowering"
        pipeline.finalize()
        return [pipeline]


class _InlinedLibrary(JITCodeLibrary):
    """A code library for an inlined function. It skips optimisation and machine code generation."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        for function in self._final_module.functions:  # Callers then need no altered copy.
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        self._finalized, self._shared_module = True, self._final_module


@contextmanager
def _pause_collector() -> Iterator[None]:
    """Pause the garbage collector, which would search Numba's many objects again and again."""
    was_on = gc.isenabled() and "collector" not in LEFT_OUT
    if was_on:
        gc.disable()
    try:
        yield
    finally:
        if was_on:
            if not gc.get_freeze_count():  # This ages the new objects without a search.
                gc.freeze()
                gc.unfreeze()
            gc.enable()


def compile_custom(function: Any, kinds: Kinds, options: Options, *, inlined: bool) -> Any:
    target: Any = cpu_target
    flags = target.options.parse_as_flags(Flags(), {"nopython": True, **options})
    flags.no_compile, library = inlined, None
    if inlined and "inlining" not in LEFT_OUT:
        library = _InlinedLibrary(target.target_context.codegen(), function.__name__)  # type: ignore[no-untyped-call]
    contexts = target.typing_context, target.target_context
    with _pause_collector():
        return compile_extra(*contexts, function, kinds, None, flags, {}, library, _Pipeline)
