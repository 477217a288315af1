"""How array kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from lbh_spark.runtime.kernels.cache import LazyCache

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    # No fastmath: reordered sums would differ between processors, and so would the communities.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(function, **options)
    compiled._cache = LazyCache(function)
    # Pickled by name. Numba would send the code, and every Spark worker would compile it anew.
    name = function.__qualname__
    compiled.__reduce_ex__ = lambda protocol: name
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile with Numba. The GIL is released, so threads run kernels side by side."""
    return _compile(function)


def no_alloc_kernel(function: Function) -> Function:
    """Compile a kernel that allocates nothing, without the reference counts that slow calls."""
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """Compile a small helper into its callers, which avoids counting array references."""
    return _compile(function, inline="always")


def formula(function: Function) -> Function:
    """Leave a function as it is for Python, and let kernels compile it in."""
    return cast(Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))


# A kernel checks a signed index for being negative at every use, and an unsigned one never.
unsigned = cast(Callable[[Any], int], np.uint32)
