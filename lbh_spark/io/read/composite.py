"""Ends of several columns, such as a source and an id within it. They become one name: `crm:8`."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from lbh_spark.graph.ids import TEXT
from lbh_spark.runtime.arrow import to_string_array


def join_names(parts: Sequence[pa.Array]) -> pa.Array:
    """Join columns of names. A colon in any but the last is escaped, so no two ends become one."""
    from pyarrow import compute

    *qualifiers, ids = (part.cast(TEXT) for part in parts)
    escaped = [compute.replace_substring_regex(own, r"([:\\])", r"\\\1") for own in qualifiers]
    return compute.binary_join_element_wise(*escaped, ids, to_string_array([":"])[0])


def join_ends(ends: Sequence[pa.Array], qualifiers: Sequence[pa.Array]) -> list[pa.Array]:
    """`qualifiers` are the source's further columns, and then as many of the target's."""
    halves = np.split(np.arange(len(qualifiers)), 2)
    return [
        join_names([*(qualifiers[at] for at in half), end])
        for half, end in zip(halves, ends, strict=True)
    ]
