"""What a second community costs a node, given that its links are not independent evidence.

Links clump in two ways that are no overlap. Groups deal with some groups more than with others.
And a community is uneven inside, so a friend in it brings that friend's friends.
"""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import widest
from lbh_spark.core.cover import Cover, in_common, masks_of
from lbh_spark.core.jit import kernel
from lbh_spark.core.region import Evidence
from lbh_spark.model.likelihood import INSIDE, ORDERS, SIZE, SQUARES, VOLUME, mean_cohesion
from lbh_spark.model.triangles import ASKED, PAIRS, wedge

# Nats for saying that a node has another community at all. More leaves fewer overlaps in a graph
# whose links clump, and changes nothing where they do not.
_ANOTHER = 6.0


class Surroundings(NamedTuple):
    """What a region sees. Its cover leaves out the communities that it has no tallies of."""

    evidence: Evidence  # its degrees take in the halo
    cover: Cover
    held: np.ndarray  # how many communities each node has in all
    tallies: np.ndarray
    moments: np.ndarray  # of all the graph's communities
    triangles: np.ndarray  # at its own nodes


def surcharges(around: Surroundings) -> np.ndarray:
    """For each node, the extra nats that each community after its first must save.

    Links that come in clumps of n tell as much as one in n would. So the cost of naming another
    community is charged n times: once by the model, and n - 1 times here.
    """
    memberships = max(around.moments[SIZE], 1.0)
    naming = math.log(memberships) - around.moments[ORDERS] / memberships + _ANOTHER
    return companions_of(around) * naming


def companions_of(around: Surroundings) -> np.ndarray:
    """For each node, how many other links come in a clump with one of its links.

    Each kind of clumping is one figure for a region.
    """
    triangles, volume = around.triangles, max(float(around.moments[VOLUME]), 1.0)
    degrees = around.evidence.degrees[: len(triangles)]
    companions = correlation(around) * np.maximum(degrees - 1, 0)
    excess = excess_closure(around, (1 - mean_cohesion(around.moments[INSIDE], volume)) / volume)
    return companions + excess * 2 * triangles / degrees


@kernel
def correlation(around: Surroundings) -> float:
    """The correlation between the communities that two links of one node lead to, from 0 to 1.

    If the model sends a link to community c with chance p_c, two links agree with chance
    sum p_c^2 + correlation (1 - sum p_c^2). This solves that for the agreement that is seen.
    """
    (offsets, neighbours, counts, degrees), (starts, communities) = around.evidence, around.cover
    tallies, total, squares = around.tallies, around.moments[VOLUME], around.moments[SQUARES]
    volumes = np.maximum(tallies[:, VOLUME], 1e-9)
    own, reached = np.zeros(len(volumes)), np.zeros(len(volumes))  # p_c, and links so far
    excess = room = 0.0
    for node in range(0, len(offsets) - 1, len(offsets) // ASKED + 1):
        held, degree = communities[starts[node] : starts[node + 1]], degrees[node]
        stray, elsewhere, spread, expected = 1.0, total, squares, 0.0
        for home in held:
            share = min(max(2 * tallies[home, INSIDE] / volumes[home], 1e-9), 1.0) / len(held)
            own[home], stray, expected = share, stray - share, expected + share**2
            elsewhere, spread = elsewhere - volumes[home], spread - volumes[home] ** 2
        stray /= max(elsewhere, 1.0)  # p_c of any other community, for each unit of its volume
        expected += stray * stray * spread
        pairs = agreement = 0.0
        for slot in range(offsets[node], offsets[node + 1]):
            theirs = communities[starts[neighbours[slot]] : starts[neighbours[slot] + 1]]
            count, shared = counts[slot] if len(counts) else 1.0, 0
            for community in theirs:
                shared += int(own[community] > 0)
            pairs += count * (degree - count)
            for community in theirs:
                if own[community] > 0 or not shared:
                    part = count / (shared or around.held[neighbours[slot]])
                    chance = float(own[community] if shared else stray * volumes[community])
                    agreement += 2 * part * (reached[community] - (degree - count) * chance)
                    reached[community] += part
        for other in neighbours[offsets[node] : offsets[node + 1]]:
            for community in communities[starts[other] : starts[other + 1]]:
                reached[community] = 0
        for home in held:
            own[home] = 0
        # By degree rather than by pairs, or the hubs would speak for everyone.
        excess += (agreement + pairs * expected) / degree
        room += pairs * (1 - expected) / degree
    return min(max(excess / max(room, 1e-9), 0.0), 1.0)


@kernel
def excess_closure(around: Surroundings, background: float) -> float:
    """The triangles that the model would not have, for each one that is seen.

    It closes a pair of neighbours by any community that the two share, or by the background. Under
    heavy overlap most triangles are of that kind, with each link from another community.
    """
    (offsets, neighbours, counts, degrees), (starts, communities) = around.evidence, around.cover
    tallies, triangles, held = around.tallies, around.triangles, around.held
    slots, count = np.empty((widest(starts), 2), np.int64), len(triangles)
    seen = expected = visible = 0.0
    masks = masks_of(around.cover)
    for node in range(0, count, count // ASKED + 1):
        seen += triangles[node] / degrees[node]
        width = offsets[node + 1] - offsets[node]
        pairs = width * (width - 1) // 2
        for turn in range(min(pairs, PAIRS)):
            left, right = wedge(offsets, node, turn)
            one, other, rate = neighbours[left], neighbours[right], 0.0
            if masks[one] & masks[other]:
                for at in range(in_common(starts, communities, one, other, slots)):
                    own = communities[slots[at, 0]]
                    size, volume = tallies[own, SIZE], tallies[own, VOLUME]
                    rate += 2 * tallies[own, INSIDE] / max(volume**2 * (1 - 1 / max(size, 2)), 1e-9)
                rate /= held[one] * held[other]
            due = min(degrees[one] * degrees[other] * (background + rate), 1.0)
            due *= counts[left] * counts[right] if len(counts) else 1.0
            due *= max(pairs / PAIRS, 1) / degrees[node]
            expected += due
            visible += due * ((one < count) + (other < count)) / 2
    return max(1 - visible / seen, 0.0) * (expected / visible if visible else 1.0) if seen else 0.0
