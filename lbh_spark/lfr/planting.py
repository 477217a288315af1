"""Putting nodes into communities that are large enough for their internal degrees."""

import numpy as np

from lbh_spark.config.generating import LfrOptions
from lbh_spark.core.arrays import offsets_of, owners
from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import inlined, kernel
from lbh_spark.errors import InputError
from lbh_spark.lfr.power_laws import draw_sizes

# A small graph can draw no community large enough for its hubs by bad luck alone.
_SIZE_DRAWS = 100
# Random tries to find one node a seat, before the sizes are drawn again.
_SEAT_TRIES = 2000


def plant_communities(options: LfrOptions, internal: np.ndarray, rng: np.random.Generator) -> Cover:
    """Communities such that each can hold its part of every member's internal degree."""
    counts = np.ones(options.nodes, np.int64)
    counts[rng.permutation(options.nodes)[: options.overlapping_nodes]] = options.memberships
    needs = np.ceil(internal / counts).astype(np.int64)
    neediest_first = np.lexsort((rng.random(options.nodes), -needs))
    offsets = offsets_of(counts[neediest_first])
    nodes = neediest_first[owners(offsets)]
    needs = needs[nodes]
    for _ in range(_SIZE_DRAWS):
        sizes = draw_sizes(options, rng)
        seats = owners(offsets_of(sizes))
        if np.all(sizes[seats] > needs) and _deal(seats, sizes, offsets, needs, rng):
            return Cover.from_pairs(options.nodes, nodes, seats)
    raise InputError(
        "too few communities are large enough for their nodes' internal degrees; "
        "raise --min-size, --max-size or --nodes, or lower --max-degree or --memberships"
    )


@kernel
def _deal(
    seats: np.ndarray,
    sizes: np.ndarray,
    offsets: np.ndarray,
    needs: np.ndarray,
    rng: np.random.Generator,
) -> bool:
    """Shuffle `seats` (memberships,) so that sizes[seats] > needs and no node has one twice.

    The seats start as community numbers, largest community first. `needs` (memberships,) descends,
    and `offsets` (nodes + 1,) delimits each node's memberships. False if no such order was found.
    """
    large_enough = 0
    for node in range(len(offsets) - 1):
        start = offsets[node]
        while large_enough < len(seats) and sizes[seats[large_enough]] > needs[start]:
            large_enough += 1
        for place in range(start, offsets[node + 1]):
            for _ in range(_SEAT_TRIES):
                _swap(seats, place, place + int(rng.random() * (large_enough - place)))
                if not _holds(seats, start, place, seats[place]):
                    break
                # The last free seats may all be in one community: trade with a seated node.
                other = int(rng.random() * start)
                holder = np.searchsorted(offsets, other, side="right") - 1
                if (
                    sizes[seats[place]] > needs[other]
                    and not _holds(seats, start, place, seats[other])
                    and not _holds(seats, offsets[holder], offsets[holder + 1], seats[place])
                ):
                    _swap(seats, place, other)
                    break
            else:
                return False
    return True


@inlined
def _holds(seats: np.ndarray, start: int, stop: int, community: int) -> bool:
    found = False
    for place in range(start, stop):
        found |= seats[place] == community
    return found


@inlined
def _swap(seats: np.ndarray, left: int, right: int) -> None:
    seats[left], seats[right] = seats[right], seats[left]
