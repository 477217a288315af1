"""What a second community costs a node, given that its links are not independent evidence.

Links clump in two ways that are no overlap. Groups deal with some groups more than with others.
And a community is uneven inside, so a friend in it brings that friend's friends.
"""

import numpy as np
from scipy.special import entr

from lbh_spark.jit import kernel
from lbh_spark.refinement.model import INSIDE, SIZE, VOLUME, Evidence

# Nodes that are asked, at most. Each kind of clumping is one figure for the whole graph.
_ASKED = 1 << 14
# Nats for saying that a node has another community at all. More leaves fewer overlaps in a graph
# whose links clump, and changes nothing where they do not.
_ANOTHER = 2.0


def surcharges(
    evidence: Evidence, rows: np.ndarray, tallies: np.ndarray, triangles: np.ndarray
) -> np.ndarray:
    """For each node, the extra nats that each community after its first must save.

    Links that come in clumps of n tell as much as one in n would. So the cost of naming another
    community is charged n times: once by the model, and n - 1 times here.
    """
    degrees = evidence.degrees
    companions = correlation(evidence, rows, tallies) * np.maximum(degrees - 1, 0)
    companions += excess_closure(evidence, rows, tallies, triangles) * 2 * triangles / degrees
    return companions * (entr(tallies[:, SIZE] / tallies[:, SIZE].sum()).sum() + _ANOTHER)


@kernel
def correlation(evidence: Evidence, rows: np.ndarray, tallies: np.ndarray) -> float:
    """The correlation between the communities that two links of one node lead to, from 0 to 1.

    If the model sends a link to community c with chance p_c, two links agree with chance
    sum p_c^2 + correlation (1 - sum p_c^2). This solves that for the agreement that is seen.
    """
    offsets, neighbours, counts, degrees = evidence
    volumes = np.maximum(tallies[:, VOLUME], 1e-9)
    total, squares = volumes.sum(), (volumes * volumes).sum()
    own, reached = np.zeros(len(volumes)), np.zeros(len(volumes))  # p_c, and links so far
    excess = room = 0.0
    for node in range(0, len(rows), len(rows) // _ASKED + 1):
        held, degree = rows[node, 1 : rows[node, 0] + 1], degrees[node]
        stray, elsewhere, spread, expected = 1.0, total, squares, 0.0
        for home in held:
            share = min(max(2 * tallies[home, INSIDE] / volumes[home], 1e-9), 1.0) / len(held)
            own[home], stray, expected = share, stray - share, expected + share**2
            elsewhere, spread = elsewhere - volumes[home], spread - volumes[home] ** 2
        stray /= max(elsewhere, 1.0)  # p_c of any other community, for each unit of its volume
        expected += stray * stray * spread
        pairs = agreement = 0.0
        for slot in range(offsets[node], offsets[node + 1]):
            theirs = rows[neighbours[slot], 1 : rows[neighbours[slot], 0] + 1]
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
            for community in rows[other, 1 : rows[other, 0] + 1]:
                reached[community] = 0
        for home in held:
            own[home] = 0
        # By degree rather than by pairs, or the hubs would speak for everyone.
        excess += (agreement + pairs * expected) / degree
        room += pairs * (1 - expected) / degree
    return min(max(excess / max(room, 1e-9), 0.0), 1.0)


@kernel
def triangles_of(evidence: Evidence) -> np.ndarray:
    """At each node, the sum over its triangles of the product of their three counts."""
    offsets, neighbours, counts, _ = evidence
    degrees = np.diff(offsets)
    # Each link is listed at its end of lower degree, which keeps a hub's list short.
    ends, filled = np.zeros(len(offsets), np.int64), 0
    higher, strengths = np.empty(len(neighbours) // 2, np.int32), np.ones(len(neighbours) // 2)
    for node, degree in enumerate(degrees):
        for slot in range(offsets[node], offsets[node + 1]):
            other = neighbours[slot]
            if degrees[other] > degree or (degrees[other] == degree and other > node):
                higher[filled], strengths[filled] = other, counts[slot] if len(counts) else 1.0
                filled += 1
        ends[node + 1] = filled
    triangles, marks = np.zeros(len(degrees)), np.zeros(len(degrees))
    for node in range(len(degrees)):
        for first in range(ends[node], ends[node + 1]):
            marks[higher[first]] = strengths[first]
        for first in range(ends[node], ends[node + 1]):
            middle = higher[first]
            for second in range(ends[middle], ends[middle + 1]):
                if marks[higher[second]]:
                    closed = strengths[first] * strengths[second] * marks[higher[second]]
                    triangles[node] += closed
                    triangles[middle] += closed
                    triangles[higher[second]] += closed
        for first in range(ends[node], ends[node + 1]):
            marks[higher[first]] = 0
    return triangles


@kernel
def excess_closure(
    evidence: Evidence, rows: np.ndarray, tallies: np.ndarray, triangles: np.ndarray
) -> float:
    """The share of the triangles that evenly dense communities would not have, from 0 to 1."""
    offsets, neighbours, counts, degrees = evidence
    seen = expected = 0.0
    for node in range(0, len(rows), len(rows) // _ASKED + 1):
        seen += triangles[node] / degrees[node]
        for home in rows[node, 1 : rows[node, 0] + 1]:
            links = stakes = pairs = exposure = 0.0  # among the node's neighbours in `home`
            for slot in range(offsets[node], offsets[node + 1]):
                other, count = neighbours[slot], counts[slot] if len(counts) else 1.0
                for community in rows[other, 1 : rows[other, 0] + 1]:
                    if community == home:
                        stake = count * degrees[other] / rows[other, 0]
                        pairs, exposure = pairs + count * links, exposure + stake * stakes
                        links, stakes = links + count, stakes + stake
            whole = tallies[home, VOLUME] ** 2 * (1 - 1 / max(tallies[home, SIZE], 2)) / 2
            rate = tallies[home, INSIDE] / max(whole, 1e-9)
            expected += min(rate * exposure, pairs) / degrees[node]
    return max(1 - expected / max(seen, 1e-9), 0.0) if seen else 0.0
