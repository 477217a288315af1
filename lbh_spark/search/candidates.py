"""What a node sees when it moves: the communities around it, and which neighbour holds which.

Those communities are its *candidates*, and an *entry* is one neighbour's membership. Loops run flat
over entries: short nested ones would defeat branch prediction.
"""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import position
from lbh_spark.core.jit import bare, inlined
from lbh_spark.core.processor import prefetch
from lbh_spark.core.region import Evidence
from lbh_spark.membership.attaching import MOST_ASKED
from lbh_spark.search.rows import READ_AHEAD, Rows

# What is known of each candidate. HELD is its RATE if the node is in it, or else 0.
SHARE, COHESION, ROOM, LINKS, RATE, HELD, ODDS, LOG_ODDS = range(8)
# Nodes ahead whose neighbours' rows are fetched. Their own rows and lists come sooner still.
_AHEAD = 2


class Desk(NamedTuple):
    """One thread's working space, which each node fills anew."""

    entries: np.ndarray  # the candidate of each
    holders: np.ndarray  # the link to each entry's neighbour
    communities: np.ndarray  # of each candidate
    candidate_of: np.ndarray  # for each community; -1 between nodes
    facts: np.ndarray  # float64 (candidates, 8)
    own: np.ndarray  # the candidates that the node is in
    floors: np.ndarray  # each link's rate from the background alone
    rates: np.ndarray


class View(NamedTuple):
    """How much of the desk one node has filled."""

    start: np.uint64  # of its links in the evidence
    width: np.uint64
    filled: np.uint64  # entries
    found: int  # candidates
    degree: float


def desk_for(evidence: Evidence, rows: Rows, widest_row: int, communities: int) -> Desk:
    longest = int(np.diff(evidence.offsets).max())
    entries = min((longest + 1) * widest_row, len(rows.pool)) + READ_AHEAD
    candidates = min(entries, communities) + 1
    return Desk(
        np.empty(entries, np.uint32),
        np.empty(entries, np.uint32),
        np.empty(candidates, np.uint32),
        np.full(communities, -1, np.int32),
        np.empty((candidates, 8)),
        np.empty(candidates, np.uint32),
        np.empty(longest),
        np.empty(longest),
    )


@inlined
def fetch_ahead(nodes: np.ndarray, index: int, evidence: Evidence, rows: Rows) -> None:
    offsets, neighbours = evidence.offsets, evidence.neighbours
    later = nodes[min(index + 4 * _AHEAD, len(nodes) - 1)]
    prefetch(rows.pool, rows.starts[later])
    prefetch(neighbours, offsets[later])
    later = nodes[min(index + _AHEAD, len(nodes) - 1)]
    for slot in range(np.uint64(offsets[later]), np.uint64(offsets[later + 1])):
        prefetch(rows.pool, neighbours[slot])


@inlined
def view_of(node: int, evidence: Evidence, rows: Rows, background: float, desk: Desk) -> View:
    """The node's own communities are its first candidates."""
    start, row, pool = np.uint64(evidence.offsets[node]), rows.starts[node], rows.pool
    width, found = np.uint64(evidence.offsets[node + 1]) - start, int(pool[row] + 0)
    communities, candidate_of, entries = desk.communities, desk.candidate_of, desk.entries
    for slot in range(found):
        communities[slot] = pool[row + slot + 1]
        candidate_of[communities[slot]], desk.own[slot] = slot, slot
    filled, hubs = _gathered(evidence.neighbours, start, width, pool, background, desk)
    for entry in range(filled):
        community = communities[np.uint32(found)] = entries[entry]
        known = candidate_of[community]
        entries[entry] = candidate_of[community] = found if known < 0 else known
        found += known < 0
    if hubs:
        around = evidence.neighbours[start : start + width]
        filled = _looked_up(around, pool, communities[:found], entries, desk.holders, filled)
    for candidate in range(found):
        candidate_of[communities[candidate]] = -1
    return View(start, width, filled, found, evidence.degrees[node])


@inlined
def _gathered(
    neighbours: np.ndarray,
    start: np.uint64,
    width: np.uint64,
    pool: np.ndarray,
    background: float,
    desk: Desk,
) -> tuple[np.uint64, bool]:
    """List the neighbours' memberships. Say how many there are, and if a hub's were left out."""
    entries, holders, filled, hubs = desk.entries, desk.holders, np.uint64(0), False
    for near in range(width):
        row = np.uint64(neighbours[start + near])
        held = pool[row]
        desk.floors[near] = background * max(held + pool[row - np.uint64(1)], 1)
        if held > MOST_ASKED:
            hubs = True
            continue
        for slot in range(READ_AHEAD):
            entries[filled + np.uint64(slot)] = pool[row + np.uint64(slot + 1)]
            holders[filled + np.uint64(slot)] = near
        for slot in range(READ_AHEAD, held):
            entries[filled + np.uint64(slot)] = pool[row + np.uint64(slot + 1)]
            holders[filled + np.uint64(slot)] = near
        filled += np.uint64(held)
    return filled, hubs


@bare
def _looked_up(
    neighbours: np.ndarray,
    pool: np.ndarray,
    candidates: np.ndarray,
    entries: np.ndarray,
    holders: np.ndarray,
    filled: np.uint64,
) -> np.uint64:
    """A hub offers no candidates, but counts for those that it holds."""
    for near, row in enumerate(neighbours):
        end = row + pool[row] + 1
        for candidate in range(len(candidates) if pool[row] > MOST_ASKED else 0):
            place = position(pool, row + 1, end, candidates[candidate])
            if place < end and pool[place] == candidates[candidate]:
                entries[filled], holders[filled] = candidate, near
                filled += np.uint64(1)
    return filled
