"""How well communities come back when the graph is thinned and the search is run again."""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import label_count
from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import kernel


class Partition(NamedTuple):
    """Labels for blocks of nodes. Partitions of the same blocks share their one long array."""

    labels: np.ndarray  # int32 (blocks,)
    block_of: np.ndarray  # int32 (nodes,)

    @classmethod
    def of(cls, labels: np.ndarray) -> "Partition":
        return cls(np.arange(label_count(labels), dtype=np.int32), labels)

    @property
    def by_node(self) -> np.ndarray:
        return self.labels[self.block_of]


Witnesses = tuple[Partition, ...]


def stability_of(
    cover: Cover, witnesses: Witnesses, weights: np.ndarray | None = None
) -> np.ndarray:
    """Each community's Jaccard index with its best match, averaged over the witnesses."""
    return np.average([jaccard for _, jaccard in _matches(cover, witnesses)], 0, weights)


def overall_stability(
    cover: Cover, witnesses: Witnesses, weights: np.ndarray | None = None
) -> float:
    """Each community counts by what it tells of its members, so giants and crumbs count little."""
    sizes = np.maximum(cover.sizes, 1)
    information = sizes * np.log(cover.node_count / sizes) + 1e-9
    return float(np.average(stability_of(cover, witnesses, weights), weights=information))


def loyalty_of(cover: Cover, witnesses: Witnesses) -> np.ndarray:
    """For each node, the share of witnesses that leave it with one of its communities."""
    nodes, stayed = cover.nodes, np.zeros(cover.node_count)
    for witness, (matches, _) in zip(witnesses, _matches(cover, witnesses), strict=True):
        with_it = witness.by_node[nodes] == matches[cover.communities]
        stayed += np.bincount(nodes, with_it, len(stayed)) > 0
    return stayed / len(witnesses)


def _matches(cover: Cover, witnesses: Witnesses) -> list[tuple[np.ndarray, np.ndarray]]:
    members, single = cover.members(), np.diff(cover.offsets) == 1
    labellings = (witness.by_node for witness in witnesses)
    return [_best_matches(*members, single, labels, np.bincount(labels)) for labels in labellings]


@kernel
def _best_matches(
    offsets: np.ndarray,
    members: np.ndarray,
    single: np.ndarray,
    labels: np.ndarray,
    sizes: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """For each community, the label whose nodes are most like its members, and how alike.

    A partition must put an overlapping node somewhere, so only `single` members can be missed.
    """
    shared, singles = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int64)
    matches, jaccard = np.full(len(offsets) - 1, -1, np.int32), np.zeros(len(offsets) - 1)
    for community in range(len(matches)):
        nodes, expected = members[offsets[community] : offsets[community + 1]], 0
        for node in nodes:
            shared[labels[node]] += 1
            singles[labels[node]] += single[node]
            expected += single[node]
        for node in nodes:
            label = labels[node]
            alike = shared[label] / (sizes[label] + expected - singles[label])
            shared[label] = singles[label] = 0
            if alike > jaccard[community]:
                matches[community], jaccard[community] = label, alike
    return matches, jaccard
