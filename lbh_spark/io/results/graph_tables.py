"""A result's vertex and edge tables, as GraphFrames expects them."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lbh_spark.graph.ids import spell_ids, with_names
from lbh_spark.graph.indexed_result import IndexedResult
from lbh_spark.io.results.tables import axis_columns
from lbh_spark.runtime.kernels.arrays import group_by


def vertices_table(tables: Mapping[str, pa.Table]) -> pa.Table:
    """Return a row for each node. A node in no community has empty lists."""
    indexed, memberships = IndexedResult.of(tables), tables["memberships"]
    ids = indexed.node_ids(tables["links"])
    vertex = pc.index_in(with_names(memberships)["node"], value_set=indexed.names).to_numpy()
    if "isolated" in tables:
        isolated = tables["isolated"]["node"].combine_chunks()
        if ids.type != isolated.type:
            ids, isolated = spell_ids(ids), spell_ids(isolated)
        ids = pa.concat_arrays([ids, isolated])
    offsets, order = group_by(vertex.copy(), len(ids))
    communities, belonging = (
        pa.LargeListArray.from_arrays(offsets, memberships[name].take(order).combine_chunks())
        for name in ("community", "belonging")
    )
    return pa.table({"id": ids, "communities": communities, "belonging": belonging})


def edges_table(links: pa.Table) -> pa.Table:
    """Return the links with their axes as one `position` column, null if there is no layout."""
    axes = axis_columns(links)
    position = pa.nulls(len(links), pa.list_(pa.float32()))
    if axes:
        values = np.stack([links[axis].to_numpy() for axis in axes], 1).ravel()
        position = pa.LargeListArray.from_arrays(np.arange(len(links) + 1) * len(axes), values)
    return links.drop_columns(axes).append_column("position", position)
