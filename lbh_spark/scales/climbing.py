"""One search from the finest scale to the coarsest. Each step starts from the one before."""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import components, label_count, owners
from lbh_spark.model.length import LINKS, NODES, VOLUME, saved_by_partition
from lbh_spark.search.blocks import Blocks
from lbh_spark.search.effort import Effort
from lbh_spark.search.footings import Footing
from lbh_spark.search.greedy import tight_groups
from lbh_spark.search.partitions import fitted, proposed, sharpened

_LEAST_TOP_RESOLUTION = 8.0
# The top rung is at most this many times too coarse for the median node's community.
_MOST_COARSER = 8
# The climb ends when two links' ends are this near as likely to share a community as a component.
_NEARLY_WHOLE = 0.75
# Blocks are joined once there are this many to a community, and at least _MANY_BLOCKS in all.
_FINE_GRAIN, _MANY_BLOCKS = 6, 1 << 14


class Found(NamedTuple):
    labels: np.ndarray  # int32, for the blocks of the footing
    sizes: np.ndarray
    saved: float  # nats


class Climb(NamedTuple):
    """Step s is at a resolution of 2 ** (s * octaves). The lists run from `top` downwards."""

    top: int
    unmerged: list[Found]  # the very same as in `merged`, where merging changed nothing
    merged: list[Found]
    whole: Found  # the connected components


def climbed(footing: Footing, shared: tuple[Effort, int]) -> Climb:
    blocks, effort, seed = footing.blocks, shared[0], shared[1] + (footing.replica << 40)
    group_of, volume = np.arange(blocks.size, dtype=np.int32), blocks.totals[:, VOLUME].sum()
    whole = components(blocks.size, owners(blocks.offsets), blocks.neighbours)
    enough = _NEARLY_WHOLE * _concentration(blocks, whole)
    proposal = sharpened(blocks, footing.start, seed)
    step = math.floor(math.floor(math.log2(_top_resolution(blocks, proposal))) / effort.octaves)
    unlisted = blocks.unlisted()

    def found(labels: np.ndarray) -> Found:
        return _found(blocks.totals_by(labels), labels[group_of], unlisted)

    climb = Climb(step, [], [], found(whole))
    while True:
        before, resolution = proposal, 2.0 ** (step * effort.octaves)
        for _ in range(effort.passes):
            seed += 1
            proposal = proposed(blocks, proposal, resolution, seed)
        if climb.merged and np.array_equal(before, proposal):
            unmerged, merged = climb.unmerged[-1], climb.merged[-1]
        else:
            sharp = sharpened(blocks, proposal, seed)
            merged = found(fitted(blocks, sharp, seed))
            unmerged = found(sharp) if label_count(sharp) > len(merged.sizes) else merged
        climb.unmerged.append(unmerged)
        climb.merged.append(merged)
        if step < 0 and _concentration(blocks, proposal) >= enough:
            return climb
        step -= 1
        if blocks.size > max(_FINE_GRAIN * label_count(proposal), _MANY_BLOCKS):
            groups = tight_groups(blocks, proposal, resolution / volume, seed)
            blocks, group_of, finer = blocks.contracted(groups), groups[group_of], proposal
            proposal = np.empty(blocks.size, np.int32)
            proposal[groups] = finer


def _top_resolution(blocks: Blocks, labels: np.ndarray) -> float:
    """That of the average link's community, unless a giant hides that most nodes' are small."""
    totals = blocks.totals_by(labels)
    volumes, nodes = totals[np.argsort(totals[:, VOLUME], kind="stable")].T[[VOLUME, NODES]]
    median = volumes[np.searchsorted(np.cumsum(nodes), nodes.sum() / 2)]
    by_node = float(volumes.sum() / max(median, 1.0)) / _MOST_COARSER
    by_link = float(volumes.sum() ** 2 / (volumes**2).sum())
    return max(by_link, by_node, _LEAST_TOP_RESOLUTION)


def _found(totals: np.ndarray, labels: np.ndarray, unlisted: np.ndarray) -> Found:
    """Links to partners too weak to be listed are taken to fall at random."""
    totals[:, LINKS] += np.bincount(labels, unlisted) ** 2 / max(2 * unlisted.sum(), 1)
    return Found(labels, totals[:, NODES].copy(), saved_by_partition(totals))


def _concentration(blocks: Blocks, labels: np.ndarray) -> float:
    """The chance that two random ends of links have the same label."""
    volumes = np.bincount(labels, blocks.totals[:, VOLUME])
    return float((volumes**2).sum() / volumes.sum() ** 2)
