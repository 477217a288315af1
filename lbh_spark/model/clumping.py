"""What a second community costs a node, given that its links are not independent evidence.

Links clump in two ways that are no overlap. Groups deal with some groups more than with others.
And a community is uneven inside, so a friend in it brings that friend's friends.
"""

import numpy as np
from scipy.special import entr

from lbh_spark.core.jit import kernel, unsigned
from lbh_spark.core.region import Evidence
from lbh_spark.search.rows import INSIDE, SIZE, VOLUME

# Nodes that are asked, at most. Each kind of clumping is one figure for a whole region.
_ASKED = 1 << 12
# Nats for saying that a node has another community at all. More leaves fewer overlaps in a graph
# whose links clump, and changes nothing where they do not.
_ANOTHER = 2.0
_ONE = np.float32(1)


def surcharges(
    evidence: Evidence, rows: np.ndarray, tallies: np.ndarray, triangles: np.ndarray
) -> np.ndarray:
    """For each node, the extra nats that each community after its first must save.

    Links that come in clumps of n tell as much as one in n would. So the cost of naming another
    community is charged n times: once by the model, and n - 1 times here.

    The evidence's degrees must take in the halo.
    """
    degrees = evidence.degrees[: len(triangles)]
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
    for node in range(0, len(offsets) - 1, len(offsets) // _ASKED + 1):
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
def triangles_of(evidence: Evidence, halo: int) -> np.ndarray:
    """At each node, the sum over its triangles of the product of their three counts.

    One with another corner in the halo counts half, and one with two cannot be seen.
    """
    offsets, neighbours, counts, degrees = evidence
    count, weighted = len(degrees), len(counts) > 0
    closed, marks = np.zeros(count, np.float32), np.zeros(count + halo, np.float32)
    for node in range(count):
        first, end = offsets[node], offsets[node + 1]
        for slot in range(first, end):
            marks[neighbours[slot]] = counts[slot] if weighted else 1.0
        for other in neighbours[first:end]:
            # The shorter list is the one that is read, which spares a hub's.
            if other >= count or (offsets[other + 1] - offsets[other], other) > (end - first, node):
                continue
            common = np.float32(0)
            for slot in range(np.uint64(offsets[other]), np.uint64(offsets[other + 1])):
                common += marks[unsigned(neighbours[slot])] * (counts[slot] if weighted else _ONE)
            closed[node] += common * marks[other] / 2
            closed[other] += common * marks[other] / 2
        for other in neighbours[first:end]:
            marks[other] = 0
    return closed


@kernel
def excess_closure(
    evidence: Evidence, rows: np.ndarray, tallies: np.ndarray, triangles: np.ndarray
) -> float:
    """The triangles that evenly dense communities would not have, for each one that is seen."""
    offsets, neighbours, counts, degrees = evidence
    seen = expected = visible = 0.0
    for node in range(0, len(triangles), len(triangles) // _ASKED + 1):
        seen += triangles[node] / degrees[node]
        for home in rows[node, 1 : rows[node, 0] + 1]:
            # Among the node's neighbours in `home`. Those of the halo are listed last.
            links = stakes = pairs = exposure = own_stakes = own_exposure = 0.0
            for slot in range(offsets[node], offsets[node + 1]):
                other, count = neighbours[slot], counts[slot] if len(counts) else 1.0
                for community in rows[other, 1 : rows[other, 0] + 1]:
                    if community == home:
                        stake, own = count * degrees[other] / rows[other, 0], other < len(triangles)
                        pairs, exposure = pairs + count * links, exposure + stake * stakes
                        own_exposure += stake * own_stakes * (1.0 if own else 0.5)
                        links, stakes = links + count, stakes + stake
                        own_stakes += stake * own
            whole = tallies[home, VOLUME] ** 2 * (1 - 1 / max(tallies[home, SIZE], 2)) / 2
            rate = tallies[home, INSIDE] / max(whole, 1e-9)
            due = min(rate * exposure, pairs) / degrees[node]
            expected, visible = expected + due, visible + due * own_exposure / max(exposure, 1e-300)
    return max(1 - visible / seen, 0.0) * (expected / visible if visible else 1.0) if seen else 0.0
