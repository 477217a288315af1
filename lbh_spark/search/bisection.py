"""Where each community of a cover would best be cut in two."""

import numpy as np
from scipy import sparse
from scipy.special import entr

from lbh_spark.core.arrays import widest
from lbh_spark.core.by_node import Marked
from lbh_spark.core.cover import Cover, in_common
from lbh_spark.core.dealing import Seen
from lbh_spark.core.jit import kernel
from lbh_spark.core.randomness import uniform
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.core.tables import Table

# Rounds of averaging, and passes in each.
_ROUNDS, _PASSES = 3, 4


def links_by_side(regions: Regions, cover: Cover, seed: int) -> np.ndarray:
    """For each membership, its links to each of two sides of the community.

    Noise that is averaged along links lasts longest between two sides that few links join.
    """
    values, sizes = _noise(len(cover.communities), seed), cover.sizes
    tables = regions.tables(cover, sizes)
    for _ in range(_ROUNDS):
        values = regions.joined(_averaged, (Seen(Marked(cover, values)), tables))
        values -= (np.bincount(cover.communities, values) / sizes).astype("f4")[cover.communities]
    sides = values > 0
    for _ in range(2):
        links = regions.joined(_by_side, (Seen(Marked(cover, sides)), tables))
        sides = links[:, 1] > links[:, 0]
    return links


def thinly_cut(cover: Cover, links: np.ndarray) -> np.ndarray:
    """The communities whose two sides tell more about their links than it takes to name them."""
    sides, count = 2 * cover.communities + (links[:, 1] > links[:, 0]), 2 * cover.community_count
    ends = np.stack([np.bincount(sides, links[:, side], count) for side in (0, 1)], axis=1)
    ends, nodes = ends.reshape(-1, 2, 2), np.bincount(sides, minlength=count).reshape(-1, 2)

    def information(counts: np.ndarray) -> np.ndarray:
        counts = counts.reshape(len(counts), -1)
        return entr(counts).sum(axis=1) - entr(counts.sum(axis=1))

    told = information(ends.sum(axis=1)) + information(ends.sum(axis=2)) - information(ends)
    return told / 2 > information(nodes) + 1e-6


@kernel
def _noise(count: int, seed: int) -> np.ndarray:
    return np.array([uniform(seed, item, 0) - 0.5 for item in range(count)], np.float32)


def _averaged(region: Region, shared: tuple[Marked, Table]) -> np.ndarray:
    links, values = _among_members(region, *shared)
    _average(links.indptr.astype(np.int64), links.indices.astype(np.int32), links.data, values)
    return values[: links.shape[0]]


def _by_side(region: Region, shared: tuple[Marked, Table]) -> np.ndarray:
    links, sides = _among_members(region, *shared)
    return links @ np.column_stack((~sides, sides)).astype(np.float32)


def _among_members(
    region: Region, marked: Marked, sizes: Table
) -> tuple[sparse.csr_array, np.ndarray]:
    """The links from the region's own memberships to all that it sees, and the values of those."""
    seen, values = marked
    count = seen.offsets[region.size]
    own, theirs, weights = _shared_out(region.evidence, seen, sizes.of(seen.communities[:count]))
    return sparse.csr_array((weights, (own, theirs)), shape=(count, len(values))), values


@kernel
def _shared_out(
    evidence: Evidence, cover: Cover, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each link in each community that holds both its ends. Most of it goes to the smallest."""
    offsets, neighbours, counts, degrees = evidence
    starts, communities = cover
    slots = np.empty((widest(starts), 2), np.int64)
    own, theirs, weights = [np.int32(0)][:0], [np.int32(0)][:0], [np.float32(0)][:0]
    for node in range(len(degrees)):
        if starts[node + 1] == starts[node]:
            continue
        for near in range(offsets[node], offsets[node + 1]):
            found, rate = in_common(starts, communities, node, neighbours[near], slots), 0.0
            for at in range(found):
                rate += 1 / sizes[slots[at, 0]]
            for at in range(found):
                own.append(np.int32(slots[at, 0]))
                theirs.append(np.int32(slots[at, 1]))
                share = 1 / (rate * sizes[slots[at, 0]])
                weights.append(np.float32(share * (counts[near] if len(counts) else 1.0)))
    return np.array(own), np.array(theirs), np.array(weights)


@kernel
def _average(
    offsets: np.ndarray, others: np.ndarray, weights: np.ndarray, values: np.ndarray
) -> None:
    """Each in turn takes the weighted mean of its neighbours' values."""
    for _ in range(_PASSES):
        for own in range(len(offsets) - 1):
            total, weight = 0.0, 1e-9
            for link in range(offsets[own], offsets[own + 1]):
                total, weight = total + weights[link] * values[others[link]], weight + weights[link]
            values[own] = total / weight
