"""The steps of the LFR construction, in order."""

from collections.abc import Iterator

import numpy as np

from lbh_spark.config.generating import LfrOptions
from lbh_spark.errors import InputError
from lbh_spark.evaluation.lfr.communities import plant_communities
from lbh_spark.evaluation.lfr.edges import wire_edges
from lbh_spark.evaluation.lfr.power_laws import draw_degrees
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph

# With more of the planned edges missing, the graph is no longer the one that was asked for.
_MOST_MISSING = 0.1
# Ends of edges that are wired at once, at about 30 bytes each.
_BATCH_ENDS = 1 << 25


def generate(options: LfrOptions) -> tuple[Graph, Cover]:
    """Return a simple graph and its planted communities. Impossible options raise InputError.

    >>> graph, truth = generate(LfrOptions(nodes=1000, overlap=0.1))
    >>> graph.node_count, len(truth.communities)
    (1000, 1100)
    """
    cover, batches = generate_in_batches(options)
    keys = np.unique(np.concatenate(list(batches)))
    return Graph.from_links(cover.node_count, keys >> 32, keys & 0xFFFFFFFF), cover


def generate_in_batches(options: LfrOptions) -> tuple[Cover, Iterator[np.ndarray]]:
    """Return the communities, and the edges in sorted batches, each edge as `src << 32 | dst`.

    A batch has some of the communities, and a share of every node's edges between them. Very
    seldom two batches draw the same edge.
    """
    rng = np.random.default_rng(options.seed)
    degrees = draw_degrees(options, rng)
    # Rounding at random keeps the mixing at mu among nodes of low degree too.
    internal = ((1 - options.mu) * degrees + rng.random(options.nodes)).astype(np.int64)
    cover = plant_communities(options, internal, rng)
    inside = _split_evenly(internal, cover, rng).astype(np.int32)
    external = (degrees - internal).astype(np.int32)
    return cover, _wire_batches(options, cover, inside, external, rng)


def _wire_batches(
    options: LfrOptions,
    cover: Cover,
    inside: np.ndarray,
    external: np.ndarray,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    ends, edges = int(inside.sum() + external.sum()), 0
    count = max(min(-(-ends // _BATCH_ENDS), cover.community_count), 1)
    rotations = rng.integers(count, size=options.nodes, dtype=np.int32) if count > 1 else 0
    for batch in range(count):
        share = (external + (rotations + batch) % count) // count
        keys = wire_edges(cover, inside * (cover.communities % count == batch), share, rng)
        edges += len(keys)
        yield keys
    if (missing := 1 - edges / (ends // 2)) > _MOST_MISSING:
        raise InputError(
            f"{missing:.0%} of the edges fit no simple graph with --mu {options.mu:g} and "
            f"{cover.community_count} communities; raise --nodes or lower --max-degree"
        )


def _split_evenly(internal: np.ndarray, cover: Cover, rng: np.random.Generator) -> np.ndarray:
    """Split each node's internal degree among its memberships, in shares at most 1 apart."""
    nodes = cover.nodes
    counts = np.diff(cover.offsets)
    # Communities are numbered by size, so the remainder must not always go to a node's first.
    first = rng.integers(counts)
    rotation = (np.arange(len(nodes)) + first[nodes]) % counts[nodes]
    return (internal[nodes] + rotation) // counts[nodes]
