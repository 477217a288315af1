"""Nodes that the input lists and no link reaches."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from lbh_spark.graph.network import Isolated
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.rows.names import SIDES, parse_whole_number
from lbh_spark.runtime.arrow import to_arrow, to_numpy, to_string_array

# A header may declare any number of nodes. More than this many without a link are only counted.
_MOST_LISTED = 1 << 24


def find_isolated(edges: Edges, names: pa.Array) -> Isolated:
    """Find the nodes that the input lists but `names`, the nodes with a link, does not."""
    listed, numbered = edges.without_rows().edgeless, edges.numbered
    count = len(numbered) * (1 + edges.two_sided) - len(names)
    if count > _MOST_LISTED:
        return Isolated(names[:0], count)
    if numbered and names.type == pa.int64():
        isolated = np.setdiff1d(np.arange(numbered.start, numbered.stop), to_numpy(names, np.int64))
        return Isolated(to_arrow(isolated), len(isolated))
    listed |= {f"{side}{n}" for side in (SIDES if edges.two_sided else [""]) for n in numbered}
    if not listed:
        return Isolated(names[:0], 0)
    from pyarrow import compute  # slow to load, and most inputs do without it

    known = names.cast(pa.large_string())
    if edges.two_sided:  # a name with no side is a node if either side has it
        known = pa.concat_arrays([known, compute.utf8_slice_codeunits(known, len(SIDES[0]))])

    def list_unknown(candidates: Iterable[str]) -> pa.Array:
        text = to_string_array(list(candidates))
        return text.filter(compute.invert(compute.is_in(text, value_set=known))).sort()

    text = list_unknown(listed)
    if names.type == pa.int64() and len(text):  # a number may be spelled in another way
        numbers = {name: parse_whole_number(name) for name in text.to_pylist()}
        text = list_unknown({name if n is None else str(n) for name, n in numbers.items()})
    if names.type == pa.int64() and None not in map(parse_whole_number, text.to_pylist()):
        text = text.cast(pa.int64()).sort()
    return Isolated(text, len(text))
