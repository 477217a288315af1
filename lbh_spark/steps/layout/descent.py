"""Lowering the energy of one graph's layout: the loop of Algorithm 3."""

from collections.abc import Callable
from functools import cache, partial
from threading import Lock
from typing import NamedTuple, cast

import numpy as np

from lbh_spark.runtime.engine import LocalBlocks
from lbh_spark.steps.layout.coarsening import LayoutGraph
from lbh_spark.steps.layout.forces import attraction, build_power_table, repulsion
from lbh_spark.steps.layout.motion import copy_to_point_order, energy, move_points
from lbh_spark.steps.layout.quadtree import START, Forest, build_forest
from lbh_spark.steps.layout.space import axes_of
from lbh_spark.steps.linkspace.ties import Rows

# On threads, the repulsion is split into this many jobs for each block of ties.
_SHARES_PER_BLOCK = 3
# In a Spark task, the repulsion on a point costs as much as receiving and summing this many ties.
_TIES_PER_REPULSION = 9


class EnergyModel(NamedTuple):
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
    pull_table: np.ndarray
    push_table: np.ndarray
    theta: float
    leaf_bounds: np.ndarray  # block b's task repels leaves leaf_bounds[b] to leaf_bounds[b + 1]


class Descent:
    """An optimiser with momentum that moves `positions` in place, a step at a time."""

    def __init__(
        self, graph: LayoutGraph, positions: np.ndarray, model: EnergyModel, momentum: float
    ) -> None:
        self.positions = positions
        self.velocity = np.zeros_like(positions)
        self._graph, self._model, self._momentum = graph, model, momentum
        self._pulls = np.empty((len(positions), positions.shape[1] + 2), np.float32)
        self._pushes = np.empty_like(positions)
        self._tie_counts = np.zeros(len(graph.ties.bounds) - 1)  # known after one step
        self._push_table = build_power_table((model.r - 1) / 2)[: 0 if model.r == -1 else None]

    def step(self, a: float, *, measure: bool = False) -> float:
        """Take a step with exponent `a`. Return the energy before it if `measure`, else inf."""
        graph, model, positions = self._graph, self._model, self.positions
        engine, pull_table = graph.ties.engine, build_power_table((a - 1) / 2)
        threaded = engine is engine.driver and len(graph.ties.bounds) > 2
        if threaded:
            self._compute_forces_on_threads(pull_table)
        else:
            self._compute_forces_in_tasks(pull_table)
        pulls, before = self._pulls, np.inf
        if measure:
            before = energy(positions, pulls[:, -1].copy(), graph.mass, graph.planes, a, model.r)
        bodies = (self._pushes, graph.mass, graph.planes)
        move_points(positions, self.velocity, pulls, *bodies, self._momentum, axes_of(positions))
        return before

    def _compute_forces_in_tasks(self, pull_table: np.ndarray) -> None:
        """Broadcast the positions and the tree, and collect each block's forces, in one round."""
        graph = self._graph
        forest, order = build_forest(self.positions, graph.mass, graph.planes)
        bounds = balance_leaves(self._tie_counts, len(order), len(forest.leaves))
        theta = self._model.theta
        step = _Step(self.positions, forest, pull_table, self._push_table, theta, bounds)
        results = graph.ties.map(_compute_block_forces, step=step)
        pulls, pushes, self._tie_counts[:] = zip(*results, strict=True)
        np.concatenate(pulls, out=self._pulls)
        copy_to_point_order(np.concatenate(pushes), order, self._pushes)

    def _compute_forces_on_threads(self, pull_table: np.ndarray) -> None:
        """Compute the forces in this process, building the tree alongside the attraction."""
        graph, positions, axes = self._graph, self.positions, axes_of(self.positions)
        bounds, shares = graph.ties.bounds, _SHARES_PER_BLOCK * (len(graph.ties.bounds) - 1)
        lock, build_once = Lock(), cache(lambda: build_forest(positions, graph.mass, graph.planes))

        def get_forest() -> tuple[Forest, np.ndarray]:
            with lock:
                return build_once()

        def attract(rows: Rows) -> None:
            end = bounds[rows.block + 1]
            self._pulls[rows.first : end] = attraction(rows, positions, pull_table, axes)

        def repel(share: int) -> None:
            forest, order = get_forest()
            # Later shares are smaller, so that the threads finish together.
            first, end = (
                len(forest.leaves) * (shares**2 - (shares - done) ** 2) // shares**2
                for done in (share, share + 1)
            )
            pushed = repulsion(forest, first, end, self._model.theta, self._push_table, axes)
            start = forest.cells[forest.leaves[first, 0], START]
            copy_to_point_order(pushed, order[start : start + len(pushed)], self._pushes)

        jobs: list[Callable[[], object]] = [get_forest]
        jobs += [partial(attract, rows) for rows in cast(LocalBlocks, graph.ties.blocks)]
        jobs += [partial(repel, share) for share in range(shares)]
        graph.ties.engine.map(lambda job: job(), jobs)


def balance_leaves(tie_counts: np.ndarray, points: int, leaves: int) -> np.ndarray:
    """Return the bounds of each task's leaves, giving more to a block with fewer ties."""
    if len(tie_counts) == 1:
        return np.array([0, leaves])
    mean_cost = (tie_counts.sum() + _TIES_PER_REPULSION * points) / len(tie_counts)
    spare = np.cumsum(np.append(0, (mean_cost - tie_counts).clip(0)))
    return np.rint(leaves * spare / spare[-1]).astype(np.int64)


def _compute_block_forces(rows: Rows, step: _Step) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the attraction on a block's points, the repulsion on its leaves, its tie count."""
    axes = axes_of(step.positions)
    first, end = step.leaf_bounds[rows.block : rows.block + 2]
    return (
        attraction(rows, step.positions, step.pull_table, axes),
        repulsion(step.forest, first, end, step.theta, step.push_table, axes),
        len(rows.targets),
    )
