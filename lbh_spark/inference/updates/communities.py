"""Births, splits and merges in an update. Each must earn its place, so that none is soon undone."""

import math
from functools import partial

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.sharing import mark_unexplained
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.covers.moves import Demands, make_paying_moves
from lbh_spark.inference.covers.splitting import Pieces, find_pieces_to_split
from lbh_spark.inference.partitions.leiden import run_leiden
from lbh_spark.model.community_graph import community_graph
from lbh_spark.model.description_length import fit_background, measure_savings
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import COLUMNS, INSIDE, VOLUME
from lbh_spark.runtime.engine import identity
from lbh_spark.runtime.kernels.arrays import connected_components, renumber, segment_ids

# Nats that a birth, split or merge must save. Less follows changes sooner, and accidents too.
_MARGIN = 10.0

_Links = tuple[np.ndarray, np.ndarray, np.ndarray]


def fit_scale(statistics: np.ndarray, volume: float) -> float:
    """Return the rate of the null model at which modularity suits these communities.

    It is the logarithmic mean of the rates inside and outside them (Newman, 2016).
    """
    outside = fit_background(statistics, volume)
    inside = 2 * statistics[:, INSIDE].sum() / max((statistics[:, VOLUME] ** 2).sum(), 1e-9)
    return (inside - outside) / math.log(inside / outside) if inside > outside else outside


def regroup_communities(
    regions: Regions, cover: Cover, marked: np.ndarray, rate: float, seed: int
) -> Cover:
    """Split and merge the marked communities, where that suits both the model and the scale."""
    numbers, slots = np.flatnonzero(marked), np.flatnonzero(marked[cover.communities])
    own = cover.keep(marked[cover.communities]).compact()
    parents, leaving, joining, joined = find_pieces_to_split(regions, own, seed)
    pieces = Pieces(numbers[parents], slots[leaving], slots[joining], joined)
    partners = np.arange(len(marked))
    if len(numbers) > 1:
        partners[numbers] = numbers[_find_densest(community_graph(regions, own), rate)]
    if len(parents) == 0 and (partners[numbers] == numbers).all():
        return cover
    return make_paying_moves(regions, cover, pieces, partners, Demands(_MARGIN, rate))[0]


def add_births(regions: Regions, cover: Cover, marked: np.ndarray, rate: float, seed: int) -> Cover:
    """Add communities for the links between marked nodes that no community explains."""
    nodes = np.flatnonzero(marked)
    numbers = np.where(marked, np.cumsum(marked) - 1, -1).astype(np.int32)
    parts = regions.parts(_list_unexplained, cover=with_halo(cover), numbers=with_halo(numbers))
    search = partial(
        _group_nodes,
        degrees=regions.degrees[nodes],
        counts=cover.counts[nodes],
        rate=rate,
        seed=seed,
    )
    blocks = parts.exchange(search, 1, int(regions.links[nodes].sum()))
    try:
        (groups,) = regions.engine.map(identity, blocks)
    finally:
        blocks.release()
    if groups.max() < 0:
        return cover
    first = cover.community_count
    trial = cover.add_memberships(nodes[groups >= 0], groups[groups >= 0] + first)
    (savings,) = measure_savings(regions, [trial])
    return trial.keep(
        (trial.communities < first) | (savings.by_community > _MARGIN)[trial.communities]
    )


def _find_densest(graph: QuotientGraph, rate: float) -> np.ndarray:
    """Find for each vertex the one that it is linked to at the highest rate, if over `rate`."""
    volumes, edges = graph.statistics[:, VOLUME], Cover(graph.offsets, graph.neighbours)
    rates = graph.weights / np.maximum(volumes[edges.nodes] * volumes[edges.communities], 1e-9)
    best = edges.keep(edges.mark_strongest(rates) & (rates > rate))
    partners = np.arange(graph.size)
    partners[best.nodes] = best.communities
    return partners


def _list_unexplained(region: Region, cover: Cover, numbers: np.ndarray) -> list[_Links]:
    offsets, neighbours, weights, _ = region.adjacency
    left, right = numbers[segment_ids(offsets)], numbers[neighbours]
    slots = np.flatnonzero((left >= 0) & (left < right))
    if len(slots):
        slots = slots[mark_unexplained(region, cover)[slots]]
    return [(left[slots], right[slots], weights[slots] if len(weights) else np.ones(len(slots)))]


def _group_nodes(
    _: int, lists: list[_Links], degrees: np.ndarray, counts: np.ndarray, rate: float, seed: int
) -> np.ndarray:
    """Return a group for each node, or -1. A group has more links than members."""
    left, right, weights = map(np.concatenate, zip(*lists, strict=True))
    statistics = np.zeros((len(degrees), COLUMNS))
    statistics[:, VOLUME] = degrees / (counts + 1)
    graph = QuotientGraph.from_edges(left, right, weights, statistics)
    alone = np.arange(graph.size, dtype=np.int32)
    groups = run_leiden(graph, alone, rate * statistics[:, VOLUME].sum(), seed)
    # New nodes that link mostly to each other are of an unknown scale, so they start as one group.
    apart = (counts == 0) & (2 * graph.links_within(np.minimum(counts, 1).astype("i4")) >= degrees)
    joining = apart[left] & apart[right]
    pieces = connected_components(graph.size, left[joining], right[joining])
    groups = np.where(apart, pieces + graph.size, groups).astype(np.int32)
    sizes = np.bincount(groups)
    links = np.bincount(groups[left], groups[left] == groups[right], len(sizes))
    return renumber(np.where((links > sizes)[groups], groups, np.int32(-1)))
