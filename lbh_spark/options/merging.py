"""Merging communities, the most closely linked first, until limits are met."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lbh_spark.graph.cover import HUB_MEMBERSHIPS, Cover
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.model.community_graph import community_graph
from lbh_spark.model.hubs import discount_hubs
from lbh_spark.model.null_model import expected_links
from lbh_spark.model.statistics import INSIDE, VOLUME
from lbh_spark.runtime.kernels.arrays import invert_order, rank_within_labels, sum_earlier_by_label

# Pairs that choose each other merge. Around a hub, fewer than this share of the communities are in
# such a pair, and the others then join the one that they chose, many at once.
_FEW_PAIRS = 0.05
# Of pairs that are about as close, the smaller in volume merges first. With less, one union can
# take in all.
_EVENNESS = 0.25


class _Unions(NamedTuple):
    """The communities so far. Each goes by the number of one that it was made from."""

    targets: np.ndarray  # int32: the union of each original community
    links: sparse.csr_array
    volumes: np.ndarray

    def merge(self, movers: np.ndarray, hosts: np.ndarray) -> "_Unions":
        numbers = np.arange(len(self.targets), dtype=np.int32)
        numbers[movers] = hosts
        edges = self.links.tocoo()
        left, right = numbers[edges.row], numbers[edges.col]
        entries = (edges.data[left != right], (left[left != right], right[left != right]))
        volumes = np.bincount(numbers, self.volumes, len(numbers))
        return _Unions(numbers[self.targets], sparse.csr_array(entries, edges.shape), volumes)


def merge_closest(
    regions: Regions,
    cover: Cover,
    *,
    most: np.ndarray | float,
    least: int = 0,
    count: float = np.inf,
    families: np.ndarray | None = None,
    apart: int = 0,
) -> Cover:
    """Merge while a community has under `least` nodes, or its family over `count` communities.

    Two merge only if they are linked, are of one family, have at most `most` nodes together, and
    are not both among the first `apart`. Closeness is their links over those expected by chance.
    """
    total = cover.community_count
    families = np.zeros(total, np.int32) if families is None else families
    unions, ceilings = _start_unions(regions, cover), np.broadcast_to(most, total)
    several = cover.select_nodes(np.flatnonzero(cover.counts > 1).astype(np.int32))
    singles = cover.sizes - np.bincount(several.communities, minlength=total)
    while True:
        shared = several.relabel(unions.targets)
        sizes = np.bincount(unions.targets, singles, total)
        sizes += np.bincount(shared.communities, minlength=total)
        excess = np.bincount(families, unions.targets == np.arange(total)) - count
        edges = unions.links.tocoo()
        left, right = edges.row, edges.col
        allowed = (families[left] == families[right]) & (np.maximum(left, right) >= apart)
        allowed &= (np.minimum(sizes[left], sizes[right]) < least) | (excess[families[left]] > 0)
        over = np.flatnonzero(allowed & (sizes[left] + sizes[right] > ceilings[left]))
        together = sizes[left[over]] + sizes[right[over]]
        allowed[over] = (
            together - _count_shared(shared, left[over], right[over]) <= ceilings[left[over]]
        )
        if not allowed.any():
            return cover.relabel(unions.targets).compact()
        left, right = left[allowed], right[allowed]
        volumes = unions.volumes[[left, right]]
        closeness = edges.data[allowed] / expected_links(1, *volumes)
        closeness /= volumes.sum(axis=0) ** _EVENNESS
        movers, hosts, paired = _choose_merges(left, right, closeness, apart)
        # Others than the first to join a host must be needed, and must fit without sharing members.
        # To meet a count it at most doubles in a round, since a larger host is less close.
        arrived = sum_earlier_by_label(hosts, sizes[movers])
        needed = (excess[families[movers]] > 0) & (arrived < sizes[hosts])
        needed |= sizes[movers] < least
        kept = paired | (needed & (sizes[hosts] + arrived + sizes[movers] <= ceilings[hosts]))
        movers, hosts = movers[kept], hosts[kept]
        if np.isfinite(count):  # half of what is left, since a merge changes what is closest
            kept = 2 * rank_within_labels(families[movers]) < excess[families[movers]]
            movers, hosts = movers[kept], hosts[kept]
        unions = unions.merge(movers, hosts)


def _choose_merges(
    left: np.ndarray, right: np.ndarray, closeness: np.ndarray, apart: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return communities, the hosts that they join, and whether they chose each other.

    The edges are listed both ways, by `left`. The closest come first, and no host moves.
    """
    low, high = np.minimum(left, right).astype(np.int64), np.maximum(left, right)
    # Equals are put in a scattered order, or along a chain only one pair would choose each other.
    closeness = closeness * (1 + 1e-9 * ((low * 40503 + high * 9973) % 65521 / 65521))
    starts = np.flatnonzero(np.diff(left, prepend=-1))
    best = np.maximum.reduceat(closeness, starts).repeat(np.diff(starts, append=len(left)))
    slots = np.flatnonzero(closeness == best)
    slots = slots[np.diff(left[slots], prepend=-1) > 0]
    slots = slots[np.argsort(-closeness[slots], kind="stable")]
    choosers, chosen = left[slots], right[slots]
    choices = np.full(left.max() + 1, -1)
    choices[choosers] = chosen
    suitors = np.bincount(chosen, minlength=len(choices))
    paired = choices[chosen] == choosers
    # Of a pair, a labelled one is the host, or else the one that more have chosen.
    ranks = invert_order(np.lexsort((suitors, np.arange(len(choices)) < apart)).astype(np.int32))
    moving = paired & (ranks[choosers] < ranks[chosen])
    if paired.sum() < _FEW_PAIRS * len(choosers):
        staying = np.ones(len(choices), bool)
        staying[choosers[moving]] = False
        moving |= (suitors[choosers] == 0) & (choosers >= apart) & staying[chosen]
    return choosers[moving], chosen[moving], paired[moving]


def _start_unions(regions: Regions, cover: Cover) -> _Unions:
    """Link the communities as their members are. A node also links each of its own to the next."""
    # Between communities, any node past the cutoff would make its own seem close to all others.
    regions = discount_hubs(regions, touched_share=0)
    offsets, neighbours, links, statistics = community_graph(regions, cover)
    edges = sparse.csr_array((links, neighbours, offsets), (len(statistics),) * 2, dtype=float)
    following = np.flatnonzero(np.diff(cover.nodes) == 0)
    ends = (cover.communities[following], cover.communities[following + 1])
    chained = sparse.csr_array((np.ones(len(following)), ends), shape=edges.shape)
    chained = chained + chained.T
    # A loose community, whose links mostly lead out, would seem close to all others too. One that
    # sends out more than is usual counts as the larger community that would send as many.
    volumes = statistics[:, VOLUME]
    leaving = volumes - 2 * statistics[:, INSIDE]
    shares = leaving[leaving > 0] / volumes[leaving > 0]
    volumes = np.maximum(volumes, leaving / (np.median(shares) if len(shares) else 1))
    targets = np.arange(len(volumes), dtype=np.int32)
    return _Unions(targets, edges + chained, volumes + chained.sum(axis=1))


def _count_shared(cover: Cover, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Count the members of both communities of each pair, less any that are in very many."""
    cover = cover.keep((cover.counts <= HUB_MEMBERSHIPS)[cover.nodes])
    if len(left) == 0 or len(cover.communities) == 0:
        return np.zeros(len(left))
    shape = (cover.node_count, max(cover.community_count, left.max() + 1, right.max() + 1))
    members = sparse.csr_array((np.ones(len(cover.communities)), *cover[::-1]), shape)
    return (members.T @ members).tocsr()[left, right]
