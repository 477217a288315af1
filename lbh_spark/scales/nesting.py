"""Which community lies in which, and covers that mix two levels."""

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import kernel


def parents_in(coarse: Cover, fine: Cover) -> np.ndarray:
    """For each fine community, the first coarse one that holds most of its nodes, or -1."""
    offsets, members = fine.members()
    return parents_among(offsets, coarse.picked(members))


def parents_among(offsets: np.ndarray, coarse: Cover) -> np.ndarray:
    """The same, from the coarse communities of each fine one's members in turn."""
    return _parents(offsets, coarse, coarse.community_count)


@kernel
def _parents(offsets: np.ndarray, coarse: Cover, count: int) -> np.ndarray:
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


def cut_between(coarse: Cover, fine: Cover, count: float) -> Cover:
    """The largest coarse communities give way to their children until there are about `count`."""
    parents, total = parents_in(coarse, fine), coarse.community_count
    children = np.bincount(parents[parents >= 0], minlength=total)
    order = np.argsort(-coarse.sizes, kind="stable")
    opened, lacking = np.zeros(total + 1, bool), count - total
    for parent, added in zip(order.tolist(), (children[order] - 1).tolist(), strict=True):
        if 0 < added < 2 * lacking:  # which brings the count nearer
            opened[parent], lacking = True, lacking - added
    return replaced(
        coarse, opened[:-1], fine.relabelled(np.where(opened[parents], np.arange(len(parents)), -1))
    )


def replaced(cover: Cover, leaving: np.ndarray, arriving: Cover) -> Cover:
    """The cover without the communities marked `leaving`, and with those of `arriving`."""
    staying = ~leaving[cover.communities]
    nodes = np.append(cover.nodes[staying], arriving.nodes)
    communities = np.append(cover.communities[staying], arriving.communities + len(leaving))
    return Cover.from_pairs(cover.node_count, nodes, communities).compacted()
