"""`--overlap`: more memberships than the model grants, or fewer.

The fitted cover is the middle. Links are measured against those that the median member has in its
community: at 2, half as many are enough to join another, and at 1/2, to stay in another. So
memberships only ever grow with the setting, and the best supported come first.
"""

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Each, Seen
from lbh_spark.core.jit import kernel
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.core.tables import Table
from lbh_spark.membership.attaching import MOST_ASKED, attached, joined_by
from lbh_spark.membership.connecting import without_strays
from lbh_spark.membership.labelling import census_of
from lbh_spark.membership.translation import strongest
from lbh_spark.search.founding import unexplained_links
from lbh_spark.search.reach import within_reach


def with_overlap(regions: Regions, cover: Cover, overlap: float) -> Cover:
    if overlap == 1 or cover.community_count == 0:
        return cover
    census = census_of(regions, cover)
    half = float(np.median(census.inward)) / 2
    if overlap < 1:
        kept = census.inward * overlap >= half * (1 - overlap)
        best = strongest(cover, census.inward)
        kept[cover.find(best.nodes, best.communities)] = True
        fewer = without_strays(regions, cover.keeping(kept))
        # A member that has lost all of its neighbours there follows them.
        return attached(regions, fewer.keeping(fewer.sizes[fewer.communities] > 1)).compacted()
    # The links that a node of degree 1 would have into each community by chance.
    stray = census.neutral / regions.link_count / regions.volume
    chances = stray * np.bincount(cover.communities, regions.degrees[cover.nodes])
    reach = regions.map(_reach, Seen(cover))
    wanted = Each([Table(own, chances[own]) for own in reach])
    joining = regions.map(_joining, (Seen(cover), wanted, half / (overlap - 1)))
    return joined_by(cover, joining)


def _reach(region: Region, seen: Cover) -> np.ndarray:
    return within_reach(region.evidence, seen)


def _joining(region: Region, shared: tuple[Cover, Table, float]) -> np.ndarray:
    seen, table, least = shared
    chances = np.zeros(seen.community_count)
    chances[table.communities] = table.rows
    marks = unexplained_links(region.evidence, seen)
    nodes, communities = _pulled(region.evidence, seen, marks, chances, least)
    return np.column_stack((nodes + region.first, communities))


@kernel
def _pulled(
    evidence: Evidence, cover: Cover, marks: np.ndarray, chances: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where a node has two marked links or more, and at least `least` more than by chance."""
    offsets, neighbours, counts, degrees = evidence
    starts, communities = cover
    pulls, links = np.zeros(len(chances)), np.zeros(len(chances), np.int32)
    nodes, joined, touched = [0][:0], [0][:0], np.empty(len(chances) + 1, np.int32)
    for node, degree in enumerate(degrees):
        found = 0
        for near in range(offsets[node], offsets[node + 1]):
            first, end = starts[neighbours[near]], starts[neighbours[near] + 1]
            for slot in range(first, end if marks[near] and end - first <= MOST_ASKED else first):
                community = touched[found] = communities[slot]
                found += links[community] == 0
                links[community] += 1
                pulls[community] += counts[near] if len(counts) else 1.0
        for community in touched[:found]:
            if links[community] > 1 and pulls[community] - degree * chances[community] >= least:
                nodes.append(node)
                joined.append(community)
            links[community] = pulls[community] = 0
    return np.array(nodes), np.array(joined)
