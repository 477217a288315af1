"""Moves of whole communities in a cover: merge, split and drop. Each must shorten the description.

Every community tries its move at once, and one pass over the links judges each by itself.
"""

import numpy as np
from scipy import sparse

from lbh_spark.graph.cover import HUB_MEMBERSHIPS, Cover
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.covers.bisection import bisect_communities, mark_sparse_cuts
from lbh_spark.model.description_length import Savings, measure_savings

# A member joins each half that holds more than this share of its links in the community.
_BOTH_SIDES = 0.3


def merge_communities(regions: Regions, cover: Cover) -> Cover:
    """Merge two communities if each shares most members with the other."""
    own, partners = np.arange(cover.community_count), _find_closest(cover)
    targets = np.where(partners[partners] == own, np.minimum(own, partners), own)
    before, after = measure_savings(regions, [cover, cover.relabel(targets)])
    parts = np.bincount(targets, before.by_community, len(own))
    better = np.resize(after.by_community, len(own)) > parts
    return cover.relabel(np.where(better[targets], targets, own)).compact()


def split_communities(regions: Regions, cover: Cover, seed: int) -> Cover:
    """Cut a community in two where few of its links cross. Members at the cut join both."""
    links = bisect_communities(regions, cover, seed)
    joining = links >= _BOTH_SIDES * links.sum(axis=1, keepdims=True)
    numbers = (2 * cover.communities[:, None] + np.arange(2, dtype=np.int32)).ravel()

    def halve(cut: np.ndarray) -> Cover:
        kept = np.where(cut[cover.communities, None], joining, [True, False])
        return Cover(2 * cover.offsets, numbers).keep(kept.ravel())

    tried = mark_sparse_cuts(cover, links)
    if not tried.any():
        return cover
    before, (_, halves) = measure_savings(regions, [cover, halve(tried)])
    better = np.bincount(np.arange(len(halves)) // 2, halves) > before.by_community
    return halve(tried & better).compact()


def drop_communities(cover: Cover, savings: Savings) -> Cover:
    """Drop the communities that cost more to name than they explain. The best one stays."""
    saved = savings.by_community
    return cover.keep(((saved > 0) | (saved == saved.max()))[cover.communities]).compact()


def _find_closest(cover: Cover) -> np.ndarray:
    """Find for each community the one that is most like it by the cosine, or else itself."""
    sizes, asked = cover.sizes, cover.keep(cover.counts[cover.nodes] <= HUB_MEMBERSHIPS)
    entries = (sizes[asked.communities] ** -0.5, asked.communities, asked.offsets)
    incidence = sparse.csr_array(entries, shape=(cover.node_count, len(sizes)))
    alike = sparse.csr_array(incidence.T @ incidence)
    alike.sort_indices()
    pairs = Cover(alike.indptr.astype(np.int64), alike.indices.astype(np.int32))
    best = pairs.keep_strongest(np.where(pairs.nodes == pairs.communities, 0, alike.data))
    partners = np.arange(len(sizes))
    partners[best.nodes] = best.communities
    return partners
