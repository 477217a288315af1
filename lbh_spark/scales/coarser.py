"""Levels above the reported one. Each of their communities is a union of those below."""

import numpy as np
from scipy import sparse

from lbh_spark.core.arrays import components, label_count, owners
from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.membership.translation import strongest
from lbh_spark.model.length import VOLUME
from lbh_spark.scales.nesting import parents_in
from lbh_spark.search.footings import community_graph

# A crumb is this many times smaller than the community of an average node.
_CRUMB = 16
# The top level gathers communities until each holds this share of the nodes.
_HANDFUL = 1 / 12


def ties_between(regions: Regions, cover: Cover) -> sparse.csr_array:
    """The links between communities. Each row adds up to the community's volume."""
    # A node in several communities lends its links to one. One in none lends them to a spare.
    held, count = np.diff(cover.offsets), cover.community_count
    slots = cover.offsets[:-1] + np.arange(len(held)) % np.maximum(held, 1)
    labels = np.append(cover.communities, np.int32(count))[np.where(held > 0, slots, -1)]
    offsets, neighbours, links, totals = community_graph(regions, labels)
    ties = sparse.csr_array((links, neighbours, offsets), (len(totals),) * 2, dtype=float)
    # Links inside, and to partners too weak to be listed.
    ties += sparse.diags_array(np.maximum(totals[:, VOLUME] - ties.sum(axis=1), 0))
    ties.resize((count, count))
    return sparse.csr_array(ties)


class Grouping:
    """A cover with the graph of its communities, which can be united again and again."""

    def __init__(self, regions: Regions, cover: Cover) -> None:
        self.cover, self._ties, count = cover, ties_between(regions, cover), cover.community_count
        self._ties.sort_indices()
        self._groups = np.arange(count, dtype=np.int32)  # unions that the cover has yet to follow

    def follow(self, target: Cover) -> None:
        """Unite neighbours that lie mostly in one community of `target`, and sweep up crumbs."""
        parents, left, right = parents_in(target, self.cover), *self._pairs()
        together = parents[left] == parents[right]
        self._unite(left[together], right[together])
        sizes = np.bincount(self._groups, self.cover.sizes)
        self._gather(float(np.average(sizes, weights=sizes)) / _CRUMB)

    def to_handful(self) -> None:
        self._gather(_HANDFUL * len(self.cover.communities))

    def _gather(self, least: float) -> None:
        """Small communities join their closest neighbours, the smallest first, so none swells."""
        own_sizes = self.cover.sizes
        while True:
            sizes, (left, right) = np.bincount(self._groups, own_sizes), self._pairs()
            closeness = np.where(left != right, self._ties.data / self._ties.sum(axis=1)[right], 0)
            small = (sizes < least) & (np.bincount(left, closeness, len(sizes)) > 0)
            if not small.any():
                break
            small &= sizes <= np.median(sizes[small])
            closest = strongest(Cover(self._ties.indptr.astype(np.int64), right), closeness)
            joining = small[closest.nodes]
            self._unite(closest.nodes[joining], closest.communities[joining])
        self.cover = self.cover.relabelled(self._groups)
        self._groups = np.arange(len(sizes), dtype=np.int32)

    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return owners(self._ties.indptr), self._ties.indices.astype(np.int32)

    def _unite(self, left: np.ndarray, right: np.ndarray) -> None:
        count = self._ties.shape[0]
        groups = components(count, left, right)
        entries = (np.ones(count), groups, np.arange(count + 1))
        joining = sparse.csr_array(entries, shape=(count, label_count(groups)))
        self._groups = groups[self._groups]
        self._ties = sparse.csr_array(joining.T @ self._ties @ joining)
        self._ties.sort_indices()
