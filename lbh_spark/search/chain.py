"""A Markov chain over covers. Chance moves let it leave the local optima that trap a greedy fit.

It runs in rounds. In each, a region's nodes move while all others stay as they were last seen.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from lbh_spark.core.arrays import even_cuts
from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import kernel
from lbh_spark.core.processor import prefetch
from lbh_spark.core.region import Evidence, Region
from lbh_spark.core.tasks import Engine
from lbh_spark.model.clumping import surcharges
from lbh_spark.search.gibbs import Parameters, resample
from lbh_spark.search.rows import INSIDE, ROW_WIDTH, SIZE, VOLUME, listed, rows_of
from lbh_spark.search.vote import Poll

# The nodes of a batch move at once, each seeing the cover as it was, so threads change nothing.
# With fewer batches, neighbours too often move past each other.
_BATCHES = 8
# Some background must remain, or one stray link would force a membership.
_MOST_COHESION = 0.98
# The surcharges follow the cover every so many sweeps. They drift slowly, and cost a sweep's time.
_REPRICING = 4
_FIRST_COHESION = 0.7


class Setting(NamedTuple):
    """What stays the same from round to round."""

    degrees: np.ndarray  # float64 (nodes,)
    triangles: np.ndarray  # float32 (nodes,)
    most: int  # communities that a node may have
    seed: int
    engine: Engine
    free_sweeps: int  # so many carry no surcharge, or true overlap would pass for clumping


class State(NamedTuple):
    """The whole chain between two rounds. No array is longer than the memberships."""

    cover: Cover
    inside: np.ndarray  # float32 (memberships,): the node's links in the community
    anchors: np.ndarray  # int32 (nodes,); empty before the first round
    tallies: np.ndarray  # float64 (communities, 3)
    counts: np.ndarray  # int64 (ROW_WIDTH,): the nodes with each number of communities
    sweeps: int

    @classmethod
    def of(
        cls, cover: Cover, inside: np.ndarray, anchors: np.ndarray, sweeps: int, degrees: np.ndarray
    ) -> "State":
        tallies, counts = _tallied(cover, inside, degrees, cover.community_count)
        return cls(cover, inside, anchors, tallies, counts, sweeps)

    @classmethod
    def first(cls, cover: Cover, degrees: np.ndarray) -> "State":
        """As if every community had the same cohesion. A node in too many keeps the first."""
        nodes = cover.nodes
        cover = cover.keeping(np.arange(len(nodes)) - cover.offsets[nodes] < ROW_WIDTH - 1)
        held = np.diff(cover.offsets)
        inside = np.repeat((_FIRST_COHESION * degrees / np.maximum(held, 1)).astype("f4"), held)
        return cls.of(cover, inside, np.empty(0, np.int32), 0, degrees)


class Chain:
    """One region's part of a round."""

    def __init__(self, region: Region, state: State, setting: Setting) -> None:
        self._region, self._setting, self._sweeps = region, setting, state.sweeps
        self._evidence, self._tallies = region.evidence, state.tallies.copy()
        self._rows = rows_of(region.seen_cover(state.cover))
        self._own = self._rows[: region.size]
        self._inside = _spread(state.inside[state.cover.offsets[region.first] :], self._own)
        self._elsewhere = state.counts - self._counts()
        self._batches, self._surcharges = self._batched(), np.zeros(region.size)
        self._volume = float(self._tallies[:, VOLUME].sum())
        self._priced = -_REPRICING
        self.anchors = state.anchors[region.own]
        if len(state.anchors) == 0:
            self.anchors = _anchors(self._evidence, self._rows, self._tallies[:, SIZE].copy())
            self._sweep(0)

    def advance(self, sweeps: int) -> None:
        setting = self._setting
        for _ in range(sweeps):
            due = max(self._priced + _REPRICING, setting.free_sweeps)
            if setting.most > 1 and self._sweeps >= due:
                self._reprice()
            self._sweeps += 1
            self._sweep(2 if setting.most > 1 else 1)

    def poll(self, sweeps: int) -> Poll:
        poll = Poll(len(self._own))
        for _ in range(sweeps):
            self.advance(1)
            poll.count(self._own)
        return poll

    def memberships(self) -> tuple[Cover, np.ndarray]:
        """Of the region's own nodes, with the links inside each."""
        return listed(self._own, self._inside)

    def _reprice(self) -> None:
        region, self._priced = self._region, self._sweeps
        seen = self._evidence._replace(degrees=region.seen(self._setting.degrees))
        triangles = self._setting.triangles[region.own]
        self._surcharges = surcharges(seen, self._rows, self._tallies, triangles)

    def _counts(self) -> np.ndarray:
        return np.bincount(self._own[:, 0], minlength=ROW_WIDTH)

    def _batched(self) -> list[list[np.ndarray]]:
        """The nodes in batches, each cut into a run for each thread."""
        batches, costs = [], np.diff(self._evidence.offsets) + 4
        for batch in range(min(_BATCHES, len(costs))):
            own = np.arange(batch, len(costs), _BATCHES, dtype=np.int32)
            cuts = even_cuts(
                costs[own], self._setting.engine.block_count(8 * int(costs[own].sum()))
            )
            batches.append(np.split(own, cuts[1:-1]))
        return batches

    def _sweep(self, moves: int) -> None:
        model, seed = self._parameters(), self._setting.seed + (self._region.first << 8)

        def work(nodes: np.ndarray, _: None) -> tuple[np.ndarray, np.ndarray]:
            return resample(nodes, self._evidence, self._rows, model, moves, seed, self._sweeps)

        state = (self._evidence.degrees, self.anchors, self._rows, self._inside, self._tallies)
        for batch in self._batches:
            for nodes, moved in zip(batch, self._setting.engine.map(work, batch), strict=True):
                _apply(nodes, *moved, *state)

    def _parameters(self) -> Parameters:
        inside = float(self._tallies[:, INSIDE].sum())
        cohesion = min(max(2 * inside / self._volume, 0.01), _MOST_COHESION)
        counts, nodes = np.arange(ROW_WIDTH), self._elsewhere + self._counts()
        # The added tail leaves room for counts that no node has yet.
        seen = nodes + 0.3**counts
        prior = np.log(seen / seen.sum()) + gammaln(counts + 1)
        background, memberships = (1 - cohesion) / self._volume, max(float(nodes @ counts), 1.0)
        return Parameters(
            self._tallies,
            cohesion,
            background,
            memberships,
            prior,
            self._setting.most,
            self._surcharges,
        )


@kernel
def _tallied(
    cover: Cover, inside: np.ndarray, degrees: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    starts, communities = cover
    tallies, counts = np.zeros((count, 3)), np.zeros(ROW_WIDTH, np.int64)
    for node, degree in enumerate(degrees):
        counts[starts[node + 1] - starts[node]] += 1
        for slot in range(starts[node], starts[node + 1]):
            tallies[communities[slot], SIZE] += 1
            tallies[communities[slot], VOLUME] += degree / (starts[node + 1] - starts[node])
            tallies[communities[slot], INSIDE] += inside[slot] / 2
    return tallies, counts


@kernel
def _spread(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """One value for each membership, laid out as the rows are."""
    spread, taken = np.zeros(rows.shape, np.float32), 0
    for node in range(len(rows)):
        for slot in range(1, rows[node, 0] + 1):
            spread[node, slot] = values[taken]
            taken += 1
    return spread


@kernel
def _anchors(evidence: Evidence, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each node, a community that it may not leave, or -1.

    The moves take links for Poisson counts, which undervalues a small dense group, and a group
    that empties by chance never returns. So members stay in a near clique: one in which each has
    half of its links, and is linked to half of the others.
    """
    offsets, neighbours, counts, degrees = evidence
    strong, anchors = sizes > 2, np.full(len(degrees), -1, np.int32)
    for node in range(len(degrees)):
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
