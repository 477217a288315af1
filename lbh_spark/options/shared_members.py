"""Meeting limits on size through overlap: a community gains nodes that stay in their own too."""

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.arguments import own_part
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.arrays import gather_segments, rank_within_labels, segment_ids


def grow_to_size(regions: Regions, cover: Cover, marked: np.ndarray, size: int) -> Cover:
    """Add to each marked community the nodes that it has most links to, up to this size."""
    small = cover.keep(marked[cover.communities])
    keys, links = np.unique(
        regions.concatenate(_list_neighbours, own=own_part(small), most=size), return_counts=True
    )
    nodes, communities = _unpack(keys)
    new = np.flatnonzero(cover.find(nodes, communities) < 0)
    new = new[np.argsort(-links[new], kind="stable")]
    new = new[rank_within_labels(communities[new]) < (size - cover.sizes)[communities[new]]]
    return cover.add_memberships(nodes[new], communities[new])


def share_hubs(
    regions: Regions,
    whole: Cover,
    parts: Cover,
    families: np.ndarray,
    most: np.ndarray,
    few: np.ndarray,
) -> tuple[Cover, np.ndarray]:
    """Where a cut has parted many single nodes from one hub, make them a part that holds it too.

    `families` gives each part's community in `whole`, whose parts may have `most` members each.
    Up to `few` single nodes are left as they are. Return the parts and their families.
    """
    singles = parts.keep((parts.sizes == 1)[parts.communities])
    if len(singles.communities) == 0:
        return parts, families
    hubs, own = _unpack(regions.concatenate(_list_neighbours, own=own_part(singles), most=1))
    keys, groups, counts = np.unique(
        hubs << 32 | families[own], return_inverse=True, return_counts=True
    )
    hubs, held_by = _unpack(keys)
    many = (counts > np.maximum(few[held_by], 1)) & (counts + 1 <= most[held_by])
    many &= whole.find(hubs, held_by) >= 0
    numbers = np.arange(len(families))
    numbers[own[many[groups]]] = len(families) + groups[many[groups]]
    joined = parts.relabel(numbers)
    joined = joined.add_memberships(hubs[many], len(families) + np.flatnonzero(many))
    return joined.compact(), np.append(families, held_by)[np.flatnonzero(joined.sizes)]


def _list_neighbours(region: Region, own: Cover, most: int) -> np.ndarray:
    """Pair each membership's community with its node's first `most` neighbours, as keys."""
    starts, slots = gather_segments(region.adjacency.offsets, own.nodes)
    holders = segment_ids(starts)
    first = np.arange(len(slots)) - starts[holders] < most
    nodes = region.nodes[region.adjacency.neighbours[slots[first]]]
    return nodes.astype(np.int64) << 32 | own.communities[holders[first]]


def _unpack(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return keys >> 32, (keys & 0xFFFFFFFF).astype(np.int32)
