"""Nested tuples of arrays as a flat list of arrays, which is what a checkpoint holds."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from lbh_spark.runtime.kernels.arrays import narrow_integers


def to_arrays(value: Any) -> list[np.ndarray]:
    """Return the value's structure in JSON, then each distinct array in its narrowest type."""
    arrays: dict[int, tuple[int, np.ndarray]] = {}

    def outline(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            number, _ = arrays.setdefault(id(item), (len(arrays), item))
            return {"array": number, "type": item.dtype.str}
        if isinstance(item, list | tuple):
            return {"kind": type(item).__name__, "items": list(map(outline, item))}
        if isinstance(item, dict):
            return {"kind": "dict", "items": list(map(outline, item.items()))}
        return item.item() if isinstance(item, np.generic) else item

    text = json.dumps(outline(value)).encode()
    return [
        np.frombuffer(text, np.uint8),
        *(narrow_integers(array) for _, array in arrays.values()),
    ]


def from_arrays(arrays: Sequence[np.ndarray], kinds: Sequence[type]) -> Any:
    """Rebuild what `to_arrays` flattened. `kinds` are the named tuples that it may hold."""
    named = {kind.__name__: kind for kind in kinds}
    widened: dict[int, np.ndarray] = {}

    def build(item: dict[str, Any]) -> Any:
        if "array" in item:
            if item["array"] not in widened:
                widened[item["array"]] = arrays[1 + item["array"]].astype(item["type"])
            return widened[item["array"]]
        if item["kind"] in named:
            return named[item["kind"]](*item["items"])
        return {"list": list, "tuple": tuple, "dict": dict}[item["kind"]](item["items"])

    return json.loads(arrays[0].tobytes(), object_hook=build)
