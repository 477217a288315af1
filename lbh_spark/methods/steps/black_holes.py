"""Laying links out until they collapse into black holes, and clustering those."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.arrays import components, group_by, label_count
from lbh_spark.clustering.dbscan import cluster
from lbh_spark.clustering.eps import estimate_eps, k_distances, outline
from lbh_spark.config import Config
from lbh_spark.graph import Graph
from lbh_spark.layout.descent import Model
from lbh_spark.layout.embedding import SCHEDULE, Phase, embed
from lbh_spark.layout.space import SOFTENING
from lbh_spark.linkspace.sampling import Sampling, sampled_size
from lbh_spark.linkspace.transform import link_space
from lbh_spark.methods.run import Run
from lbh_spark.methods.steps.packing import on_parts
from lbh_spark.parts import Pack, link_communities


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


def cluster_points(layout: Layout, run: Run) -> np.ndarray:
    """DBSCAN on each plane, with eps from its own k-distance curve. Noise is -1."""
    planes, order = group_by(layout.plane_of, label_count(layout.plane_of))
    positions = layout.positions[order]
    min_points = run.setting("min_points", 2 * run.config.dimensions + 1)
    if run.config.eps is None:
        eps = estimate_eps(positions, planes, min_points, SOFTENING)
    else:
        eps = np.full(len(planes) - 1, run.config.eps)
    largest = np.diff(planes).argmax()
    run.setting("eps", float(eps[largest]))
    points = positions[planes[largest] : planes[largest + 1]]
    run.resolved["eps_curve"] = outline(k_distances(points, min_points - 1, SOFTENING))
    labels = np.empty(len(order), np.int32)
    labels[order] = cluster(positions, planes, eps, min_points)
    return labels


def cluster_links(graph: Graph, layout: Layout, run: Run) -> np.ndarray:
    """Link communities. Links that lie together by chance, and do not touch, are told apart."""
    with run.progress.stage("cluster"):
        return link_communities(graph, cluster_points(layout, run))
