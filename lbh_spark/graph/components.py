"""Working on each connected component of a graph as if the file held nothing else."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain, pairwise
from typing import Concatenate, NamedTuple, Self

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level, Partition, Replicas, to_cover
from lbh_spark.graph.memberships.connectivity import find_pieces
from lbh_spark.graph.regions.arguments import replace_wrapped, scatter, with_halo
from lbh_spark.graph.regions.cutting import count_links_within, cut_subgraph, region_count
from lbh_spark.graph.regions.node_values import disjoint_union
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import P, Regions
from lbh_spark.runtime.engine import Output
from lbh_spark.runtime.kernels.arrays import (
    count_labels,
    cut_evenly,
    group_by,
    invert_order,
    offsets_of,
    renumber,
)
from lbh_spark.runtime.local import LocalEngine

# A full search costs a tenth of a second however small its graph. So it is for the components with
# this many links, and for the few largest.
_MANY_LINKS, _LARGEST = 1 << 10, 16
# Inside communities, even the largest must hold this share of the links to be worth it.
_NOTICEABLE = 0.001
# Fewer nodes than two triangles have are one community.
_DIVISIBLE = 6
# Links that are worth a task, where components are batched.
_TASK_LINKS = 1 << 14


class Components(ExitStack):
    """A graph's connected components. Leaving a `with` block frees what the engine holds.

    The *large* ones get the full search, the *small* ones are searched in batches, and the *tiny*
    ones not at all. If `labels` are given, only the links within a label count.
    """

    def __init__(
        self, regions: Regions, region_size: int, labels: np.ndarray | None = None
    ) -> None:
        super().__init__()
        self.regions, self.region_size = regions, region_size
        least_links = 0 if labels is None else _NOTICEABLE * regions.link_count
        labels = np.zeros(regions.node_count, np.int32) if labels is None else labels
        self.labels = renumber(find_pieces(regions, Cover.of_labels(labels)))
        self.single = count_labels(self.labels) == 1
        self._node_links = regions.links
        if not self.single:
            self._node_links = regions.concatenate(
                count_links_within, labels=with_halo(self.labels)
            )
        ranking = _rank_components(regions, self.labels, self._node_links, least_links)
        self._nodes, bounds, links, large, searched = ranking
        # The nodes of each large component, from the largest; and of all small and all tiny ones.
        self.large = [self._nodes[first:end] for first, end in pairwise(bounds[: large + 1])]
        self.small = self._nodes[bounds[large] : bounds[searched]]
        self.tiny = self._nodes[bounds[searched] :]
        self.links = links[:large]
        # Whether the first outweighs the other large ones; and whether it stands for the graph,
        # which one small tree among many smaller does not.
        self.has_dominant = bool(2 * self.links[:1].sum() > self.links.sum())
        self.has_main = self.has_dominant and links[0] > min(links.sum() / 2, _MANY_LINKS)
        # These get regions of their own. Each of the others is part of one task's work.
        apart = int(((self.links > region_size) | (2 * self.links > links.sum())).sum())
        try:
            self._apart = [regions] if self.single else list(map(self._extract, self.large[:apart]))
            self._batches = self._batch(bounds[apart : large + 1], links[apart:large] + _MANY_LINKS)
            self.small_batches = self._batch(bounds[large : searched + 1], links[large:searched])
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def map(
        self, work: Callable[Concatenate[Regions, P], Output], /, *none: P.args, **named: P.kwargs
    ) -> list[Output]:
        """Call `work` on each large component. `scatter` gives each its own item of a list."""
        assert not none, "the arguments must be named"

        def bind(index: int) -> Callable[[Regions], Output]:
            return partial(work, **replace_wrapped(named, lambda wrapped: wrapped.items[index]))

        done = [bind(index)(regions) for index, regions in enumerate(self._apart)]
        if self._batches is None:
            return done
        tasks = [(len(self.large[at]), bind(at)) for at in range(len(done), len(self.large))]
        starts = offsets_of(np.array([size for size, _ in tasks]))
        batches = [tasks[a:b] for a, b in pairwise(np.searchsorted(starts, self._batches.bounds))]
        return [*done, *chain(*self._batches.map(_run_batch, tasks=scatter(batches)))]

    def split(self, cover: Cover) -> list[Cover]:
        """Return each large component's communities, numbered from 0."""
        if self.single:
            return [cover]
        return [cover.select_nodes(nodes).compact() for nodes in self.large]

    def join(self, large: Sequence[Cover], small: Cover | None = None) -> Cover:
        """Make one cover. A tiny component is a community, and so by default is a small one."""
        if self.single:
            return large[0]
        rest = (self.small, self.tiny)
        whole, tiny = (Cover.of_labels(renumber(self.labels[nodes])) for nodes in rest)
        cover = disjoint_union([*large, whole if small is None else small, tiny])
        return cover.select_nodes(invert_order(self._nodes))

    def join_levels(self, large: Sequence[Level], small: Level) -> Level:
        cover = self.join([level.cover for level in large], small.cover)
        return Level(cover, self.join_replicas(large, small))

    def join_replicas(self, large: Sequence[Level], small: Level | None = None) -> Replicas:
        """Join as many replicas as the largest component has. Others' are repeated or left out."""

        def join_one(index: int) -> Partition | Cover:
            found = [
                level.replicas[index % len(level.replicas)] if level.replicas else level.cover
                for level in large
            ]
            cover = self.join(list(map(to_cover, found)), small and to_cover(small.replicas[0]))
            return Partition.of(cover.communities) if (cover.counts == 1).all() else cover

        return tuple(map(join_one, range(len(large[0].replicas) if large else 1)))

    def _extract(self, nodes: np.ndarray) -> Regions:
        count = region_count(int(self._node_links[nodes].sum()) // 2, self.region_size)
        if count > 1:
            nodes.sort()  # in place, and as the regions have them, so that few links are cut
        regions = self._cut(nodes, cut_evenly(self._node_links[nodes], count))
        return regions.with_degrees() if self.regions.weighted else regions

    def _batch(self, bounds: np.ndarray, costs: np.ndarray) -> Regions | None:
        """Put whole components side by side in regions, which so have no halo."""
        if len(costs) == 0:
            return None
        tasks = min(int(costs.sum()) // _TASK_LINKS + 1, 4 * self.regions.count + 4)
        cuts = bounds[cut_evenly(costs, tasks)] - bounds[0]
        return self._cut(self._nodes[bounds[0] : bounds[-1]], cuts)

    def _cut(self, nodes: np.ndarray, bounds: np.ndarray) -> Regions:
        """Make regions of these nodes. Their `degrees` are not yet weighted."""
        regions, links = self.regions, self._node_links[nodes]
        blocks = cut_subgraph(regions, nodes, self.labels, bounds)
        order = np.arange(len(nodes), dtype=np.int32)
        self.callback(blocks.release)
        return Regions(regions.engine, regions.inner, blocks, bounds, order, links, links * 1.0)


class _Ranking(NamedTuple):
    """The large components from the largest, then the small ones, then the tiny ones."""

    nodes: np.ndarray  # component by component, and in each by name, as in a file of its own
    bounds: np.ndarray  # of the components among those
    links: np.ndarray  # of each component
    large: int
    searched: int  # the large and the small


def _rank_components(
    regions: Regions, labels: np.ndarray, node_links: np.ndarray, least_links: float
) -> _Ranking:
    sizes, links = np.bincount(labels), np.bincount(labels, node_links) / 2
    if len(sizes) == 1:
        return _Ranking(np.arange(sizes[0], dtype=np.int32), offsets_of(sizes), links, 1, 1)
    ranked = np.lexsort((-links, sizes < _DIVISIBLE)).astype(np.int32)
    links, searched = links[ranked], int((sizes >= _DIVISIBLE).sum())
    largest = links[: min(searched, _LARGEST)]
    large = int(max((links >= _MANY_LINKS).sum(), (largest >= least_links).sum()))
    bounds, by_name = group_by(invert_order(ranked)[labels][regions.places], len(ranked))
    return _Ranking(regions.places[by_name], bounds, links, large, searched)


def _run_batch(batch: Region, tasks: list[tuple[int, Callable[[Regions], Output]]]) -> list[Output]:
    """Run the task of each component in turn. It comes with the component's number of nodes."""
    (offsets, neighbours, weights, degrees), done, end = batch.adjacency, [], 0
    for size, work in tasks:
        first, end = end, end + size
        links = slice(offsets[first], offsets[end])
        lists = offsets[first : end + 1] - offsets[first], neighbours[links] - np.int32(first)
        adjacency = Adjacency(*lists, weights[links], degrees[first:end])
        done.append(work(Regions.whole(adjacency, LocalEngine())))
    return done
