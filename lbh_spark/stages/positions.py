"""Positions in an update. No layout runs: what is new is drawn where its community lies."""

import numpy as np

from lbh_spark.detection import PlacedLinks
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.kernels.arrays import sum_by_label

# The strip beside the drawing for communities of new nodes, as a share of the drawing's width.
_STRIP = 0.1


def place_new_nodes(places: np.ndarray, cover: Cover, seed: int) -> np.ndarray:
    """Give each node whose place is NaN the mean place of one of its communities."""
    known, places = ~np.isnan(places[:, 0]), places.copy()
    if known.all() or not known.any():
        return places
    low, high = places[known].min(axis=0), places[known].max(axis=0)
    low[0], high[0] = high[0], high[0] + _STRIP * (high[0] - low[0])
    # The last row is for the nodes that have no community.
    count = cover.community_count + 1
    centres = np.random.default_rng(seed).uniform(low, high, (count, len(low)))
    new = np.flatnonzero(~known).astype(np.int32)
    held, wanted = cover.select_nodes(new), np.zeros(count, bool)
    wanted[held.communities] = True
    members = cover.keep(wanted[cover.communities] & known[cover.nodes])
    sizes = np.bincount(members.communities, minlength=count)
    sums = sum_by_label(members.communities, places[members.nodes].astype(float), count)
    centres[sizes > 0] = sums[sizes > 0] / sizes[sizes > 0, None]
    places[new] = centres[-1]
    places[new[held.nodes]] = centres[held.communities]
    return places


def place_links(
    graph: Graph, labels: np.ndarray, places: np.ndarray, earlier: PlacedLinks | None
) -> np.ndarray:
    """Return each link's earlier position. A new one gets the mean of its community's links, or if
    it has none, the point midway between its ends."""
    positions = (places[graph.src] + places[graph.dst]) / 2
    if earlier is None:
        return positions
    slots = Cover(graph.offsets, graph.neighbours).find(earlier.src, earlier.dst)
    lasting = graph.links[slots[slots >= 0]]
    positions[lasting] = earlier.positions[slots >= 0]
    groups, count = labels + np.int32(1), labels.max() + 2
    sizes = np.bincount(groups[lasting], minlength=count)
    sums = sum_by_label(groups[lasting], positions[lasting].astype(float), count)
    new = (labels >= 0) & (sizes[groups] > 0)
    new[lasting] = False
    positions[new] = sums[groups[new]] / sizes[groups[new], None]
    return positions
