"""A Markov chain over covers. Chance moves let it leave the local optima that trap a greedy fit.

It runs in rounds. In each, a region's nodes move while all others stay as they were last seen.
"""

import numpy as np

from lbh_spark.core.by_node import of_run, stacked
from lbh_spark.core.cover import Cover, slot_of
from lbh_spark.core.jit import bare, inlined, kernel
from lbh_spark.core.processor import prefetch
from lbh_spark.core.region import Evidence, Region
from lbh_spark.core.tables import Table
from lbh_spark.model.clumping import Surroundings, companions_of, surcharges
from lbh_spark.model.likelihood import INSIDE, SIZE, VOLUME, count_prior, mean_cohesion, moments_of
from lbh_spark.search.candidates import Desk, desk_for
from lbh_spark.search.gibbs import Parameters, resample
from lbh_spark.search.reach import within_reach
from lbh_spark.search.rounds import Ending, Round, Standing
from lbh_spark.search.rows import Rows
from lbh_spark.search.vote import Poll

# The nodes of a batch move at once, each seeing the cover as it was, so threads change nothing.
# With fewer batches, neighbours too often move past each other.
_BATCHES = 8
# Most nodes would draw what they hold again. One that was this sure of it rests until the next of
# every so many sweeps, or the next round.
_SURE, _REST = 0.95, 4


class Chain:
    """One region's part of a round. Inside, communities are numbered by their rows of tallies."""

    def __init__(self, region: Region, begun: Round) -> None:
        self._region, self._begun, self._setting = region, begun, begun.setting
        self._sweeps = self._first = begun.sweeps
        self._names, inside, anchors = begun.standing
        table, self._tallies = Table(self._names, begun.tallies), begun.tallies.astype(float)
        offsets, places = begun.cover.offsets, table.places(begun.cover.communities)
        seen = Cover(offsets, places).keeping(places < len(self._names))
        self._strangers = np.diff(offsets - seen.offsets).astype(np.int32)
        self._lay_out(seen, inside)
        own = self._rows.held(region.size)
        self._elsewhere = begun.counts - np.bincount(own, minlength=len(begun.counts))
        self._links_elsewhere = begun.moments[INSIDE] - self._tallies[:, INSIDE].sum()
        self._moments_elsewhere = begun.moments - moments_of(self._tallies)
        self._mean_degree = len(region.evidence.neighbours) // region.size
        self._surcharges: np.ndarray | None = None
        self._sureness = np.zeros(region.size, np.float32)
        if len(anchors):
            self._anchors = np.where(anchors < 0, anchors, table.places(anchors))
        else:
            sizes = self._tallies[:, SIZE].copy()
            self._anchors = _anchors(region.evidence, seen, sizes, begun.setting.anchored)
            self._sweep(0)

    def advance(self, sweeps: int) -> None:
        setting = self._setting
        for _ in range(sweeps):
            due = setting.overlapping and self._sweeps >= setting.free_sweeps
            if due and self._surcharges is None:
                self._surcharges = surcharges(self._surroundings())
            if (self._sweeps - self._first) % _REST == 0:
                self._sureness[:] = 0
            self._sweeps += 1
            self._sweep(self._sweeps)

    def poll(self, sweeps: int) -> Poll:
        poll = Poll(self._region.size, self._names)
        for _ in range(sweeps):
            self.advance(1)
            poll.count(self._rows.listed(self._region.size)[0])
        return poll

    def memberships(self) -> tuple[Cover, np.ndarray]:
        """Of the region's own nodes, with the links inside each."""
        (offsets, rows), inside = self._rows.listed(self._region.size)
        return Cover(offsets, self._names[rows]), inside

    def ending(self) -> Ending:
        region, before, (own, inside) = self._region, self._begun.cover, self.memberships()
        seen = stacked([own, of_run(before, slice(region.size, before.node_count))])
        anchors = np.append(self._names, np.int32(-1))[self._anchors]
        standing = Standing(within_reach(region.evidence, seen), inside, anchors)
        return Ending.of(own, standing, region.evidence.degrees)

    def _seen(self) -> tuple[Cover, np.ndarray]:
        return self._rows.listed(len(self._rows.starts) - 1)

    def _lay_out(self, seen: Cover, inside: np.ndarray) -> None:
        evidence, size = self._region.evidence, self._region.size
        rows = self._rows = Rows.of(seen, inside, size, self._strangers)
        self._drawn = Rows(rows.starts, np.empty_like(rows.pool), np.empty_like(rows.inside))
        self._evidence = evidence._replace(neighbours=rows.starts.astype("i4")[evidence.neighbours])
        self._desks: list[Desk] = []  # those that no thread is using
        self._room = rows.room(size)
        self._widest = int(np.diff(rows.starts).max())

    def companions(self) -> np.ndarray:
        return companions_of(self._surroundings())

    def _surroundings(self) -> Surroundings:
        evidence, begun, seen = self._region.evidence, self._begun, self._seen()[0]
        return Surroundings(
            evidence._replace(degrees=begun.degrees.astype(float)),
            seen,
            np.diff(seen.offsets) + self._strangers,
            self._tallies,
            moments_of(self._tallies) + self._moments_elsewhere,
            begun.triangles,
        )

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
                _apply(nodes, drawn, evidence.degrees, self._anchors, rows, self._tallies)

    def _parameters(self, held: np.ndarray, sweep: int) -> Parameters:
        inside = self._tallies[:, INSIDE].sum() + self._links_elsewhere
        cohesion = mean_cohesion(inside, self._setting.volume)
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


@bare
def _apply(
    nodes: np.ndarray,
    drawn: Rows,
    degrees: np.ndarray,
    anchors: np.ndarray,
    rows: Rows,
    tallies: np.ndarray,
) -> None:
    (starts, pool, inside), (_, new_pool, new_inside) = rows, drawn
    for index, node in enumerate(nodes):
        ahead = starts[nodes[min(index + 8, len(nodes) - 1)]]
        for array in (pool, new_pool):
            prefetch(array, ahead)
        for values in (inside, new_inside):
            prefetch(values, ahead)
        row = starts[node]
        anchored, same = anchors[node] < 0, new_pool[row] == pool[row]
        for place in range(row + 1, row + new_pool[row] + 1):
            anchored |= new_pool[place] == anchors[node]
            same &= new_pool[place] == pool[place]
        if same:
            for place in range(row + 1, row + pool[row] + 1):
                tallies[pool[place], INSIDE] += (new_inside[place] - inside[place]) / 2
                inside[place] = new_inside[place]
        elif anchored:
            _tally(rows, row, degrees[node], -1.0, tallies)
            for place in range(row, row + new_pool[row] + 1):
                pool[place], inside[place] = new_pool[place], new_inside[place]
            _tally(rows, row, degrees[node], 1.0, tallies)


@inlined
def _tally(rows: Rows, row: int, degree: float, sign: float, tallies: np.ndarray) -> None:
    _, pool, inside = rows
    for place in range(row + 1, row + pool[row] + 1):
        tallies[pool[place], SIZE] += sign
        tallies[pool[place], VOLUME] += sign * degree / pool[row]
        tallies[pool[place], INSIDE] += sign * inside[place] / 2
