"""The layout of a graph's links, in which they collapse into black holes."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.config import Config
from lbh_spark.graph.batches import Batch
from lbh_spark.graph.graph import Graph
from lbh_spark.run import Run
from lbh_spark.runtime.kernels.arrays import connected_components
from lbh_spark.steps.layout.descent import EnergyModel
from lbh_spark.steps.layout.embedding import SCHEDULE, Phase, embed_points
from lbh_spark.steps.layout.tasks import map_batches
from lbh_spark.steps.linkspace.sampling import Sampling, estimate_tie_count
from lbh_spark.steps.linkspace.transform import build_link_space


class Layout(NamedTuple):
    positions: np.ndarray  # float32 (points, dimensions)
    plane_of: np.ndarray  # int32 (points,): its connected component, which has its own plane


def make_energy_model(config: Config) -> EnergyModel:
    exponents = (config.attraction, config.repulsion)
    return EnergyModel(*exponents, config.theta, config.dimensions, config.max_steps, config.seed)


def embed_links(
    graph: Graph, sampling: Sampling, run: Run, schedule: Sequence[Phase] = SCHEDULE
) -> Layout:
    """Apply the link-space transformation, then the black hole transformation."""
    plane_of = connected_components(graph.node_count, graph.src, graph.dst)[graph.src]
    ties_per_link = 2 * max(estimate_tie_count(graph, sampling) / graph.link_count, 1)
    work = partial(_embed_batch, sampling=sampling, schedule=schedule)

    def lay_out() -> np.ndarray:
        positions = np.empty((graph.link_count, run.config.dimensions), np.float32)
        for links, batch_positions in map_batches(work, graph, plane_of, run, ties_per_link):
            positions[links] = batch_positions
        return positions

    return Layout(run.checkpoint("layout", lay_out), plane_of)


def _embed_batch(
    batch: Batch, run: Run, sampling: Sampling, schedule: Sequence[Phase]
) -> np.ndarray:
    with run.progress.stage("link space"):
        ties = build_link_space(batch.graph(), sampling, run.engine)
    with ties, run.progress.stage("layout"):
        model, limit = make_energy_model(run.config), run.config.distribute_above
        bookmark = run.bookmark(f"layout-batch-{batch.number}")
        return embed_points(ties, batch.planes, model, limit, run.progress, schedule, bookmark)
