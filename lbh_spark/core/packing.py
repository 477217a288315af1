"""Nested tuples of arrays as a flat list of arrays, which is what a checkpoint holds."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from lbh_spark.core.arrays import narrowed


def packed(value: Any) -> list[np.ndarray]:
    """An outline in JSON, then each distinct array once, in as few bytes as its values allow."""
    arrays: dict[int, tuple[int, np.ndarray]] = {}

    def outline(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            number, _ = arrays.setdefault(id(item), (len(arrays), item))
            return {"array": number, "type": item.dtype.str}
        if isinstance(item, list | tuple):
            return {"kind": type(item).__name__, "items": list(map(outline, item))}
        return item.item() if isinstance(item, np.generic) else item

    text = json.dumps(outline(value)).encode()
    return [np.frombuffer(text, np.uint8), *(narrowed(array) for _, array in arrays.values())]


def unpacked(arrays: Sequence[np.ndarray], kinds: Sequence[type]) -> Any:
    """`kinds` are the named tuples that it may hold."""
    named, widened = {kind.__name__: kind for kind in kinds}, dict[int, np.ndarray]()

    def built(item: dict[str, Any]) -> Any:
        if "array" in item:
            if item["array"] not in widened:
                widened[item["array"]] = arrays[1 + item["array"]].astype(item["type"])
            return widened[item["array"]]
        if item["kind"] in named:
            return named[item["kind"]](*item["items"])
        return item["items"] if item["kind"] == "list" else tuple(item["items"])

    return json.loads(arrays[0].tobytes(), object_hook=built)
