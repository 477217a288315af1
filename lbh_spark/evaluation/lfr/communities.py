"""Communities that are large enough for their members' internal degrees."""

import numpy as np

from lbh_spark.config.generating import LfrOptions
from lbh_spark.errors import InputError
from lbh_spark.evaluation.lfr.power_laws import draw_sizes
from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.kernels.arrays import offsets_of, segment_ids
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel

# A small graph can draw no community large enough for its hubs by bad luck alone.
_SIZE_DRAWS = 100
# Random tries to find a slot for one membership, before the sizes are drawn again.
_SLOT_TRIES = 2000


def plant_communities(options: LfrOptions, internal: np.ndarray, rng: np.random.Generator) -> Cover:
    """Assign nodes to communities that can each hold their share of every internal degree."""
    counts = np.ones(options.nodes, np.int64)
    counts[rng.permutation(options.nodes)[: options.overlapping_nodes]] = options.memberships
    needs = np.ceil(internal / counts).astype(np.int64)
    by_need = np.lexsort((rng.random(options.nodes), -needs))
    offsets = offsets_of(counts[by_need])
    nodes = by_need[segment_ids(offsets)]
    needs = needs[nodes]
    for _ in range(_SIZE_DRAWS):
        sizes = draw_sizes(options, rng)
        slots = segment_ids(offsets_of(sizes))
        if np.all(sizes[slots] > needs) and _assign_slots(slots, sizes, offsets, needs, rng):
            return Cover.from_pairs(options.nodes, nodes, slots)
    raise InputError(
        "too few communities are large enough for their nodes' internal degrees; "
        "raise --min-size, --max-size or --nodes, or lower --max-degree or --memberships"
    )


@kernel
def _assign_slots(
    slots: np.ndarray,
    sizes: np.ndarray,
    offsets: np.ndarray,
    needs: np.ndarray,
    rng: np.random.Generator,
) -> bool:
    """Shuffle `slots` (memberships,) so that sizes[slots] > needs and no node has one twice.

    A community has a slot for each member. The slots start as community numbers, largest community
    first. `needs` (memberships,) descends, and `offsets` (nodes + 1,) delimits each node's
    memberships. Returns False if no such order was found.
    """
    large_enough = 0
    for node in range(len(offsets) - 1):
        start = offsets[node]
        while large_enough < len(slots) and sizes[slots[large_enough]] > needs[start]:
            large_enough += 1
        for place in range(start, offsets[node + 1]):
            for _ in range(_SLOT_TRIES):
                _swap(slots, place, place + int(rng.random() * (large_enough - place)))
                if not _holds(slots, start, place, slots[place]):
                    break
                # The last free slots may all be in one community, so swap with an earlier node.
                other = int(rng.random() * start)
                holder = np.searchsorted(offsets, other, side="right") - 1
                if (
                    sizes[slots[place]] > needs[other]
                    and not _holds(slots, start, place, slots[other])
                    and not _holds(slots, offsets[holder], offsets[holder + 1], slots[place])
                ):
                    _swap(slots, place, other)
                    break
            else:
                return False
    return True


@inline_kernel
def _holds(slots: np.ndarray, start: int, stop: int, community: int) -> bool:
    found = False
    for place in range(start, stop):
        found |= slots[place] == community
    return found


@inline_kernel
def _swap(slots: np.ndarray, left: int, right: int) -> None:
    slots[left], slots[right] = slots[right], slots[left]
