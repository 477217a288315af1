"""What a node sees when it moves: the communities around it, and which neighbour holds which.

Those communities are its *candidates*, and an *entry* is one neighbour's membership. Loops run flat
over entries: short nested ones would defeat branch prediction.
"""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import HUB_MEMBERSHIPS
from lbh_spark.inference.gibbs.state import READ_AHEAD, State
from lbh_spark.runtime.kernels.arrays import lower_bound
from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import inline_kernel, no_alloc_kernel

# The terms of each candidate, as in `model/likelihood.py`: share_c, w_c, V_c and e_c without the
# node, and r_c. HELD_RATE is r_c if the node is in the community, and otherwise 0.
SHARE, COHESION, BASE_VOLUME, BASE_LINKS, RATE, HELD_RATE, ODDS, LOG_ODDS = range(8)
# `count_links` uses three of the columns: for the weight of the node's links to the members, for
# their number, and for the sum of their floors.
LINKS, NEIGHBOURS, FLOORS = RATE, ODDS, LOG_ODDS
# Nodes ahead whose neighbours' rows are fetched. Their own rows and lists come sooner still.
_AHEAD = 2


class Workspace(NamedTuple):
    """One thread's working space, which each node fills anew."""

    entries: np.ndarray  # the candidate of each
    holders: np.ndarray  # the link to each entry's neighbour
    communities: np.ndarray  # of each candidate
    candidate_of: np.ndarray  # for each community; -1 between nodes
    terms: np.ndarray  # float64 (candidates, 8)
    own: np.ndarray  # the candidates that the node is in
    floors: np.ndarray  # each link's rate from the background alone
    rates: np.ndarray


class Filled(NamedTuple):
    """How much of the workspace one node has filled."""

    start: np.uint64  # of its links in the adjacency
    width: np.uint64
    entries: np.uint64
    found: int  # candidates
    degree: float


def make_workspace(
    adjacency: Adjacency, state: State, widest_row: int, communities: int
) -> Workspace:
    longest = int(np.diff(adjacency.offsets).max())
    entries = min((longest + 1) * widest_row, len(state.pool)) + READ_AHEAD
    candidates = min(entries, communities) + 1
    return Workspace(
        np.empty(entries, np.uint32),
        np.empty(entries, np.uint32),
        np.empty(candidates, np.uint32),
        np.full(communities, -1, np.int32),
        np.empty((candidates, 8)),
        np.empty(candidates, np.uint32),
        np.empty(longest),
        np.empty(longest),
    )


@inline_kernel
def prefetch_neighbours(nodes: np.ndarray, index: int, adjacency: Adjacency, state: State) -> None:
    offsets, neighbours = adjacency.offsets, adjacency.neighbours
    later = nodes[min(index + 4 * _AHEAD, len(nodes) - 1)]
    prefetch(state.pool, state.starts[later])
    prefetch(neighbours, offsets[later])
    later = nodes[min(index + _AHEAD, len(nodes) - 1)]
    for slot in range(np.uint64(offsets[later]), np.uint64(offsets[later + 1])):
        prefetch(state.pool, neighbours[slot])


@inline_kernel
def gather_candidates(
    node: int, adjacency: Adjacency, state: State, background: float, space: Workspace
) -> Filled:
    """Fill the workspace with a node's candidates. Its own communities come first."""
    start, row, pool = np.uint64(adjacency.offsets[node]), state.starts[node], state.pool
    width, found = np.uint64(adjacency.offsets[node + 1]) - start, int(pool[row] + 0)
    communities, candidate_of, entries = space.communities, space.candidate_of, space.entries
    for slot in range(found):
        communities[slot] = pool[row + slot + 1]
        candidate_of[communities[slot]], space.own[slot] = slot, slot
    filled, hubs = _list_entries(adjacency.neighbours, start, width, pool, background, space)
    for entry in range(filled):
        community = communities[np.uint32(found)] = entries[entry]
        known = candidate_of[community]
        entries[entry] = candidate_of[community] = found if known < 0 else known
        found += known < 0
    if hubs:
        around = adjacency.neighbours[start : start + width]
        filled = _add_hub_entries(around, pool, communities[:found], entries, space.holders, filled)
    for candidate in range(found):
        candidate_of[communities[candidate]] = -1
    return Filled(start, width, filled, found, adjacency.degrees[node])


@inline_kernel
def count_links(space: Workspace, filled: Filled, weights: np.ndarray) -> None:
    terms = space.terms
    for candidate in range(filled.found):
        terms[candidate, LINKS] = terms[candidate, NEIGHBOURS] = terms[candidate, FLOORS] = 0.0
    for entry in range(filled.entries):
        candidate, near = space.entries[entry], space.holders[entry]
        terms[candidate, LINKS] += weights[filled.start + near] if len(weights) else 1.0
        terms[candidate, NEIGHBOURS] += 1
        terms[candidate, FLOORS] += space.floors[near]


@inline_kernel
def write_row(drawn: State, row: int, space: Workspace, held: int, links: int) -> None:
    """Write the first `held` of `space.own` in order, each with its term number `links`."""
    pool, inside = drawn.pool, drawn.inside
    pool[row] = held
    for slot in range(held):
        place, community = row + slot + 1, space.communities[space.own[slot]]
        while place > row + 1 and pool[place - 1] > community:
            pool[place], inside[place] = pool[place - 1], inside[place - 1]
            place -= 1
        pool[place], inside[place] = community, space.terms[space.own[slot], links]


@inline_kernel
def _list_entries(
    neighbours: np.ndarray,
    start: np.uint64,
    width: np.uint64,
    pool: np.ndarray,
    background: float,
    space: Workspace,
) -> tuple[np.uint64, bool]:
    """List the neighbours' memberships. Say how many there are, and if a hub's were left out."""
    entries, holders, filled, hubs = space.entries, space.holders, np.uint64(0), False
    for near in range(width):
        row = np.uint64(neighbours[start + near])
        held = pool[row]
        space.floors[near] = background * max(held + pool[row - np.uint64(1)], 1)
        if held > HUB_MEMBERSHIPS:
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


@no_alloc_kernel
def _add_hub_entries(
    neighbours: np.ndarray,
    pool: np.ndarray,
    candidates: np.ndarray,
    entries: np.ndarray,
    holders: np.ndarray,
    filled: np.uint64,
) -> np.uint64:
    """Add entries for hubs, which propose no candidates but count for those that they hold."""
    for near, row in enumerate(neighbours):
        end = row + pool[row] + 1
        for candidate in range(len(candidates) if pool[row] > HUB_MEMBERSHIPS else 0):
            place = lower_bound(pool, row + 1, end, candidates[candidate])
            if place < end and pool[place] == candidates[candidate]:
                entries[filled], holders[filled] = candidate, near
                filled += np.uint64(1)
    return filled
