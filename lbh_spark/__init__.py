"""Overlapping community detection by link embedding, on Spark or in process."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lbh_spark.errors import InputError
from lbh_spark.version import __version__ as __version__

if TYPE_CHECKING:
    from lbh_spark.api import detect
    from lbh_spark.io.results.result import Result
    from lbh_spark.pipeline.evaluation import evaluate

__all__ = ["InputError", "Result", "detect", "evaluate"]

# Loaded on first use, so that `lbh --help` pays for neither Numba nor pyspark.
_HOMES = {"detect": "api", "evaluate": "pipeline.evaluation", "Result": "io.results.result"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
