"""The way back from communities of nodes to communities of links."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.core.arrays import narrowed, owners, position
from lbh_spark.core.buffers import to_arrow, to_numpy
from lbh_spark.core.by_node import Marked
from lbh_spark.core.cover import Cover, masks_of, slot_of
from lbh_spark.core.dealing import Seen
from lbh_spark.core.detection import Detection, Links
from lbh_spark.core.jit import bare, kernel
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.core.tables import Table
from lbh_spark.core.tasks import Engine, Parts


class Census(NamedTuple):
    """The first three have an entry for each membership."""

    belonging: np.ndarray  # the share of the node's links that are labelled with it
    inside: np.ndarray  # the node's links to other members, however they are labelled
    inward: np.ndarray  # the strength of those
    neutral: int


class Drawing(NamedTuple):
    """A link lies at its community's centre, and a neutral one midway between its ends."""

    centres: np.ndarray  # float32 (communities, dimensions)
    places: np.ndarray  # float32 (nodes, dimensions)


def census_of(regions: Regions, cover: Cover, reported: Cover | None = None) -> Census:
    """Only the `reported` memberships count as members, if not all do."""
    shared = (Seen(cover), regions.tables(cover, cover.sizes), reported and Seen(reported))
    *arrays, neutral = zip(*regions.map(_census, shared), strict=True)
    belonging, inside, inward = map(np.concatenate, arrays)
    inward = inward if len(inward) else inside.astype(np.float32)
    return Census(belonging, inside.astype(np.int32), inward, sum(neutral) // 2)


def _census(region: Region, shared: tuple[Cover, Table, Cover | None]) -> Census:
    """Without strengths, `inward` would repeat `inside`, and is left empty."""
    seen, sizes, reported = shared
    marks = seen.communities
    if reported is not None:
        marks = reported.find(seen.nodes, seen.communities).astype(np.int32)
    belonging, inside, inward, labels = _labelled(region, Marked(seen, marks), sizes)
    inward = inward if len(region.evidence.counts) else inward[:0]
    return Census(belonging, narrowed(inside), inward, int((labels < 0).sum()))


@dataclass(frozen=True)
class LabelledLinks:
    """A graph's links with their communities. They stay with the regions."""

    regions: Regions
    cover: Cover
    reported: np.ndarray  # int32 (memberships,): the number that it is reported under, or -1
    drawing: Drawing | None = None

    @property
    def engine(self) -> Engine:
        return self.regions.engine

    def parts(self, ids: np.ndarray, columns: Sequence[pa.Array]) -> Parts:
        regions, cover, order = self.regions, self.cover, to_arrow(self.regions.order)
        marks = np.append(ids, np.int32(-1))[self.reported]
        drawn: list[Any] = [None, None]
        if self.drawing:
            centres = np.zeros((marks.max(initial=0) + 2, self.drawing.places.shape[1]), "f4")
            centres[ids] = self.drawing.centres
            places = self.drawing.places.take(regions.order, axis=0)
            drawn = [regions.tables(Cover(cover.offsets, marks), centres), Seen(places)]
        shared = (Seen(Marked(cover, marks)), regions.tables(cover, cover.sizes), *drawn)
        named = (Seen(column.take(order)) for column in columns)
        return regions.parts(_links, (*shared, Seen(regions.order), *named))

    def on_driver(self) -> np.ndarray:
        """The community of every link, in the order of the names."""
        ids = np.arange(self.reported.max(initial=-1) + 1, dtype=np.int32)
        numbers = to_arrow(np.arange(self.regions.node_count, dtype=np.int32))
        parts = self.parts(ids, [numbers]).collected()
        src = np.concatenate([to_numpy(own, np.int32)[links.src] for links, (own,) in parts])
        labels = np.concatenate([links.communities for links, _ in parts])
        return labels[np.argsort(src, kind="stable")]


def _links(region: Region, shared: tuple[Any, ...]) -> tuple[Links, list[pa.Array]]:
    """The links whose lower end is the region's, in the order of the names."""
    marked, sizes, centres, places, order, *columns = shared
    src, dst = owners(region.evidence.offsets), region.evidence.neighbours
    first, second = order[src], order[dst]
    slots = np.flatnonzero(first < second)
    slots = slots[np.argsort(first[slots].astype(np.int64) << 32 | second[slots])]
    links = Links(src[slots], dst[slots], _labelled(region, marked, sizes)[-1][slots], None)
    if places is None:
        return links, columns
    positions = (places.take(links.src, axis=0) + places.take(links.dst, axis=0)) / 2
    rows = centres.places(links.communities)
    held = np.flatnonzero((links.communities >= 0) & (rows < len(centres.rows)))
    positions[held] = centres.rows.take(rows[held], axis=0)
    return links._replace(positions=positions), columns


def _labelled(region: Region, seen: Marked, sizes: Table) -> tuple[np.ndarray, ...]:
    cover, reported = seen
    own = sizes.of(cover.communities[: cover.offsets[region.size]])
    near, far, inside, inward = _smallest(region.evidence, cover, own, reported)
    belonging = _evened_out(region.evidence, cover, near, far)
    reported = np.append(reported, np.int32(-1))
    return belonging, inside, inward, np.maximum(reported[near], reported[far])


def _smallest(
    evidence: Evidence, cover: Cover, sizes: np.ndarray, reported: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each link, its ends' memberships of the smallest community that holds both, or -1.

    Also each membership's links to the community's other members, and their strength. The
    `sizes` are those of the memberships' communities.
    """
    ends = np.full((2, len(evidence.neighbours)), -1, np.int32)
    found = (ends[0], ends[1], np.zeros(len(sizes), np.int32), np.zeros(len(sizes), np.float32))
    _find_smallest(evidence, cover, masks_of(cover), sizes, reported, found)
    return found


@bare
def _find_smallest(
    evidence: Evidence,
    cover: Cover,
    masks: np.ndarray,
    sizes: np.ndarray,
    reported: np.ndarray,
    filled: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (offsets, neighbours, counts, degrees), (starts, communities) = evidence, cover
    near, far, inside, inward = filled
    for node in range(len(degrees)):
        for link in range(offsets[node], offsets[node + 1]):
            if not masks[node] & masks[neighbours[link]]:
                continue
            few, many = np.int64(node), np.int64(neighbours[link])
            turned = starts[few + 1] - starts[few] > starts[many + 1] - starts[many]
            if turned:
                few, many = many, few
            for slot in range(starts[few], starts[few + 1]):
                found = slot_of(starts, communities, int(many), communities[slot])
                if found < 0:
                    continue
                own, theirs = (found, slot) if turned else (slot, found)
                if near[link] < 0 or sizes[own] < sizes[near[link]]:
                    near[link], far[link] = own, theirs
                if reported[theirs] >= 0:
                    inside[own] += 1
                    inward[own] += counts[link] if len(counts) else 1.0


@kernel
def _evened_out(evidence: Evidence, cover: Cover, near: np.ndarray, far: np.ndarray) -> np.ndarray:
    """A member left with no link in a community takes one that another can spare.

    Only links within the region change hands. Returns each membership's belonging.
    """
    offsets, neighbours, counts, degrees = evidence
    starts, communities = cover
    held = np.zeros(starts[len(degrees)] + 1, np.int32)
    for own in near:
        held[own] += 1
    for node in range(len(degrees)):
        for slot in range(starts[node], starts[node + 1]):
            for link in range(offsets[node], offsets[node + 1]):
                other = neighbours[link]
                if held[slot] > 0 or other >= len(degrees):
                    break
                theirs = slot_of(starts, communities, other, communities[slot])
                if theirs >= 0 and held[near[link]] > 1 and held[far[link]] > 1:
                    held[near[link]] -= 1
                    held[far[link]] -= 1
                    held[slot] += 1
                    held[theirs] += 1
                    back = position(neighbours, offsets[other], offsets[other + 1], node)
                    near[link] = far[back] = slot
                    far[link] = near[back] = theirs
    belonging = np.zeros(len(held))
    for node in range(len(degrees)):
        for link in range(offsets[node], offsets[node + 1]):
            belonging[near[link]] += counts[link] if len(counts) else 1.0
        for slot in range(starts[node], starts[node + 1]):
            belonging[slot] /= degrees[node]
    return belonging[:-1]


def on_driver(found: Detection) -> Detection:
    assert isinstance(found.links, LabelledLinks)
    return replace(found, links=found.links.on_driver())
