"""A Markov chain over covers. Chance moves let it leave the local optima that trap a greedy fit.

It runs in rounds. In each, a region's nodes move while all others stay as they were last seen.
"""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.cover import Cover, slot_of
from lbh_spark.core.jit import kernel
from lbh_spark.core.region import Evidence, Region
from lbh_spark.core.tasks import Engine
from lbh_spark.model.clumping import companions_of, surcharges
from lbh_spark.model.likelihood import INSIDE, SIZE, VOLUME, count_prior, mean_cohesion, tallied
from lbh_spark.search.candidates import Desk, desk_for
from lbh_spark.search.gibbs import Parameters, resample
from lbh_spark.search.rows import Rows
from lbh_spark.search.vote import Poll

# The nodes of a batch move at once, each seeing the cover as it was, so threads change nothing.
# With fewer batches, neighbours too often move past each other.
_BATCHES = 8
# Most nodes would draw what they hold again. One that was this sure of it rests until the next of
# every so many sweeps, or the next round.
_SURE, _REST = 0.95, 4
_FIRST_COHESION = 0.7


class Setting(NamedTuple):
    """What stays the same from round to round."""

    degrees: np.ndarray  # float64 (nodes,)
    volume: float
    triangles: np.ndarray  # float32 (nodes,)
    overlapping: bool
    seed: int
    engine: Engine
    free_sweeps: float  # so many carry no surcharge, or true overlap would pass for clumping
    anchored: bool


class State(NamedTuple):
    """The whole chain between two rounds. No array is longer than the memberships."""

    cover: Cover
    inside: np.ndarray  # float32 (memberships,): the node's links in the community
    anchors: np.ndarray  # int32 (nodes,); empty before the first round
    tallies: np.ndarray  # float64 (communities, 3)
    counts: np.ndarray  # int64 (most + 1,): the nodes with each number of communities
    sweeps: int

    @classmethod
    def of(
        cls, cover: Cover, inside: np.ndarray, anchors: np.ndarray, sweeps: int, degrees: np.ndarray
    ) -> "State":
        tallies = tallied(cover, inside, degrees, cover.community_count)
        return cls(cover, inside, anchors, tallies, np.bincount(np.diff(cover.offsets)), sweeps)

    @classmethod
    def first(cls, cover: Cover, degrees: np.ndarray) -> "State":
        """As if every community had the same cohesion."""
        held = np.diff(cover.offsets)
        inside = np.repeat((_FIRST_COHESION * degrees / np.maximum(held, 1)).astype("f4"), held)
        return cls.of(cover, inside, np.empty(0, np.int32), 0, degrees)


class Chain:
    """One region's part of a round."""

    def __init__(self, region: Region, state: State, setting: Setting) -> None:
        self._region, self._setting, self._sweeps = region, setting, state.sweeps
        self._tallies, seen = state.tallies.copy(), region.seen_cover(state.cover)
        self._lay_out(seen, state.inside[state.cover.offsets[region.first] :])
        own = self._rows.held(region.size)
        self._elsewhere = state.counts - np.bincount(own, minlength=len(state.counts))
        self._mean_degree = len(region.evidence.neighbours) // region.size
        self._surcharges: np.ndarray | None = None
        self._sureness, self._first = np.zeros(region.size, np.float32), state.sweeps
        self.anchors = state.anchors[region.own]
        if len(state.anchors) == 0:
            sizes = self._tallies[:, SIZE].copy()
            self.anchors = _anchors(region.evidence, seen, sizes, setting.anchored)
            self._sweep(0)

    def advance(self, sweeps: int) -> None:
        setting = self._setting
        for _ in range(sweeps):
            due = setting.overlapping and self._sweeps >= setting.free_sweeps
            if due and self._surcharges is None:
                self._surcharges = surcharges(*self._clumping())
            if (self._sweeps - self._first) % _REST == 0:
                self._sureness[:] = 0
            self._sweeps += 1
            self._sweep(self._sweeps)

    def poll(self, sweeps: int) -> Poll:
        poll = Poll(self._region.size, len(self._tallies))
        for _ in range(sweeps):
            self.advance(1)
            poll.count(self.memberships()[0])
        return poll

    def memberships(self) -> tuple[Cover, np.ndarray]:
        """Of the region's own nodes, with the links inside each."""
        return self._rows.listed(self._region.size)

    def _seen(self) -> tuple[Cover, np.ndarray]:
        return self._rows.listed(len(self._rows.starts) - 1)

    def _lay_out(self, seen: Cover, inside: np.ndarray) -> None:
        evidence, size = self._region.evidence, self._region.size
        rows = self._rows = Rows.of(seen, inside, size)
        self._drawn = Rows(rows.starts, np.empty_like(rows.pool), np.empty_like(rows.inside))
        self._evidence = evidence._replace(neighbours=rows.starts.astype("i4")[evidence.neighbours])
        self._desks: list[Desk] = []  # those that no thread is using
        self._room = rows.room(size)
        self._widest = int(np.diff(rows.starts).max())

    def companions(self) -> np.ndarray:
        return companions_of(*self._clumping())

    def _clumping(self) -> tuple[Evidence, Cover, np.ndarray, np.ndarray]:
        region, setting = self._region, self._setting
        evidence = region.evidence._replace(degrees=region.seen(setting.degrees))
        return evidence, self._seen()[0], self._tallies, setting.triangles[region.own]

    def _runs(self, nodes: np.ndarray) -> list[np.ndarray]:
        """One for each thread."""
        threads = self._setting.engine.block_count(_BATCHES * len(nodes) * self._mean_degree)
        return np.array_split(nodes, min(threads, len(nodes)))

    def _sweep(self, number: int) -> None:
        held = self._rows.held(self._region.size)
        if (held == self._room).any():
            self._lay_out(*self._seen())
        model = self._parameters(held, number)
        rows, drawn, evidence, sureness = self._rows, self._drawn, self._evidence, self._sureness

        def work(nodes: np.ndarray, _: None) -> None:
            try:
                desk = self._desks.pop()
            except IndexError:
                desk = desk_for(evidence, rows, model.count_prior.shape[1], len(model.tallies))
            resample(nodes, evidence, rows, model, desk, drawn, sureness)
            self._desks.append(desk)

        for batch in range(_BATCHES):
            nodes = batch + _BATCHES * np.flatnonzero(sureness[batch::_BATCHES] < _SURE)
            if len(nodes):
                self._setting.engine.map(work, self._runs(nodes))
                _apply(nodes, drawn, evidence.degrees, self.anchors, rows, self._tallies)

    def _parameters(self, held: np.ndarray, sweep: int) -> Parameters:
        cohesion = mean_cohesion(self._tallies, self._setting.volume)
        nodes = np.bincount(held, minlength=max(self._widest, len(self._elsewhere)))
        nodes[: len(self._elsewhere)] += self._elsewhere
        return Parameters(
            self._tallies,
            cohesion,
            (1 - cohesion) / self._setting.volume,
            max(float(nodes @ np.arange(len(nodes))), 1.0),
            count_prior(nodes),
            self._setting.overlapping,
            np.zeros(len(held)) if self._surcharges is None else self._surcharges,
            self._setting.seed + (self._region.first << 8),
            sweep,
        )


@kernel
def _anchors(evidence: Evidence, cover: Cover, sizes: np.ndarray, everywhere: bool) -> np.ndarray:
    """For each node, a community that it may not leave, or -1.

    The moves take links for Poisson counts, which undervalues a small dense group, and a group
    that empties by chance never returns. So members stay in a near clique: one in which each has
    half of its links, and is linked to half of the others.
    """
    offsets, neighbours, counts, degrees = evidence
    starts, communities = cover
    strong, anchors = sizes > 2, np.full(len(degrees), -1, np.int32)
    for node in range(len(degrees)):
        if starts[node + 1] - starts[node] == 1:
            home, inside = communities[starts[node]], 0.0
            for slot in range(offsets[node], offsets[node + 1]):
                if slot_of(starts, communities, neighbours[slot], home) >= 0:
                    inside += counts[slot] if len(counts) else 1.0
            strong[home] &= 2 * inside >= max(degrees[node], sizes[home] - 1)
            anchors[node] = home
    for node, home in enumerate(anchors):
        anchors[node] = home if home >= 0 and (everywhere or strong[home]) else -1
    return anchors


@kernel
def _apply(
    nodes: np.ndarray,
    drawn: Rows,
    degrees: np.ndarray,
    anchors: np.ndarray,
    rows: Rows,
    tallies: np.ndarray,
) -> None:
    (starts, pool, inside), (_, new_pool, new_inside) = rows, drawn
    for node in nodes:
        row, anchored = starts[node], anchors[node] < 0
        for place in range(row + 1, row + new_pool[row] + 1):
            anchored |= new_pool[place] == anchors[node]
        if not anchored:
            continue
        for sign in (-1.0, 1.0):
            if sign > 0:
                for place in range(row, row + new_pool[row] + 1):
                    pool[place], inside[place] = new_pool[place], new_inside[place]
            for place in range(row + 1, row + pool[row] + 1):
                tallies[pool[place], SIZE] += sign
                tallies[pool[place], VOLUME] += sign * degrees[node] / pool[row]
                tallies[pool[place], INSIDE] += sign * inside[place] / 2
