"""A detection as Arrow tables, in the user's own node names."""

import numpy as np
import pyarrow as pa

from lbh_spark.cover import Cover
from lbh_spark.detection import Detection, Level
from lbh_spark.graph import Graph
from lbh_spark.io.read.buffers import to_arrow
from lbh_spark.network import Network
from lbh_spark.quality.profiles import profiles_of

_CENTRAL = 5


def axis_names(dimensions: int) -> list[str]:
    return [*"xyz", *(f"x{axis + 1}" for axis in range(3, dimensions))][:dimensions]


def memberships_table(network: Network, found: Detection, ids: np.ndarray) -> pa.Table:
    """In the fixed order of communities, then by node. Community c is called `ids[c]`."""
    order = np.argsort(found.cover.communities, kind="stable")
    columns = {
        "node": network.names.take(to_arrow(found.cover.nodes[order])),
        "community": to_arrow(ids[found.cover.communities[order]]),
        "belonging": to_arrow(found.belonging[order]),
        "confidence": measured(found.confidence, len(order)).take(to_arrow(order)),
    }
    return pa.table(columns)


def communities_table(
    graph: Graph, names: pa.Array, cover: Cover, ids: np.ndarray, stability: np.ndarray | None
) -> pa.Table:
    profiles = profiles_of(graph, cover, _CENTRAL)
    central = names.take(to_arrow(profiles.central))
    columns = {
        "community": to_arrow(ids),
        "size": to_arrow(profiles.sizes),
        "links": to_arrow(profiles.links),
        "conductance": to_arrow(profiles.conductance),
        "stability": measured(stability, len(ids)),
        "central": pa.LargeListArray.from_arrays(to_arrow(profiles.central_offsets), central),
    }
    return pa.table(columns)


def measured(shares: np.ndarray | None, count: int) -> pa.Array:
    """Nulls if they were not measured."""
    return pa.nulls(count, pa.float64()) if shares is None else to_arrow(shares.round(3))


def links_table(network: Network, found: Detection, ids: np.ndarray) -> pa.Table:
    columns = {
        "src": network.names.take(to_arrow(network.graph.src)),
        "dst": network.names.take(to_arrow(network.graph.dst)),
        "community": _named(found.link_communities, ids),
    }
    if found.positions is not None:
        axes = axis_names(found.positions.shape[1])
        columns |= zip(axes, map(to_arrow, found.positions.T), strict=True)
    return pa.table(columns)


def hierarchy_table(network: Network, found: Detection, ids: np.ndarray) -> pa.Table:
    """A row for each community of each level. Without a hierarchy, there is one level.

    The reported level has the `ids`. The others number their communities from 0.
    """
    flat = Level(found.cover, np.full(found.cover.community_count, -1, np.int32))
    tables, above = [], np.empty(0, np.int32)
    for number, (cover, parents, _) in enumerate(found.levels or (flat,)):
        offsets, nodes = cover.members()
        names = network.names.take(to_arrow(nodes))
        own = ids if cover is found.cover else np.arange(len(parents), dtype=np.int32)
        columns = {
            "level": to_arrow(np.full(len(parents), number, np.int32)),
            "community": to_arrow(own),
            "parent": _named(parents, above),
            "size": to_arrow(np.diff(offsets)),
            "members": pa.LargeListArray.from_arrays(to_arrow(offsets), names),
        }
        tables.append(pa.table(columns))
        above = own
    return pa.concat_tables(tables)


def _named(labels: np.ndarray, ids: np.ndarray) -> pa.Array:
    return null_if_negative(np.append(ids, np.int32(-1))[labels])


def null_if_negative(labels: np.ndarray) -> pa.Array:
    validity = pa.py_buffer(np.packbits(labels >= 0, bitorder="little"))
    values = to_arrow(labels)
    return pa.Array.from_buffers(values.type, len(values), [validity, values.buffers()[1]])
