"""Which of today's communities continue which earlier ones."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lbh_spark.graph.cover import Cover

# A lower Jaccard index keeps an id through larger upheavals, and passes it to less similar ones.
_LEAST_JACCARD = 0.3
_LEAST_SHARED = 2
# A node makes a pair of each earlier community with each present one. With more pairs than this
# it proposes none, and only counts towards those that other nodes propose.
_CROWDED = 1 << 12


class Overlaps(NamedTuple):
    """Pairs of communities that share nodes, the most alike first."""

    earlier: np.ndarray
    present: np.ndarray
    shared: np.ndarray
    jaccard: np.ndarray


class Relatives(NamedTuple):
    """For each community, one from the other cover, or -1, and the nodes that they share."""

    community: np.ndarray
    shared: np.ndarray


class Lineage(NamedTuple):
    continued: np.ndarray  # bool (present,): it is the same community as its source
    sources: Relatives  # (present,): the one it continues, or else the one it split from
    ended: np.ndarray  # bool (earlier,): nothing continues it
    sinks: Relatives  # (earlier,): the one that holds most of its members


def find_overlaps(earlier: Cover, present: Cover) -> Overlaps:
    """List the pairs of communities that share nodes, in two covers of the same nodes."""
    pairs = earlier.counts * present.counts
    crowded = (pairs > _CROWDED)[earlier.nodes]
    crowded &= np.bincount(earlier.communities, ~crowded)[earlier.communities] > 0
    members = _incidence_matrix(present, np.ones(len(present.communities), bool))
    common = (_incidence_matrix(earlier, ~crowded) @ members.T).tocoo()
    left, right, shared = common.row, common.col, common.data
    if crowded.any():
        hubs = np.flatnonzero(pairs > _CROWDED)
        both = _incidence_matrix(earlier, crowded)[:, hubs][left].multiply(members[:, hubs][right])
        shared = shared + both.sum(axis=1)
    jaccard = shared / (earlier.sizes[left] + present.sizes[right] - shared)
    order = np.lexsort((right, left, -shared, -jaccard))
    return Overlaps(left[order], right[order], shared[order], jaccard[order])


def trace_lineage(
    earlier: Cover, present: Cover, earlier_sizes: np.ndarray, present_sizes: np.ndarray
) -> Lineage:
    """Pair communities off, the most alike first, and trace the rest by their majorities.

    The covers hold only the nodes that are in both graphs, so that a community stays itself
    however many nodes arrive or leave. The sizes count all members.
    """
    pairs = find_overlaps(earlier, present)
    sources = _find_majorities(pairs.present, pairs.earlier, pairs.shared, present_sizes)
    sinks = _find_majorities(pairs.earlier, pairs.present, pairs.shared, earlier_sizes)
    continued, ended = np.zeros(len(present_sizes), bool), np.ones(len(earlier_sizes), bool)
    alike = (pairs.jaccard >= _LEAST_JACCARD) & (pairs.shared >= _LEAST_SHARED)
    for old, new, shared in zip(*(column[alike].tolist() for column in pairs[:3]), strict=True):
        if ended[old] and not continued[new]:
            ended[old], continued[new] = False, True
            sources.community[new], sources.shared[new] = old, shared
    return Lineage(continued, sources, ended, sinks)


def _find_majorities(
    own: np.ndarray, other: np.ndarray, shared: np.ndarray, sizes: np.ndarray
) -> Relatives:
    """Find for each community the most alike of those that hold over half of it."""
    majorities = np.flatnonzero(2 * shared > sizes[own])
    held, first = np.unique(own[majorities], return_index=True)
    found = Relatives(np.full(len(sizes), -1), np.zeros(len(sizes), np.int64))
    found.community[held], found.shared[held] = other[majorities[first]], shared[majorities[first]]
    return found


def _incidence_matrix(cover: Cover, counted: np.ndarray) -> sparse.csr_array:
    """Return a row for each community, with a 1 for each of its counted memberships."""
    places = (cover.communities[counted], cover.nodes[counted])
    shape = (cover.community_count, cover.node_count)
    return sparse.csr_array((np.ones(len(places[0]), np.int64), places), shape=shape)
