"""Bridges: nodes with clearly more links into another community than chance gives.

By chance, a link leaves its node's communities as often as the node's other links do, and then ends
in a community in proportion to its volume. So the count is binomial. A link is no evidence if the
node's own communities explain it, or all who live near an overlap would be bridges.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import HUB_MEMBERSHIPS, Cover, find_slot
from lbh_spark.interpretation.significance import log_choose
from lbh_spark.model.likelihood import mean_cohesion, smoothed_cohesion
from lbh_spark.runtime.kernels.arrays import longest_segment
from lbh_spark.runtime.kernels.jit import kernel

# The chance that a node is a bridge by accident is at most this. Counts are whole numbers, so it is
# about a quarter of it in practice. Less misses most nodes that have two links into a community.
_SIGNIFICANCE = 0.1


class Background(NamedTuple):
    """What chance gives in one result."""

    volumes: np.ndarray  # float64: the link ends of each community's members
    total: float  # the graph's link ends
    cohesion: float  # the share of links that a community holds
    apart: float  # the share of pairs of link ends that are in different communities
    significance: float

    @classmethod
    def of(cls, volumes: np.ndarray, findings: dict[str, Any], links: int) -> "Background":
        """`findings` are those of `run.json`."""
        total = 2.0 * links
        cohesion = mean_cohesion(links - findings["neutral_links"], total)
        apart = max(1 - float(((volumes / total) ** 2).sum()), 1e-9)
        # Between communities that are accidents themselves, there is nothing to bridge.
        significance = 0.0 if findings.get("better_than_chance") is False else _SIGNIFICANCE
        return cls(volumes, total, cohesion, apart, significance)


class LinkTests(NamedTuple):
    """A row for each node and community, by node and then by community."""

    nodes: np.ndarray
    communities: np.ndarray
    links: np.ndarray  # to its members
    evidence: (
        np.ndarray
    )  # those that the node's communities, or if it is a member its main one, lack
    expected: np.ndarray
    p_values: np.ndarray  # Bonferroni's: multiplied by the number of communities
    members: np.ndarray  # bool: the node is one of them


def find_bridges(
    adjacency: Adjacency, cover: Cover, main: np.ndarray, null: Background
) -> LinkTests:
    """`cover` includes the halo. `main` is each node's strongest community, or -1."""
    found = compare_with_chance(adjacency, cover, main, null, every=False)
    return LinkTests(*(column[found.p_values < null.significance] for column in found))


def compare_with_chance(
    adjacency: Adjacency, cover: Cover, main: np.ndarray, null: Background, *, every: bool
) -> LinkTests:
    """Test each node's links into `every` community that it reaches, or just the likely bridges."""
    rows = _count_links(adjacency.offsets, adjacency.neighbours, cover, main, null, every)
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    (nodes, communities, links, evidence), chances = rows[:, :4].T.astype(np.int32), rows[:, 4]
    degrees, members = np.diff(adjacency.offsets)[nodes], cover.find(nodes, communities) >= 0
    tails = np.where(evidence > 1, bdtrc(evidence - 1, degrees, chances), 1)
    p_values = np.minimum(tails * len(null.volumes), 1)
    return LinkTests(nodes, communities, links, evidence, degrees * chances, p_values, members)


@kernel
def _count_links(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    cover: Cover,
    main: np.ndarray,
    null: Background,
    every: bool,
) -> np.ndarray:
    """Return rows of node, community, links, evidence, and the chance that one link ends there."""
    (starts, communities), count = cover, len(null.volumes)
    evidence, links = np.zeros(count, np.int32), np.zeros(count, np.int32)
    own, seen = np.zeros(count, np.bool_), np.empty(count, np.int32)
    hubs = np.empty(longest_segment(offsets), np.int32)
    rows, filled = np.empty((16, 5)), 0
    for node in range(len(offsets) - 1):
        degree, seen_count, hub_count, held = offsets[node + 1] - offsets[node], 0, 0, 0
        for slot in range(starts[node], starts[node + 1]):
            own[communities[slot]] = True
            seen[seen_count], seen_count = communities[slot], seen_count + 1
        for link in range(offsets[node], offsets[node + 1]):
            other = neighbours[link]
            if starts[other + 1] - starts[other] > HUB_MEMBERSHIPS:
                hubs[hub_count], hub_count = other, hub_count + 1
                continue
            in_main = in_own = False
            for slot in range(starts[other], starts[other + 1]):
                in_main |= communities[slot] == main[node]
                in_own |= own[communities[slot]]
            held += in_own
            for slot in range(starts[other], starts[other + 1]):
                community = communities[slot]
                if links[community] == 0 and not own[community]:
                    seen[seen_count], seen_count = community, seen_count + 1
                links[community] += 1
                evidence[community] += not (in_main if own[community] else in_own)
        for at in range(seen_count):
            community = seen[at]
            hits, total, member = evidence[community], links[community], own[community]
            evidence[community], links[community], own[community] = 0, 0, False
            if hits < 2 and not every:
                continue
            cohesion = smoothed_cohesion((held - hits * member) / 2, degree - hits, null.cohesion)
            share = (null.volumes[community] - degree * member) / (null.total - degree)
            chance = min(max(share, 0.0), 1.0) * min((1 - cohesion) / null.apart, 1.0)
            if not every and not _may_be_significant(
                hits, degree, chance, null.significance / count
            ):
                continue
            for hub in range(hub_count):
                total += find_slot(starts, communities, hubs[hub], community) >= 0
            if filled == len(rows):
                rows = np.concatenate((rows, rows))
            rows[filled, 0], rows[filled, 1], rows[filled, 2] = node, community, total
            rows[filled, 3], rows[filled, 4] = hits, chance
            filled += 1
    return rows[:filled]


@kernel
def _may_be_significant(hits: int, trials: int, chance: float, level: float) -> bool:
    """Tell whether the first term of the binomial's upper tail is small enough."""
    term = hits * math.log(chance) + (trials - hits) * math.log1p(-chance)
    return hits > trials * chance and math.exp(term + log_choose(trials, hits)) < level
