"""Which community lies in which, and covers that mix two levels."""

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.kernels.jit import kernel


def find_parents(coarse: Cover, fine: Cover) -> np.ndarray:
    """Find for each fine community the first coarse one that holds most of its nodes, or -1."""
    offsets, members = fine.members()
    return find_parents_of_members(offsets, coarse.select_nodes(members))


def find_parents_of_members(offsets: np.ndarray, coarse: Cover) -> np.ndarray:
    """Find parents from a cover whose nodes `offsets[c]:offsets[c + 1]` are the members of c."""
    return _find_parents(offsets, coarse, coarse.community_count)


@kernel
def _find_parents(offsets: np.ndarray, coarse: Cover, count: int) -> np.ndarray:
    starts, communities = coarse
    parents, shared = np.full(len(offsets) - 1, -1, np.int32), np.zeros(count, np.int32)
    for child in range(len(parents)):
        held, most = communities[starts[offsets[child]] : starts[offsets[child + 1]]], 0
        for parent in held:
            shared[parent] += 1
            if shared[parent] > most or (shared[parent] == most and parent < parents[child]):
                most, parents[child] = int(shared[parent] + 0), parent
        for parent in held:
            shared[parent] = 0
    return parents


def cut_between_levels(coarse: Cover, fine: Cover, count: float) -> Cover:
    """Replace the largest coarse communities by their children, to get about `count` in all."""
    parents, total = find_parents(coarse, fine), coarse.community_count
    children = np.bincount(parents[parents >= 0], minlength=total)
    order = np.argsort(-coarse.sizes, kind="stable")
    opened, lacking = np.zeros(total + 1, bool), count - total
    for parent, added in zip(order.tolist(), (children[order] - 1).tolist(), strict=True):
        if 0 < added < 2 * lacking:  # which brings the count nearer
            opened[parent], lacking = True, lacking - added
    return replace_communities(
        coarse, opened[:-1], fine.relabel(np.where(opened[parents], np.arange(len(parents)), -1))
    )


def replace_communities(cover: Cover, leaving: np.ndarray, arriving: Cover) -> Cover:
    """Remove the communities marked `leaving`, and add those of `arriving`."""
    staying = ~leaving[cover.communities]
    nodes = np.append(cover.nodes[staying], arriving.nodes)
    communities = np.append(cover.communities[staying], arriving.communities + len(leaving))
    return Cover.from_pairs(cover.node_count, nodes, communities).compact()
