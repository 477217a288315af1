"""Description length: the nats it takes to state a cover, and then the graph with its help.

Terms that are the same for every cover of a graph are left out, so only differences mean anything.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from lbh_spark.core.arrays import summed, widest
from lbh_spark.core.cover import Cover, in_common, masks_of
from lbh_spark.core.dealing import Seen
from lbh_spark.core.jit import bare, kernel
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.core.tables import Table

# The totals of a community: its members, their volume, the sum of its squares, and links inside.
NODES, VOLUME, SQUARES, LINKS = range(4)


def _census(region: Region, shared: tuple[Any, ...]) -> list[Table]:
    """For each cover and its volumes: what `_inside` gives the communities of the own nodes."""
    found = []
    for seen, volumes in zip(shared[::2], shared[1::2], strict=True):
        rows = volumes.places(seen.communities[: seen.offsets[region.size]])
        brought = _inside(region.evidence, seen, volumes.rows[rows])
        found.append(volumes._replace(rows=summed(rows, brought, len(volumes.rows))))
    return found


def _inside(evidence: Evidence, cover: Cover, volumes: np.ndarray) -> np.ndarray:
    """For each membership: the links that it brings to its community, and the nats overlap saves.

    A link that several communities share is split among them, most going to the smallest, and it
    need not be said which of them made it. But a node in s communities gives each only 1 / s.
    The `volumes` are those of the memberships' communities.
    """
    brought, slots = np.zeros((len(volumes), 2)), np.empty((widest(cover.offsets), 2), np.int64)
    logs = np.log(np.arange(len(slots) + 1).clip(1))
    _share_out(evidence, cover, masks_of(cover), volumes, logs, slots, brought)
    return brought


@bare
def _share_out(
    evidence: Evidence,
    cover: Cover,
    masks: np.ndarray,
    volumes: np.ndarray,
    logs: np.ndarray,
    slots: np.ndarray,
    brought: np.ndarray,
) -> None:
    (offsets, neighbours, counts, degrees), (starts, communities) = evidence, cover
    for node in range(len(degrees)):
        for near in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            other = int(neighbours[near] + 0)
            if node < other < len(degrees) or not masks[node] & masks[other]:
                continue
            # The region at the other end of a link to the halo counts the other half.
            links = (counts[near] if len(counts) else 1.0) * (1.0 if other < node else 0.5)
            spent = logs[starts[node + 1] - starts[node]] + logs[starts[other + 1] - starts[other]]
            found, rate = in_common(starts, communities, node, other, slots), 0.0
            for at in range(found if found > 1 else 0):
                rate += 1 / volumes[slots[at, 0]]
            for at in range(found):
                own = slots[at, 0]
                share = 1 / (volumes[own] * rate) if found > 1 else 1.0
                brought[own, 0] += links * share
                brought[own, 1] -= links * share * (spent + (math.log(share) if found > 1 else 0))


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
def _savings(totals: np.ndarray) -> np.ndarray:
    saved = np.empty(len(totals))
    for row, (nodes, volume, squares, links) in enumerate(totals):
        saved[row] = community_saving(nodes, volume, squares, links)
    return saved


def background_rate(totals: np.ndarray, volume: float, copies: float = 1.0) -> float:
    """Of the links that no community holds, among the pairs that share none.

    The graph has this `volume`, and its communities are like so many `copies` of these.
    """
    outside = max(volume / 2 - copies * float(totals[:, LINKS].sum()), 0.5)
    shared = copies * float((totals[:, VOLUME] ** 2).sum())
    return outside / max((volume**2 - shared) / 2, volume / 2)


def _totals_of(regions: Regions, covers: Sequence[Cover]) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each cover: its communities' totals, and the nats that overlap saves on their links."""
    members = [_members(cover, regions.degrees, cover.community_count) for cover in covers]
    shared, found = list[Any](), []
    for cover, totals in zip(covers, members, strict=True):
        shared += [Seen(cover), regions.tables(cover, totals[:, VOLUME])]
    for totals, *shares in zip(members, *regions.map(_census, tuple(shared)), strict=True):
        communities, sums = map(np.concatenate, zip(*shares, strict=True))
        totals[:, LINKS], saved = summed(communities, sums, len(totals)).T
        found.append((totals, saved))
    return found


@kernel
def _members(cover: Cover, degrees: np.ndarray, count: int) -> np.ndarray:
    """The totals, but for the links."""
    (starts, communities), totals = cover, np.zeros((count, 4))
    for node, degree in enumerate(degrees):
        for slot in range(starts[node], starts[node + 1]):
            stake = degree / (starts[node + 1] - starts[node])
            totals[communities[slot], NODES] += 1
            totals[communities[slot], VOLUME] += stake
            totals[communities[slot], SQUARES] += stake * stake
    return totals


def description_length(regions: Regions, cover: Cover) -> float:
    return description_lengths(regions, [cover])[0]


def description_lengths(regions: Regions, covers: Sequence[Cover]) -> list[float]:
    """In one round."""
    return [
        membership_length(totals[:, NODES], np.bincount(np.diff(cover.offsets)))
        - _links_saving(totals, regions.volume)
        - float(saved.sum())
        for cover, (totals, saved) in zip(covers, _totals_of(regions, covers), strict=True)
    ]


def worths(regions: Regions, cover: Cover, rate: float | None = None) -> tuple[np.ndarray, float]:
    """The nats that each community saves over a background of this `rate`, less naming its members.

    They let many changes to a cover be judged in one pass, each on its own. The rate is the cover's
    unless given, and is returned.
    """
    ((totals, saved),) = _totals_of(regions, [cover])
    rate = rate or background_rate(totals, regions.volume)
    (nodes, volume, squares, links), everyone = totals.T, regions.node_count
    as_background = links * (math.log(rate) + 1) - rate * (volume**2 - squares) / 2
    naming = gammaln(everyone + 1) - gammaln(nodes + 1) - gammaln(everyone - nodes + 1)
    return _savings(totals) + saved - as_background - naming, rate


def nats_saved(regions: Regions, cover: Cover) -> float:
    """How much shorter the description is than with no structure: one community of all nodes."""
    squares = float((regions.degrees**2).sum())
    chance = community_saving(
        float(regions.node_count), regions.volume, squares, regions.volume / 2
    )
    return -chance - description_length(regions, cover)


def saved_by_partition(totals: np.ndarray) -> float:
    """The same for disjoint communities of all the nodes, from their totals alone."""
    totals = totals[totals[:, NODES] > 0]
    return float(saved_by_parts(totals, np.zeros(len(totals), np.int32))[0])


def saved_by_parts(totals: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """And for each of many separate graphs, given the one that each community lies in."""
    whole = np.column_stack([np.bincount(parts, column) for column in totals.T])
    (nodes, volume, _, inside), counts = whole.T, np.bincount(parts)
    outside, squares = volume / 2 - inside, np.bincount(parts, totals[:, VOLUME] ** 2)
    rates = np.maximum(outside, 0.5) / np.maximum((volume**2 - squares) / 2, volume / 2)
    saved = np.bincount(parts, _savings(totals)) + np.maximum(outside, 0) * np.log(rates)
    whole[:, LINKS] = volume / 2
    orders = np.bincount(parts, gammaln(totals[:, NODES] + 1))
    return saved - _savings(whole) - _naming(nodes, counts, orders)


def _naming(members: Any, count: Any, orders: Any) -> Any:
    """The sizes of `count` communities, and their members. `orders` is the sum of ln(size!)."""
    composition = gammaln(members) - gammaln(count) - gammaln(members - count + 1)
    return composition + gammaln(members + 1) - orders - gammaln(count + 1)


def _links_saving(totals: np.ndarray, volume: float) -> float:
    outside = max(volume / 2 - float(totals[:, LINKS].sum()), 0.0)
    return float(_savings(totals).sum()) + outside * math.log(background_rate(totals, volume))


def membership_length(sizes: np.ndarray, nodes: np.ndarray | None = None) -> float:
    """How many communities each node has, how large they are, and which nodes are in which.

    `nodes[s]` nodes are in s communities. Unless it is given, each is in one.
    """
    sizes = sizes[sizes > 0]
    total, count = int(sizes.sum()), len(sizes)
    if count == 0:
        return 0.0
    nodes = np.array([0, total]) if nodes is None else nodes
    counts = -xlogy(nodes, nodes / nodes.sum()).sum()
    orders = (nodes * gammaln(np.arange(len(nodes)) + 1)).sum() + gammaln(sizes + 1).sum()
    return float(counts + _naming(total, count, orders))
