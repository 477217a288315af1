"""Description length: the nats it takes to state a cover, and then the graph with its help.

Terms that are the same for every cover of a graph are left out, so only differences mean anything.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover, community_masks, shared_communities
from lbh_spark.graph.graph import NO_WEIGHTS
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.regions.tables import Table
from lbh_spark.model.likelihood import background_likelihood, background_rate, community_likelihood
from lbh_spark.model.statistics import INSIDE, SIZE, VOLUME, cover_statistics
from lbh_spark.runtime.kernels.arrays import longest_segment, sum_by_label
from lbh_spark.runtime.kernels.jit import kernel, no_alloc_kernel

# Nats for each link that communities must save to beat chance. Searching a random graph finds less.
CHANCE = 0.03


def description_lengths(regions: Regions, covers: Sequence[Cover]) -> list[float]:
    """Return the description length of each cover, in one round."""
    lengths = []
    for cover, (statistics, overlap) in zip(covers, _measure_covers(regions, covers), strict=True):
        outside = max(regions.volume / 2 - float(statistics[:, INSIDE].sum()), 0.0)
        rate = fit_background(statistics, regions.volume)
        links = float(_likelihoods(statistics).sum()) + outside * math.log(rate)
        labels = membership_length(statistics[:, SIZE], np.bincount(cover.counts))
        lengths.append(labels - links - float(overlap.sum()))
    return lengths


def nats_saved(regions: Regions, cover: Cover) -> float:
    """Return how much shorter the description is than with one community of all nodes."""
    size, squares = float(regions.node_count), float((regions.degrees**2).sum())
    whole = community_likelihood(size, regions.volume, regions.volume / 2, squares)
    return -whole - description_lengths(regions, [cover])[0]


def nats_saved_by_partition(statistics: np.ndarray) -> float:
    """Return the nats that disjoint communities of all the nodes save, from their statistics."""
    statistics = statistics[statistics[:, SIZE] > 0]
    return float(nats_saved_by_component(statistics, np.zeros(len(statistics), np.int32))[0])


def nats_saved_by_component(statistics: np.ndarray, components: np.ndarray) -> np.ndarray:
    """Return the nats that a partition saves in each component, given that of each community."""
    whole = np.column_stack([np.bincount(components, column) for column in statistics.T])
    size, volume, inside, _ = whole.T
    rates = background_rate(volume, inside, np.bincount(components, statistics[:, VOLUME] ** 2))
    outside = np.maximum(volume / 2 - inside, 0)
    links = np.bincount(components, _likelihoods(statistics)) + outside * np.log(rates)
    whole[:, INSIDE] = volume / 2
    orders = np.bincount(components, gammaln(statistics[:, SIZE] + 1))
    return links - _likelihoods(whole) - _label_length(size, np.bincount(components), orders)


def nats_saved_by_community(
    regions: Regions, cover: Cover, rate: float | None = None
) -> tuple[np.ndarray, float]:
    """Return the nats that each community saves over the background, less naming its members.

    They let many changes to a cover be judged in one pass, each on its own. The background's `rate`
    is fitted to the cover unless it is given, and is returned too.
    """
    ((statistics, overlap),) = _measure_covers(regions, [cover])
    rate = rate or fit_background(statistics, regions.volume)
    (size, volume, inside, squares), nodes = statistics.T, regions.node_count
    as_background = background_likelihood(rate, volume, inside, squares)
    naming = gammaln(nodes + 1) - gammaln(size + 1) - gammaln(nodes - size + 1)
    return _likelihoods(statistics) + overlap - as_background - naming, rate


def fit_background(statistics: np.ndarray, volume: float, copies: float = 1.0) -> float:
    """Return the background's rate, in a graph of this `volume` with so many `copies` of these."""
    inside, squared = statistics[:, INSIDE].sum(), (statistics[:, VOLUME] ** 2).sum()
    return float(background_rate(volume, copies * inside, copies * squared))


def membership_length(sizes: np.ndarray, nodes: np.ndarray | None = None) -> float:
    """Return the nats to state each node's number of communities, their sizes and their members.

    `nodes[s]` nodes are in s communities. Unless it is given, each is in one.
    """
    sizes = sizes[sizes > 0]
    total, count = int(sizes.sum()), len(sizes)
    if count == 0:
        return 0.0
    nodes = np.array([0, total]) if nodes is None else nodes
    counts = -xlogy(nodes, nodes / nodes.sum()).sum()
    orders = (nodes * gammaln(np.arange(len(nodes)) + 1)).sum() + gammaln(sizes + 1).sum()
    return float(counts + _label_length(total, count, orders))


def _label_length(members: Any, count: Any, orders: Any) -> Any:
    """Return the nats for the sizes and members of `count` communities. `orders` sums ln(size!)."""
    composition = gammaln(members) - gammaln(count) - gammaln(members - count + 1)
    return composition + gammaln(members + 1) - orders - gammaln(count + 1)


@kernel
def _likelihoods(statistics: np.ndarray) -> np.ndarray:
    likelihoods = np.empty(len(statistics))
    for row, (size, volume, inside, squares) in enumerate(statistics):
        likelihoods[row] = community_likelihood(size, volume, inside, squares)
    return likelihoods


def _measure_covers(regions: Regions, covers: Sequence[Cover]) -> list[tuple[np.ndarray, Any]]:
    """Return for each cover its communities' statistics, and the nats that overlap saves each."""
    rows = [cover_statistics(it, regions.degrees, NO_WEIGHTS, it.community_count) for it in covers]
    volumes = list(map(regions.scatter_rows, covers, (own[:, VOLUME] for own in rows)))
    found = regions.map(_measure_region, covers=list(map(with_halo, covers)), volumes=volumes)
    measured = []
    for statistics, *tables in zip(rows, *found, strict=True):
        communities, sums = map(np.concatenate, zip(*tables, strict=True))
        statistics[:, INSIDE], overlap = sum_by_label(communities, sums, len(statistics)).T
        measured.append((statistics, overlap))
    return measured


def _measure_region(region: Region, covers: list[Cover], volumes: list[Table]) -> list[Table]:
    found = []
    for cover, table in zip(covers, volumes, strict=True):
        rows = table.find(cover.communities[: cover.offsets[region.size]])
        sums = np.zeros((len(rows), 2))
        slots = np.empty((longest_segment(cover.offsets), 2), np.int64)
        logs = np.log(np.arange(len(slots) + 1).clip(1))
        masks = community_masks(cover)
        _share_links(region.adjacency, cover, masks, table.rows[rows], logs, slots, sums)
        found.append(table._replace(rows=sum_by_label(rows, sums, len(table.rows))))
    return found


@no_alloc_kernel
def _share_links(
    adjacency: Adjacency,
    cover: Cover,
    masks: np.ndarray,
    volumes: np.ndarray,
    logs: np.ndarray,
    slots: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add to `sums` each membership's links inside its community, and the nats that overlap saves.

    A link that several communities share is split among them, most going to the smallest, and it
    need not be said which of them made it. But a node in s communities gives each only 1 / s.
    The `volumes` are those of the memberships' communities.
    """
    (offsets, neighbours, weights, degrees), (starts, communities) = adjacency, cover
    for node in range(len(degrees)):
        for link in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            other = int(neighbours[link] + 0)
            if node < other < len(degrees) or not masks[node] & masks[other]:
                continue
            # The region at the other end of a link to the halo counts the other half.
            weight = (weights[link] if len(weights) else 1.0) * (1.0 if other < node else 0.5)
            spent = logs[starts[node + 1] - starts[node]] + logs[starts[other + 1] - starts[other]]
            found, rate = shared_communities(starts, communities, node, other, slots), 0.0
            for at in range(found if found > 1 else 0):
                rate += 1 / volumes[slots[at, 0]]
            for at in range(found):
                own = slots[at, 0]
                share = 1 / (volumes[own] * rate) if found > 1 else 1.0
                sums[own, 0] += weight * share
                sums[own, 1] -= weight * share * (spent + (math.log(share) if found > 1 else 0))
