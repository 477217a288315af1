"""Lowering one level's energy: the loop of Algorithm 3."""

from collections.abc import Callable
from functools import cache, partial
from threading import Lock
from typing import NamedTuple, cast

import numpy as np

from lbh_spark.core.tasks import Kept
from lbh_spark.layout.coarsening import Level
from lbh_spark.layout.forces import attraction, power_table, repulsion
from lbh_spark.layout.motion import energy, move, place
from lbh_spark.layout.quadtree import START, Forest, build_forest
from lbh_spark.layout.space import axes_of
from lbh_spark.linkspace.ties import Rows

# Shares of the repulsion to each block of ties.
_SHARES_PER_BLOCK = 3
# The repulsion on a point takes a Spark task about as long as receiving and summing so many ties.
_TIES_PER_REPULSION = 9


class Model(NamedTuple):
    """The (a, r) energy model, and how to minimise it."""

    a: float
    r: float
    theta: float
    dimensions: int
    max_steps: int
    seed: int


class _Step(NamedTuple):
    """What every task is sent for one step."""

    positions: np.ndarray
    forest: Forest
    attracting: np.ndarray
    repelling: np.ndarray
    theta: float
    leaf_bounds: np.ndarray  # block b's task repels the leaves from leaf_bounds[b] on


class Descent:
    """Moves `positions` in place, a step at a time."""

    def __init__(self, level: Level, positions: np.ndarray, model: Model, momentum: float) -> None:
        self.positions = positions
        self.velocity = np.zeros_like(positions)
        self._level, self._model, self._momentum = level, model, momentum
        self._pulls = np.empty((len(positions), positions.shape[1] + 2), np.float32)
        self._pushes = np.empty_like(positions)
        self._tie_counts = np.zeros(len(level.ties.bounds) - 1)  # known after one step
        self._repelling = power_table((model.r - 1) / 2)[: 0 if model.r == -1 else None]

    def step(self, a: float, *, measure: bool = False) -> float:
        """Move under exponent `a`. Returns the energy before the move if `measure`, else inf."""
        level, model, positions = self._level, self._model, self.positions
        engine, attracting = level.ties.engine, power_table((a - 1) / 2)
        threaded = engine is engine.driver and len(level.ties.bounds) > 2
        (self._on_threads if threaded else self._as_tasks)(attracting)
        pulls, before = self._pulls, np.inf
        if measure:
            before = energy(positions, pulls[:, -1].copy(), level.mass, level.planes, a, model.r)
        bodies = (self._pushes, level.mass, level.planes)
        move(positions, self.velocity, pulls, *bodies, self._momentum, axes_of(positions))
        return before

    def _as_tasks(self, attracting: np.ndarray) -> None:
        """One round trip: the tree goes out with the positions, and each block's forces return."""
        level = self._level
        forest, order = build_forest(self.positions, level.mass, level.planes)
        bounds = evening_out(self._tie_counts, len(order), len(forest.leaves))
        step = _Step(self.positions, forest, attracting, self._repelling, self._model.theta, bounds)
        pulls, pushes, self._tie_counts[:] = zip(*level.ties.map(_forces, step), strict=True)
        np.concatenate(pulls, out=self._pulls)
        place(np.concatenate(pushes), order, self._pushes)

    def _on_threads(self, attracting: np.ndarray) -> None:
        """The same forces. One thread builds the tree while the others start on the attraction."""
        level, positions, axes = self._level, self.positions, axes_of(self.positions)
        bounds, shares = level.ties.bounds, _SHARES_PER_BLOCK * (len(level.ties.bounds) - 1)
        building, built = Lock(), cache(lambda: build_forest(positions, level.mass, level.planes))

        def tree() -> tuple[Forest, np.ndarray]:
            with building:
                return built()

        def attract(rows: Rows) -> None:
            self._pulls[rows.first : bounds[rows.block + 1]] = attraction(
                rows, positions, attracting, axes
            )

        def repel(share: int) -> None:
            forest, order = tree()
            # Ever smaller shares, so that the threads finish together.
            first, end = (
                len(forest.leaves) * (shares**2 - (shares - done) ** 2) // shares**2
                for done in (share, share + 1)
            )
            pushed = repulsion(forest, first, end, self._model.theta, self._repelling, axes)
            start = forest.cells[forest.leaves[first, 0], START]
            place(pushed, order[start : start + len(pushed)], self._pushes)

        jobs: list[Callable[[], object]] = [tree]
        jobs += [partial(attract, rows) for rows in cast(Kept, level.ties.blocks)]
        jobs += [partial(repel, share) for share in range(shares)]
        level.ties.engine.map(lambda job, _: job(), jobs)


def evening_out(tie_counts: np.ndarray, points: int, leaves: int) -> np.ndarray:
    """Bounds of the leaves for each block's task, which give more to a block with fewer ties."""
    if len(tie_counts) == 1:
        return np.array([0, leaves])
    mean_cost = (tie_counts.sum() + _TIES_PER_REPULSION * points) / len(tie_counts)
    spare = np.cumsum(np.append(0, (mean_cost - tie_counts).clip(0)))
    return np.rint(leaves * spare / spare[-1]).astype(np.int64)


def _forces(rows: Rows, step: _Step) -> tuple[np.ndarray, np.ndarray, int]:
    """The attraction on one block of points, the repulsion on its leaves, and its count of ties."""
    axes = axes_of(step.positions)
    first, end = step.leaf_bounds[rows.block : rows.block + 2]
    return (
        attraction(rows, step.positions, step.attracting, axes),
        repulsion(step.forest, first, end, step.theta, step.repelling, axes),
        len(rows.targets),
    )
