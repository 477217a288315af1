"""`--min-size`, `--max-size` and `--communities`: hard limits, met by merges and splits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lbh_spark.errors import InputError
from lbh_spark.graph.components import Components
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level
from lbh_spark.graph.memberships.attachment import attach_all
from lbh_spark.graph.memberships.connectivity import find_pieces
from lbh_spark.graph.memberships.numbering import canonical_numbers
from lbh_spark.graph.memberships.parents import find_parents, replace_communities
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.stability import CLEAR, level_stability
from lbh_spark.options.bisection import bisect_communities
from lbh_spark.options.merging import merge_closest
from lbh_spark.options.placing import fill_room
from lbh_spark.options.shared_members import grow_to_size, share_hubs
from lbh_spark.run import Run
from lbh_spark.runtime.kernels.arrays import (
    invert_order,
    rank_within_labels,
    renumber,
)

# A cut leaves at most this share of a community together, so that few cuts are ever needed.
_LARGER_SIDE = 0.75
# Rounds of cuts that add no community, before a count is given up.
_TRIES = 3
# A component is minor if it has under this share of the nodes that each community would have. Where
# components outnumber the communities, the minor ones get none.
_MINOR = 0.25
_IDLE = "changed nothing: every community is within it"


class Limits(NamedTuple):
    min_size: int | None
    max_size: int | None
    communities: int | None
    overlapping: bool
    labels: Sequence[str]  # of the first communities, which are never cut or joined to each other


def apply_limits(components: Components, cover: Cover, below: Sequence[Level], run: Run) -> Cover:
    """Merge and split communities until they meet the limits. `below` are the finer levels."""
    config, regions = run.config, components.regions
    if not (config.communities or config.min_size or config.max_size):
        return cover
    labels = run.known.labels if run.known else ()
    limits = Limits(
        config.min_size, config.max_size, config.communities, config.allows_overlap, labels
    )
    fitting = _Fitting(regions, limits, config.seed)
    # Clear children are better parts for too large a community than a cut would make.
    below = [level for level in below if config.max_size and level.replicas]
    finer = [level.cover for level in below if level_stability(level) > CLEAR]
    cover, notes = _meet_limits(fitting, cover, finer, components.labels)
    for note in notes:
        if not (run.previous and _IDLE in note):  # the first night has said so
            run.note(note)
    return cover


def _meet_limits(
    fitting: "_Fitting", cover: Cover, finer: Sequence[Cover], component_of: np.ndarray
) -> tuple[Cover, list[str]]:
    """Return a cover within the limits, and notes on what was left out."""
    regions, limits, sizes = fitting.regions, fitting.limits, cover.sizes
    count = limits.communities
    idle = {
        f"--min-size {limits.min_size}": limits.min_size and sizes.min() >= fitting.least,
        f"--max-size {limits.max_size}": limits.max_size and sizes.max() <= fitting.most,
    }
    notes = [f"{flag} {_IDLE}" for flag in idle if idle[flag] and not count]
    cover = attach_all(regions, cover)
    sizes = cover.sizes
    if fitting.least <= sizes.min() <= sizes.max() <= fitting.most and count in (None, len(sizes)):
        return cover, notes
    cover = _drop_components(cover, component_of, fitting, notes)
    covered = cover.counts > 0
    cover = fitting.meet_sizes(fitting.replace_by_children(cover, finer))
    cover = fitting.meet_count(cover) if count else cover
    if cover.community_count == 0:
        raise InputError("--min-size and --max-size leave no community in this graph")
    cover = fill_room(regions, cover, fitting.most, covered)
    if lost := int((covered & (cover.counts == 0)).sum()):
        notes.append(f"left out {lost:,} nodes whose neighbours' communities have no room for them")
    return cover, notes


def _drop_components(
    cover: Cover, component_of: np.ndarray, fitting: "_Fitting", notes: list[str]
) -> Cover:
    """Leave out the components that can have no community, and count them in a note."""
    sizes, limits = np.bincount(component_of), fitting.limits
    count, labelled = limits.communities, len(limits.labels)
    if sizes.max() < fitting.least:
        raise InputError(
            f"--min-size {fitting.least} is above the largest component's {sizes.max():,} nodes"
        )
    kept = np.zeros(len(sizes), bool)
    kept[component_of[cover.nodes[cover.communities < labelled]]] = True
    gone, why = ~kept & (sizes < fitting.least), f"under --min-size {fitting.least}"
    others = np.flatnonzero(~kept & ~gone)
    if count and len(others):
        others = others[np.argsort(-sizes[others], kind="stable")]
        minor = sizes[others] < min(_MINOR * sizes[~gone].sum() / count, sizes[others[0]])
        if len(others) > count - labelled:
            gone[others[minor | (np.arange(len(others)) >= count - labelled)]] = True
            why = f"the smallest, since --communities {count} cannot give each one a community"
        elif minor.any():
            notes.append(
                f"small components take at least {minor.sum():,} of the {count:,} communities; "
                f"--min-size {sizes[others[minor]].max() + 1} leaves them out"
            )
    if gone.any():
        noun = "components" if gone.sum() > 1 else "component"
        notes.append(f"left out {gone.sum():,} {noun} with {sizes[gone].sum():,} nodes: {why}")
    return cover.keep(~gone[component_of[cover.nodes]]).compact()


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

    def replace_by_children(self, cover: Cover, finer: Sequence[Cover]) -> Cover:
        """Replace each community that is too large by its children at the levels below."""
        for level in finer:
            large = self._mark_unlabelled(cover) & (cover.sizes > self.most)
            parents = find_parents(cover, level)
            taken = np.append(large, False)[parents[level.communities]]
            arriving = level.keep(taken)
            large &= np.bincount(parents[arriving.communities], minlength=len(large)) > 0
            # Members that no child holds stay together.
            moved = large[cover.communities] & (arriving.counts > 0)[cover.nodes]
            cover = replace_communities(cover.keep(~moved), np.zeros(len(large), bool), arriving)
        return cover

    def meet_sizes(self, cover: Cover) -> Cover:
        """Bring every community within the limits on size, and drop duplicates."""
        self._check_labels(cover.sizes > self.most, f"more members than --max-size {self.most}")
        while (large := cover.sizes > self.most).any():
            cover = self._cut(cover, large, np.maximum(_LARGER_SIDE * cover.sizes, self.most), 0)
        apart = len(self.limits.labels)
        while (self._mark_small(cover)).any():
            cover = merge_closest(
                self.regions, cover, most=self.most, least=self.least, apart=apart
            )
            grown = cover
            if self.limits.overlapping:
                grown = grow_to_size(self.regions, cover, self._mark_small(cover), self.least)
            if len(grown.communities) == len(cover.communities):
                break
            cover = grown
        self._check_labels(self._mark_small(cover), f"fewer members than --min-size {self.least}")
        numbers = canonical_numbers(cover, cover.community_count, 1)
        first = np.zeros(len(numbers), bool)
        first[np.unique(numbers, return_index=True)[1]] = True
        return cover.keep(
            ((first & ~self._mark_small(cover)) | ~self._mark_unlabelled(cover))[cover.communities]
        ).compact()

    def meet_count(self, cover: Cover) -> Cover:
        count, tries = self.limits.communities or 0, 0
        while (lacking := count - cover.community_count) > 0 and tries < _TRIES:
            marked = self._mark_loosest(cover, lacking << tries, tries)
            most = np.minimum(_LARGER_SIDE * cover.sizes, cover.sizes - self.least)
            more = self.meet_sizes(self._cut(cover, marked, np.maximum(most, self.least), tries))
            if more.community_count > cover.community_count:
                cover, tries = more, 0
            else:
                tries += 1
        if cover.community_count > count:
            apart = len(self.limits.labels)
            cover = self.meet_sizes(
                merge_closest(self.regions, cover, most=self.most, count=count, apart=apart)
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

    def _mark_unlabelled(self, cover: Cover) -> np.ndarray:
        return np.arange(cover.community_count) >= len(self.limits.labels)

    def _mark_small(self, cover: Cover) -> np.ndarray:
        return (cover.sizes < self.least) & (
            self._mark_unlabelled(cover) | bool(self.limits.min_size)
        )

    def _check_labels(self, faulty: np.ndarray, fault: str) -> None:
        for label in np.flatnonzero(faulty[: len(self.limits.labels)]).tolist():
            raise InputError(f"--known gives the label {self.limits.labels[label]!r:.80} {fault}")

    def _mark_loosest(self, cover: Cover, count: int, turn: int) -> np.ndarray:
        """Mark the `count` communities whose two sides are least closely linked."""
        links = bisect_communities(self.regions, cover, self.seed + turn)
        sides = 2 * cover.communities + (links[:, 1] > links[:, 0])
        total = 2 * cover.community_count
        volumes = np.bincount(sides, links.sum(axis=1), total).reshape(-1, 2)
        distances = (volumes.prod(axis=1) + cover.sizes) / (
            np.bincount(cover.communities, links.min(axis=1)) + 1
        )
        # With overlap, the two sides can share members.
        smallest = self.least + 1 if self.limits.overlapping else 2 * self.least
        divisible = self._mark_unlabelled(cover) & (cover.sizes >= smallest)
        marked = np.zeros(len(distances), bool)
        marked[np.argsort(-distances * divisible, kind="stable")[:count]] = True
        return marked & divisible

    def _cut(self, cover: Cover, marked: np.ndarray, most: np.ndarray, turn: int) -> Cover:
        """Cut each marked one into two connected parts, or more if one would have over `most`."""
        if not marked.any():
            return cover
        own, most = cover.keep(marked[cover.communities]).compact(), most[marked]
        links = bisect_communities(self.regions, own, self.seed + turn)
        sides = links[:, 1] > links[:, 0]
        # Where that cut is too uneven or none shows, as in a clique, it is made at the median.
        ones = np.bincount(own.communities, sides)
        even = (np.maximum(ones, own.sizes - ones) <= most)[own.communities]
        order = np.argsort((links[:, 1] + 1) / (links.sum(axis=1) + 2), kind="stable")
        upper = (
            2 * rank_within_labels(own.communities[order])[invert_order(order)]
            >= own.sizes[own.communities]
        )
        sides = np.where(even, sides, upper)
        pieces = renumber(
            find_pieces(self.regions, Cover(own.offsets, 2 * own.communities + sides))
        )
        families = np.empty(pieces.max() + 1, np.int32)
        families[pieces] = own.communities
        parts = Cover.from_pairs(own.node_count, own.nodes, pieces)
        if self.limits.overlapping:
            few = (1 - _LARGER_SIDE) * own.sizes  # so few can go back to their hub's part
            parts, families = share_hubs(self.regions, own, parts, families, most, few)
        parts = merge_closest(self.regions, parts, most=most[families], count=2, families=families)
        return replace_communities(cover, marked, parts)
