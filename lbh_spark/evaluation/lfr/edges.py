"""The edges of a simple graph, from ends paired at random within communities, then between them."""

from typing import NamedTuple

import numpy as np

from lbh_spark.evaluation.lfr.crossing_edges import share_community
from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.kernels.arrays import group_by, offsets_of, segment_ids
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel

# Rewiring moves for each end of a group. More would place a few more edges of hubs that nearly
# fill their community, and take longer to give up where no simple graph has the degrees.
_MOVES_PER_END = 30
# Swaps tried for each end inside a community. More take longer and no longer change the clustering.
_SWAPS_PER_END = 3
_UNPAIRED = -1


class _Ends(NamedTuple):
    """Every node's edge ends, and how they are paired so far."""

    offsets: np.ndarray  # int64 (nodes + 1,)
    node: np.ndarray  # int32 (ends,)
    mate: np.ndarray  # int32 (ends,): the other end of the edge
    neighbour: np.ndarray  # int32 (ends,): the mate's node, or _UNPAIRED
    paired: np.ndarray  # int32 (nodes,): how many of the node's ends have a mate


def wire_edges(
    cover: Cover, inside: np.ndarray, external: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return sorted edges with degrees `inside` (memberships,) and `external` (nodes,).

    Ends that no simple graph can use are dropped, such as the last of an odd number.
    """
    outside = cover.community_count
    groups = np.repeat(
        np.insert(cover.communities, cover.offsets[1:], outside),
        np.insert(inside, cover.offsets[1:], external),
    )
    offsets = offsets_of(np.add.reduceat(inside, cover.offsets[:-1]) + external)
    mate, neighbour = np.full((2, len(groups)), _UNPAIRED, np.int32)
    paired = np.zeros(cover.node_count, np.int32)
    ends = _Ends(offsets, segment_ids(offsets), mate, neighbour, paired)
    _pair_groups(ends, *group_by(groups, outside + 1), cover, rng)
    ascending = ends.node < neighbour
    return np.sort(ends.node[ascending].astype(np.int64) << 32 | neighbour[ascending])


@kernel
def _pair_groups(
    ends: _Ends, bounds: np.ndarray, order: np.ndarray, cover: Cover, rng: np.random.Generator
) -> None:
    """Pair the ends `order[bounds[g]:bounds[g + 1]]` of each group g. The last is the external."""
    for community in range(len(bounds) - 2):
        group = order[bounds[community] : bounds[community + 1]]
        _pair_ends(ends, group, cover, False, rng)
        _swap_edges(ends, group, cover, rng)
    _pair_ends(ends, order[bounds[-2] :], cover, True, rng)


@kernel
def _pair_ends(
    ends: _Ends, group: np.ndarray, cover: Cover, external: bool, rng: np.random.Generator
) -> None:
    """Join two random unpaired ends of `group` at a time, if their nodes may be linked.

    If not, the first takes over one end of a random edge, whose other end becomes unpaired.
    """
    free, count = group.copy(), len(group)
    for _ in range(_MOVES_PER_END * len(group)):
        if count == 0 or (count == 1 and ends.paired[ends.node[free[0]]] > 0):
            break
        first, second = int(rng.random() * count), int(rng.random() * count)
        if _may_link(ends, free[first], free[second], cover, external):
            _link_ends(ends, free[first], free[second])
            free[max(first, second)] = free[count - 1]
            free[min(first, second)] = free[count - 2]
            count -= 2
            continue
        taken = group[int(rng.random() * len(group))]
        displaced = ends.neighbour[taken]
        # A node left with no edge would be missing from the edge list.
        if displaced == _UNPAIRED or ends.paired[displaced] == 1:
            continue
        if _may_link(ends, free[first], taken, cover, external):
            freed = ends.mate[taken]
            _unlink_ends(ends, taken, freed)
            _link_ends(ends, free[first], taken)
            free[first] = freed


@kernel
def _swap_edges(ends: _Ends, group: np.ndarray, cover: Cover, rng: np.random.Generator) -> None:
    """Turn random edges a-b, c-d into a-c, b-d. Pairing alone links hubs together too often."""
    for _ in range(_SWAPS_PER_END * len(group)):
        a, c = group[int(rng.random() * len(group))], group[int(rng.random() * len(group))]
        if ends.neighbour[a] == _UNPAIRED or ends.neighbour[c] == _UNPAIRED:
            continue
        b, d = ends.mate[a], ends.mate[c]
        if _may_link(ends, a, c, cover, False) and _may_link(ends, b, d, cover, False):
            _unlink_ends(ends, a, b)
            _unlink_ends(ends, c, d)
            _link_ends(ends, a, c)
            _link_ends(ends, b, d)


@inline_kernel
def _may_link(ends: _Ends, left: int, right: int, cover: Cover, external: bool) -> bool:
    """Whether an edge is no loop, no repeat and, if external, joins no common community."""
    node, other = ends.node[left], ends.node[right]
    if ends.offsets[node + 1] - ends.offsets[node] > ends.offsets[other + 1] - ends.offsets[other]:
        node, other = other, node
    barred = node == other
    for end in range(ends.offsets[node], ends.offsets[node + 1]):
        barred |= ends.neighbour[end] == other
    if external:
        barred |= share_community(cover, node, other)
    return not barred


@inline_kernel
def _link_ends(ends: _Ends, left: int, right: int) -> None:
    for end, mate in ((left, right), (right, left)):
        ends.mate[end] = mate
        ends.neighbour[end] = ends.node[mate]
        ends.paired[ends.node[end]] += 1


@inline_kernel
def _unlink_ends(ends: _Ends, left: int, right: int) -> None:
    for end in (left, right):
        ends.neighbour[end] = _UNPAIRED
        ends.paired[ends.node[end]] -= 1
