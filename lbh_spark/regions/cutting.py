"""From strips to regions: one shuffle of every node's list."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import even_cuts, gathered, group_by, offsets_of, owners
from lbh_spark.core.dealing import Seen
from lbh_spark.core.graph import NO_WEIGHTS
from lbh_spark.core.region import Evidence, Region, Regions, inverse
from lbh_spark.core.tasks import Blocks, Engine, Shuffle
from lbh_spark.regions.strips import Strip, Strips

StrengthsOf = Callable[[Strip], np.ndarray]


class Lists(NamedTuple):
    """Nodes on their way to a region, in the regions' numbering."""

    nodes: np.ndarray
    degrees: np.ndarray
    neighbours: np.ndarray
    strengths: np.ndarray


def region_count(links: int, size: int) -> int:
    """A power of two, which keeps as many cores as a cluster is likely to have equally busy."""
    return 1 << (-(-links // size) - 1).bit_length() if links else 1


def cut(
    strips: Strips,
    order: np.ndarray,
    count: int,
    strengths: StrengthsOf | None,
    engine: Engine,
    inner: Engine,
) -> Regions:
    """Runs of `order` with about as many links each. The caller releases them."""
    links = strips.degrees[order]
    bounds = even_cuts(links, count)
    shuffle = Shuffle(_dealt, partial(_region, bounds=bounds), len(bounds) - 1)
    shared = (inverse(order), bounds, strengths)
    blocks = engine.exchange(shuffle, strips.blocks, shared, 2 * strips.link_count)
    regions = Regions(engine, inner, blocks, bounds, order, links, links.astype(float))
    try:
        return regions.measured() if strengths else regions
    except BaseException:
        blocks.release()
        raise


def recut(regions: Regions, nodes: np.ndarray, labels: np.ndarray, bounds: np.ndarray) -> Blocks:
    """Regions of these nodes, numbered by their place here, with their links within a label."""
    places = np.full(regions.node_count, -1, np.int32)
    places[nodes] = np.arange(len(nodes))
    parts = regions.parts(_dealt_again, (Seen(places), Seen(labels), bounds))
    size = int(regions.links[nodes].sum())
    return parts.exchanged(partial(_region, bounds=bounds), len(bounds) - 1, size)


def links_within(regions: Regions, labels: np.ndarray) -> np.ndarray:
    """For each node, its links to others with its label."""
    return regions.joined(_links_within, Seen(labels))


def _links_within(region: Region, labels: np.ndarray) -> np.ndarray:
    return np.diff(offsets_of(_within(region, labels))[region.evidence.offsets]).astype(np.int32)


def _within(region: Region, seen: np.ndarray) -> np.ndarray:
    offsets, neighbours, *_ = region.evidence
    return seen[neighbours] == seen[: region.size].repeat(np.diff(offsets))


def _dealt_again(region: Region, shared: tuple[np.ndarray, np.ndarray, np.ndarray]) -> list[Lists]:
    (places, labels, bounds), (offsets, neighbours, counts, _) = shared, region.evidence
    rows = np.flatnonzero(places[: region.size] >= 0)
    starts, slots = gathered(offsets, rows)
    kept = _within(region, labels)[slots]
    slots = slots[kept]
    weights = counts[slots] if len(counts) else NO_WEIGHTS
    strip = Strip(rows, offsets_of(kept)[starts], neighbours[slots], weights)
    return _dealt(strip, (places, bounds, (lambda own: own.weights) if len(counts) else None))


def _dealt(strip: Strip, shared: tuple[np.ndarray, np.ndarray, StrengthsOf | None]) -> list[Lists]:
    places, bounds, strengths = shared
    nodes = places[strip.nodes]
    regions = np.searchsorted(bounds[1:], nodes, side="right").astype(np.int32)
    starts, rows = group_by(regions, len(bounds) - 1)
    offsets, slots = gathered(strip.offsets, rows)
    nodes, degrees = nodes[rows], np.diff(offsets).astype(np.int32)
    neighbours = places[strip.neighbours[slots]]
    counts = strengths(strip)[slots] if strengths else NO_WEIGHTS
    return [
        Lists(
            nodes[a:b], degrees[a:b], *(at[offsets[a] : offsets[b]] for at in (neighbours, counts))
        )
        for a, b in pairwise(starts)
    ]


def _region(number: int, pieces: list[Lists], bounds: np.ndarray) -> Region:
    nodes, degrees, neighbours, counts = map(np.concatenate, zip(*pieces, strict=True))
    first, end = bounds[number : number + 2].tolist()
    halo, neighbours = _renumbered(neighbours, first, end)
    keys = (nodes - first).astype(np.int64)[owners(offsets_of(degrees))] << 32 | neighbours
    if len(counts):
        counts = counts[np.argsort(keys)]
    keys.sort()
    offsets = offsets_of(degrees[inverse(nodes - np.int32(first))])
    return Region(first, Evidence.counting(offsets, keys.astype(np.int32), counts), halo, number)


def _renumbered(nodes: np.ndarray, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """The halo, and the nodes in the region's own numbering."""
    foreign = (nodes < first) | (nodes >= end)
    keys = np.sort(nodes[foreign].astype(np.int64) << 32 | np.flatnonzero(foreign))
    new = np.diff(keys >> 32, prepend=-1) > 0
    local = nodes - np.int32(first)
    local[keys & 0xFFFFFFFF] = end - first - 1 + np.cumsum(new)
    return (keys[new] >> 32).astype(np.int32), local
