"""`--min-size`, `--max-size` and `--communities`: hard limits, met by merges and splits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import gathered, offsets_of, owners, renumber
from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Own
from lbh_spark.core.region import Region, Regions, inverse
from lbh_spark.errors import InputError
from lbh_spark.membership.attaching import attached, joined_by
from lbh_spark.membership.connecting import parts_of
from lbh_spark.membership.numbering import canonical_numbers
from lbh_spark.scales.merging import merged_down
from lbh_spark.scales.nesting import parents_in, replaced
from lbh_spark.search.bisection import links_by_side

# A cut leaves at most this share of a community together, so that few cuts are ever needed.
_LARGER_SIDE = 0.75
# Rounds of cuts that add no community, before a count is given up.
_TRIES = 3
# Where components outnumber the communities, one gets none if it has under this share of the nodes
# that each would have.
_MINOR = 0.25


class Limits(NamedTuple):
    min_size: int | None
    max_size: int | None
    communities: int | None
    overlapping: bool
    labels: Sequence[str]  # of the first communities, which are never cut or joined to each other


def within(
    regions: Regions,
    cover: Cover,
    finer: Sequence[Cover],
    part_of: np.ndarray,
    limits: Limits,
    seed: int,
) -> tuple[Cover, list[str]]:
    """With notes on what was left out. `finer` are the levels below, and `part_of` gives each
    node's component."""
    fitting, sizes, count = _Fitting(regions, limits, seed), cover.sizes, limits.communities
    idle = {
        f"--min-size {limits.min_size}": limits.min_size and sizes.min() >= fitting.least,
        f"--max-size {limits.max_size}": limits.max_size and sizes.max() <= fitting.most,
    }
    notes = [
        f"{flag} changed nothing: every community is within it"
        for flag in idle
        if idle[flag] and not count
    ]
    while len((more := attached(regions, cover)).communities) > len(cover.communities):
        cover, sizes = more, more.sizes
    if fitting.least <= sizes.min() <= sizes.max() <= fitting.most and count in (None, len(sizes)):
        return cover, notes
    cover = _without_parts(cover, part_of, fitting, notes)
    covered = np.diff(cover.offsets) > 0
    cover = fitting.sized(fitting.by_children(cover, finer))
    cover = fitting.counted(cover) if count else cover
    if cover.community_count == 0:
        raise InputError("--min-size and --max-size leave no community in this graph")
    if lost := int((covered & (np.diff(cover.offsets) == 0)).sum()):
        notes.append(f"left out {lost:,} nodes whose neighbours' communities have no room for them")
    return cover, notes


def _without_parts(
    cover: Cover, part_of: np.ndarray, fitting: "_Fitting", notes: list[str]
) -> Cover:
    """Without the components that can have no community, which are counted."""
    sizes, limits = np.bincount(part_of), fitting.limits
    count, labelled = limits.communities, len(limits.labels)
    if sizes.max() < fitting.least:
        raise InputError(
            f"--min-size {fitting.least} is above the largest component's {sizes.max():,} nodes"
        )
    kept = np.zeros(len(sizes), bool)
    kept[part_of[cover.nodes[cover.communities < labelled]]] = True
    gone, why = ~kept & (sizes < fitting.least), f"under --min-size {fitting.least}"
    others = np.flatnonzero(~kept & ~gone)
    if count and len(others) > count - labelled:
        others = others[np.argsort(-sizes[others], kind="stable")]
        major = sizes[others] >= min(_MINOR * sizes[~gone].sum() / count, sizes[others[0]])
        gone[others[~major | (np.arange(len(others)) >= count - labelled)]] = True
        why = f"the smallest, since --communities {count} cannot give each one a community"
    if gone.any():
        noun = "components" if gone.sum() > 1 else "component"
        notes.append(f"left out {gone.sum():,} {noun} with {sizes[gone].sum():,} nodes: {why}")
    return cover.keeping(~gone[part_of[cover.nodes]]).compacted()


@dataclass(frozen=True)
class _Fitting:
    regions: Regions
    limits: Limits
    seed: int

    @property
    def least(self) -> int:
        return self.limits.min_size or 2

    @property
    def most(self) -> float:
        return self.limits.max_size or math.inf

    def by_children(self, cover: Cover, finer: Sequence[Cover]) -> Cover:
        """A community that is too large gives way to those that it has at the levels below."""
        for level in finer:
            large = self._free(cover) & (cover.sizes > self.most)
            parents = parents_in(cover, level)
            taken = np.append(large, False)[parents[level.communities]]
            arriving = level.keeping(taken)
            large &= np.bincount(parents[arriving.communities], minlength=len(large)) > 0
            # Members that no child holds stay together.
            moved = large[cover.communities] & (np.diff(arriving.offsets) > 0)[cover.nodes]
            cover = replaced(cover.keeping(~moved), np.zeros(len(large), bool), arriving)
        return cover

    def sized(self, cover: Cover) -> Cover:
        """Every community within the limits on size, and no two alike."""
        self._check_labels(cover.sizes > self.most, f"more members than --max-size {self.most}")
        while (large := cover.sizes > self.most).any():
            cover = self._cut(cover, large, np.maximum(_LARGER_SIDE * cover.sizes, self.most), 0)
        apart = len(self.limits.labels)
        while (self._small(cover)).any():
            cover = merged_down(self.regions, cover, most=self.most, least=self.least, apart=apart)
            grown = self._grown(cover) if self.limits.overlapping else cover
            if len(grown.communities) == len(cover.communities):
                break
            cover = grown
        self._check_labels(self._small(cover), f"fewer members than --min-size {self.least}")
        numbers = canonical_numbers(cover, cover.community_count, 1)
        first = np.zeros(len(numbers), bool)
        first[np.unique(numbers, return_index=True)[1]] = True
        return cover.keeping(
            ((first & ~self._small(cover)) | ~self._free(cover))[cover.communities]
        ).compacted()

    def counted(self, cover: Cover) -> Cover:
        count, tries = self.limits.communities or 0, 0
        while (lacking := count - cover.community_count) > 0 and tries < _TRIES:
            marked = self._thinnest(cover, lacking << tries, tries)
            most = np.minimum(_LARGER_SIDE * cover.sizes, cover.sizes - self.least)
            more = self.sized(self._cut(cover, marked, np.maximum(most, self.least), tries))
            cover, tries = (
                (more, 0) if more.community_count > cover.community_count else (cover, tries + 1)
            )
        if cover.community_count > count:
            apart = len(self.limits.labels)
            cover = self.sized(
                merged_down(self.regions, cover, most=self.most, count=count, apart=apart)
            )
        if cover.community_count < count:
            raise InputError(
                f"--communities {count} cannot be had: no more than {cover.community_count:,} were "
                f"found that are connected and have {self.least} nodes or more"
            )
        if cover.community_count > count:
            cause = "--max-size" if self.limits.max_size else "--known"
            raise InputError(
                f"--communities {count} cannot be had: {cause} leaves "
                f"{cover.community_count:,} or more"
            )
        return cover

    def _free(self, cover: Cover) -> np.ndarray:
        return np.arange(cover.community_count) >= len(self.limits.labels)

    def _small(self, cover: Cover) -> np.ndarray:
        return (cover.sizes < self.least) & (self._free(cover) | bool(self.limits.min_size))

    def _check_labels(self, faulty: np.ndarray, fault: str) -> None:
        for label in np.flatnonzero(faulty[: len(self.limits.labels)]).tolist():
            raise InputError(f"--known gives the label {self.limits.labels[label]!r:.80} {fault}")

    def _thinnest(self, cover: Cover, count: int, turn: int) -> np.ndarray:
        """The communities whose two sides are least closely tied."""
        links = links_by_side(self.regions, cover, self.seed + turn)
        sides, total = (
            2 * cover.communities + (links[:, 1] > links[:, 0]),
            2 * cover.community_count,
        )
        volumes = np.bincount(sides, links.sum(axis=1), total).reshape(-1, 2)
        distances = (volumes.prod(axis=1) + cover.sizes) / (
            np.bincount(cover.communities, links.min(axis=1)) + 1
        )
        # With overlap, the two sides can share members.
        smallest = self.least + 1 if self.limits.overlapping else 2 * self.least
        divisible = self._free(cover) & (cover.sizes >= smallest)
        marked = np.zeros(len(distances), bool)
        marked[np.argsort(-distances * divisible, kind="stable")[:count]] = True
        return marked & divisible

    def _cut(self, cover: Cover, marked: np.ndarray, most: np.ndarray, turn: int) -> Cover:
        """Each marked one in two connected parts, or in more if one would have over `most`."""
        if not marked.any():
            return cover
        own, most = cover.keeping(marked[cover.communities]).compacted(), most[marked]
        links = links_by_side(self.regions, own, self.seed + turn)
        sides = links[:, 1] > links[:, 0]
        # Where that cut is too uneven or none shows, as in a clique, it is made at the median.
        ones = np.bincount(own.communities, sides)
        even = (np.maximum(ones, own.sizes - ones) <= most)[own.communities]
        order = np.argsort((links[:, 1] + 1) / (links.sum(axis=1) + 2), kind="stable")
        upper = 2 * _ranks(own.communities[order])[inverse(order)] >= own.sizes[own.communities]
        sides = np.where(even, sides, upper)
        pieces = renumber(parts_of(self.regions, Cover(own.offsets, 2 * own.communities + sides)))
        families = np.empty(pieces.max() + 1, np.int32)
        families[pieces] = own.communities
        parts = Cover.from_pairs(own.node_count, own.nodes, pieces)
        parts = merged_down(self.regions, parts, most=most[families], count=2, families=families)
        return replaced(cover, marked, parts)

    def _grown(self, cover: Cover) -> Cover:
        """A small community that cannot merge shares the neighbours that it has most links to."""
        small = cover.keeping(self._small(cover)[cover.communities])
        keys, links = np.unique(
            self.regions.joined(_reached, (Own(small), self.least)), return_counts=True
        )
        nodes, communities = keys >> 32, (keys & 0xFFFFFFFF).astype(np.int32)
        new = np.flatnonzero(cover.find(nodes, communities) < 0)
        new = new[np.argsort(-links[new], kind="stable")]
        new = new[_ranks(communities[new]) < (self.least - cover.sizes)[communities[new]]]
        return joined_by(cover, [np.column_stack((nodes[new], communities[new]))])


def _ranks(labels: np.ndarray) -> np.ndarray:
    """How many with the same label come before each."""
    order, ranks = np.argsort(labels, kind="stable"), np.empty(len(labels), np.int64)
    ranks[order] = np.arange(len(labels)) - offsets_of(np.bincount(labels))[labels[order]]
    return ranks


def _reached(region: Region, shared: tuple[Cover, int]) -> np.ndarray:
    """Keys of each membership's community with its node's first neighbours."""
    own = shared[0]
    starts, slots = gathered(region.evidence.offsets, own.nodes)
    holders = owners(starts)
    first = np.arange(len(slots)) - starts[holders] < shared[1]
    nodes = region.nodes[region.evidence.neighbours[slots[first]]]
    return nodes.astype(np.int64) << 32 | own.communities[holders[first]]
