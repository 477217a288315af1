"""The pieces of communities that have grown together.

A shuffle brings the links inside each community to one task, so that Leiden can run on them with
no more rounds. There, a *vertex* is a membership.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import entr

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.sharing import list_shared_once, share_by_size
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.regions.tables import Table
from lbh_spark.inference.partitions.leiden import run_leiden_by_component
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import COLUMNS, VOLUME
from lbh_spark.runtime.engine import identity
from lbh_spark.runtime.kernels.arrays import (
    count_labels,
    cut_evenly,
    group_by,
    invert_order,
    offsets_of,
    renumber,
    segment_ids,
)

# Of modularity within a community. At 1, Leiden would cut up even a random graph.
_RESOLUTION = 0.5
# A member also joins any other piece that holds this share of its links in the community.
_BOTH_SIDES = 0.3


class Pieces(NamedTuple):
    """What leaves each community. The rest of it stays as it is."""

    parents: np.ndarray  # the community that each piece leaves
    leaving: np.ndarray  # the memberships that end
    joining: np.ndarray  # the memberships whose nodes join a piece; one may be listed twice
    joined: np.ndarray  # the piece that each of those joins


class _Links(NamedTuple):
    left: np.ndarray
    right: np.ndarray
    weights: np.ndarray


def find_pieces_to_split(regions: Regions, cover: Cover, seed: int) -> Pieces:
    """Find in each community the groups of members that few links join to the rest."""
    firsts, order = group_by(cover.communities, cover.community_count)
    runs = cut_evenly(np.diff(firsts), regions.count)
    bounds = firsts[runs]
    parts = regions.parts(
        _list_inner_links,
        vertices=with_halo(Cover(cover.offsets, invert_order(order))),
        cover=with_halo(cover),
        sizes=regions.scatter_rows(cover, cover.sizes),
        bounds=bounds,
    )
    search = partial(_search_run, firsts=firsts, runs=runs, seed=seed)
    blocks = parts.exchange(search, len(runs) - 1, 2 * regions.link_count)
    try:
        found = regions.engine.map(identity, blocks)
    finally:
        blocks.release()
    parents, leaving, joining, joined = map(np.concatenate, zip(*found, strict=True))
    shifts = offsets_of(np.array([len(own.parents) for own in found]))[:-1]
    joined += shifts.repeat([len(own.joined) for own in found])
    return Pieces(parents, order[leaving], order[joining], joined)


def _list_inner_links(
    region: Region, vertices: Cover, cover: Cover, sizes: Table, bounds: np.ndarray
) -> list[_Links]:
    """List the links inside communities, for each run of vertices."""
    shared = list_shared_once(region, cover)
    own = vertices.communities[: cover.offsets[region.size]]
    runs = np.searchsorted(bounds[1:], own, "right").astype(np.int32)
    ends, order = group_by(runs[shared.near], len(bounds) - 1)
    left, right = own[shared.near[order]], vertices.communities[shared.far[order]]
    weights = share_by_size(region, cover, shared, sizes)[order]
    return [_Links(left[a:b], right[a:b], weights[a:b]) for a, b in pairwise(ends.tolist())]


def _search_run(
    number: int, lists: list[_Links], firsts: np.ndarray, runs: np.ndarray, seed: int
) -> Pieces:
    """Search a run of communities. The result has vertices in place of memberships."""
    firsts = firsts[runs[number] : runs[number + 1] + 1]
    first, communities = np.int32(firsts[0]), segment_ids(firsts - firsts[0])
    left, right, weights = map(np.concatenate, zip(*lists, strict=True))
    statistics = np.zeros((len(communities), COLUMNS))
    graph = QuotientGraph.from_edges(left - first, right - first, weights, statistics)
    statistics[:, VOLUME] = graph.links_within(communities) + 1e-9
    alone = np.arange(graph.size, dtype=np.int32)
    groups = run_leiden_by_component(graph, communities, alone, _RESOLUTION, seed)
    pieces = renumber(np.where(_mark_separate(graph, groups, communities)[groups], groups, -1))
    parents = np.empty(count_labels(pieces), np.int32)
    parents[pieces[pieces >= 0]] = communities[pieces >= 0] + runs[number]
    vertices, sides = _list_sides(graph, pieces)
    leaving = np.setdiff1d(np.flatnonzero(pieces >= 0), vertices[sides < 0])
    return Pieces(parents, leaving + first, vertices[sides >= 0] + first, sides[sides >= 0])


def _mark_separate(graph: QuotientGraph, groups: np.ndarray, communities: np.ndarray) -> np.ndarray:
    """Mark the groups that tell more about their community's links than it takes to name them.

    The largest group of each community is never marked.
    """
    parents = np.empty(count_labels(groups), np.int32)
    parents[groups] = communities
    sizes, volumes = np.bincount(groups), np.bincount(groups, graph.statistics[:, VOLUME])
    inside = np.bincount(groups, graph.links_within(groups))
    cut, rest = volumes - inside, np.bincount(parents, volumes)[parents] - volumes

    def information(*counts: np.ndarray) -> np.ndarray:
        table = np.maximum(counts, 0)
        return entr(table).sum(axis=0) - entr(table.sum(axis=0))

    told = information(volumes, rest) - information(inside, cut, cut, rest - cut) / 2
    separate = told > information(sizes, np.bincount(communities)[parents] - sizes) + 1e-6
    offsets, order = group_by(parents, count_labels(parents))
    separate[Cover(offsets, order).keep_strongest(sizes[order]).communities] = False
    return separate


def _list_sides(graph: QuotientGraph, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each vertex with its own piece, and with any other that holds enough of its links.

    The rest of a community is piece -1.
    """
    edges = (graph.weights.copy(), pieces[graph.neighbours] + 1, graph.offsets.copy())
    links = sparse.csr_array(edges, (graph.size, count_labels(pieces) + 1))
    links.sum_duplicates()
    vertices, sides = segment_ids(links.indptr), links.indices.astype(np.int64) - 1
    enough = links.data >= _BOTH_SIDES * graph.statistics[vertices, VOLUME]
    kept = enough | (sides == pieces[vertices])
    return vertices[kept], sides[kept]
