"""Cutting a graph into regions, by one shuffle of its adjacency lists."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.graph import NO_WEIGHTS
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.shards import Shard, Shards
from lbh_spark.runtime.engine import Blocks, Engine, Shuffle
from lbh_spark.runtime.kernels.arrays import (
    cut_evenly,
    gather_segments,
    group_by,
    invert_order,
    offsets_of,
    segment_ids,
)

Weigh = Callable[[Shard], np.ndarray]


class Lists(NamedTuple):
    """Adjacency lists on their way to a region, with nodes numbered region by region."""

    nodes: np.ndarray
    degrees: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray


def region_count(links: int, size: int) -> int:
    """Return a power of two, which keeps the cores that a cluster is likely to have evenly busy."""
    return 1 << (-(-links // size) - 1).bit_length() if links else 1


def cut_regions(
    shards: Shards,
    order: np.ndarray,
    count: int,
    weigh: Weigh | None,
    engine: Engine,
    inner: Engine,
) -> Regions:
    """Cut `order` into runs with about as many links each. The caller releases the regions.

    `weigh` gives the weights of a shard's links, if the regions are to have any.
    """
    links = shards.degrees[order]
    bounds = cut_evenly(links, count)
    split = partial(_split_shard, places=invert_order(order), bounds=bounds, weigh=weigh)
    shuffle = Shuffle(split, partial(_assemble_region, bounds=bounds), len(bounds) - 1)
    blocks = engine.exchange(shuffle, shards.blocks, 2 * shards.link_count)
    regions = Regions(engine, inner, blocks, bounds, order, links, links.astype(float))
    try:
        return regions.with_degrees() if weigh else regions
    except BaseException:
        blocks.release()
        raise


def cut_subgraph(
    regions: Regions, nodes: np.ndarray, labels: np.ndarray, bounds: np.ndarray
) -> Blocks:
    """Make regions of these nodes, numbered in this order, with only the links within a label."""
    places = np.full(regions.node_count, -1, np.int32)
    places[nodes] = np.arange(len(nodes))
    parts = regions.parts(
        _split_region, places=with_halo(places), labels=with_halo(labels), bounds=bounds
    )
    size = int(regions.links[nodes].sum())
    return parts.exchange(partial(_assemble_region, bounds=bounds), len(bounds) - 1, size)


def select_rows(region: Region, rows: np.ndarray) -> tuple[Region, np.ndarray]:
    """Make a region of some of a region's own nodes, with their neighbours as its halo.

    Also return the old region's number for each node of the new one, which is for use in one task.
    """
    offsets, neighbours, weights, degrees = region.adjacency
    starts, slots = gather_segments(offsets, rows)
    numbers = np.full(region.size + len(region.halo), -1, np.int32)
    numbers[neighbours[slots]] = 0
    numbers[rows] = -1
    nodes = np.append(rows, np.flatnonzero(numbers == 0)).astype(np.int32)
    numbers[nodes] = np.arange(len(nodes))
    slots = slots[
        np.argsort(segment_ids(starts).astype(np.int64) << 32 | numbers[neighbours[slots]])
    ]
    weights = weights[slots] if len(weights) else NO_WEIGHTS
    adjacency = Adjacency(starts, numbers[neighbours[slots]], weights, degrees[rows])
    halo = np.arange(len(rows), len(nodes), dtype=np.int32) + np.int32(region.first)
    return Region(region.first, adjacency, halo, region.number), nodes


def count_links_within(region: Region, labels: np.ndarray) -> np.ndarray:
    """Count each node's links to others with its label."""
    within = _mark_links_within(region, labels)
    return np.diff(offsets_of(within)[region.adjacency.offsets]).astype(np.int32)


def _mark_links_within(region: Region, labels: np.ndarray) -> np.ndarray:
    offsets, neighbours, *_ = region.adjacency
    return labels[neighbours] == labels[: region.size].repeat(np.diff(offsets))


def _split_region(
    region: Region, places: np.ndarray, labels: np.ndarray, bounds: np.ndarray
) -> list[Lists]:
    offsets, neighbours, weights, _ = region.adjacency
    rows = np.flatnonzero(places[: region.size] >= 0)
    starts, slots = gather_segments(offsets, rows)
    kept = _mark_links_within(region, labels)[slots]
    slots = slots[kept]
    weights = weights[slots] if len(weights) else NO_WEIGHTS
    shard = Shard(rows, offsets_of(kept)[starts], neighbours[slots], weights)
    return _split_shard(shard, places, bounds, (lambda own: own.weights) if len(weights) else None)


def _split_shard(
    shard: Shard, places: np.ndarray, bounds: np.ndarray, weigh: Weigh | None
) -> list[Lists]:
    nodes = places[shard.nodes]
    regions = np.searchsorted(bounds[1:], nodes, side="right").astype(np.int32)
    starts, rows = group_by(regions, len(bounds) - 1)
    offsets, slots = gather_segments(shard.offsets, rows)
    nodes, degrees = nodes[rows], np.diff(offsets).astype(np.int32)
    links = places[shard.neighbours[slots]], weigh(shard)[slots] if weigh else NO_WEIGHTS
    return [
        Lists(nodes[a:b], degrees[a:b], *(column[offsets[a] : offsets[b]] for column in links))
        for a, b in pairwise(starts)
    ]


def _assemble_region(number: int, pieces: list[Lists], bounds: np.ndarray) -> Region:
    nodes, degrees, neighbours, weights = map(np.concatenate, zip(*pieces, strict=True))
    first, end = bounds[number : number + 2].tolist()
    halo, neighbours = number_locally(neighbours, first, end)
    keys = (nodes - first).astype(np.int64)[segment_ids(offsets_of(degrees))] << 32 | neighbours
    if len(weights):
        weights = weights[np.argsort(keys)]
    keys.sort()
    offsets = offsets_of(degrees[invert_order(nodes - np.int32(first))])
    adjacency = Adjacency.from_lists(offsets, keys.astype(np.int32), weights)
    return Region(first, adjacency, halo, number)


def number_locally(nodes: np.ndarray, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the halo of the region `first:end`, and the nodes in that region's own numbering."""
    foreign = (nodes < first) | (nodes >= end)
    keys = np.sort(nodes[foreign].astype(np.int64) << 32 | np.flatnonzero(foreign))
    new = np.diff(keys >> 32, prepend=-1) > 0
    local = nodes - np.int32(first)
    local[keys & 0xFFFFFFFF] = end - first - 1 + np.cumsum(new)
    return (keys[new] >> 32).astype(np.int32), local
