"""Contracting a graph in regions to a quotient graph in regions. Every link is kept."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.regions.cutting import count_links_within, number_locally, region_count
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import VOLUME
from lbh_spark.runtime.engine import Blocks
from lbh_spark.runtime.kernels.arrays import (
    count_labels,
    cut_evenly,
    gather_segments,
    sum_by_label,
)
from lbh_spark.runtime.kernels.hashing import factorize

# Up to here one task sweeps a graph. Past it, that task would be most of the run.
_MOST_VERTICES, _MOST_EDGES = 1 << 17, 1 << 22


class Fragment(NamedTuple):
    """What one region knows of some vertices of the quotient graph."""

    vertices: np.ndarray
    statistics: np.ndarray
    offsets: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray


class Contraction(NamedTuple):
    groups: np.ndarray  # int32: the new vertex of each old one
    handle: Any  # on the groups of each old region's vertices and halo
    edges: np.ndarray  # int32: at most so many at each new vertex
    bounds: np.ndarray  # of the new regions

    @property
    def region_count(self) -> int:
        return len(self.bounds) - 1


def fits_one_task(vertices: int, edges: int) -> bool:
    return vertices <= _MOST_VERTICES and edges <= _MOST_EDGES


def plan_contraction(regions: Regions, groups: np.ndarray, region_size: int) -> Contraction:
    """Cut the groups, which are numbered from 0, into runs. There is one if that fits a task."""
    handle = regions.send(groups)
    leaving = regions.concatenate(_count_leaving, groups=handle)
    edges = np.minimum(np.bincount(groups, leaving), count_labels(groups) - 1).astype(np.int32)
    total = int(edges.sum(dtype=np.int64)) // 2
    count = 1 if fits_one_task(len(edges), total) else region_count(total, region_size)
    return Contraction(groups, handle, edges, cut_evenly(edges, count))


def contract_regions(regions: Regions, plan: Contraction) -> Regions:
    """Return the quotient graph, which the caller releases. Its `links` are upper bounds."""
    blocks = shuffle_contracted(regions, plan, partial(join_fragments, bounds=plan.bounds))
    order = np.arange(len(plan.edges), dtype=np.int32)
    volumes = np.bincount(plan.groups, regions.degrees)
    return Regions(regions.engine, regions.inner, blocks, plan.bounds, order, plan.edges, volumes)


def shuffle_contracted(
    regions: Regions, plan: Contraction, assemble: Callable[[int, list[Fragment]], Any]
) -> Blocks:
    """Contract each region, and assemble a block from the fragments for each new region."""
    parts = regions.parts(_split_contracted, groups=plan.handle, bounds=plan.bounds)
    return parts.exchange(assemble, plan.region_count, int(plan.edges.sum(dtype=np.int64)))


def _count_leaving(region: Region, groups: np.ndarray) -> np.ndarray:
    return (np.diff(region.adjacency.offsets) - count_links_within(region, groups)).astype(np.int32)


def _split_contracted(region: Region, groups: np.ndarray, bounds: np.ndarray) -> list[Fragment]:
    """Contract the region, and return a fragment for each new region."""
    local, names = factorize(groups)
    graph = QuotientGraph.of_region(region).contract(local)
    rows = np.argsort(names[: graph.size]).astype(np.int32)
    offsets, slots = gather_segments(graph.offsets, rows)
    vertices, statistics = names[rows], graph.statistics[rows]
    edges = names[graph.neighbours[slots]], graph.weights[slots]
    return [
        Fragment(
            vertices[first:end],
            statistics[first:end],
            offsets[first : end + 1] - offsets[first],
            *(column[offsets[first] : offsets[end]] for column in edges),
        )
        for first, end in pairwise(np.searchsorted(vertices, bounds))
    ]


def join_fragments(number: int, fragments: list[Fragment], bounds: np.ndarray) -> Region:
    first, end = bounds[number : number + 2].tolist()
    vertices, statistics, _, neighbours, weights = map(np.concatenate, zip(*fragments, strict=True))
    lengths = np.concatenate([np.diff(own.offsets) for own in fragments])
    rows = (vertices - np.int32(first)).repeat(lengths)
    halo, neighbours = number_locally(neighbours, first, end)
    edges = sparse.csr_array((weights, (rows, neighbours)), (end - first, end - first + len(halo)))
    statistics = sum_by_label(vertices - np.int32(first), statistics, end - first)
    lists = edges.indptr.astype(np.int64), edges.indices.astype(np.int32, copy=False), edges.data
    return Region(first, Adjacency(*lists, statistics[:, VOLUME].copy()), halo, number, statistics)
