"""Which community lies in which, and covers that mix two levels."""

import numpy as np
from scipy import sparse

from lbh_spark.cover import Cover
from lbh_spark.membership.translation import strongest


def _incidence(cover: Cover, count: int) -> sparse.csr_array:
    entries = (np.ones(len(cover.communities)), cover.communities, cover.offsets)
    return sparse.csr_array(entries, shape=(cover.node_count, count))


def parents_in(coarse: Cover, fine: Cover) -> np.ndarray:
    """For each fine community, the coarse one that holds most of its nodes, or -1."""
    left, right = (_incidence(cover, cover.community_count) for cover in (fine, coarse))
    common = sparse.csr_array(left.T @ right)
    common.sort_indices()
    best = strongest(Cover(common.indptr.astype(np.int64), common.indices), common.data)
    parents = np.full(fine.community_count, -1, np.int32)
    parents[best.nodes] = best.communities
    return parents


def cut_between(coarse: Cover, fine: Cover, count: float) -> Cover:
    """The largest coarse communities give way to their children until there are about `count`."""
    parents, total = parents_in(coarse, fine), coarse.community_count
    children = np.bincount(parents[parents >= 0], minlength=total)
    order = np.argsort(-coarse.sizes, kind="stable")
    order = order[children[order] > 1]
    counts = total + np.append(0, np.cumsum(children[order] - 1))
    opened = np.zeros(total + 1, bool)
    opened[order[: np.abs(counts - count).argmin()]] = True
    return replaced(
        coarse, opened[:-1], fine.relabelled(np.where(opened[parents], np.arange(len(parents)), -1))
    )


def replaced(cover: Cover, leaving: np.ndarray, arriving: Cover) -> Cover:
    """The cover without the communities marked `leaving`, and with those of `arriving`."""
    staying = ~leaving[cover.communities]
    nodes = np.append(cover.nodes[staying], arriving.nodes)
    communities = np.append(cover.communities[staying], arriving.communities + len(leaving))
    return Cover.from_pairs(cover.node_count, nodes, communities).compacted()
