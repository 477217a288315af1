"""Levels above the reported one. Each of their communities is a union of those below."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.model.community_graph import community_graph
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import VOLUME
from lbh_spark.runtime.kernels.arrays import connected_components, count_labels, segment_ids

# A union joins a neighbour if it is this many times smaller than that of an average node.
_TINY = 16


class Grouping(NamedTuple):
    """Unions of a cover's communities, with their quotient graph."""

    groups: np.ndarray  # int32: the union that each community is in
    members: np.ndarray  # of each community
    graph: QuotientGraph

    @classmethod
    def of(cls, regions: Regions, cover: Cover) -> "Grouping":
        groups = np.arange(cover.community_count, dtype=np.int32)
        return cls(groups, cover.sizes, community_graph(regions, cover))

    @property
    def sizes(self) -> np.ndarray:
        """Of the unions. A node counts once for each community that it has."""
        return np.bincount(self.groups, self.members)

    def unite_by(self, parents: np.ndarray) -> "Grouping":
        """Unite neighbours whose communities mostly have one parent, and absorb tiny unions."""
        united = self.unite_neighbours(parents)
        return united.absorb_smaller(float(np.average(united.sizes, weights=united.sizes)) / _TINY)

    def unite_neighbours(self, parents: np.ndarray) -> "Grouping":
        shape = (self.graph.size, count_labels(parents))
        votes = sparse.csr_array((self.members, (self.groups, parents)), shape)
        parents = Cover(votes.indptr, votes.indices).keep_strongest(votes.data).communities
        left, right = segment_ids(self.graph.offsets), self.graph.neighbours
        together = parents[left] == parents[right]
        return self._unite(left[together], right[together])

    def absorb_smaller(self, size: float) -> "Grouping":
        """Join small unions to their closest neighbours, the smallest first, so none swells."""
        grouping = self
        while True:
            sizes, (offsets, neighbours, links, statistics) = grouping.sizes, grouping.graph
            small = (sizes < size) & (np.diff(offsets) > 0)
            if not small.any():
                return grouping
            moving = np.flatnonzero(small & (sizes <= np.median(sizes[small])))
            edges, slots = Cover(offsets, neighbours).select_with_slots(moving)
            closest = edges.keep_strongest(links[slots] / statistics[edges.communities, VOLUME])
            grouping = grouping._unite(moving.astype(np.int32), closest.communities)

    def _unite(self, left: np.ndarray, right: np.ndarray) -> "Grouping":
        unions = connected_components(self.graph.size, left, right)
        return Grouping(unions[self.groups], self.members, self.graph.contract(unions))
