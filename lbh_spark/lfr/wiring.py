"""Joining edge ends at random into a simple graph: within each community, then between them."""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import group_by, offsets_of, owners
from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import inlined, kernel
from lbh_spark.lfr.crossing import share_community

# Rewiring moves for each end of a group. More would place a few more edges of hubs that nearly
# fill their community, and take longer to give up where no simple graph has the degrees.
_MOVES_PER_END = 30
# Swaps tried for each end inside a community. More take longer and no longer change the clustering.
_SWAPS_PER_END = 3
_LOOSE = -1


class _Ends(NamedTuple):
    """Every node's edge ends, and how they are paired so far."""

    offsets: np.ndarray  # int64 (nodes + 1,)
    node: np.ndarray  # int32 (ends,)
    mate: np.ndarray  # int32 (ends,): the other end of the edge
    neighbour: np.ndarray  # int32 (ends,): the mate's node, or _LOOSE
    paired: np.ndarray  # int32 (nodes,): how many of the node's ends have a mate


def wire(
    cover: Cover, parts: np.ndarray, external: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Sorted edges: `parts` (memberships,) in each community, and `external` (nodes,) outside.

    Ends that no simple graph can use are dropped, such as the last of an odd number.
    """
    outside = cover.community_count
    groups = np.repeat(
        np.insert(cover.communities, cover.offsets[1:], outside),
        np.insert(parts, cover.offsets[1:], external),
    )
    offsets = offsets_of(np.add.reduceat(parts, cover.offsets[:-1]) + external)
    mate, neighbour = np.full((2, len(groups)), _LOOSE, np.int32)
    ends = _Ends(offsets, owners(offsets), mate, neighbour, np.zeros(cover.node_count, np.int32))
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
        _pair(ends, group, cover, False, rng)
        _shuffle(ends, group, cover, rng)
    _pair(ends, order[bounds[-2] :], cover, True, rng)


@kernel
def _pair(
    ends: _Ends, group: np.ndarray, cover: Cover, external: bool, rng: np.random.Generator
) -> None:
    """Join two random loose ends of `group` at a time, if their nodes may be linked.

    If not, the first takes over one end of a random edge, whose other end comes loose.
    """
    loose, count = group.copy(), len(group)
    for _ in range(_MOVES_PER_END * len(group)):
        if count == 0 or (count == 1 and ends.paired[ends.node[loose[0]]] > 0):
            break
        first, second = int(rng.random() * count), int(rng.random() * count)
        if _may_link(ends, loose[first], loose[second], cover, external):
            _link(ends, loose[first], loose[second])
            loose[max(first, second)] = loose[count - 1]
            loose[min(first, second)] = loose[count - 2]
            count -= 2
            continue
        taken = group[int(rng.random() * len(group))]
        loser = ends.neighbour[taken]
        # A node left with no edge would be missing from the edge list.
        if loser == _LOOSE or ends.paired[loser] == 1:
            continue
        if _may_link(ends, loose[first], taken, cover, external):
            freed = ends.mate[taken]
            _unlink(ends, taken, freed)
            _link(ends, loose[first], taken)
            loose[first] = freed


@kernel
def _shuffle(ends: _Ends, group: np.ndarray, cover: Cover, rng: np.random.Generator) -> None:
    """Turn random edges a-b, c-d into a-c, b-d. Pairing alone links hubs together too often."""
    for _ in range(_SWAPS_PER_END * len(group)):
        a, c = group[int(rng.random() * len(group))], group[int(rng.random() * len(group))]
        if ends.neighbour[a] == _LOOSE or ends.neighbour[c] == _LOOSE:
            continue
        b, d = ends.mate[a], ends.mate[c]
        if _may_link(ends, a, c, cover, False) and _may_link(ends, b, d, cover, False):
            _unlink(ends, a, b)
            _unlink(ends, c, d)
            _link(ends, a, c)
            _link(ends, b, d)


@inlined
def _may_link(ends: _Ends, left: int, right: int, cover: Cover, external: bool) -> bool:
    """No self-loop, no second edge, and no external edge between nodes that share a community."""
    node, other = ends.node[left], ends.node[right]
    if ends.offsets[node + 1] - ends.offsets[node] > ends.offsets[other + 1] - ends.offsets[other]:
        node, other = other, node
    barred = node == other
    for end in range(ends.offsets[node], ends.offsets[node + 1]):
        barred |= ends.neighbour[end] == other
    if external:
        barred |= share_community(cover, node, other)
    return not barred


@inlined
def _link(ends: _Ends, left: int, right: int) -> None:
    for end, mate in ((left, right), (right, left)):
        ends.mate[end] = mate
        ends.neighbour[end] = ends.node[mate]
        ends.paired[ends.node[end]] += 1


@inlined
def _unlink(ends: _Ends, left: int, right: int) -> None:
    for end in (left, right):
        ends.neighbour[end] = _LOOSE
        ends.paired[ends.node[end]] -= 1
