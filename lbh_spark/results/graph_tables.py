"""A result's tables in the shape that GraphFrames wants."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lbh_spark.core.arrays import group_by
from lbh_spark.results.tables import axis_names


def vertices_table(memberships: pa.Table, links: pa.Table) -> pa.Table:
    """A row for each end of a link. A node with no community has empty lists."""
    ids = pc.unique(pa.chunked_array([*links["src"].chunks, *links["dst"].chunks])).sort()
    vertex = pc.index_in(memberships["node"], value_set=ids).to_numpy()
    offsets, order = group_by(vertex.copy(), len(ids))
    communities, belonging = (
        pa.LargeListArray.from_arrays(offsets, memberships[name].take(order).combine_chunks())
        for name in ("community", "belonging")
    )
    return pa.table({"id": ids, "communities": communities, "belonging": belonging})


def edges_table(links: pa.Table) -> pa.Table:
    """The axes become one column, which is null if the method has no positions."""
    axes = [name for name in axis_names(links.num_columns) if name in links.column_names]
    position = pa.nulls(len(links), pa.list_(pa.float32()))
    if axes:
        values = np.stack([links[axis].to_numpy() for axis in axes], 1).ravel()
        position = pa.LargeListArray.from_arrays(np.arange(len(links) + 1) * len(axes), values)
    return links.drop_columns(axes).append_column("position", position)
