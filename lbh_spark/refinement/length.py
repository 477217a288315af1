"""Description length: the nats it takes to state a cover, and then the graph with its help.

Terms that are the same for every cover of a graph are left out, so only differences mean anything.
"""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from lbh_spark.cover import Cover
from lbh_spark.jit import kernel
from lbh_spark.machine import prefetch
from lbh_spark.refinement.model import Evidence

# The totals of a community: its members, their volume, the sum of its squares, and links inside.
NODES, VOLUME, SQUARES, LINKS = range(4)


@kernel
def _census(evidence: Evidence, cover: Cover, count: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The communities' totals, each node's links inside, and the doubt.

    A link that several communities share is split among them, most going to the smallest. The
    doubt is the nats saved by not saying which of them made it.
    """
    offsets, neighbours, counts, degrees = evidence
    starts, communities = cover
    totals = np.zeros((count, 4))
    for node in range(len(degrees)):
        for slot in range(starts[node], starts[node + 1]):
            stake = degrees[node] / (starts[node + 1] - starts[node])
            totals[communities[slot], NODES] += 1
            totals[communities[slot], VOLUME] += stake
            totals[communities[slot], SQUARES] += stake * stake
    inside, doubt = np.zeros(len(degrees)), 0.0
    member = np.full(count, -1, np.int32)
    shared = np.empty(np.diff(starts).max(), np.int32)
    for node in range(len(degrees)):
        for slot in range(starts[node], starts[node + 1]):
            member[communities[slot]] = node
        for near in range(offsets[node], offsets[node + 1]):
            other = neighbours[near]
            if near + 24 < len(neighbours):
                prefetch(starts, neighbours[near + 24])
                prefetch(communities, starts[neighbours[near + 12]])
            if other > node:
                continue
            found, rate = 0, 0.0
            for slot in range(starts[other], starts[other + 1]):
                if member[communities[slot]] == node:
                    shared[found] = communities[slot]
                    rate += 1 / totals[communities[slot], VOLUME]
                    found += 1
            links = counts[near] if len(counts) else 1.0
            if found:
                inside[node] += links
                inside[other] += links
            for index in range(found):
                share = 1 / (totals[shared[index], VOLUME] * rate)
                totals[shared[index], LINKS] += links * share
                if found > 1:
                    doubt -= links * share * math.log(share)
    return totals, inside, doubt


@kernel
def exposure_of(volume: float, squares: float) -> float:
    """The sum of k_i k_j over pairs of members. A rate times this is the links expected."""
    return max(volume * volume - squares, 1e-12 * volume * volume) / 2


@kernel
def community_saving(nodes: float, volume: float, squares: float, links: float) -> float:
    """The log likelihood of a community's links at their best rate, less the cost of that rate.

    No pair is linked twice, which makes a dense community cheaper to state than the Poisson model
    allows. The last terms say how much.
    """
    if links <= 0 or nodes < 2:
        return 0.0
    pairs = nodes * (nodes - 1) / 2
    missing = max(pairs - links, 1e-9)
    saving = links * math.log(links / exposure_of(volume, squares)) - math.log(1 + links) / 2
    return saving + missing * math.log(missing / pairs) + min(links, pairs)


@kernel
def _savings(totals: np.ndarray) -> float:
    saved = 0.0
    for nodes, volume, squares, links in totals:
        saved += community_saving(nodes, volume, squares, links)
    return saved


def background_rate(totals: np.ndarray, volume: float) -> float:
    """Of the links that no community holds, among the pairs that share none."""
    outside = max(volume / 2 - float(totals[:, LINKS].sum()), 0.5)
    return outside / max((volume**2 - float((totals[:, VOLUME] ** 2).sum())) / 2, volume / 2)


def description_length(evidence: Evidence, cover: Cover) -> float:
    totals, inside, doubt = _census(evidence, cover, cover.community_count)
    outside = max(evidence.volume - float(inside.sum()), 0.0) / 2
    links = _savings(totals) + doubt + outside * math.log(background_rate(totals, evidence.volume))
    links -= float((inside * np.log(np.maximum(np.diff(cover.offsets), 1))).sum())
    return membership_length(cover) - links


def nats_saved(evidence: Evidence, cover: Cover) -> float:
    """How much shorter the description is than with no structure: one community of all nodes."""
    degrees, volume = evidence.degrees, evidence.volume
    chance = community_saving(float(len(degrees)), volume, float((degrees**2).sum()), volume / 2)
    return -chance - description_length(evidence, cover)


def membership_length(cover: Cover) -> float:
    """How many communities each node has, how large they are, and which nodes are in which."""
    held, sizes = np.diff(cover.offsets), cover.sizes
    sizes = sizes[sizes > 0]
    total, count = int(sizes.sum()), len(sizes)
    if count == 0:
        return 0.0
    nodes = np.bincount(held)
    counts = -xlogy(nodes, nodes / len(held)).sum()
    composition = gammaln(total) - gammaln(count) - gammaln(total - count + 1)
    orders = (nodes * gammaln(np.arange(len(nodes)) + 1)).sum() + gammaln(count + 1)
    return float(counts + composition + gammaln(total + 1) - gammaln(sizes + 1).sum() - orders)
