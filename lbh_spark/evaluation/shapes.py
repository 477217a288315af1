"""Large benchmark graphs, in shapes that LFR graphs lack.

Each node has an *activity*, to which its expected degree is proportional. It sends some links to
other members of its communities, and the rest anywhere. Partners are drawn by their activity.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lbh_spark.config.generating import Shape, ShapeOptions
from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.kernels.arrays import cut_evenly, offsets_of, segment_ids

# Links that are drawn at once, at about 60 bytes each.
_BATCH_LINKS = 1 << 23
# No node expects links to more than this share of the nodes, and no community holds more.
_MOST_SHARE = 0.05
# In an overlapping shape, this share of the memberships is dealt evenly and the rest by activity.
_EVEN = 0.5


class _Groups(NamedTuple):
    """Sets of nodes within which links are drawn."""

    offsets: np.ndarray
    members: np.ndarray
    degrees: np.ndarray  # each member's expected links in its set


def generate_shape(options: ShapeOptions) -> tuple[Cover, Iterator[np.ndarray]]:
    """Return what `generate_benchmark` does. Edges may repeat, within a batch and across them."""
    shape, nodes, rng = options.definition, options.node_count, np.random.default_rng(options.seed)
    degrees = _draw_degrees(shape, nodes, rng)
    cover = _plant_overlapping(shape, degrees, rng) if shape.tail else _plant(shape, nodes, rng)
    offsets, members = cover.members()
    inside = _Groups(offsets, members, _share_degrees(shape, cover, degrees)[members])
    background = _Groups(np.array([0, nodes]), np.arange(nodes), shape.mixing * degrees)

    def draw_batches() -> Iterator[np.ndarray]:
        yield from _draw_links(inside, rng)
        yield from _draw_links(background, rng)
        for hub in rng.choice(nodes, shape.hubs, replace=False):
            yield _to_keys(np.full(nodes // 2, hub), rng.choice(nodes, nodes // 2, replace=False))

    return cover, draw_batches()


def _draw_degrees(shape: Shape, nodes: int, rng: np.random.Generator) -> np.ndarray:
    activity = 1 + rng.pareto(shape.tail, nodes) if shape.tail else np.ones(nodes)
    degrees = activity * (shape.mean_degree / activity.mean())
    return np.minimum(degrees, _MOST_SHARE * nodes)


def _plant(shape: Shape, nodes: int, rng: np.random.Generator) -> Cover:
    """Give each size an equal share of the nodes, in disjoint communities of about that size."""
    labels, first = np.empty(nodes, np.int32), 0
    shares = np.array_split(rng.permutation(nodes), len(shape.sizes))
    for size, own in zip(shape.sizes, shares, strict=True):
        count = max(round(len(own) / size), 1)
        labels[own] = first + np.arange(len(own)) % count
        first += count
    return Cover.of_labels(labels)


def _plant_overlapping(shape: Shape, degrees: np.ndarray, rng: np.random.Generator) -> Cover:
    """Draw sizes from a power law of exponent 2. Busy nodes fill many places, and some none."""
    nodes, (least, most) = len(degrees), shape.sizes
    places, possible = round(shape.memberships * nodes), np.arange(least, most + 1.0)
    odds = possible**-2 * (possible <= max(_MOST_SHARE * nodes, least))
    sizes = rng.choice(possible.astype(int), places // least, p=odds / odds.sum())
    communities = segment_ids(offsets_of(sizes[sizes.cumsum() <= places]))
    even = np.resize(rng.permutation(nodes), int(_EVEN * len(communities)))
    busy = rng.choice(nodes, len(communities) - len(even), p=degrees / degrees.sum())
    return Cover.from_pairs(nodes, rng.permutation(np.append(even, busy)), communities)


def _share_degrees(shape: Shape, cover: Cover, degrees: np.ndarray) -> np.ndarray:
    """Return each node's expected links in each of its communities."""
    total = (1 - shape.mixing) * degrees.sum() / degrees[cover.counts > 0].sum()
    return total * degrees / np.maximum(cover.counts, 1)


def _draw_links(groups: _Groups, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Let each member send half of its links. It receives as many, on average."""
    offsets, members, degrees = groups
    sent = (degrees / 2 + rng.random(len(members))).astype(np.int64)
    reach, group_of = np.append(0, degrees.cumsum()), segment_ids(offsets)
    bounds = cut_evenly(sent, int(sent.sum()) // _BATCH_LINKS + 1)
    for batch in np.split(np.arange(len(members)), bounds[1:-1]):
        senders = batch.repeat(sent[batch])
        first, end = offsets[group_of[senders]], offsets[group_of[senders] + 1]
        partners = np.searchsorted(reach, rng.uniform(reach[first], reach[end]), "right") - 1
        yield _to_keys(members[senders], members[partners.clip(first, end - 1)])


def _to_keys(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    keys = np.minimum(left, right).astype(np.int64) << 32 | np.maximum(left, right)
    return np.sort(keys[left != right])
