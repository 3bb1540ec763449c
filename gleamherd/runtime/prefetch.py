"""Asking the processor for memory before a compiled loop needs it. It changes no result."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

#: The bytes that are fetched at a time.
CACHE_LINE = 64


def prefetch(address: int) -> None:
    """Start to load what is at `address`. Any number is safe. Uncompiled, it does nothing."""


@intrinsic  # type: ignore[untyped-decorator]
def _instruction(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, word = builder.inttoptr(arguments[0], cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(function, [pointer, word(0), word(2), word(1)])  # To read, soon, data.
        return context.get_dummy_value()

    return types.void(types.int64), generate


@overload(prefetch, jit_options={"forceinline": True}, strict=False)  # type: ignore[untyped-decorator]
def _compiled(address: Any) -> Any:
    return lambda address: _instruction(address)
