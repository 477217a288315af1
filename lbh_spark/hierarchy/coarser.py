"""Levels above the reported one. Each of their communities is a union of those below."""

import numpy as np
from scipy import sparse

from lbh_spark.arrays import components, label_count, owners
from lbh_spark.cover import Cover
from lbh_spark.graph import Graph
from lbh_spark.hierarchy.nesting import parents_in
from lbh_spark.membership.translation import strongest

# A crumb is this many times smaller than the community of an average node.
_CRUMB = 16
# The top level gathers communities until each holds this share of the nodes.
_HANDFUL = 1 / 12


class Grouping:
    """A cover with the graph of its communities, which can be united again and again."""

    def __init__(self, graph: Graph, cover: Cover) -> None:
        count, held = graph.node_count, np.diff(cover.offsets)
        weights = graph.weight if graph.weighted else np.ones(graph.link_count, np.float32)
        links = sparse.csr_array((weights, (graph.src, graph.dst)), (count, count), dtype=float)
        shares = (1 / held[cover.nodes], cover.communities, cover.offsets)
        placed = sparse.csr_array(shares, shape=(count, cover.community_count))
        ties = placed.T @ links @ placed
        self.cover, self._ties = cover, sparse.csr_array(ties + ties.T)
        self._ties.sort_indices()

    def follow(self, target: Cover) -> None:
        """Unite neighbours that lie mostly in one community of `target`, and sweep up crumbs."""
        parents, left, right = parents_in(target, self.cover), *self._pairs()
        together = parents[left] == parents[right]
        self._unite(left[together], right[together])
        sizes = self.cover.sizes
        self._gather(float(np.average(sizes, weights=sizes)) / _CRUMB)

    def to_handful(self) -> None:
        self._gather(_HANDFUL * len(self.cover.communities))

    def _gather(self, least: float) -> None:
        """Small communities join their closest neighbours, the smallest first, so none swells."""
        while True:
            sizes, (left, right) = self.cover.sizes, self._pairs()
            closeness = np.where(left != right, self._ties.data / self._ties.sum(axis=1)[right], 0)
            small = (sizes < least) & (np.bincount(left, closeness, len(sizes)) > 0)
            if not small.any():
                return
            small &= sizes <= np.median(sizes[small])
            closest = strongest(Cover(self._ties.indptr.astype(np.int64), right), closeness)
            joining = small[closest.nodes]
            self._unite(closest.nodes[joining], closest.communities[joining])

    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return owners(self._ties.indptr), self._ties.indices.astype(np.int32)

    def _unite(self, left: np.ndarray, right: np.ndarray) -> None:
        count = self._ties.shape[0]
        groups = components(count, left, right)
        entries = (np.ones(count), groups, np.arange(count + 1))
        joining = sparse.csr_array(entries, shape=(count, label_count(groups)))
        self.cover = self.cover.relabelled(groups)
        self._ties = sparse.csr_array(joining.T @ self._ties @ joining)
        self._ties.sort_indices()
