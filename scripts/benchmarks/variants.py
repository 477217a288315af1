"""The settings of this project that are benchmarked, as parameters of `detect`."""

from typing import Any

from benchmarks.hints import GIVEN_LABELS, GIVEN_SIZE
from lbh_spark.config.method import METHODS

# The default, scored at whichever level of its hierarchy is nearest the truth.
BEST_LEVEL = "best-level"
VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    BEST_LEVEL: {},
    GIVEN_SIZE: {},
    GIVEN_LABELS: {},
    "paper": {"preset": "paper"},
}
for _method in METHODS[1:]:
    VARIANTS[_method] = {"method": _method}
    VARIANTS[f"{_method}-paper"] = {"method": _method, "preset": "paper"}
