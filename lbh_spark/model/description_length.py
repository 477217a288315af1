"""Description length: the nats it takes to state a cover, and then the graph with its help.

Terms that are the same for every cover of a graph are left out, so only differences mean anything.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import NO_WEIGHTS
from lbh_spark.graph.memberships.sharing import SharedLinks, divide_links, list_shared_once
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.regions.tables import Table
from lbh_spark.model.likelihood import background_likelihood, background_rate, community_likelihood
from lbh_spark.model.statistics import INSIDE, SIZE, VOLUME, cover_statistics
from lbh_spark.runtime.kernels.arrays import max_or_zero, sum_by_label
from lbh_spark.runtime.kernels.intrinsics import quick_log
from lbh_spark.runtime.kernels.jit import kernel

# Nats for each link that communities must save to beat chance. Searching a random graph finds less.
CHANCE = 0.03


class Savings(NamedTuple):
    """The nats that a cover saves."""

    total: float  # against one community of all nodes
    # Against the background, less naming its members. So many changes can be judged in one pass.
    by_community: np.ndarray
    statistics: np.ndarray  # of the communities


def measure_savings(regions: Regions, covers: Sequence[Cover]) -> list[Savings]:
    """Measure covers in one round. All their communities are set against the first's background."""
    measured, nodes, volume = _measure_covers(regions, covers), regions.node_count, regions.volume
    whole = community_likelihood(
        float(nodes), volume, volume / 2, float(np.sum(regions.degrees**2))
    )
    first_rate, found = fit_background(measured[0][0], volume), []
    for cover, (statistics, overlap) in zip(covers, measured, strict=True):
        sizes, likelihoods = statistics[:, SIZE], _likelihoods(statistics) + overlap
        outside = max(volume / 2 - float(statistics[:, INSIDE].sum()), 0.0)
        links = float(likelihoods.sum()) + outside * math.log(fit_background(statistics, volume))
        labels = membership_length(sizes, np.bincount(cover.counts))
        as_background = background_likelihood(first_rate, *statistics.T[1:])
        naming = gammaln(nodes + 1) - gammaln(sizes + 1) - gammaln(nodes - sizes + 1)
        by_community = likelihoods - as_background - naming
        found.append(Savings(links - labels - whole, by_community, statistics))
    return found


def description_lengths(regions: Regions, covers: Sequence[Cover]) -> list[float]:
    """Return the description length of each cover, less that of one community of all nodes."""
    return [-savings.total for savings in measure_savings(regions, covers)]


def nats_saved(regions: Regions, cover: Cover) -> float:
    return measure_savings(regions, [cover])[0].total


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

    def prepare(cover: Cover) -> tuple[np.ndarray, Table]:
        own = cover_statistics(cover, regions.degrees, NO_WEIGHTS, cover.community_count)
        return own, regions.scatter_rows(cover, own[:, VOLUME])

    prepared = regions.engine.driver.map(prepare, covers)
    rows, volumes = [own for own, _ in prepared], [table for _, table in prepared]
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
        shared = list_shared_once(region, cover)
        shares = divide_links(shared.links, (1 / table.rows[rows])[shared.near])
        held = np.diff(cover.offsets[: region.size + 1])
        sums = _sum_shares(shared, shares, region.adjacency, cover, held.repeat(held), rows)
        found.append(table._replace(rows=sums))
    return found


@kernel
def _sum_shares(
    shared: SharedLinks,
    shares: np.ndarray,
    adjacency: Adjacency,
    cover: Cover,
    held: np.ndarray,
    rows: np.ndarray,
) -> np.ndarray:
    """Return for the region's communities their links inside, and the nats that overlap saves.

    A link that several communities share is split among them, most going to the smallest, and it
    need not be said which of them made it. But a node in s communities gives each only 1 / s.
    Each of the region's own memberships has that s in `held`, and its community in `rows`.
    """
    (_, neighbours, weights, _), starts = adjacency, cover.offsets
    sums = np.zeros((max_or_zero(rows) + (len(rows) > 0), 2))
    for entry, share in enumerate(shares):
        near, link = shared.near[entry], shared.links[entry]
        theirs = starts[neighbours[link] + 1] - starts[neighbours[link]]
        weight = share * (weights[link] if len(weights) else 1.0)
        sums[rows[near], 0] += weight
        sums[rows[near], 1] -= weight * quick_log(held[near] * theirs * share)
    return sums
