"""Laying links out until they collapse into black holes."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.config import Config
from lbh_spark.core.arrays import components
from lbh_spark.core.graph import Graph
from lbh_spark.core.packs import Pack
from lbh_spark.core.run import Run
from lbh_spark.layout.descent import Model
from lbh_spark.layout.embedding import SCHEDULE, Phase, embed
from lbh_spark.layout.packing import on_parts
from lbh_spark.linkspace.sampling import Sampling, sampled_size
from lbh_spark.linkspace.transform import link_space


class Layout(NamedTuple):
    positions: np.ndarray  # float32 (points, dimensions)
    plane_of: np.ndarray  # int32 (points,): its connected component, which has its own plane


def energy_model(config: Config) -> Model:
    exponents = (config.attraction, config.repulsion)
    return Model(*exponents, config.theta, config.dimensions, config.max_steps, config.seed)


def embed_links(
    graph: Graph, sampling: Sampling, run: Run, schedule: Sequence[Phase] = SCHEDULE
) -> Layout:
    """The link-space transformation, then the black hole transformation."""
    plane_of = components(graph.node_count, graph.src, graph.dst)[graph.src]
    ties_per_link = 2 * max(sampled_size(graph, sampling) / graph.link_count, 1)
    work = partial(_embed_pack, sampling=sampling, schedule=schedule)

    def lay_out() -> list[np.ndarray]:
        positions = np.empty((graph.link_count, run.config.dimensions), np.float32)
        for links, placed in on_parts(work, graph, plane_of, run, "layout", ties_per_link):
            positions[links] = placed
        return [positions]

    return Layout(run.remembered("layout", lay_out)[0], plane_of)


def _embed_pack(pack: Pack, run: Run, sampling: Sampling, schedule: Sequence[Phase]) -> np.ndarray:
    with run.progress.stage("link space"):
        ties = link_space(pack.graph(), sampling, run.engine)
    with ties, run.progress.stage("layout"):
        model, limit = energy_model(run.config), run.config.distribute_above
        bookmark = run.bookmark(f"layout-part-{pack.number}")
        return embed(ties, pack.planes, model, limit, run.progress, schedule, bookmark)
