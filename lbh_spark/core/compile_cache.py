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

from lbh_spark.core.progress import log
from lbh_spark.core.version import __version__


@cache
def source_digest() -> str:
    """Of the whole package, wherever it lies."""
    digest = hashlib.sha256()
    waiting: list[Any] = [resources.files("lbh_spark")]
    while waiting:
        entry = waiting.pop()
        if entry.name.endswith(".py") and not entry.name.startswith("."):
            digest.update(entry.read_bytes().replace(b"\r\n", b"\n"))
        elif entry.name != "__pycache__" and entry.is_dir():
            waiting += sorted(entry.iterdir(), key=lambda child: child.name)
    return digest.hexdigest()[:8]


def build_name() -> str:
    return f"{__version__}-{source_digest()}"


class LazyCache:
    """Most kernels are never called in a given process, and finding a folder takes a file test."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _cache(self) -> Any:
        return cache_for(self._function)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)


def cache_for(function: Callable[..., Any]) -> Any:
    """Numba only watches a kernel's own file, though its callees are compiled into it too.

    So the build goes into the name of its files. Another build's are then never even opened.
    """
    name = function.__qualname__
    function.__qualname__ = f"{name}-{build_name()}"
    try:
        return _SharedCache(function)
    except (RuntimeError, OSError):  # nowhere to write: a zip, or a read-only install and no home
        return _shipped(function)
    finally:
        function.__qualname__ = name


class _BesideTheSource(InTreeCacheLocator):
    def ensure_cache_path(self) -> None:
        """Numba would pass over a folder that it cannot write to."""


class _ShippedImplementation(CompileResultCacheImpl):
    _locator_classes: Any = (_BesideTheSource,)


class _QuickCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it compiles with, which takes half a second."""
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)


class _ShippedCache(_QuickCache):
    """What was compiled before the package was installed. It is only ever read."""

    _impl_class: Any = _ShippedImplementation

    def save_overload(self, signature: Any, data: Any) -> None:
        _say_not_kept()


@cache
def _say_not_kept() -> None:
    log.warning("Compiling kernels that cannot be kept; set NUMBA_CACHE_DIR to a writable folder.")


def _shipped(function: Callable[..., Any]) -> Any:
    try:
        return _ShippedCache(function)
    except (RuntimeError, OSError):
        return NullCache()


class _SharedCache(_QuickCache):
    """Several processes may fill it at once, and a failure only costs compiling again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        beside = isinstance(self._impl.locator, InTreeCacheLocator)
        self._fallback = NullCache() if beside else _shipped(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._fallback.load_overload(signature, context)
        return found or super().load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError), _locked(self.cache_path):
            super().save_overload(signature, data)


@contextmanager
def _locked(folder: str) -> Iterator[None]:
    """Or two signatures of a kernel could be given the same file."""
    os.makedirs(folder, exist_ok=True)
    with ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            # The folder itself: a lock file would be shipped, and made read-only on the way.
            handle = os.open(folder, os.O_RDONLY)
            held.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
