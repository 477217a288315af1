"""A cover as a family of sets: its incidence matrix, and filters on its nodes and communities."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from lbh_spark.graph.cover import Cover


def incidence(cover: Cover) -> sparse.csr_array:
    """Return the matrix (nodes, communities) with a 1 for each membership."""
    ones = np.ones(len(cover.communities))
    shape = (cover.node_count, cover.community_count)
    return sparse.csr_array((ones, cover.communities, cover.offsets), shape)


def membership_counts(cover: Cover) -> np.ndarray:
    return np.diff(cover.offsets)


def restrict_to_nodes(cover: Cover, kept: np.ndarray) -> Cover:
    """Return the cover of the nodes where `kept` is true, renumbered in order."""
    nodes, numbers = cover.nodes, np.cumsum(kept) - 1
    stays = kept[nodes]
    return Cover.from_pairs(int(kept.sum()), numbers[nodes[stays]], cover.communities[stays])


def drop_small_and_repeated(cover: Cover, min_size: int) -> Cover:
    """Drop repeated communities, and communities of fewer than `min_size` nodes."""
    kept = np.zeros(cover.community_count, bool)
    kept[np.unique(label_sets(*cover.members()), return_index=True)[1]] = True
    kept &= cover.sizes >= min_size
    return cover.relabel(np.where(kept, np.cumsum(kept) - 1, -1))


def label_sets(offsets: np.ndarray, items: np.ndarray) -> np.ndarray:
    """Label each sorted set `items[offsets[s]:offsets[s + 1]]`, equal sets with equal labels."""
    data, bounds = items.tobytes(), (offsets * items.itemsize).tolist()
    known: dict[bytes, int] = {}
    labels = [known.setdefault(data[start:end], len(known)) for start, end in pairwise(bounds)]
    return np.array(labels, np.int64)
