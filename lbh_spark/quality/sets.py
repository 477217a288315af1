"""A cover as a family of sets: tidying it, and its matrix."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from lbh_spark.core.cover import Cover


def incidence(cover: Cover) -> sparse.csr_array:
    """Shape (nodes, communities), with a 1 for each membership."""
    ones = np.ones(len(cover.communities))
    shape = (cover.node_count, cover.community_count)
    return sparse.csr_array((ones, cover.communities, cover.offsets), shape)


def membership_counts(cover: Cover) -> np.ndarray:
    """How many communities each node is in."""
    return np.diff(cover.offsets)


def restricted(cover: Cover, kept: np.ndarray) -> Cover:
    """The cover of the nodes where `kept` is true, which are numbered again in order."""
    nodes, numbers = cover.nodes, np.cumsum(kept) - 1
    stays = kept[nodes]
    return Cover.from_pairs(int(kept.sum()), numbers[nodes[stays]], cover.communities[stays])


def tidied(cover: Cover, min_size: int) -> Cover:
    """Without repeated communities and those of fewer than `min_size` nodes."""
    kept = np.zeros(cover.community_count, bool)
    kept[np.unique(set_labels(*cover.members()), return_index=True)[1]] = True
    kept &= cover.sizes >= min_size
    return cover.relabelled(np.where(kept, np.cumsum(kept) - 1, -1))


def set_labels(offsets: np.ndarray, items: np.ndarray) -> np.ndarray:
    """A number for each ascending run `items[offsets[s]:offsets[s + 1]]`, equal for equal runs."""
    data, bounds = items.tobytes(), (offsets * items.itemsize).tolist()
    known: dict[bytes, int] = {}
    labels = [known.setdefault(data[start:end], len(known)) for start, end in pairwise(bounds)]
    return np.array(labels, np.int64)
