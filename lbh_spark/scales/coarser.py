"""Levels above the reported one. Each of their communities is a union of those below."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lbh_spark.core.arrays import components, label_count, owners
from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.membership.translation import strongest
from lbh_spark.model.length import VOLUME
from lbh_spark.search.blocks import Blocks
from lbh_spark.search.footings import community_graph

# A crumb is this many times smaller than the community of an average node.
_CRUMB = 16


def ties_between(regions: Regions, cover: Cover) -> Blocks:
    """The graph of a cover's communities."""
    count = cover.community_count
    offsets, neighbours, links, totals = community_graph(regions, cover)
    ties = sparse.csr_array((links, neighbours, offsets), (count + 1,) * 2)[:count, :count]
    return Blocks(
        ties.indptr.astype(np.int64), ties.indices.astype("i4"), ties.data, totals[:count]
    )


class Grouping(NamedTuple):
    """Unions of a cover's communities, with their graph. They can be united again and again."""

    groups: np.ndarray  # int32: the union that each community is in
    members: np.ndarray  # of each community
    ties: Blocks  # between the unions

    @classmethod
    def of(cls, regions: Regions, cover: Cover) -> "Grouping":
        groups = np.arange(cover.community_count, dtype=np.int32)
        return cls(groups, cover.sizes, ties_between(regions, cover))

    @property
    def sizes(self) -> np.ndarray:
        """A node counts once for each community that it has."""
        return np.bincount(self.groups, self.members)

    def following(self, parents: np.ndarray) -> "Grouping":
        """Unite neighbours whose communities mostly have one parent, and sweep up crumbs."""
        shape = (self.ties.size, label_count(parents))
        votes = sparse.csr_array((self.members, (self.groups, parents)), shape)
        parents = strongest(Cover(votes.indptr, votes.indices), votes.data).communities
        left, right = owners(self.ties.offsets), self.ties.neighbours
        together = parents[left] == parents[right]
        united = self._united(left[together], right[together])
        return united.gathered(float(np.average(united.sizes, weights=united.sizes)) / _CRUMB)

    def gathered(self, least: float) -> "Grouping":
        """Small unions join their closest neighbours, the smallest first, so none swells."""
        grouping = self
        while True:
            sizes, (offsets, neighbours, links, totals) = grouping.sizes, grouping.ties
            small = (sizes < least) & (np.diff(offsets) > 0)
            if not small.any():
                return grouping
            small &= sizes <= np.median(sizes[small])
            asked, slots = Cover(offsets, neighbours).of_nodes(np.flatnonzero(small))
            closest = strongest(asked, links[slots] / totals[asked.communities, VOLUME])
            grouping = grouping._united(np.flatnonzero(small).astype("i4"), closest.communities)

    def _united(self, left: np.ndarray, right: np.ndarray) -> "Grouping":
        unions = components(self.ties.size, left, right)
        return Grouping(unions[self.groups], self.members, self.ties.contracted(unions))
