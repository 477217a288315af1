"""A result's tables in the shape that GraphFrames wants."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lbh_spark.core.arrays import group_by
from lbh_spark.core.ids import spelled, with_names
from lbh_spark.results.tables import axis_names


def every_node(tables: Mapping[str, pa.Table]) -> tuple[pa.Array, pa.Array]:
    """The ids of the links' ends and their names, in the ascending order of those."""
    links = tables["links"]
    ends = pa.chunked_array([*links["src"].chunks, *links["dst"].chunks])
    names = with_names(pa.table({"node": ends}))["node"]
    distinct = pc.unique(names).sort()
    return ends.take(pc.index_in(distinct, value_set=names)).combine_chunks(), distinct


def vertices_table(tables: Mapping[str, pa.Table]) -> pa.Table:
    """A row for each node. One with no community has empty lists."""
    (ids, names), memberships = every_node(tables), tables["memberships"]
    vertex = pc.index_in(with_names(memberships)["node"], value_set=names).to_numpy()
    if "isolated" in tables:
        lone = tables["isolated"]["node"].combine_chunks()
        ids = pa.concat_arrays(
            [ids, lone] if ids.type == lone.type else [spelled(ids), spelled(lone)]
        )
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
