"""Numbers written as text."""

import re

import numpy as np
import pyarrow as pa

from lbh_spark.core.buffers import text_and_offsets, to_numpy
from lbh_spark.core.jit import kernel

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
THOUSANDS = r"[1-9][0-9]{0,2},[0-9]{3}"
_MINUS, _ZERO, _COMMA = b"-0,"
_LOWEST = np.iinfo(np.int64).min


@kernel
def canonical_integers(
    text: np.ndarray, offsets: np.ndarray, fields: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The int64 in each of `fields`, and whether printing it gives the field back.

    Field i is `text[offsets[i]:offsets[i + 1]]`. `007`, `+7` and `-0` are not canonical.
    """
    values = np.zeros(len(fields), np.int64)
    canonical = np.zeros(len(fields), np.bool_)
    for item in range(len(fields)):
        start, end = offsets[fields[item]], offsets[fields[item] + 1]
        negative = start < end and text[start] == _MINUS
        start += negative
        if not 0 < end - start <= 19 or (text[start] == _ZERO and (negative or end - start > 1)):
            continue
        # Counted downwards, because int64 reaches one further below zero than above.
        value = 0
        while start < end:
            digit = np.int64(text[start]) - _ZERO
            if not 0 <= digit <= 9 or value < -922337203685477580 or value * 10 < _LOWEST + digit:
                break
            value = value * 10 - int(digit)
            start += 1
        if start == end and (negative or value != _LOWEST):
            values[item] = value if negative else -value
            canonical[item] = True
    return values, canonical


def integers_of(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    return canonical_integers(*text_and_offsets(strings), np.arange(len(strings)))


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def floats_of(strings: pa.Array) -> np.ndarray:
    """NaN stands for whatever is not a number."""
    try:
        return to_numpy(strings, np.float64)
    except pa.ArrowInvalid:
        texts = strings.to_pylist()
        return np.array([float(text) if text and is_number(text) else np.nan for text in texts])


def readable_weights(weight: np.ndarray) -> np.ndarray:
    """Zeros are read, and their rows then dropped."""
    return np.isfinite(weight) & (weight >= 0)


def weight_problem(weight: float, shown: str) -> str:
    if weight < 0:
        return (
            f"the weight {shown} is negative, and a community is made of positive ties: keep only "
            "those, or take absolute values if the sign does not matter"
        )
    return f"the weight {shown} is not a positive number such as 1.5"


def with_decimal_points(strings: pa.Array, surely: bool) -> pa.Array:
    """`1,5` as `1.5`. `1,500` may be in thousands, and stays unless commas are `surely` decimal."""
    if _COMMA not in text_and_offsets(strings)[0]:
        return strings
    from pyarrow import compute

    pointed = compute.replace_substring(strings, ",", ".")
    doubtful = compute.match_substring_regex(strings, f"^{THOUSANDS}$")
    return pointed if surely else compute.if_else(doubtful, strings, pointed)
