"""How array kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from lbh_spark import __version__

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    # No fastmath: reordered sums would differ between processors, and so would the communities.
    options |= {"nogil": True, "error_model": "numpy"}
    # Numba names its cache files after this. Those of another release may name classes that have
    # since moved, which it cannot even read far enough to see that they are stale.
    name = function.__qualname__
    function.__qualname__ = f"{name}-{__version__}"
    try:
        compiled: Any = numba.njit(function, cache=True, **options)
    except RuntimeError:  # nowhere to cache: a zip or a read-only install
        compiled = numba.njit(function, **options)
    function.__qualname__ = compiled.__qualname__ = name
    # Pickled by name. Numba would send the code, and every Spark worker would compile it anew.
    compiled.__reduce_ex__ = lambda protocol: name
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile with Numba. The GIL is released, so threads run kernels side by side."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile a small helper into its callers, which spares it counting array references."""
    return _compile(function, inline="always")


# A kernel checks a signed index for being negative at every use, and an unsigned one never.
unsigned = cast(Callable[[Any], int], np.uint32)
