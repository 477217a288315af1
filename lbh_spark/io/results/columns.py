"""Columns that several of a result's tables have."""

import numpy as np
import pyarrow as pa

from lbh_spark.runtime.arrow import to_arrow, with_nulls


def list_column(offsets: np.ndarray, values: pa.Array) -> pa.Array:
    """Build a list column, its item named as in Parquet so that a round trip changes nothing."""
    kind = pa.large_list(pa.field("element", values.type))
    return pa.LargeListArray.from_arrays(to_arrow(offsets), values, type=kind)


def look_up(values: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Return `values[indices]`, with -1 where the index is -1."""
    return np.append(values, values.dtype.type(-1))[indices]


def null_if_negative(labels: np.ndarray) -> pa.Array:
    return with_nulls(to_arrow(labels), labels < 0)
