"""A fitted cover as it is reported: connected, in the fixed order, and with its links labelled."""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.membership.connecting import parts_of
from lbh_spark.membership.labelling import Census, LabelledLinks, census_of
from lbh_spark.membership.numbering import canonical_numbers


class Finished(NamedTuple):
    cover: Cover
    links: LabelledLinks
    census: Census  # for the memberships of `cover`


def finished(regions: Regions, cover: Cover, tau: float | None) -> Finished:
    """Memberships of no more than a share `tau` of links go. That may cut a community in parts.

    With no `tau`, every membership and community stays.
    """
    census = census_of(regions, cover)
    kept = census.belonging > (-1 if tau is None else tau)
    parts, nodes = cover.communities, cover.nodes[kept]
    if not kept.all():
        parts = parts_of(regions, cover.keeping(kept))
    reported = np.full(len(kept), -1, np.int32)
    left = Cover.from_pairs(cover.node_count, nodes, parts)
    reported[kept] = canonical_numbers(
        left, left.community_count, 1 if tau is None else 2, regions.order
    )[parts]
    links, kept = LabelledLinks(regions, cover, reported), reported >= 0
    if not kept.all():
        census = census_of(regions, cover, cover.keeping(kept))
    nodes, reported = cover.nodes[kept], reported[kept]
    final = Cover.from_pairs(cover.node_count, nodes, reported)
    # Equal communities have become one, so two memberships may have too.
    slots = final.find(nodes, reported)
    inside, inward = (np.empty(len(final.communities), kind) for kind in (np.int32, np.float32))
    inside[slots], inward[slots] = census.inside[kept], census.inward[kept]
    belonging = np.bincount(slots, census.belonging[kept], len(inside))
    return Finished(final, links, Census(belonging, inside, inward, census.neutral))
