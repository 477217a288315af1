"""A Markov chain over covers. Chance moves let it leave the local optima that trap a greedy fit."""

import numpy as np
from scipy.special import gammaln

from lbh_spark.arrays import even_cuts
from lbh_spark.cover import Cover
from lbh_spark.jit import kernel
from lbh_spark.machine import prefetch
from lbh_spark.refinement.clumping import surcharges
from lbh_spark.refinement.model import (
    INSIDE,
    ROW_WIDTH,
    SIZE,
    VOLUME,
    Evidence,
    rows_of,
)
from lbh_spark.refinement.moves import Parameters, resample
from lbh_spark.refinement.voting import Poll
from lbh_spark.tasks import Engine

# The nodes of a batch move at once, each seeing the cover as it was, so threads change nothing.
# With fewer batches, neighbours too often move past each other.
_BATCHES = 8
# Some background must remain, or one stray link would force a membership.
_MOST_COHESION = 0.98
# The surcharges follow the cover every so many sweeps. They drift slowly, and cost a sweep's time.
_REPRICING = 4


class Chain:
    def __init__(
        self,
        evidence: Evidence,
        triangles: np.ndarray,
        cover: Cover,
        most: int,
        seed: int,
        engine: Engine,
    ) -> None:
        self._evidence, self._triangles, self._most = evidence, triangles, most
        self._seed, self._engine, self._sweeps = seed, engine, 0
        self._batches = self._batched(np.arange(cover.node_count, dtype=np.int32))
        self._cohesion, self._surcharges = 0.7, np.zeros(cover.node_count)
        self._rows = rows_of(cover)
        self._anchors = _anchors(evidence, self._rows, cover.sizes)
        self._inside = np.zeros(self._rows.shape, np.float32)
        self._tallies = np.zeros((cover.community_count, 3))
        _guess(self._rows, self._evidence.degrees, self._cohesion, self._inside, self._tallies)
        self._sweep(0)

    def advance(self, sweeps: int) -> None:
        for _ in range(sweeps):
            self._sweep(2 if self._most > 1 else 1)
            if self._most > 1 and self._sweeps % _REPRICING == 0:
                self.reprice()

    def reprice(self) -> None:
        self._surcharges = surcharges(self._evidence, self._rows, self._tallies, self._triangles)

    def poll(self, sweeps: int) -> Poll:
        poll = Poll(len(self._rows))
        for _ in range(sweeps):
            self.advance(1)
            poll.count(self._rows)
        return poll

    def _batched(self, nodes: np.ndarray) -> list[list[np.ndarray]]:
        """The nodes in batches, each cut into a run for each thread."""
        batches = []
        for batch in range(min(_BATCHES, len(nodes))):
            own = nodes[batch::_BATCHES].copy()
            costs = self._evidence.offsets[own + 1] - self._evidence.offsets[own] + 4
            cuts = even_cuts(costs, self._engine.block_count(8 * int(costs.sum())))
            batches.append(np.split(own, cuts[1:-1]))
        return batches

    def _sweep(self, moves: int) -> None:
        self._sweeps += 1
        model = self._parameters()

        def work(nodes: np.ndarray, _: None) -> tuple[np.ndarray, np.ndarray]:
            return resample(
                nodes, self._evidence, self._rows, model, moves, self._seed, self._sweeps
            )

        state = (self._evidence.degrees, self._anchors, self._rows, self._inside, self._tallies)
        for batch in self._batches:
            for nodes, moved in zip(batch, self._engine.map(work, batch), strict=True):
                _apply(nodes, *moved, *state)

    def _parameters(self) -> Parameters:
        volume = self._evidence.volume
        totals = self._tallies.sum(axis=0)
        self._cohesion = float(np.clip(2 * totals[INSIDE] / volume, 0.01, _MOST_COHESION))
        counts = np.arange(ROW_WIDTH)
        # The added tail leaves room for counts that no node has yet.
        seen = np.bincount(self._rows[:, 0], minlength=ROW_WIDTH) + 0.3**counts
        prior = np.log(seen / seen.sum()) + gammaln(counts + 1)
        background = (1 - self._cohesion) / volume
        memberships = max(float(totals[SIZE]), 1.0)
        return Parameters(
            self._tallies,
            self._cohesion,
            background,
            memberships,
            prior,
            self._most,
            self._surcharges,
        )


@kernel
def _anchors(evidence: Evidence, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each node, a community that it may not leave, or -1.

    The moves take links for Poisson counts, which undervalues a small dense group, and a group
    that empties by chance never returns. So members stay in a near clique: one in which each has
    half of its links, and is linked to half of the others.
    """
    offsets, neighbours, counts, degrees = evidence
    strong, anchors = sizes > 2, np.full(len(rows), -1, np.int32)
    for node in range(len(rows)):
        if rows[node, 0] == 1:
            home, inside = rows[node, 1], 0.0
            for slot in range(offsets[node], offsets[node + 1]):
                for place in range(1, rows[neighbours[slot], 0] + 1):
                    if rows[neighbours[slot], place] == home:
                        inside += counts[slot] if len(counts) else 1.0
            strong[home] &= 2 * inside >= max(degrees[node], sizes[home] - 1)
            anchors[node] = home
    for node, home in enumerate(anchors):
        anchors[node] = home if home >= 0 and strong[home] else -1
    return anchors


@kernel
def _guess(
    rows: np.ndarray, degrees: np.ndarray, cohesion: float, inside: np.ndarray, tallies: np.ndarray
) -> None:
    """Tally the rows as if every community had the same cohesion."""
    for node in range(len(rows)):
        for slot in range(1, rows[node, 0] + 1):
            inside[node, slot] = cohesion * degrees[node] / rows[node, 0]
            tallies[rows[node, slot], SIZE] += 1
            tallies[rows[node, slot], VOLUME] += degrees[node] / rows[node, 0]
            tallies[rows[node, slot], INSIDE] += inside[node, slot] / 2


@kernel
def _apply(
    nodes: np.ndarray,
    new_rows: np.ndarray,
    new_inside: np.ndarray,
    degrees: np.ndarray,
    anchors: np.ndarray,
    rows: np.ndarray,
    inside: np.ndarray,
    tallies: np.ndarray,
) -> None:
    for index, node in enumerate(nodes):
        later = min(index + 16, len(nodes) - 1)
        prefetch(rows, nodes[later])
        prefetch(inside, nodes[later])
        prefetch(degrees, nodes[later])
        prefetch(tallies, new_rows[later, 1])
        anchored = anchors[node] < 0
        for slot in range(1, new_rows[index, 0] + 1):
            anchored |= new_rows[index, slot] == anchors[node]
        if not anchored:
            continue
        for sign in (-1.0, 1.0):
            if sign > 0:
                for slot in range(new_rows[index, 0] + 1):
                    rows[node, slot] = new_rows[index, slot]
                    inside[node, slot] = new_inside[index, slot]
            for slot in range(1, rows[node, 0] + 1):
                tallies[rows[node, slot], SIZE] += sign
                tallies[rows[node, slot], VOLUME] += sign * degrees[node] / rows[node, 0]
                tallies[rows[node, slot], INSIDE] += sign * inside[node, slot] / 2
