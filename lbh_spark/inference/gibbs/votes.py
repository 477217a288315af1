"""Counting in how many sweeps each node held each community."""

import numpy as np
from scipy import sparse

from lbh_spark.graph.cover import Cover


class Votes:
    def __init__(self, node_count: int, names: np.ndarray) -> None:
        """The covers that are added call community `names[c]` c. The names ascend."""
        self._counts = sparse.csr_array((node_count, len(names)), dtype=np.int32)
        self._names, self._sweeps = names, 0

    def add(self, cover: Cover) -> None:
        self._sweeps += 1
        held = (np.ones(len(cover.communities), np.int32), cover.communities, cover.offsets)
        self._counts += sparse.csr_array(held, shape=self._counts.shape)

    def find_consensus(self, quorum: float) -> Cover:
        """Return the memberships held in over a share `quorum` of sweeps, and each node's best."""
        seen, counts = self._seen, self._counts.data
        return seen.keep((counts > quorum * self._sweeps) | seen.mark_strongest(counts))

    def list_shares(self) -> tuple[Cover, np.ndarray]:
        """Return every membership that was held, and in what share of the sweeps."""
        return self._seen, self._counts.data / self._sweeps

    def count(self, cover: Cover) -> np.ndarray:
        """Return the sweeps in which each of these memberships was held."""
        return np.append(self._counts.data, 0)[self._seen.find(cover.nodes, cover.communities)]

    @property
    def _seen(self) -> Cover:
        return Cover(self._counts.indptr.astype(np.int64), self._names[self._counts.indices])
