"""From disjoint communities to overlapping ones: Gibbs moves, then a vote."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lbh_spark.cover import Cover
from lbh_spark.graph import Graph
from lbh_spark.membership.attaching import attached, with_cliques_completed
from lbh_spark.membership.connecting import without_inner, without_strays
from lbh_spark.refinement.chain import Chain
from lbh_spark.refinement.clumping import triangles_of
from lbh_spark.refinement.length import description_length
from lbh_spark.refinement.model import Evidence
from lbh_spark.tasks import Engine

# Sweeps to settle, then to vote. Longer chains gain a hundredth of ONMI, which only a small graph
# has the time for.
_LONG, _SHORT, _BRIEF = (40, 24), (8, 12), (4, 8)
_SMALL = 1 << 17  # links
# Below a half, since the model is slow to grant a second membership on little evidence.
_QUORUM = 0.38


@dataclass(frozen=True)
class Sampler:
    graph: Graph
    most: int  # communities that a node may have
    seed: int
    engine: Engine

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of(self.graph)

    @property
    def thorough(self) -> bool:
        return self.graph.link_count <= _SMALL

    def elected(self, start: Cover, brief: bool = False) -> Cover:
        """The memberships that last through many moves; any one state of the chain is noisy.

        The first sweeps carry no surcharge, or true overlap would pass for clumping.
        """
        settling, voting = _BRIEF if brief else _LONG if self.thorough else _SHORT
        chain = self._chain(start, self.seed)
        chain.advance(settling)
        cover = chain.poll(voting).elected(_QUORUM, self.most)
        cover = attached(self.graph, without_strays(self.graph, cover)).compacted()
        # The moves undervalue a clique, and are slow to empty a community inside another.
        cover = self._shorter(cover, with_cliques_completed(self.graph, cover, self.most))
        return self._shorter(cover, without_inner(cover))

    def _shorter(self, cover: Cover, proposal: Cover) -> Cover:
        if len(proposal.communities) == len(cover.communities):
            return cover
        return min(cover, proposal, key=partial(description_length, self.evidence))

    def steadiness(self, cover: Cover) -> np.ndarray:
        """For each membership, the share of sweeps for which a new chain keeps it."""
        chain = self._chain(cover, self.seed + 1)
        chain.reprice()
        return chain.poll((_LONG if self.thorough else _SHORT)[1]).shares(cover)

    @cached_property
    def _triangles(self) -> np.ndarray:
        return triangles_of(self.evidence)

    def _chain(self, cover: Cover, seed: int) -> Chain:
        return Chain(self.evidence, self._triangles, cover, self.most, seed, self.engine)
