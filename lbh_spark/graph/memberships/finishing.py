"""A fitted cover as it is reported: connected, in the fixed order, and with its links labelled."""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.connectivity import find_pieces
from lbh_spark.graph.memberships.link_labels import LinkCounts, LinkLabels, count_links
from lbh_spark.graph.memberships.numbering import canonical_numbers
from lbh_spark.graph.regions.regions import Regions


class FinishedCover(NamedTuple):
    cover: Cover
    links: LinkLabels
    counts: LinkCounts  # for the memberships of `cover`


def finish_cover(regions: Regions, cover: Cover, tau: float | np.ndarray | None) -> FinishedCover:
    """Label the links, drop the memberships that hold no more than a share `tau` of their node's,
    and split what that disconnects. With no `tau`, every membership and community stays.

    An array gives each membership a `tau` of its own.
    """
    counts = count_links(regions, cover)
    kept = counts.belonging > (-1 if tau is None else tau)
    pieces, nodes = cover.communities, cover.nodes[kept]
    if not kept.all():
        pieces = find_pieces(regions, cover.keep(kept))
    reported = np.full(len(kept), -1, np.int32)
    left = Cover.from_pairs(cover.node_count, nodes, pieces)
    reported[kept] = canonical_numbers(
        left, left.community_count, 1 if tau is None else 2, regions.order
    )[pieces]
    links, kept = LinkLabels(regions, cover, reported), reported >= 0
    if not kept.all():
        counts = count_links(regions, cover, cover.keep(kept))
    nodes, reported = cover.nodes[kept], reported[kept]
    final = Cover.from_pairs(cover.node_count, nodes, reported)
    # Equal communities have become one, so two memberships may have too.
    slots = final.find(nodes, reported)
    inside, inside_weight = (
        np.empty(len(final.communities), kind) for kind in (np.int32, np.float32)
    )
    inside[slots], inside_weight[slots] = counts.inside[kept], counts.inside_weight[kept]
    belonging = np.bincount(slots, counts.belonging[kept], len(inside))
    return FinishedCover(final, links, LinkCounts(belonging, inside, inside_weight, counts.neutral))
