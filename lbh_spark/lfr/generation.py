"""The steps of the LFR construction, in order."""

from collections.abc import Iterator

import numpy as np

from lbh_spark.config.generating import LfrOptions
from lbh_spark.core.cover import Cover
from lbh_spark.core.graph import Graph
from lbh_spark.errors import InputError
from lbh_spark.lfr.planting import plant_communities
from lbh_spark.lfr.power_laws import draw_degrees
from lbh_spark.lfr.wiring import wire

# With more of the planned edges missing, the graph is no longer the one that was asked for.
_MOST_MISSING = 0.1
# Ends of edges that are wired at once, at about 30 bytes each.
_BATCH_ENDS = 1 << 25


def generate(options: LfrOptions) -> tuple[Graph, Cover]:
    """A simple graph and the communities planted in it. Impossible options raise InputError.

    >>> graph, truth = generate(LfrOptions(nodes=1000, overlap=0.1))
    >>> graph.node_count, len(truth.communities)
    (1000, 1100)
    """
    cover, batches = planted(options)
    keys = np.unique(np.concatenate(list(batches)))
    return Graph.from_links(cover.node_count, keys >> 32, keys & 0xFFFFFFFF), cover


def planted(options: LfrOptions) -> tuple[Cover, Iterator[np.ndarray]]:
    """The communities, and the edges in sorted batches, each edge as `src << 32 | dst`.

    A batch has some of the communities, and a share of every node's edges between them. Very
    seldom two batches draw the same edge.
    """
    rng = np.random.default_rng(options.seed)
    degrees = draw_degrees(options, rng)
    # Rounding at random keeps the mixing at mu among nodes of low degree too.
    internal = ((1 - options.mu) * degrees + rng.random(options.nodes)).astype(np.int64)
    cover = plant_communities(options, internal, rng)
    parts, external = _split_evenly(internal, cover, rng), degrees - internal
    return cover, _batches(options, cover, parts.astype(np.int32), external.astype(np.int32), rng)


def _batches(
    options: LfrOptions,
    cover: Cover,
    parts: np.ndarray,
    external: np.ndarray,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    ends, edges = int(parts.sum() + external.sum()), 0
    count = max(min(-(-ends // _BATCH_ENDS), cover.community_count), 1)
    turns = rng.integers(count, size=options.nodes, dtype=np.int32) if count > 1 else 0
    for batch in range(count):
        share = (external + (turns + batch) % count) // count
        keys = wire(cover, parts * (cover.communities % count == batch), share, rng)
        edges += len(keys)
        yield keys
    if (missing := 1 - edges / (ends // 2)) > _MOST_MISSING:
        raise InputError(
            f"{missing:.0%} of the edges fit no simple graph with --mu {options.mu:g} and "
            f"{cover.community_count} communities; raise --nodes or lower --max-degree"
        )


def _split_evenly(internal: np.ndarray, cover: Cover, rng: np.random.Generator) -> np.ndarray:
    """Each membership's part of its node's internal degree. A node's parts differ by 1 at most."""
    nodes = cover.nodes
    counts = np.diff(cover.offsets)
    # Communities are numbered by size, so the remainder must not always go to a node's first.
    first = rng.integers(counts)
    turn = (np.arange(len(nodes)) + first[nodes]) % counts[nodes]
    return (internal[nodes] + turn) // counts[nodes]
