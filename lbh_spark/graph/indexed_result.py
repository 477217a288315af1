"""A result's tables with nodes as numbers again, for the code that draws or exports them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.ids import with_names


class IndexedResult(NamedTuple):
    names: pa.Array  # every node that has a link, in ascending order
    src: np.ndarray
    dst: np.ndarray
    link_communities: np.ndarray  # ids; -1 is neutral
    positions: np.ndarray | None  # (links, 2); NaN where a link has none
    # The memberships, sorted by node and then from the strongest.
    nodes: np.ndarray
    communities: np.ndarray
    belonging: np.ndarray
    labels: dict[int, str]  # of the communities that `--known` named, by id
    isolated: list[int | str]  # nodes with no link, which are not among the names

    @classmethod
    def of(cls, tables: Mapping[str, pa.Table]) -> "IndexedResult":
        links, members = with_names(tables["links"]), with_names(tables["memberships"])
        names = pc.unique(pa.chunked_array([*links["src"].chunks, *links["dst"].chunks])).sort()
        lone = with_names(tables["isolated"])["node"].to_pylist() if "isolated" in tables else []
        src, dst, nodes = (
            pc.index_in(column, value_set=names).to_numpy()
            for column in (links["src"], links["dst"], members["node"])
        )
        positions = None
        if "x" in links.column_names:
            positions = np.column_stack([links[axis].to_numpy() for axis in "xy"])
        communities, belonging = (members[name].to_numpy() for name in ("community", "belonging"))
        order = np.lexsort((communities, -belonging, nodes))
        memberships = (nodes[order], communities[order], belonging[order])
        link_communities = links["community"].fill_null(-1).to_numpy()
        labels = community_labels(tables.get("communities"))
        return cls(names, src, dst, link_communities, positions, *memberships, labels, lone)

    def graph(self) -> Graph:
        low, high = np.minimum(self.src, self.dst), np.maximum(self.src, self.dst)
        keys = np.sort(low.astype(np.int64) << 32 | high)  # links are listed by region
        return Graph.from_links(len(self.names), keys >> 32, keys & 0xFFFFFFFF)

    def reported_cover(self, ids: np.ndarray) -> tuple[Cover, np.ndarray]:
        """Return the cover whose community c is `ids[c]`, and its memberships' belonging."""
        by_id = np.argsort(ids)
        rows = by_id[np.searchsorted(ids[by_id], self.communities)]
        cover = Cover.from_pairs(len(self.names), self.nodes, rows)
        return cover, self.belonging[np.lexsort((rows, self.nodes))]

    def node_ids(self, links: pa.Table) -> pa.Array:
        """Return the id of each of `names`, from the `links` table that was indexed."""
        ends = pa.chunked_array([*links["src"].chunks, *links["dst"].chunks])
        rows = np.empty(len(self.names), np.int64)
        rows[np.append(self.src, self.dst)] = np.arange(len(ends))
        return ends.take(rows).combine_chunks()

    def communities_by_node(self) -> list[list[int]]:
        ends = np.searchsorted(self.nodes, np.arange(len(self.names) + 1)).tolist()
        items = self.communities.tolist()
        return [items[ends[node] : ends[node + 1]] for node in range(len(self.names))]

    def node_positions(self) -> np.ndarray | None:
        """Place each node at the mean of its links, or at the centre if none has a position."""
        if self.positions is None:
            return None
        placed = np.tile(~np.isnan(self.positions[:, 0]), 2)
        ends, count = np.append(self.src, self.dst)[placed], len(self.names)
        sums = [np.bincount(ends, np.tile(axis, 2)[placed], count) for axis in self.positions.T]
        return np.column_stack(sums) / np.maximum(np.bincount(ends, minlength=count), 1)[:, None]


def list_titles(communities: pa.Table, count: int | None = None) -> list[str]:
    """Return the first communities' titles. An older result has only labels and central members."""
    rows = communities.slice(0, count)
    if "title" in rows.column_names:
        return rows["title"].to_pylist()
    return [row.get("label") or ", ".join(map(str, row["central"][:3])) for row in rows.to_pylist()]


def community_labels(communities: pa.Table | None) -> dict[int, str]:
    if communities is None or "label" not in communities.column_names:
        return {}
    pairs = zip(communities["community"].to_pylist(), communities["label"].to_pylist(), strict=True)
    return {id: label for id, label in pairs if label is not None}
