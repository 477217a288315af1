"""Working on each connected part of a graph as if the file held nothing else."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from lbh_spark.core.arrays import even_cuts, group_by, label_count, offsets_of, renumber
from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Each, Own
from lbh_spark.core.region import Evidence, Region, Regions, inverse, side_by_side
from lbh_spark.core.tasks import Output
from lbh_spark.core.threads import LocalEngine
from lbh_spark.membership.connecting import parts_of
from lbh_spark.regions.cutting import links_within, recut, region_count
from lbh_spark.search.sampler import Sampler

# A full search costs a tenth of a second however small its graph. So it is for the parts with this
# many links, and for the few largest.
_MANY_LINKS, _LARGEST = 1 << 10, 16
# Fewer nodes than two triangles have are one community.
_DIVISIBLE = 6
# Links that are worth a task, where parts are packed together.
_TASK_LINKS = 1 << 14

Work = Callable[[Sampler, Any, Any], Output]


class Components(ExitStack):
    """The connected parts of each label. Leaving a `with` block frees what the engine holds.

    The *leading* ones, from the largest, get the full search. The *small* ones are searched
    together, and the *crumbs* not at all.
    """

    def __init__(self, sampler: Sampler, labels: np.ndarray, region_size: int) -> None:
        super().__init__()
        regions = self.regions = sampler.regions
        self.sampler, self.region_size = sampler, region_size
        self.part_of = renumber(parts_of(regions, Cover.of_labels(labels)))
        self.single = label_count(self.part_of) == 1
        self._links = regions.links if self.single else links_within(regions, self.part_of)
        self._nodes, bounds, links, count, searched = _ranked(regions, self.part_of, self._links)
        self.leading = [self._nodes[first:end] for first, end in pairwise(bounds[: count + 1])]
        self.small = self._nodes[bounds[count] : bounds[searched]]
        self.crumbs = self._nodes[bounds[searched] :]
        self.links = links[:count]
        self.dominated = bool(2 * self.links[:1].sum() > self.links.sum())  # by the first
        # One small tree among many smaller does not, though it is all that is searched.
        self.speaks_for_all = self.dominated and links[0] > min(links.sum() / 2, _MANY_LINKS)
        # These get regions of their own. Each of the others is part of one task's work.
        large = int(((self.links > region_size) | (2 * self.links > links.sum())).sum())
        try:
            self._own = [sampler] if self.single else list(map(self._alone, self.leading[:large]))
            self._packs = self._packed(bounds[large : count + 1], links[large:count] + _MANY_LINKS)
            self._small_packs = self._packed(bounds[count : searched + 1], links[count:searched])
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def each(self, work: Work[Output], items: Sequence[Any], shared: Any = None) -> list[Output]:
        """`work(its sampler, its item, shared)` for each leading part."""
        done = [work(own, item, shared) for own, item in zip(self._own, items, strict=False)]
        if self._packs is None:
            return done
        starts = offsets_of(np.array([len(nodes) for nodes in self.leading[len(self._own) :]]))
        items, firsts = items[len(self._own) :], np.searchsorted(starts, self._packs.bounds)
        own = [(starts[a : b + 1] - starts[a], items[a:b]) for a, b in pairwise(firsts)]
        job = (work, Each(own), shared, (self.sampler.overlapping, self.sampler.seed))
        return [*done, *chain(*self._packs.map(_each, job))]

    def of_small(self, work: Callable[[Region, Any], Output], shared: Any) -> list[Output]:
        """`work(pack, (the part of each of its nodes, shared))` for each pack of small parts."""
        if self._small_packs is None:
            return []
        return self._small_packs.map(work, (Own(self.part_of[self.small]), shared))

    def shares(self, cover: Cover) -> list[Cover]:
        """Each leading part's communities, numbered from 0."""
        return [cover if self.single else _renumbered(cover, nodes) for nodes in self.leading]

    def joined(self, leading: Sequence[Cover], small: Cover | None = None) -> Cover:
        """One cover of the graph. A crumb is a community, and so is a small part by default."""
        if self.single:
            return leading[0]
        rest = (self.small, self.crumbs)
        whole, crumbs = (Cover.of_labels(renumber(self.part_of[nodes])) for nodes in rest)
        cover = side_by_side([*leading, whole if small is None else small, crumbs])
        return cover.picked(inverse(self._nodes))

    def _alone(self, nodes: np.ndarray) -> Sampler:
        count = region_count(int(self._links[nodes].sum()) // 2, self.region_size)
        if count > 1:
            nodes.sort()  # in place, and as the regions have them, so that few links are cut
        own = self._recut(nodes, even_cuts(self._links[nodes], count))
        return replace(self.sampler, regions=own.measured() if self.regions.weighted else own)

    def _packed(self, bounds: np.ndarray, costs: np.ndarray) -> Regions | None:
        """Whole parts, side by side in regions that have no halo."""
        if len(costs) == 0:
            return None
        tasks = min(int(costs.sum()) // _TASK_LINKS + 1, 4 * self.regions.count + 4)
        cuts = bounds[even_cuts(costs, tasks)] - bounds[0]
        return self._recut(self._nodes[bounds[0] : bounds[-1]], cuts)

    def _recut(self, nodes: np.ndarray, bounds: np.ndarray) -> Regions:
        """Its degrees are still to be measured, if links have strengths."""
        regions, links = self.regions, self._links[nodes]
        blocks = recut(regions, nodes, self.part_of, bounds)
        order = np.arange(len(nodes), dtype=np.int32)
        self.callback(blocks.release)
        return Regions(regions.engine, regions.inner, blocks, bounds, order, links, links * 1.0)


class _Ranking(NamedTuple):
    """The leading parts from the largest, then the small ones, then the crumbs."""

    nodes: np.ndarray  # part by part, and in each by name, as in a file of its own
    bounds: np.ndarray  # of the parts among those
    links: np.ndarray  # of each part
    leading: int
    searched: int  # the leading and the small


def _ranked(regions: Regions, part_of: np.ndarray, node_links: np.ndarray) -> _Ranking:
    sizes, links = np.bincount(part_of), np.bincount(part_of, node_links) / 2
    if len(sizes) == 1:
        return _Ranking(np.arange(sizes[0], dtype=np.int32), offsets_of(sizes), links, 1, 1)
    ranked = np.lexsort((-links, sizes < _DIVISIBLE)).astype(np.int32)
    links, searched = links[ranked], int((sizes >= _DIVISIBLE).sum())
    leading = max(int((links >= _MANY_LINKS).sum()), min(searched, _LARGEST))
    bounds, by_name = group_by(inverse(ranked)[part_of][regions.places], len(ranked))
    return _Ranking(regions.places[by_name], bounds, links, leading, searched)


def _renumbered(cover: Cover, nodes: np.ndarray) -> Cover:
    own = cover.picked(nodes)
    return Cover(own.offsets, np.unique(own.communities, return_inverse=True)[1].astype(np.int32))


def _each(pack: Region, job: tuple[Work[Any], tuple[np.ndarray, Any], Any, Any]) -> list[Any]:
    work, (starts, items), shared, search = job
    (offsets, neighbours, counts, degrees), done = pack.evidence, []
    for (first, end), item in zip(pairwise(starts.tolist()), items, strict=True):
        links = slice(offsets[first], offsets[end])
        own = offsets[first : end + 1] - offsets[first], neighbours[links] - np.int32(first)
        regions = Regions.of(Evidence(*own, counts[links], degrees[first:end]), LocalEngine())
        done.append(work(Sampler(regions, *search), item, shared))
    return done
