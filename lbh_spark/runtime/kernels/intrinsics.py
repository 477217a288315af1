"""Low-level helpers for kernels: prefetching, and fast approximations of log and exp."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from lbh_spark.runtime.kernels.jit import kernel

_LN_2 = 0.6931471805599453


def _prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    """Start loading `array[row]` into the CPU cache, to hide memory latency on large graphs."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        held = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], signature.args[1], types.intp)
        offset = builder.mul(index, builder.extract_value(held.strides, 0))
        address = builder.gep(builder.bitcast(held.data, cgutils.voidptr_t), [offset])
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])
        return context.get_dummy_value()

    return types.void(array, row), generate


prefetch = cast(Callable[[np.ndarray, Any], None], intrinsic(_prefetch))


@kernel
def quick_log(value: float) -> float:
    """Return ln of a positive number, within 2e-5, with no call and no branch."""
    bits = np.float64(value).view(np.int64)
    # The mantissa is taken between sqrt(1/2) and sqrt(2), so values near 1 keep their precision.
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    return exponent * _LN_2 + ratio * (2 + square * (2 / 3 + square * 0.4))


@kernel
def quick_exp(value: float) -> float:
    """Return exp of a number up to 700, within 0.01%, with no call and no branch."""
    power_of_two = max(value, -700.0) * (1 / _LN_2)
    whole = np.floor(power_of_two + 0.5)
    rest = (power_of_two - whole) * _LN_2
    series = 1 + rest * (1 + rest * (0.5 + rest * (1 / 6 + rest * (1 / 24))))
    return series * np.int64((np.int64(whole) + 1023) << 52).view(np.float64)
