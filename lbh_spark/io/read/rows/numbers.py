"""Numbers written as text."""

import re

import numpy as np
import pyarrow as pa

from lbh_spark.runtime.arrow import strings_to_buffers, to_numpy
from lbh_spark.runtime.kernels.jit import kernel

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
THOUSANDS = r"[1-9][0-9]{0,2},[0-9]{3}"
_MINUS, _ZERO, _COMMA = b"-0,"
_SEVERAL, _MANY = 5, 0.25
_LOWEST = np.iinfo(np.int64).min


@kernel
def parse_integer_fields(
    text: np.ndarray, offsets: np.ndarray, fields: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the int64 in each of `fields`, and whether it is canonical: prints as that field.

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


def parse_integers(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    return parse_integer_fields(*strings_to_buffers(strings), np.arange(len(strings)))


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def parse_floats(strings: pa.Array) -> np.ndarray:
    """Parse strings as floats, with NaN for whatever is not a number."""
    try:
        return to_numpy(strings, np.float64)
    except pa.ArrowInvalid:
        texts = strings.to_pylist()
        return np.array([float(text) if text and is_number(text) else np.nan for text in texts])


def explain_bad_weight(shown: str) -> str:
    return f"the weight {shown} is not a positive number such as 1.5"


def advise_on_bad_rows(bad: int, rows: int, noun: str) -> str:
    """Suggest leaving them out, unless they are so many that the input must be misunderstood."""
    if bad >= _SEVERAL and bad > _MANY * rows:
        return f"{bad / rows:.0%} of the {noun} are like it, so check the format and the columns"
    return f"--skip-bad-lines leaves such {noun} out"


def replace_decimal_commas(strings: pa.Array, always: bool) -> pa.Array:
    """Turn `1,5` into `1.5`. `1,500` may be in thousands, so it changes only if `always`."""
    if _COMMA not in strings_to_buffers(strings)[0]:
        return strings
    from pyarrow import compute

    pointed = compute.replace_substring(strings, ",", ".")
    doubtful = compute.match_substring_regex(strings, f"^{THOUSANDS}$")
    return pointed if always else compute.if_else(doubtful, strings, pointed)
