"""Conversions between NumPy and Arrow by raw buffers, since Arrow's converters import pandas."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from lbh_spark.runtime.kernels.arrays import offsets_of


def to_arrow(numbers: np.ndarray) -> pa.Array:
    numbers = np.ascontiguousarray(numbers, numbers.dtype.newbyteorder("="))
    buffers = [None, pa.py_buffer(numbers)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), buffers)


def to_numpy(numbers: pa.Array, dtype: type[np.generic]) -> np.ndarray:
    """Return the values as `dtype`, rounded if need be. Values at nulls are arbitrary."""
    if len(numbers) == 0:
        return np.empty(0, dtype)
    wanted = pa.from_numpy_dtype(dtype)
    if numbers.type != wanted:
        numbers = numbers.cast(wanted, safe=False)
    values = np.frombuffer(numbers.buffers()[1], dtype, numbers.offset + len(numbers))
    return values[numbers.offset :]


def null_mask(values: pa.Array) -> np.ndarray:
    if values.null_count == 0:
        return np.zeros(len(values), bool)
    return to_numpy(values.is_null(), np.uint8).astype(bool)


def with_nulls(values: pa.Array, nulls: np.ndarray) -> pa.Array:
    """Return flat values that are null exactly where `nulls` is set."""
    validity = np.packbits(np.append(np.zeros(values.offset, bool), ~nulls), bitorder="little")
    buffers = [pa.py_buffer(validity), *values.buffers()[1:]]
    return pa.Array.from_buffers(values.type, len(values), buffers, offset=values.offset)


def buffers_to_strings(text: np.ndarray | bytes, offsets: np.ndarray) -> pa.Array:
    """Build the array whose string i is the UTF-8 `text[offsets[i]:offsets[i + 1]]` (int64)."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def to_string_array(values: Sequence[str]) -> pa.Array:
    encoded = [value.encode() for value in values]
    sizes = np.fromiter(map(len, encoded), np.int64, len(encoded))
    return buffers_to_strings(b"".join(encoded), offsets_of(sizes))


def strings_to_buffers(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Copy out the UTF-8 bytes and offsets. Copies are writable, so kernels see one signature."""
    _, offsets, text = strings.buffers()
    if len(strings) == 0:
        return np.empty(0, np.uint8), np.zeros(1, np.int64)
    bounds = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset)
    return np.frombuffer(text or b"", np.uint8)[bounds[0] : bounds[-1]].copy(), bounds - bounds[0]


def to_binary_array(content: bytes | memoryview) -> pa.Array:
    """Return a binary array with `content` as its only value."""
    buffers = [None, pa.py_buffer(np.array([0, len(content)], np.int32)), pa.py_buffer(content)]
    return pa.Array.from_buffers(pa.binary(), 1, buffers)
