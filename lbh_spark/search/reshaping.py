"""Moves of whole communities in a cover: merge, split and drop. Each must shorten the description.

Every community tries its move at once, and one pass over the links judges each by itself.
"""

import numpy as np
from scipy import sparse

from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.membership.attaching import MOST_ASKED
from lbh_spark.membership.translation import strongest
from lbh_spark.model.length import worths
from lbh_spark.search.bisection import links_by_side, thinly_cut

# A member joins each half that holds more than this share of its links in the community.
_TORN = 0.3


def merged(regions: Regions, cover: Cover) -> Cover:
    """Two communities become one if each shares most with the other."""
    own, partners = np.arange(cover.community_count), _closest(cover)
    heirs = np.where(partners[partners] == own, np.minimum(own, partners), own)
    before, rate = worths(regions, cover)
    after = np.resize(worths(regions, cover.relabelled(heirs), rate)[0], len(own))
    better = after > np.bincount(heirs, before, len(own))
    return cover.relabelled(np.where(better[heirs], heirs, own)).compacted()


def split(regions: Regions, cover: Cover, seed: int) -> Cover:
    """A community is cut in two where few of its links cross. Members at the cut join both."""
    links = links_by_side(regions, cover, seed)
    joining = links >= _TORN * links.sum(axis=1, keepdims=True)
    numbers = (2 * cover.communities[:, None] + np.arange(2, dtype=np.int32)).ravel()

    def halved(cut: np.ndarray) -> Cover:
        kept = np.where(cut[cover.communities, None], joining, [True, False])
        return Cover(2 * cover.offsets, numbers).keeping(kept.ravel())

    tried = thinly_cut(cover, links)
    if not tried.any():
        return cover
    before, rate = worths(regions, cover)
    after = worths(regions, halved(tried), rate)[0]
    better = np.bincount(np.arange(len(after)) // 2, after) > before
    return halved(tried & better).compacted()


def dropped(regions: Regions, cover: Cover) -> Cover:
    """Without the communities that cost more to name than they explain. The best one stays."""
    worth = worths(regions, cover)[0]
    return cover.keeping(((worth > 0) | (worth == worth.max()))[cover.communities]).compacted()


def _closest(cover: Cover) -> np.ndarray:
    """For each community, the one that is most like it by the cosine, or else itself."""
    sizes, asked = cover.sizes, cover.keeping(np.diff(cover.offsets)[cover.nodes] <= MOST_ASKED)
    entries = (sizes[asked.communities] ** -0.5, asked.communities, asked.offsets)
    incidence = sparse.csr_array(entries, shape=(cover.node_count, len(sizes)))
    alike = sparse.csr_array(incidence.T @ incidence)
    alike.sort_indices()
    pairs = Cover(alike.indptr.astype(np.int64), alike.indices.astype(np.int32))
    best = strongest(pairs, np.where(pairs.nodes == pairs.communities, 0, alike.data))
    partners = np.arange(len(sizes))
    partners[best.nodes] = best.communities
    return partners
