"""Counting how often each node held each community."""

import numpy as np
from scipy import sparse

from lbh_spark.core.cover import Cover
from lbh_spark.membership.translation import strongest


class Poll:
    def __init__(self, node_count: int, names: np.ndarray) -> None:
        """Ballots call community `names[c]` c. The names ascend."""
        self._votes = sparse.csr_array((node_count, len(names)), dtype=np.int32)
        self._names, self._rounds = names, 0

    def count(self, cover: Cover) -> None:
        self._rounds += 1
        ballots = (np.ones(len(cover.communities), np.int32), cover.communities, cover.offsets)
        self._votes += sparse.csr_array(ballots, shape=self._votes.shape)

    def elected(self, quorum: float) -> Cover:
        """The memberships held in more than a share `quorum` of rounds, and each node's best."""
        seen, votes = self._seen, self._votes.data
        best, kept = strongest(seen, votes), votes > quorum * self._rounds
        kept[seen.find(best.nodes, best.communities)] = True
        return seen.keeping(kept)

    def votes_for(self, cover: Cover) -> np.ndarray:
        """The rounds in which each of these memberships was held."""
        places = self._seen.find(cover.nodes, cover.communities)
        return np.append(self._votes.data, 0)[places]

    @property
    def _seen(self) -> Cover:
        return Cover(self._votes.indptr.astype(np.int64), self._names[self._votes.indices])
