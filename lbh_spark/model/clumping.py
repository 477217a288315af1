"""What a second community costs a node, given that its links are not independent evidence.

Links clump in two ways that are no overlap. Groups deal with some groups more than with others.
And a community is uneven inside, so a friend in it brings that friend's friends.
"""

import numpy as np
from scipy.special import entr

from lbh_spark.core.arrays import widest
from lbh_spark.core.cover import Cover, in_common
from lbh_spark.core.jit import kernel
from lbh_spark.core.region import Evidence
from lbh_spark.model.likelihood import INSIDE, SIZE, VOLUME, mean_cohesion
from lbh_spark.model.triangles import ASKED, PAIRS, wedge

# Nats for saying that a node has another community at all. More leaves fewer overlaps in a graph
# whose links clump, and changes nothing where they do not.
_ANOTHER = 6.0


def surcharges(
    evidence: Evidence, cover: Cover, tallies: np.ndarray, triangles: np.ndarray
) -> np.ndarray:
    """For each node, the extra nats that each community after its first must save.

    Links that come in clumps of n tell as much as one in n would. So the cost of naming another
    community is charged n times: once by the model, and n - 1 times here.
    """
    naming = entr(tallies[:, SIZE] / tallies[:, SIZE].sum()).sum() + _ANOTHER
    return companions_of(evidence, cover, tallies, triangles) * naming


def companions_of(
    evidence: Evidence, cover: Cover, tallies: np.ndarray, triangles: np.ndarray
) -> np.ndarray:
    """For each node, how many other links come in a clump with one of its links.

    Each kind of clumping is one figure for a region. The evidence's degrees must take in the halo.
    """
    degrees = evidence.degrees[: len(triangles)]
    companions = correlation(evidence, cover, tallies) * np.maximum(degrees - 1, 0)
    volume = max(float(tallies[:, VOLUME].sum()), 1.0)
    background = (1 - mean_cohesion(tallies, volume)) / volume
    excess = excess_closure(evidence, cover, tallies, triangles, background)
    return companions + excess * 2 * triangles / degrees


@kernel
def correlation(evidence: Evidence, cover: Cover, tallies: np.ndarray) -> float:
    """The correlation between the communities that two links of one node lead to, from 0 to 1.

    If the model sends a link to community c with chance p_c, two links agree with chance
    sum p_c^2 + correlation (1 - sum p_c^2). This solves that for the agreement that is seen.
    """
    offsets, neighbours, counts, degrees = evidence
    starts, communities = cover
    volumes = np.maximum(tallies[:, VOLUME], 1e-9)
    total, squares = volumes.sum(), (volumes * volumes).sum()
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
                    part = count / (shared or len(theirs))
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
def excess_closure(
    evidence: Evidence, cover: Cover, tallies: np.ndarray, triangles: np.ndarray, background: float
) -> float:
    """The triangles that the model would not have, for each one that is seen.

    It closes a pair of neighbours by any community that the two share, or by the background. Under
    heavy overlap most triangles are of that kind, with each link from another community.
    """
    offsets, neighbours, counts, degrees = evidence
    starts, communities = cover
    slots, count = np.empty((widest(starts), 2), np.int64), len(triangles)
    seen = expected = visible = 0.0
    for node in range(0, count, count // ASKED + 1):
        seen += triangles[node] / degrees[node]
        width = offsets[node + 1] - offsets[node]
        pairs = width * (width - 1) // 2
        for turn in range(min(pairs, PAIRS)):
            left, right = wedge(offsets, node, turn)
            one, other, rate = neighbours[left], neighbours[right], 0.0
            for own in slots[: in_common(starts, communities, one, other, slots), 0]:
                size, volume, inside = tallies[communities[own]]
                rate += 2 * inside / max(volume**2 * (1 - 1 / max(size, 2)), 1e-9)
            rate /= max((starts[one + 1] - starts[one]) * (starts[other + 1] - starts[other]), 1)
            due = min(degrees[one] * degrees[other] * (background + rate), 1.0)
            due *= counts[left] * counts[right] if len(counts) else 1.0
            due *= max(pairs / PAIRS, 1) / degrees[node]
            expected += due
            visible += due * ((one < count) + (other < count)) / 2
    return max(1 - visible / seen, 0.0) * (expected / visible if visible else 1.0) if seen else 0.0
