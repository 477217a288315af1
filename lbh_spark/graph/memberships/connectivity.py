"""Keeping every community in one piece, and none inside another."""

from typing import Any

import numpy as np
from scipy import sparse

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.sharing import list_shared_once
from lbh_spark.graph.regions.arguments import own_part, with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.arrays import (
    connected_components,
    count_labels,
    distinct,
    narrow_integers,
    offsets_of,
)
from lbh_spark.runtime.kernels.forests import build_spanning_forest


def find_pieces(regions: Regions, cover: Cover) -> np.ndarray:
    """Number the connected pieces of all communities, and return the piece of each membership."""
    return join_pieces(regions, cover, *regions.step(find_own_pieces, cover=own_part(cover)))


def keep_connected(regions: Regions, cover: Cover) -> Cover:
    return keep_largest_pieces(cover, find_pieces(regions, cover))


def find_own_pieces(region: Region, cover: Cover) -> tuple[Cover, Cover, np.ndarray]:
    """Find the pieces within one region. A step that returns this is followed by `join_pieces`."""
    _, near, far = list_shared_once(region, cover)
    pieces = connected_components(len(cover.communities), near, far)
    return with_halo(cover), with_halo(Cover(cover.offsets, pieces)), narrow_integers(pieces)


def join_pieces(
    regions: Regions, cover: Cover, sent_cover: Cover, sent_pieces: Cover, own_pieces: Any
) -> np.ndarray:
    """Join the pieces that `find_own_pieces` found along the links between regions."""
    if regions.count == 1:
        return own_pieces[0].astype(np.int32)
    firsts = offsets_of(np.array(list(map(count_labels, own_pieces))))
    regions.remember(cover, sent_cover)
    bridges = regions.concatenate(
        _find_bridges, cover=sent_cover, pieces=sent_pieces, firsts=firsts, bounds=regions.bounds
    )
    joined = connected_components(int(firsts[-1]), *bridges.T.copy())
    pairs = zip(firsts[:-1], own_pieces, strict=True)
    return np.concatenate([joined[first:].take(pieces) for first, pieces in pairs])


def keep_largest_pieces(cover: Cover, pieces: np.ndarray) -> Cover:
    """Keep only the largest connected piece of each community; the first, of equals."""
    sizes, community_of = np.bincount(pieces), np.empty(count_labels(pieces), np.int32)
    community_of[pieces] = cover.communities
    rank = sizes << 32 | (len(sizes) - np.arange(len(sizes)))
    best = np.zeros(cover.community_count, np.int64)
    np.maximum.at(best, community_of, rank)
    return cover.keep((rank == best[community_of])[pieces])


def drop_contained(cover: Cover) -> Cover:
    """Empty the communities that lie wholly inside a larger one. No number changes."""
    sizes, several = cover.sizes, np.flatnonzero(cover.counts > 1).astype(np.int32)
    # Only one whose every member is in another too can be.
    shared_members = np.bincount(cover.select_nodes(several).communities, minlength=len(sizes))
    if not (asked := (shared_members == sizes) & (sizes > 0)).any():
        return cover
    members = np.searchsorted(cover.offsets, np.flatnonzero(asked[cover.communities]), "right") - 1
    shared = cover.select_nodes(distinct(members.astype(np.int32)))
    entries = (np.ones(len(shared.communities)), shared.communities, shared.offsets)
    incidence = sparse.csr_array(entries, shape=(shared.node_count, len(sizes)))
    common = (incidence.T @ incidence).tocoo()
    inner = np.zeros(len(sizes), bool)
    inner[common.row[(common.data == sizes[common.row]) & (common.data < sizes[common.col])]] = True
    return cover.keep(~inner[cover.communities])


def _find_bridges(
    region: Region, cover: Cover, pieces: Cover, firsts: np.ndarray, bounds: np.ndarray
) -> np.ndarray:
    """Return a spanning forest of the pairs of pieces that links to the halo join.

    Region r numbers its pieces from `firsts[r]`.
    """
    ends = cover.offsets[np.append(0, region.size + np.searchsorted(region.halo, bounds))]
    shifts = np.append(firsts[region.number], firsts[:-1]).astype(np.int32)
    numbers = pieces.communities + shifts.repeat(np.diff(ends))
    _, near, far = list_shared_once(region, cover)
    crossing = far >= cover.offsets[region.size]
    left, right = numbers[near[crossing]], numbers[far[crossing]]
    return build_spanning_forest(count_labels(numbers), left, right)
