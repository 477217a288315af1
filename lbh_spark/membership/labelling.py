"""The way back from communities of nodes to communities of links."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import owners, position
from lbh_spark.core.cover import Cover, slot_of
from lbh_spark.core.detection import Detection, Links
from lbh_spark.core.jit import kernel
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.core.tasks import Parts


class Labelling(NamedTuple):
    """All that a region needs to label its links."""

    cover: Cover
    sizes: np.ndarray  # of its communities
    reported: np.ndarray  # int32 (memberships,): the number that it is reported under, or -1

    @classmethod
    def of(cls, cover: Cover) -> "Labelling":
        return cls(cover, cover.sizes, cover.communities)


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


def census_of(regions: Regions, labelling: Labelling) -> Census:
    *arrays, neutral = zip(*regions.map(_census, labelling), strict=True)
    belonging, inside, inward = map(np.concatenate, arrays)
    return Census(belonging, inside, inward, sum(neutral) // 2)


def _census(region: Region, labelling: Labelling) -> Census:
    belonging, inside, inward, labels = _labelled(region, labelling)
    return Census(belonging, inside, inward, int((labels < 0).sum()))


def links_of(region: Region, shared: tuple[Labelling, np.ndarray, Drawing | None]) -> Links:
    """The links whose lower end is the region's, in the order of the names."""
    labelling, order, drawing = shared
    labels, nodes = _labelled(region, labelling)[-1], region.seen(order)
    src, dst = nodes[owners(region.evidence.offsets)], nodes[region.evidence.neighbours]
    slots = np.flatnonzero(src < dst)
    slots = slots[np.argsort(src[slots].astype(np.int64) << 32 | dst[slots])]
    links = Links(src[slots], dst[slots], labels[slots], None)
    if drawing is None:
        return links
    positions, held = (
        (drawing.places[links.src] + drawing.places[links.dst]) / 2,
        labels[slots] >= 0,
    )
    positions[held] = drawing.centres[links.communities[held]]
    return links._replace(positions=positions)


def link_labels(links: Parts) -> np.ndarray:
    """The community of every link, in the order of the names, on the driver."""
    parts = links.collected()
    src, labels = (np.concatenate([part[column] for part in parts]) for column in (0, 2))
    return labels[np.argsort(src, kind="stable")]


def _labelled(region: Region, labelling: Labelling) -> tuple[np.ndarray, ...]:
    cover, slots = labelling.cover.of_nodes(region.nodes)
    reported = labelling.reported[slots]
    near, far, inside, inward = _smallest(region.evidence, cover, labelling.sizes, reported)
    belonging = _evened_out(region.evidence, cover, near, far)
    reported = np.append(reported, np.int32(-1))
    return belonging, inside, inward, np.maximum(reported[near], reported[far])


@kernel
def _smallest(
    evidence: Evidence, cover: Cover, sizes: np.ndarray, reported: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each link, its ends' memberships of the smallest community that holds both, or -1.

    Also each membership's links to the community's other members, and their strength.
    """
    offsets, neighbours, counts, degrees = evidence
    starts, communities = cover
    near, far = np.full(len(neighbours), -1, np.int32), np.full(len(neighbours), -1, np.int32)
    inside, inward = (
        np.zeros(starts[len(degrees)], np.int32),
        np.zeros(starts[len(degrees)], np.float32),
    )
    for node in range(len(degrees)):
        for link in range(offsets[node], offsets[node + 1]):
            few, many = np.int64(node), np.int64(neighbours[link])
            turned = starts[few + 1] - starts[few] > starts[many + 1] - starts[many]
            if turned:
                few, many = many, few
            for slot in range(starts[few], starts[few + 1]):
                found = slot_of(starts, communities, int(many), communities[slot])
                if found < 0:
                    continue
                own, theirs = (found, slot) if turned else (slot, found)
                if near[link] < 0 or sizes[communities[own]] < sizes[communities[near[link]]]:
                    near[link], far[link] = own, theirs
                if reported[theirs] >= 0:
                    inside[own] += 1
                    inward[own] += counts[link] if len(counts) else 1.0
    return near, far, inside, inward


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
    assert isinstance(found.links, Parts)
    return replace(found, links=link_labels(found.links))
