"""A Markov chain over covers. Chance moves let it leave the local optima that trap a greedy fit.

It runs in rounds. In each, a region's nodes move while all others stay as they were last seen.
"""

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover, find_slot
from lbh_spark.graph.regions.region import Region
from lbh_spark.inference.gibbs.moves import Parameters, resample_nodes
from lbh_spark.inference.gibbs.refit import refit_nodes
from lbh_spark.inference.gibbs.rounds import Memory, Round, list_communities
from lbh_spark.inference.gibbs.state import State
from lbh_spark.inference.gibbs.votes import Votes
from lbh_spark.inference.gibbs.workspace import Workspace, make_workspace
from lbh_spark.model.clumping import RegionCover, overlap_penalties
from lbh_spark.model.likelihood import background_beside, count_prior, mean_cohesion
from lbh_spark.model.statistics import INSIDE, SIZE, Totals, add_member
from lbh_spark.runtime.kernels.hashing import find_keys
from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel, no_alloc_kernel

# The nodes of a batch move at once, each seeing the cover as it was, so threads change nothing.
# With fewer batches, neighbours too often move past each other.
_BATCHES = 8
# Most nodes would draw what they hold again. One that was this likely to is skipped until the next
# of every so many sweeps, or the next round.
_SURE, _SKIPPED_SWEEPS = 0.95, 4


class Chain:
    """One region's part of a round. Inside, communities are numbered by their statistics' rows."""

    def __init__(self, region: Region, start: Round, penalties: np.ndarray | None = None) -> None:
        """Unless `penalties` for clumping are given, the chain measures them when they are due."""
        self._region, self._start, self._settings = region, start, start.settings
        self._sweeps = start.sweeps
        self._names, inside, pins = start.memory
        self._statistics = start.statistics.astype(float)
        if start.settings.all_statistics:
            self._names, cover = np.arange(len(start.statistics), dtype=np.int32), start.cover
            self._unreachable = np.zeros(cover.node_count, np.int32)
        else:
            rows = find_keys(self._names, start.cover.communities)
            cover = Cover(start.cover.offsets, rows).keep(rows < len(self._names))
            self._unreachable = (start.cover.counts - cover.counts).astype(np.int32)
        self._build_state(cover, inside)
        # What the other regions add stays fixed during the round.
        counts = self._state.counts(region.size)
        self._other_nodes = start.histogram - np.bincount(counts, minlength=len(start.histogram))
        self._other_totals = Totals(*np.subtract(start.totals, Totals.of(self._statistics)))
        self._penalties = penalties
        self._stay_chances = np.zeros(region.size, np.float32)
        if len(pins):
            self._pins = np.where(pins < 0, pins, find_keys(self._names, pins))
        else:
            sizes = self._statistics[:, SIZE].copy()
            self._pins = _find_pins(region.adjacency, cover, sizes, start.settings.pinned)
            if not start.settings.refitting:
                self._sweep(0)

    def advance(self, sweeps: int) -> None:
        settings = self._settings
        for _ in range(sweeps):
            due = settings.overlapping and self._sweeps >= settings.unpenalised_sweeps
            if due and self._penalties is None:
                self._penalties = overlap_penalties(self.region_cover())
            if (self._sweeps - self._start.sweeps) % _SKIPPED_SWEEPS == 0:
                self._stay_chances[:] = 0
            self._sweeps += 1
            self._sweep(self._sweeps)

    def collect_votes(self, sweeps: int) -> Votes:
        votes = Votes(self._region.size, self._names)
        for _ in range(sweeps):
            self.advance(1)
            votes.add(self._state.to_cover(self._region.size)[0])
        return votes

    def memberships(self) -> tuple[Cover, np.ndarray]:
        """Return the cover of the region's own nodes, and each membership's links inside."""
        (offsets, rows), inside = self._state.to_cover(self._region.size)
        return Cover(offsets, self._names[rows]), inside

    def finish(self) -> tuple[Cover, Memory]:
        own, inside = self.memberships()
        communities = list_communities(self._region, own, self._start.cover, self._settings)
        return own, Memory(communities, inside, np.append(self._names, np.int32(-1))[self._pins])

    def region_cover(self) -> RegionCover:
        cover = self._state.to_cover(self._start.cover.node_count)[0]
        return RegionCover(
            self._region.adjacency._replace(degrees=self._start.degrees.astype(float)),
            cover,
            cover.counts + self._unreachable,
            self._statistics,
            Totals(*np.add(Totals.of(self._statistics), self._other_totals)),
            self._start.triangles,
        )

    def _build_state(self, cover: Cover, inside: np.ndarray) -> None:
        adjacency, size = self._region.adjacency, self._region.size
        state = self._state = State.of(cover, inside, size, self._unreachable)
        self._drawn = State(state.starts, np.empty_like(state.pool), np.empty_like(state.inside))
        rows = state.starts.astype(np.int32)[adjacency.neighbours]
        self._adjacency = adjacency._replace(neighbours=rows)
        self._spaces: list[Workspace] = []  # those that no thread is using
        self._capacities = state.capacities(size)
        self._widest = int(np.diff(state.starts).max())

    def _sweep(self, number: int) -> None:
        counts = self._state.counts(self._region.size)
        if (counts == self._capacities).any():
            self._build_state(*self._state.to_cover(self._start.cover.node_count))
        model, engine = self._parameters(counts, number), self._settings.engine
        state, drawn, adjacency = self._state, self._drawn, self._adjacency
        move = refit_nodes if self._settings.refitting else resample_nodes
        mean_degree = len(adjacency.neighbours) // self._region.size

        def resample(nodes: np.ndarray) -> None:
            try:
                space = self._spaces.pop()
            except IndexError:
                space = make_workspace(
                    adjacency, state, model.count_prior.shape[1], len(self._names)
                )
            move(nodes, adjacency, state, model, space, drawn, self._stay_chances)
            self._spaces.append(space)

        for batch in range(_BATCHES):
            nodes = batch + _BATCHES * np.flatnonzero(self._stay_chances[batch::_BATCHES] < _SURE)
            if len(nodes):
                threads = engine.block_count(_BATCHES * len(nodes) * mean_degree)
                engine.map(resample, np.array_split(nodes, min(threads, len(nodes))))
                _accept_draws(nodes, drawn, adjacency.degrees, self._pins, state, self._statistics)

    def _parameters(self, counts: np.ndarray, sweep: int) -> Parameters:
        inside = self._statistics[:, INSIDE].sum() + self._other_totals.inside
        cohesion = mean_cohesion(inside, self._settings.volume)
        nodes = np.bincount(counts, minlength=max(self._widest, len(self._other_nodes)))
        nodes[: len(self._other_nodes)] += self._other_nodes
        return Parameters(
            self._statistics,
            cohesion,
            self._settings.volume,
            background_beside(cohesion, self._settings.volume),
            max(float(nodes @ np.arange(len(nodes))), 1.0),
            count_prior(nodes),
            self._settings.overlapping,
            np.zeros(len(counts)) if self._penalties is None else self._penalties,
            self._settings.seed + (self._region.first << 8),
            sweep,
        )


@kernel
def _find_pins(
    adjacency: Adjacency, cover: Cover, sizes: np.ndarray, everywhere: bool
) -> np.ndarray:
    """Return for each node a community that it may not leave, or -1.

    The moves take links for Poisson counts, which undervalues a small dense group, and a group
    that empties by chance never returns. So members stay in a near clique: one in which each has
    half of its links, and is linked to half of the others.
    """
    offsets, neighbours, weights, degrees = adjacency
    starts, communities = cover
    strong, pins = sizes > 2, np.full(len(degrees), -1, np.int32)
    for node in range(len(degrees)):
        if starts[node + 1] - starts[node] == 1:
            home, inside = communities[starts[node]], 0.0
            for slot in range(offsets[node], offsets[node + 1]):
                if find_slot(starts, communities, neighbours[slot], home) >= 0:
                    inside += weights[slot] if len(weights) else 1.0
            strong[home] &= 2 * inside >= max(degrees[node], sizes[home] - 1)
            pins[node] = home
    for node, home in enumerate(pins):
        pins[node] = home if home >= 0 and (everywhere or strong[home]) else -1
    return pins


@no_alloc_kernel
def _accept_draws(
    nodes: np.ndarray,
    drawn: State,
    degrees: np.ndarray,
    pins: np.ndarray,
    state: State,
    statistics: np.ndarray,
) -> None:
    """Copy the drawn rows into the state and update the statistics, unless a pin forbids it."""
    (starts, pool, inside), (_, new_pool, new_inside) = state, drawn
    for index, node in enumerate(nodes):
        ahead = starts[nodes[min(index + 8, len(nodes) - 1)]]
        for array in (pool, new_pool):
            prefetch(array, ahead)
        for values in (inside, new_inside):
            prefetch(values, ahead)
        row = starts[node]
        allowed, same = pins[node] < 0, new_pool[row] == pool[row]
        for place in range(row + 1, row + new_pool[row] + 1):
            allowed |= new_pool[place] == pins[node]
            same &= new_pool[place] == pool[place]
        if same:
            for place in range(row + 1, row + pool[row] + 1):
                statistics[pool[place], INSIDE] += (new_inside[place] - inside[place]) / 2
                inside[place] = new_inside[place]
        elif allowed:
            _count_row(state, row, degrees[node], -1.0, statistics)
            for place in range(row, row + new_pool[row] + 1):
                pool[place], inside[place] = new_pool[place], new_inside[place]
            _count_row(state, row, degrees[node], 1.0, statistics)


@inline_kernel
def _count_row(state: State, row: int, degree: float, sign: float, statistics: np.ndarray) -> None:
    _, pool, inside = state
    for place in range(row + 1, row + pool[row] + 1):
        add_member(statistics, pool[place], degree / pool[row], inside[place], sign)
