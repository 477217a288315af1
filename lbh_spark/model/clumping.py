"""What a second community costs a node, given that its links are not independent evidence.

Links clump in two ways that are no overlap. Some pairs of groups are linked more than others.
And a community is uneven inside, so a friend in it brings that friend's friends.
"""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover, community_masks, shared_communities
from lbh_spark.model.likelihood import background_beside, community_rate, mean_cohesion
from lbh_spark.model.null_model import expected_links
from lbh_spark.model.statistics import INSIDE, SIZE, VOLUME, Totals
from lbh_spark.model.triangles import SAMPLE_NODES, SAMPLE_PAIRS, pick_wedge
from lbh_spark.runtime.kernels.arrays import longest_segment
from lbh_spark.runtime.kernels.jit import kernel

# Nats for saying that a node has another community at all. More leaves fewer overlaps in a graph
# whose links clump, and changes nothing where they do not.
_ANOTHER = 6.0


class RegionCover(NamedTuple):
    """A cover as a region sees it: with only the communities that it has statistics of."""

    adjacency: Adjacency  # its degrees take in the halo
    cover: Cover
    counts: np.ndarray  # how many communities each node has in all
    statistics: np.ndarray
    totals: Totals  # of all the graph's communities
    triangles: np.ndarray  # at its own nodes


def overlap_penalties(seen: RegionCover) -> np.ndarray:
    """Return for each node the extra nats that each community after its first must save.

    Links that come in clumps of n tell as much as one in n would. So the cost of naming another
    community is charged n times: once by the model, and n - 1 times here.
    """
    memberships = max(seen.totals.memberships, 1.0)
    naming = math.log(memberships) - seen.totals.size_log_size / memberships + _ANOTHER
    return measure_clumping(seen) * naming


def measure_clumping(seen: RegionCover) -> np.ndarray:
    """Return n - 1 for each node: how many other links come in a clump with one of its links.

    Each kind of clumping is one figure for a region.
    """
    volume, degrees = max(seen.totals.volume, 1.0), seen.adjacency.degrees[: len(seen.triangles)]
    between = _link_correlation(seen) * np.maximum(degrees - 1, 0)
    background = background_beside(mean_cohesion(seen.totals.inside, volume), volume)
    return between + _excess_closure(seen, background) * 2 * seen.triangles / degrees


@kernel
def _link_correlation(seen: RegionCover) -> float:
    """Return the correlation, from 0 to 1, of the communities that two links of a node lead to.

    If the model sends a link to community c with chance p_c, two links agree with chance
    sum p_c^2 + correlation (1 - sum p_c^2). This solves that for the agreement that is seen.
    """
    (offsets, neighbours, weights, degrees), (starts, communities) = seen.adjacency, seen.cover
    statistics, total, squares = seen.statistics, seen.totals.volume, seen.totals.squared_volumes
    volumes = np.maximum(statistics[:, VOLUME], 1e-9)
    own, reached = np.zeros(len(volumes)), np.zeros(len(volumes))  # p_c, and links so far
    excess = most = 0.0
    for node in range(0, len(offsets) - 1, len(offsets) // SAMPLE_NODES + 1):
        held, degree = communities[starts[node] : starts[node + 1]], degrees[node]
        outside, elsewhere, spread, expected = 1.0, total, squares, 0.0
        for home in held:
            share = min(max(2 * statistics[home, INSIDE] / volumes[home], 1e-9), 1.0) / len(held)
            own[home], outside, expected = share, outside - share, expected + share**2
            elsewhere, spread = elsewhere - volumes[home], spread - volumes[home] ** 2
        outside /= max(elsewhere, 1.0)  # p_c of any other community, for each unit of its volume
        expected += outside * outside * spread
        pairs = agreement = 0.0
        for slot in range(offsets[node], offsets[node + 1]):
            theirs = communities[starts[neighbours[slot]] : starts[neighbours[slot] + 1]]
            count, shared = weights[slot] if len(weights) else 1.0, 0
            for community in theirs:
                shared += int(own[community] > 0)
            pairs += count * (degree - count)
            for community in theirs:
                if own[community] > 0 or not shared:
                    part = count / (shared or seen.counts[neighbours[slot]])
                    chance = float(own[community] if shared else outside * volumes[community])
                    agreement += 2 * part * (reached[community] - (degree - count) * chance)
                    reached[community] += part
        for other in neighbours[offsets[node] : offsets[node + 1]]:
            for community in communities[starts[other] : starts[other + 1]]:
                reached[community] = 0
        for home in held:
            own[home] = 0
        # By degree rather than by pairs, or the hubs would speak for everyone.
        excess += (agreement + pairs * expected) / degree
        most += pairs * (1 - expected) / degree
    return min(max(excess / max(most, 1e-9), 0.0), 1.0)


@kernel
def _excess_closure(seen: RegionCover, background: float) -> float:
    """Return the share of the triangles that the model does not expect.

    It links two neighbours by any community that the two share, or by the background. Under
    heavy overlap most triangles are of that kind, with each link from another community.
    """
    (offsets, neighbours, weights, degrees), (starts, communities) = seen.adjacency, seen.cover
    statistics, triangles, held = seen.statistics, seen.triangles, seen.counts
    slots, count = np.empty((longest_segment(starts), 2), np.int64), len(triangles)
    observed = expected = visible = 0.0
    masks = community_masks(seen.cover)
    for node in range(0, count, count // SAMPLE_NODES + 1):
        observed += triangles[node] / degrees[node]
        width = offsets[node + 1] - offsets[node]
        pairs = width * (width - 1) // 2
        for turn in range(min(pairs, SAMPLE_PAIRS)):
            left, right = pick_wedge(offsets, node, turn)
            one, other, rate = neighbours[left], neighbours[right], 0.0
            if masks[one] & masks[other]:
                for at in range(shared_communities(starts, communities, one, other, slots)):
                    own = communities[slots[at, 0]]
                    volume = statistics[own, VOLUME]
                    squares = volume**2 / max(statistics[own, SIZE], 2)  # as if members were alike
                    rate += community_rate(statistics[own, INSIDE], volume, squares)
                rate /= held[one] * held[other]
            due = min(expected_links(background + rate, degrees[one], degrees[other]), 1.0)
            due *= weights[left] * weights[right] if len(weights) else 1.0
            due *= max(pairs / SAMPLE_PAIRS, 1) / degrees[node]
            expected += due
            visible += due * ((one < count) + (other < count)) / 2
    return (
        max(1 - visible / observed, 0.0) * (expected / visible if visible else 1.0)
        if observed
        else 0.0
    )
