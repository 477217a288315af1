"""A graph whose vertices are blocks of nodes, so that one move can shift a whole block."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lbh_spark.core.arrays import (
    gathered,
    group_by,
    label_count,
    largest,
    offsets_of,
    owners,
    widest,
)
from lbh_spark.core.jit import kernel, unsigned
from lbh_spark.core.region import Evidence
from lbh_spark.model.length import LINKS, NODES, SQUARES, VOLUME

_ROUNDING = 1e-5  # of a sum of float32


class Blocks(NamedTuple):
    """Those of a region may have neighbours in its halo, which labels must then take in."""

    offsets: np.ndarray  # int64 (blocks + 1,)
    neighbours: np.ndarray  # int32: the other blocks that each is linked to
    weights: np.ndarray  # float32: the links between the two
    totals: np.ndarray  # float64 (blocks, 4): NODES, VOLUME, SQUARES, and LINKS inside

    @classmethod
    def of(cls, evidence: Evidence) -> "Blocks":
        """Each node is a block."""
        offsets, neighbours, counts, degrees = evidence
        totals = np.zeros((len(degrees), 4))
        totals[:, NODES], totals[:, VOLUME], totals[:, SQUARES] = 1, degrees, degrees**2
        weights = counts if len(counts) else np.ones(len(neighbours), np.float32)
        return cls(offsets, neighbours, weights, totals)

    @classmethod
    def between(
        cls,
        left: np.ndarray,
        right: np.ndarray,
        links: np.ndarray,
        totals: np.ndarray,
        mirrored: bool = False,
    ) -> "Blocks":
        """From pairs that may repeat. If `mirrored`, either block may report the same links."""
        one_way = sparse.csr_array((links, (left, right)), (len(totals),) * 2, dtype=np.float32)
        ties = one_way.maximum(one_way.T) if mirrored else one_way + one_way.T
        return cls(
            ties.indptr.astype(np.int64), ties.indices.astype("i4", copy=False), ties.data, totals
        )

    @property
    def size(self) -> int:
        return len(self.totals)

    def unlisted(self) -> np.ndarray:
        """Each block's links to others that are not among its neighbours here."""
        listed = np.bincount(owners(self.offsets), self.weights, self.size)
        rest = self.totals[:, VOLUME] - 2 * self.totals[:, LINKS] - listed
        return np.where(rest > _ROUNDING * self.totals[:, VOLUME], rest, 0)

    def contracted(self, labels: np.ndarray) -> "Blocks":
        """The blocks of each label become one. Labels run from 0 without gaps."""
        own = labels[: self.size]
        return Blocks(*_contracted(self, labels, *group_by(own, label_count(own))))

    def among(self, blocks: np.ndarray, places: np.ndarray) -> "Blocks":
        """These blocks, and the ties between them. `places` gives each its position, and all other
        blocks a number out of that range."""
        offsets, slots = gathered(self.offsets, blocks)
        others = places[self.neighbours[slots]]
        kept = (others >= 0) & (others < len(blocks))
        ties = offsets_of(kept)[offsets], others[kept], self.weights[slots[kept]]
        return Blocks(*ties, self.totals[blocks])

    def strongest(self, rooms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each block's heaviest ties, as many as it has room for, as pairs with their links."""
        return _strongest(self, rooms)

    def totals_by(self, labels: np.ndarray) -> np.ndarray:
        return _totals_by(self, labels, label_count(labels[: self.size]))


@kernel
def _contracted(
    blocks: Blocks, labels: np.ndarray, starts: np.ndarray, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    offsets, neighbours, weights, parts = blocks
    count = len(starts) - 1
    ends, totals = np.zeros(count + 1, np.int64), np.zeros((count, 4))
    pull = np.zeros(largest(labels) + 1)
    others, links = np.empty(len(weights) + 1, np.int32), np.empty(len(weights), np.float32)
    filled = 0
    for own in range(count):
        pull[own] = 1.0  # never 0, so that it is not listed as its own neighbour
        for block in members[starts[own] : starts[own + 1]]:
            for column in range(4):
                totals[own, column] += parts[block, column]
            for slot in range(np.uint64(offsets[block]), np.uint64(offsets[block + 1])):
                other = others[filled] = unsigned(labels[unsigned(neighbours[slot])])
                filled += pull[other] == 0
                pull[other] += weights[slot]
        totals[own, LINKS] += (pull[own] - 1) / 2
        pull[own] = 0
        for slot in range(ends[own], filled):
            links[slot], pull[others[slot]] = pull[others[slot]], 0
        ends[own + 1] = filled
    return ends, others[:filled], links[:filled], totals


@kernel
def _totals_by(blocks: Blocks, labels: np.ndarray, count: int) -> np.ndarray:
    offsets, neighbours, weights, parts = blocks
    totals = np.zeros((count, 4))
    for block, own in enumerate(labels[: len(parts)]):
        inside = 0.0
        for slot in range(np.uint64(offsets[block]), np.uint64(offsets[block + 1])):
            inside += weights[slot] * (labels[unsigned(neighbours[slot])] == own)
        for column in range(4):
            totals[own, column] += parts[block, column]
        totals[own, LINKS] += inside / 2
    return totals


@kernel
def _strongest(blocks: Blocks, rooms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    offsets, neighbours, weights, totals = blocks
    left, slots, filled = np.empty_like(neighbours), np.empty(len(neighbours), np.int64), 0
    best = np.empty(widest(offsets), np.float32)
    for block in range(len(totals)):
        start, end = offsets[block], offsets[block + 1]
        room, floor = min(rooms[block], end - start), 0.0
        if room < end - start:
            floor = _least_of_best(weights[start:end], best[:room])
        for level in range(2):  # those above the floor, then as many as fit of those on it
            for slot in range(start, end):
                if room and (weights[slot] == floor if level else weights[slot] > floor):
                    left[filled], slots[filled] = block, slot
                    filled, room = filled + 1, room - 1
    return left[:filled], neighbours[slots[:filled]], weights[slots[:filled]]


@kernel
def _least_of_best(weights: np.ndarray, best: np.ndarray) -> float:
    """Of as many as `best` has room for. Most weights are equal, and cost one comparison."""
    best[:] = 0
    for weight in weights:
        place = 0
        while place < len(best) and best[place] < weight:
            best[max(place - 1, 0)] = best[place]
            place += 1
        if place:
            best[place - 1] = weight
    return best[0]
