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

# Labels for the blocks of a footing, before and after merging. They are one array if none merged.
Step = tuple[np.ndarray, np.ndarray]


class Flight(NamedTuple):
    """Some steps, on a footing that may be only a piece of the graph."""

    footing: Footing
    top: int  # step s is at a resolution of 2 ** (s * octaves)
    last: int | None = None  # None goes on until the communities are the components
    copies: float = 1.0  # of its volume that the graph has


class Flown(NamedTuple):
    steps: list[Step]  # from the top
    groups: np.ndarray  # tight groups of its blocks, which a further flight can start from
    proposal: np.ndarray  # for those groups


class Found(NamedTuple):
    labels: np.ndarray  # int32, for the blocks of the footing
    sizes: np.ndarray
    saved: float  # nats


class Climb(NamedTuple):
    top: int
    steps: list[Step]
    found: list[tuple[Found, Found]]  # the whole, and then each step; a replica's are not judged


def climbed(footing: Footing, shared: tuple[Effort, int]) -> Climb:
    """In one flight."""
    proposal = sharpened(footing.blocks, footing.start, _seed(footing, shared[1]))
    top = top_step(footing.blocks, proposal, shared[0])
    steps = flown(Flight(footing._replace(start=proposal), top), shared).steps
    return judged(footing, top, steps)


def flown(flight: Flight, shared: tuple[Effort, int]) -> Flown:
    (footing, step, last, copies), effort = flight, shared[0]
    blocks, proposal, seed = footing.blocks, footing.start, _seed(footing, shared[1])
    group_of, volume = np.arange(blocks.size, dtype=np.int32), blocks.totals[:, VOLUME].sum()
    enough, steps = _NEARLY_WHOLE * _concentration(blocks, _whole(blocks)), list[Step]()
    while True:
        before, resolution = proposal, 2.0 ** (step * effort.octaves) / copies
        for _ in range(effort.passes):
            seed += 1
            proposal = proposed(blocks, proposal, resolution, seed)
        if steps and np.array_equal(before, proposal):
            steps.append(steps[-1])
        else:
            sharp = sharpened(blocks, proposal, seed, copies)
            merged = fitted(blocks, sharp, seed, copies)[group_of]
            steps.append((sharp[group_of] if sharp.max() > merged.max() else merged, merged))
        if last is None and step < 0 and _concentration(blocks, proposal) >= enough:
            return Flown(steps, group_of, proposal)
        if step == last or blocks.size > max(_FINE_GRAIN * label_count(proposal), _MANY_BLOCKS):
            groups = tight_groups(blocks, proposal, resolution / volume, seed)
            blocks, group_of, finer = blocks.contracted(groups), groups[group_of], proposal
            proposal = np.empty(blocks.size, np.int32)
            proposal[groups] = finer
        if step == last:
            return Flown(steps, group_of, proposal)
        step -= 1


def judged(footing: Footing, top: int, steps: list[Step]) -> Climb:
    if footing.replica:
        return Climb(top, steps, [])
    blocks, known = footing.blocks, dict[int, Found]()
    unlisted, whole = blocks.unlisted(), _whole(blocks)

    def found(labels: np.ndarray) -> Found:
        if id(labels) not in known:
            known[id(labels)] = _found(blocks.totals_by(labels), labels, unlisted)
        return known[id(labels)]

    return Climb(top, steps, [(found(one), found(other)) for one, other in [(whole,) * 2, *steps]])


def top_step(blocks: Blocks, labels: np.ndarray, effort: Effort) -> int:
    """That of the average link's community, unless a giant hides that most nodes' are small."""
    volumes, nodes = (np.bincount(labels, blocks.totals[:, at]) for at in (VOLUME, NODES))
    order = np.argsort(volumes, kind="stable")
    median = volumes[order[np.searchsorted(np.cumsum(nodes[order]), nodes.sum() / 2)]]
    by_node = float(volumes.sum() / max(median, 1.0)) / _MOST_COARSER
    by_link = float(volumes.sum() ** 2 / (volumes**2).sum())
    octave = math.floor(math.log2(max(by_link, by_node, _LEAST_TOP_RESOLUTION)))
    return math.floor(octave / effort.octaves)


def _seed(footing: Footing, seed: int) -> int:
    return seed + (footing.replica << 40)


def _whole(blocks: Blocks) -> np.ndarray:
    return components(blocks.size, owners(blocks.offsets), blocks.neighbours)


def _found(totals: np.ndarray, labels: np.ndarray, unlisted: np.ndarray) -> Found:
    """Links to partners too weak to be listed are taken to fall at random."""
    totals[:, LINKS] += np.bincount(labels, unlisted) ** 2 / max(2 * unlisted.sum(), 1)
    return Found(labels, totals[:, NODES].copy(), saved_by_partition(totals))


def _concentration(blocks: Blocks, labels: np.ndarray) -> float:
    """The chance that two random ends of links have the same label."""
    volumes = np.bincount(labels, blocks.totals[:, VOLUME])
    return float((volumes**2).sum() / volumes.sum() ** 2)
