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


# What a search found on a replica.
Witness = Partition | Cover
Witnesses = tuple[Witness, ...]


def cover_of(witness: Witness) -> Cover:
    return witness if isinstance(witness, Cover) else Cover.of_labels(witness.by_node)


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
    """For each membership, the share of witnesses that keep it.

    A partition can keep only one of a node's, and that stands for all of them.
    """
    nodes, stayed = cover.nodes, np.zeros(len(cover.communities))
    for witness, (matches, _) in zip(witnesses, _matches(cover, witnesses), strict=True):
        if isinstance(witness, Cover):
            stayed += witness.find(nodes, matches[cover.communities]) >= 0
        else:
            with_it = witness.by_node[nodes] == matches[cover.communities]
            stayed += np.bincount(nodes, with_it)[nodes] > 0
    return stayed / len(witnesses)


def _matches(cover: Cover, witnesses: Witnesses) -> list[tuple[np.ndarray, np.ndarray]]:
    members, single, found = cover.members(), np.diff(cover.offsets) == 1, []
    for witness in witnesses:
        theirs = cover_of(witness)
        found.append(_best_matches(*members, single | (theirs is witness), theirs, theirs.sizes))
    return found


@kernel
def _best_matches(
    offsets: np.ndarray, members: np.ndarray, single: np.ndarray, witness: Cover, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each community, the label whose nodes are most like its members, and how alike.

    A partition must put an overlapping node somewhere, so only `single` members can be missed.
    """
    starts, labels = witness
    shared, singles = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int64)
    matches, jaccard = np.full(len(offsets) - 1, -1, np.int32), np.zeros(len(offsets) - 1)
    for community in range(len(matches)):
        nodes, expected = members[offsets[community] : offsets[community + 1]], 0
        for node in nodes:
            for slot in range(starts[node], starts[node + 1]):
                shared[labels[slot]] += 1
                singles[labels[slot]] += single[node]
            expected += single[node]
        for node in nodes:
            for slot in range(starts[node], starts[node + 1]):
                label = labels[slot]
                alike = shared[label] / (sizes[label] + expected - singles[label])
                shared[label] = singles[label] = 0
                if alike > jaccard[community]:
                    matches[community], jaccard[community] = label, alike
    return matches, jaccard
