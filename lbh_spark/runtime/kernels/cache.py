"""Where compiled kernels are kept, and when they are stale."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from importlib import resources
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, InTreeCacheLocator, NullCache
from numba.core.runtime import rtsys

from lbh_spark.runtime.progress import log
from lbh_spark.version import __version__


@cache
def source_digest() -> str:
    """Hash the source of the whole package, whether it is in a folder or a zip."""
    digest = hashlib.sha256()
    waiting: list[Any] = [resources.files("lbh_spark")]
    while waiting:
        entry = waiting.pop()
        if entry.name.endswith(".py") and not entry.name.startswith("."):
            digest.update(entry.read_bytes().replace(b"\r\n", b"\n"))
        elif entry.name != "__pycache__" and entry.is_dir():
            waiting += sorted(entry.iterdir(), key=lambda child: child.name)
    return digest.hexdigest()[:8]


def build_id() -> str:
    return f"{__version__}-{source_digest()}"


class LazyCache:
    """A cache opened on first use: that takes a file test, and most kernels are never called."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _cache(self) -> Any:
        return open_cache(self._function)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)


def open_cache(function: Callable[..., Any]) -> Any:
    """Open a kernel's cache, with the build in its file names so that no other build's is read.

    Numba alone would only watch the kernel's own file, though its callees are compiled into it too.
    """
    name = function.__qualname__
    function.__qualname__ = f"{name}-{build_id()}"
    try:
        return _SharedCache(function)
    except (RuntimeError, OSError):  # nowhere to write: a zip, or a read-only install and no home
        return _open_shipped_cache(function)
    finally:
        function.__qualname__ = name


class _ReadOnlyLocator(InTreeCacheLocator):
    def ensure_cache_path(self) -> None:
        """Accept a read-only folder, which Numba would skip."""


class _ShippedImplementation(CompileResultCacheImpl):
    _locator_classes: Any = (_ReadOnlyLocator,)


class _QuickCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a kernel without importing Numba's compiler, which takes half a second."""
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)


class _ShippedCache(_QuickCache):
    """A read-only cache of the kernels that were compiled before the package was installed."""

    _impl_class: Any = _ShippedImplementation

    def save_overload(self, signature: Any, data: Any) -> None:
        _warn_not_cached()


@cache
def _warn_not_cached() -> None:
    log.warning("Compiling kernels that cannot be kept; set NUMBA_CACHE_DIR to a writable folder.")


def _open_shipped_cache(function: Callable[..., Any]) -> Any:
    try:
        return _ShippedCache(function)
    except (RuntimeError, OSError):
        return NullCache()


class _SharedCache(_QuickCache):
    """A cache that several processes may fill at once. A failed save only costs a recompile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        in_tree = isinstance(self._impl.locator, InTreeCacheLocator)
        self._fallback = NullCache() if in_tree else _open_shipped_cache(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._fallback.load_overload(signature, context)
        return found or super().load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError), _lock_folder(self.cache_path):
            super().save_overload(signature, data)


@contextmanager
def _lock_folder(folder: str) -> Iterator[None]:
    """Lock a cache folder, so that two signatures of a kernel never get the same file."""
    os.makedirs(folder, exist_ok=True)
    with ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            # Lock the folder itself: a lock file would be shipped, and made read-only on the way.
            handle = os.open(folder, os.O_RDONLY)
            held.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
